//! One tick of a project: inputs, the due tasks, outputs, then the plant.

use tautline_fbd::block::Refusal;

use super::{Alarms, BusLink, Cards, Journal, LinkImage, Recorder};
use crate::base::{BlockId, Change, Design, Engine, Handover, Plain, RunError, Side, Signal, Values, Wire};
use crate::config::Start;
use crate::project::Project;

/// A project that is ready to scan. It keeps no time of its own, so that simulation and real time are the same to it.
pub struct Controller {
    /// The blocks and their values.
    pub engine: Engine,
    pub(crate) cards: Cards,
    pub(crate) links: LinkImage,
    /// It is set while the run is being recorded.
    pub(crate) journal: Option<Box<Journal>>,
    pub(crate) bus: Option<Box<BusLink>>,
    /// The project's alarms and their states.
    pub alarms: Alarms,
    pub(crate) recorder: Option<Recorder>,
    tick: u64,
    /// The start program's task, until it has run.
    pub(crate) start: Option<usize>,
}

impl Controller {
    /// Builds the controller of the node that the project is to run as. Real cards are not opened.
    pub fn new(project: &Project, start: Start) -> Result<Self, RunError> {
        let design = &project.design;
        let mut engine = Engine::new(design)?;
        settle_field(design, &mut engine)?;
        let cards = Cards::new(project);
        cards.preset_outputs(project, &mut engine);
        engine.keep_node(design, project.node);
        Ok(Self {
            engine,
            cards,
            journal: None,
            links: LinkImage::new(project),
            bus: project.fieldbus.as_ref().map(|bus| Box::new(BusLink::new(project, bus))),
            tick: project.tick_of(project.node),
            alarms: Alarms::new(project),
            recorder: None,
            start: start.task(design),
        })
    }

    /// The shortest period, in nanoseconds. All others are multiples of it.
    pub fn tick_nanos(&self) -> u64 {
        self.tick
    }

    /// The tick at `now`, a multiple of [`tick_nanos`](Self::tick_nanos). Ticks may be left out, as after an overrun.
    // Out of line, it is built for speed whoever calls it, and `benches/count.c` can find it.
    #[inline(never)]
    pub fn tick(&mut self, now: u64) {
        if let Some(journal) = &mut self.journal {
            journal.open(&mut self.engine, self.start);
        }
        self.engine.read_direct_inputs();
        let scans_cards = self.cards.is_due(now);
        if scans_cards {
            self.cards.read(&mut self.engine, now);
        }
        self.links.read(&mut self.engine, now);
        if let Some(bus) = &mut self.bus {
            bus.exchange.receive(&mut self.engine, now);
        }
        self.engine.guard_drives();
        self.note_inputs(now, false);
        if let Some(task) = self.start.take() {
            self.engine.run_task(task, now);
        }
        self.engine.run_side(Side::Controller, now);
        if scans_cards {
            self.cards.write(&mut self.engine);
        }
        self.links.write(&self.engine, now);
        if let Some(bus) = &mut self.bus {
            bus.send(&mut self.engine, now);
        }
        self.alarms.scan(&mut self.engine, self.bus.as_deref(), now);
        self.note_inputs(now, true);
        self.engine.run_side(Side::Plant, now);
        if let Some(recorder) = &mut self.recorder {
            recorder.scan(self.engine.values(), now);
        }
    }

    #[inline]
    fn note_inputs(&mut self, now: u64, late: bool) {
        if let Some(journal) = &mut self.journal {
            journal.note_inputs(self.engine.values(), now, late);
        }
    }

    /// Makes all the changes or none, before the next tick.
    pub(crate) fn set(&mut self, changes: &mut [Change]) -> Result<(), (BlockId, Refusal)> {
        self.engine.apply(changes)?;
        if let Some(journal) = &mut self.journal {
            journal.note_settings(changes, self.engine.values());
        }
        Ok(())
    }

    /// Tells the recording that the ticks from `first` to `last` have run.
    #[inline]
    pub(crate) fn note_waking(&mut self, first: u64, last: u64) {
        if let Some(journal) = &mut self.journal {
            journal.note_waking(self.engine.values(), first, last);
        }
    }

    /// Shows what it keeps from one tick to the next besides its engine, to read or to replace.
    pub(crate) fn visit_own_state(&mut self, word: &mut dyn FnMut(&mut u64)) {
        self.start.visit(word);
        self.alarms.visit(word);
    }

    /// Its state has been replaced, so the tick at `now` or after does not follow from the last.
    pub(crate) fn end_segment(&mut self, now: u64) {
        if let Some(journal) = &mut self.journal {
            journal.end_segment();
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.resume(now);
        }
    }

    /// Carries on from `old` with the tick at `now`.
    pub fn take_over(&mut self, old: &mut Self, handover: &mut Handover, now: u64) {
        self.engine.take_over(&mut old.engine, handover, now);
        self.cards.take_over(&mut old.cards);
        std::mem::swap(&mut self.links.exchange, &mut old.links.exchange);
        if let (Some(bus), Some(old)) = (&mut self.bus, &mut old.bus) {
            bus.take_over(old);
        }
        self.alarms.take_over(&old.alarms, &mut self.engine, now);
        if let Some(recorder) = &mut self.recorder {
            recorder.resume(now);
        }
        self.start = None;
    }
}

/// The machine is there before the controller starts, so the first scan must not find a closed contact open. The field
/// side of each input starts as a trial scan of the plant leaves it.
fn settle_field(design: &Design, engine: &mut Engine) -> Result<(), RunError> {
    if design.tasks().iter().any(|task| task.side == Side::Plant) {
        let mut trial = Engine::new(design)?;
        trial.run_side(Side::Plant, 0);
        for channel in design.channels().iter().filter(|channel| !channel.usage.output) {
            engine.write(channel.field, trial.values().signal(channel.field));
        }
    }
    Ok(())
}

/// Writes a value to each of these wires.
#[inline]
pub(crate) fn write_wires(values: impl IntoIterator<Item = (Wire, Signal)>, engine: &mut Engine) {
    for (wire, value) in values {
        engine.write(wire, value);
    }
}

/// Gives these wires the values that they have in another engine of the same design.
pub(crate) fn copy_wires(wires: &[Wire], from: &Values, engine: &mut Engine) {
    write_wires(wires.iter().map(|wire| (*wire, from.signal(*wire))), engine);
}
