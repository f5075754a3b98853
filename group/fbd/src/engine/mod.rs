//! Runs compiled programs. Once an [`Engine`] is built, nothing in it allocates, locks, blocks or panics.

mod build;
mod chart;
mod checksum;
mod handover;
mod nodes;
mod params;
mod part;
mod schedule;
mod state;

use std::ops::Range;

pub use build::initial_values;
pub use checksum::checksum;
pub use handover::Handover;
pub use part::Part;
pub use state::StateCopy;

pub use crate::design::values::{Change, Values};

use crate::Signal;
use crate::block::{BlockId, Declaration, Period, Requests, Scan, Store, Wire, Wires};
use crate::design::Side;
use crate::num::is_true;
use crate::plain::Plain;

/// Where a block's state and parameters are.
struct Location {
    declaration: &'static Declaration,
    store: usize,
    member: usize,
    params: Range<usize>,
}

enum Step {
    /// All the blocks of these stores, which are one run each.
    Runs(Range<usize>),
    /// Some blocks of a coupled store.
    Run { store: usize, members: Range<usize> },
    /// A block that may track or tune its partner, or set its own parameters. The wire is the partner's first output.
    WithPartner { block: BlockId, partner: Option<(BlockId, Wire)> },
    /// Steps that run only while a signal is true.
    When { condition: Wire, steps: Box<[Step]> },
    /// Steps that run on one scan in so many. `divider` is an index into [`Machine::waits`].
    Every { scans: u32, divider: usize, steps: Box<[Step]> },
    /// The function chart at this index of [`Machine::charts`].
    Chart(usize),
}

struct Task {
    period: Period,
    side: Side,
    steps: Box<[Step]>,
    /// The time of its next scan.
    due: u64,
    tally: Tally,
}

/// How a task has kept time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// How many scans have run.
    pub scans: u64,
    /// How many scans were left out because the task was late.
    pub skipped: u64,
}

/// All that a scan changes.
struct Machine {
    values: Values,
    stores: Box<[Box<dyn Store>]>,
    locations: Box<[Location]>,
    uses: Box<[params::ParamUses]>,
    /// For each divider, the scans still to pass before its steps run.
    waits: Box<[u32]>,
    requests: Requests,
    charts: chart::Charts,
}

/// A [`Design`](crate::Design) that is running: its blocks' states, its wires and its tasks' clocks.
pub struct Engine {
    machine: Machine,
    tasks: Box<[Task]>,
    /// The field side and the program side of each input channel that is on no card.
    direct_inputs: Box<[(Wire, Wire)]>,
    guards: Box<[nodes::Guard]>,
}

impl Engine {
    /// The values of all wires and parameters, as the latest scan left them.
    pub fn values(&self) -> &Values {
        &self.machine.values
    }

    /// Writes a wire that no block drives: a side of a channel, or its quality.
    #[inline]
    pub fn write(&mut self, wire: Wire, value: Signal) {
        Wires(&mut self.machine.values.signals).set(wire, value);
    }

    /// Brings what the plant last wrote to the input channels that are on no card.
    #[inline]
    pub fn read_direct_inputs(&mut self) {
        let mut wires = Wires(&mut self.machine.values.signals);
        for (field, image) in &self.direct_inputs {
            wires.set(*image, wires.get(*field));
        }
    }

    /// Scans a task if it is due at `now`, in nanoseconds. Scans that were missed are not made up: its blocks are told
    /// how many periods have passed.
    #[inline]
    pub fn run_task(&mut self, task: usize, now: u64) {
        if let Some(task) = self.tasks.get_mut(task) {
            task.run(&mut self.machine, now);
        }
    }

    /// The counts of scans for each task, in the order of the design's tasks.
    pub fn tallies(&self) -> impl Iterator<Item = Tally> {
        self.tasks.iter().map(|task| task.tally)
    }

    /// How many scans the controller's tasks have missed, together. Those of other nodes have no steps here.
    pub fn overruns(&self) -> u64 {
        let controlling = self.tasks.iter().filter(|task| task.side == Side::Controller && !task.steps.is_empty());
        controlling.fold(0, |sum, task| sum.wrapping_add(task.tally.skipped))
    }

    /// Scans the due tasks of one side, in order.
    #[inline]
    pub fn run_side(&mut self, side: Side, now: u64) {
        for task in self.tasks.iter_mut().filter(|task| task.side == side) {
            task.run(&mut self.machine, now);
        }
    }

