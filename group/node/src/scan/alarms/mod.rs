//! Alarms, evaluated in the scan straight after the programs. Nothing here allocates, locks or panics once it is built.

mod joining;
mod state;

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use tautline_api::Priority;

use self::joining::Joining;
pub use self::state::{State, Step};
use super::{BusLink, write_wires};
use crate::base::{Engine, LossySender, Periods, Plain, SampleSchedule, Signal, Wire, fold, same_name, truth};
use crate::config::{COUNTS, FLAGS, lost_alarm, tag_name};
pub use crate::config::{Cause, DISK, OVERRUN, Rule, Test};
use crate::project::Project;

/// The place of the alarm that has this name.
pub fn find(rules: &[Rule], name: &str) -> Option<usize> {
    rules.iter().position(|rule| same_name(&rule.name, name))
}

/// An outside influence on alarms, which are given by their places.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Order {
    /// Acknowledges these alarms.
    Acknowledge(Box<[usize]>),
    /// Shelves an alarm for a time. A time of zero unshelves it.
    Shelve {
        /// The alarm's place.
        alarm: usize,
        /// For how long, in nanoseconds.
        nanos: u64,
    },
    /// Whether a [`Cause::Reported`] holds.
    Report {
        /// The alarm's place.
        alarm: usize,
        /// Whether its cause holds from now on.
        holds: bool,
    },
}

/// A step of one alarm, on its way to the history.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Transition {
    pub now: u64,
    pub alarm: usize,
    pub step: Step,
    pub first_out: bool,
    /// The value of the tag that the alarm watches.
    pub value: Signal,
}

/// The alarms of a running project.
pub struct Alarms {
    rules: Arc<[Rule]>,
    states: Box<[State]>,
    schedule: SampleSchedule,
    /// The wires of the [`FLAGS`] of each alarm, and of the [`COUNTS`]. A lone program has none.
    flags: Box<[[Option<Wire>; FLAGS.len()]]>,
    counts: [Option<Wire>; COUNTS.len()],
    /// The highest priority among the alarms that wait to be acknowledged.
    waiting: Option<Priority>,
    /// For each alarm, its place in the project that this one follows.
    former: Box<[Option<usize>]>,
    /// For each alarm that is for a lost node of the field bus, the time that this node has to join.
    joining: Box<[Option<Joining>]>,
    pub(crate) transitions: Option<LossySender<Transition>>,
}

impl Alarms {
    /// An alarm on a tag that does not reach this node is left to the nodes that it does reach.
    pub(crate) fn new(project: &Project) -> Self {
        let (design, rules) = (&project.design, project.alarms.clone());
        let periods = Periods::of(design, rules.iter().filter_map(Rule::watched));
        let period = |rule: &Rule| {
            let is_here = project.evaluator(rule).is_none();
            is_here.then(|| rule.watched().map_or(periods.for_background(), |tag| periods.get(tag)))
        };
        let nodes = design.nodes().iter().filter(|_| project.fieldbus.is_some());
        let of_nodes: Vec<String> = nodes.map(|node| lost_alarm(&node.name)).collect();
        let wire = |name: &str| design.status_wire(&tag_name(name));
        Self {
            states: vec![State::default(); rules.len()].into(),
            schedule: SampleSchedule::new(rules.iter().map(period)),
            flags: rules.iter().map(|rule| FLAGS.map(|(flag, _)| wire(&format!("{}{flag}", rule.name)))).collect(),
            counts: COUNTS.map(|(name, _)| wire(name)),
            waiting: None,
            former: Box::default(),
            joining: rules
                .iter()
                .map(|rule| of_nodes.iter().position(|it| *it == rule.name).map(Joining::new))
                .collect(),
            transitions: None,
            rules,
        }
    }

    /// The state of each of the project's alarms.
    pub fn states(&self) -> &[State] {
        &self.states
    }

