//! Runs a recording again. The programs that it holds are proved against its digests. A project that is not among them
//! runs beside them, on the same inputs, until one of its outputs differs.

use std::io;
use std::path::{Path, PathBuf};

use tautline_fbd::block::{Period, Wire};
use tautline_fbd::design::Side;
use tautline_fbd::engine::{Handover, Values};
use tautline_fbd::{Design, Engine, Signal};

use super::file::{Frame, Reader, older_half};
use super::{Heading, Setting};
use crate::base::seconds;
use crate::config::LoadError;
use crate::project::{Loader, Project};
use crate::scan::{ScanEvent, block_outputs, output_digest};

#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{} holds no whole scan", .0.display())]
    Empty(PathBuf),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error("at {} s the recorded programs gave other outputs than they do now: was it recorded by another release?", seconds(*.0))]
    Unfaithful(u64),
    #[error("the first scan that differs is at {} s: {tag} was {recorded}, and would be {replayed}", seconds(*.now))]
    Differs { now: u64, tag: String, recorded: Signal, replayed: Signal },
    #[error("its shortest period differs from the recording's, so their scans cannot be compared")]
    OtherPeriod,
    /// From the caller's own work on a tick.
    #[error(transparent)]
    Watching(#[from] io::Error),
}

#[derive(Debug, Default)]
pub struct Replayed {
    pub ticks: u64,
    /// Whether the project is another than was recorded.
    pub is_changed: bool,
    /// The bytes at the end that are not a whole frame, as after a crash.
    pub spare_bytes: u64,
}

/// One of the two engines.
struct ReplayEngine {
    project: Project,
    engine: Engine,
    inputs: Vec<Option<Wire>>,
    start: Option<usize>,
}

impl ReplayEngine {
    fn new(project: Project, heading: &Heading) -> Result<Self, LoadError> {
        let design = &project.design;
        let inputs = heading.inputs.iter().map(|input| input.find(design)).collect();
        let start = design
            .tasks()
            .iter()
            .position(|task| task.side == Side::Start && Some(&task.name) == heading.start.as_ref());
        let mut engine = Engine::new(design)?;
        engine.keep_node(design, 0);
        Ok(Self { engine, project, inputs, start })
    }

    fn tick(&mut self, now: u64, events: &[ScanEvent]) {
        let write = |side: &mut Self, is_late: bool| {
            for event in events {
                if let ScanEvent::Input { late, place, bits, .. } = *event
                    && let Some(Some(wire)) = side.inputs.get(place as usize).filter(|_| late == is_late)
                {
                    side.engine.write(*wire, Signal::from_bits(bits));
                }
            }
        };
        self.engine.read_direct_inputs();
        write(self, false);
        self.start.take().into_iter().for_each(|task| self.engine.run_task(task, now));
        self.engine.run_side(Side::Controller, now);
        write(self, true);
        self.engine.run_side(Side::Plant, now);
    }
}

struct Segment {
    recorded: ReplayEngine,
    outputs: Vec<Wire>,
    /// The project to compare, and the wires that it has in common with the recorded one.
    changed: Option<(ReplayEngine, Handover)>,
    tick: u64,
    /// The inputs of the waking to come.
    inputs: Vec<ScanEvent>,
}

impl Segment {
    fn new(heading: &Heading, loader: &Loader, changed: Option<&Path>) -> Result<Self, ReplayError> {
        let loader = loader.for_recording(heading);
        let mut recorded = ReplayEngine::new(loader.load_edited(heading.root.as_ref(), &heading.files)?, heading)?;
        let design = &recorded.project.design;
        heading.checkpoint.restore(design, &mut recorded.engine);
        let mut changed =
            changed.map(|path| ReplayEngine::new(loader.load(path)?, heading)).transpose()?.map(|mut side| {
                let params = &recorded.engine.values().params;
                let handover = Handover::prepare(design, params, &side.project.design, &mut side.engine);
                (side, handover)
            });
        if let Some((side, handover)) = &mut changed {
            if side
                .project
                .design
                .tasks()
                .iter()
                .any(|task| task.node == 0 && !task.period.nanos().is_multiple_of(heading.tick))
            {
                return Err(ReplayError::OtherPeriod);
            }
            side.engine.take_over(&mut recorded.engine, handover, 0);
            heading.checkpoint.restore_outside(&side.project.design, &mut side.engine);
        }
        Ok(Self { outputs: block_outputs(design), recorded, changed, tick: heading.tick.max(1), inputs: Vec::new() })
    }

