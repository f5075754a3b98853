//! The running controller as the server sees it: the project, the latest snapshot, and the way to send a command.

use std::cell::{Cell, OnceCell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tautline_api::{PROTOCOL, Refusal, Role, Welcome};
use tokio::sync::{Mutex, MutexGuard, Notify};

use super::calendar::Calendar;
use super::caller::Roles;
use super::fieldbus::BusRpc;
use super::history::Historian;
use super::leases::Leases;
use super::mqtt::Mqtt;
use super::standby::{Opened, Pair};
use super::status::Timings;
use super::watchdog::Watchdogs;
use crate::base::{RunError, busy, log};
use crate::project::{Loader, Project};
use crate::scan::{Command, Controller, Pace, Receipt, ScanThread, ServerEnd, Snapshot, channel};
use crate::storage::{Recording, StateFolder};

/// The scan thread may not make a system call to wake the server, so the server looks this often for a receipt.
const RECEIPT_POLL: Duration = Duration::from_millis(1);

pub(super) struct Node {
    pub loader: Loader,
    pub scan: ScanThread,
    /// After `scan`, so that the outputs are safe before the watchdog is disarmed.
    watchdogs: RefCell<Watchdogs>,
    /// After the scan, so that it is dropped once that has written its last.
    pub recording: Option<Recording>,
    pub channel: RefCell<ServerEnd>,
    pub project: RefCell<Arc<Project>>,
    /// What ran before the last `load`.
    pub former: RefCell<Option<Arc<Project>>>,
    /// Rises each time the project is replaced.
    pub revision: Cell<u64>,
    pub timings: RefCell<Timings>,
    pub socket: PathBuf,
    pub roles: RefCell<Roles>,
    pub calendar: Cell<Calendar>,
    pub historian: Historian,
    /// After all that writes there, so that it is given up last.
    pub state: Option<StateFolder>,
    pub mqtt: OnceCell<Rc<Mqtt>>,
    /// Told of each setting and each load.
    pub changed: Notify,
    pub switchboard: OnceCell<BusRpc>,
    pub pair: Option<Pair>,
    pub leases: Leases,
    turn: Mutex<()>,
}

/// The right to send commands. Whoever has it knows that no other command changes what it has just read.
pub(super) struct CommandLock<'a> {
    pub node: &'a Node,
    guard: Option<MutexGuard<'a, ()>>,
}

impl Node {
    pub fn start(
        project: Project,
        loader: Loader,
        mut controller: Controller,
        recording: Option<Recording>,
        socket: PathBuf,
        state: Option<StateFolder>,
        opened: Option<Opened>,
    ) -> Result<Self, RunError> {
        let (pair, paired) = opened.map(|opened| (opened.pair, opened.paired)).unzip();
        let historian = Historian::new(state.as_ref())?;
        historian.tap(&project, &mut controller);
        let (inside, outside) = channel(&controller);
        let project = Arc::new(project);
        controller.journal =
            recording.as_ref().map(|recording| recording.journal(project.clone(), controller.engine.values().clone()));
        let pace = Pace::of(&project, controller.tick_nanos());
        Ok(Self {
            loader,
            timings: RefCell::default(),
            watchdogs: Watchdogs::arm(&project)?.into(),
            scan: ScanThread::spawn(controller, pace, inside, paired)?,
            channel: RefCell::new(outside),
            project: RefCell::new(project),
            recording,
            former: RefCell::default(),
            revision: Cell::new(0),
            socket,
            roles: RefCell::default(),
            calendar: Cell::default(),
            historian,
            state,
            mqtt: OnceCell::new(),
            changed: Notify::new(),
            switchboard: OnceCell::new(),
            pair,
            leases: Leases::default(),
            turn: Mutex::new(()),
        })
    }

    /// Says that it runs, and what the kernel withheld.
    pub fn announce(&self) {
        let project = self.project();
        let hardware = if project.simulated { " on simulated hardware" } else { "" };
        log!(INFO, "{} is running{hardware}; its socket is {}", project.name, self.socket.display());
        self.note("started", &project.name, format!("tautline {}{hardware}", env!("CARGO_PKG_VERSION")));
        match &self.state {
            Some(state) => log!(INFO, "its state folder is {}", state.path().display()),
            None => log!(INFO, "it keeps nothing once it stops; for that, give it a folder with --state"),
        }
        if !self.scan.granted.scheduling {
            log!(WARN, "no real-time scheduling, so scans may be late; allow it with `ulimit -r 80`");
        }
        if !self.scan.granted.memory_locked {
            log!(WARN, "memory is not locked, so scans may be late; allow it with `ulimit -l unlimited`");
        }
    }

    pub fn project(&self) -> Arc<Project> {
        self.project.borrow().clone()
    }

    /// Reads the latest snapshot, together with the project that it is of.
    pub fn read<T>(&self, read: impl FnOnce(&Project, &Snapshot) -> T) -> T {
        read(&self.project(), self.channel.borrow_mut().snapshots.read())
    }

    pub async fn turn(&self) -> CommandLock<'_> {
        CommandLock { node: self, guard: Some(self.turn.lock().await) }
    }

    /// Has the scan start a new segment of the recording, whenever its writer wants one.
    pub async fn keep_recording(self: Rc<Self>) {
        let mut joins = 0;
        while let Some(recording) = &self.recording {
            let before = std::mem::replace(&mut joins, self.pair_state().joins);
            if recording.wants_segment() || joins != before {
                let mut turn = self.turn().await;
                let journal = recording.journal(self.project(), self.read(|_, snapshot| snapshot.values.clone()));
                let _ = turn.send(Command::Record(Some(journal))).await;
            }
            tokio::time::sleep(super::HOUSEKEEPING).await;
        }
    }

    pub fn do_housekeeping(self: &Rc<Self>) -> Result<(), RunError> {
        self.collect_timings();
        // By the clock, as a controller that waits to join its pair is sound, although its time stands still.
        self.watchdogs.borrow_mut().feed(self.read(|_, snapshot| snapshot.origin.wrapping_add(snapshot.now)));
        self.watch_pair();
        self.collect_history();
        self.watch_disk();
        if self.scan.is_alive() { Ok(()) } else { Err(self.scan.cause_of_death()) }
    }

    pub fn welcome(&self, role: Role) -> Welcome {
        let project = self.project();
        Welcome {
            protocol: PROTOCOL,
            version: env!("CARGO_PKG_VERSION").into(),
            project: project.name.clone(),
            simulated: project.simulated,
            drives: project.drives.iter().map(|drive| drive.info.clone()).collect(),
            role,
        }
    }
}

impl CommandLock<'_> {
    /// Lets others have their turn while this one waits for something.
    pub async fn aside<T>(&mut self, wait: impl Future<Output = T>) -> T {
        self.guard = None;
        let outcome = wait.await;
        self.guard = Some(self.node.turn.lock().await);
        outcome
    }

    /// Sends a command, and waits for the scan that takes it.
    pub async fn send(&mut self, command: Command) -> Result<Receipt, Refusal> {
        let channel = &self.node.channel;
        let stopped = || busy("the controller is not scanning");
        if matches!(command, Command::Set(_) | Command::Replace(_)) {
            self.node.changed.notify_one();
        }
        channel.borrow_mut().commands.push(command).map_err(|_| stopped())?;
        while self.node.scan.is_alive() {
            if let Ok(receipt) = channel.borrow_mut().receipts.pop() {
                return Ok(receipt);
            }
            tokio::time::sleep(RECEIPT_POLL).await;
        }
        Err(stopped())
    }
}
