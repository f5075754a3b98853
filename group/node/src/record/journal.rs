//! The scan's side of a recording: one segment's worth of entries, through a wait-free queue.

use std::sync::Arc;

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_fbd::block::Wire;
use tautline_fbd::engine::{Change, Values};
use tautline_fbd::{Engine, Signal};

use super::checkpoint::EngineCopy;
use super::{Event, Outside, digest, outputs};
use crate::Project;

/// Enough for a disk that stalls for seconds, with dozens of noisy inputs at 1 ms.
const ENTRIES: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(super) enum Entry {
    Event(Event),
    /// A parameter's new value. Those before one waking were set together.
    Set(Change),
}

/// The state as a segment begins, and the start program's task if that has still to run.
pub(super) type Opening = (Box<EngineCopy>, Option<usize>);

pub(crate) struct Journal {
    /// Until it is filled and sent.
    room: Option<Box<EngineCopy>>,
    opening: Producer<Opening>,
    entries: Producer<Entry>,
    /// Once an entry has found no room, what follows could not be replayed, and is not sent.
    overflowed: bool,
    /// Each with its value when last noted.
    inputs: Box<[(Wire, Signal)]>,
    outputs: Box<[Wire]>,
}

/// The writer's side.
pub(super) struct Feed {
    pub project: Arc<Project>,
    pub inputs: Vec<Outside>,
    pub opening: Consumer<Opening>,
    pub entries: Consumer<Entry>,
}

impl Journal {
    pub(super) fn new(project: Arc<Project>, values: Values) -> (Self, Feed) {
        let (opening, entries, design) = (RingBuffer::new(1), RingBuffer::new(ENTRIES), &project.design);
        let (inputs, wires): (Vec<Outside>, Vec<Wire>) = Outside::all(&project).into_iter().unzip();
        let journal = Self {
            room: Some(Box::new(EngineCopy::new(design, values))),
            opening: opening.0,
            entries: entries.0,
            overflowed: false,
            inputs: wires.into_iter().map(|wire| (wire, Signal::ZERO)).collect(),
            outputs: outputs(design).into(),
        };
        (journal, Feed { project, inputs, opening: opening.1, entries: entries.1 })
    }

    fn push(&mut self, entry: Entry) {
        self.overflowed = self.overflowed || self.entries.push(entry).is_err();
    }

    /// Takes the checkpoint, unless that has been done.
    pub fn open(&mut self, engine: &mut Engine, start: Option<usize>) {
        if let Some(mut copy) = self.room.take() {
            copy.take(engine);
            self.inputs.iter_mut().for_each(|(wire, last)| *last = engine.values().signal(*wire));
            // This is the only thing that ever goes into that queue, so there is room.
            let _ = self.opening.push((copy, start));
        }
    }

    /// Ends the segment here, if it has begun.
    pub fn break_off(&mut self) {
        self.overflowed |= self.room.is_none();
    }

    /// Notes the parameters that `changes` has just changed.
    pub fn note_settings(&mut self, changes: &[Change], values: &Values) {
        for &Change { param, .. } in changes.iter().take(if self.room.is_none() { usize::MAX } else { 0 }) {
            self.push(Entry::Set(Change { param, value: values.params.get(param.index()).copied().flatten() }));
        }
    }

    pub fn note_inputs(&mut self, values: &Values, now: u64, late: bool) {
        for (place, (wire, last)) in (0..).zip(&mut self.inputs) {
            let value = values.signal(*wire);
            if std::mem::replace(last, value) != value {
                let entry = Entry::Event(Event::Input { now, late, place, bits: value.to_bits() });
                self.overflowed = self.overflowed || self.entries.push(entry).is_err();
            }
        }
    }

    pub fn note_waking(&mut self, values: &Values, first: u64, last: u64) {
        self.push(Entry::Event(Event::Waking { first, last, digest: digest(&self.outputs, values) }));
    }
}
