//! The speed loop: a PI with both poles at the bandwidth a, in the form of a load observer.
//!
//! ```text
//! torque = a J (reference - speed) + load + feed-forward
//! d load = a (torque applied - feed-forward - load) dt - a J (d speed - (2 b - 1) d reference)
//! ```
//!
//! That is kp = 2 a J and ki = a^2 J, with the setpoint weight b. The state is a torque, so a change of inertia or of
//! bandwidth does not bump, and it learns from the torque really applied, so it cannot wind up.

use super::Mode;
use crate::num::{Q, Real};

/// The coefficients of a [`SpeedLoop`], which do not depend on the inertia.
pub struct Gains {
    bandwidth: Q,
    /// The bandwidth times the period.
    share: Q,
    /// 2 b - 1, with b the setpoint weight.
    lead: Q,
    filter: Q,
}

impl Gains {
    /// `bandwidth` and `filter` are in rad/s, and `period` in seconds.
    pub fn new(bandwidth: Real, setpoint_weight: Real, filter: Real, period: Real) -> Self {
        Self {
            bandwidth: bandwidth.into(),
            share: (bandwidth * period).into(),
            lead: (setpoint_weight * 2 - 1).into(),
            filter: Q::lag_share(filter, period),
        }
    }
}

/// What a [`SpeedLoop`] is given in each period.
pub struct Sample {
    /// The mode in force, or `None` while the drive gives no torque.
    pub mode: Option<Mode>,
    /// The speed to hold, in rad/s.
    pub reference: Q,
    /// The measured speed in rad/s, unfiltered.
    pub speed: Q,
    /// The torque reference in torque mode, and feed-forward otherwise.
    pub torque_ref: Q,
    /// The inertia at the motor's shaft, in kg m2.
    pub inertia: Q,
    /// The largest torque in either direction, in N m.
    pub limit: Q,
    /// The motor's torque while it cannot follow its reference, and otherwise `None`.
    pub achieved: Option<Q>,
}

crate::plain! {
    /// Two first-order lags in a row.
    #[derive(Default)]
    struct Filter {
        lags: [Q; 2],
    }
}

impl Filter {
    /// The output, and how much it has changed.
    #[inline]
    fn step(&mut self, input: Q, share: Q, ticks: u32) -> (Q, Q) {
        let [first, second] = &mut self.lags;
        let before = *second;
        second.follow(first.follow(input, share, ticks), share, ticks);
        (*second, *second - before)
    }
}

crate::plain! {
    /// The state of the speed loop: its filters and its estimate of the load.
    #[derive(Default)]
    pub struct SpeedLoop {
        mode: Option<Mode>,
        /// Reference and speed pass through like filters, so a ramp is followed without lag.
        reference: Filter,
        speed: Filter,
        /// In torque mode, what is left of the torque that the last mode had added.
        load: Q,
        torque: Q,
        torque_ref: Q,
    }
}

impl SpeedLoop {
    /// The torque to make, and whether the limit holds it.
    #[inline]
    pub fn step(&mut self, gains: &Gains, sample: Sample, ticks: u32) -> (Q, bool) {
        let Sample { mode, reference, speed, torque_ref, inertia, limit, achieved } = sample;
        let last_mode = core::mem::replace(&mut self.mode, mode);
        let last_torque_ref = core::mem::replace(&mut self.torque_ref, torque_ref);
        let (speed, speed_change) = self.speed.step(speed, gains.filter, ticks);
        if mode != last_mode {
            self.reference.lags = [reference; 2];
        }
        let (reference, reference_change) = self.reference.step(reference, gains.filter, ticks);
        let stiffness = gains.bandwidth * inertia;
        let correction = stiffness * (reference - speed);

        let wanted = match (last_mode, mode) {
            (_, None) | (None, _) => {
                self.load = Q::ZERO;
                if mode.is_some() { torque_ref } else { Q::ZERO }
            }
            (_, Some(Mode::Torque)) => {
                if mode != last_mode {
                    self.load = self.torque - last_torque_ref;
                }
                torque_ref + self.load.follow(Q::ZERO, gains.share, ticks)
            }
            _ if mode != last_mode => {
                self.load = self.torque - torque_ref - correction;
                self.torque
            }
            _ => {
                self.load.follow(achieved.unwrap_or(self.torque) - last_torque_ref, gains.share, ticks);
                self.load += stiffness * (gains.lead * reference_change - speed_change);
                correction + self.load + torque_ref
            }
        };
        self.torque = wanted.within(limit);
        (self.torque, self.torque != wanted)
    }
}
