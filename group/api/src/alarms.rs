//! Alarms, which the controller evaluates with or without a console. Times are Unix milliseconds.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Decimal, Done, Request};

/// How urgent an alarm is. A higher priority compares as greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Priority {
    /// The least urgent. The console's banner shows it after the others.
    Low,
    /// The priority of an alarm that does not give one.
    #[default]
    Medium,
    /// The most urgent. The console shows it in red.
    High,
}

impl fmt::Display for Priority {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Low => "low",
            Self::Medium => "medium",
            Self::High => "high",
        })
    }
}

/// Asks for every alarm, including those that are not raised, since a console draws their limits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Alarms {}

impl Request for Alarms {
    const NAME: &'static str = "alarms";
    type Reply = AlarmList;
}

/// The reply to [`Alarms`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AlarmList {
    /// The project's alarms and the controller's own, whatever their state.
    pub alarms: Vec<Alarm>,
}

/// An alarm's definition and its present state.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Alarm {
    /// The name by which [`Acknowledge`] and [`Shelve`] refer to it.
    pub name: String,
    /// The tag that it watches. This is empty for the controller's own alarms.
    pub tag: String,
    /// What the operator is told. If this is empty, a console shows the name.
    pub message: String,
    /// How urgent it is, which decides its place and colour on the console's banner.
    pub priority: Priority,
    /// The alarm is raised when the tag is below this value, in the tag's unit. `None` means no low limit.
    pub low: Option<Decimal>,
    /// The alarm is raised when the tag is above this value, in the tag's unit. `None` means no high limit.
    pub high: Option<Decimal>,
    /// Whether its condition holds now.
    pub active: bool,
    /// Whether it was raised and nobody has acknowledged it since, even if it is no longer active.
    pub unacknowledged: bool,
    /// Whether it is the likely cause of a group of alarms that came together: the first of the highest priority.
    pub first_out: bool,
    /// When it was last raised, or `None` if it has not been.
    pub raised_ms: Option<u64>,
    /// When its shelving ends, or `None` if it is not shelved.
    pub shelved_until_ms: Option<u64>,
}

/// Records that an operator has seen these alarms. It needs the operator role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Acknowledge {
    /// The alarms' names. Each must be named, so that nobody acknowledges an alarm that they have not seen.
    pub alarms: Vec<String>,
}

impl Request for Acknowledge {
    const NAME: &'static str = "acknowledge";
    type Reply = Done;
}

/// Keeps an alarm off the banner for a time. It needs the operator role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shelve {
    /// The alarm's [`name`](Alarm::name).
    pub alarm: String,
    /// How long it stays shelved, up to 24 hours. 0 ends the shelving now.
    pub seconds: u64,
}

impl Request for Shelve {
    const NAME: &'static str = "shelve";
    type Reply = Done;
}

/// Sets a tag's alarm limits, both in the running controller and in the project. It needs the engineer role.
///
/// It changes the first of the tag's alarms that has limits. If there is none, it makes one. If both limits are `None`,
/// it removes the alarm.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetLimits {
    /// The full name of the tag that the alarm watches.
    pub tag: String,
    /// The new low limit in the tag's unit, or `None` for no low limit.
    pub low: Option<Decimal>,
    /// The new high limit in the tag's unit, or `None` for no high limit.
    pub high: Option<Decimal>,
}

impl Request for SetLimits {
    const NAME: &'static str = "set_limits";
    type Reply = Done;
}
