//! Threads that their owner waits for.

use std::io;
use std::thread::{self, JoinHandle};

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
