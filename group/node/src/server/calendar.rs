//! From the controller's time to the date.

use super::node::Node;
use crate::base::{clock, unix_ms};

/// The two clocks are read a moment apart. A difference within this many milliseconds is not the date being set.
const JITTER: u64 = 5;

/// The date of the controller's time 0, in Unix milliseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Calendar(u64);

impl Calendar {
    pub fn unix_ms(self, now: u64) -> u64 {
        self.0 + now / 1_000_000
    }
}

impl Node {
    /// It follows the system's date, which a board without a clock of its own learns only after it has started.
    pub fn calendar(&self) -> Calendar {
        let origin = self.read(|_, snapshot| snapshot.origin);
        let start =
            unix_ms().saturating_sub(clock().wrapping_sub(origin).cast_signed().max(0).cast_unsigned() / 1_000_000);
        if start.abs_diff(self.calendar.get().0) > JITTER {
            self.calendar.set(Calendar(start));
        }
        self.calendar.get()
    }
}
