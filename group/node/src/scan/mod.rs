//! All that runs on the scan thread: the controller with its cards and alarms, the sampling for history and recordings,
//! the cyclic side of the field bus and of the standby, and the real-time loop.
//!
//! Once a controller is built, nothing here allocates, locks, logs or panics.

pub mod alarms;
mod budget;
mod cards;
mod channel;
mod controller;
pub(crate) mod fieldbus;
mod journal;
mod link_image;
mod pace;
mod pair;
mod sampling;
pub(crate) mod standby;
mod thread;

pub use self::budget::scan_times;
pub(crate) use self::channel::{Command, NextProgram, Receipt, ServerEnd, Snapshot, channel};
pub use self::controller::Controller;
pub(crate) use self::journal::{
    EngineCopy, ExternalWire, Journal, JournalEntry, JournalReader, ScanEvent, block_outputs, output_digest,
};
pub(crate) use self::pace::Pace;
pub(crate) use self::pair::{PairNode, PairState};
pub(crate) use self::sampling::{Peak, Recorder, ScopeTap};
pub(crate) use self::thread::ScanThread;
