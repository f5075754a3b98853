//! Runs a recording again. The programs that it holds are proved against its digests. A project that is not among them
//! runs beside them, on the same inputs, until one of its outputs differs.

use std::io;
use std::path::{Path, PathBuf};

use super::{Frame, Heading, Reader, Setting, older_half};
use crate::base::{Design, Engine, Handover, Period, Side, Signal, Task, Values, Wire, seconds};
use crate::config::LoadError;
use crate::project::{Loader, Project};
use crate::scan::{ScanEvent, block_outputs, output_digest};

/// Why a replay could not start, or where it stopped.
#[derive(Debug, thiserror::Error)]
pub enum ReplayError {
    /// The recording could not be read.
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable {
        /// Its file.
        path: PathBuf,
        /// What went wrong.
        cause: io::Error,
    },
    /// This recording holds no whole scan.
    #[error("{} holds no whole scan", .0.display())]
    Empty(PathBuf),
    /// The project, or one of those in the recording, does not load.
    #[error(transparent)]
    Load(#[from] LoadError),
    /// The recorded programs gave other outputs than their digest says, at this time in nanoseconds.
    #[error("at {} s the recorded programs gave other outputs than they do now: was it recorded by another release?", seconds(*.0))]
    Unfaithful(u64),
    /// The changed project gave another output than the recorded one.
    #[error("the first scan that differs is at {} s: {tag} was {recorded}, and would be {replayed}", seconds(*.now))]
    Differs {
        /// The time of the scan, in nanoseconds.
        now: u64,
        /// The output that differs.
        tag: String,
        /// Its value in the recorded project.
        recorded: Signal,
        /// Its value in the changed one.
        replayed: Signal,
    },
    /// The changed project has a period that is no multiple of the recording's tick.
    #[error("its shortest period differs from the recording's, so their scans cannot be compared")]
    OtherPeriod,
    /// The caller's own work on a tick has failed.
    #[error(transparent)]
    Watching(#[from] io::Error),
}

/// What came of a replay in which no bit differed.
#[derive(Debug, Default)]
pub struct Replayed {
    /// How many ticks were run.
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
        let is_start = |task: &Task| task.side == Side::Start && Some(&task.name) == heading.start.as_ref();
        let start = design.tasks().iter().position(is_start);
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
        if let Some(task) = self.start.take() {
            self.engine.run_task(task, now);
        }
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
        let mut compared = None;
        if let Some(path) = changed {
            let mut side = ReplayEngine::new(loader.load(path)?, heading)?;
            let other = &side.project.design;
            if other.tasks().iter().any(|task| task.node == 0 && !task.period.nanos().is_multiple_of(heading.tick)) {
                return Err(ReplayError::OtherPeriod);
            }
            let mut handover = Handover::prepare(design, &recorded.engine.values().params, other, &mut side.engine);
            side.engine.take_over(&mut recorded.engine, &mut handover, 0);
            heading.checkpoint.restore_outside(other, &mut side.engine);
            compared = Some((side, handover));
        }
        let outputs = block_outputs(design);
        Ok(Self { outputs, recorded, changed: compared, tick: heading.tick.max(1), inputs: Vec::new() })
    }

    fn sides(&mut self) -> impl Iterator<Item = &mut ReplayEngine> {
        [&mut self.recorded].into_iter().chain(self.changed.as_mut().map(|(side, _)| side))
    }

    fn set(&mut self, settings: &[Setting]) {
        for ReplayEngine { project, engine, .. } in self.sides() {
            project.design.restore(engine, &Setting::find_all(settings, &project.design));
        }
    }

    /// Takes the next event, and returns the number of ticks that it ran.
    fn take(&mut self, event: ScanEvent, watch: &mut Watch) -> Result<u64, ReplayError> {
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
            for side in self.sides() {
                side.tick(now, own);
            }
            let shown = self.changed.as_ref().map_or(&self.recorded, |(side, _)| side);
            watch(&shown.project.design, shown.engine.values(), now)?;
            self.compare(now)?;
        }
        let is_faithful = output_digest(&self.outputs, self.recorded.engine.values()) == recorded;
        if is_faithful { Ok(ticks) } else { Err(ReplayError::Unfaithful(last)) }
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

/// Opens the older half of a recording, if there is one, and the newer.
fn open_halves(recording: &Path) -> Result<Vec<Reader>, ReplayError> {
    let halves = Some(older_half(recording)).filter(|older| older.exists()).into_iter().chain([recording.into()]);
    halves.map(|path| Reader::open(&path).map_err(|cause| ReplayError::Unreadable { path, cause })).collect()
}

/// The heading of the first segment of each program that a recording holds, and the project at `path` if it is none of
/// those.
fn survey(loader: &Loader, path: &Path, recording: &Path) -> Result<(Vec<Heading>, Option<Project>), ReplayError> {
    let mut headings: Vec<Heading> = Vec::new();
    for frame in open_halves(recording)?.into_iter().flatten() {
        if let Frame::Heading(heading) = frame
            && headings.iter().all(|known| known.files != heading.files)
        {
            headings.push(*heading);
        }
    }
    let last = headings.last().ok_or_else(|| ReplayError::Empty(recording.into()))?;
    let given = loader.for_recording(last).load(path)?;
    let is_recorded = headings.iter().any(|heading| heading.files == given.texts());
    Ok((headings, Some(given).filter(|_| !is_recorded)))
}

/// The projects whose ticks [`replay`] shows: each one that was loaded during the recording, or else the changed one.
pub fn replayed_projects(loader: &Loader, path: &Path, recording: &Path) -> Result<Vec<Project>, ReplayError> {
    let load = |it: &Heading| Ok(loader.for_recording(it).load_edited(it.root.as_ref(), &it.files)?);
    let (headings, changed) = survey(loader, path, recording)?;
    changed.map_or_else(|| headings.iter().map(load).collect(), |changed| Ok(vec![changed]))
}

/// What is shown the values after each scan, and its time.
type Watch<'a> = dyn FnMut(&Design, &Values, u64) -> io::Result<()> + 'a;

/// Replays `recording` for the project at `path`, showing each tick to `watch`.
pub fn replay(
    loader: &Loader,
    path: &Path,
    recording: &Path,
    mut watch: impl FnMut(&Design, &Values, u64) -> io::Result<()>,
) -> Result<Replayed, ReplayError> {
    let is_changed = survey(loader, path, recording)?.1.is_some();
    let mut replayed = Replayed { is_changed, ..Replayed::default() };
    for mut frames in open_halves(recording)? {
        let mut segment = None;
        for frame in &mut frames {
            match (frame, &mut segment) {
                (Frame::Heading(it), _) => segment = Some(Segment::new(&it, loader, is_changed.then_some(path))?),
                (Frame::Settings(settings), Some(segment)) => segment.set(&settings),
                (Frame::Events(events), Some(segment)) => {
                    for event in events {
                        replayed.ticks += segment.take(event, &mut watch)?;
                    }
                }
                (_, None) => {}
            }
        }
        replayed.spare_bytes += frames.spare_bytes();
    }
    if replayed.ticks == 0 { Err(ReplayError::Empty(recording.into())) } else { Ok(replayed) }
}
