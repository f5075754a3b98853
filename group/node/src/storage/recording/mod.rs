//! Recording a run, and replaying it to the bit.
//!
//! The engine is deterministic, so a recording holds only what came from outside: settings, the wires that no block
//! drives, and which ticks ran. It is a row of segments, each of which starts with the project's files and a
//! [`Checkpoint`], and so can be replayed alone. A digest of all outputs after each waking proves the replay.

mod checkpoint;
mod file;
mod replay;
mod writer;

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use self::checkpoint::Checkpoint;
use self::file::{Frame, Reader, Writer, older_half};
pub use self::replay::{ReplayError, Replayed, replay, replayed_projects};
pub(crate) use self::writer::Recording;
use crate::base::{Design, ParamId, Real};
use crate::project::param_of;
use crate::scan::ExternalWire;

/// How a segment starts.
#[derive(Serialize, Deserialize)]
struct Heading {
    /// Unix time, in seconds.
    started: u64,
    /// The manifest or the lone program, among `files`.
    root: String,
    files: HashMap<String, String>,
    simulated: bool,
    /// The shortest period, in nanoseconds.
    tick: u64,
    /// The start program's task, if it was still to run.
    start: Option<String>,
    /// What [`ScanEvent::Input`] refers to by place.
    inputs: Vec<ExternalWire>,
    checkpoint: Checkpoint,
}

/// A parameter's value, exactly.
#[derive(Clone, Serialize, Deserialize)]
struct Setting {
    tag: String,
    mantissa: i64,
    exponent: i32,
}

impl Setting {
    fn new(tag: String, value: Real) -> Self {
        let (mantissa, exponent) = value.to_parts();
        Self { tag, mantissa, exponent }
    }

    fn find_all(settings: &[Self], design: &Design) -> Vec<(ParamId, Real)> {
        let find = |set: &Self| Some((param_of(design, &set.tag)?, Real::new(set.mantissa.into(), set.exponent)));
        settings.iter().filter_map(find).collect()
    }
}
