//! The clocks, and what the scan thread asks of the kernel.

use std::num::NonZeroU64;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustix::mm::{MlockAllFlags, mlockall};
use rustix::process::{Resource, geteuid, getrlimit};
use rustix::thread::{clock_nanosleep_absolute, set_current_timer_slack};
use rustix::time::{ClockId, Timespec, clock_gettime};

/// Above the threads that a real-time kernel gives its interrupts, which are at 50.
const PRIORITY: i32 = 80;

/// Once memory is locked, an allocation beyond the limit fails. So it is locked only under a limit that is ample.
const AMPLE_LOCK_LIMIT: u64 = 256 << 20;

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// What the kernel granted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Granted {
    pub scheduling: bool,
    pub memory_locked: bool,
}

/// Makes the calling thread as punctual as it may be.
pub(crate) fn request_realtime() -> Granted {
    let limit = getrlimit(Resource::Memlock).current;
    let may_lock = geteuid().is_root() || limit.is_none_or(|limit| limit >= AMPLE_LOCK_LIMIT);
    let memory_locked = may_lock && mlockall(MlockAllFlags::CURRENT | MlockAllFlags::FUTURE).is_ok();
    // Without real-time scheduling the kernel would otherwise delay each waking by up to 50 us, to save power.
    let _ = set_current_timer_slack(Some(NonZeroU64::MIN));
    Granted { scheduling: set_fifo(), memory_locked }
}

#[allow(unsafe_code, reason = "rustix has no call for the scheduling policy")]
fn set_fifo() -> bool {
    // SAFETY: `sched_param` is plain integers, for which zero is valid, and the call only reads it.
    unsafe {
        let mut param: libc::sched_param = std::mem::zeroed();
        param.sched_priority = PRIORITY;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &param) == 0
    }
}

/// The monotonic clock in nanoseconds. Setting the date does not move it.
#[inline]
pub(crate) fn clock() -> u64 {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as u64 * NANOS_PER_SECOND + time.tv_nsec as u64
}

/// Sleeps until that time on [`clock`], or until a signal comes.
pub(crate) fn sleep_until(nanos: u64) {
    let time = Timespec { tv_sec: (nanos / NANOS_PER_SECOND) as _, tv_nsec: (nanos % NANOS_PER_SECOND) as _ };
    let _ = clock_nanosleep_absolute(ClockId::Monotonic, &time);
}

/// The date now, in Unix milliseconds.
pub(crate) fn unix_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as u64)
}

/// What the kernel granted, and how late the wakings were.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wakings {
    /// Whether the thread got real-time scheduling.
    pub scheduling: bool,
    /// Whether the process's memory was locked.
    pub memory_locked: bool,
    /// How late the median waking was.
    pub median: Duration,
    /// How late the latest waking was.
    pub worst: Duration,
}

/// Makes the calling thread a real-time one, and wakes it every `period` for `time`, both in nanoseconds.
pub fn measure_wakings(period: u64, time: u64) -> Wakings {
    let granted = request_realtime();
    let wake = |_| {
        let due = clock() + period;
        sleep_until(due);
        Duration::from_nanos(clock().saturating_sub(due))
    };
    let mut late: Vec<_> = (0..=time / period).map(wake).collect();
    late.sort();
    let (median, worst) = (late[late.len() / 2], late[late.len() - 1]);
    Wakings { scheduling: granted.scheduling, memory_locked: granted.memory_locked, median, worst }
}

/// Waits for `holds` to become true, and says whether it did in time. The scan thread may not make a system call to
/// wake the server, so this looks every millisecond.
pub(crate) async fn wait_until(timeout: Duration, holds: impl Fn() -> bool) -> bool {
    let wait = async {
        while !holds() {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    tokio::time::timeout(timeout, wait).await.is_ok()
}
