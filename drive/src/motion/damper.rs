//! Speed control of a load that is far heavier than the rotor.
//!
//! Gains in proportion to the whole inertia J fail on such a load. One encoder count saturates the torque, and above
//! the shaft's resonance the motor feels its rotor alone, for which they are far too high. So the speed loop is told
//! only the inertia that its highest gain allows. It then holds the load like a spring of stiffness k, and the load
//! swings on that spring at w = sqrt(k / J) with too little damping.
//!
//! The rest of the damping comes from a dashpot in series with a second spring:
//!
//! ```text
//! d stretch = (speed error - corner stretch) dt
//! torque    = spring stretch
//! ```
//!
//! Near w that is a dashpot. Far above it is only the spring, which is chosen soft enough for the encoder and the
//! shaft. Springs and dashpots cannot feed a resonance, wherever it lies, so the shaft's stiffness need not be known.

use crate::num::{Gain, Q, Real};

/// Twice the damping ratio that the load's swing is to have.
const TWICE_DAMPING_RATIO: Q = Q::ratio(12, 10);
/// The lowest corner, as a multiple of w. A dashpot behind a given spring takes the most from a swing at its corner,
/// and the web raises w a little.
const LOWEST_CORNER: Q = Q::ratio(12, 10);

/// What the encoder and the shaft allow.
pub struct Allowance {
    /// The bandwidth of the speed loop, rad/s.
    bandwidth: Q,
    /// The most inertia that the speed loop may be told.
    inertia: Q,
    /// The stiffest second spring, N m/rad.
    spring: Q,
    highest_corner: Q,
    period: Gain,
}

impl Allowance {
    /// `gain` is the speed loop's highest proportional gain, in N m s, and `spring` is in N m/rad.
    pub fn new(bandwidth: Real, gain: Real, spring: Real, period: Real) -> Self {
        Self {
            bandwidth: bandwidth.into(),
            inertia: (gain / bandwidth / 2).into(),
            spring: spring.into(),
            highest_corner: (Real::ratio(3, 10) / period).into(),
            period: Gain::saturating(period),
        }
    }

    /// The inertia to tell the speed loop.
    #[inline]
    pub fn held(&self, inertia: Q) -> Q {
        inertia.min(self.inertia)
    }

    /// The stiffness with which the speed loop then holds the load, N m/rad.
    #[inline]
    pub fn stiffness(&self, inertia: Q) -> Q {
        self.bandwidth * (self.bandwidth * self.held(inertia))
    }
}

crate::plain! {
    /// The dashpot and its spring.
    #[derive(Default)]
    pub struct LoadDamper {
        /// The inertia that the spring and the corner were worked out for.
        inertia: Q,
        spring: Q,
        corner: Q,
        /// How far the second spring is stretched, rad.
        stretch: Q,
    }
}

impl LoadDamper {
    /// The torque to add. `speed_error` is `None` while no speed loop is in control.
    #[inline]
    pub fn step(&mut self, allowance: &Allowance, inertia: Q, speed_error: Option<Q>, ticks: u32) -> Q {
        let Some(speed_error) = speed_error.filter(|_| inertia > allowance.inertia) else {
            self.stretch = Q::ZERO;
            return Q::ZERO;
        };
        if inertia != self.inertia {
            self.size(allowance, inertia);
        }
        let relaxed = (allowance.period * self.corner).times(ticks).min(Q::ONE) * self.stretch;
        self.stretch += (allowance.period * speed_error).times(ticks) - relaxed;
        self.spring * self.stretch
    }

    /// Makes the next step work out the spring and the corner again. Call it when the allowance has changed.
    pub fn resize(&mut self) {
        self.inertia = Q::ZERO;
    }

    fn size(&mut self, allowance: &Allowance, inertia: Q) {
        let swing = allowance.bandwidth * (allowance.inertia * inertia.recip()).sqrt();
        let own = (allowance.bandwidth * allowance.inertia).times(2);
        let dashpot = (TWICE_DAMPING_RATIO * swing * inertia - own).max(Q::ZERO);
        self.corner = (allowance.spring * dashpot.recip()).max(LOWEST_CORNER * swing).min(allowance.highest_corner);
        self.spring = allowance.spring.min(dashpot * self.corner);
        self.inertia = inertia;
    }
}
