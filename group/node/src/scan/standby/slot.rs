//! One controller, as the I/O node knows it.

use std::ops::RangeInclusive;

use tautline_api::Standing;

use super::backlog::KEPT;
use super::message::{Buffer, Condition, Duty, MAX_IMAGE, Report};
use crate::config::Fault;

/// A controller that has missed so many scans in a row is no longer waited for. One alone may be a lost datagram.
pub(super) const MISSES: u64 = 2;

/// After so many cycles without a report, a controller is silent, and another process may take its slot.
const SILENCE: u64 = 3;

/// The most records that it gets in one cycle, to catch up.
const BURST: u64 = 8;

#[derive(Default)]
pub(super) struct ControllerSlot {
    pub ticket: u64,
    pub duty: Duty,
    /// Cycles since it was given that.
    age: u64,
    pub report: Report,
    pub outputs: Buffer,
    /// It stays until a reset or a restart, as a controller that has failed once may do so again.
    pub fault: Option<Fault>,
    /// Whether it answered the last cycle before the next began, with a new pulse.
    pub timely: bool,
    /// Whether it has been in control or agreed with the other, since it was given its duty.
    pub proven: bool,
    /// Cycles in a row in which it was not timely, in which it said nothing, and in which its pulse stood.
    pub misses: u64,
    silence: u64,
    stuck: u64,
    pulse: u64,
    /// All scans that it has missed while it was waited for.
    pub missed: u64,
    /// It has the settings of all cycles up to this one.
    pub knows: u64,
}

impl ControllerSlot {
    pub fn new(ticket: u64) -> Self {
        Self { ticket, outputs: Buffer::new(MAX_IMAGE), silence: SILENCE, ..Self::default() }
    }

    pub fn assign(&mut self, duty: Duty) {
        self.ticket = self.ticket.wrapping_add(1);
        self.duty = duty;
        self.age = 0;
        self.timely = false;
        self.proven = false;
        self.misses = 0;
    }

    pub fn mark_faulty(&mut self, fault: Fault) {
        self.fault = self.fault.or(Some(fault));
        self.knows = 0;
        self.assign(Duty::Wait);
    }

    pub fn take(&mut self, report: Report, outputs: &[u8]) {
        if report.life != self.report.life {
            // One that has scanned before has better settings than those that the I/O node kept over its restart.
            self.fault = None;
            self.knows = report.done.min(1);
            self.assign(Duty::Wait);
        }
        self.report = report;
        self.silence = 0;
        self.outputs.clear().extend(outputs);
    }

    /// What it says of itself, if that is about its present duty.
    fn condition(&self) -> Option<Condition> {
        (self.report.ticket == self.ticket).then_some(self.report.condition)
    }

    pub fn is_following(&self) -> bool {
        self.condition() == Some(Condition::Following)
    }

    /// Whether the I/O node neither uses its outputs nor waits for them.
    pub fn is_out(&self) -> bool {
        !self.proven || self.misses >= MISSES
    }

    pub fn is_silent(&self) -> bool {
        self.silence >= SILENCE
    }

    /// Whether it could be given a duty.
    pub fn is_free(&self, program: u64) -> bool {
        let is_idle = self.duty == Duty::Wait && self.condition() == Some(Condition::Idle);
        is_idle && !self.is_silent() && self.fault.is_none() && self.report.program == program
    }

    pub fn has_answered(&self, cycle: u64) -> bool {
        self.is_following() && self.report.has_scanned && self.report.done == cycle
    }

    /// Judges it at the end of a cycle.
    pub fn review(&mut self, cycle: u64, epoch: u64, program: u64) {
        let Report { pulse, done, .. } = self.report;
        let has_answered = self.has_answered(cycle) && (self.report.epoch, self.report.program) == (epoch, program);
        let has_pulse = std::mem::replace(&mut self.pulse, pulse) != pulse;
        self.timely = has_answered && has_pulse;
        self.misses = if self.timely { 0 } else { self.misses + 1 };
        self.missed += u64::from(self.proven && (1..=MISSES).contains(&self.misses));
        self.stuck = if has_answered && !has_pulse { self.stuck + 1 } else { 0 };
        self.silence += 1;
        self.age += 1;
        let is_too_late =
            if self.is_following() { cycle.saturating_sub(done) >= KEPT - 1 } else { self.age >= KEPT / 2 };
        match self.condition() {
            Some(Condition::Faulty(fault)) if self.fault.is_none() => self.mark_faulty(fault),
            _ if self.stuck >= MISSES => self.mark_faulty(Fault::Pulse),
            _ if self.duty == Duty::Wait => {}
            Some(Condition::Idle) => self.assign(Duty::Wait),
            _ if is_too_late => self.assign(Duty::Wait),
            _ => {}
        }
    }

    /// The records to send it, of which `cycle` is the latest. One that is silent gets no pile to work through.
    pub fn due(&self, cycle: u64) -> RangeInclusive<u64> {
        let first = match self.duty {
            _ if self.is_silent() => cycle,
            _ if self.is_following() => self.report.done.saturating_add(1).min(cycle),
            Duty::Start(first) => first,
            Duty::Fetch | Duty::Wait => cycle,
        };
        first..=cycle.min(first + BURST - 1)
    }

    /// The controller's standing, given that it is not in control.
    pub fn standing(&self, program: u64) -> Standing {
        match () {
            () if self.fault.is_some() => Standing::Faulty,
            () if self.is_silent() => Standing::Silent,
            () if !self.is_out() => Standing::Standby,
            () if self.duty == Duty::Wait && self.report.program != program => Standing::Differs,
            () => Standing::Joining,
        }
    }
}
