//! Runs function charts. A scan touches only the active steps, the transitions that leave them and the actions that
//! are on, so it costs the same however large the chart is.

mod action;
mod build;
mod scan;

use self::action::Action;
use super::{Machine, Step as Work};
use crate::block::{BlockId, Wire, Wires};
use crate::plain::Plain;
use crate::syntax::sequence::Qualifier;
use crate::{Signal, plain};

/// All the charts of an engine.
#[derive(Default)]
pub(super) struct Charts {
    /// A chart is taken out while it runs, which leaves `None` here.
    charts: Vec<Option<Box<Chart>>>,
    /// The blocks whose state is not in a store, in order.
    locations: Vec<(BlockId, StateLocation)>,
}

/// Where the state of a variable, a step, an action or a chart is.
#[derive(Clone, Copy)]
enum StateLocation {
    Variable(Wire),
    /// The state is a part of the chart at this index.
    InChart(usize, Part),
}

#[derive(Clone, Copy)]
enum Part {
    Whole,
    Step(usize),
    Action(usize),
}

struct Chart {
    state: ChartState,
    steps: Box<[Step]>,
    transitions: Box<[Transition]>,
    actions: Box<[Action]>,
    /// The outputs of its CHART block: running, held and stopped, then the commands stop, hold and reset.
    wires: [Wire; 6],
    period: u64,
    /// The lists below follow from the states, and are made anew unless this is the engine's `params_revision`.
    /// Each has room for all that it could hold, and so never allocates.
    listed_at: Option<u64>,
    active: Vec<usize>,
    /// The actions that are on, have a time running, or are named by an active step.
    scheduled: Vec<usize>,
    /// The transitions being tried.
    enabled: Vec<usize>,
}

plain! {
    #[derive(Default)]
    struct ChartState {
        started: bool,
        stopped: bool,
        held: bool,
        /// How many steps are active. Fewer are found after an online change that took one away.
        active: usize,
    }
}

struct Step {
    state: StepState,
    x: Wire,
    t: Wire,
    initial: bool,
    /// The transitions that have it as their first step.
    exits: Box<[usize]>,
    associations: Box<[(usize, Qualifier, Wire)]>,
    /// Whether it was entered in this scan, and so may not be left in it.
    just_entered: bool,
    /// Whether a transition that fires in this scan has taken it.
    leaving: bool,
}

plain! {
    #[derive(Default)]
    struct StepState {
        active: bool,
        nanos: u64,
    }
}

struct Transition {
    from: Box<[usize]>,
    to: Box<[usize]>,
    condition: Wire,
    work: Box<[Work]>,
}

impl Machine {
    #[inline(never)]
    pub(super) fn run_chart(&mut self, index: usize, now: u64, ticks: u32) {
        let Some(mut chart) = self.charts.charts.get_mut(index).and_then(Option::take) else { return };
        chart.scan(self, now, ticks);
        if let Some(home) = self.charts.charts.get_mut(index) {
            *home = Some(chart);
        }
    }

    pub(super) fn has_chart_state(&self, block: BlockId) -> bool {
        self.charts.find(block).is_some()
    }

    /// The state of a variable, a step, an action or a chart.
    pub(super) fn chart_state(&mut self, block: BlockId) -> Option<&mut dyn Plain> {
        let (chart, part) = match self.charts.find(block)? {
            StateLocation::Variable(wire) => return Some(self.values.signals.get_mut(wire.index())?),
            StateLocation::InChart(index, part) => (self.charts.charts.get_mut(index)?.as_mut()?, part),
        };
        chart.listed_at = None;
        Some(match part {
            Part::Whole => &mut chart.state,
            Part::Step(step) => &mut chart.steps.get_mut(step)?.state,
            Part::Action(action) => &mut chart.actions.get_mut(action)?.state,
        })
    }

    fn wires(&mut self) -> Wires<'_> {
        Wires(&mut self.values.signals)
    }
}

impl Charts {
    fn find(&self, block: BlockId) -> Option<StateLocation> {
        let index = self.locations.binary_search_by_key(&block, |(block, _)| *block).ok()?;
        self.locations.get(index).map(|(_, locations)| *locations)
    }
}

const NANOS_PER_SECOND: u128 = 1_000_000_000;

/// The signal nearest to so many nanoseconds, as a literal of that time would be.
fn seconds(nanos: u64) -> Signal {
    const SHIFT: u32 = 61;
    const SCALE: u128 = (1 << (32 + SHIFT)) / NANOS_PER_SECOND;
    let bits = (u128::from(nanos) * SCALE + (1 << (SHIFT - 1))) >> SHIFT;
    Signal::from_bits(i64::try_from(bits).unwrap_or(i64::MAX))
}

fn nanos(seconds: Signal) -> u64 {
    ((u128::try_from(seconds.to_bits()).unwrap_or(0) * NANOS_PER_SECOND + (1 << 31)) >> 32) as u64
}