    fn sides(&mut self) -> impl Iterator<Item = &mut ReplayEngine> {
        [&mut self.recorded].into_iter().chain(self.changed.as_mut().map(|(side, _)| side))
    }

    fn set(&mut self, settings: &[Setting]) {
        for ReplayEngine { project, engine, .. } in self.sides() {
            project.design.restore(engine, &Setting::find_all(settings, &project.design));
        }
    }

    /// Gives the number of ticks that it ran.
    fn take(
        &mut self,
        event: ScanEvent,
        watch: &mut impl FnMut(&Design, &Values, u64) -> io::Result<()>,
    ) -> Result<u64, ReplayError> {
        let ScanEvent::Waking { first, last, digest: recorded } = event else {
            self.inputs.push(event);
            return Ok(0);
        };
        let inputs = std::mem::take(&mut self.inputs);
        let (mut rest, ticks) = (&*inputs, (last - first) / self.tick + 1);
        for count in 0..ticks {
            let now = first + count * self.tick;
            let own;
            (own, rest) = rest.split_at(
                rest.partition_point(|input| matches!(input, ScanEvent::Input { now: at, .. } if *at <= now)),
            );
            self.sides().for_each(|side| side.tick(now, own));
            let shown = self.changed.as_ref().map_or(&self.recorded, |(side, _)| side);
            watch(&shown.project.design, shown.engine.values(), now)?;
            self.compare(now)?;
        }
        if output_digest(&self.outputs, self.recorded.engine.values()) == recorded {
            Ok(ticks)
        } else {
            Err(ReplayError::Unfaithful(last))
        }
    }

    fn compare(&self, now: u64) -> Result<(), ReplayError> {
        let Some((side, handover)) = &self.changed else { return Ok(()) };
        let values = |&(was, is): &(Wire, Wire)| {
            (is, self.recorded.engine.values().signal(was), side.engine.values().signal(is))
        };
        match handover.wires().iter().map(values).find(|(_, recorded, replayed)| recorded != replayed) {
            Some((wire, recorded, replayed)) => {
                Err(ReplayError::Differs { now, tag: side.project.design.wire_name(wire), recorded, replayed })
            }
            None => Ok(()),
        }
    }
}

impl Loader {
    fn for_recording(&self, heading: &Heading) -> Self {
        Self { simulate: heading.simulated, period: Period::from_nanos(heading.tick), ..self.clone() }
    }
}

/// Replays `recording` for the project at `path`, showing each tick to `watch`.
pub fn replay(
    loader: &Loader,
    path: &Path,
    recording: &Path,
    mut watch: impl FnMut(&Design, &Values, u64) -> io::Result<()>,
) -> Result<Replayed, ReplayError> {
    let older = older_half(recording);
    let halves: Vec<&Path> = older.exists().then_some(&*older).into_iter().chain([recording]).collect();
    let open = |path: &Path| Reader::open(path).map_err(|cause| ReplayError::Unreadable { path: path.into(), cause });
    let mut replayed = Replayed { is_changed: true, ..Replayed::default() };
    for frame in halves.iter().map(|half| open(half)).collect::<Result<Vec<Reader>, _>>()?.into_iter().flatten() {
        if let (Frame::Heading(heading), true) = (frame, replayed.is_changed) {
            replayed.is_changed = loader.for_recording(&heading).load(path)?.texts() != heading.files;
        }
    }
    for half in halves {
        let (mut frames, mut segment) = (open(half)?, None);
        for frame in &mut frames {
            match (frame, &mut segment) {
                (Frame::Heading(heading), _) => {
                    segment = Some(Segment::new(&heading, loader, replayed.is_changed.then_some(path))?)
                }
                (Frame::Settings(settings), Some(segment)) => segment.set(&settings),
                (Frame::Events(events), Some(segment)) => {
                    replayed.ticks +=
                        events.into_iter().map(|event| segment.take(event, &mut watch)).sum::<Result<u64, _>>()?;
                }
                (_, None) => {}
            }
        }
        replayed.spare_bytes += frames.spare_bytes();
    }
    if replayed.ticks == 0 { Err(ReplayError::Empty(recording.into())) } else { Ok(replayed) }
}
