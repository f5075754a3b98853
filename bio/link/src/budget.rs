//! How long each part of a cycle takes, in nanoseconds.

use crate::frame::{MAX_FRAME, OVERHEAD};
use crate::{Layout, Timing};

/// The times that one cycle needs at worst, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget {
    /// The broadcast that starts the cycle.
    pub sync: u64,
    /// Polling every slave once, whether it answers or not.
    pub polls: u64,
    /// Repeating the longest poll.
    pub retry: u64,
    /// One full packet.
    pub mail: u64,
}

impl Budget {
    /// The shortest cycle that has room for all four, in nanoseconds.
    pub fn total(&self) -> u64 {
        [self.polls, self.retry, self.mail].into_iter().fold(self.sync, u64::saturating_add)
    }
}

impl Timing {
    /// The time-out of a request and its reply: a turnaround before each, and one for the reply to be noticed.
    pub(crate) fn exchange(&self, bytes: usize) -> u64 {
        self.bytes(bytes).saturating_add(self.turnaround.saturating_mul(3))
    }

    /// The time-out of an exchange of mail, in which a packet goes one way and an empty frame the other.
    pub(crate) fn mail(&self) -> u64 {
        self.exchange(MAX_FRAME + OVERHEAD)
    }

    /// The time of the broadcast. It includes a silence, so that damage to it does not cost the first poll too.
    pub(crate) fn sync(&self) -> u64 {
        self.exchange(OVERHEAD + 1)
    }

    /// One slave's share of each cycle.
    pub fn slot(&self, layout: &Layout) -> u64 {
        (0..=layout.last_part()).map(|part| self.exchange(layout.exchange(part))).fold(0, u64::saturating_add)
    }

    /// What one cycle needs with these slaves. [`cycle`](Self::cycle) should be at least its total.
    pub fn budget(&self, layouts: &[Layout]) -> Budget {
        Budget {
            sync: self.sync(),
            polls: layouts.iter().map(|layout| self.slot(layout)).fold(0, u64::saturating_add),
            retry: layouts.iter().map(|layout| self.exchange(layout.exchange(0))).max().unwrap_or(0),
            mail: self.mail(),
        }
    }
}
