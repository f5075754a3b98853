//! What a controller keeps on disk: its state folder, history, recordings and retained values.

pub mod history;
mod recording;
pub(crate) mod retained;
mod state;

pub(crate) use self::history::{HistoryWriter, Record};
pub use self::recording::*;
pub(crate) use self::retained::{ForAbsent, RetainStore, RetainedSet, RetainedState};
pub use self::state::StateFolder;
