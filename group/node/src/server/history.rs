//! Collecting what the scan has recorded, and passing it on to the history.

use std::cell::{Cell, RefCell};
use std::io;
use std::rc::Rc;
use std::sync::Arc;

use tautline_api::{Done, Event, History, Incoming, Recorded, Refusal, Request, Sample, reply_line};

use super::alarms::place;
use super::calendar::Calendar;
use super::node::Node;
use crate::base::{LossyReceiver, lossy_queue};
use crate::config::{DISK, Rule, Traced};
use crate::project::Project;
use crate::scan::alarms::{Order, Step, Transition};
use crate::scan::{Controller, Peak, Recorder, ScopeTap};
use crate::storage::StateFolder;
use crate::storage::history::{Answer, HistoryWriter, Record};

/// Room for so many steps of alarms between two collections, besides one for each alarm.
const TRANSITIONS: usize = 4096;

/// The ways out of one controller.
struct Taps {
    rules: Arc<[Rule]>,
    transitions: LossyReceiver<Transition>,
    tags: Vec<Arc<str>>,
    peaks: LossyReceiver<Peak>,
    scopes: Vec<ScopeTap>,
}

pub(super) struct Historian {
    scribe: HistoryWriter,
    on_disk: bool,
    /// Those of a controller that has been replaced stay until they are dry.
    taps: RefCell<Vec<Taps>>,
    /// What the server itself has to record.
    pub notes: RefCell<Vec<Record>>,
    size: Cell<u64>,
    /// What the scan was last told about the disk.
    failing: Cell<bool>,
}

impl Historian {
    pub fn new(state: Option<&StateFolder>) -> io::Result<Self> {
        let (scribe, on_disk) = (HistoryWriter::spawn(state.map(StateFolder::path))?, state.is_some());
        let (taps, notes, size, failing) = Default::default();
        Ok(Self { scribe, on_disk, taps, notes, size, failing })
    }

    /// Has a controller record from its first scan on. Values are recorded only where there is a folder to keep them.
    pub fn tap(&self, project: &Project, controller: &mut Controller) {
        let (plan, rules) = (&project.history, project.alarms.clone());
        // What does not reach this node would be recorded as 0.
        let is_here = |traced: &Traced| project.elsewhere(traced.tag).is_none();
        let tags: Vec<Traced> = plan.tags.iter().filter(|traced| self.on_disk && is_here(traced)).cloned().collect();
        let mut scopes = plan.scopes.clone();
        scopes.retain(|scope| is_here(&scope.trigger));
        scopes.iter_mut().for_each(|scope| scope.tags.retain(is_here));
        let (recorder, peaks, scopes) = Recorder::new(&project.design, &tags, &scopes);
        let (outlet, transitions) = lossy_queue(TRANSITIONS + rules.len());
        controller.alarms.transitions = Some(outlet);
        controller.recorder = (!tags.is_empty() || !scopes.is_empty()).then_some(recorder);
        let tags = tags.iter().map(|traced| traced.name.as_str().into()).collect();
        self.taps.borrow_mut().push(Taps { rules, transitions, tags, peaks, scopes });
        self.size.set(plan.size);
    }

    fn collect(&self, calendar: Calendar) {
        let mut records = self.notes.take();
        self.taps.borrow_mut().retain_mut(|taps| {
            taps.collect(calendar, &mut records);
            !taps.transitions.is_finished()
        });
        if !records.is_empty() {
            self.scribe.keep(records, self.size.get());
        }
    }
}

impl Taps {
    fn collect(&mut self, calendar: Calendar, records: &mut Vec<Record>) {
        let (transitions, lost) = self.transitions.take();
        records.extend(transitions.iter().map(|step| Record::Event(event(&self.rules[step.alarm], step, calendar))));
        records.extend(Record::loss(lost, "alarms came faster than they could be collected"));

        let (peaks, lost) = self.peaks.take();
        records.extend(peaks.iter().map(|peak| {
            let sample = Sample { time_ms: calendar.unix_ms(peak.now), min: peak.min.to_num(), max: peak.max.to_num() };
            Record::Sample(self.tags[peak.tag].clone(), sample)
        }));
        records.extend(Record::loss(lost, "values came faster than they could be collected"));

        for scope in &mut self.scopes {
            while let Some((fired, capture)) = scope.take() {
                let (time_ms, trigger) = (calendar.unix_ms(fired), scope.plan.trigger.name.clone());
                records.push(Record::Capture { time_ms, trigger, capture });
            }
        }
    }
}

fn event(rule: &Rule, transition: &Transition, calendar: Calendar) -> Event {
    let kind = match transition.step {
        Step::Raised => "raised",
        Step::Cleared => "cleared",
        Step::Unshelved => "unshelved",
    };
    let mut remarks = vec![rule.priority.to_string()];
    remarks.extend(rule.limits().iter().any(Option::is_some).then(|| format!("at {}", transition.value)));
    remarks.extend(transition.first_out.then(|| "first out".into()));
    let text = format!("{} ({})", rule.message_for(transition.value), remarks.join(", "));
    Event {
        time_ms: calendar.unix_ms(transition.now),
        kind: kind.into(),
        subject: rule.name.clone(),
        text,
        user: String::new(),
    }
}

impl Node {
    pub fn collect_history(&self) {
        self.historian.collect(self.calendar());
    }

    /// Records something that the controller did by itself.
    pub fn note(&self, kind: &str, subject: &str, text: String) {
        self.historian.notes.borrow_mut().push(Record::note(kind, subject, text));
    }

    /// Raises or clears the disk's alarm, if that is called for. A command cannot be sent from the housekeeping itself,
    /// which must not wait for its turn.
    pub fn watch_disk(self: &Rc<Self>) {
        let holds = self.historian.scribe.is_failing();
        if self.historian.failing.replace(holds) != holds {
            let node = self.clone();
            tokio::task::spawn_local(async move { node.note_disk(node.project().named_node(), holds).await });
        }
    }

    pub async fn report_disk(&self, holds: bool) -> Result<Done, Refusal> {
        self.order(|rules| Ok(Order::Report { alarm: place(rules, DISK)?, holds })).await
    }

    /// Answers a request from the history, once all that has been recorded is in it.
    pub async fn look_up<R: Request<Reply: Send> + Send + 'static>(
        &self,
        request: &Incoming,
        answer: Answer<R>,
    ) -> Vec<u8> {
        self.collect_history();
        let about_values = [History::NAME, Recorded::NAME].contains(&R::NAME);
        let ask = |body: R| self.historian.scribe.ask(about_values, move |archive| answer(archive, &body));
        reply_line(async { ask(request.body()?).await }.await)
    }
}

impl Drop for Node {
    /// The scan stops first, so that its last moments are recorded too.
    fn drop(&mut self) {
        self.scan.stop();
        self.note("stopped", &self.project().name, String::new());
        self.collect_history();
    }
}
