//! A recording on disk: the line `tautline-recording 1`, then frames.
//!
//! A frame is its length and its CRC-32, each in four little-endian bytes, then a byte for its kind and its contents.
//! So a file that was cut anywhere reads up to its last whole frame.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::{Heading, Setting};
use crate::base::CRC;
use crate::scan::ScanEvent;

const FIRST_LINE: &[u8] = b"tautline-recording 1\n";

/// An event is three little-endian words: its time, what it is, and its value.
const EVENT_BYTES: usize = 24;
const WAKING: u64 = 1 << 63;
const LATE: u64 = 1 << 32;

pub(super) enum Frame {
    /// The start of a segment, stored as JSON.
    Heading(Box<Heading>),
    /// Settings that act before the next waking, stored as JSON.
    Settings(Vec<Setting>),
    Events(Vec<ScanEvent>),
}

impl Frame {
    fn encode(&self) -> io::Result<Vec<u8>> {
        let words = |event: &ScanEvent| match *event {
            ScanEvent::Input { now, late, place, bits } => {
                [now, (u64::from(late) * LATE) | u64::from(place), bits as u64]
            }
            ScanEvent::Waking { first, last, digest } => [first, WAKING | (last - first), digest],
        };
        let body = match self {
            Self::Heading(heading) => [vec![b'H'], serde_json::to_vec(heading)?],
            Self::Settings(settings) => [vec![b'S'], serde_json::to_vec(settings)?],
            Self::Events(events) => [vec![b'E'], events.iter().flat_map(words).flat_map(u64::to_le_bytes).collect()],
        };
        let body = body.concat();
        let length = u32::try_from(body.len()).map_err(io::Error::other)?;
        Ok([&length.to_le_bytes(), &CRC.checksum(&body).to_le_bytes(), &*body].concat())
    }

    fn decode(body: &[u8]) -> Option<Self> {
        let event = |bytes: &[u8; EVENT_BYTES]| {
            let [time, what, value] = [0, 1, 2].map(|place| u64::from_le_bytes(bytes.as_chunks().0[place]));
            match what & WAKING {
                0 => ScanEvent::Input { now: time, late: what & LATE != 0, place: what as u32, bits: value as i64 },
                _ => ScanEvent::Waking { first: time, last: time.saturating_add(what & !WAKING), digest: value },
            }
        };
        match body.split_first()? {
            (b'H', json) => serde_json::from_slice(json).ok().map(Self::Heading),
            (b'S', json) => serde_json::from_slice(json).ok().map(Self::Settings),
            (b'E', events) => Some(Self::Events(events.as_chunks().0.iter().map(event).collect())),
            _ => None,
        }
    }
}

/// Where the older half of a recording is.
pub(super) fn older_half(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".1");
    name.into()
}

/// The whole frames of a file, in order.
pub(super) struct Reader {
    file: BufReader<File>,
    /// The bytes up to the end of the last whole frame, and those in all.
    whole: u64,
    length: u64,
}

impl Reader {
    pub fn open(path: &Path) -> io::Result<Self> {
        let (mut file, mut line) = (BufReader::new(File::open(path)?), Vec::new());
        file.by_ref().take(64).read_until(b'\n', &mut line)?;
        if line != FIRST_LINE {
            return Err(io::Error::other("it is not a recording in a format that this release reads"));
        }
        Ok(Self { whole: line.len() as u64, length: file.get_ref().metadata()?.len(), file })
    }

    /// What is left after the last whole frame, once all have been read.
    pub fn spare_bytes(&self) -> u64 {
        self.length.saturating_sub(self.whole)
    }

    fn body(&mut self) -> Option<Vec<u8>> {
        let (mut length, mut checksum, mut body) = ([0; 4], [0; 4], Vec::new());
        self.file.read_exact(&mut length).and_then(|()| self.file.read_exact(&mut checksum)).ok()?;
        self.file.by_ref().take(u32::from_le_bytes(length).into()).read_to_end(&mut body).ok()?;
        let is_whole = !body.is_empty() && CRC.checksum(&body) == u32::from_le_bytes(checksum);
        self.whole += if is_whole { 8 + body.len() as u64 } else { 0 };
        is_whole.then_some(body)
    }
}

impl Iterator for Reader {
    type Item = Frame;

    fn next(&mut self) -> Option<Frame> {
        Frame::decode(&self.body()?)
    }
}

pub(super) struct Writer {
    path: PathBuf,
    pub file: File,
    pub length: u64,
}

impl Writer {
    /// Goes on after what is there: a restart must not wipe out the record of why it was needed.
    pub fn open(path: &Path) -> io::Result<Self> {
        let mut file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        rustix::fs::flock(&file, rustix::fs::FlockOperation::NonBlockingLockExclusive)
            .map_err(|_| io::Error::other("another controller is recording there"))?;
        if file.metadata()?.len() == 0 {
            file.write_all(FIRST_LINE)?;
        }
        let mut reader = Reader::open(path)?;
        while reader.body().is_some() {}
        file.set_len(reader.whole)?;
        Ok(Self { path: path.into(), length: file.seek(SeekFrom::End(0))?, file })
    }

    /// After an error the file ends as it did before, so that it can go on once there is room.
    pub fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let bytes = frame.encode()?;
        self.file.seek(SeekFrom::Start(self.length))?;
        self.file.write_all(&bytes).inspect_err(|_| drop(self.file.set_len(self.length)))?;
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// Makes this file the older half, in place of the one before, and starts another.
    pub fn rotate(&mut self) -> io::Result<()> {
        fs::rename(&self.path, older_half(&self.path))?;
        *self = Self::open(&self.path)?;
        Ok(())
    }
}
