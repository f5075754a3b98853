//! A tension sensor and its amplifier.

use tautline_fbd::block::prelude::*;

use crate::random::Random;
use crate::signal;

choice! {
    pub enum Failure { Healthy = "healthy", Open = "open", Frozen = "frozen", Dead = "dead" }
}

plain! {
    #[derive(Default)]
    pub struct LoadCell {
        random: Random,
        reading: f64,
    }
}

block! {
    /// A load cell and its amplifier: the tension with white Gaussian noise, in steps of range / 2^bits. It reads from
    /// 10 % of its range below zero to 10 % above full scale.
    LOAD_CELL for LoadCell {
        inputs {
            /// N
            tension;
        }
        outputs {
            /// N
            out;
        }
        params {
            range: f64, "N" where > 0;
            /// Root mean square, of each reading
            noise: f64 = 0, "N" where >= 0;
            bits: u32 = 16 where >= 1, <= 32;
            /// Cells with the same seed have the same noise
            seed: u32 = 1;
            |
            /// An open bridge drives the reading to its top, a frozen one keeps its last value, a dead one reads zero
            failure: Failure = "healthy";
            /// What it reads for each newton. A cell that is mounted upside down has -1.
            gain: f64 = 1;
        }
    }
}

const OVERRANGE: f64 = 0.1;

impl Block for LoadCell {
    type Coefficients = Self::Params;

    fn prepare(params: Self::Params, _: Setup) -> Result<Self::Params, Refusal> {
        Ok(params)
    }

    fn step(&mut self, p: &Self::Params, [tension]: [Signal; 1], _: &mut Scan) -> [Signal; 1] {
        let (bottom, top) = (-OVERRANGE * p.range, (1.0 + OVERRANGE) * p.range);
        self.reading = match p.failure {
            Failure::Healthy => {
                (p.gain * tension.to_num::<f64>() + p.noise * self.random.normal(p.seed)).clamp(bottom, top)
            }
            Failure::Open => top,
            Failure::Frozen => self.reading,
            Failure::Dead => 0.0,
        };
        let step = p.range / (1u64 << p.bits) as f64;
        [signal(libm::round(self.reading / step) * step)]
    }
}
