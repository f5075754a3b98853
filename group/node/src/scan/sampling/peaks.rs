//! The lowest and the highest value of each recorded tag, over every scan.

use crate::base::{
    Design, LossyReceiver, LossySender, PeriodTimer, Periods, SampleSchedule, Signal, Tag, Values, lossy_queue,
};
use crate::config::Traced;

/// Peaks leave the scan this often, in nanoseconds. So a peak is at most this far from the second that it is filed in.
const FRAME: u64 = 100_000_000;

/// The server may be busy for so many frames before any is lost.
const FRAMES: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Peak {
    /// The time of the first scan that it covers.
    pub now: u64,
    /// A place in the plan.
    pub tag: usize,
    pub min: Signal,
    pub max: Signal,
}

struct Extremes {
    tag: Tag,
    /// `min` is above `max` until a scan has been seen.
    min: Signal,
    max: Signal,
    since: u64,
}

pub(super) struct Peaks {
    tags: Box<[Extremes]>,
    pub schedule: SampleSchedule,
    frame: PeriodTimer,
    sender: LossySender<Peak>,
}

impl Peaks {
    pub fn new(design: &Design, tags: &[Traced]) -> (Self, LossyReceiver<Peak>) {
        let tags = tags.iter().map(|traced| traced.tag);
        let periods = Periods::of(design, tags.clone());
        let (sender, receiver) = lossy_queue(FRAMES * tags.len().max(1));
        let schedule = SampleSchedule::new(tags.clone().map(|tag| Some(periods.get(tag))));
        let tags = tags.map(|tag| Extremes { tag, min: Signal::MAX, max: Signal::MIN, since: 0 }).collect();
        (Self { tags, schedule, frame: PeriodTimer::new(FRAME), sender }, receiver)
    }

    #[inline]
    pub fn scan(&mut self, values: &Values, now: u64) {
        if self.frame.elapses(now) {
            self.send();
        }
        self.schedule.each_due(now, |place| {
            let Some(extremes) = self.tags.get_mut(place) else { return };
            let value = extremes.tag.signal(values);
            if extremes.min > extremes.max {
                extremes.since = now;
            }
            (extremes.min, extremes.max) = (extremes.min.min(value), extremes.max.max(value));
        });
    }

    #[cold]
    fn send(&mut self) {
        for (tag, extremes) in self.tags.iter_mut().enumerate().filter(|(_, extremes)| extremes.min <= extremes.max) {
            self.sender.send(Peak { now: extremes.since, tag, min: extremes.min, max: extremes.max });
            (extremes.min, extremes.max) = (Signal::MAX, Signal::MIN);
        }
    }
}

impl Drop for Peaks {
    fn drop(&mut self) {
        self.send();
    }
}
