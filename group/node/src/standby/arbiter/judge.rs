//! The end of a cycle: whose outputs count, and what happens when nobody's do.

use tautline_fbd::Engine;
use tautline_fbd::engine::Values;

use super::{Arbiter, Phase};
use crate::standby::message::{Duty, Fault, Overview};
use crate::standby::seat::MISSES;

/// With one controller there, the I/O node waits so many cycles for the other, which may have the later settings.
const GRACE: u64 = 20;

impl Arbiter {
    /// Before the tick at `now`, if that is due: decides on the answers to the last cycle, and sets the outputs.
    pub fn close(&mut self, engine: &mut Engine, now: u64) {
        if !self.is_due(now) || !std::mem::take(&mut self.is_open) {
            return;
        }
        self.seats.iter_mut().for_each(|seat| seat.review(self.backlog.cycle, self.view.epoch, self.field.program));
        // After a restart of the I/O node, the epoch goes on from the highest that a controller has heard of.
        self.view.epoch = self.seats.iter().fold(self.view.epoch, |epoch, seat| epoch.max(seat.report.epoch));
        match self.phase {
            Phase::Safe(waited) => self.choose_founder(waited, now),
            Phase::Founding(None) if self.seats[0].timely => {
                (self.phase, self.seats[0].proven) = (Phase::Obeying, true);
                self.obey(engine);
            }
            Phase::Founding(_) if self.seats[0].duty == Duty::Wait || self.seats[0].misses >= self.field.patience => {
                self.seats[0].assign(Duty::Wait);
                self.phase = Phase::Safe(0);
            }
            Phase::Obeying => self.arbitrate(engine, now),
            Phase::Founding(_) | Phase::Stopping { .. } | Phase::Manual => {}
        }
        match self.phase {
            Phase::Founding(Some(from)) => {
                let rest = self.field.remind(self.seats[0].knows, from, engine.values(), &mut self.backlog);
                self.phase = Phase::Founding(rest);
            }
            Phase::Obeying if self.seats[1].is_free(self.field.program) => self.seats[1].assign(Duty::Fetch),
            Phase::Stopping { since, all } if self.field.stop(now.saturating_sub(since), all, engine) => {
                self.phase = if self.field.holds(engine.values()) { Phase::Manual } else { Phase::Safe(0) };
                if self.phase != Phase::Manual {
                    self.field.stop(u64::MAX, true, engine);
                }
            }
            _ => {}
        }
        self.write_tags(engine);
    }

    fn choose_founder(&mut self, waited: u64, now: u64) {
        let [first, second] = self.seats.each_ref().map(|seat| {
            (seat.is_free(self.field.program) && !self.view.undecided).then_some((seat.knows, seat.report.time))
        });
        if first.or(second).is_none() || (first.and(second).is_none() && waited < GRACE) {
            self.phase = Phase::Safe(first.or(second).map_or(0, |_| waited + 1));
            return;
        }
        if second > first {
            self.trade_seats();
        }
        let theirs = self.seats[0].report.time.max(self.seats[1].report.time).saturating_add(self.period);
        self.lead = self.lead.max(theirs.saturating_sub(self.cycle_start(now)));
        self.view.epoch = self.view.epoch.saturating_add(1);
        self.seats[0].assign(Duty::Found(self.backlog.cycle + 1));
        self.phase = Phase::Founding(Some(0));
    }

    fn trade_seats(&mut self) {
        self.seats.swap(0, 1);
        self.places.swap(0, 1);
    }

    fn arbitrate(&mut self, engine: &mut Engine, now: u64) {
        if !self.compare(engine.values()) {
            self.view.undecided = true;
            return self.lose(engine.values(), now, true);
        }
        if self.dispute.is_some() {
            // One that has passed its check is believed once the other has failed, or has not answered.
            match &mut self.seats {
                [winner, loser] | [loser, winner] if winner.timely && loser.is_out() => loser.assign(Duty::Wait),
                _ => return self.hold(engine.values(), now),
            }
            self.dispute = None;
        }
        let [active, standby] = &self.seats;
        let is_asked = std::mem::take(&mut self.wants_switch) || active.is_out();
        if standby.timely && standby.proven && is_asked {
            self.trade_seats();
            let Overview { epoch, switch_overs, gap, .. } = &mut self.view;
            (*epoch, *switch_overs, *gap) = (epoch.saturating_add(1), *switch_overs + 1, self.held);
        }
        if self.seats[0].timely { self.obey(engine) } else { self.hold(engine.values(), now) }
    }

    /// Compares the answers if there are two. False if they differ for good, with no way to tell which is right.
    fn compare(&mut self, values: &Values) -> bool {
        let [active, standby] = &mut self.seats;
        self.uncompared += 1;
        if !(active.timely && standby.timely) {
            return true;
        }
        let images = [active.outputs.bytes(), standby.outputs.bytes()];
        if images[0] == images[1] && active.report.checksum == standby.report.checksum {
            (standby.proven, self.uncompared, self.dispute) = (true, 0, None);
        } else if self.dispute.is_some() {
            match self.field.blame(images, values) {
                Some(0) => active.condemn(Fault::Jump),
                Some(_) => standby.condemn(Fault::Jump),
                None => return false,
            }
        } else if standby.proven && self.uncompared <= MISSES {
            self.dispute = Some(self.backlog.cycle);
        } else {
            // They parted in a scan that is too long ago to run again, and a newcomer must not stop the line.
            standby.condemn(Fault::Disagrees);
        }
        true
    }

    fn obey(&mut self, engine: &mut Engine) {
        let ([active, standby], cycle) = (&mut self.seats, self.backlog.cycle);
        self.field.obey(active.outputs.bytes(), engine);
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
        if self.held >= self.field.patience {
            self.lose(values, now, false);
        }
    }

    fn lose(&mut self, values: &Values, now: u64, all: bool) {
        self.seats.iter_mut().for_each(|seat| seat.assign(Duty::Wait));
        (self.dispute, self.wants_switch, self.view.losses) = (None, false, self.view.losses + 1);
        self.begin_stop(values, now, all);
    }

    pub(super) fn begin_stop(&mut self, values: &Values, now: u64, all: bool) {
        self.field.begin_stop(values);
        self.phase = Phase::Stopping { since: now, all };
    }
}
