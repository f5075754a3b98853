//! The transforms between phases, the stator's frame and a turning frame.

use tautline_drive::motor::modulation::modulate;
use tautline_drive::motor::vector::Vector;

use super::{angle, numbers, signals};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![
        Kind::of::<Clarke>(),
        Kind::of::<InverseClarke>(),
        Kind::of::<Park>(),
        Kind::of::<InversePark>(),
        Kind::of::<Modulator>(),
    ]
}

function! {
    /// Three phases as a space vector, whose length is their peak value.
    CLARKE for Clarke {
        inputs { a; b; c; }
        outputs { alpha; beta; }
        params {}
    }
    |_, phases, scan| {
        let Vector { x, y } = Vector::from_phases(numbers(phases));
        signals([x, y], scan)
    }
}

function! {
    /// A space vector as three phases that add up to zero.
    INV_CLARKE for InverseClarke {
        inputs { alpha; beta; }
        outputs { a; b; c; }
        params {}
    }
    |_, [alpha, beta], scan| signals(Vector::new(alpha.into(), beta.into()).phases(), scan)
}

plain! {
    #[derive(Default)]
    pub struct Park {}
}

block! {
    /// A space vector as seen from a turning frame.
    PARK for Park {
        inputs {
            alpha;
            beta;
            /// Of the frame, in turns
            angle;
            /// Of the frame, rad/s
            frequency = 0;
        }
        outputs { d; q; }
        params {
            /// Takes the frame as it will be so much later, or for a negative value as it was
            lead: Real = 0, "s";
        }
    }
}

impl Block for Park {
    type Coefficients = Gain;

    fn prepare(p: Self::Params, _: Setup) -> Result<Gain, Refusal> {
        Ok(Gain::saturating(p.lead / Real::TAU))
    }

    #[inline]
    fn step(&mut self, lead: &Gain, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [alpha, beta, turns, frequency] = numbers(inputs);
        let Vector { x, y } = Vector::new(alpha, beta).seen_from(angle(turns + *lead * frequency));
        signals([x, y], scan)
    }
}

plain! {
    #[derive(Default)]
    pub struct InversePark {}
}

block! {
    /// A vector in a turning frame, as seen from the stator. Its angle, frequency and lead are as for PARK.
    INV_PARK for InversePark {
        inputs { d; q; angle; frequency = 0; }
        outputs { alpha; beta; }
        params { lead: Real = 0, "s"; }
    }
}

impl Block for InversePark {
    type Coefficients = Gain;

    fn prepare(p: Self::Params, _: Setup) -> Result<Gain, Refusal> {
        Ok(Gain::saturating(p.lead / Real::TAU))
    }

    #[inline]
    fn step(&mut self, lead: &Gain, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [d, q, turns, frequency] = numbers(inputs);
        let Vector { x, y } = Vector::new(d, q).turned(angle(turns + *lead * frequency));
        signals([x, y], scan)
    }
}

function! {
    /// Space-vector modulation: the duty of each leg, from 0 to 1. It is linear up to link / sqrt(3), and beyond the
    /// hexagon gives the nearest voltage that the link can.
    SVM for Modulator {
        inputs { u_alpha; u_beta; link; }
        outputs {
            a;
            b;
            c;
            |
            /// The voltage that the duties give
            alpha;
            beta;
            /// True while that is less than was asked for
            clipped;
        }
        params {}
    }
    |_, [alpha, beta, link], scan| {
        let made = modulate(Vector::new(alpha.into(), beta.into()), link.into());
        let [a, b, c] = made.duties;
        signals([a, b, c, made.voltage.x, made.voltage.y, made.clipped.into()], scan)
    }
}
