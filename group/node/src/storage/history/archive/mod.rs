//! The history's files together: batches on their way in, and the answers to questions.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rusqlite::Connection;
use tautline_api::{
    Capture, CaptureList, Captures, Event, EventList, Events, GetCapture, History, MAX_BUCKETS, Reason, Recorded,
    RecordedTags, Refusal, Request, Sample, Samples,
};

use super::captures::{self, Triggered};
use super::database::{Database, Layout, Place};
use super::samples::{self, Batch};
use super::{HistoryError, journal};
use crate::base::bad_value;

const SECOND_MS: u64 = 1000;
const MINUTE_MS: u64 = 60 * SECOND_MS;

/// While the disk fails, so much waits for it in memory.
const MOST_EVENTS: usize = 10_000;
const MOST_SAMPLES: usize = 50_000;
const MOST_CAPTURES: usize = 2;

/// A method of [`Archive`] that answers a request.
pub type Answer<R> = fn(&mut Archive, &R) -> Result<<R as Request>::Reply, Refusal>;

/// Something to keep.
pub(crate) enum Record {
    Event(Event),
    /// A change that someone made.
    Audit(Event),
    Sample(Arc<str>, Sample),
    Capture(Triggered),
}

/// A file, and what waits to go into it.
struct Buffered<T> {
    database: Database,
    waiting: T,
}

impl<T: Default + PartialEq> Buffered<T> {
    fn new(layout: &'static Layout, place: &Place) -> Self {
        Self { database: Database::new(layout, place), waiting: T::default() }
    }

    fn flush(&mut self, size: u64, write: fn(&Connection, &T) -> rusqlite::Result<()>) -> Result<(), HistoryError> {
        if self.waiting != T::default() {
            self.database.write(|transaction| write(transaction, &self.waiting))?;
            self.waiting = T::default();
            self.database.trim(size)?;
        }
        Ok(())
    }
}

/// The history of one state folder: its events, its audit trail, its values and its captures.
pub struct Archive {
    events: Buffered<VecDeque<Event>>,
    audit: Buffered<VecDeque<Event>>,
    seconds: Buffered<Batch>,
    minutes: Buffered<Batch>,
    captures: Buffered<VecDeque<Triggered>>,
    /// The limit on all the files together, in bytes.
    pub(super) size: u64,
    /// How many records found no room to wait in.
    pub(super) lost: usize,
}

impl From<HistoryError> for Refusal {
    fn from(error: HistoryError) -> Self {
        Self::new(Reason::Failed, format!("the history cannot be read: {error}"))
    }
}

impl Archive {
    /// Opens a state folder for reading, whether or not its controller runs. It returns `None` if that has no history.
    pub fn open(folder: &Path) -> Option<Self> {
        folder.join(journal::EVENTS.file).exists().then(|| Self::at(&Place::ReadOnly(folder.into()), 0))
    }

    /// Opens a state folder for writing, or without one keeps the history in memory.
    pub(super) fn create(folder: Option<&Path>, size: u64) -> Self {
        Self::at(&folder.map_or(Place::Memory, |folder| Place::Folder(folder.into())), size)
    }

    fn at(place: &Place, size: u64) -> Self {
        Self {
            events: Buffered::new(&journal::EVENTS, place),
            audit: Buffered::new(&journal::AUDIT, place),
            seconds: Buffered::new(&samples::SECONDS, place),
            minutes: Buffered::new(&samples::MINUTES, place),
            captures: Buffered::new(&captures::CAPTURES, place),
            size,
            lost: 0,
        }
    }

    pub(super) fn add(&mut self, record: Record) {
        /// The first records of a failure say most about it, so it is the later ones that are lost.
        fn queue<T>(waiting: &mut VecDeque<T>, most: usize, item: T) -> bool {
            (waiting.len() < most).then(|| waiting.push_back(item)).is_some()
        }
        let kept = match record {
            Record::Event(event) => queue(&mut self.events.waiting, MOST_EVENTS, event),
            Record::Audit(event) => queue(&mut self.audit.waiting, MOST_EVENTS, event),
            Record::Capture(capture) => queue(&mut self.captures.waiting, MOST_CAPTURES, capture),
            Record::Sample(tag, sample) => {
                let batches = [(&mut self.seconds.waiting, SECOND_MS), (&mut self.minutes.waiting, MINUTE_MS)];
                let roomy = batches.into_iter().filter(|(batch, _)| batch.len() < MOST_SAMPLES);
                roomy.map(|(batch, bucket_ms)| samples::add(batch, bucket_ms, &tag, sample)).count() == 2
            }
        };
        self.lost += usize::from(!kept);
    }

