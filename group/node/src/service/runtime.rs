//! The running scan as the server sees it: the project, the latest snapshot, and the way to send a command.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use tautline_api::Refusal;
use tokio::sync::{Mutex, MutexGuard, Notify};
use tokio::time::sleep;

use super::cluster::Cluster;
use super::{HOUSEKEEPING, HistoryCollector, Rpc, Timings, Watchdogs};
use crate::base::{RunError, Value, busy, clock, failed, unix_ms, wait_until};
use crate::project::{Project, Topology};
use crate::scan::{Command, Controller, Pace, PairNode, Prepared, Receipt, ScanThread, ServerEnd, Snapshot, channel};
use crate::storage::{Record, Recording, StateFolder};

/// The two clocks are read a moment apart. A difference within this many milliseconds is not the date being set.
const JITTER: u64 = 5;

/// Fields are dropped in the order written. So the outputs are safe before the watchdog is disarmed, the scan has made
/// its last entry before the recording ends, and the state folder is given up after all that writes there.
pub(crate) struct Runtime {
    pub scan: ScanThread,
    watchdogs: RefCell<Watchdogs>,
    recording: Option<Recording>,
    pub history: HistoryCollector,
    pub state: Option<StateFolder>,
    pub cluster: Rc<dyn Cluster>,
    pub rpc: Rpc,
    pub channel: RefCell<ServerEnd>,
    project: RefCell<Arc<Project>>,
    /// Rises each time the project is replaced.
    pub revision: Cell<u64>,
    /// It is set on the I/O node of a pair, from its start until it has taken its settings back from a controller.
    pub awaits_settings: Cell<bool>,
    /// Is notified of each setting and each change of program.
    pub changed: Notify,
    pub timings: RefCell<Timings>,
    /// The date of the controller's time 0, in Unix milliseconds.
    started_ms: Cell<u64>,
    lock: Mutex<()>,
}

/// The right to send commands. Whoever has it knows that no other command changes what it has just read.
pub(crate) struct CommandLock<'a> {
    pub runtime: &'a Runtime,
    _guard: MutexGuard<'a, ()>,
}

impl Runtime {
    /// Starts the scan thread.
    pub fn start(
        project: Project,
        mut controller: Controller,
        (cluster, pair): (Rc<dyn Cluster>, Option<PairNode>),
        recording: Option<Recording>,
        state: Option<StateFolder>,
    ) -> Result<Self, RunError> {
        let project = Arc::new(project);
        let history = HistoryCollector::new(state.as_ref())?;
        history.attach(&project, &mut controller);
        controller.journal = recording.as_ref().map(|it| it.journal(&project, controller.engine.values()));
        let (scan_end, server_end) = channel(&controller);
        let pace = Pace::of(&project, controller.tick_nanos());
        Ok(Self {
            watchdogs: Watchdogs::arm(&project)?.into(),
            scan: ScanThread::spawn(controller, pace, scan_end, pair)?,
            recording,
            history,
            state,
            cluster,
            rpc: Rpc::new(&project),
            channel: server_end.into(),
            awaits_settings: Cell::new(project.topology() == Topology::IoNode),
            project: project.into(),
            revision: Cell::new(0),
            changed: Notify::new(),
            timings: RefCell::default(),
            started_ms: Cell::new(0),
            lock: Mutex::new(()),
        })
    }

    pub fn project(&self) -> Arc<Project> {
        self.project.borrow().clone()
    }

    /// Reads the latest snapshot, together with the project that it is of.
    pub fn read<T>(&self, read: impl FnOnce(&Project, &Snapshot) -> T) -> T {
        read(&self.project(), self.channel.borrow_mut().snapshots.read())
    }

    /// The parameters' values now.
    pub fn params(&self) -> Box<[Value]> {
        self.read(|_, snapshot| snapshot.values.params.clone())
    }

