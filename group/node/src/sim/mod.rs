//! A project in virtual time, as fast as it will go, with settings made on cue.

pub mod input;
pub mod scenario;

use std::collections::VecDeque;

use tautline_fbd::Design;
use tautline_fbd::design::SetError;
use tautline_fbd::engine::Values;
use tautline_fbd::text::{Problem, Report, Sources, Span};

use crate::base::RunError;
pub use crate::base::seconds;
use crate::config::Start;
use crate::project::Project;
use crate::scan::Controller;
use crate::scan::standby::SimulatedPair;

/// One tag to set.
#[derive(Clone, Debug)]
pub struct Cue {
    /// It acts before the first scan at or after this time, or without one as if the files had said so.
    pub at: Option<u64>,
    pub tag: String,
    pub value: String,
    /// Where in [`Script::sources`] it is written, if in a file.
    pub span: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Script {
    pub sources: Sources,
    /// Those of one time are made together.
    pub cues: Vec<Cue>,
}

#[derive(Debug, thiserror::Error)]
pub enum SimError {
    #[error(transparent)]
    Setting(SetError),
    #[error("{0}")]
    Refused(Report),
    #[error(transparent)]
    Run(#[from] RunError),
}

pub struct Simulation {
    project: Project,
    controller: Controller,
    /// With a standby, `controller` is the I/O node, and this holds the other two.
    pair: Option<SimulatedPair>,
    sources: Sources,
    /// In order of time.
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
            changes.into_iter().for_each(|change| values[change.param.index()] = change.value);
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
    pub fn new(mut project: Project, mut script: Script, start: Start) -> Result<Self, SimError> {
        script.rehearse(&project.design)?;
        let timed = script.cues.split_off(script.cues.partition_point(|cue| cue.at.is_none()));
        if let Some(first) = script.cues.first() {
            project.design.preset(&pairs(&script.cues)).map_err(|error| refused(&script.sources, first, error))?;
        }
        let mut controller = Controller::new(&project, start)?;
        controller.simulate_slaves(&mut project, start)?;
        let pair = SimulatedPair::new(&mut project, &mut controller, start)?;
        Ok(Self { project, controller, pair, sources: script.sources, cues: timed.into(), next: 0 })
    }

    pub fn project(&self) -> &Project {
        &self.project
    }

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
        while self.cues.front().is_some_and(|cue| cue.at <= Some(now))
            && self.pair.as_ref().is_none_or(SimulatedPair::has_begun)
        {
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
        set(&mut self.controller)
            .map(|changes| self.pair.iter_mut().for_each(|pair| pair.set(&changes, self.controller.engine.values())))
            .and_then(|()| self.controller.slaves().try_for_each(|slave| set(slave).map(drop)))
            .map_err(|error| refused(&self.sources, &cues[0], error))
    }
}
