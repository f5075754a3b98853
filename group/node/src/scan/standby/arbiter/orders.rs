//! What the I/O node's server hands to the arbiter between two cycles.

use super::{IoProgram, Phase};
use crate::base::{Change, Engine, Signal, Values};
use crate::scan::standby::message::{Duty, Order};
use crate::scan::{Arbiter, alarms};

/// What an operator asks of it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    SwitchOver,
    Reset,
    /// Sets the held output at this place.
    Operate(usize, Signal),
    /// Tells the controllers to drop a program that they have made ready.
    KeepProgram,
}

impl Arbiter {
    /// Passes on a setting that the I/O node's engine has just taken.
    pub fn set(&mut self, changes: &[Change], values: &Values) {
        self.program.pass_on(changes, values, &mut self.backlog);
    }

    pub fn order(&mut self, order: &alarms::Order) {
        match *order {
            alarms::Order::Acknowledge(ref alarms) => {
                for alarm in alarms.iter() {
                    self.backlog.order(Order::Acknowledge(*alarm));
                }
            }
            alarms::Order::Shelve { alarm, nanos } => self.backlog.order(Order::Shelve(alarm, nanos)),
            alarms::Order::Report { alarm, holds } => self.backlog.order(Order::Report(alarm, holds)),
        }
    }

    /// Goes on with another program, between closing a cycle and opening the next. `program` gets the former one's.
    pub fn replace(&mut self, program: &mut Box<IoProgram>, engine: &mut Engine, now: u64) {
        std::mem::swap(&mut self.program, program);
        self.backlog.order(Order::Program(self.program.digest));
        self.program.date_settings(self.backlog.ordered);
        if self.slots[1].duty == Duty::Fetch && !self.slots[1].is_following() {
            self.slots[1].assign(Duty::Wait);
        }
        if let Phase::Stopping { all, .. } = self.phase {
            self.begin_stop(engine.values(), now, all);
        }
        self.write_tags(engine);
    }

    pub fn request(&mut self, request: Request, engine: &mut Engine, now: u64) {
        match (request, self.phase) {
            (Request::SwitchOver, phase) => self.wants_switch = phase == Phase::Automatic,
            (Request::Operate(place, value), Phase::Manual) => self.program.operate(place, value, engine),
            (Request::Operate(..), _) => {}
            (Request::KeepProgram, _) => self.backlog.order(Order::KeepProgram),
            (Request::Reset, phase) => {
                self.view.undecided = false;
                for slot in self.slots.iter_mut().filter(|slot| slot.fault.is_some()) {
                    slot.fault = None;
                    slot.assign(Duty::Wait);
                }
                if phase == Phase::Manual {
                    self.begin_stop(engine.values(), now, true);
                }
            }
        }
    }
}
