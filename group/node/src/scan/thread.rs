//! The scan thread: sleep, take a command, tick, publish.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::{io, mem};

use super::{Command, Controller, IoNode, Pace, Pacer, PairNode, PairState, Receipt, ScanEnd, Timing};
use crate::base::{Granted, RunError, clock, overwrite, request_realtime, sleep_until};

/// Copying every tag is a cost that a fast task should not pay on each scan, and no screen shows more.
pub(super) const SNAPSHOT_INTERVAL: u64 = 10_000_000;

/// A slow task's sleep is cut into pieces this long, so that the controller stops promptly.
const LONGEST_SLEEP: u64 = 100_000_000;

/// A thread that is behind still rests this long, so that it cannot starve the rest of the machine.
const SHORTEST_REST: u64 = 20_000;

/// Locked memory includes all of a stack, and the scan needs little.
const STACK_BYTES: usize = 512 << 10;

/// The running thread. Dropping it stops the thread and waits for it.
pub(crate) struct ScanThread {
    pub granted: Granted,
    stop: Arc<AtomicBool>,
    /// It gives the number of overruns, if it was they that ended it.
    thread: RefCell<Option<JoinHandle<Option<u32>>>>,
}

impl ScanThread {
    /// Returns once the first scan has been published.
    pub fn spawn(controller: Controller, pace: Pace, channel: ScanEnd, paired: Option<PairNode>) -> io::Result<Self> {
        let stop = Arc::new(AtomicBool::new(false));
        let (started, has_started) = std::sync::mpsc::sync_channel(1);
        let stopped = stop.clone();
        let thread = thread::Builder::new().name("scan".into()).stack_size(STACK_BYTES).spawn(move || {
            let granted = request_realtime();
            let pacer = Pacer::new(pace, clock());
            let mut scanner =
                Scanner { controller, pacer, channel, last_tick: None, next_snapshot: 0, finished: 0, overruns: 0 };
            let started = || _ = started.send(granted);
            match paired {
                None => scanner.run(None, &stopped, started),
                Some(PairNode::Io(mut io)) => scanner.run(Some(&mut io), &stopped, started),
                Some(PairNode::Controller(mut member)) => {
                    scanner.publish(0, member.state());
                    started();
                    member.run(&mut scanner, &stopped);
                    None
                }
            }
        })?;
        Ok(Self { granted: has_started.recv().map_err(io::Error::other)?, stop, thread: Some(thread).into() })
    }

    pub fn is_alive(&self) -> bool {
        self.thread.borrow().as_ref().is_some_and(|thread| !thread.is_finished())
    }

    /// Why a thread that is no longer alive has ended.
    pub fn cause_of_death(&self) -> RunError {
        self.thread.take().and_then(|thread| thread.join().ok()?).map_or(RunError::ScanDied, RunError::Overruns)
    }

    pub fn stop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

pub(super) struct Scanner {
    pub controller: Controller,
    pub pacer: Pacer,
    pub channel: ScanEnd,
    /// The time of the last tick.
    last_tick: Option<u64>,
    /// When the next snapshot is due.
    pub next_snapshot: u64,
    /// When the last waking was over, on the clock.
    finished: u64,
    /// How many wakings in a row have come a whole tick late, or after a scan that ran into them.
    overruns: u32,
}

impl Scanner {
    /// Scans until told to stop. Gives the number of overruns, if it is they that end it.
    fn run(&mut self, mut io: Option<&mut IoNode>, stop: &AtomicBool, started: impl FnOnce()) -> Option<u32> {
        self.wake(io.as_deref_mut(), clock());
        started();
        loop {
            let woke = self.sleep(stop)?;
            if self.overruns_too_often(woke) {
                return Some(self.overruns);
            }
            self.wake(io.as_deref_mut(), woke);
        }
    }

    /// Sleeps until the next waking, and gives the clock then; `None` once told to stop.
    fn sleep(&mut self, stop: &AtomicBool) -> Option<u64> {
        let until = self.pacer.deadline.max(self.finished + SHORTEST_REST);
        let mut now = self.finished;
        while !stop.load(Ordering::Relaxed) {
            let (piece, Controller { bus, engine, .. }) = (until.min(now + LONGEST_SLEEP), &mut self.controller);
            if bus.as_mut().is_some_and(|bus| bus.wait(engine, &mut self.pacer, piece)) {
                return Some(self.pacer.deadline);
            }
            sleep_until(piece);
            now = clock();
            if now >= until {
                return Some(now);
            }
        }
        None
    }

