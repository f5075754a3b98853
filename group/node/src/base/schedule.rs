//! Looking at tags on every scan that can change them, and on no other.

use std::collections::{BTreeMap, HashMap};

use super::{Design, Side, Tag, Wire};

/// What no task writes, such as a setpoint, is looked at about this often, in nanoseconds.
const SLOW_PERIOD: u64 = 10_000_000;

/// The period at which each of some tags can change, in nanoseconds.
pub(crate) struct Periods {
    wires: HashMap<Wire, u64>,
    pub for_setpoints: u64,
}

impl Periods {
    pub fn of(design: &Design, tags: impl IntoIterator<Item = Tag>) -> Self {
        let controlling = design.tasks().iter().filter(|task| task.side == Side::Controller);
        let controlling = controlling.map(|task| task.period.nanos());
        let fastest = controlling.clone().min().unwrap_or(SLOW_PERIOD);
        let for_setpoints = controlling.filter(|period| *period <= SLOW_PERIOD).max().unwrap_or(fastest);

        let mut wires: HashMap<Wire, u64> =
            tags.into_iter().filter_map(Tag::wire).map(|wire| (wire, for_setpoints)).collect();
        let periodic = design.tasks().iter().filter(|task| task.side != Side::Start && !wires.is_empty());
        let mut written = Vec::new();
        for task in periodic {
            let outputs = task.blocks().into_iter().flat_map(|block| design.outputs(block));
            written.extend(outputs.filter(|wire| wires.contains_key(wire)).map(|wire| (*wire, task.period.nanos())));
        }
        let inputs = design.channels().iter().filter(|channel| !channel.usage.output).map(|channel| channel.image);
        let sampled = inputs.chain(design.channels().iter().map(|channel| channel.ok));
        wires.extend(sampled.map(|wire| (wire, fastest)).chain(written));
        Self { wires, for_setpoints }
    }

    /// For what is no tag at all, which need not cost a fast task on every scan.
    pub fn for_background(&self) -> u64 {
        SLOW_PERIOD.next_multiple_of(self.for_setpoints)
    }

    pub fn get(&self, tag: Tag) -> u64 {
        tag.wire().and_then(|wire| self.wires.get(&wire).copied()).unwrap_or(self.for_setpoints)
    }
}

/// Falls due in the very ticks in which a task of its period runs, overruns included.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PeriodTimer {
    pub period: u64,
    pub due: u64,
}

impl PeriodTimer {
    pub fn new(period: u64) -> Self {
        Self { period, due: 0 }
    }

    /// Falls into step with a controller whose next tick is at `now`.
    pub fn resume(&mut self, now: u64) {
        self.due = now.checked_next_multiple_of(self.period).unwrap_or(now);
    }

    #[inline]
    pub fn elapses(&mut self, now: u64) -> bool {
        if now < self.due {
            return false;
        }
        self.due = self.due.saturating_add(self.period);
        // The Cortex-A8 cannot divide, so a scan that is on time must not need to.
        if self.due <= now {
            self.resume(now.saturating_add(1));
        }
        true
    }
}

/// The places in a list, each with a period unless it is never due. The periods are multiples of one another.
pub(crate) struct SampleSchedule(Box<[(PeriodTimer, Box<[usize]>)]>);

impl SampleSchedule {
    pub fn new(periods: impl IntoIterator<Item = Option<u64>>) -> Self {
        let mut groups: BTreeMap<u64, Vec<usize>> = BTreeMap::new();
        for (place, period) in periods.into_iter().enumerate() {
            if let Some(period) = period {
                groups.entry(period).or_default().push(place);
            }
        }
        Self(groups.into_iter().map(|(period, places)| (PeriodTimer::new(period), places.into())).collect())
    }

    pub fn resume(&mut self, now: u64) {
        for (timer, _) in &mut self.0 {
            timer.resume(now);
        }
    }

    /// Shows when each group is due, to read or to replace.
    pub fn visit_clocks(&mut self, word: &mut dyn FnMut(&mut u64)) {
        for (timer, _) in &mut self.0 {
            word(&mut timer.due);
        }
    }

    /// Visits the places that are due, the fastest first.
    #[inline]
    pub fn each_due(&mut self, now: u64, mut visit: impl FnMut(usize)) {
        for (timer, places) in &mut self.0 {
            if !timer.elapses(now) {
                return;
            }
            for place in places.iter() {
                visit(*place);
            }
        }
    }
}
