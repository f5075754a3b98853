//! The triggered scope: every scan goes into a ring, which changes hands once a trigger is far enough behind.

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_api::Capture;

use crate::base::{PeriodTimer, Signal, Tag, Values, is_true, overwrite};
use crate::config::ScopePlan;

/// A scope has two rings, so that one can be filled while the other is read.
const RINGS: usize = 2;

/// Rows of a scan's time and its values' bits.
struct Ring {
    words: Box<[i64]>,
    /// Where the next row goes.
    next: usize,
    /// Whether the ring has been filled to its end at least once.
    full: bool,
    /// The time of the scan in which the trigger turned true.
    fired: Option<u64>,
}

pub(super) struct Scope {
    trigger: Tag,
    tags: Box<[Tag]>,
    after: u64,
    pub timer: PeriodTimer,
    /// Whether the trigger was false in the last scan. One that is true from the start has not turned true.
    armed: bool,
    ring: Option<Ring>,
    empty: Consumer<Ring>,
    filled: Producer<Ring>,
}

/// The server's end of a scope.
pub(crate) struct ScopeReader {
    pub plan: ScopePlan,
    empty: Producer<Ring>,
    filled: Consumer<Ring>,
}

impl Scope {
    pub fn new(plan: &ScopePlan) -> (Self, ScopeReader) {
        let ((mut to_fill, empty), (filled, to_read)) = (RingBuffer::new(RINGS), RingBuffer::new(RINGS));
        for _ in 0..RINGS {
            // Not zeros, which would leave the first touch of each page to the scan.
            let words = vec![-1; plan.scans() as usize * plan.width()].into();
            let _ = to_fill.push(Ring { words, next: 0, full: false, fired: None });
        }
        let (trigger, tags) = (plan.trigger.tag, plan.tags.iter().map(|traced| traced.tag).collect());
        let timer = PeriodTimer::new(plan.period);
        let scope = Self { trigger, tags, after: plan.after, timer, armed: false, ring: None, empty, filled };
        (scope, ScopeReader { plan: plan.clone(), empty: to_fill, filled: to_read })
    }

    #[inline]
    pub fn scan(&mut self, values: &Values, now: u64) {
        if !self.timer.elapses(now) {
            return;
        }
        let level = is_true(self.trigger.signal(values));
        let fires = std::mem::replace(&mut self.armed, !level) && level;
        if self.ring.is_none() {
            self.ring = self.empty.pop().ok();
        }
        let Some(ring) = &mut self.ring else { return };
        let end = ring.next + 1 + self.tags.len();
        if let Some([time, row @ ..]) = ring.words.get_mut(ring.next..end) {
            *time = now as i64;
            overwrite(row, self.tags.iter().map(|tag| tag.signal(values).to_bits()));
        }
        (ring.next, ring.full) = if end < ring.words.len() { (end, ring.full) } else { (0, true) };
        ring.fired = ring.fired.or(fires.then_some(now));
        if ring.fired.is_some_and(|fired| now.saturating_sub(fired) >= self.after) {
            self.send();
        }
    }

    fn send(&mut self) {
        // There is room for every ring, so none is freed here.
        let _ = self.ring.take_if(|ring| ring.fired.is_some()).map(|ring| self.filled.push(ring));
    }
}

impl Drop for Scope {
    fn drop(&mut self) {
        self.send();
    }
}

impl ScopeReader {
    /// A finished capture, with the time of its trigger.
    pub fn take(&mut self) -> Option<(u64, Capture)> {
        let ring = self.filled.pop().ok()?;
        let (fired, (newer, older)) = (ring.fired?, ring.words.split_at(ring.next));
        let rows = [if ring.full { older } else { &[] }, newer].map(|words| words.chunks_exact(self.plan.width()));
        let rows: Vec<&[i64]> =
            rows.into_iter().flatten().filter(|row| row[0] as u64 + self.plan.before >= fired).collect();
        let column = |place: usize| rows.iter().map(|row| Signal::from_bits(row[place]).to_num()).collect();
        let capture = Capture {
            tags: self.plan.tags.iter().map(|traced| traced.name.clone()).collect(),
            times_ns: rows.iter().map(|row| row[0] - fired as i64).collect(),
            values: (1..self.plan.width()).map(column).collect(),
        };
        let _ = self.empty.push(Ring { next: 0, full: false, fired: None, ..ring });
        Some((fired, capture))
    }
}
