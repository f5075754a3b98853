//! Finds where the magnets are, for an encoder that does not know.
//!
//! A steady d current pulls the rotor toward it. Whenever the rotor starts to move, the current is turned to meet it,
//! many times as far, so the two line up while the shaft turns by only a few degrees. A rotor exactly opposite feels
//! no pull, so once it has settled the current is turned by a quarter, and it settles again.
//!
//! A load on the shaft leaves an error of asin(load / the torque of that current).

use super::vector::Angle;
use crate::num::{Q, Real};

/// How many times as far as the rotor the current turns.
const LEVERAGE: i32 = 16;

/// The settings of an [`Alignment`].
pub struct Tuning {
    /// How far the current is held back, in turns for each rad/s of the shaft.
    damping: Q,
    /// Slower than this, in rad/s, the shaft is at rest.
    still: Q,
    /// For how many periods the shaft must be at rest to count as settled.
    settle: u32,
}

impl Tuning {
    /// `torque` is what the aligning current would give on the q axis, in N m. `inertia` is in kg m2 and `period` in
    /// seconds.
    pub fn new(torque: Real, inertia: Real, pole_pairs: u32, period: Real) -> Self {
        let stiffness = Real::from(i64::from(pole_pairs) * i64::from(LEVERAGE + 1));
        let natural = (torque * stiffness / inertia).sqrt();
        Self {
            damping: (stiffness / natural / Real::TAU).into(),
            still: (natural / stiffness / 100).into(),
            settle: (Real::from(20) / natural / period).to_count().max(1),
        }
    }
}

crate::plain! {
    /// The state of the search for an encoder's offset.
    #[derive(Default)]
    pub struct Alignment {
        /// What to add to the encoder's electrical angle.
        offset: u32,
        last_angle: u32,
        periods_still: u32,
        times_settled: u8,
    }
}

impl Alignment {
    /// Whether the rotor has settled twice, so that the offset is final.
    #[inline]
    pub fn is_done(&self) -> bool {
        self.times_settled >= 2
    }

    /// What to add to the encoder's electrical angle to get that of the magnets, as far as it is known.
    #[inline]
    pub fn offset(&self) -> Angle {
        Angle(self.offset)
    }

    /// What to add to the encoder's electrical `angle` in this period. `on` tells that the current is flowing.
    #[inline]
    pub fn step(&mut self, tuning: &Tuning, on: bool, angle: Angle, speed: Q, ticks: u32) -> Angle {
        let moved = angle.0.wrapping_sub(core::mem::replace(&mut self.last_angle, angle.0));
        if !on || self.is_done() {
            self.periods_still = 0;
            return self.offset();
        }
        self.offset = self.offset.wrapping_sub(moved.wrapping_mul(LEVERAGE as u32 + 1));
        self.periods_still = if speed.abs() < tuning.still { self.periods_still.saturating_add(ticks) } else { 0 };
        if self.periods_still >= tuning.settle {
            self.periods_still = 0;
            self.times_settled += 1;
            self.offset = self.offset.wrapping_add(if self.is_done() { 0 } else { 1 << 30 });
        }
        self.offset() + Angle::from_turns(-(tuning.damping * speed).within(const { Q::ratio(1, 4) }))
    }
}
