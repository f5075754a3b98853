//! Hot standby: who is in control, as a part of the status, and the two things that an operator can do about it.

use serde::{Deserialize, Serialize};

use crate::{Decimal, Done, Request};

/// Gives control to the standby, between two scans. It is refused unless the standby is in step.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SwitchOver {}

impl Request for SwitchOver {
    const NAME: &'static str = "switch_over";
    type Reply = Done;
}

/// Lets faulty controllers join again, and ends manual operation: held outputs ramp to safe, then a controller takes over.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ResetStandby {}

impl Request for ResetStandby {
    const NAME: &'static str = "reset_standby";
    type Reply = Done;
}

/// The pair of controllers, as the I/O node sees it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StandbyStatus {
    /// The node that answers.
    pub node: String,
    pub io_node: String,
    pub control: Control,
    /// Rises each time that a controller is given control.
    pub epoch: u64,
    /// Both of them. While `control` is `unknown`, as they last were.
    pub controllers: Vec<ControllerStatus>,
    /// Whether the controllers have disagreed with no way to tell which was right. A reset clears it.
    pub undecided: bool,
    /// How often control has passed from one controller to the other.
    pub switch_overs: u64,
    /// For how many scans the outputs were held in the last of those.
    pub gap_scans: u64,
    /// Messages that the node that answers has ignored, as forged, damaged or replayed.
    pub ignored: u64,
    /// On the I/O node, while `control` is `manual`: the outputs that are held. `set` changes them.
    pub held: Vec<HeldOutput>,
}

/// What the I/O node does with the outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Control {
    /// It obeys the active controller.
    Automatic,
    /// It has no controller that it can trust, and is ramping to safe.
    Stopping,
    /// It has none, and holds some outputs for the operator.
    Manual,
    /// All are safe, and it waits for a controller.
    Safe,
    /// The I/O node is silent.
    #[default]
    #[serde(other)]
    Unknown,
}

impl Control {
    pub fn describe(self) -> &'static str {
        match self {
            Self::Automatic => "obeys the active controller",
            Self::Stopping => "has no controller, and is ramping to safe",
            Self::Manual => "has no controller, and holds outputs for manual operation",
            Self::Safe => "has its outputs safe, and waits for a controller",
            Self::Unknown => "is silent",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ControllerStatus {
    pub name: String,
    pub standing: Standing,
    /// What is wrong with it, in words, while it is `faulty`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
    /// Scans that it should have answered in time, and did not.
    pub missed_scans: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    Active,
    /// In step, and able to take over.
    Standby,
    /// It answers, but cannot take over yet.
    Joining,
    /// It runs another program or release than the I/O node.
    Differs,
    /// It stays out until a reset, or until it is restarted.
    Faulty,
    #[default]
    #[serde(other)]
    Silent,
}

impl Standing {
    pub fn word(self) -> &'static str {
        match self {
            Self::Active => "active",
            Self::Standby => "standby",
            Self::Joining => "joining",
            Self::Differs => "differs",
            Self::Faulty => "faulty",
            Self::Silent => "silent",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeldOutput {
    pub tag: String,
    pub value: Decimal,
    pub safe: Decimal,
}
