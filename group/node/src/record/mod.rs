//! Recording a run, and replaying it to the bit.
//!
//! The engine is deterministic, so a recording holds only what came from outside: settings, the wires that no block
//! drives, and which ticks ran. It is a row of segments, each of which starts with the project's files and a
//! [`Checkpoint`], and so can be replayed alone. A digest of all outputs after each waking proves the replay.

mod checkpoint;
mod file;
mod journal;
mod replay;
mod tape;

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use tautline_fbd::block::Wire;
use tautline_fbd::design::{Channel, ParamId};
use tautline_fbd::engine::Values;
use tautline_fbd::{Design, Real};

use self::checkpoint::Checkpoint;
pub(crate) use self::journal::Journal;
pub use self::replay::{ReplayError, Replayed, replay};
pub(crate) use self::tape::Tape;
use crate::Project;
use crate::project::IO_NODE;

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
    /// What [`Event::Input`] refers to by place.
    inputs: Vec<Outside>,
    checkpoint: Checkpoint,
}

/// A wire that something other than a block writes, by name.
#[derive(Clone, Serialize, Deserialize)]
enum Outside {
    /// `side` is a place in [`sides`].
    Channel { name: String, output: bool, side: usize },
    /// A tag that the node writes, such as an alarm's.
    Tag(String),
    /// One that another node drives.
    Crossing(String),
}

fn sides(channel: &Channel) -> [Wire; 3] {
    [channel.image, channel.field, channel.ok]
}

impl Outside {
    fn all(project: &Project) -> Vec<(Self, Wire)> {
        let design = &project.design;
        let driven: HashSet<Wire> = outputs(design).into_iter().collect();
        let channels = design.channels().iter().flat_map(|channel| {
            // The engine itself copies the field side of a direct input.
            let first = usize::from(!channel.usage.output && !channel.on_card);
            (first..3).map(|side| Self::Channel { name: channel.name.clone(), output: channel.usage.output, side })
        });
        let all = channels.chain(design.status_names().map(|name| Self::Tag(name.into())));
        let own = all
            .filter_map(|outside| Some((outside.clone(), outside.find(design).filter(|wire| !driven.contains(wire))?)));
        // The controllers of a pair are the only ones among several nodes that record.
        let crossing = project.crossings.iter().filter(|crossing| crossing.from == IO_NODE);
        own.chain(crossing.map(|crossing| (Self::Crossing(crossing.name.clone()), crossing.wire))).collect()
    }

    fn find(&self, design: &Design) -> Option<Wire> {
        match self {
            Self::Channel { name, output, side } => sides(design.channel(name, *output)?).get(*side).copied(),
            Self::Tag(name) => design.status_wire(name),
            Self::Crossing(name) => {
                design.find(name).ok()?.wire().or_else(|| design.outputs(design.find_block(name)?).first().copied())
            }
        }
    }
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
        let find =
            |set: &Self| Some((design.find(&set.tag).ok()?.param()?, Real::new(set.mantissa.into(), set.exponent)));
        settings.iter().filter_map(find).collect()
    }
}

/// What happened in a scan. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Event {
    /// A wire took a new value, before the tick's tasks or, if `late`, before its plant.
    Input { now: u64, late: bool, place: u32, bits: i64 },
    /// The ticks from `first` to `last` have run, and left outputs with this digest.
    Waking { first: u64, last: u64, digest: u64 },
}

/// Every block's outputs.
fn outputs(design: &Design) -> Vec<Wire> {
    design.blocks().flat_map(|block| design.outputs(block)).copied().collect()
}

/// Each step can be undone, so a difference in any one signal always shows.
fn digest(wires: &[Wire], values: &Values) -> u64 {
    let mix = |sum: u64, wire: &Wire| {
        (sum.rotate_left(23) ^ values.signal(*wire).to_bits() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    wires.iter().fold(0, mix)
}
