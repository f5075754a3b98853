//! What the I/O node and a controller say to each other. Each message is a header in postcard, and then plain bytes.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tautline_api::{Control, Standing};

use crate::base::{Signal, Values, Wire};
use crate::config::Fault;
use crate::project::MAX_SIGNALS;

pub(super) const MAX_IMAGE: usize = 8 * MAX_SIGNALS;

/// The most parameters that one setting may change on the controllers, or alarms that one order may name.
pub(crate) const MAX_ORDERS: usize = 350;
/// An [`Order`] takes 22 bytes at most.
pub(super) const ORDER_BYTES: usize = 8192;
pub(super) const MAX_RECORD: usize = 32 + ORDER_BYTES + MAX_IMAGE;

/// The pair as the I/O node sees it. Every node shows this one view.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Overview {
    pub control: Control,
    pub epoch: u64,
    pub standings: [Standing; 2],
    pub faults: [Option<Fault>; 2],
    pub missed: [u64; 2],
    pub undecided: bool,
    pub switch_overs: u64,
    pub gap: u64,
    /// How often the controllers have been lost.
    pub losses: u64,
    /// The cycle of the latest order, the latest whose orders have reached both, and the latest with one refused.
    pub ordered: u64,
    pub settled: u64,
    pub refused: u64,
}

impl Overview {
    pub fn is_in_step(&self, place: usize) -> bool {
        matches!(self.standings.get(place), Some(Standing::Active | Standing::Standby))
    }

    pub fn active(&self) -> Option<usize> {
        self.standings.iter().position(|standing| *standing == Standing::Active)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Duty {
    #[default]
    Wait,
    /// Start the program afresh, with this cycle.
    Start(u64),
    /// Take the active controller's state, and go on from there.
    Fetch,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum FromIo {
    /// A [`Record`] follows, unless the duty is to wait.
    Cycle(Cycle),
    /// A piece of state that is passed on from the active controller.
    Piece(Piece),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Cycle {
    /// New with each duty, and repeated in every report, so that neither end acts on old news.
    pub ticket: u64,
    pub duty: Duty,
    pub program: u64,
    /// The ticket of the other controller, while that wants this one's state.
    pub send_state: Option<u64>,
    pub overview: Overview,
    /// The code of the fault to inject, which is always 0 outside simulation.
    pub injected: u8,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum FromController {
    /// The controller's outputs follow the report.
    Report(Report),
    Piece(Piece),
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Report {
    /// A number that is new at each start of the process.
    pub life: u64,
    pub ticket: u64,
    pub condition: Condition,
    /// The latest epoch that the controller has received.
    pub epoch: u64,
    pub program: u64,
    /// The cycle and the time of its last scan. The cycle is 0 until it has made one.
    pub done: u64,
    pub time: u64,
    /// Whether it made that scan itself, and so has its outputs and its checkpoint. One that has just joined has not.
    pub has_scanned: bool,
    /// The checksum of its state after that scan.
    pub checksum: u64,
    /// Counts the self-tests that it has passed.
    pub pulse: u64,
    /// The latest cycle with an order that its engine refused.
    pub refused: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Condition {
    #[default]
    Idle,
    Fetching,
    Following,
    Faulty(Fault),
}

/// A part of a controller's state. Its words follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Piece {
    pub ticket: u64,
    /// The scan that left this state, and the checksum of all of it.
    pub cycle: u64,
    pub time: u64,
    pub checksum: u64,
    pub place: usize,
}

/// An outside influence on the controllers.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) enum Order {
    Param(usize, Option<(i64, i32)>),
    /// Sets the parameters before it, all or none.
    Set,
    Acknowledge(usize),
    Shelve(usize, u64),
    Report(usize, bool),
    /// Go on with the program that waits, which has this digest, or drop it.
    Program(u64),
    KeepProgram,
    /// Makes an alarm wait for an acknowledgement, as it was raised while no controller was in control.
    Latch(usize),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Heading {
    pub cycle: u64,
    pub time: u64,
    /// Whether to run the scan before this one again, first.
    pub recheck: bool,
    pub order_bytes: usize,
}

/// All that one scan of the controllers depends on, besides their state.
pub(super) struct Record<'a> {
    pub heading: Heading,
    orders: &'a [u8],
    pub inputs: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn read(bytes: &'a [u8]) -> Option<Self> {
        let (heading, rest) = split::<Heading>(bytes)?;
        let (orders, inputs) = rest.split_at_checked(heading.order_bytes)?;
        Some(Self { heading, orders, inputs })
    }

    pub fn orders(&self) -> impl Iterator<Item = Order> + use<'a> {
        std::iter::successors(split::<Order>(self.orders), |(_, rest)| split(rest)).map(|(order, _)| order)
    }
}

/// A header, and the bytes after it.
pub(super) fn split<T: DeserializeOwned>(bytes: &[u8]) -> Option<(T, &[u8])> {
    postcard::take_from_bytes(bytes).ok()
}

/// Bytes in a room of fixed size.
#[derive(Default)]
pub(super) struct Buffer {
    room: Box<[u8]>,
    length: usize,
}

impl Buffer {
    pub fn new(room: usize) -> Self {
        Self { room: vec![0; room].into(), length: 0 }
    }

    pub fn bytes(&self) -> &[u8] {
        self.room.get(..self.length).unwrap_or_default()
    }

    pub fn clear(&mut self) -> &mut Self {
        self.length = 0;
        self
    }

    /// What does not fit is left out, here and below. The limits above see to it that all does.
    pub fn push(&mut self, header: &impl Serialize) -> &mut Self {
        let free = self.room.get_mut(self.length..).unwrap_or_default();
        self.length += postcard::to_slice(header, free).map_or(0, |written| written.len());
        self
    }

    pub fn extend(&mut self, bytes: &[u8]) -> &mut Self {
        if let Some(free) = self.room.get_mut(self.length..self.length + bytes.len()) {
            free.copy_from_slice(bytes);
            self.length += bytes.len();
        }
        self
    }

    pub fn pack(&mut self, wires: impl Iterator<Item = Wire>, values: &Values) {
        for wire in wires {
            self.extend(&values.signal(wire).to_le_bytes());
        }
    }
}

/// The signals in what [`Buffer::pack`] wrote.
pub(super) fn signals(image: &[u8]) -> impl Iterator<Item = Signal> {
    image.as_chunks().0.iter().map(|bytes| Signal::from_le_bytes(*bytes))
}
