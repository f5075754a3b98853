//! When a node of the field bus that gives no cyclic data is on its way, and not lost.

use tautline_link::Presence;

/// A node has this long to join after a start or a change of program, and after it last answered with another program.
/// In nanoseconds, as is the next.
const JOIN_TIME: u64 = 5_000_000_000;

/// A node that answers with another program for longer than this has failed to take the master's.
const DOWNLOAD_TIME: u64 = 60_000_000_000;

/// The time that one node is given.
pub(super) struct Joining {
    pub node: usize,
    /// When it was last in the cyclic data, or else when this program began.
    since: Option<u64>,
    /// It does not count as lost before this time.
    until: u64,
}

impl Joining {
    pub fn new(node: usize) -> Self {
        Self { node, since: None, until: 0 }
    }

    /// Whether the node is missing, and still has time. `is_ok` is its tag, which lags its presence by up to a cycle.
    pub fn is_awaited(&mut self, presence: Presence, is_ok: bool, now: u64) -> bool {
        if is_ok && presence == Presence::Online {
            (self.since, self.until) = (Some(now), 0);
        } else if self.since.is_none() || presence == Presence::Differs {
            self.until = now.saturating_add(JOIN_TIME).min(self.since.get_or_insert(now).saturating_add(DOWNLOAD_TIME));
        }
        !is_ok && now < self.until
    }
}
