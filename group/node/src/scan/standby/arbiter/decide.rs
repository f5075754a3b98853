//! The end of a cycle: whose outputs count, and what happens when nobody's do.

use tautline_fbd::Engine;
use tautline_fbd::engine::Values;

use super::{Arbiter, Phase};
use crate::config::Fault;
use crate::scan::standby::message::{Duty, Overview};
use crate::scan::standby::slot::MISSES;

/// With one controller there, the I/O node waits so many cycles for the other, which may have the later settings.
const GRACE: u64 = 20;

impl Arbiter {
    /// Before the tick at `now`, if that is due: decides on the answers to the last cycle, and sets the outputs.
    pub fn close(&mut self, engine: &mut Engine, now: u64) {
        if !self.is_due(now) || !std::mem::take(&mut self.is_open) {
            return;
        }
        self.slots.iter_mut().for_each(|slot| slot.review(self.backlog.cycle, self.view.epoch, self.program.digest));
        // After a restart of the I/O node, the epoch goes on from the highest that a controller has heard of.
        self.view.epoch = self.slots.iter().fold(self.view.epoch, |epoch, slot| epoch.max(slot.report.epoch));
        match self.phase {
            Phase::Safe(waited) => self.choose_first(waited, now),
            Phase::Starting(None) if self.slots[0].timely => {
                (self.phase, self.slots[0].proven) = (Phase::Automatic, true);
                self.apply(engine);
            }
            Phase::Starting(_) if self.slots[0].duty == Duty::Wait || self.slots[0].misses >= self.program.timeout => {
                self.slots[0].assign(Duty::Wait);
                self.phase = Phase::Safe(0);
            }
            Phase::Automatic => self.arbitrate(engine, now),
            Phase::Starting(_) | Phase::Stopping { .. } | Phase::Manual => {}
        }
        match self.phase {
            Phase::Starting(Some(from)) => {
                let rest = self.program.resend_settings(self.slots[0].knows, from, engine.values(), &mut self.backlog);
                self.phase = Phase::Starting(rest);
            }
            Phase::Automatic if self.slots[1].is_free(self.program.digest) => self.slots[1].assign(Duty::Fetch),
            Phase::Stopping { since, all } if self.program.stop(now.saturating_sub(since), all, engine) => {
                self.phase = if self.program.holds(engine.values()) { Phase::Manual } else { Phase::Safe(0) };
                if self.phase != Phase::Manual {
                    self.program.stop(u64::MAX, true, engine);
                }
            }
            _ => {}
        }
        self.write_tags(engine);
    }

    fn choose_first(&mut self, waited: u64, now: u64) {
        let [first, second] = self.slots.each_ref().map(|slot| {
            (slot.is_free(self.program.digest) && !self.view.undecided).then_some((slot.knows, slot.report.time))
        });
        if first.or(second).is_none() || (first.and(second).is_none() && waited < GRACE) {
            self.phase = Phase::Safe(first.or(second).map_or(0, |_| waited + 1));
            return;
        }
        if second > first {
            self.swap_slots();
        }
        let theirs = self.slots[0].report.time.max(self.slots[1].report.time).saturating_add(self.period);
        self.lead = self.lead.max(theirs.saturating_sub(self.cycle_start(now)));
        self.view.epoch = self.view.epoch.saturating_add(1);
        self.slots[0].assign(Duty::Start(self.backlog.cycle + 1));
        self.phase = Phase::Starting(Some(0));
    }

    fn swap_slots(&mut self) {
        self.slots.swap(0, 1);
        self.places.swap(0, 1);
    }

    fn arbitrate(&mut self, engine: &mut Engine, now: u64) {
        if !self.compare(engine.values()) {
            self.view.undecided = true;
            return self.lose(engine.values(), now, true);
        }
        if self.dispute.is_some() {
            // One that has passed its check is believed once the other has failed, or has not answered.
            match &mut self.slots {
                [winner, loser] | [loser, winner] if winner.timely && loser.is_out() => loser.assign(Duty::Wait),
                _ => return self.hold(engine.values(), now),
            }
            self.dispute = None;
        }
        let [active, standby] = &self.slots;
        let is_asked = std::mem::take(&mut self.wants_switch) || active.is_out();
        if standby.timely && standby.proven && is_asked {
            self.swap_slots();
            let Overview { epoch, switch_overs, gap, .. } = &mut self.view;
            (*epoch, *switch_overs, *gap) = (epoch.saturating_add(1), *switch_overs + 1, self.held);
        }
        if self.slots[0].timely { self.apply(engine) } else { self.hold(engine.values(), now) }
    }

    /// Compares the answers if there are two. False if they differ for good, with no way to tell which is right.
    fn compare(&mut self, values: &Values) -> bool {
        let [active, standby] = &mut self.slots;
        self.uncompared += 1;
        if !(active.timely && standby.timely) {
            return true;
        }
        let images = [active.outputs.bytes(), standby.outputs.bytes()];
        if images[0] == images[1] && active.report.checksum == standby.report.checksum {
            (standby.proven, self.uncompared, self.dispute) = (true, 0, None);
        } else if self.dispute.is_some() {
            match self.program.blame(images, values) {
                Some(0) => active.mark_faulty(Fault::Jump),
                Some(_) => standby.mark_faulty(Fault::Jump),
                None => return false,
            }
        } else if standby.proven && self.uncompared <= MISSES {
            self.dispute = Some(self.backlog.cycle);
        } else {
            // They parted in a scan that is too long ago to run again, and a newcomer must not stop the line.
            standby.mark_faulty(Fault::Disagrees);
        }
        true
    }

    fn apply(&mut self, engine: &mut Engine) {
        let ([active, standby], cycle) = (&mut self.slots, self.backlog.cycle);
        self.program.apply(active.outputs.bytes(), engine);
        (self.held, self.view.refused, active.knows) = (0, active.report.refused, cycle);
        if standby.timely {
            standby.knows = cycle;
        }
        // A standby that is out will have these orders too before it can take over.
        if standby.timely || standby.is_out() {
            self.view.settled = cycle;
        }
    }

    fn hold(&mut self, values: &Values, now: u64) {
        self.held += 1;
        if self.held >= self.program.timeout {
            self.lose(values, now, false);
        }
    }

    fn lose(&mut self, values: &Values, now: u64, all: bool) {
        self.slots.iter_mut().for_each(|slot| slot.assign(Duty::Wait));
        (self.dispute, self.wants_switch, self.view.losses) = (None, false, self.view.losses + 1);
        self.begin_stop(values, now, all);
    }

    pub(super) fn begin_stop(&mut self, values: &Values, now: u64, all: bool) {
        self.program.begin_stop(values);
        self.phase = Phase::Stopping { since: now, all };
    }
}
