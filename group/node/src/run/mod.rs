//! A controller in real time: one scan thread, and tokio for all the rest.

pub(crate) mod door;
pub(crate) mod latency;
pub(crate) mod outlet;
pub(crate) mod pace;
pub(crate) mod paired;
pub(crate) mod realtime;
pub(crate) mod scan;

use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use tautline_fbd::text::Report;

use crate::retained::Keeper;
use crate::server::{self, Listener};
use crate::{Controller, KeyError, Loader, Project, Start, StateError, StateFolder, retained_reels};

#[derive(Clone, Debug)]
pub struct RunOptions {
    pub socket: PathBuf,
    /// Without a state folder, nothing outlasts the run.
    pub state: Option<PathBuf>,
    /// Whether to ignore the retained values.
    pub cold: bool,
    /// Where to record the run, and the most bytes that may take.
    pub record: Option<(PathBuf, u64)>,
    /// Where to serve Modbus, to find an MQTT broker, and to serve metrics. Each is off unless given.
    pub modbus: Option<String>,
    pub mqtt: Option<String>,
    pub metrics: Option<String>,
    /// Where the nodes of a simulated field bus meet.
    pub wire: Option<PathBuf>,
}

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

/// Runs a project until SIGINT, SIGTERM or SIGHUP. `loader` is for loading it again while it runs.
pub fn run(project: Project, loader: Loader, options: &RunOptions) -> Result<(), RunError> {
    let project = server::with_download(project, &loader, options.state.as_deref());
    let listener = Listener::bind(&options.socket)?;
    let state = options.state.as_deref().map(StateFolder::claim).transpose()?;
    let (keeper, retained) = state.as_ref().map(|state| Keeper::open(state.path())).unzip();
    let retained = retained.flatten().filter(|_| !options.cold);
    if let Some(other) = retained.as_ref().filter(|set| set.project != project.name) {
        return Err(RunError::OtherProject(other.project.clone()));
    }
    let mut controller = Controller::new(&project, if retained.is_some() { Start::Warm } else { Start::Cold })?;
    if let Some(set) = retained {
        set.restore(&project.design, &mut controller.engine);
        retained_reels::restore(&set.reels, &project, &mut controller.engine)?;
    }

    let connected = controller.cards.connect(&project);
    if let Some(why) = project.unfit_drives() {
        return Err(RunError::Drives { why, cards: connected.err() });
    }
    connected.map_err(RunError::Cards)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let serving = server::serve(project, loader, controller, listener, state, keeper, options);
    tokio::task::LocalSet::new().block_on(&runtime, serving)
}
