//! Scenarios: at this time set that, and expect this tag within that band over this interval.

mod parse;

use std::fmt;
use std::path::Path;

use tautline_fbd::Wide;

use super::{Script, SimError, Simulation};
use crate::base::{Problem, Problems, Signal, Span, Tag, Values, seconds};
use crate::config::{LoadError, Start, read_text};
use crate::project::Project;

/// A scenario that has been read, and checked against a project.
pub struct Scenario {
    script: Script,
    expectations: Vec<Expectation>,
}

#[derive(Clone, Copy)]
enum Operand {
    Number(Signal),
    Tag(Tag),
}

#[derive(Clone, Copy)]
enum Relation {
    /// Off by at most `margin`, and `share` of what is wanted.
    Near { margin: Signal, share: Signal },
    /// This comparison with what is wanted holds.
    Compared(fn(&Signal, &Signal) -> bool),
}

struct Expectation {
    span: Span,
    name: String,
    tag: Tag,
    relation: Relation,
    wanted: Operand,
    /// The relation and what is wanted, as written.
    wording: String,
    from: u64,
    to: u64,
    /// Whether it need hold at one tick only.
    once: bool,
}

/// What a tag was at one tick.
#[derive(Clone, Copy)]
struct Sample {
    at: u64,
    value: Signal,
    wanted: Signal,
}

impl Sample {
    fn distance(self) -> Signal {
        self.value.saturating_dist(self.wanted)
    }
}

/// How an expectation has fared.
#[derive(Default)]
struct Record {
    checked: bool,
    held: bool,
    first_miss: Option<Sample>,
    /// The worst miss, or for one that need hold once, the nearest.
    telling: Option<Sample>,
}

impl Expectation {
    fn check(&self, at: u64, values: &Values, record: &mut Record) {
        let wanted = match self.wanted {
            Operand::Number(number) => number,
            Operand::Tag(tag) => tag.signal(values),
        };
        let sample = Sample { at, value: self.tag.signal(values), wanted };
        let holds = match self.relation {
            Relation::Near { margin, share } => {
                Wide::from(sample.distance()) <= Wide::from(margin) + Wide::product(share, wanted.saturating_abs())
            }
            Relation::Compared(relation) => relation(&sample.value, &wanted),
        };
        record.checked = true;
        record.held = record.held || holds;
        if !holds {
            record.first_miss.get_or_insert(sample);
            let tells_more = |known: Sample| {
                if self.once { sample.distance() < known.distance() } else { sample.distance() > known.distance() }
            };
            if record.telling.is_none_or(tells_more) {
                record.telling = Some(sample);
            }
        }
    }

    fn failure(&self, record: &Record) -> Option<Problem> {
        let (first, telling) = (record.first_miss?, record.telling?);
        let Self { name, wording, .. } = self;
        let told = |sample: Sample| match self.wanted {
            Operand::Number(_) => format!("{} at {} s", sample.value, seconds(sample.at)),
            Operand::Tag(_) => format!("{} against {} at {} s", sample.value, sample.wanted, seconds(sample.at)),
        };
        let (message, more) = match self.once {
            true if record.held => return None,
            true => (format!("{name} was never {wording} by {} s", seconds(self.to)), "nearest"),
            false => (format!("{name} was {}, not {wording}", told(first)), "worst"),
        };
        Some(Problem::error(self.span, message, format!("at its {more} it was {}", told(telling))))
    }
}

/// What came of a scenario.
pub struct Verdict {
    /// How many expectations it has.
    pub expectations: usize,
    /// The simulated time, in nanoseconds.
    pub duration: u64,
    /// The expectations that failed, or `None` if it passed.
    pub failures: Option<tautline_fbd::text::Report>,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.failures {
            None => write!(f, "ok ({} expectations over {} s)", self.expectations, seconds(self.duration)),
            Some(report) => write!(f, "FAILED\n\n{}", report.to_string().trim_end()),
        }
    }
}

impl Scenario {
    /// Reads a file, and checks its tags and its settings against a project.
    pub fn load(path: &Path, project: &Project) -> Result<Self, LoadError> {
        let text = read_text(path).map_err(|cause| LoadError::Unreadable { path: path.into(), cause })?.text;
        let mut scenario = Self { script: Script::default(), expectations: Vec::new() };
        let file = scenario.script.sources.add(path.display().to_string(), text);
        let mut problems = Problems::default();
        parse::parse(&mut scenario, file, project, &mut problems);
        if !problems.has_errors()
            && let Err(SimError::Refused(report)) = scenario.script.rehearse(&project.design)
        {
            problems.extend(report.problems);
        }
        if problems.has_errors() { Err(problems.report(&scenario.script.sources).into()) } else { Ok(scenario) }
    }

    /// Runs it on the project that it was loaded for, or on another load of the same files.
    pub fn run(&self, project: Project) -> Result<Verdict, SimError> {
        let mut simulation = Simulation::new(project, self.script.clone(), Start::Cold)?;
        let duration = self.expectations.iter().map(|expectation| expectation.to).max().unwrap_or(0);
        let mut records: Vec<Record> = self.expectations.iter().map(|_| Record::default()).collect();
        let end = duration.next_multiple_of(simulation.tick_nanos());
        while let Some(now) = simulation.step(end)? {
            for (expectation, record) in self.expectations.iter().zip(&mut records) {
                // An interval that falls between two ticks is held to the tick after it.
                if now >= expectation.from && (now <= expectation.to || !record.checked) {
                    expectation.check(now, simulation.values(), record);
                }
            }
        }
        let mut problems = Problems::default();
        problems.extend(self.expectations.iter().zip(&records).filter_map(|(it, record)| it.failure(record)));
        let failures = problems.has_errors().then(|| problems.report(&self.script.sources));
        Ok(Verdict { expectations: self.expectations.len(), duration, failures })
    }
}
