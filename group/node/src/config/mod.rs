//! Reading and writing a project's files, and the plain types that its sections are read into.

mod alarms;
mod drive_ports;
pub(crate) mod edit_toml;
mod faults;
mod files;
mod history;
mod releases;
mod start;
pub mod table;
mod toml_text;
mod write;

pub use self::alarms::*;
pub(crate) use self::drive_ports::{DRIVE_PORTS, PortUse, RUNNING};
pub(crate) use self::faults::{Fault, InjectedFault};
pub use self::files::*;
pub use self::history::{Plan, ScopePlan, Traced};
pub use self::releases::{Release, SharedFiles};
pub use self::start::{RunOptions, Start};
pub use self::table::{Table, is_label};
pub(crate) use self::toml_text::{is_toml, refuse_huge, tidy};
pub use self::write::{write_bytes, write_text, write_texts};
