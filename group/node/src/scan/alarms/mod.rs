//! Alarms, evaluated in the scan straight after the programs. Nothing here allocates, locks or panics once it is built.

mod state;

use std::collections::HashMap;
use std::sync::Arc;

use tautline_api::Priority;
use tautline_fbd::block::Wire;
use tautline_fbd::num::truth;
use tautline_fbd::plain::Plain;
use tautline_fbd::text::{fold, same_name};
use tautline_fbd::{Engine, Signal};

pub use self::state::{State, Step};
use crate::base::{LossySender, Periods, SampleSchedule};
use crate::config::{COUNTS, FLAGS, tag_name};
pub use crate::config::{Cause, DISK, OVERRUN, Rule, Test};
use crate::project::Project;

/// The place of the alarm that has this name.
pub fn find(rules: &[Rule], name: &str) -> Option<usize> {
    rules.iter().position(|rule| same_name(&rule.name, name))
}

/// An outside influence on alarms, which are given by their places.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Order {
    Acknowledge(Box<[usize]>),
    /// No time at all takes it off the shelf.
    Shelve {
        alarm: usize,
        nanos: u64,
    },
    /// Whether a [`Cause::Reported`] holds.
    Report {
        alarm: usize,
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
    /// That of the tag that it watches.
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
    pub(crate) transitions: Option<LossySender<Transition>>,
}

impl Alarms {
    /// An alarm on a tag that does not reach this node is left to the nodes that it does reach.
    pub(crate) fn new(project: &Project) -> Self {
        let (design, rules) = (&project.design, project.alarms.clone());
        let periods = Periods::of(design, rules.iter().filter_map(Rule::watched));
        let period = |rule: &Rule| {
            let is_here = rule.watched().into_iter().chain(rule.when).all(|tag| project.elsewhere(tag).is_none());
            is_here.then(|| rule.watched().map_or(periods.for_background(), |tag| periods.get(tag)))
        };
        let wire = |name: &str| design.status_wire(&tag_name(name));
        Self {
            states: vec![State::default(); rules.len()].into(),
            schedule: SampleSchedule::new(rules.iter().map(period)),
            flags: rules.iter().map(|rule| FLAGS.map(|(flag, _)| wire(&format!("{}{flag}", rule.name)))).collect(),
            counts: COUNTS.map(|(name, _)| wire(name)),
            waiting: None,
            former: Box::default(),
            transitions: None,
            rules,
        }
    }

    /// One for each of the project's alarms.
    pub fn states(&self) -> &[State] {
        &self.states
    }

    #[inline]
    pub(crate) fn scan(&mut self, engine: &mut Engine, now: u64) {
        let (mut changed, mut first) = (false, None);
        self.schedule.each_due(now, |alarm| {
            let (Some(rule), Some(state)) = (self.rules.get(alarm), self.states.get_mut(alarm)) else { return };
            let Some(step) = state.scan(rule, engine, now) else { return };
            changed = true;
            if state.shelved_until.is_some() {
                return;
            }
            // A trip takes the mark from the warning that led up to it, but nothing takes it from a trip.
            let first_out = step == Step::Raised && self.waiting < Some(rule.priority);
            if first_out {
                (first, self.waiting) = (Some(alarm), Some(rule.priority));
            }
            if let Some(sender) = &mut self.transitions {
                let value = rule.watched().map_or(Signal::ZERO, |tag| tag.signal(engine.values()));
                sender.send(Transition { now, alarm, step, first_out, value });
            }
        });
        if first.is_some() {
            self.states.iter_mut().enumerate().for_each(|(alarm, state)| state.first_out = Some(alarm) == first);
        }
        if changed {
            self.settle(engine);
        }
    }

    /// Carries out an order before the tick at `now`.
    pub fn obey(&mut self, order: &Order, engine: &mut Engine, now: u64) {
        let mut change = |alarm: usize, change: &dyn Fn(&mut State)| self.states.get_mut(alarm).map_or((), change);
        match *order {
            Order::Acknowledge(ref alarms) => return self.acknowledge(alarms, engine),
            Order::Shelve { alarm, nanos: 0 } => change(alarm, &State::unshelve),
            Order::Shelve { alarm, nanos } => change(alarm, &|state| state.shelve(now.saturating_add(nanos))),
            Order::Report { alarm, holds } => change(alarm, &|state| state.report(holds)),
        }
        self.settle(engine);
    }

    pub(crate) fn acknowledge(&mut self, alarms: &[usize], engine: &mut Engine) {
        for alarm in alarms {
            self.states.get_mut(*alarm).into_iter().for_each(|state| state.unacknowledged = false);
        }
        self.settle(engine);
    }

    /// Works out all that follows from the states, and writes their tags.
    pub(crate) fn settle(&mut self, engine: &mut Engine) {
        let mut write = |wires: &[Option<Wire>], values: &[Signal]| {
            wires.iter().flatten().zip(values).for_each(|(wire, value)| engine.write(*wire, *value));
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
