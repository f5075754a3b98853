//! A controller's part: it scans each record once and in order, and reports. It does the same whether it is active or
//! on standby, so a take-over is no event here at all.

use std::mem;

use tautline_api::Standing;

use super::envelope::Caller;
use super::message::{
    Condition, Cycle, Duty, Fault, FromController, FromIo, Order, Overview, Piece, Record, Report, split,
};
use super::transfer::PIECES_A_CYCLE;
use super::{Key, Memory, Share, Upset};
use crate::Controller;
use crate::run::door::Successor;

/// After this long without a word it calls anew, in case the I/O node has restarted. In nanoseconds, as is the next.
const REDIAL: u64 = 300_000_000;

/// A program that is ready is dropped if no order for it comes in this long.
const LONGEST_PARKING: u64 = 60_000_000_000;

pub(crate) struct Replica {
    memory: Box<Memory>,
    caller: Caller,
    seat: usize,
    period: u64,
    report: Report,
    /// The last that it has heard, and when on the caller's clock.
    news: Option<Cycle>,
    pub heard_at: u64,
    /// When the link was made or last spoken on.
    linked_at: u64,
    owes_report: bool,
    /// How often its state has been replaced, by the other's or by a fresh one.
    pub joins: u64,
    /// A fault of the simulation that strikes once.
    pending: Upset,
    /// A program that waits for its order, and since when.
    parked: Option<(Box<Successor>, u64)>,
    /// One that has gone in, or has been dropped.
    pub retired: Option<Box<Successor>>,
}

impl Replica {
    /// `seed` is random, and new at each start.
    pub fn new(memory: Box<Memory>, seat: usize, period: u64, key: Key, seed: u64) -> Self {
        Self {
            report: Report { life: seed, ..Report::default() },
            memory,
            caller: Caller::new(key, seat, seed),
            seat,
            period,
            news: None,
            heard_at: 0,
            linked_at: 0,
            owes_report: false,
            joins: 0,
            pending: Upset::None,
            parked: None,
            retired: None,
        }
    }

    pub fn overview(&self) -> Option<Overview> {
        self.news.map(|news| news.overview)
    }

    /// What the I/O node last took it for.
    pub fn standing(&self) -> Standing {
        self.news.and_then(|news| news.overview.standings.get(self.seat).copied()).unwrap_or_default()
    }

    fn is_following(&self) -> bool {
        self.report.condition == Condition::Following
    }

    /// The cycle and the time of its last scan.
    pub fn last_scan(&self) -> (u64, u64) {
        (self.report.done, self.report.time)
    }

    pub fn ignored(&self) -> u64 {
        self.caller.sealer.ignored
    }

    fn upset(&self) -> Upset {
        self.news.map_or(Upset::None, |news| Upset::of(news.upset))
    }

    /// Takes a datagram, and scans if that is the next record. `clock` only ever rises.
    pub fn hear(&mut self, datagram: &[u8], controller: &mut Controller, clock: u64) {
        let Some(body) = self.caller.open(datagram) else { return };
        self.linked_at = clock;
        match split(body) {
            Some((FromIo::Cycle(news), record)) => {
                (self.heard_at, self.owes_report) = (clock, true);
                self.take_news(news);
                if let Some(Err(fault)) = Record::read(record).map(|record| self.follow(news.duty, &record, controller))
                {
                    self.report.condition = Condition::Faulty(fault);
                }
            }
            Some((FromIo::Piece(piece), words)) => self.fetch(piece, words, controller),
            None => {}
        }
    }

    fn take_news(&mut self, news: Cycle) {
        if self.news.replace(news).is_some_and(|before| before.upset != news.upset) {
            self.pending = self.upset();
        }
        self.report.epoch = self.report.epoch.max(news.overview.epoch);
        if mem::replace(&mut self.report.ticket, news.ticket) != news.ticket {
            let is_wanted = news.duty != Duty::Wait && news.program == self.memory.program;
            self.report.condition = if is_wanted { Condition::Fetching } else { Condition::Idle };
        }
    }

