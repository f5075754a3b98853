//! A running tautline controller: project, scan thread and socket server.
//!
//! A [`Project`] is loaded and compiled. A [`Controller`] takes it through one tick after another, whoever keeps the
//! time: a simulation as fast as it can, or [`run()`] in real time, with a server beside it.

mod base;
mod config;
pub mod project;
mod run;
mod scan;
mod server;
pub mod sim;
mod storage;

pub use self::base::{
    BadDuration, KeyError, RunError, StateError, Wakings, fnv1a, measure_wakings, parse_duration, show_duration,
};
pub use self::config::{RunOptions, Start};
pub use self::project::{LoadError, Loader, Project};
pub use self::run::run;
pub use self::scan::standby::{Key, run_tampered, state_bytes};
pub use self::scan::{Controller, alarms, scan_times};
pub use self::storage::{ReplayError, Replayed, StateFolder, history, replay};
