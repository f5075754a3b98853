//! The controller's state and timing, which `tautline status --json` prints.

use serde::{Deserialize, Serialize};

use crate::Request;

/// Asks for the controller's state and the timing of its tasks.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetStatus {}

impl Request for GetStatus {
    const NAME: &'static str = "status";
    type Reply = Status;
}

/// The reply to [`GetStatus`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// This is `running` while the controller scans. A controller of a pair that is not scanning says `joining`,
    /// `differs`, `faulty` or `alone`.
    pub state: String,
    /// This is `single`, or for a controller of a pair `active` or `standby`.
    pub role: String,
    /// The name of the running project.
    pub project: String,
    /// Whether the controller runs against a simulated machine instead of real I/O.
    pub simulated: bool,
    /// The latest scan's time, from the controller's start.
    pub time_ns: u64,
    /// Whether the scan thread was granted real-time scheduling.
    pub realtime: bool,
    /// Whether the process's memory is locked against paging.
    pub memory_locked: bool,
    /// The counts and the timing of each task.
    pub tasks: Vec<TaskStatus>,
    /// The state of the field bus, or `None` if the project has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fieldbus: Option<crate::BusStatus>,
    /// The state of the pair of controllers, or `None` if the project has no standby.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standby: Option<crate::StandbyStatus>,
    /// The blocks that have saturated or divided by zero.
    pub saturations: Vec<Saturation>,
    /// The channels that are forced.
    pub forces: Vec<crate::TagValue>,
}

/// The counts and the timing of one task.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskStatus {
    /// The task's name in the project.
    pub name: String,
    /// The time from the start of one scan to the start of the next.
    pub period_ns: u64,
    /// How many scans it has run.
    pub scans: u64,
    /// How many scans it has missed because the controller was late.
    pub overruns: u64,
    /// How long a scan took, from waking to being ready to sleep.
    pub exec_ns: Spread,
    /// How late the scan woke.
    pub late_ns: Spread,
}

/// The distribution of a measured time over many scans, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Spread {
    /// The median.
    pub p50: u64,
    /// The time that 99 % of the scans did not exceed.
    pub p99: u64,
    /// The longest time of any scan.
    pub max: u64,
}

/// A block whose result has gone beyond the range of a signal, or that has divided by zero.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Saturation {
    /// The block's full name.
    pub block: String,
    /// How many times it has happened.
    pub count: u64,
}
