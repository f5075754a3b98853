//! A controller's part: it scans each record once and in order, and reports. It does the same whether it is active or
//! on standby, so a take-over is no event here at all.

use std::mem;

use tautline_api::Standing;

use super::PairProgram;
use super::envelope::ControllerLink;
use super::key::Key;
use super::message::{Condition, Cycle, Duty, FromController, FromIo, Order, Overview, Piece, Record, Report, split};
use super::replica_program::ReplicaProgram;
use super::transfer::PIECES_A_CYCLE;
use crate::config::{Fault, InjectedFault};
use crate::scan::channel::NextProgram;
use crate::scan::controller::Controller;

/// After this long without a word it calls anew, in case the I/O node has restarted. In nanoseconds, as is the next.
const RECONNECT: u64 = 300_000_000;

/// A program that is ready is dropped if no order for it comes in this long.
const LONGEST_STAGING: u64 = 60_000_000_000;

pub(crate) struct Replica {
    program: Box<ReplicaProgram>,
    link: ControllerLink,
    slot: usize,
    period: u64,
    report: Report,
    /// The last that it has heard, and when on the caller's clock.
    last_cycle: Option<Cycle>,
    pub received_at: u64,
    /// When the link was made or last spoken on.
    linked_at: u64,
    owes_report: bool,
    /// How often its state has been replaced, by the other's or by a fresh one.
    pub joins: u64,
    /// A fault of the simulation that strikes once.
    pending: InjectedFault,
    /// A program that waits for its order, and since when.
    staged: Option<(Box<NextProgram>, u64)>,
    /// One that has gone in, or has been dropped.
    pub retired: Option<Box<NextProgram>>,
}

impl Replica {
    /// `seed` is random, and new at each start.
    pub fn new(program: Box<ReplicaProgram>, slot: usize, period: u64, key: Key, seed: u64) -> Self {
        Self {
            report: Report { life: seed, ..Report::default() },
            program,
            link: ControllerLink::new(key, slot, seed),
            slot,
            period,
            last_cycle: None,
            received_at: 0,
            linked_at: 0,
            owes_report: false,
            joins: 0,
            pending: InjectedFault::None,
            staged: None,
            retired: None,
        }
    }

    pub fn overview(&self) -> Option<Overview> {
        self.last_cycle.map(|last_cycle| last_cycle.overview)
    }

    /// What the I/O node last took it for.
    pub fn standing(&self) -> Standing {
        self.last_cycle.and_then(|last_cycle| last_cycle.overview.standings.get(self.slot).copied()).unwrap_or_default()
    }

    fn is_following(&self) -> bool {
        self.report.condition == Condition::Following
    }

    /// The cycle and the time of its last scan.
    pub fn last_scan(&self) -> (u64, u64) {
        (self.report.done, self.report.time)
    }

    pub fn ignored(&self) -> u64 {
        self.link.signer.ignored
    }

    fn injected(&self) -> InjectedFault {
        self.last_cycle.map_or(InjectedFault::None, |last_cycle| InjectedFault::of(last_cycle.injected))
    }

    /// Takes a datagram, and scans if that is the next record. `clock` only ever rises.
    pub fn receive(&mut self, datagram: &[u8], controller: &mut Controller, clock: u64) {
        let Some(body) = self.link.open(datagram) else { return };
        self.linked_at = clock;
        match split(body) {
            Some((FromIo::Cycle(last_cycle), record)) => {
                (self.received_at, self.owes_report) = (clock, true);
                self.take_cycle(last_cycle);
                if let Some(Err(fault)) =
                    Record::read(record).map(|record| self.follow(last_cycle.duty, &record, controller))
                {
                    self.report.condition = Condition::Faulty(fault);
                }
            }
            Some((FromIo::Piece(piece), words)) => self.fetch(piece, words, controller),
            None => {}
        }
    }

    fn take_cycle(&mut self, last_cycle: Cycle) {
        if self.last_cycle.replace(last_cycle).is_some_and(|before| before.injected != last_cycle.injected) {
            self.pending = self.injected();
        }
        self.report.epoch = self.report.epoch.max(last_cycle.overview.epoch);
        if mem::replace(&mut self.report.ticket, last_cycle.ticket) != last_cycle.ticket {
            let is_wanted = last_cycle.duty != Duty::Wait && last_cycle.program == self.program.digest;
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
        (self.joins, self.owes_report) = (self.joins + 1, true);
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
        self.program.scan(
            controller,
            record.inputs,
            now,
            record.heading.order_bytes > 0,
            always || once == InjectedFault::OneScan,
        );
        (self.report.done, self.report.time, self.report.has_scanned) = (cycle, now, true);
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

    /// Sends what it owes, and then tests itself. Call it after hearing, and once in a cycle's time at least.
    pub fn send(&mut self, controller: &mut Controller, clock: u64, transmit: &mut dyn FnMut(&[u8])) {
        if clock.saturating_sub(self.linked_at) > RECONNECT.max(self.period.saturating_mul(3)) {
            self.link.disconnect();
        }
        self.resolve_staged(controller, clock);
        if !mem::take(&mut self.owes_report) && self.link.is_answered() {
            return;
        }
        self.send_report(transmit);
        if let Some(ticket) =
            self.last_cycle.and_then(|last_cycle| last_cycle.send_state).filter(|_| self.is_following())
        {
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
        if let Some(last_cycle) = self.last_cycle.filter(|_| !self.is_following()) {
            self.change_program(last_cycle.program, controller, self.report.time.saturating_add(self.period));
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
        let report = Report { program: self.program.digest, checksum: self.program.checksum(), ..self.report };
        self.link.seal(&FromController::Report(report), self.program.outputs.bytes()).into_iter().for_each(transmit);
    }

    fn send_state(&mut self, ticket: u64, transmit: &mut dyn FnMut(&[u8])) {
        let Report { done: cycle, time, .. } = self.report;
        self.program.offer(Piece { ticket, cycle, time, checksum: self.program.checksum(), place: 0 });
        for _ in 0..PIECES_A_CYCLE {
            let (piece, words) = self.program.transfer.next_piece();
            self.link.seal(&FromController::Piece(piece), words).into_iter().for_each(&mut *transmit);
        }
    }
}
