//! Collecting what the scan has recorded, and passing it on to the history.

use std::cell::{Cell, RefCell};
use std::io;
use std::sync::Arc;

use tautline_api::{Event, Sample};

use crate::base::{LossyReceiver, lossy_queue};
use crate::config::{Rule, Traced};
use crate::project::Project;
use crate::scan::{Controller, Peak, Recorder, ScopeReader, Step, Transition};
use crate::storage::{HistoryWriter, Record, StateFolder};

/// Room for so many steps of alarms between two collections, besides one for each alarm.
const TRANSITIONS: usize = 4096;

/// The queues through which one controller sends what it records.
struct Sources {
    rules: Arc<[Rule]>,
    transitions: LossyReceiver<Transition>,
    tags: Vec<Arc<str>>,
    peaks: LossyReceiver<Peak>,
    scopes: Vec<ScopeReader>,
}

pub(crate) struct HistoryCollector {
    pub writer: HistoryWriter,

    /// The queues of a controller that has been replaced stay until they are empty.
    sources: RefCell<Vec<Sources>>,
    /// What the server itself has to record.
    records: RefCell<Vec<Record>>,
    size: Cell<u64>,
}

impl HistoryCollector {
    pub fn new(state: Option<&StateFolder>) -> io::Result<Self> {
        let writer = HistoryWriter::spawn(state.map(StateFolder::path))?;
        Ok(Self { writer, sources: RefCell::default(), records: RefCell::default(), size: Cell::new(0) })
    }

    pub fn add(&self, record: Record) {
        self.records.borrow_mut().push(record);
    }

    /// Has a controller record from its first scan on. Values are recorded only where there is a folder to keep them.
    pub fn attach(&self, project: &Project, controller: &mut Controller) {
        let (plan, rules) = (&project.history, project.alarms.clone());
        // What does not reach this node would be recorded as 0.
        let is_here = |traced: &Traced| project.elsewhere(traced.tag).is_none();
        let tags: Vec<Traced> =
            plan.tags.iter().filter(|traced| self.writer.on_disk && is_here(traced)).cloned().collect();
        let mut scopes = plan.scopes.clone();
        scopes.retain(|scope| is_here(&scope.trigger));
        for scope in scopes.iter_mut() {
            scope.tags.retain(is_here);
        }
        let (recorder, peaks, scopes) = Recorder::new(&project.design, &tags, &scopes);
        let (outlet, transitions) = lossy_queue(TRANSITIONS + rules.len());
        controller.alarms.transitions = Some(outlet);
        controller.recorder = (!tags.is_empty() || !scopes.is_empty()).then_some(recorder);
        let tags = tags.iter().map(|traced| traced.name.as_str().into()).collect();
        self.sources.borrow_mut().push(Sources { rules, transitions, tags, peaks, scopes });
        self.size.set(plan.size);
    }

    /// `started_ms` is the Unix time of the controller's time 0.
    pub fn collect(&self, started_ms: u64) {
        let mut records = self.records.take();
        self.sources.borrow_mut().retain_mut(|sources| {
            sources.collect(started_ms, &mut records);
            !sources.transitions.is_finished()
        });
        if !records.is_empty() {
            self.writer.keep(records, self.size.get());
        }
    }
}

impl Sources {
    fn collect(&mut self, started_ms: u64, records: &mut Vec<Record>) {
        let (transitions, lost) = self.transitions.take();
        records.extend(transitions.iter().map(|step| Record::Event(event(&self.rules[step.alarm], step, started_ms))));
        records.extend(Record::loss(lost, "alarms came faster than they could be collected"));

        let (peaks, lost) = self.peaks.take();
        for Peak { now, tag, min, max } in peaks {
            let sample = Sample { time_ms: started_ms + now / 1_000_000, min: min.to_num(), max: max.to_num() };
            records.push(Record::Sample(self.tags[tag].clone(), sample));
        }
        records.extend(Record::loss(lost, "values came faster than they could be collected"));

        for scope in &mut self.scopes {
            while let Some((fired, capture)) = scope.take() {
                let time_ms = started_ms + fired / 1_000_000;
                records.push(Record::Capture((time_ms, scope.plan.trigger.name.clone(), capture)));
            }
        }
    }
}

fn event(rule: &Rule, transition: &Transition, started_ms: u64) -> Event {
    let kind = match transition.step {
        Step::Raised => "raised",
        Step::Cleared => "cleared",
        Step::Unshelved => "unshelved",
    };
    let mut remarks = vec![rule.priority.to_string()];
    remarks.extend(rule.limits().iter().any(Option::is_some).then(|| format!("at {}", transition.value)));
    remarks.extend(transition.first_out.then(|| "first out".into()));
    let text = format!("{} ({})", rule.message_for(transition.value), remarks.join(", "));
    let time_ms = started_ms + transition.now / 1_000_000;
    Event { time_ms, kind: kind.into(), subject: rule.name.clone(), text, user: String::new() }
}