    fn fetch(&mut self, piece: Piece, words: &[u8], controller: &mut Controller) {
        let is_wanted = self.report.condition == Condition::Fetching && piece.ticket == self.report.ticket;
        if is_wanted && self.memory.transfer.take(piece, words) {
            self.join(piece.cycle, piece.time);
            if !self.memory.end_transfer(controller) {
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
        if self.report.condition == Condition::Fetching && duty == Duty::Found(cycle) {
            self.memory.start_afresh(controller, self.report.done > 0, now);
            self.join(cycle.saturating_sub(1), now);
        }
        if !self.is_following() || cycle != self.report.done.wrapping_add(1) {
            return Ok(());
        }
        let (once, always) = (mem::take(&mut self.pending), self.upset() == Upset::EveryScan);
        match once {
            Upset::FlippedBit => self.memory.spoil(&mut controller.engine),
            Upset::Panic => std::panic::resume_unwind(Box::new(())),
            _ => {}
        }
        if record.heading.recheck && self.report.has_scanned {
            self.memory.run_again(controller, always)?;
        }
        self.memory.verify(controller)?;
        for order in record.orders() {
            match order {
                Order::Program(program) if !self.change_program(program, controller, now) => {
                    self.report.condition = Condition::Idle;
                    return Ok(());
                }
                Order::KeepProgram => self.drop_parked(),
                _ if !self.memory.obey(order, controller, now) => self.report.refused = cycle,
                _ => {}
            }
        }
        self.memory.scan(
            controller,
            record.inputs,
            now,
            record.heading.order_bytes > 0,
            always || once == Upset::OneScan,
        );
        (self.report.done, self.report.time, self.report.has_scanned) = (cycle, now, true);
        Ok(())
    }

    /// Has a program wait for the order to change to it, so that all three nodes do so in one cycle.
    pub fn park(&mut self, successor: Box<Successor>, clock: u64) {
        self.parked = Some((successor, clock));
    }

    /// Gives whether that is the program that waited.
    fn change_program(&mut self, program: u64, controller: &mut Controller, now: u64) -> bool {
        let Some((successor, _)) = &mut self.parked else { return false };
        if let Some(Share::Controller(memory)) = &mut successor.share
            && memory.program == program
        {
            mem::swap(&mut self.memory, memory);
            successor.step_in(controller, now);
        }
        let is_in = successor.is_in;
        self.drop_parked();
        is_in
    }

    fn drop_parked(&mut self) {
        if let Some((successor, _)) = self.parked.take() {
            self.retired = Some(successor);
        }
    }

    /// Sends what it owes, and then tests itself. Call it after hearing, and once in a cycle's time at least.
    pub fn speak(&mut self, controller: &mut Controller, clock: u64, post: &mut dyn FnMut(&[u8])) {
        if clock.saturating_sub(self.linked_at) > REDIAL.max(self.period.saturating_mul(3)) {
            self.caller.hang_up();
        }
        self.settle_parked(controller, clock);
        if !mem::take(&mut self.owes_report) && self.caller.is_answered() {
            return;
        }
        self.send_report(post);
        if let Some(ticket) = self.news.and_then(|news| news.donate).filter(|_| self.is_following()) {
            self.donate(ticket, post);
        }
        match self.memory.self_test.run(&controller.engine, self.upset() == Upset::Arithmetic) {
            Ok(()) => self.report.pulse = self.report.pulse.wrapping_add((self.upset() != Upset::StuckPulse).into()),
            Err(fault) => self.fail(fault, post),
        }
    }

    /// One that is out of step has no cycle to wait for, and takes the I/O node's program at once.
    fn settle_parked(&mut self, controller: &mut Controller, clock: u64) {
        if let Some(news) = self.news.filter(|_| !self.is_following()) {
            self.change_program(news.program, controller, self.report.time.saturating_add(self.period));
        } else if self.parked.as_ref().is_some_and(|(_, since)| clock.saturating_sub(*since) > LONGEST_PARKING) {
            self.drop_parked();
        }
    }

    /// Tells the I/O node at once, so that it need not wait for a deadline to pass.
    pub fn fail(&mut self, fault: Fault, post: &mut dyn FnMut(&[u8])) {
        self.report.condition = Condition::Faulty(fault);
        self.send_report(post);
    }

    fn send_report(&mut self, post: &mut dyn FnMut(&[u8])) {
        let report = Report { program: self.memory.program, checksum: self.memory.checksum(), ..self.report };
        self.caller.seal(&FromController::Report(report), self.memory.outputs.bytes()).into_iter().for_each(post);
    }

    fn donate(&mut self, ticket: u64, post: &mut dyn FnMut(&[u8])) {
        let Report { done: cycle, time, .. } = self.report;
        self.memory.offer(Piece { ticket, cycle, time, checksum: self.memory.checksum(), place: 0 });
        for _ in 0..PIECES_A_CYCLE {
            let (piece, words) = self.memory.transfer.next_piece();
            self.caller.seal(&FromController::Piece(piece), words).into_iter().for_each(&mut *post);
        }
    }
}