    /// The Unix time, in milliseconds, of a time of the controller. It follows the system's date, which a board without
    /// a clock of its own learns only after it has started.
    pub fn date_of(&self, time: u64) -> u64 {
        let origin = self.read(|_, snapshot| snapshot.origin);
        let age = clock().wrapping_sub(origin).cast_signed().max(0).cast_unsigned();
        let started_ms = unix_ms().saturating_sub(age / 1_000_000);
        if started_ms.abs_diff(self.started_ms.get()) > JITTER {
            self.started_ms.set(started_ms);
        }
        self.started_ms.get() + time / 1_000_000
    }

    pub async fn lock(&self) -> CommandLock<'_> {
        CommandLock { runtime: self, _guard: self.lock.lock().await }
    }

    /// Hands all that has been recorded so far to the history's writer.
    pub fn collect_history(&self) {
        self.history.collect(self.date_of(0));
    }

    /// Collects timings and history, and feeds the watchdogs. It fails once the scan thread has ended.
    pub fn do_housekeeping(&self) -> Result<(), RunError> {
        self.timings.borrow_mut().collect(self);
        // This goes by the clock, as a controller that waits to join its pair is sound although its time stands still.
        self.watchdogs.borrow_mut().feed(self.read(|_, snapshot| snapshot.origin.wrapping_add(snapshot.now)));
        self.collect_history();
        if self.scan.is_alive() { Ok(()) } else { Err(self.scan.cause_of_death()) }
    }

    /// Has the scan start a new segment of the recording when its writer wants one, and when a pair's state is
    /// replaced.
    pub async fn keep_recording(self: Rc<Self>) {
        let mut joins = 0;
        while let Some(recording) = &self.recording {
            let before = std::mem::replace(&mut joins, self.read(|_, snapshot| snapshot.pair.joins));
            if recording.wants_segment() || joins != before {
                let mut lock = self.lock().await;
                let journal = self.read(|_, snapshot| recording.journal(&self.project(), &snapshot.values));
                let _ = lock.send(Command::Record(Some(journal))).await;
            }
            sleep(HOUSEKEEPING).await;
        }
    }
}

impl Drop for Runtime {
    /// The scan stops first, so that its last moments are recorded too.
    fn drop(&mut self) {
        self.scan.stop();
        self.history.add(Record::note("stopped", &self.project().name, String::new()));
        self.collect_history();
    }
}

impl CommandLock<'_> {
    /// Sends a command, and waits for the scan that takes it.
    pub async fn send(&mut self, command: Command) -> Result<Receipt, Refusal> {
        let Runtime { channel, changed, scan, .. } = self.runtime;
        let stopped = || busy("the controller is not scanning");
        if matches!(command, Command::Set(_) | Command::Replace(_)) {
            changed.notify_one();
        }
        channel.borrow_mut().commands.push(command).map_err(|_| stopped())?;
        wait_until(Duration::MAX, || !channel.borrow().receipts.is_empty() || !scan.is_alive()).await;
        channel.borrow_mut().receipts.pop().map_err(|_| stopped())
    }

    /// Has the scan go on with another project. Its history and its recording go on without a gap.
    pub async fn replace(&mut self, project: Arc<Project>, (mut next, snapshots): Prepared) -> Result<(), Refusal> {
        let Controller { engine, journal, .. } = &mut next.controller;
        *journal = self.runtime.recording.as_ref().map(|recording| recording.journal(&project, engine.values()));
        self.runtime.history.attach(&project, &mut next.controller);
        let receipt = self.send(Command::Replace(Box::new(next))).await?;
        if !matches!(receipt.command, Command::Replace(next) if next.has_taken_over) {
            return Err(failed("the change was called off"));
        }
        self.runtime.channel.borrow_mut().snapshots = snapshots;
        self.runtime.project.replace(project);
        self.runtime.revision.set(self.runtime.revision.get() + 1);
        Ok(())
    }
}