    /// Writes the events and captures that wait, and with `values` the values too. One file's failure holds up no
    /// other.
    pub(super) fn flush(&mut self, values: bool) -> Result<(), HistoryError> {
        let size = self.size;
        let mut outcome = Ok(());
        for file in [&mut self.audit, &mut self.events] {
            outcome = outcome.and(file.flush(size, journal::write));
        }
        for file in [&mut self.seconds, &mut self.minutes].into_iter().filter(|_| values) {
            outcome = outcome.and(file.flush(size, samples::write));
        }
        outcome.and(self.captures.flush(size, captures::write))
    }

    /// Where the files that were found damaged since the last call are now.
    pub(super) fn take_damaged(&mut self) -> Vec<PathBuf> {
        let Self { events, audit, seconds, minutes, captures, .. } = self;
        let files = [&mut events.database, &mut audit.database, &mut seconds.database, &mut minutes.database];
        files.into_iter().chain([&mut captures.database]).flat_map(|it| std::mem::take(&mut it.set_aside)).collect()
    }

    /// Searches the events. While the disk fails, those that wait for it are still found.
    pub fn events(&mut self, query: &Events) -> Result<EventList, Refusal> {
        let mut events = Vec::new();
        // Within one millisecond, an alarm is more likely to follow a change than to lead to one.
        for Buffered { database, waiting } in [&mut self.events, &mut self.audit] {
            events.extend(waiting.iter().rev().filter(|event| query.matches(event)).cloned());
            match database.read(|connection| journal::search(connection, query)) {
                Err(error) if waiting.is_empty() => return Err(error.into()),
                stored => events.extend(stored.unwrap_or_default()),
            }
        }
        events.sort_by_key(|event| std::cmp::Reverse(event.time_ms));
        events.truncate(query.most());
        Ok(EventList { events })
    }

    /// Lists the tags that have recorded values.
    pub fn recorded(&mut self, _: &Recorded) -> Result<RecordedTags, Refusal> {
        let (tags, from_ms) =
            self.minutes.database.read(|minutes| Ok((samples::tags(minutes)?, samples::first(minutes, 0)?)))?;
        Ok(RecordedTags { tags, from_ms })
    }

    /// Seconds serve as far back as they are kept, unless the buckets are whole minutes or too long for it to matter.
    pub fn history(&mut self, History { tag, from_ms, to_ms, bucket_ms }: &History) -> Result<Samples, Refusal> {
        let (from, to, bucket) = (*from_ms, *to_ms, (*bucket_ms).max(1));
        if to.saturating_sub(from) / bucket > MAX_BUCKETS {
            return Err(Refusal::new(Reason::TooLarge, format!("ask for at most {MAX_BUCKETS} buckets at a time")));
        }
        let minutes_only = bucket.is_multiple_of(MINUTE_MS) || bucket > 5 * MINUTE_MS;
        let first_minute = self.minutes.database.read(|minutes| samples::first(minutes, 0))?.unwrap_or(u64::MAX);
        let seconds_from = match self.seconds.database.read(|seconds| samples::first(seconds, 0))? {
            Some(_) if minutes_only => to,
            // Seconds have been forgotten, so the minute in which they start is not whole among them.
            Some(start) if start.saturating_sub(first_minute) >= MINUTE_MS => (start - start % MINUTE_MS) + MINUTE_MS,
            Some(_) => 0,
            None => to,
        };
        let (mut buckets, name) = (Batch::new(), tag.as_str().into());
        let mut add = |sample: Sample| samples::add(&mut buckets, bucket, &name, sample);
        self.minutes.database.read(|minutes| samples::each(minutes, tag, from..to.min(seconds_from), &mut add))?;
        self.seconds.database.read(|seconds| samples::each(seconds, tag, from.max(seconds_from)..to, &mut add))?;
        let next_minute = self.minutes.database.read(|minutes| samples::first(minutes, to - to % MINUTE_MS))?;
        let samples = buckets.into_iter().map(|((time_ms, _), (min, max))| Sample { time_ms, min, max }).collect();
        Ok(Samples { samples, next_ms: next_minute.map(|next| next.max(to)) })
    }

    /// Lists the newest of the scope's captures.
    pub fn captures(&mut self, _: &Captures) -> Result<CaptureList, Refusal> {
        Ok(CaptureList { captures: self.captures.database.read(captures::list)? })
    }

    /// Reads one capture.
    pub fn capture(&mut self, &GetCapture { id }: &GetCapture) -> Result<Capture, Refusal> {
        let missing = || bad_value(format!("there is no capture {id}, or it has made room for newer ones"));
        self.captures.database.read(|connection| captures::read(connection, id))?.ok_or_else(missing)
    }
}

#[cfg(test)]
mod tests;
