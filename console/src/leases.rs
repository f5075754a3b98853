//! The hold-to-run switches that this console has turned on, and when their leases are renewed.
//!
//! A renewal tells the controller that the operator can still see the screen and press a key. So it is sent from the
//! loop that draws, and only after the terminal has answered a probe, if it is a terminal that answers them.

use tautline_api::LEASE_MS;

/// The time between renewals. It is short enough that several may be late before a lease runs out.
const RENEW_MS: u64 = LEASE_MS / 6;

/// A hold-to-run switch that this console has turned on, with the number of its lease.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Held {
    pub tag: String,
    pub lease: u64,
}

#[derive(Default)]
pub struct Leases {
    pub held: Vec<Held>,
    due_ms: u64,
}

impl Leases {
    /// Whether it is time to renew those that are held. It is true once in each period.
    pub fn take_due(&mut self, now_ms: u64) -> bool {
        let is_due = !self.held.is_empty() && now_ms >= self.due_ms;
        if is_due {
            self.due_ms = now_ms + RENEW_MS;
        }
        is_due
    }
}
