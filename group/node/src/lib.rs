//! A running tautline controller: it loads a project, scans it in virtual or in real time, and serves it to clients.
//!
//! A [`Loader`] compiles a [`Project`]. A [`Controller`] takes that through one tick after another, whoever keeps the
//! time: a [`sim::Simulation`] as fast as it can, or [`run()`] in real time, with a server beside it.
//!
//! This loads a program that adds up its setpoint, and runs ten scans of it:
//!
//! ```
//! use tautline_node::{Controller, Loader, Start};
//!
//! let folder = tempfile::tempdir()?;
//! let file = folder.path().join("count.fbd");
//! std::fs::write(&file, "step ADJ [; 2]\ntotal = total + step\n")?;
//!
//! let project = Loader::new(&[]).load(&file)?;
//! let mut controller = Controller::new(&project, Start::Cold)?;
//! for scan in 0..10 {
//!     controller.tick(scan * controller.tick_nanos());
//! }
//! assert_eq!(project.design.find("total")?.signal(controller.engine.values()), 20);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The modules are layers, each of which imports only from those before it: `base`, `config`, `project`, `scan`,
//! `storage`, `service`, `cluster`, `links`, `server`, and then `sim` and `run`.

#![warn(missing_docs)]

mod base;
mod cluster;
mod config;
mod links;
pub mod project;
mod run;
mod scan;
mod server;
mod service;
pub mod sim;
mod storage;

pub use self::base::{
    BadDuration, KeyError, RunError, StateError, Wakings, fnv1a, measure_wakings, parse_duration, show_duration,
};
pub use self::config::{RunOptions, Start};
pub use self::project::{LoadError, Loader, Project};
pub use self::run::{run, run_with_links};
pub use self::scan::standby::{Key, run_tampered, state_bytes};
pub use self::scan::{Controller, alarms, scan_times};
pub use self::storage::{ReplayError, Replayed, StateFolder, history, replay, replayed_projects};