    #[inline]
    pub(crate) fn scan(&mut self, engine: &mut Engine, bus: Option<&BusLink>, now: u64) {
        let (mut changed, mut first) = (false, None);
        self.schedule.each_due(now, |alarm| {
            let (Some(rule), Some(state)) = (self.rules.get(alarm), self.states.get_mut(alarm)) else { return };
            let value = || rule.watched().map_or(Signal::ZERO, |tag| tag.signal(engine.values()));
            if let (Some(Some(joining)), Some(bus)) = (self.joining.get_mut(alarm), bus)
                && joining.is_awaited(bus.exchange.health(joining.node).presence, value() != 0, now)
            {
                return;
            }
            let Some(step) = state.scan(rule, engine, now) else { return };
            changed = true;
            if state.shelved_until.is_some() {
                return;
            }
            // A trip takes the mark from the warning that led up to it, but nothing takes it from a trip.
            let first_out = step == Step::Raised && self.waiting < Some(rule.priority);
            if first_out {
                first = Some(alarm);
                self.waiting = Some(rule.priority);
            }
            if let Some(sender) = &mut self.transitions {
                sender.send(Transition { now, alarm, step, first_out, value: value() });
            }
        });
        if first.is_some() {
            for (alarm, state) in self.states.iter_mut().enumerate() {
                state.first_out = Some(alarm) == first;
            }
        }
        if changed {
            self.settle(engine);
        }
    }

    /// Tells the history of an alarm whose cause came and went before this node started.
    pub(crate) fn record_past(&mut self, alarm: usize, now: u64) {
        let Some(sender) = &mut self.transitions else { return };
        for step in [Step::Raised, Step::Cleared] {
            sender.send(Transition { now, alarm, step, first_out: false, value: Signal::ZERO });
        }
    }

    /// Carries out an order before the tick at `now`.
    pub fn obey(&mut self, order: &Order, engine: &mut Engine, now: u64) {
        match *order {
            Order::Acknowledge(ref alarms) => self.change(alarms, engine, |state| state.unacknowledged = false),
            Order::Shelve { alarm, nanos: 0 } => self.change(&[alarm], engine, State::unshelve),
            Order::Shelve { alarm, nanos } => self.change(&[alarm], engine, |it| it.shelve(now.saturating_add(nanos))),
            Order::Report { alarm, holds } => self.change(&[alarm], engine, |state| state.report(holds)),
        }
    }

    /// Changes the states of some alarms, and all that follows from them.
    pub(crate) fn change(&mut self, alarms: &[usize], engine: &mut Engine, change: impl Fn(&mut State)) {
        for alarm in alarms {
            if let Some(state) = self.states.get_mut(*alarm) {
                change(state);
            }
        }
        self.settle(engine);
    }

    /// Works out all that follows from the states, and writes their tags.
    pub(crate) fn settle(&mut self, engine: &mut Engine) {
        let mut write = |wires: &[Option<Wire>], values: &[Signal]| {
            write_wires(wires.iter().flatten().zip(values).map(|(wire, value)| (*wire, *value)), engine);
        };
        let (mut active, mut unacknowledged) = (Signal::ZERO, Signal::ZERO);
        self.waiting = None;
        for ((state, rule), flags) in self.states.iter_mut().zip(&*self.rules).zip(&self.flags) {
            let shelved = state.shelved_until.is_some();
            state.first_out &= state.active || state.unacknowledged;
            write(flags, &[state.active, state.unacknowledged, state.first_out, shelved].map(truth));
            active = active.saturating_add(truth(state.active && !shelved));
            unacknowledged = unacknowledged.saturating_add(truth(state.unacknowledged));
            self.waiting = self.waiting.max(state.unacknowledged.then_some(rule.priority));
        }
        write(&self.counts, &[active, unacknowledged]);
    }

    /// Gets ready, off the scan thread, to take over from the alarms that run these rules.
    pub fn follow(&mut self, old: &[Rule]) {
        let places: HashMap<_, usize> = old.iter().enumerate().map(|(place, rule)| (fold(&rule.name), place)).collect();
        self.former = self.rules.iter().map(|rule| places.get(&fold(&rule.name)).copied()).collect();
    }

    /// Takes the state of each alarm that has kept its name, before the tick at `now`.
    pub(crate) fn take_over(&mut self, old: &Self, engine: &mut Engine, now: u64) {
        for (state, former) in self.states.iter_mut().zip(&self.former) {
            *state = former.and_then(|former| old.states.get(former)).copied().unwrap_or_default();
        }
        self.resume(engine, now);
    }

    /// Goes on with the tick at `now`, from states that have been copied in.
    pub fn resume(&mut self, engine: &mut Engine, now: u64) {
        self.schedule.resume(now);
        self.settle(engine);
    }
}

/// After copying in, call [`Alarms::resume`] or, to go on from the very same tick, `settle`.
impl Plain for Alarms {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        self.states.visit(word);
        self.schedule.visit_clocks(word);
    }
}
