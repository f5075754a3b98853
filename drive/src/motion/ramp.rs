//! Joins up the steps of a reference that comes from a slower task.

use crate::num::Q;

crate::plain! {
    /// Moves in a straight line to each new value of a reference.
    #[derive(Default)]
    pub struct Interpolator {
        target: Q,
        /// The change in each period, on the way to the target.
        slope: Q,
        periods_left: u32,
        mode: Q,
    }
}

impl Interpolator {
    /// Reaches each new `target` in a straight line over `periods`. `share` is one over that. As `mode`
    /// changes it goes there at once: a reference that was not in use until now has no last value to come from.
    #[inline]
    pub fn step(&mut self, target: Q, mode: Q, periods: u32, share: Q, ticks: u32) -> Q {
        if mode != self.mode {
            *self = Self { target, mode, ..Self::default() };
        } else if target != self.target {
            *self = Self { target, mode, slope: (target - self.value()) * share, periods_left: periods };
        }
        self.periods_left = self.periods_left.saturating_sub(ticks);
        self.value()
    }

    #[inline]
    fn value(&self) -> Q {
        self.target - self.slope.times(self.periods_left)
    }
}
