//! Work on other threads.

use std::io;
use std::thread::{self, JoinHandle};

use tautline_api::Refusal;
use tokio::task::spawn_blocking;

use super::error::failed;

/// A thread that is joined when this is dropped. Whatever tells it to stop must be dropped first.
pub(crate) struct Worker(Option<JoinHandle<()>>);

impl Worker {
    pub fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        thread::Builder::new().name(name.into()).spawn(work).map(|thread| Self(Some(thread)))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.0.take().map(JoinHandle::join);
    }
}

/// Runs slow work on a thread of its own, so that the other clients are still served.
pub(crate) async fn in_background<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    spawn_blocking(work).await.map_err(failed)?
}
