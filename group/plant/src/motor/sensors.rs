//! The encoder.

use std::f64::consts::TAU;

use tautline_fbd::block::prelude::*;

use super::floats;

plain! {
    #[derive(Default)]
    pub struct Encoder {
        count: i32,
    }
}

block! {
    /// An encoder and its counter, which is a signed 32-bit number that wraps.
    ENCODER_MODEL for Encoder {
        inputs {
            /// rad
            position;
        }
        outputs { count; }
        params {
            /// In one turn
            counts: u32 where >= 1;
            |
            /// What it reads at position 0
            offset: f64 = 0, "rad";
            /// True freezes the count, as a cut cable does
            broken: bool = 0;
            /// True counts the other way, as with its A and B wires swapped
            reversed: bool = 0;
        }
    }
}

impl Block for Encoder {
    type Coefficients = (Self::Params, f64);

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((p, f64::from(p.counts) / if p.reversed { -TAU } else { TAU }))
    }

    #[inline]
    fn step(&mut self, (p, per_radian): &Self::Coefficients, inputs: Self::Inputs, _: &mut Scan) -> Self::Outputs {
        let [position] = floats(inputs);
        if !p.broken {
            let counts = (position + p.offset) * per_radian;
            self.count = (counts + 0.5_f64.copysign(counts)) as i64 as i32;
        }
        [Signal::from_num(self.count)]
    }
}