    /// Real cards must not go on being driven by a controller that cannot keep its period.
    fn overruns_too_often(&mut self, woke: u64) -> bool {
        let deadline = self.pacer.deadline;
        let overran = self.finished > deadline || woke.saturating_sub(deadline) >= self.pacer.pace.tick;
        self.overruns = if overran { self.overruns.saturating_add(1) } else { 0 };
        self.controller.cards.max_overruns.is_some_and(|most| self.overruns >= most)
    }

    /// Runs the ticks that are due. `io` is set on the I/O node of a pair, which exchanges with its controllers around
    /// them.
    fn wake(&mut self, mut io: Option<&mut IoNode>, woke: u64) {
        let late = woke.saturating_sub(self.pacer.deadline);
        self.pacer.woke(late);
        let takes_commands = io.as_mut().is_none_or(|io| io.before_ticks(&mut self.controller, self.pacer.now));
        let command = if takes_commands { self.channel.commands.pop().ok() } else { None };
        let mut receipt = command.map(|command| self.apply(command));
        if let (Some(io), Some(receipt)) = (&mut io, &mut receipt) {
            io.pass_on(receipt, &mut self.controller);
        }

        let after = self.last_tick;
        let ticks = self.pacer.advance();
        let mut now = ticks.start;
        while now < ticks.end {
            self.controller.tick(now);
            if let Some(io) = &mut io {
                io.after_tick(&self.controller, now);
            }
            self.last_tick = Some(now);
            now += self.pacer.pace.tick;
        }
        let until = self.last_tick.unwrap_or(0);
        self.controller.note_waking(ticks.start, until);
        if receipt.is_some() || until >= self.next_snapshot {
            self.publish(until, io.map(|io| io.state()).unwrap_or_default());
        }
        self.send_back(receipt);

        self.finished = clock();
        let _ = self.channel.timings.push(Timing { after, until, late, exec: self.finished.saturating_sub(woke) });
    }

    /// The queue has room, as the server waits for each receipt before it sends another command.
    pub fn send_back(&mut self, receipt: Option<Receipt>) {
        if let Some(receipt) = receipt {
            let _ = self.channel.receipts.push(receipt);
        }
    }

    pub fn apply(&mut self, mut command: Command) -> Receipt {
        let controller = &mut self.controller;
        let mut outcome = Ok(());
        match &mut command {
            Command::Set(changes) => outcome = controller.set(changes),
            Command::Follow(changes) => outcome = controller.engine.apply(changes),
            Command::Record(journal) => mem::swap(&mut controller.journal, journal),
            Command::Force(forces) => controller.cards.force(forces),
            Command::Copy(copy) => copy.take(&mut controller.engine),
            Command::Alarms(order) => controller.alarms.obey(order, &mut controller.engine, self.pacer.now),
            Command::Replace(next) => {
                self.pacer.change(next.pace);
                next.take_over(controller, self.pacer.now);
                mem::swap(&mut self.channel.snapshots, &mut next.snapshots);
            }
            Command::Standby(_) | Command::Restore(_) => {}
        }
        Receipt { command, now: self.pacer.now, outcome }
    }

    pub fn publish(&mut self, now: u64, pair: PairState) {
        let snapshot = self.channel.snapshots.input_buffer_mut();
        snapshot.now = now;
        snapshot.slips = self.pacer.slips;
        snapshot.pair = pair;
        snapshot.values.refresh(self.controller.engine.values());
        overwrite(&mut snapshot.tallies, self.controller.engine.tallies());
        overwrite(&mut snapshot.channels, self.controller.cards.states());
        overwrite(&mut snapshot.alarms, self.controller.alarms.states().iter().copied());
        snapshot.origin = self.pacer.deadline.wrapping_sub(self.pacer.now);
        self.channel.snapshots.publish();
        self.next_snapshot = now + SNAPSHOT_INTERVAL;
    }
}
