//! The end of a cycle: whose outputs count, and what happens when nobody's do.

use super::Phase;
use crate::base::{Engine, Values};
use crate::config::Fault;
use crate::scan::standby::message::{Duty, Order};
use crate::scan::standby::slot::MISSES;
use crate::scan::{Alarms, Arbiter, Controller, Overview, State};

/// With one controller there, the I/O node waits so many cycles for the other, which may have the later settings.
const GRACE: u64 = 20;

/// So many [`Order::Latch`]es fit a record beside the largest setting.
const MOST_LATCHED: usize = 100;

impl Arbiter {
    /// Decides on the answers to the last cycle, and sets the outputs. It acts before the tick at `now`, if a cycle is
    /// due.
    pub fn close(&mut self, io: &mut Controller, now: u64) {
        let Controller { engine, alarms, .. } = io;
        if !self.is_due(now) || !std::mem::take(&mut self.is_open) {
            return;
        }
        for slot in &mut self.slots {
            slot.review(self.backlog.cycle, self.view.epoch, self.program.digest);
        }
        // After a restart of the I/O node, the epoch goes on from the highest that a controller has received.
        self.view.epoch = self.slots.iter().fold(self.view.epoch, |epoch, slot| epoch.max(slot.report.epoch));
        match self.phase {
            Phase::Safe(waited) => self.choose_first(waited, now),
            Phase::Starting(None) if self.slots[0].timely => {
                self.phase = Phase::Automatic;
                self.slots[0].proven = true;
                self.pass_on_alarms(alarms, now);
                self.apply(engine);
            }
            Phase::Starting(_)
                if self.slots[0].duty == Duty::Wait || self.slots[0].misses >= self.program.standby.timeout =>
            {
                self.slots[0].assign(Duty::Wait);
                self.phase = Phase::Safe(0);
            }
            Phase::Automatic => self.arbitrate(engine, now),
            Phase::Starting(_) | Phase::Stopping { .. } | Phase::Manual => {}
        }
        match self.phase {
            Phase::Starting(Some(from)) => {
                let rest = self.program.resend(self.slots[0].knows, from, engine.values(), &mut self.backlog);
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

    /// Tells a controller that has just been given control of the alarms that it has missed.
    fn pass_on_alarms(&mut self, alarms: &mut Alarms, now: u64) {
        // A controller that has scanned although this node has never lost one has seen this node restart.
        if let Some(alarm) = self.program.restart_alarm.filter(|_| self.lost_at.is_none() && self.slots[0].knows > 0) {
            alarms.record_past(alarm, now);
            self.backlog.order(Order::Latch(alarm));
        }
        let is_missed = |state: &State| state.unacknowledged && self.lost_at.is_some_and(|at| state.raised >= Some(at));
        let missed = self.program.own_alarms.iter().filter(|alarm| alarms.states().get(**alarm).is_some_and(is_missed));
        for alarm in missed.take(MOST_LATCHED) {
            self.backlog.order(Order::Latch(*alarm));
        }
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
        let theirs = self.slots[0].report.time.max(self.slots[1].report.time).saturating_add(self.timer.period);
        self.lead = self.lead.max(theirs.saturating_sub(now - now.checked_rem(self.timer.period).unwrap_or(0)));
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
            *epoch = epoch.saturating_add(1);
            *switch_overs += 1;
            *gap = self.held;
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
            standby.proven = true;
            self.uncompared = 0;
            self.dispute = None;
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
        self.held = 0;
        self.view.refused = active.report.refused;
        active.knows = cycle;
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
        if self.held >= self.program.standby.timeout {
            self.lose(values, now, false);
        }
    }

    fn lose(&mut self, values: &Values, now: u64, all: bool) {
        for slot in &mut self.slots {
            slot.assign(Duty::Wait);
        }
        self.dispute = None;
        self.wants_switch = false;
        self.view.losses += 1;
        self.lost_at = Some(now.saturating_sub(self.held.saturating_mul(self.timer.period)));
        self.begin_stop(values, now, all);
    }

    pub(super) fn begin_stop(&mut self, values: &Values, now: u64, all: bool) {
        self.program.begin_stop(values);
        self.phase = Phase::Stopping { since: now, all };
    }
}
