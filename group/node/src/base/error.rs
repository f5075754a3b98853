//! Why a run could not start or go on, and the refusals that the server gives most often.

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use tautline_api::{Reason, Refusal};
use tautline_fbd::text::Report;

#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error("{0}")]
    Refused(#[from] Report),
    #[error("a controller is already running at {}: stop it, or choose another path with --socket", .0.display())]
    SocketInUse(PathBuf),
    #[error("cannot listen at {}: {cause}", .path.display())]
    Socket { path: PathBuf, cause: io::Error },
    #[error(transparent)]
    State(#[from] StateError),
    #[error("{0}\nTo run without hardware, add --sim. `tautline doctor` finds what a board lacks.")]
    Cards(tautline_bio::OpenError),
    /// With what is wrong with the cards too, so that one try shows both.
    #[error("{why}{}", .cards.as_ref().map(|error| format!("\nBesides, {error}")).unwrap_or_default())]
    Drives { why: String, cards: Option<tautline_bio::OpenError> },
    #[error("cannot open the watchdog {}: {cause}", .path.display())]
    Watchdog { path: PathBuf, cause: io::Error },
    #[error("{0} scans in a row overran, so the outputs are safe and the controller has stopped: see `tautline check`")]
    Overruns(u32),
    #[error("cannot use {flag} {address}: {cause}")]
    Link { flag: &'static str, address: String, cause: io::Error },
    #[error("{0}")]
    FieldBus(String),
    #[error(
        "the state folder holds the values of the project `{0}`: choose another with --state, or drop them with --cold"
    )]
    OtherProject(String),
    #[error(transparent)]
    Key(#[from] KeyError),
    #[error(
        "cannot use {address}, the `address` in [standby]: {cause}\nIt must be the I/O node's own, and no other line may use its port."
    )]
    Standby { address: SocketAddr, cause: io::Error },
    #[error(
        "the controllers hold {kib} KiB of state, and a standby can be sent {most}: shorten their delay lines, or move those to the I/O node"
    )]
    StateTooLarge { kib: usize, most: usize },
    #[error("the scan thread has died")]
    ScanDied,
    #[error(transparent)]
    Io(#[from] io::Error),
}

#[derive(Debug, thiserror::Error)]
pub enum StateError {
    #[error("another controller is already running on the state folder {}: stop it, or choose another with --state", .0.display())]
    InUse(PathBuf),
    #[error("cannot use {} as the state folder: {cause}; choose another with --state", .path.display())]
    Unusable { path: PathBuf, cause: io::Error },
}

/// A key file's one line is this, and then the key in hexadecimal.
pub(crate) const KEY_PREFIX: &str = "tautline-key-1:";

#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error("cannot read the key {}: {cause}\nCopy it from another node, or make one for all three with `tautline standby key`.", .path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{}:1: this is no key, which is `{KEY_PREFIX}` and 64 hexadecimal digits: copy the file from another node again", .0.display())]
    Malformed(PathBuf),
    #[error("cannot write the key {}: {cause}", .path.display())]
    Unwritable { path: PathBuf, cause: io::Error },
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
