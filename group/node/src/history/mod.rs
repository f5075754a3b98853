//! What a controller records: values, events, the audit trail, and the scope's captures.
//!
//! In the scan, a [`Recorder`] keeps peaks and fills scopes. The server collects from it and hands all to the
//! [`Scribe`], whose thread alone touches the disk. An [`Archive`] is the SQLite files.

mod archive;
mod captures;
mod database;
mod journal;
mod peaks;
mod samples;
mod scope;
mod scribe;

use tautline_fbd::Design;
use tautline_fbd::design::Tag;
use tautline_fbd::engine::Values;

pub(crate) use self::archive::Record;
pub use self::archive::{Answer, Archive};
pub use self::database::HistoryError;
pub(crate) use self::peaks::Peak;
use self::peaks::Peaks;
use self::scope::Scope;
pub(crate) use self::scope::ScopeTap;
pub(crate) use self::scribe::Scribe;
use crate::run::outlet::Drain;

/// What a project records.
#[derive(Clone, Debug)]
pub struct Plan {
    pub tags: Vec<Traced>,
    pub scopes: Vec<ScopePlan>,
    /// The most bytes that all of it may take on the disk.
    pub size: u64,
}

impl Plan {
    pub(crate) fn all_tags(&self) -> impl Iterator<Item = Tag> {
        let of_scopes = self.scopes.iter().flat_map(|scope| scope.tags.iter().chain([&scope.trigger]));
        self.tags.iter().chain(of_scopes).map(|traced| traced.tag)
    }
}

#[derive(Clone, Debug)]
pub struct Traced {
    pub name: String,
    pub tag: Tag,
}

/// Times are in nanoseconds.
#[derive(Clone, Debug)]
pub struct ScopePlan {
    /// It fires when this turns true.
    pub trigger: Traced,
    pub tags: Vec<Traced>,
    /// That of the fastest of its tags.
    pub period: u64,
    pub before: u64,
    pub after: u64,
}

impl ScopePlan {
    /// The most scans in a capture.
    pub(crate) fn scans(&self) -> u64 {
        self.before / self.period + 1 + self.after.div_ceil(self.period)
    }

    /// The words of one scan: its time, and each tag.
    pub(crate) fn width(&self) -> usize {
        1 + self.tags.len()
    }
}

/// The scan's side of the history. Once it is built, nothing in it allocates, locks or panics.
///
/// Dropping it sends on all that it holds, so neither a stop nor an online change loses a peak or a trip.
pub(crate) struct Recorder {
    peaks: Peaks,
    scopes: Box<[Scope]>,
}

impl Recorder {
    /// With the other ends of its ways out.
    pub fn new(design: &Design, tags: &[Traced], scopes: &[ScopePlan]) -> (Self, Drain<Peak>, Vec<ScopeTap>) {
        let (peaks, drain) = Peaks::new(design, tags);
        let (scopes, taps): (Vec<Scope>, _) = scopes.iter().map(Scope::new).unzip();
        (Self { peaks, scopes: scopes.into() }, drain, taps)
    }

    #[inline]
    pub fn scan(&mut self, values: &Values, now: u64) {
        self.peaks.scan(values, now);
        self.scopes.iter_mut().for_each(|scope| scope.scan(values, now));
    }

    /// Falls into step with a controller whose next tick is at `now`.
    pub fn resume(&mut self, now: u64) {
        self.peaks.resume(now);
        self.scopes.iter_mut().for_each(|scope| scope.resume(now));
    }
}
