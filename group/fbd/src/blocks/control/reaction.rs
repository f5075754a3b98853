//! A process's reaction to a step, and the steepest tangent to it.

use super::count;
use super::tuner::Failure;
use crate::block::prelude::*;

/// The tangent is taken over the shortest window in which the slope's scatter is below one part in this many.
const PRECISE: i64 = 50;
/// Where no window is that good the best is taken, unless its scatter is above one part in this many.
const USABLE: i64 = 8;

plain! {
    /// A record of any length in a fixed space: running sums, at marks that move twice as far apart whenever they run
    /// out. The mean between any two marks is one subtraction.
    #[derive(Default)]
    pub struct Reaction {
        marks: Buffer<Wide>,
        /// The marks are 2 to this power samples apart.
        spacing: u32,
        samples: u64,
        sum: Wide,
    }
}

/// A straight line that leaves the starting level after `lag` samples, and rises by `slope` in each.
#[derive(Clone, Copy)]
pub struct Tangent {
    pub slope: Real,
    pub lag: Real,
    /// The slope at the end of the record.
    pub last_slope: Real,
}

/// The steepest rise between two neighbouring windows of one width.
#[derive(Clone, Copy)]
struct Steepest {
    /// The first window starts at this mark, and each is `width` marks long.
    start: usize,
    width: usize,
    rise: Real,
    /// The standard deviation of such rises, as a share of this one.
    scatter: Real,
}

impl Reaction {
    pub fn bytes(marks: usize) -> u64 {
        (marks as u64 + 1) * size_of::<Wide>() as u64
    }

    /// An empty record with room for so many marks, an even number.
    pub fn new(marks: usize) -> Self {
        Self { marks: Buffer::new(marks + 1), ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.spacing = 0;
        self.samples = 0;
        self.sum = Wide::ZERO;
    }

    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// Adds a value that stands for so many samples.
    pub fn record(&mut self, value: Signal, mut samples: u32) {
        while samples > 0 {
            let apart = self.apart();
            let taken = u64::from(samples).min(apart - (self.samples & (apart - 1))) as u32;
            self.sum += Wide::from(value).times(taken);
            self.samples = self.samples.wrapping_add(taken.into());
            samples -= taken;
            let last = self.last_mark();
            if let Some(mark) = self.marks.get_mut(last).filter(|_| self.samples & (apart - 1) == 0) {
                *mark = self.sum;
            }
            if last + 1 == self.marks.len() {
                for mark in 0..=last / 2 {
                    self.marks.swap(mark, 2 * mark);
                }
                self.spacing += 1;
            }
        }
    }

    fn apart(&self) -> u64 {
        1 << (self.spacing & 63)
    }

    fn last_mark(&self) -> usize {
        ((self.samples >> (self.spacing & 63)) as usize).min(self.marks.len().saturating_sub(1))
    }

    fn window(&self, start: usize, width: usize) -> Wide {
        let mark = |place| self.marks.get(place).copied().unwrap_or_default();
        mark(start + width) - mark(start)
    }

    fn mean(&self, start: usize, width: usize) -> Real {
        Real::from(self.window(start, width)) / self.length(width)
    }

    /// The samples in so many marks.
    fn length(&self, marks: usize) -> Real {
        count(self.apart()) * marks as i64
    }

    fn rise(&self, start: usize, width: usize) -> Wide {
        self.window(start + width, width) - self.window(start, width)
    }

    fn steepest(&self, width: usize, falling: bool) -> Option<Steepest> {
        let rise = |start| if falling { -self.rise(start, width) } else { self.rise(start, width) };
        let stride = width.div_ceil(4);
        let start = (0..=self.last_mark().checked_sub(2 * width)?).step_by(stride).max_by_key(|start| rise(*start))?;
        // A smooth curve leaves next to nothing in the second difference of its rises. Noise leaves, on average,
        // 2.5 times the standard deviation of one rise.
        let starts = (0..=self.last_mark().checked_sub(4 * width)?).step_by(width);
        let bends = starts.map(|start| rise(start) + rise(start + 2 * width) - rise(start + width).times(2));
        let (sum, bends) = bends.fold((Wide::ZERO, 0), |(sum, bends), bend| (sum + bend.max(-bend), bends + 1));
        let scatter = Real::from(sum) * 2 / (Real::from(rise(start)) * 5 * bends);
        (rise(start) > Wide::ZERO).then(|| Steepest { start, width, rise: self.rise(start, width).into(), scatter })
    }

    pub fn tangent(&self) -> Result<Tangent, Failure> {
        let marks = self.last_mark();
        if marks < 4 {
            return Err(Failure::TooFast);
        }
        let end = marks.div_ceil(16);
        let falling = self.window(marks - end, end) < self.window(0, end);
        let widths = std::iter::successors(Some(1), |width: &usize| Some(width + width.div_ceil(2)));
        let mut best: Option<Steepest> = None;
        for found in widths.take_while(|width| 4 * width <= marks).filter_map(|width| self.steepest(width, falling)) {
            best = best.filter(|best| best.scatter < found.scatter).or(Some(found));
            if found.scatter * PRECISE < Real::ONE {
                break;
            }
        }
        let Steepest { start, width, rise, .. } =
            best.filter(|best| best.scatter * USABLE < Real::ONE).ok_or(Failure::NoResponse)?;

        let per_rise = Real::ONE / (self.length(width) * self.length(width));
        let slope = rise * per_rise;
        let level = self.mean(start, 2 * width);
        let middle = self.length(start + width) - Real::ratio(1, 2);
        let lag_from = |resting: usize| middle - (level - self.mean(0, resting)) / slope;
        // For the first quarter of the lag the process has hardly moved, so the mean there is its starting level.
        let resting = (lag_from(1) / self.length(4)).round().clamp(1, marks as i64) as usize;
        let last_slope = per_rise * self.rise(marks - 2 * width, width);
        Ok(Tangent { slope, lag: lag_from(resting).max(Real::ONE), last_slope })
    }
}
