//! What every layer uses: errors, clocks, durations, hashes, queues, schedules and threads.

mod duration;
mod error;
mod hash;
mod listener;
mod log;
mod queue;
mod realtime;
mod schedule;
mod thread;

pub use self::duration::{BadDuration, parse_duration, seconds, show_duration};
pub(crate) use self::error::{KEY_PREFIX, bad_value, busy, failed};
pub use self::error::{KeyError, RunError, StateError};
pub(crate) use self::hash::CRC;
pub use self::hash::fnv1a;
pub(crate) use self::listener::Listener;
pub(crate) use self::log::log;
pub(crate) use self::queue::{LossyReceiver, LossySender, lossy_queue};
pub(crate) use self::realtime::{Granted, clock, request_realtime, sleep_until, unix_ms};
pub use self::realtime::{Wakings, measure_wakings};
pub(crate) use self::schedule::{PeriodTimer, Periods, SampleSchedule};
pub(crate) use self::thread::Worker;
