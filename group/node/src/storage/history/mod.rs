//! What a controller records: values, events, the audit trail, and the scope's captures.
//!
//! The scan keeps peaks and fills scopes. The server collects those and hands them to a writer, whose thread alone
//! touches the disk. An [`Archive`] is the SQLite files.

mod archive;
mod captures;
mod database;
mod journal;
mod samples;
mod writer;

pub(crate) use self::archive::Record;
pub use self::archive::{Answer, Archive};
pub use self::database::HistoryError;
pub(crate) use self::writer::HistoryWriter;
pub use crate::config::{Plan, ScopePlan, Traced};
