//! Position and speed from an encoder's counter.

use crate::motor::vector::Angle;
use crate::num::{Gain, Q, Real};
use crate::whole;

/// The smooth speed is taken over at least so many counts, or so many periods, whichever comes first.
const WINDOW_COUNTS: u64 = 256;
const WINDOW_PERIODS: u32 = 128;

pub struct Scale {
    counts_per_turn: i64,
    /// 2^64 / counts_per_turn.
    turn_per_count: u64,
    /// The speed of one count a period.
    speed_per_count: Gain,
    /// The bits of a 32-bit word that the counter lacks.
    spare_bits: u32,
    smoothing: Q,
    /// After so many periods without a count, the shaft is at rest.
    patience: u32,
    /// No shaft stops within a period from so many counts a period.
    sudden_stop: u32,
    /// Nor does it make so many in one.
    impossible: u32,
}

/// An encoder and its counter.
pub struct Data {
    /// At least 2.
    pub counts_per_turn: u32,
    /// From 1 to 32.
    pub counter_bits: u32,
    /// The time constant, in seconds, of each of the two lags on the smooth speed.
    pub smoothing: Real,
    /// The motor's highest speed.
    pub max_speed: Real,
}

impl Scale {
    pub fn new(data: &Data, period: Real) -> Self {
        let counts_per_turn = i64::from(data.counts_per_turn.max(2));
        let speed_per_count = Real::TAU / counts_per_turn / period;
        let at_least_4 = |count: Real| u32::try_from(count.round()).unwrap_or(u32::MAX).max(4);
        Self {
            counts_per_turn,
            turn_per_count: ((1u128 << 64) / counts_per_turn as u128) as u64,
            speed_per_count: Gain::saturating(speed_per_count),
            spare_bits: 32 - data.counter_bits.clamp(1, 32),
            smoothing: Q::lag_share(Real::ONE / data.smoothing, period),
            patience: at_least_4(Real::ratio(1, 2) / period),
            sudden_stop: at_least_4(data.max_speed / 50 / speed_per_count),
            impossible: at_least_4(data.max_speed * 4 / speed_per_count),
        }
    }
}

pub struct Reading {
    /// Smooth, even with many periods between counts.
    pub speed: Q,
    /// The counts of this period as a speed. It is coarse, but it has no lag and its sum loses nothing.
    pub rate: Q,
    pub position: Q,
    /// Of the shaft, from the counter's zero.
    pub angle: Angle,
    /// Whether the counts have just stopped dead or leapt.
    pub lost: bool,
}

crate::plain! {
    /// A number of counts, as whole turns and what is left over.
    #[derive(Default)]
    struct Place {
        turns: i32,
        counts: i64,
    }
}

impl Place {
    /// Moves on, and gives the fraction of a turn.
    #[inline]
    fn advance(&mut self, scale: &Scale, counts: i32) -> Angle {
        self.counts = self.counts.saturating_add(counts.into());
        if !(0..scale.counts_per_turn).contains(&self.counts) {
            self.carry(scale.counts_per_turn);
        }
        Angle(((self.counts as u64).wrapping_mul(scale.turn_per_count) >> 32) as u32)
    }

    /// Moves whole turns out of the counts.
    #[cold]
    fn carry(&mut self, counts_per_turn: i64) {
        // Below zero, the complements make the quotient round down.
        let sign = self.counts >> 63;
        let turns = whole::quotient((self.counts ^ sign).into(), counts_per_turn.into()).unwrap_or(0) as i64 ^ sign;
        self.turns = self.turns.saturating_add(turns as i32);
        self.counts = self.counts.wrapping_sub(turns.wrapping_mul(counts_per_turn));
    }
}

crate::plain! {
    #[derive(Default)]
    pub struct Encoder {
        count: Option<u32>,
        moved: i32,
        /// Where the counter says that the shaft is.
        shaft: Place,
        /// The same without the counter's leaps.
        travel: Place,
        window_counts: i64,
        window_periods: u32,
        idle_periods: u32,
        estimate: Q,
        lags: [Q; 2],
    }
}

impl Encoder {
    #[inline]
    pub fn step(&mut self, scale: &Scale, count: u32, ticks: u32) -> Reading {
        let last = self.count.replace(count);
        let change = ((count.wrapping_sub(last.unwrap_or(0)) << scale.spare_bits) as i32) >> scale.spare_bits;
        let leapt = last.is_some() && change.unsigned_abs() > scale.impossible.saturating_mul(ticks);
        let angle = self.shaft.advance(scale, change);
        let fraction = self.travel.advance(scale, if leapt { 0 } else { change });
        let moved = if leapt || last.is_none() { 0 } else { change };
        let lost = leapt || (moved == 0 && self.moved.unsigned_abs() >= scale.sudden_stop);
        self.moved = moved;

        let rate = scale.speed_per_count * Q::whole(moved);
        let rate = if ticks == 1 { rate } else { rate * per(ticks) };
        self.estimate(scale, moved, rate, ticks);
        let [first, second] = &mut self.lags;
        second.follow(first.follow(self.estimate, scale.smoothing, ticks), scale.smoothing, ticks);
        if self.estimate == Q::ZERO && second.abs() < const { Q::ratio(1, 1_000_000) } {
            self.lags = [Q::ZERO; 2];
        }
        let position = (Q::whole(self.travel.turns) + fraction.turns()) * Q::TAU;
        Reading { speed: self.lags[1], rate, position, angle, lost }
    }

    /// Counts over time, in a window that opens and closes on a count.
    #[inline]
    fn estimate(&mut self, scale: &Scale, moved: i32, rate: Q, ticks: u32) {
        self.window_counts = self.window_counts.saturating_add(moved.into());
        self.window_periods = self.window_periods.saturating_add(ticks);
        self.idle_periods = if moved == 0 { self.idle_periods.saturating_add(ticks) } else { 0 };
        if self.idle_periods >= scale.patience {
            (self.estimate, self.window_counts, self.window_periods) = (Q::ZERO, 0, scale.patience);
        } else if moved == 0 {
            // Any faster, and another count would have come by now.
            self.estimate = self.estimate.within(scale.speed_per_count * per(self.idle_periods));
        } else if self.window_counts.unsigned_abs() >= WINDOW_COUNTS || self.window_periods >= WINDOW_PERIODS {
            let mean = || scale.speed_per_count * Q::whole(self.window_counts as i32) * per(self.window_periods);
            self.estimate = if self.window_periods == ticks { rate } else { mean() };
            (self.window_counts, self.window_periods) = (0, 0);
        }
    }
}

#[inline]
fn per(periods: u32) -> Q {
    Q::ONE.times(periods).recip()
}
