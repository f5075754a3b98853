//! The scan's side of the history: peaks, and the scope's captures.

mod peaks;
mod scope;

pub(crate) use self::peaks::Peak;
use self::peaks::Peaks;
use self::scope::Scope;
pub(crate) use self::scope::ScopeReader;
use crate::base::{Design, LossyReceiver, Values};
use crate::config::{ScopePlan, Traced};

/// The scan's side of the history. Once it is built, nothing in it allocates, locks or panics.
///
/// Dropping it sends on all that it holds, so neither a stop nor an online change loses a peak or a trip.
pub(crate) struct Recorder {
    peaks: Peaks,
    scopes: Box<[Scope]>,
}

impl Recorder {
    /// Returns the recorder, and the ends at which the server collects its peaks and its captures.
    pub fn new(
        design: &Design,
        tags: &[Traced],
        scopes: &[ScopePlan],
    ) -> (Self, LossyReceiver<Peak>, Vec<ScopeReader>) {
        let (peaks, receiver) = Peaks::new(design, tags);
        let (scopes, readers): (Vec<Scope>, _) = scopes.iter().map(Scope::new).unzip();
        (Self { peaks, scopes: scopes.into() }, receiver, readers)
    }

    #[inline]
    pub fn scan(&mut self, values: &Values, now: u64) {
        self.peaks.scan(values, now);
        for scope in &mut self.scopes {
            scope.scan(values, now);
        }
    }

    /// Falls into step with a controller whose next tick is at `now`.
    pub fn resume(&mut self, now: u64) {
        self.peaks.schedule.resume(now);
        for scope in &mut self.scopes {
            scope.timer.resume(now);
        }
    }
}
