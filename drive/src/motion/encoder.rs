//! Position and speed from an encoder's counter.

use crate::motor::vector::Angle;
use crate::num::{Gain, Q, Real};
use crate::whole;

/// The smooth speed is taken over at least so many counts, or so many periods, whichever comes first.
const WINDOW_COUNTS: u64 = 256;
const WINDOW_PERIODS: u32 = 128;

/// What an [`Encoder`] needs of its [`Data`] and its period, worked out once.
pub struct Scale {
    counts_per_turn: i64,
    /// 2^64 / counts_per_turn.
    turn_per_count: u64,
    /// The speed of one count a period.
    speed_per_count: Gain,
    /// The bits of a 32-bit word that the counter lacks.
    spare_bits: u32,
    smoothing: Q,
    /// After so many periods without a count, the shaft is taken to be at rest.
    rest_periods: u32,
    /// No shaft stops within a period from so many counts a period.
    sudden_stop: u32,
    /// No shaft makes more than so many counts in one period.
    max_counts: u32,
    lateness: Option<Lateness>,
}

/// How a lost encoder is told from one that is read late.
struct Lateness {
    /// How late a reading may be, in periods.
    periods: Q,
    /// The counts have stopped after so many periods without one.
    stop_periods: u32,
    /// The share of the recent counts that is forgotten in one period.
    forgetting: Q,
    /// No shaft stops dead from so many recent counts.
    sudden_stop: u32,
    /// Whether lateness leaves periods without a count at speeds that matter.
    coarse: bool,
}

/// The recent counts are kept with so many fraction bits.
const RECENT_BITS: u32 = 8;

/// An encoder and its counter.
pub struct Data {
    /// The counts in one turn of the shaft, at least 2.
    pub counts_per_turn: u32,
    /// The width of the counter, from 1 to 32 bits.
    pub counter_bits: u32,
    /// The time constant, in seconds, of each of the two lags on the smooth speed.
    pub smoothing: Real,
    /// The motor's highest speed, in rad/s.
    pub max_speed: Real,
}

impl Scale {
    /// Works out the scale for a counter that is read every `period` seconds.
    pub fn new(data: &Data, period: Real) -> Self {
        let counts_per_turn = i64::from(data.counts_per_turn.max(2));
        let speed_per_count = Real::TAU / counts_per_turn / period;
        let at_least_4 = |count: Real| count.to_count().max(4);
        Self {
            counts_per_turn,
            turn_per_count: ((1u128 << 64) / counts_per_turn as u128) as u64,
            speed_per_count: Gain::saturating(speed_per_count),
            spare_bits: 32 - data.counter_bits.clamp(1, 32),
            smoothing: Q::lag_share(Real::ONE / data.smoothing, period),
            rest_periods: at_least_4(Real::ratio(1, 2) / period),
            sudden_stop: at_least_4(data.max_speed / 50 / speed_per_count),
            max_counts: at_least_4(data.max_speed * 4 / speed_per_count),
            lateness: None,
        }
    }

    /// This scale, for a counter that may be read up to `late` seconds late. One period then sees too many counts, and
    /// the next ones too few or none.
    pub fn allowing_lateness(self, late: Real, max_speed: Real, period: Real) -> Self {
        // The recent counts are those of about half a millisecond.
        let forgetting = -(-period * 2000).exp_m1();
        let counts = max_speed / 50 * period / Real::TAU * self.counts_per_turn / forgetting;
        let lateness = Lateness {
            periods: (late / period).into(),
            stop_periods: (late / period).to_count().max(1),
            forgetting: forgetting.into(),
            sudden_stop: (counts.round().clamp(4, 1 << 22) as u32) << RECENT_BITS,
            coarse: Real::TAU / self.counts_per_turn / period > max_speed / 400,
        };
        Self { lateness: (!late.is_zero()).then_some(lateness), ..self }
    }
}

/// What an [`Encoder`] has measured in one period.
pub struct Reading {
    /// The speed in rad/s. It is smooth even with many periods between counts.
    pub speed: Q,
    /// The counts of this period as a speed. It is coarse, but it has no lag and its sum loses nothing.
    pub rate: Q,
    /// The angle that the shaft has turned through, in rad. It does not wrap, and leaves out jumps of the counter.
    pub position: Q,
    /// The shaft's angle from the counter's zero.
    pub angle: Angle,
    /// Whether the counts have just stopped or jumped, faster than any shaft can.
    pub lost: bool,
}

