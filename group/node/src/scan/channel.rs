//! All that passes between the scan thread and the rest. Every queue is bounded and wait-free, so no client can
//! delay a scan, and whatever goes in comes back out to be freed, so the scan thread frees nothing.

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_fbd::block::Refusal;
use triple_buffer::{Input, Output, triple_buffer};

use super::{Controller, Journal, Order, Pace, PairProgram, PairState, Request, State};
use crate::base::{BlockId, Change, Handover, ParamId, Real, RunError, StateCopy, Tally, Value, Values};
use crate::config::Start;
use crate::project::{ChannelState, Project};

/// Commands are sent one at a time, so this is never reached.
const COMMANDS: usize = 4;

/// Room for the timings of 8 s of scans at 1 ms.
const TIMINGS: usize = 8192;

/// An outside influence. It acts at the start of a tick.
pub(crate) enum Command {
    Set(Box<[Change]>),
    /// Brings a node's copy of another's parameters up to date.
    Follow(Box<[Change]>),
    /// Channels, each with the value to force or `None` to release it.
    Force(Box<[(usize, Option<tautline_fbd::Signal>)]>),
    Alarms(Order),
    /// Comes back holding the controller that was replaced.
    Replace(Box<NextProgram>),
    /// Starts a segment of the recording, and comes back holding the journal of the one before.
    Record(Option<Box<Journal>>),
    /// Changes nothing, and comes back filled in.
    Copy(Box<StateCopy>),
    Standby(Request),
    /// Gives retained states to a controller of a pair that waits for them.
    Restore(Vec<(BlockId, Vec<u64>)>),
}

pub(crate) struct NextProgram {
    pub controller: Controller,
    pub handover: Handover,
    pub pace: Pace,
    pub snapshots: Input<Snapshot>,
    pub pair: Option<PairProgram>,
    /// Whether it has taken over. A controller of a pair sends it back unused if the change is called off.
    pub has_taken_over: bool,
}

/// A program that is ready to take over, with the reading end of its snapshots.
pub(crate) type Prepared = (NextProgram, Output<Snapshot>);

impl NextProgram {
    /// Makes `new` ready to follow `old`, whose parameters are `running`. `set` stands in for values of its files.
    pub fn new(old: &Project, running: &[Value], new: &Project, set: &[(ParamId, Real)]) -> Result<Prepared, RunError> {
        let mut controller = Controller::new(new, Start::Warm)?;
        new.design.restore(&mut controller.engine, set);
        let handover = Handover::prepare(&old.design, running, &new.design, &mut controller.engine);
        controller.alarms.follow(&old.alarms);
        let pace = Pace::of(new, controller.tick_nanos());
        let (snapshots, output) = Snapshot::buffer(&controller);
        let pair = PairProgram::of(new, &mut controller)?;
        Ok((Self { controller, handover, pace, snapshots, pair, has_taken_over: false }, output))
    }

    /// Takes the place of `running` before the tick at `now`, and holds that from then on.
    pub fn take_over(&mut self, running: &mut Controller, now: u64) {
        self.controller.take_over(running, &mut self.handover, now);
        std::mem::swap(running, &mut self.controller);
        self.has_taken_over = true;
    }
}

/// A command on its way back, after the scan that took it has been published.
pub(crate) struct Receipt {
    pub command: Command,
    /// The time of that scan.
    pub now: u64,
    pub outcome: Result<(), (BlockId, Refusal)>,
}

/// The state of all tags after one tick.
#[derive(Clone)]
pub(crate) struct Snapshot {
    pub now: u64,
    pub values: Values,
    /// The counts of each task.
    pub tallies: Box<[Tally]>,
    /// How often a simulation has fallen behind the clock.
    pub slips: u64,
    /// The state of each channel on a card.
    pub channels: Box<[ChannelState]>,
    /// The monotonic clock at the controller's time 0. It wraps, as a pair's time may be older than this computer's.
    pub origin: u64,
    pub pair: PairState,
    pub alarms: Box<[State]>,
}

impl Snapshot {
    pub fn buffer(controller: &Controller) -> (Input<Self>, Output<Self>) {
        let (values, tallies) = (controller.engine.values().clone(), controller.engine.tallies().collect());
        let (channels, alarms) = (controller.cards.states().collect(), controller.alarms.states().into());
        let pair = PairState::default();
        triple_buffer(&Self { now: 0, values, tallies, slips: 0, origin: 0, pair, channels, alarms })
    }
}

/// One waking of the scan thread, in nanoseconds.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    /// The time of the last tick of the waking before, and of this one. They tell which tasks ran.
    pub after: Option<u64>,
    pub until: u64,
    pub late: u64,
    pub exec: u64,
}

/// The scan thread's side.
pub(crate) struct ScanEnd {
    pub commands: Consumer<Command>,
    pub receipts: Producer<Receipt>,
    pub timings: Producer<Timing>,
    pub snapshots: Input<Snapshot>,
}

/// The server's side.
pub(crate) struct ServerEnd {
    pub commands: Producer<Command>,
    pub receipts: Consumer<Receipt>,
    pub timings: Consumer<Timing>,
    pub snapshots: Output<Snapshot>,
}

pub(crate) fn channel(controller: &Controller) -> (ScanEnd, ServerEnd) {
    let (commands, receipts, timings) =
        (RingBuffer::new(COMMANDS), RingBuffer::new(COMMANDS), RingBuffer::new(TIMINGS));
    let snapshots = Snapshot::buffer(controller);
    let inside = ScanEnd { commands: commands.1, receipts: receipts.0, timings: timings.0, snapshots: snapshots.0 };
    (inside, ServerEnd { commands: commands.0, receipts: receipts.1, timings: timings.1, snapshots: snapshots.1 })
}
