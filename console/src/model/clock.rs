//! The time of day.

use std::cell::Cell;
use std::time::{Instant, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Local, TimeZone};

use super::Model;

/// Unix time that never steps back, so that setting the system's clock cannot hide a stale link.
pub struct Clock {
    started: Instant,
    start_ms: Cell<u64>,
}

impl Clock {
    pub fn start() -> Self {
        Self { started: Instant::now(), start_ms: Cell::new(0) }
    }

    pub fn now_ms(&self) -> u64 {
        let elapsed = self.started.elapsed().as_millis() as u64;
        let system = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_millis() as u64);
        self.start_ms.set(self.start_ms.get().max(system.saturating_sub(elapsed)));
        self.start_ms.get() + elapsed
    }
}

/// The local time's seconds east of UTC, at a Unix time in milliseconds.
pub fn local_offset(time_ms: u64) -> i32 {
    Local.timestamp_millis_opt(time_ms as i64).single().map_or(0, |time| time.offset().local_minus_utc())
}

impl Model {
    pub fn time_of_day(&self, time_ms: u64) -> String {
        self.local(time_ms).time().to_string()
    }

    pub fn date_and_time(&self, time_ms: u64) -> String {
        self.local(time_ms).to_string()
    }

    fn local(&self, time_ms: u64) -> chrono::NaiveDateTime {
        let seconds = (time_ms / 1000) as i64 + i64::from((self.utc_offset)(time_ms));
        DateTime::from_timestamp(seconds, 0).unwrap_or_default().naive_utc()
    }
}
