//! The scan's side of the history: peaks, and the scope's captures.

mod peaks;
mod scope;

use tautline_fbd::Design;
use tautline_fbd::engine::Values;

pub(crate) use self::peaks::Peak;
use self::peaks::Peaks;
use self::scope::Scope;
pub(crate) use self::scope::ScopeTap;
use crate::base::LossyReceiver;
use crate::config::{ScopePlan, Traced};

/// The scan's side of the history. Once it is built, nothing in it allocates, locks or panics.
///
/// Dropping it sends on all that it holds, so neither a stop nor an online change loses a peak or a trip.
pub(crate) struct Recorder {
    peaks: Peaks,
    scopes: Box<[Scope]>,
}

impl Recorder {
    /// With the other ends of its ways out.
    pub fn new(design: &Design, tags: &[Traced], scopes: &[ScopePlan]) -> (Self, LossyReceiver<Peak>, Vec<ScopeTap>) {
        let (peaks, receiver) = Peaks::new(design, tags);
        let (scopes, taps): (Vec<Scope>, _) = scopes.iter().map(Scope::new).unzip();
        (Self { peaks, scopes: scopes.into() }, receiver, taps)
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
