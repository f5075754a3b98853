//! The PI current loop, in the form of a predictor with a disturbance observer.
//!
//! A voltage takes effect one sample after the currents it was computed from. So the loop first works out where the
//! voltage already on its way will take the current, and steers from there:
//!
//! ```text
//! next   = i + h/L (applied - steady(i) - offset)
//! u      = a L (reference - next) + steady(next) + offset
//! offset = offset + a L / 2 (what next was last time - i)
//! ```
//!
//! `offset` is the integral part: the voltage that the motor's data fail to explain. It learns from the voltage that
//! was really applied, so it cannot wind up.

use super::Circuit;
use super::modulation::overmodulated;
use super::vector::{Angle, Vector};
use crate::num::{Q, Real};

/// The coefficients of a [`CurrentLoop`], from the motor's circuit and a bandwidth.
pub struct Gains {
    circuit: Circuit,
    /// h/L, in amperes a volt.
    response: Vector,
    /// a L, in volts an ampere.
    stiffness: Vector,
}

impl Gains {
    /// `bandwidth` is in rad/s, and `period` in seconds.
    pub fn new(r: Real, [ld, lq]: [Real; 2], bandwidth: Real, period: Real) -> Self {
        let rate = -(-(bandwidth * period)).exp_m1() / period;
        Self {
            circuit: Circuit { r: r.into(), ld: ld.into(), lq: lq.into() },
            response: Vector::new((period / ld).into(), (period / lq).into()),
            stiffness: Vector::new((rate * ld).into(), (rate * lq).into()),
        }
    }
}

/// What a [`CurrentLoop`] is given in each period, in the frame of the flux.
pub struct Sample {
    /// The d and q currents that are asked for, in A.
    pub reference: Vector,
    /// The d and q currents that are measured, in A.
    pub current: Vector,
    /// The voltage that the inverter really gave for the last output.
    pub applied: Vector,
    /// The electrical speed of the frame, in rad/s.
    pub frequency: Q,
    /// The back-EMF, in V.
    pub emf: Vector,
    /// How far the frame has jumped since the last sample, as that of six-step commutation does.
    pub jump: Angle,
    /// The link's voltage, to allow for what overmodulation loses, or 0.
    pub link: Q,
}

crate::plain! {
    /// The state of the current loop. Its default is the state for an inverter that is off.
    #[derive(Default)]
    pub struct CurrentLoop {
        expected: Option<Vector>,
        /// The integral part: the voltage that the motor's data do not explain, in V.
        pub offset: Vector,
    }
}

impl CurrentLoop {
    /// The voltage to ask for.
    #[inline]
    pub fn step(&mut self, gains: &Gains, sample: Sample) -> Vector {
        let Sample { reference, current, mut applied, frequency, emf, jump, link } = sample;
        let steady = |current| gains.circuit.steady_voltage(current, frequency, emf);
        let next = match self.expected {
            None => current,
            Some(expected) => {
                if jump == Angle(0) {
                    self.offset = self.offset + (expected - current).scaled(gains.stiffness) * Q::HALF;
                } else {
                    applied = applied.seen_from(jump);
                }
                current + (applied - steady(current) - self.offset).scaled(gains.response)
            }
        };
        self.expected = Some(next);
        (reference - next).scaled(gains.stiffness) + overmodulated(steady(next) + self.offset, link)
    }
}
