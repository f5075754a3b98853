//! Finds where the magnets are by the method of [`align`](super::align), with any encoder and a load's inertia.
//!
//! The damping comes from the counts themselves, with little lag. The rotor has settled once it stays within a few
//! counts, where it may go on hunting, and the result is the mean over that time.

use super::vector::Angle;
use crate::num::{Gain, Q, Real};

/// How many times as far as the rotor the current turns against it, unless the encoder is too coarse for that.
const LEVERAGE: i64 = 17;

/// The rotor must stay put for so many radians of its natural swing.
const SETTLE: i32 = 20;

const QUARTER: Q = Q::ratio(1, 4);

/// The settings of an [`OffsetSearch`].
pub struct Tuning {
    leverage: Q,
    /// The share of the aligning current that keeps the rotor's swing slow enough for the period.
    pub current_share: Q,
    /// The inertia that the other fields were worked out for, and one over it.
    inertia: Q,
    per_inertia: Q,
    /// A time in periods. The current is held back by as much as it turns in this time.
    damping: Q,
    smoothing: Q,
    /// How far the current may wander, in turns, while the rotor counts as settled.
    band: Q,
    /// The radians of the natural swing in one period.
    swing: Gain,
    /// For how many periods it waits for the shaft to move, as the brake may be slow to open.
    timeout_periods: u32,
}

impl Tuning {
    /// `torque` is what the aligning current would give on the q axis, and `counts` are the encoder's in one turn.
    pub fn new(torque: Real, inertia: Real, pole_pairs: u32, counts: u32, period: Real) -> Self {
        let count = Real::ratio(pole_pairs.into(), counts.max(1).into());
        // One count turns the current by about 8 degrees at most.
        let leverage = (Real::ONE / count / 45).round().clamp(1, LEVERAGE);
        let unlimited = (torque * leverage * i64::from(pole_pairs) / inertia).sqrt() * period;
        let swing = unlimited.min(Real::ratio(3, 20));
        Self {
            leverage: Real::from(leverage).into(),
            current_share: (swing * swing / unlimited / unlimited).into(),
            inertia: inertia.into(),
            per_inertia: (Real::ONE / inertia).into(),
            damping: (Real::ratio(8, 5) / swing).into(),
            smoothing: Q::lag_share(swing * 6, Real::ONE),
            band: (count * leverage * Real::ratio(5, 2)).max(Real::ratio(1, 60)).into(),
            swing: Gain::saturating(swing),
            timeout_periods: (Real::ratio(3, 2) / period).to_count(),
        }
    }
}

crate::plain! {
    /// How far the search has come.
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    #[non_exhaustive]
    pub enum Stage {
        /// No current is flowing, and the offset is not known.
        #[default]
        Off = 0,
        /// The current pulls the rotor toward it.
        FirstPull = 1,
        /// The current has been turned by a quarter, and pulls again.
        SecondPull = 2,
        /// The offset has been found.
        Done = 3,
        /// The shaft turned too far, or not at all.
        Failed = 4,
    }
}

crate::plain! {
    /// The state of the search. Its angles are electrical, in turns.
    #[derive(Default)]
    pub struct OffsetSearch {
        /// How far it has come, after the latest step.
        pub stage: Stage,
        /// What to add to the encoder's angle, as far as it is known.
        offset: u32,
        last_angle: u32,
        /// How far the current has turned against the rotor in this pull, and how far it does in one period.
        turned: Q,
        rate: Q,
        /// For how many periods this pull has lasted.
        age: u32,
        /// The middle of the band, and the sum and the number of the periods' distances from it.
        anchor: Q,
        sum: Q,
        periods: u32,
    }
}

impl OffsetSearch {
    /// What to add to the encoder's electrical `angle` in this period. `on` tells that the current is flowing, and
    /// `inertia` is that on the shaft now, if it is more than the tuning's.
    #[inline]
    pub fn step(&mut self, tuning: &Tuning, on: bool, angle: Angle, inertia: Q, ticks: u32) -> Angle {
        let moved = angle.0.wrapping_sub(core::mem::replace(&mut self.last_angle, angle.0)) as i32;
        match self.stage {
            Stage::Done => {}
            _ if !on => self.stage = Stage::Off,
            Stage::Off => self.begin(Stage::FirstPull, Q::ZERO),
            Stage::Failed => {}
            Stage::FirstPull | Stage::SecondPull => {
                return self.pull(tuning, Q::from_bits(moved.into()), inertia, ticks);
            }
        }
        Angle(self.offset)
    }

    fn begin(&mut self, stage: Stage, turn: Q) {
        let offset = (Angle(self.offset) + Angle::from_turns(turn)).0;
        *self = Self { stage, offset, last_angle: self.last_angle, ..Self::default() };
    }

    #[cold]
    fn pull(&mut self, tuning: &Tuning, moved: Q, inertia: Q, ticks: u32) -> Angle {
        let slowness = (inertia.max(tuning.inertia) * tuning.per_inertia).sqrt();
        let step = moved * tuning.leverage;
        let quickness = slowness.recip();
        self.turned += step;
        self.rate.follow(step * Q::ONE.times(ticks).recip(), tuning.smoothing * quickness, ticks);
        if (self.turned - self.anchor).abs() > tuning.band {
            self.anchor = self.turned;
            self.sum = Q::ZERO;
            self.periods = 0;
        }
        self.sum += (self.turned - self.anchor).times(ticks);
        self.periods = self.periods.saturating_add(ticks);
        self.age = self.age.saturating_add(ticks);
        let periods = Q::ONE.times(self.periods);

        // An inertia that it was not told of makes the swing slow, and so a long pull needs a long rest.
        let settled = tuning.swing * periods * quickness >= Q::whole(SETTLE) && self.periods >= self.age / 4;
        let mean = self.anchor + self.sum * periods.recip();
        let has_moved = mean.abs() > const { Q::ratio(1, 8) };
        match self.stage {
            _ if self.turned.abs() > tuning.leverage * QUARTER + Q::ONE => self.begin(Stage::Failed, Q::ZERO),
            _ if !settled => {}
            // A rotor exactly opposite has felt no pull. The quarter turn takes it back toward where it began.
            Stage::FirstPull if mean > Q::ZERO => self.begin(Stage::SecondPull, -mean - QUARTER),
            Stage::FirstPull => self.begin(Stage::SecondPull, QUARTER - mean),
            _ if has_moved => self.begin(Stage::Done, -mean),
            _ if self.age > tuning.timeout_periods => self.begin(Stage::Failed, Q::ZERO),
            _ => {}
        }
        let held_back = (self.rate * tuning.damping * slowness).within(QUARTER);
        Angle(self.offset) + Angle::from_turns(-self.turned - held_back)
    }
}
