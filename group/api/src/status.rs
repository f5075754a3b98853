//! The controller's state and timing, which `tautline status --json` prints.

use serde::{Deserialize, Serialize};

use crate::Request;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetStatus {}

impl Request for GetStatus {
    const NAME: &'static str = "status";
    type Reply = Status;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// `running` while it scans. A controller of a pair that does not is `joining`, `differs`, `faulty` or `alone`.
    pub state: String,
    /// `single`, or for a controller of a pair `active` or `standby`.
    pub role: String,
    pub project: String,
    pub simulated: bool,
    /// The latest scan's time, from the controller's start.
    pub time_ns: u64,
    /// Whether the scan thread was granted real-time scheduling.
    pub realtime: bool,
    /// Whether the process's memory is locked against paging.
    pub memory_locked: bool,
    pub tasks: Vec<TaskStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fieldbus: Option<crate::BusStatus>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub standby: Option<crate::StandbyStatus>,
    /// The blocks that have saturated or divided by zero.
    pub saturations: Vec<Saturation>,
    /// The channels that are forced.
    pub forces: Vec<crate::TagValue>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TaskStatus {
    pub name: String,
    pub period_ns: u64,
    pub scans: u64,
    pub overruns: u64,
    /// From waking to being ready to sleep.
    pub exec_ns: Spread,
    /// How late the scan woke.
    pub late_ns: Spread,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Spread {
    pub p50: u64,
    pub p99: u64,
    pub max: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Saturation {
    pub block: String,
    pub count: u64,
}
