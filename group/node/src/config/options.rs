//! What a run is told besides its project.

use std::path::PathBuf;

#[derive(Clone, Debug)]
pub struct RunOptions {
    pub socket: PathBuf,
    /// Without a state folder, nothing outlasts the run.
    pub state: Option<PathBuf>,
    /// Whether to ignore the retained values.
    pub cold: bool,
    /// Where to record the run, and the most bytes that may take.
    pub record: Option<(PathBuf, u64)>,
    /// Where to serve Modbus, to find an MQTT broker, and to serve metrics. Each is off unless given.
    pub modbus: Option<String>,
    pub mqtt: Option<String>,
    pub metrics: Option<String>,
    /// Where the nodes of a simulated field bus meet.
    pub wire: Option<PathBuf>,
}
