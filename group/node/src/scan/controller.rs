//! One tick of a project: inputs, the due tasks, outputs, then the plant.

use tautline_fbd::block::{BlockId, Refusal};
use tautline_fbd::design::Side;
use tautline_fbd::engine::{Change, Handover};
use tautline_fbd::plain::Plain;
use tautline_fbd::{Design, Engine};

use super::alarms::Alarms;
use super::cards::Cards;
use super::fieldbus::Link;
use super::journal::Journal;
use super::link_image::LinkImage;
use super::sampling::Recorder;
use crate::base::RunError;
use crate::config::Start;
use crate::project::Project;

/// A project that is ready to scan. It keeps no time of its own, so that simulation and real time are the same to it.
pub struct Controller {
    pub engine: Engine,
    pub(crate) cards: Cards,
    pub(crate) links: LinkImage,
    /// While it is being recorded.
    pub(crate) journal: Option<Box<Journal>>,
    pub(crate) bus: Option<Box<Link>>,
    pub alarms: Alarms,
    pub(crate) recorder: Option<Recorder>,
    tick: u64,
    /// The start program's task, until it has run.
    pub(crate) start: Option<usize>,
}

impl Controller {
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
            bus: project.fieldbus.as_ref().map(|bus| Box::new(Link::new(project, bus))),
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
            bus.receive(&mut self.engine, now);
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
        self.alarms.scan(&mut self.engine, now);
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
        self.journal.iter_mut().for_each(|journal| journal.note_settings(changes, self.engine.values()));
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
        self.journal.iter_mut().for_each(|journal| journal.end_segment());
        self.recorder.iter_mut().for_each(|recorder| recorder.resume(now));
    }

    /// Carries on from `old` with the tick at `now`.
    pub fn take_over(&mut self, old: &mut Self, handover: &mut Handover, now: u64) {
        self.engine.take_over(&mut old.engine, handover, now);
        self.cards.take_over(&mut old.cards);
        std::mem::swap(&mut self.links.exchange, &mut old.links.exchange);
        self.bus.iter_mut().zip(&mut old.bus).for_each(|(bus, old)| bus.take_over(old));
        self.alarms.take_over(&old.alarms, &mut self.engine, now);
        self.recorder.iter_mut().for_each(|recorder| recorder.resume(now));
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
