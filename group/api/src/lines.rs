//! The other lines of the plant, as the controller learns of them from its MQTT broker.

use serde::{Deserialize, Serialize};

use crate::{Request, TagValue};

/// Asks for all lines on the broker. The controller listens to them only from the first such request on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Lines {}

impl Request for Lines {
    const NAME: &'static str = "lines";
    type Reply = LineList;
}

/// The reply to [`Lines`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct LineList {
    /// The broker's address, or empty where the controller has none.
    pub broker: String,
    /// Whether the controller is connected to the broker. If it is not, `lines` may be out of date.
    pub connected: bool,
    /// One entry for each project that publishes on the broker.
    pub lines: Vec<Line>,
}

/// What one controller has last published on the broker.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    /// The name of the project that it runs.
    pub project: String,
    /// Whether the broker says that it is connected. If it is not, its alarms and values are old.
    pub online: bool,
    /// The names of its active alarms.
    pub alarms: Vec<String>,
    /// Its tags whose latest value was good.
    pub values: Vec<TagValue>,
}
