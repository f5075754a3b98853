//! What VPID does to its setpoint and to its output.

use crate::block::prelude::*;

plain! {
    /// Goes to each new target in equal steps. It starts on the first.
    #[derive(Default)]
    pub struct Staircase {
        target: Option<Signal>,
        level: Wide,
        steps_left: u32,
    }
}

impl Staircase {
    pub fn level(&self) -> Signal {
        self.level.saturating()
    }

    /// Takes `due` steps toward the target. A new target is reached in `steps` of them.
    pub fn step(&mut self, target: Signal, steps: u32, due: u32) -> Signal {
        if self.target.replace(target).is_some_and(|former| former != target) {
            self.steps_left = steps;
        }
        self.level = match self.steps_left > due {
            true => self.level + (Wide::from(target) - self.level).over(self.steps_left).times(due),
            false => target.into(),
        };
        self.steps_left = self.steps_left.saturating_sub(due);
        self.level()
    }
}

plain! {
    /// A time-proportioned output. It gives one pulse a cycle at most, to spare the relay.
    #[derive(Default)]
    pub struct Pulses {
        /// The scans since this cycle began.
        place: Option<u64>,
        ended: bool,
    }
}

impl Pulses {
    pub fn step(&mut self, mv: Signal, [lo, hi]: [Signal; 2], cycle: u64, ticks: u32) -> Signal {
        let mut place = self.place.map_or(0, |place| place.saturating_add(ticks.into()));
        if place >= cycle {
            place = place.checked_rem(cycle).unwrap_or(0);
            self.ended = false;
        }
        self.place = Some(place);
        // The pulse ends at the scan nearest to its share: place + 1/2 >= cycle (mv - lo) / (hi - lo).
        let above_lo = |signal: Signal| u128::from(signal.to_bits().abs_diff(lo.to_bits()));
        let (gone, span) = (u128::from(place) * above_lo(hi), u128::from(cycle) * above_lo(mv));
        self.ended |= gone + above_lo(hi) / 2 >= span;
        if self.ended { lo } else { hi }
    }
}
