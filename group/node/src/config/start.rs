//! How a controller is started: cold or warm, and with which options.

use std::path::PathBuf;

use crate::base::{Design, Side};

/// How a controller comes up, which decides the start program that it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// It starts with the values of the files.
    Cold,
    /// Where an earlier run left off.
    Warm,
}

impl Start {
    pub(crate) fn task_name(self) -> &'static str {
        match self {
            Self::Cold => "cold_start",
            Self::Warm => "warm_start",
        }
    }

    /// The task of its start program, if the project has one.
    pub(crate) fn task(self, design: &Design) -> Option<usize> {
        design.tasks().iter().position(|task| task.side == Side::Start && task.name == self.task_name())
    }
}

/// What [`run`](crate::run()) is told besides its project.
#[derive(Clone, Debug)]
pub struct RunOptions {
    /// Where to listen for clients.
    pub socket: PathBuf,
    /// The state folder. Without one, nothing outlasts the run.
    pub state: Option<PathBuf>,
    /// Whether to ignore the retained values.
    pub cold: bool,
    /// Where to record the run, and the most bytes that may take.
    pub record: Option<(PathBuf, u64)>,
    /// Where to serve Modbus. Like the other links, it is off unless given.
    pub modbus: Option<String>,
    /// The address of an MQTT broker to connect to.
    pub mqtt: Option<String>,
    /// Where to serve metrics for Prometheus.
    pub metrics: Option<String>,
    /// Where the nodes of a simulated field bus meet.
    pub wire: Option<PathBuf>,
}
