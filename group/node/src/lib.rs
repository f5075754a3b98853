//! A running tautline controller: project, scan thread and socket server.
//!
//! A [`Project`] is loaded and compiled. A [`Controller`] takes it through one tick after another, whoever keeps the
//! time: a simulation as fast as it can, or [`run()`] in real time, with a server beside it.

pub mod alarms;
mod budget;
mod controller;
mod duration;
mod fieldbus;
pub mod history;
mod io;
mod links;
pub mod project;
mod record;
mod retained;
mod retained_reels;
mod rota;
mod run;
mod server;
pub mod sim;
mod standby;
mod state;

pub use budget::scan_times;
pub use controller::{Controller, Start};
pub use duration::{BadDuration, parse_duration, show_duration};
pub use project::{LoadError, Loader, Project};
pub use record::{ReplayError, Replayed, replay};
pub use run::latency::{Wakings, measure_wakings};
pub use run::{RunError, RunOptions, run};
pub use standby::{Key, KeyError, run_tampered, state_bytes};
pub use state::{StateError, StateFolder, fnv1a};
