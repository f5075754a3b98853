//! A shaft's speed from a coarse encoder, with far less lag than a filter that is as quiet.
//!
//! A model of the rotor is driven by the torque reference, and the counts correct its position, its speed and its load.
//! All three poles are at the bandwidth o. One count then moves the speed by at most 0.8 o times the count's angle, and
//! a steady acceleration is followed without error.

use crate::num::{Gain, Q, Real};

/// What a [`SpeedObserver`] needs of its bandwidth, inertia and period.
pub struct Corrections {
    /// The shares of the position error that correct the position, the speed and the load.
    shares: [Gain; 3],
    /// The speed that 1 N m adds in a period.
    mobility: Gain,
    /// One over `mobility`.
    inertia: Gain,
}

impl Corrections {
    /// `bandwidth` is in rad/s, `inertia` in kg m2 and `period` in seconds.
    pub fn new(bandwidth: Real, inertia: Real, period: Real) -> Self {
        let pole = (-bandwidth * period).exp();
        let gap = Real::ONE - pole;
        let shares = [Real::ONE - pole * pole * pole, gap * gap * (pole + 1) * 3 / 2, gap * gap * gap];
        Self {
            shares: shares.map(Gain::saturating),
            mobility: Gain::saturating(period / inertia),
            inertia: Gain::saturating(inertia / period),
        }
    }
}

crate::plain! {
    /// The model of the rotor. Positions are in units of the period, so that they add to speeds.
    #[derive(Default)]
    pub struct SpeedObserver {
        /// How far the encoder is ahead of the model.
        error: Q,
        speed: Q,
        /// The speed that the load takes away in a period.
        slowing: Q,
    }
}

impl SpeedObserver {
    /// The speed and the load torque. `rate` is this period's counts as a speed, and `torque` acted during it.
    #[inline]
    pub fn step(&mut self, c: &Corrections, rate: Q, torque: Q) -> (Q, Q) {
        let [to_position, to_speed, to_load] = c.shares;
        let gained = c.mobility * torque - self.slowing;
        let error = self.error + rate - self.speed - gained * Q::HALF;
        self.error = error - to_position * error;
        self.speed += gained + to_speed * error;
        self.slowing = self.slowing - to_load * error;
        (self.speed, c.inertia * self.slowing)
    }

    /// Takes a speed as it is, so that the observer can be switched on at any time.
    #[inline]
    pub fn track(&mut self, speed: Q) {
        *self = Self { speed, ..Self::default() };
    }
}
