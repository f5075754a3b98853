//! The scan's side of a recording: one segment's worth of entries, through a wait-free queue.

use std::collections::HashSet;
use std::sync::Arc;

use rtrb::{Consumer, Producer, RingBuffer};
use serde::{Deserialize, Serialize};

use crate::base::{BlockId, Change, Channel, Design, Engine, Signal, StateCopy, Values, Wire};
use crate::project::{IO_NODE, Project};

/// Enough for a disk that stalls for seconds, with dozens of noisy inputs at 1 ms.
const ENTRIES: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(crate) enum JournalEntry {
    Event(ScanEvent),
    /// A parameter's new value. Those before one waking were set together.
    Set(Change),
}

/// The state as a segment begins, and the start program's task if that has still to run.
pub(crate) type Opening = (Box<EngineCopy>, Option<usize>);

pub(crate) struct Journal {
    /// The room for the checkpoint, until that has been taken and sent.
    room: Option<Box<EngineCopy>>,
    opening: Producer<Opening>,
    entries: Producer<JournalEntry>,
    /// Once an entry has found no room, what follows could not be replayed, and is not sent.
    overflowed: bool,
    /// Each external wire, with its value when it was last noted.
    inputs: Box<[(Wire, Signal)]>,
    outputs: Box<[Wire]>,
}

/// The writer's side.
pub(crate) struct JournalReader {
    pub project: Arc<Project>,
    pub inputs: Vec<ExternalWire>,
    pub opening: Consumer<Opening>,
    pub entries: Consumer<JournalEntry>,
}

impl Journal {
    pub(crate) fn new(project: Arc<Project>, values: Values) -> (Self, JournalReader) {
        let (opening, entries, design) = (RingBuffer::new(1), RingBuffer::new(ENTRIES), &project.design);
        let (inputs, wires): (Vec<ExternalWire>, Vec<Wire>) = ExternalWire::all(&project).into_iter().unzip();
        let journal = Self {
            room: Some(Box::new(EngineCopy::new(design, values))),
            opening: opening.0,
            entries: entries.0,
            overflowed: false,
            inputs: wires.into_iter().map(|wire| (wire, Signal::ZERO)).collect(),
            outputs: block_outputs(design).into(),
        };
        (journal, JournalReader { project, inputs, opening: opening.1, entries: entries.1 })
    }

    fn push(&mut self, entry: JournalEntry) {
        self.overflowed = self.overflowed || self.entries.push(entry).is_err();
    }

    /// Takes the checkpoint, unless that has been done.
    pub fn open(&mut self, engine: &mut Engine, start: Option<usize>) {
        if let Some(mut copy) = self.room.take() {
            copy.take(engine);
            for (wire, last) in &mut self.inputs {
                *last = engine.values().signal(*wire);
            }
            // This is the only thing that ever goes into that queue, so there is room.
            let _ = self.opening.push((copy, start));
        }
    }

    /// Ends the segment here, if it has begun.
    pub fn end_segment(&mut self) {
        self.overflowed |= self.room.is_none();
    }

    /// Notes the parameters that `changes` has just changed.
    pub fn note_settings(&mut self, changes: &[Change], values: &Values) {
        if self.room.is_some() {
            return;
        }
        for &Change { param, .. } in changes {
            self.push(JournalEntry::Set(Change { param, value: values.params.get(param.index()).copied().flatten() }));
        }
    }

    pub fn note_inputs(&mut self, values: &Values, now: u64, late: bool) {
        for (place, (wire, last)) in (0..).zip(&mut self.inputs) {
            let value = values.signal(*wire);
            if std::mem::replace(last, value) != value {
                let entry = JournalEntry::Event(ScanEvent::Input { now, late, place, bits: value.to_bits() });
                self.overflowed = self.overflowed || self.entries.push(entry).is_err();
            }
        }
    }

    pub fn note_waking(&mut self, values: &Values, first: u64, last: u64) {
        self.push(JournalEntry::Event(ScanEvent::Waking { first, last, digest: output_digest(&self.outputs, values) }));
    }
}

/// A wire that something other than a block writes, by name.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum ExternalWire {
    /// A wire of a channel. `side` is a place in [`sides`].
    Channel { name: String, output: bool, side: usize },
    /// A tag that the node writes, such as an alarm's.
    Tag(String),
    /// A signal that another node drives.
    Crossing(String),
}

fn sides(channel: &Channel) -> [Wire; 3] {
    [channel.image, channel.field, channel.ok]
}

impl ExternalWire {
    pub fn all(project: &Project) -> Vec<(Self, Wire)> {
        let design = &project.design;
        let driven: HashSet<Wire> = block_outputs(design).into_iter().collect();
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

    pub fn find(&self, design: &Design) -> Option<Wire> {
        match self {
            Self::Channel { name, output, side } => sides(design.channel(name, *output)?).get(*side).copied(),
            Self::Tag(name) => design.status_wire(name),
            Self::Crossing(name) => {
                design.find(name).ok()?.wire().or_else(|| design.outputs(design.find_block(name)?).first().copied())
            }
        }
    }
}

/// What happened in a scan. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ScanEvent {
    /// A wire took a new value, before the tick's tasks or, if `late`, before its plant.
    Input { now: u64, late: bool, place: u32, bits: i64 },
    /// The ticks from `first` to `last` have run, and left outputs with this digest.
    Waking { first: u64, last: u64, digest: u64 },
}

/// Every block's outputs.
pub(crate) fn block_outputs(design: &Design) -> Vec<Wire> {
    design.blocks().flat_map(|block| design.outputs(block)).copied().collect()
}

/// Each step can be undone, so a difference in any one signal always shows.
pub(crate) fn output_digest(wires: &[Wire], values: &Values) -> u64 {
    let mix = |sum: u64, wire: &Wire| {
        (sum.rotate_left(23) ^ values.signal(*wire).to_bits() as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    wires.iter().fold(0, mix)
}

/// Room for a checkpoint, made off the scan thread so that it can be filled on it.
pub(crate) struct EngineCopy {
    pub values: Values,
    pub states: StateCopy,
    pub clocks: Vec<u64>,
}

impl EngineCopy {
    /// Makes the room. `values` may be those of any engine of this design.
    pub fn new(design: &Design, values: Values) -> Self {
        let blocks: Vec<BlockId> = design.blocks().collect();
        Self { values, states: StateCopy::new(design, &blocks), clocks: vec![0; design.clock_names().len()] }
    }

    pub fn take(&mut self, engine: &mut Engine) {
        self.values.refresh(engine.values());
        self.states.take(engine);
        let mut kept = self.clocks.iter_mut();
        engine.visit_clocks(&mut |clock| *kept.next().unwrap_or(&mut 0) = *clock);
    }
}
