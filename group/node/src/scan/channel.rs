//! All that passes between the scan thread and the rest. Every way through is bounded and wait-free, so no client can
//! delay a scan, and whatever goes in comes back out to be freed, so the scan thread frees nothing.

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_fbd::block::{BlockId, Refusal};
use tautline_fbd::engine::{Change, Handover, StateCopy, Tally, Values};
use triple_buffer::{Input, Output, triple_buffer};

use super::alarms::{Order, State};
use super::controller::Controller;
use super::journal::Journal;
use super::pace::Pace;
use super::pair::PairState;
use super::standby::{PairProgram, Request};
use crate::project::ChannelState;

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

impl NextProgram {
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
    /// One for each task.
    pub tallies: Box<[Tally]>,
    /// How often a simulation has fallen behind the clock.
    pub slips: u64,
    /// One for each channel on a card.
    pub channels: Box<[ChannelState]>,
    /// The monotonic clock at the controller's time 0. It wraps, as a pair's time may be older than this computer's.
    pub origin: u64,
    pub pair: Option<PairState>,
    pub alarms: Box<[State]>,
}

impl Snapshot {
    pub fn buffer(controller: &Controller) -> (Input<Self>, Output<Self>) {
        let (values, tallies) = (controller.engine.values().clone(), controller.engine.tallies().collect());
        let (channels, alarms) = (controller.cards.states().collect(), controller.alarms.states().into());
        triple_buffer(&Self { now: 0, values, tallies, slips: 0, origin: 0, pair: None, channels, alarms })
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

impl ScanEnd {
    /// There is room, as the server waits for each receipt before it sends another command.
    #[inline]
    pub fn send_back(&mut self, receipt: Option<Receipt>) {
        if let Some(receipt) = receipt {
            let _ = self.receipts.push(receipt);
        }
    }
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