    /// A block's state, to copy out or in.
    pub fn state(&mut self, block: BlockId) -> Option<&mut dyn Plain> {
        if self.machine.has_chart_state(block) {
            return self.machine.chart_state(block);
        }
        let location = self.machine.locations.get(block.index())?;
        self.machine.stores.get_mut(location.store)?.state(location.member)
    }
}

impl Task {
    #[inline]
    fn run(&mut self, machine: &mut Machine, now: u64) {
        let Some(late) = now.checked_sub(self.due) else { return };
        let period = self.period.nanos();
        let ticks = if late < period { 1 } else { self.skip(late) };
        let now = self.due;
        self.due = now.saturating_add(period);
        self.tally.scans += 1;
        match &*self.steps {
            [] => {}
            [Step::Runs(stores)] => machine.run_stores(stores.clone(), now, ticks),
            steps => machine.run(steps, now, ticks),
        }
    }

    /// Passes over the scans that were missed, and gives the periods since the last one. The Cortex-A8 cannot divide,
    /// so a scan that is on time must not need to.
    #[cold]
    fn skip(&mut self, late: u64) -> u32 {
        let missed = late.checked_div(self.period.nanos()).unwrap_or(0);
        self.due += missed * self.period.nanos();
        self.tally.skipped += missed;
        u32::try_from(missed).unwrap_or(u32::MAX).saturating_add(1)
    }
}

impl Machine {
    fn run(&mut self, steps: &[Step], now: u64, ticks: u32) {
        for step in steps {
            match step {
                Step::Runs(stores) => self.run_stores(stores.clone(), now, ticks),
                Step::Run { store, members } => self.run_members(*store, members.clone(), now, ticks),
                Step::WithPartner { block, partner } => self.run_with_partner(*block, *partner, now, ticks),
                Step::Chart(chart) => self.run_chart(*chart, now, ticks),
                Step::When { condition, steps } => {
                    if is_true(self.values.signal(*condition)) {
                        self.run(steps, now, ticks);
                    }
                }
                Step::Every { scans, divider, steps } => {
                    if let Some(ticks) = self.waits.get_mut(*divider).and_then(|wait| divide(wait, *scans, ticks)) {
                        self.run(steps, now, ticks);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn run_stores(&mut self, stores: Range<usize>, now: u64, ticks: u32) {
        let Values { signals, saturations, .. } = &mut self.values;
        let signals: &mut [Signal] = signals;
        let mut scan = Scan { now, ticks, block: BlockId::default(), saturations, requests: &mut self.requests };
        let Some(stores) = self.stores.get_mut(stores) else { return };
        for store in stores {
            store.run_all(Wires(signals), &mut scan);
        }
    }

    #[inline(never)]
    fn run_members(&mut self, store: usize, members: Range<usize>, now: u64, ticks: u32) {
        let Values { signals, saturations, .. } = &mut self.values;
        let mut scan = Scan { now, ticks, block: BlockId::default(), saturations, requests: &mut self.requests };
        if let Some(store) = self.stores.get_mut(store) {
            store.run(members, Wires(signals), &mut scan);
        }
    }

    #[inline(never)]
    fn run_with_partner(&mut self, block: BlockId, partner: Option<(BlockId, Wire)>, now: u64, ticks: u32) {
        let Some(&Location { store, member, .. }) = self.locations.get(block.index()) else { return };
        let partner_output = partner.map_or(Signal::ZERO, |(_, output)| self.values.signal(output));
        self.requests = Requests { partner_output, ..Requests::default() };
        self.run_members(store, member..member + 1, now, ticks);

        self.set_by_name(block, self.requests.own);
        let Some((partner, _)) = partner else { return };
        self.set_by_name(partner, self.requests.partners);
        if let (Some(applied), Some(location)) = (self.requests.applied, self.locations.get(partner.index()))
            && let Some(store) = self.stores.get_mut(location.store)
        {
            store.track(location.member, applied);
        }
    }
}

/// Counts `ticks` off a divider by `scans`. When it falls due, gives how many of its own periods have passed.
#[inline]
fn divide(wait: &mut u32, scans: u32, ticks: u32) -> Option<u32> {
    if ticks <= *wait {
        *wait -= ticks;
        return None;
    }
    let late = ticks - *wait - 1;
    let missed = if late < scans { 0 } else { late.checked_div(scans)? };
    *wait = scans - 1 - (late - missed * scans);
    Some(missed + 1)
}
