//! A project in virtual time, as fast as it will go, with settings made on cue.

pub mod input;
pub mod scenario;

use std::collections::VecDeque;

pub use crate::base::seconds;
use crate::base::{Design, Problem, Report, RunError, SetError, Sources, Span, Values};
use crate::config::Start;
use crate::project::Project;
use crate::scan::{Controller, SimulatedPair};

/// One tag to set.
#[derive(Clone, Debug)]
pub struct Cue {
    /// It acts before the first scan at or after this time, or without one as if the files had said so.
    pub at: Option<u64>,
    /// The tag's name.
    pub tag: String,
    /// The value, as a user would write it.
    pub value: String,
    /// Where in [`Script::sources`] it is written, if in a file.
    pub span: Option<Span>,
}

/// The settings to make during a simulation.
#[derive(Clone, Debug, Default)]
pub struct Script {
    /// The files that the cues are written in, for reporting errors.
    pub sources: Sources,
    /// The settings to make. Those that have the same time are made together.
    pub cues: Vec<Cue>,
}

/// Why a simulation could not start, or could not go on.
#[derive(Debug, thiserror::Error)]
pub enum SimError {
    /// A cue that is in no file was refused.
    #[error(transparent)]
    Setting(SetError),
    /// A cue was refused, at its place in a file.
    #[error("{0}")]
    Refused(Report),
    /// The controller could not be built.
    #[error(transparent)]
    Run(#[from] RunError),
}

/// A project that runs in virtual time, with all of its nodes in this process.
pub struct Simulation {
    project: Project,
    controller: Controller,
    /// With a standby, `controller` is the I/O node, and this holds the other two.
    pair: Option<SimulatedPair>,
    sources: Sources,
    /// The cues that are still to come, in order of time.
    cues: VecDeque<Cue>,
    next: u64,
}

fn pairs(cues: &[Cue]) -> Vec<(&str, &str)> {
    cues.iter().map(|cue| (&*cue.tag, &*cue.value)).collect()
}

impl Script {
    /// Refuses the first setting that the programs would, as far as that can be known without running them.
    pub fn rehearse(&mut self, design: &Design) -> Result<(), SimError> {
        self.cues.sort_by_key(|cue| cue.at);
        let mut values = design.values().to_vec();
        for cues in self.cues.chunk_by(|a, b| a.at == b.at) {
            let changes = design.plan(&values, &pairs(cues)).map_err(|together| {
                let alone = |cue| Some((cue, design.plan(&values, &pairs(std::slice::from_ref(cue))).err()?));
                let (cue, error) = cues.iter().find_map(alone).unwrap_or((&cues[0], together));
                refused(&self.sources, cue, error)
            })?;
            for change in changes {
                values[change.param.index()] = change.value;
            }
        }
        Ok(())
    }
}

fn refused(sources: &Sources, cue: &Cue, error: SetError) -> SimError {
    match cue.span {
        Some(span) => SimError::Refused(Problem::report(error.at(span), sources)),
        None => SimError::Setting(error),
    }
}

impl Simulation {
    /// Builds all the nodes, after checking the script against the programs.
    pub fn new(mut project: Project, mut script: Script, start: Start) -> Result<Self, SimError> {
        script.rehearse(&project.design)?;
        let timed = script.cues.split_off(script.cues.partition_point(|cue| cue.at.is_none()));
        if let Some(first) = script.cues.first() {
            project.design.preset(&pairs(&script.cues)).map_err(|error| refused(&script.sources, first, error))?;
        }
        let mut controller = Controller::new(&project, start)?;
        controller.simulate_slaves(&mut project, start)?;
        let pair = SimulatedPair::new(&mut project, &controller, start)?;
        Ok(Self { project, controller, pair, sources: script.sources, cues: timed.into(), next: 0 })
    }

    /// The project that it runs.
    pub fn project(&self) -> &Project {
        &self.project
    }

    /// The values after the last tick.
    pub fn values(&self) -> &Values {
        self.controller.engine.values()
    }

    /// The time from one tick to the next, in nanoseconds.
    pub fn tick_nanos(&self) -> u64 {
        self.controller.tick_nanos()
    }

    /// Runs the next tick and gives its time, or `None` if that would be after `end`.
    #[inline]
    pub fn step(&mut self, end: u64) -> Result<Option<u64>, SimError> {
        let now = self.next;
        if now > end {
            return Ok(None);
        }
        let takes_settings = self.pair.as_ref().is_none_or(|pair| pair.has_begun);
        while takes_settings && self.cues.front().is_some_and(|cue| cue.at <= Some(now)) {
            self.apply_next()?;
        }
        match &mut self.pair {
            Some(pair) => pair.tick(&mut self.controller, now),
            None => self.controller.tick(now),
        }
        self.next += self.controller.tick_nanos();
        Ok(Some(now))
    }

    fn apply_next(&mut self) -> Result<(), SimError> {
        let together = self.cues.iter().take_while(|cue| cue.at == self.cues[0].at).count();
        let cues: Vec<Cue> = self.cues.drain(..together).collect();
        let (design, settings) = (&self.project.design, pairs(&cues));
        let set = |Controller { engine, .. }: &mut Controller| {
            let mut changes = design.plan(&engine.values().params, &settings)?;
            engine.apply(&mut changes).map(|()| changes).map_err(|refusal| design.explain(&settings, refusal))
        };
        let refuse = |error| refused(&self.sources, &cues[0], error);
        let changes = set(&mut self.controller).map_err(refuse)?;
        if let Some(pair) = &mut self.pair {
            pair.arbiter.set(&changes, self.controller.engine.values());
        }
        self.controller.slaves().try_for_each(|slave| set(slave).map(drop)).map_err(refuse)
    }
}
