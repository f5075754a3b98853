//! A controller's part: it scans each record once and in order, and reports. It does the same whether it is active or
//! on standby, so a take-over is no event here at all.

use std::mem;

use tautline_api::Control;

use super::ReplicaProgram;
use super::envelope::ControllerLink;
use super::message::{Condition, Cycle, Duty, FromController, FromIo, Order, Piece, Record, Report, split};
use super::transfer::PIECES_A_CYCLE;
use crate::base::RunError;
use crate::config::{Fault, InjectedFault, Start};
use crate::project::Project;
use crate::scan::{Controller, Key, NextProgram, Overview, PairProgram};

/// After this long without a word it calls anew, in case the I/O node has restarted. In nanoseconds, as is the next.
const RECONNECT: u64 = 300_000_000;

/// A program that is ready is dropped if no order for it comes in this long.
const LONGEST_STAGING: u64 = 60_000_000_000;

pub(crate) struct Replica {
    program: Box<ReplicaProgram>,
    link: ControllerLink,
    pub report: Report,
    /// The last cycle that it has received.
    last_cycle: Option<Cycle>,
    pub received_at: u64,
    /// When the link was made, or last carried a datagram.
    linked_at: u64,
    must_report: bool,
    /// How often its state has been replaced, by the other's or by a fresh one.
    pub joins: u64,
    /// The epoch in which it last asked the I/O node for retained values. `None` where it has no server to ask.
    pub restored_in: Option<u64>,
    /// A fault of the simulation that strikes once.
    pending: InjectedFault,
    /// A program that waits for its order, and since when.
    staged: Option<(Box<NextProgram>, u64)>,
    /// A staged program that has taken over or been dropped, and waits to be sent back to the server.
    pub retired: Option<Box<NextProgram>>,
}

impl Replica {
    /// `seed` is random, and new at each start.
    pub fn new(program: Box<ReplicaProgram>, key: Key, seed: u64) -> Self {
        Self {
            report: Report { life: seed, ..Report::default() },
            link: ControllerLink::new(key, program.slot, seed),
            program,
            last_cycle: None,
            received_at: 0,
            linked_at: 0,
            must_report: false,
            joins: 0,
            restored_in: None,
            pending: InjectedFault::None,
            staged: None,
            retired: None,
        }
    }

    /// Builds a controller of a project that has been loaded as one, and its replica.
    pub fn start(project: &Project, start: Start, key: Key, seed: u64) -> Result<(Self, Controller), RunError> {
        let standby = project.standby.as_ref().ok_or(std::io::Error::other("the project has no [standby]"))?;
        let mut controller = Controller::new(project, start)?;
        Ok((Self::new(Box::new(ReplicaProgram::new(project, standby, &mut controller)?), key, seed), controller))
    }

    /// Whether it could be given control, and must first ask the I/O node for retained values that are newer than its
    /// own.
    pub fn awaits_restore(&self) -> bool {
        let has_control = self.overview().is_some_and(|view| view.control == Control::Automatic);
        let is_idle = self.report.condition == Condition::Idle;
        is_idle && !has_control && self.restored_in.is_some_and(|epoch| epoch != self.report.epoch)
    }

    pub fn overview(&self) -> Option<Overview> {
        self.last_cycle.map(|cycle| cycle.overview)
    }

    fn is_following(&self) -> bool {
        self.report.condition == Condition::Following
    }

    pub fn ignored(&self) -> u64 {
        self.link.signer.ignored
    }

    fn injected(&self) -> InjectedFault {
        self.last_cycle.map_or(InjectedFault::None, |cycle| InjectedFault::of(cycle.injected))
    }

    /// Takes a datagram, and scans if that is the next record. `clock` only ever rises.
    pub fn receive(&mut self, datagram: &[u8], controller: &mut Controller, clock: u64) {
        let Some(body) = self.link.open(datagram) else { return };
        self.linked_at = clock;
        match split(body) {
            Some((FromIo::Cycle(cycle), record)) => {
                self.received_at = clock;
                self.must_report = true;
                self.take_cycle(cycle);
                let followed = Record::read(record).map(|record| self.follow(cycle.duty, &record, controller));
                if let Some(Err(fault)) = followed {
                    self.report.condition = Condition::Faulty(fault);
                }
            }
            Some((FromIo::Piece(piece), words)) => self.fetch(piece, words, controller),
            None => {}
        }
    }

    fn take_cycle(&mut self, cycle: Cycle) {
        if self.last_cycle.replace(cycle).is_some_and(|before| before.injected != cycle.injected) {
            self.pending = self.injected();
        }
        self.report.epoch = self.report.epoch.max(cycle.overview.epoch);
        if mem::replace(&mut self.report.ticket, cycle.ticket) != cycle.ticket {
            let is_wanted = cycle.duty != Duty::Wait && cycle.program == self.program.digest;
            self.report.condition = if is_wanted { Condition::Fetching } else { Condition::Idle };
        }
    }

    fn fetch(&mut self, piece: Piece, words: &[u8], controller: &mut Controller) {
        let is_wanted = self.report.condition == Condition::Fetching && piece.ticket == self.report.ticket;
        if is_wanted && self.program.transfer.take(piece, words) {
            self.join(piece.cycle, piece.time);
            if !self.program.end_transfer(controller) {
                self.report.condition = Condition::Faulty(Fault::State);
            }
        }
    }

