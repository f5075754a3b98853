//! The thread that alone touches the history's files, so that a slow disk holds up neither the scan nor a client.

use std::cell::Cell;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};
use std::{io, thread};

use tautline_api::{Event, Refusal};

use super::{Archive, Record};
use crate::base::{busy, unix_ms};

/// The longest that an event or a capture waits to be written, and a value.
const EVENTS_EVERY: Duration = Duration::from_secs(1);
const VALUES_EVERY: Duration = Duration::from_secs(10);

/// The server sends a batch ten times a second, so a disk that hangs is noticed within half a minute.
const JOBS: usize = 256;

/// How long a question, or the end of the run, waits for the disk.
const TIMEOUT: Duration = Duration::from_secs(5);

/// The size limit where there is no state folder.
const IN_MEMORY: u64 = 10_000_000;

/// Locked memory includes all of a stack.
const STACK_BYTES: usize = 512 << 10;

enum Job {
    /// Records to store, and the size limit, which may have changed.
    Keep(Vec<Record>, u64),
    /// A question, and whether it is about values.
    Ask(Box<dyn FnOnce(&mut Archive) + Send>, bool),
}

pub(crate) struct HistoryWriter {
    jobs: SyncSender<Job>,
    pub on_disk: bool,
    failing: Arc<AtomicBool>,
    /// How many records have found the queue full since it last took any.
    refused: Cell<usize>,
}

impl HistoryWriter {
    pub fn spawn(folder: Option<&Path>) -> io::Result<Self> {
        let (jobs, queue) = sync_channel(JOBS);
        let failing = Arc::<AtomicBool>::default();
        let (archive, shared) = (Archive::create(folder, u64::MAX), failing.clone());
        let thread = thread::Builder::new().name("history".into()).stack_size(STACK_BYTES);
        thread.spawn(move || work(archive, &shared, &queue))?;
        Ok(Self { jobs, on_disk: folder.is_some(), failing, refused: Cell::new(0) })
    }

    /// Hands records to the thread. It never waits.
    pub fn keep(&self, mut records: Vec<Record>, size: u64) {
        let refused = self.refused.get() + records.len();
        records.extend(Record::loss(self.refused.get(), "the disk did not answer"));
        let taken = self.jobs.try_send(Job::Keep(records, if self.on_disk { size } else { IN_MEMORY })).is_ok();
        self.refused.set(if taken { 0 } else { refused });
    }

    pub fn is_failing(&self) -> bool {
        self.failing.load(Ordering::Relaxed) || self.refused.get() > 0
    }

    /// The answer takes in all that was sent before the question; values only if it is `about_values`.
    pub async fn ask<T: Send + 'static>(
        &self,
        about_values: bool,
        question: impl FnOnce(&mut Archive) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let (reply, answer) = tokio::sync::oneshot::channel();
        let job = move |archive: &mut Archive| {
            if !reply.is_closed() {
                let _ = reply.send(question(archive));
            }
        };
        let _ = self.jobs.try_send(Job::Ask(Box::new(job), about_values));
        let answer = tokio::time::timeout(TIMEOUT, answer).await.ok().and_then(Result::ok);
        answer.ok_or_else(|| busy("the history's disk is not keeping up: try again"))?
    }
}

impl Drop for HistoryWriter {
    /// Waits for all to be written, but not for a disk that hangs.
    fn drop(&mut self) {
        let (done, is_done) = sync_channel(1);
        let close = move |archive: &mut Archive| {
            // Closing a file moves its log into it, so that the file alone is a whole copy.
            *archive = Archive::create(None, 0);
            let _ = done.send(());
        };
        let _ = self.jobs.try_send(Job::Ask(Box::new(close), true));
        let _ = is_done.recv_timeout(TIMEOUT);
    }
}

impl Record {
    /// Something that the controller says of itself, now.
    pub fn note(kind: &str, subject: &str, text: String) -> Self {
        Self::Event(Event { time_ms: unix_ms(), kind: kind.into(), subject: subject.into(), text, user: String::new() })
    }

    /// A gap in the history is itself history.
    pub fn loss(count: usize, cause: &str) -> Option<Self> {
        (count > 0).then(|| Self::note("lost", "history", format!("{count} records were not kept, as {cause}")))
    }
}

/// The thread that owns the archive.
fn work(mut archive: Archive, failing: &AtomicBool, queue: &Receiver<Job>) {
    let (mut events_due, mut values_due) = (Instant::now(), Instant::now() + VALUES_EVERY);
    loop {
        match queue.recv_timeout(EVENTS_EVERY) {
            Ok(Job::Keep(records, size)) => {
                archive.size = size;
                for record in records {
                    archive.add(record);
                }
            }
            Ok(Job::Ask(question, about_values)) => {
                flush(&mut archive, failing, about_values);
                question(&mut archive);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
        let now = Instant::now();
        if now >= events_due {
            let values = now >= values_due;
            flush(&mut archive, failing, values);
            events_due = now + EVENTS_EVERY;
            values_due = if values { now + VALUES_EVERY } else { values_due };
        }
    }
}

fn flush(archive: &mut Archive, failing: &AtomicBool, values: bool) {
    // It has recovered only once every file has taken what waits for it.
    let was_failing = failing.load(Ordering::Relaxed);
    let outcome = archive.flush(values || was_failing);
    failing.store(outcome.is_err(), Ordering::Relaxed);
    for path in archive.take_damaged() {
        archive.add(Record::note("damaged", "history", format!("kept aside as {}", path.display())));
    }
    let note = match outcome {
        Err(error) => (!was_failing).then(|| Record::note("failed", "history", error.to_string())),
        Ok(()) => Record::loss(std::mem::take(&mut archive.lost), "the disk failed"),
    };
    if let Some(note) = note {
        archive.add(note);
    }
}
