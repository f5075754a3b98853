//! What a controller keeps on disk: its state folder, history, recordings and retained values.

pub mod history;
mod recording;
pub(crate) mod retained;
mod state;

pub(crate) use self::recording::Recording;
pub use self::recording::{ReplayError, Replayed, replay};
pub use self::state::StateFolder;