    fn join(&mut self, done: u64, time: u64) {
        self.report =
            Report { condition: Condition::Following, done, time, has_scanned: false, refused: 0, ..self.report };
        self.joins += 1;
        self.must_report = true;
    }

    fn follow(&mut self, duty: Duty, record: &Record, controller: &mut Controller) -> Result<(), Fault> {
        let (cycle, now) = (record.heading.cycle, record.heading.time);
        if self.report.condition == Condition::Fetching && duty == Duty::Start(cycle) {
            self.program.start_afresh(controller, self.report.done > 0, now);
            self.join(cycle.saturating_sub(1), now);
        }
        if !self.is_following() || cycle != self.report.done.wrapping_add(1) {
            return Ok(());
        }
        let (once, always) = (mem::take(&mut self.pending), self.injected() == InjectedFault::EveryScan);
        match once {
            InjectedFault::FlippedBit => self.program.corrupt(&mut controller.engine),
            InjectedFault::Panic => std::panic::resume_unwind(Box::new(())),
            _ => {}
        }
        if record.heading.recheck && self.report.has_scanned {
            self.program.run_again(controller, always)?;
        }
        self.program.verify(controller)?;
        for order in record.orders() {
            match order {
                Order::Program(program) if !self.change_program(program, controller, now) => {
                    self.report.condition = Condition::Idle;
                    return Ok(());
                }
                Order::KeepProgram => self.drop_staged(),
                _ if !self.program.apply(order, controller, now) => self.report.refused = cycle,
                _ => {}
            }
        }
        self.program.scan(controller, record, always || once == InjectedFault::OneScan);
        self.report.done = cycle;
        self.report.time = now;
        self.report.has_scanned = true;
        Ok(())
    }

    /// Has a program wait for the order to change to it, so that all three nodes do so in one cycle.
    pub fn stage(&mut self, next: Box<NextProgram>, clock: u64) {
        self.staged = Some((next, clock));
    }

    /// Changes to the staged program if that has this digest, and says whether it had.
    fn change_program(&mut self, digest: u64, controller: &mut Controller, now: u64) -> bool {
        let Some((next, _)) = &mut self.staged else { return false };
        if let Some(PairProgram::Controller(program)) = &mut next.pair
            && program.digest == digest
        {
            mem::swap(&mut self.program, program);
            next.take_over(controller, now);
        }
        let has_taken_over = next.has_taken_over;
        self.drop_staged();
        has_taken_over
    }

    fn drop_staged(&mut self) {
        if let Some((next, _)) = self.staged.take() {
            self.retired = Some(next);
        }
    }

    /// Sends its report, and then tests itself. Call it after [`receive`](Self::receive), and at least once a cycle.
    pub fn send(&mut self, controller: &mut Controller, clock: u64, transmit: &mut dyn FnMut(&[u8])) {
        if clock.saturating_sub(self.linked_at) > RECONNECT.max(self.program.period.saturating_mul(3)) {
            self.link.disconnect();
        }
        self.resolve_staged(controller, clock);
        if !mem::take(&mut self.must_report) && self.link.is_answered() {
            return;
        }
        self.send_report(transmit);
        if let Some(ticket) = self.last_cycle.and_then(|cycle| cycle.send_state).filter(|_| self.is_following()) {
            self.send_state(ticket, transmit);
        }
        match self.program.self_test.run(&controller.engine, self.injected() == InjectedFault::Arithmetic) {
            Ok(()) => {
                self.report.pulse =
                    self.report.pulse.wrapping_add((self.injected() != InjectedFault::StuckPulse).into())
            }
            Err(fault) => self.fail(fault, transmit),
        }
    }

    /// One that is out of step has no cycle to wait for, and takes the I/O node's program at once.
    fn resolve_staged(&mut self, controller: &mut Controller, clock: u64) {
        if let Some(cycle) = self.last_cycle.filter(|_| !self.is_following()) {
            self.change_program(cycle.program, controller, self.report.time.saturating_add(self.program.period));
        } else if self.staged.as_ref().is_some_and(|(_, since)| clock.saturating_sub(*since) > LONGEST_STAGING) {
            self.drop_staged();
        }
    }

    /// Tells the I/O node at once, so that it need not wait for a deadline to pass.
    pub fn fail(&mut self, fault: Fault, transmit: &mut dyn FnMut(&[u8])) {
        self.report.condition = Condition::Faulty(fault);
        self.send_report(transmit);
    }

    fn send_report(&mut self, transmit: &mut dyn FnMut(&[u8])) {
        // The I/O node gives control only to one that says that it is idle.
        let condition = if self.awaits_restore() { Condition::Fetching } else { self.report.condition };
        let report =
            Report { condition, program: self.program.digest, checksum: self.program.after.checksum, ..self.report };
        if let Some(datagram) = self.link.sign(&FromController::Report(report), self.program.outputs.bytes()) {
            transmit(datagram);
        }
    }

    fn send_state(&mut self, ticket: u64, transmit: &mut dyn FnMut(&[u8])) {
        let Report { done: cycle, time, .. } = self.report;
        let of = Piece { ticket, cycle, time, checksum: self.program.after.checksum, place: 0 };
        self.program.transfer.offer(of, &self.program.after.words);
        for _ in 0..PIECES_A_CYCLE {
            let (piece, words) = self.program.transfer.next_piece();
            if let Some(datagram) = self.link.sign(&FromController::Piece(piece), words) {
                transmit(datagram);
            }
        }
    }
}