crate::plain! {
    /// A number of counts, as whole turns and what is left over.
    #[derive(Default)]
    struct Position {
        turns: i32,
        counts: i64,
    }
}

impl Position {
    /// Adds `counts`, and gives the fraction of a turn.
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
    /// Turns the readings of a wrapping counter into a position and a speed, and notices a lost encoder.
    #[derive(Default)]
    pub struct Encoder {
        count: Option<u32>,
        /// The counts of the last period or, where readings may be late, the recent counts up to the last one.
        moved: i32,
        /// Where the counter says that the shaft is.
        shaft: Position,
        /// The same position without the counter's jumps.
        travel: Position,
        window_counts: i64,
        window_periods: u32,
        idle_periods: u32,
        estimate: Q,
        lags: [Q; 2],
    }
}

impl Encoder {
    /// Takes one reading of the counter. `ticks` is the number of periods since the last, which is normally 1.
    #[inline]
    pub fn step(&mut self, scale: &Scale, count: u32, ticks: u32) -> Reading {
        let last = self.count.replace(count);
        let change = ((count.wrapping_sub(last.unwrap_or(0)) << scale.spare_bits) as i32) >> scale.spare_bits;
        let excess = change.unsigned_abs().saturating_sub(scale.max_counts.saturating_mul(ticks));
        let jumped = last.is_some() && excess > 0 && !self.lateness_explains(scale, excess);
        let angle = self.shaft.advance(scale, change);
        let fraction = self.travel.advance(scale, if jumped { 0 } else { change });
        let moved = if jumped || last.is_none() { 0 } else { change };
        let lost = self.stopped_dead(scale, moved, ticks) || jumped;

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

    /// Whether a shaft at the present speed makes so many counts in the time by which a reading may be late.
    #[cold]
    fn lateness_explains(&self, scale: &Scale, counts: u32) -> bool {
        let speed = self.lags[1].abs();
        scale.lateness.as_ref().is_some_and(|late| scale.speed_per_count * Q::ONE.times(counts) <= speed * late.periods)
    }

    /// Whether the counts have just ceased, from a speed at which no shaft can.
    #[inline]
    fn stopped_dead(&mut self, scale: &Scale, moved: i32, ticks: u32) -> bool {
        let Some(late) = &scale.lateness else {
            return core::mem::replace(&mut self.moved, moved).unsigned_abs() >= scale.sudden_stop && moved == 0;
        };
        let since_last = self.idle_periods.saturating_add(ticks);
        if moved == 0 {
            return since_last >= late.stop_periods
                && core::mem::take(&mut self.moved).unsigned_abs() >= late.sudden_stop;
        }
        let kept = (Q::ONE - late.forgetting.times(since_last)).max(Q::ZERO);
        let recent = (Q::from_bits(self.moved.into()) * kept).to_bits() + (i64::from(moved) << RECENT_BITS);
        self.moved = recent.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        false
    }

    /// Estimates the speed as counts over time, in a window that opens and closes on a count.
    #[inline]
    fn estimate(&mut self, scale: &Scale, moved: i32, rate: Q, ticks: u32) {
        self.window_counts = self.window_counts.saturating_add(moved.into());
        self.window_periods = self.window_periods.saturating_add(ticks);
        self.idle_periods = if moved == 0 { self.idle_periods.saturating_add(ticks) } else { 0 };
        if self.idle_periods >= scale.rest_periods {
            self.estimate = Q::ZERO;
            self.window_counts = 0;
            self.window_periods = scale.rest_periods;
        } else if moved == 0 {
            // At a higher speed another count would have come by now, unless the last reading was late.
            let may_be_late = |late: &&Lateness| late.coarse || self.moved.unsigned_abs() >= late.sudden_stop;
            let allowed_gap = scale.lateness.as_ref().filter(may_be_late).map_or(0, |late| late.stop_periods);
            if self.idle_periods > allowed_gap {
                self.estimate = self.estimate.within(scale.speed_per_count * per(self.idle_periods - allowed_gap));
            }
        } else if self.window_counts.unsigned_abs() >= WINDOW_COUNTS || self.window_periods >= WINDOW_PERIODS {
            let mean = || scale.speed_per_count * Q::whole(self.window_counts as i32) * per(self.window_periods);
            self.estimate = if self.window_periods == ticks { rate } else { mean() };
            (self.window_counts, self.window_periods) = (0, 0);
        }
    }
}

/// One over a number of periods.
#[inline]
fn per(periods: u32) -> Q {
    Q::ONE.times(periods).recip()
}
