//! The thread that writes journals to the file, so that a slow disk delays nothing else.

use std::collections::HashMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};
use std::{io, mem, thread};

use super::{Checkpoint, Frame, Heading, Setting, Writer};
use crate::base::{Change, ParamId, Side, Values, Worker, log, unix_ms};
use crate::project::Project;
use crate::scan::{Journal, JournalEntry, JournalReader};

/// What a crash of the process can lose, and what a power cut can.
const WRITE_EVERY: Duration = Duration::from_millis(50);
const SYNC_EVERY: Duration = Duration::from_secs(2);

/// After an error of the disk, the next segment is tried this much later.
const RETRY: Duration = Duration::from_secs(10);

/// Dropping it waits until all is written, so drop the journals first.
pub(crate) struct Recording {
    readers: mpsc::Sender<JournalReader>,
    /// It is set once the segment that is being written is long enough, or broken.
    wants_segment: Arc<AtomicBool>,
    _thread: Worker,
}

impl Recording {
    /// The file and its older half stay within about `limit` bytes together.
    pub fn open(path: &Path, limit: u64, project: &Project) -> io::Result<Self> {
        if project.fieldbus.is_some() || project.node != 0 {
            return Err(io::Error::other("of several nodes, only the two controllers of a standby can be recorded"));
        }
        let (readers, waiting) = mpsc::channel::<JournalReader>();
        let (output, wants_segment) = (Writer::open(path)?, Arc::<AtomicBool>::default());
        let (synced, names) = (Instant::now(), HashMap::new());
        let mut writer = WriterThread { output, limit, wants_segment: wants_segment.clone(), synced, names };
        let thread = Worker::spawn("record", move || {
            for reader in waiting {
                writer.segment(reader);
            }
            let _ = writer.output.file.sync_data();
        })?;
        Ok(Self { readers, wants_segment, _thread: thread })
    }

    /// The journal of the next segment, for an engine that has these values.
    pub fn journal(&self, project: &Arc<Project>, values: &Values) -> Box<Journal> {
        let (journal, reader) = Journal::new(project.clone(), values.clone());
        let _ = self.readers.send(reader);
        Box::new(journal)
    }

    /// Returns true once for each time that a new segment is wanted.
    pub fn wants_segment(&self) -> bool {
        self.wants_segment.swap(false, Ordering::Relaxed)
    }
}

struct WriterThread {
    output: Writer,
    limit: u64,
    wants_segment: Arc<AtomicBool>,
    synced: Instant,
    /// The tags of the parameters, in the segment that is being written.
    names: HashMap<ParamId, String>,
}

impl WriterThread {
    /// Writes a feed until the scan lets go of its journal.
    fn segment(&mut self, mut reader: JournalReader) {
        if let Err(error) = self.follow(&mut reader) {
            log!(WARN, "the recording has a gap: {error}");
            let failed = Instant::now();
            while !reader.entries.is_abandoned() {
                self.wants_segment.store(failed.elapsed() > RETRY, Ordering::Relaxed);
                thread::sleep(WRITE_EVERY);
            }
        }
    }

    fn follow(&mut self, reader: &mut JournalReader) -> io::Result<()> {
        // The length of the file at which the next segment is asked for, once this one has begun.
        let (mut full_at, mut has_asked) = (None, false);
        self.names = reader.project.parameter_names();
        let mut changes = Vec::new();
        loop {
            let (is_last, overflowed) =
                (reader.entries.is_abandoned(), reader.entries.slots() == reader.entries.buffer().capacity());
            if let Some(heading) = heading(reader) {
                // Segments are a tenth of the limit, so a file that is rotated at four tenths stays under a half.
                if self.output.length >= self.limit / 10 * 4 {
                    self.output.rotate()?;
                }
                self.output.write(&Frame::Heading(Box::new(heading)))?;
                full_at = Some(self.output.length + self.limit / 10);
            }
            if full_at.is_some() {
                self.drain(reader, &mut changes)?;
            }
            if self.synced.elapsed() > SYNC_EVERY {
                self.synced = Instant::now();
                self.output.file.sync_data()?;
            }
            if overflowed {
                return Err(io::Error::other("the disk did not keep up"));
            }
            if is_last {
                return Ok(());
            }
            if full_at.is_some_and(|length| self.output.length >= length) && !mem::replace(&mut has_asked, true) {
                self.wants_segment.store(true, Ordering::Relaxed);
            }
            thread::sleep(WRITE_EVERY);
        }
    }

    fn drain(&mut self, reader: &mut JournalReader, changes: &mut Vec<Change>) -> io::Result<()> {
        let mut events = Vec::new();
        for _ in 0..reader.entries.slots() {
            match reader.entries.pop() {
                Ok(JournalEntry::Set(change)) => changes.push(change),
                Ok(JournalEntry::Event(event)) if changes.is_empty() => events.push(event),
                Ok(JournalEntry::Event(event)) => {
                    let causes = reader.project.design.causes(changes);
                    let settings = causes
                        .filter_map(|change| Some(Setting::new(self.names.get(&change.param)?.clone(), change.value?)));
                    let settings = Frame::Settings(settings.collect());
                    self.output.write(&Frame::Events(mem::replace(&mut events, vec![event])))?;
                    self.output.write(&settings)?;
                    changes.clear();
                }
                Err(_) => break,
            }
        }
        if events.is_empty() { Ok(()) } else { self.output.write(&Frame::Events(events)) }
    }
}

/// The segment's heading, once the scan has taken its checkpoint.
fn heading(reader: &mut JournalReader) -> Option<Heading> {
    let ((copy, start), project) = (reader.opening.pop().ok()?, &reader.project);
    let periodic = project.design.tasks().iter().filter(|task| task.side != Side::Start && task.node == 0);
    Some(Heading {
        started: unix_ms() / 1000,
        root: project.files.first()?.path.clone(),
        files: project.texts(),
        simulated: project.simulated,
        tick: periodic.map(|task| task.period.nanos()).min()?,
        start: start.map(|task| project.design.tasks()[task].name.clone()),
        inputs: mem::take(&mut reader.inputs),
        checkpoint: Checkpoint::new(project, &copy),
    })
}
