//! Why a run could not start or go on, and the refusals that the server gives most often.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use tautline_api::{Reason, Refusal};

use super::Report;

/// Why a controller could not start, or could not go on.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// A block refused its parameters when the engine was built.
    #[error("{0}")]
    Refused(#[from] Report),
    /// Another controller is listening at this socket.
    #[error("a controller is already running at {}: stop it, or choose another path with --socket", .0.display())]
    SocketInUse(PathBuf),
    /// The socket could not be made.
    #[error("cannot listen at {}: {cause}", .path.display())]
    Socket {
        /// Where the socket was to be.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The state folder could not be taken.
    #[error(transparent)]
    State(#[from] StateError),
    /// The real cards could not be opened.
    #[error("{0}\nTo run without hardware, add --sim. `tautline doctor` finds what a board lacks.")]
    Cards(tautline_bio::OpenError),
    /// Some drives run only in simulation. An error of the cards comes with it, so that one try shows both.
    #[error("{why}{}", .cards.as_ref().map(|error| format!("\nBesides, {error}")).unwrap_or_default())]
    Drives {
        /// Which drives they are, and the cure.
        why: String,
        /// The error of the cards, if they could not be opened either.
        cards: Option<tautline_bio::OpenError>,
    },
    /// The hardware watchdog could not be opened.
    #[error("cannot open the watchdog {}: {cause}", .path.display())]
    Watchdog {
        /// Its device.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// So many scans in a row overran on real cards.
    #[error("{0} scans in a row overran, so the outputs are safe and the controller has stopped: see `tautline check`")]
    Overruns(u32),
    /// A link or the recording could not be opened.
    #[error("cannot use {flag} {address}: {cause}")]
    Link {
        /// The flag that asks for it, such as `--modbus`.
        flag: &'static str,
        /// The address or the path that was given.
        address: String,
        /// What went wrong.
        cause: io::Error,
    },
    /// The field bus could not be joined, for the reason given.
    #[error("{0}")]
    FieldBus(String),
    /// The state folder holds the retained values of the project that has this name.
    #[error(
        "the state folder holds the values of the project `{0}`: choose another with --state, or drop them with --cold"
    )]
    OtherProject(String),
    /// The key of a standby could not be read.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// The I/O node's address could not be used.
    #[error(
        "cannot use {address}, the `address` in [standby]: {cause}\nIt must be the I/O node's own, and no other line may use its port."
    )]
    Standby {
        /// The `address` in `[standby]`.
        address: SocketAddr,
        /// What the system said.
        cause: io::Error,
    },
    /// The controllers of a pair hold more state than can be sent to a standby.
    #[error(
        "the controllers hold {kib} KiB of state, and a standby can be sent {most}: shorten their delay lines, or move those to the I/O node"
    )]
    StateTooLarge {
        /// What they hold, in KiB.
        kib: usize,
        /// What can be sent, in KiB.
        most: usize,
    },
    /// The scan thread has panicked.
    #[error("the scan thread has died")]
    ScanDied,
    /// Some other call to the system failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Why a state folder could not be taken.
#[derive(Debug, thiserror::Error)]
pub enum StateError {
    /// Another controller holds this folder.
    #[error("another controller is already running on the state folder {}: stop it, or choose another with --state", .0.display())]
    InUse(PathBuf),
    /// The folder could not be made, opened or locked.
    #[error("cannot use {} as the state folder: {cause}; choose another with --state", .path.display())]
    Unusable {
        /// The folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

/// A key file's one line is this, and then the key in hexadecimal.
pub(crate) const KEY_PREFIX: &str = "tautline-key-1:";

/// Why the key of a standby could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    /// The file could not be read.
    #[error("cannot read the key {}: {cause}\nCopy it from another node, or make one for all three with `tautline standby key`.", .path.display())]
    Unreadable {
        /// The key's file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// This file does not hold a key.
    #[error("{}:1: this is no key, which is `{KEY_PREFIX}` and 64 hexadecimal digits: copy the file from another node again", .0.display())]
    Malformed(PathBuf),
    /// The file could not be written, or is there already.
    #[error("cannot write the key {}: {cause}", .path.display())]
    Unwritable {
        /// The key's file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

pub(crate) fn failed(error: impl ToString) -> Refusal {
    Refusal::new(Reason::Failed, error.to_string())
}

pub(crate) fn busy(message: impl Into<String>) -> Refusal {
    Refusal::new(Reason::Busy, message)
}

pub(crate) fn bad_value(message: impl Into<String>) -> Refusal {
    Refusal::new(Reason::BadValue, message)
}
