//! The states that one alarm goes through.

use tautline_fbd::plain;

use crate::base::{Engine, Signal, is_true};
use crate::config::{Cause, Rule};

/// The overrun alarm clears after this long without one, in nanoseconds.
const OVERRUN_HOLD: u64 = 10_000_000_000;

plain! {
    /// All that is remembered of one alarm. Times are the controller's.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct State {
        /// Whether its cause holds, and has for its delay.
        pub active: bool,
        /// Whether it has been raised since it was last acknowledged.
        pub unacknowledged: bool,
        /// Whether it is marked as the likely cause of the others.
        pub first_out: bool,
        /// When it was last raised.
        pub raised: Option<u64>,
        /// The value of the watched tag when the alarm was last raised.
        pub value: Signal,
        /// When its shelving ends, while it is shelved.
        pub shelved_until: Option<u64>,
        /// When the cause began, while it lasts.
        since: Option<u64>,
        /// A cause that is not a tag holds until this time.
        held_until: u64,
        /// The missed scans that have been seen.
        overruns: u64,
    }
}

/// What a scan did to an alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// It became active.
    Raised,
    /// It stopped being active.
    Cleared,
    /// The time for which it was shelved has run out.
    Unshelved,
}

impl State {
    #[inline]
    pub(super) fn scan(&mut self, rule: &Rule, engine: &Engine, now: u64) -> Option<Step> {
        let values = engine.values();
        let caused = match rule.cause {
            Cause::Tag(tag, test) => test.holds(tag.signal(values), self.active),
            Cause::Overrun => {
                let overruns = engine.overruns();
                if std::mem::replace(&mut self.overruns, overruns) < overruns {
                    self.held_until = now.saturating_add(OVERRUN_HOLD);
                }
                now < self.held_until
            }
            Cause::Reported => now < self.held_until,
        };
        let caused = caused && rule.when.is_none_or(|when| is_true(when.signal(values)));
        self.since = caused.then(|| self.since.unwrap_or(now));
        let active = self.since.is_some_and(|since| self.active || now.saturating_sub(since) >= rule.delay);
        if active != self.active {
            self.active = active;
            if active {
                self.value = rule.watched().map_or(Signal::ZERO, |tag| tag.signal(values));
                self.raised = Some(now);
                self.unacknowledged = self.shelved_until.is_none();
            }
            return Some(if active { Step::Raised } else { Step::Cleared });
        }
        self.shelved_until.is_some_and(|until| now >= until).then(|| {
            self.unshelve();
            Step::Unshelved
        })
    }

    pub(super) fn shelve(&mut self, until: u64) {
        self.shelved_until = Some(until);
        self.unacknowledged = false;
        self.first_out = false;
    }

    /// Ends the shelving. An alarm that is still active must then be acknowledged again.
    pub(super) fn unshelve(&mut self) {
        if self.shelved_until.take().is_some() {
            self.unacknowledged = self.active;
        }
    }

    /// Makes it wait for an acknowledgement, for a cause that came and went while this controller was not scanning.
    pub(crate) fn latch(&mut self, now: u64) {
        self.raised = Some(now);
        self.unacknowledged = self.shelved_until.is_none();
    }

    pub(super) fn report(&mut self, holds: bool) {
        self.held_until = if holds { u64::MAX } else { 0 };
    }
}
