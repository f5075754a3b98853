//! Dead time, for DELAY and for the blocks that have one inside.

use crate::block::prelude::*;

plain! {
    /// The last so many values of a signal. It starts full of zeros.
    #[derive(Default)]
    pub struct DelayLine {
        values: Buffer<Signal>,
        newest: usize,
    }
}

impl DelayLine {
    /// The bytes that a line for so many scans takes.
    pub fn bytes(scans: u64) -> u64 {
        scans.saturating_add(1).saturating_mul(8)
    }

    /// A line that can delay by up to `scans`. It allocates, so call it only in [`Block::start`].
    pub fn new(scans: u64) -> Self {
        Self { values: Buffer::new(scans as usize + 1), newest: 0 }
    }

    /// Refuses, in the name of `param`, a delay that is longer than the line.
    pub fn admits(&self, param: &'static str, scans: u64) -> Result<(), Refusal> {
        let refusal =
            Refusal::new(param, "cannot grow beyond the delay line that was made at load; raise `longest` in the file");
        if scans < self.values.len() as u64 { Ok(()) } else { Err(refusal) }
    }

    /// Takes the newest value, which also stands for the scans that were missed, and gives that of `scans` ago.
    pub fn shift(&mut self, value: Signal, ticks: u32, scans: u64) -> Signal {
        let length = self.values.len();
        for _ in 0..length.min(ticks as usize) {
            self.newest = if self.newest < length - 1 { self.newest + 1 } else { 0 };
            if let Some(newest) = self.values.get_mut(self.newest) {
                *newest = value;
            }
        }
        let place = self.newest.wrapping_sub(scans as usize);
        self.values.get(place).or(self.values.get(place.wrapping_add(length))).copied().unwrap_or_default()
    }
}

plain! {
    /// The state of the block DELAY.
    #[derive(Default)]
    pub struct Delay {
        line: DelayLine,
    }
}

block! {
    /// Dead time, rounded to the nearest scan. Until it has passed, the output is 0.
    DELAY for Delay {
        inputs { in; }
        outputs { out; }
        params {
            time: Real, "s" where >= 0;
            |
            /// The most that time may be set to while running. By default it is twice the time in the file.
            longest: Option<Real>, "s" where >= 0;
        }
    }
}

/// A dead time, and the length of line to make for it, in scans.
#[derive(Clone, Copy)]
pub struct DeadTime {
    /// The dead time, rounded to the nearest scan.
    pub scans: u64,
    /// The longest dead time that the line must hold, which is at least `scans`.
    pub room: u64,
}

impl DeadTime {
    /// Converts times in seconds. Without `longest` the line has room for twice the time, unless that extra room would
    /// be over 8 MiB.
    pub fn new(time: Real, longest: Option<Real>, period: Period) -> Self {
        let scans = period.scans(time);
        let usual = scans.saturating_add(if scans < 1 << 20 { scans } else { 0 });
        Self { scans, room: longest.map_or(usual, |longest| period.scans(longest).max(scans)) }
    }
}

impl Block for Delay {
    type Coefficients = DeadTime;

    fn prepare(p: Self::Params, setup: Setup) -> Result<DeadTime, Refusal> {
        Ok(DeadTime::new(p.time, p.longest, setup.period))
    }

    fn buffer_bytes(time: &DeadTime) -> u64 {
        DelayLine::bytes(time.room)
    }

    fn start(&mut self, time: &DeadTime) {
        self.line = DelayLine::new(time.room);
    }

    fn admits(&self, time: &DeadTime) -> Result<(), Refusal> {
        self.line.admits("time", time.scans)
    }

    #[inline]
    fn step(&mut self, time: &DeadTime, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        [self.line.shift(input, scan.ticks, time.scans)]
    }
}
