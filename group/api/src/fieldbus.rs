//! The field bus, as a part of the status.

use serde::{Deserialize, Serialize};

/// The state of the field bus, as one node sees it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct BusStatus {
    /// The name of the node that gave this status.
    pub node: String,
    /// The bus's speed, in bit/s.
    pub rate: u32,
    /// The period at which the master exchanges values with all its slaves.
    pub cycle_ns: u64,
    /// How much of a cycle is needed at worst.
    pub needed_ns: u64,
    /// The nodes that this one talks to: the master lists its slaves, and a slave lists the master.
    pub nodes: Vec<NodeStatus>,
}

/// Another node's state, and the errors counted in talking to it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct NodeStatus {
    /// The name that the project gives the node.
    pub name: String,
    /// Its address on the bus. The master's is 1.
    pub address: u8,
    /// Whether values are being exchanged with it.
    pub state: NodeState,
    /// The reason why it does not run the master's program yet, or `None` if it does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub note: Option<String>,
    /// How many of its frames arrived damaged.
    pub damaged: u64,
    /// How many of its replies did not arrive.
    pub missing: u64,
    /// How many cycles ended without its values, after all retries.
    pub missed_cycles: u64,
    /// How often it has turned silent.
    pub dropouts: u64,
}

/// Whether a node of the field bus takes part in the exchange of values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum NodeState {
    /// It answers, and its values are live.
    Online,
    /// It answers, but does not exchange values yet.
    Joining,
    /// It answers, but its program exchanges other tags.
    Differs,
    /// It does not answer. A state that only a later release knows is also read as this one.
    #[default]
    #[serde(other)]
    Silent,
}

impl NodeState {
    /// The state as one lower-case word, the same as in the JSON.
    pub fn word(self) -> &'static str {
        match self {
            Self::Online => "online",
            Self::Joining => "joining",
            Self::Differs => "differs",
            Self::Silent => "silent",
        }
    }
}
