//! The hold-to-run switches that this console has turned on, and when their leases are renewed.
//!
//! A renewal stands for an operator who can still see the screen and press a key. So it is sent from the loop that
//! draws, and only after the terminal has answered a query, if it is one that answers.

use std::path::Path;
use std::time::Duration;

use tautline_api::{Client, LEASE_MS, Renew};

use crate::app::Message;

/// Several renewals may be late before a lease runs out.
const RENEW_MS: u64 = LEASE_MS / 6;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Held {
    pub tag: String,
    pub lease: u64,
}

impl Held {
    /// Gives a message if the lease has ended. If the controller does not answer, the next renewal tries again.
    pub fn renew(self, socket: &Path) -> Option<Message> {
        let mut client = Client::connect(socket, Duration::from_millis(LEASE_MS)).ok()?;
        let renewed = client.call(&Renew { lease: self.lease }).ok()?;
        (!renewed.held).then_some(Message::Released(self))
    }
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
