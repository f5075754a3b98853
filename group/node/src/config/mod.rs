//! Reading and writing a project's files, and the plain types that its sections are read into.

mod alarms;
pub(crate) mod edit_toml;
mod faults;
mod files;
mod history;
mod options;
mod releases;
mod start;
pub mod table;
mod toml_text;
mod write;

pub(crate) use self::alarms::{COUNTS, FLAGS, tag_name};
pub use self::alarms::{Cause, DISK, OVERRUN, Rule, Test};
pub(crate) use self::faults::{Fault, InjectedFault};
pub(crate) use self::files::Files;
pub use self::files::{BuiltIn, LoadError, MANIFEST, ProjectFile, read_text};
pub use self::history::{Plan, ScopePlan, Traced};
pub use self::options::RunOptions;
pub use self::releases::{Release, SharedFiles};
pub use self::start::Start;
pub use self::table::{Table, is_label};
pub(crate) use self::toml_text::tidy;
pub use self::write::{write_bytes, write_text, write_texts};
