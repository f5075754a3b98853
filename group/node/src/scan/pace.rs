//! Ties the controller's time to the clock: when to wake, and which ticks to run then.

use std::ops::Range;

use crate::base::Side;
use crate::project::Project;

/// Linux cannot wake reliably more often than this, so a simulation runs faster ticks in batches.
const SHORTEST_BATCH: u64 = 1_000_000;

/// How far a simulation in batches may fall behind and still catch up.
const LONGEST_BACKLOG: u64 = 100_000_000;

/// How a project's ticks are spread over wakings, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pace {
    pub tick: u64,
    /// The time from one waking to the next: one tick, or a batch of them.
    pub waking: u64,
    /// Whether ticks that are missed are skipped. A simulated drive stands for hardware that would have missed none.
    skips: bool,
}

impl Pace {
    pub fn of(project: &Project, tick: u64) -> Self {
        let periods = project.design.tasks().iter().filter(|task| task.side == Side::Controller);
        let slow_enough = periods.map(|task| task.period.nanos()).filter(|period| *period >= SHORTEST_BATCH).min();
        let waking = match (&project.standby, slow_enough) {
            _ if !project.simulated => tick,
            // A simulated I/O node exchanges with its controllers between two batches.
            (Some(standby), _) => standby.cycle,
            // The slaves of a simulated field bus tick when their master says, and it must leave out no tick.
            _ if project.fieldbus.is_some() && project.node != 0 => tick,
            _ if project.fieldbus.is_some() => (10 * SHORTEST_BATCH).next_multiple_of(tick).max(2 * tick),
            _ if tick >= SHORTEST_BATCH => tick,
            (_, Some(period)) if period <= 10 * SHORTEST_BATCH => period,
            _ => SHORTEST_BATCH.next_multiple_of(tick),
        };
        let has_unreal_drives = project.drives.iter().any(|drive| drive.simulation_only.is_some());
        Self { tick, waking, skips: tick == waking && (project.fieldbus.is_some() || !has_unreal_drives) }
    }
}

/// The next waking, by the controller's time and by the clock.
pub(crate) struct Pacer {
    pub pace: Pace,
    /// The controller's time at the next tick.
    pub now: u64,
    /// When that is due on the monotonic clock.
    pub deadline: u64,
    /// How often a simulation in batches has woken a whole batch late.
    pub slips: u64,
}

impl Pacer {
    pub fn new(pace: Pace, clock: u64) -> Self {
        Self { pace, now: 0, deadline: clock, slips: 0 }
    }

    /// Goes on at another pace, from the first time that is one of its ticks.
    pub fn change(&mut self, pace: Pace) {
        let wait = self.now.checked_next_multiple_of(pace.tick).map_or(0, |next| next - self.now);
        *self = Self { pace, now: self.now + wait, deadline: self.deadline + wait, slips: self.slips };
    }

    /// Accounts for having woken `late`. Missed ticks are skipped, never made up in a burst. Where none may be
    /// skipped, it is the controller's time that waits.
    #[inline]
    pub fn woke(&mut self, late: u64) {
        let Pace { waking, skips, .. } = self.pace;
        if late < waking {
            return;
        }
        let missed = late - late % waking;
        if skips {
            self.now += missed;
            self.deadline += missed;
        } else {
            self.slips += 1;
            self.deadline += if missed > LONGEST_BACKLOG { missed } else { 0 };
        }
    }

    /// The span of the controller's time that this waking covers, moving on to the next.
    #[inline]
    pub fn advance(&mut self) -> Range<u64> {
        self.now += self.pace.waking;
        self.deadline += self.pace.waking;
        self.now - self.pace.waking..self.now
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    #[test]
    fn an_overrun_skips_ticks_and_keeps_to_the_clock() {
        let mut pacer = Pacer::new(Pace { tick: MS, waking: MS, skips: true }, 500 * MS);
        pacer.woke(3 * MS + 1);
        assert_eq!(pacer.advance(), 3 * MS..4 * MS);
        assert_eq!(pacer.deadline, 504 * MS);
    }

    #[test]
    fn a_simulation_in_batches_catches_up_a_little_and_no_more() {
        let mut pacer = Pacer::new(Pace { tick: 25_000, waking: 10 * MS, skips: false }, 0);
        pacer.woke(30 * MS);
        assert_eq!((pacer.advance(), pacer.deadline), (0..10 * MS, 10 * MS));
        pacer.woke(5000 * MS);
        assert_eq!((pacer.advance(), pacer.deadline, pacer.slips), (10 * MS..20 * MS, 5020 * MS, 2));
    }
}
