//! Spacing out the requests of one client.

use std::time::Duration;

use tokio::time::{Instant, sleep_until};

/// A client gets one request in this time on average, and may run ahead of that by [`BURST`].
const INTERVAL: Duration = Duration::from_millis(1);

const BURST: Duration = Duration::from_secs(1);

/// Spaces out one client's requests. They are delayed and never refused, so a script in a tight loop still works.
pub(crate) struct Rate {
    /// When the next request would be due, had all so far come evenly.
    due: Instant,
}

impl Rate {
    pub fn new() -> Self {
        Self { due: Instant::now() }
    }

    /// When a request that has just come may be served, if not at once.
    fn next_slot(&mut self, now: Instant) -> Option<Instant> {
        self.due = self.due.max(now) + INTERVAL;
        (self.due > now + BURST).then(|| self.due - BURST)
    }

    pub fn wait(&mut self) -> impl Future<Output = ()> + use<> {
        let slot = self.next_slot(Instant::now());
        async move {
            match slot {
                Some(slot) => sleep_until(slot).await,
                None => tokio::task::yield_now().await,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_gets_a_thousand_requests_at_once_and_then_one_a_millisecond() {
        let start = Instant::now();
        let mut rate = Rate { due: start };
        assert!((0..1000).all(|_| rate.next_slot(start).is_none()));
        assert_eq!([(); 2].map(|()| rate.next_slot(start)), [1, 2].map(|ms| Some(start + Duration::from_millis(ms))));
        // An hour's silence earns no more than a second's.
        let later = start + Duration::from_secs(3600);
        assert_eq!((0..1500).filter(|_| rate.next_slot(later).is_none()).count(), 1000);
    }
}
