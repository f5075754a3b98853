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

/// Lets faulty controllers join again, and ends manual operation. The held outputs ramp to their safe values, and then
/// a controller takes over.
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
    /// The name of the node that gave this status.
    pub node: String,
    /// The name of the node that has the I/O, and that chooses which controller is in control.
    pub io_node: String,
    /// What the I/O node is doing with the outputs.
    pub control: Control,
    /// A number that rises each time that a controller is given control.
    pub epoch: u64,
    /// The two controllers. While `control` is `unknown`, this is their last known state.
    pub controllers: Vec<ControllerStatus>,
    /// Whether the controllers have disagreed with no way to tell which was right. A reset clears it.
    pub undecided: bool,
    /// How often control has passed from one controller to the other.
    pub switch_overs: u64,
    /// For how many scans the outputs were held during the last switch-over.
    pub gap_scans: u64,
    /// How many messages this node has ignored because they were forged, damaged or replayed.
    pub ignored: u64,
    /// The outputs that are held for the operator, which `set` changes. Only the I/O node lists them, and only while
    /// `control` is `manual`.
    pub held: Vec<HeldOutput>,
}

/// What the I/O node does with the outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Control {
    /// It applies the outputs of the active controller.
    Automatic,
    /// It has no controller that it can trust, and is ramping to safe.
    Stopping,
    /// It has no controller that it can trust, and holds some outputs for the operator.
    Manual,
    /// All outputs are at their safe values, and it waits for a controller.
    Safe,
    /// The I/O node is silent.
    #[default]
    #[serde(other)]
    Unknown,
}

impl Control {
    /// Words that complete a sentence which starts with "The I/O node".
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

/// The state of one controller of a pair.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ControllerStatus {
    /// The name that the project gives the node.
    pub name: String,
    /// Whether it is in control, or able to take control.
    pub standing: Standing,
    /// What is wrong with it, in words, while it is `faulty`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
    /// How many scans it failed to answer in time.
    pub missed_scans: u64,
}

/// The part that a controller of a pair has at present.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Standing {
    /// It is in control: the I/O node applies its outputs.
    Active,
    /// It is in step with the active controller, and able to take over.
    Standby,
    /// It answers, but cannot take over yet.
    Joining,
    /// It runs another program or release than the I/O node.
    Differs,
    /// It stays out until a reset, or until it is restarted.
    Faulty,
    /// It does not answer. A standing that only a later release knows is also read as this one.
    #[default]
    #[serde(other)]
    Silent,
}

impl Standing {
    /// The standing as one lower-case word, the same as in the JSON.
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

/// An output that the I/O node holds for manual operation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HeldOutput {
    /// The name by which [`crate::Set`] changes the output.
    pub tag: String,
    /// The value at which it is held now, in engineering units.
    pub value: Decimal,
    /// The value to which it ramps when manual operation ends.
    pub safe: Decimal,
}
