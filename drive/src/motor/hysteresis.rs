//! Hysteresis current control: a comparator for each leg, and a slow trim of their reference.

use super::vector::Vector;
use crate::num::Q;

/// When a [`Comparator`] may switch.
#[derive(Clone, Copy)]
pub struct Band {
    /// How far the current may be from its reference, either way, before the leg switches.
    pub width: Q,
    /// The fewest periods from one turn-on of a leg to its next.
    pub spacing: u32,
}

crate::plain! {
    /// One leg of the inverter.
    #[derive(Clone, Copy, Default)]
    pub struct Comparator {
        high: bool,
        /// The periods until it may turn on again.
        wait: u32,
    }
}

impl Comparator {
    /// Whether the upper switch is to be on. `error` is the reference less the current.
    #[inline]
    pub fn step(&mut self, band: Band, error: Q, ticks: u32) -> bool {
        self.wait = self.wait.saturating_sub(ticks);
        if self.high {
            self.high = error >= -band.width;
        } else if error > band.width && self.wait == 0 {
            self.high = true;
            self.wait = band.spacing;
        }
        self.high
    }
}

crate::plain! {
    /// A sampled comparator overshoots further where the current is steeper, so on average the current falls short
    /// against the back-EMF. This integrates that error into the reference.
    #[derive(Default)]
    pub struct Trim {
        trim: Vector,
    }
}

impl Trim {
    /// The trimmed reference, and whether the trim of the q axis has run out, as it does when the voltage has.
    /// `share` is the bandwidth times the period, and `reach` the largest trim.
    #[inline]
    pub fn step(&mut self, reference: Vector, current: Vector, share: Q, reach: Q) -> (Vector, bool) {
        let error = reference - current;
        let integrate = |trim: Q, error: Q| (trim + error.within(reach) * share).within(reach);
        self.trim = Vector::new(integrate(self.trim.x, error.x), integrate(self.trim.y, error.y));
        (reference + self.trim, self.trim.y.abs() == reach)
    }
}
