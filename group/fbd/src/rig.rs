//! Runs one program scan by scan, which is the way to test a block.

use std::time::Duration;

use crate::block::{Library, Period};
use crate::design::{SetError, Tag};
use crate::text::Report;
use crate::{Blueprint, Design, Engine, Signal, compile};

/// Runs a program given as text. Reading a tag that does not exist panics, as it should in a test.
pub struct Rig {
    /// The compiled program, to find tags in.
    pub design: Design,
    /// The running program, for what the methods here do not offer.
    pub engine: Engine,
    period: u64,
    /// The time of the next scan, in nanoseconds.
    next: u64,
}

impl Rig {
    /// Compiles the text of a `.fbd` file, to be scanned every `period`. No scan has run yet.
    pub fn new(library: &Library, program: &str, period: Duration) -> Result<Self, Report> {
        Self::of_file(library, "rig.fbd", program, period)
    }

    /// Like [`new`](Self::new), for any language: the ending of `name` is `.fbd`, `.sfc` or `.ld`.
    pub fn of_file(library: &Library, name: &str, program: &str, period: Duration) -> Result<Self, Report> {
        let period = Period::from_nanos(period.as_nanos() as u64);
        let mut blueprint = Blueprint::default();
        let file = blueprint.sources.add(name, program);
        let design = compile(library, blueprint.with_lone_program(file, period))?;
        Ok(Self { engine: Engine::new(&design)?, design, period: period.nanos(), next: 0 })
    }

    /// Sets a setpoint or a parameter, as an operator would between two scans.
    pub fn set(&mut self, tag: &str, value: impl ToString) -> Result<(), SetError> {
        let settings = [(tag, &*value.to_string())];
        let mut changes = self.design.plan(&self.engine.values().params, &settings)?;
        self.engine.apply(&mut changes).map_err(|refused| self.design.explain(&settings, refused))
    }

    /// Runs one scan. The first is at time 0.
    pub fn scan(&mut self) {
        self.engine.read_direct_inputs();
        self.engine.run_task(0, self.next);
        self.next += self.period;
    }

    /// Lets so many ticks pass without a scan, as an overrun does.
    pub fn skip(&mut self, ticks: u64) {
        self.next += ticks * self.period;
    }

    /// Scans up to and including the scan that comes `seconds` after the last one, or after time 0.
    pub fn run(&mut self, seconds: f64) {
        let end = self.next.saturating_sub(self.period) + (seconds * 1e9).round() as u64;
        while self.next <= end {
            self.scan();
        }
    }

    /// The time of the last scan, in seconds.
    pub fn time(&self) -> f64 {
        self.next.saturating_sub(self.period) as f64 / 1e9
    }

    /// A tag's value after the latest scan, or NaN if it is a text or was left out.
    #[track_caller]
    pub fn get(&self, tag: &str) -> f64 {
        self.design.read(self.tag(tag), self.engine.values()).to_f64()
    }

    /// A tag's value after the latest scan, with all its bits.
    #[track_caller]
    pub fn signal(&self, tag: &str) -> Signal {
        self.tag(tag).signal(self.engine.values())
    }

    /// How often the block with this label has saturated or divided by zero.
    #[track_caller]
    pub fn saturations(&self, label: &str) -> u32 {
        let Some(block) = self.design.find_block(label) else { panic!("no block has the label `{label}`") };
        self.engine.values().saturations[block.index()]
    }

    #[track_caller]
    fn tag(&self, name: &str) -> Tag {
        match self.design.find(name) {
            Ok(tag) => tag,
            Err(unknown) => panic!("{unknown}"),
        }
    }
}
