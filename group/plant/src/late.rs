//! A scan that wakes late.

use tautline_fbd::block::prelude::*;

use crate::random::Random;
use crate::signal;

/// The standard normal distribution's 99th percentile.
const NORMAL_P99: f64 = 2.326_347_874;

plain! {
    #[derive(Default)]
    pub struct Late {
        last: Option<Signal>,
    }
}

block! {
    /// A value as a scan finds it that wakes late by a random time: the input, carried on along its slope. The time is
    /// log-normal, and all the LATE blocks that run at one moment draw the same one, as one scan reads all its inputs.
    LATE for Late {
        inputs {
            in;
            /// Half of the scans are later than this, s. At 0 none is late.
            median;
            /// One scan in a hundred is later than this, s
            p99 = median;
        }
        outputs { out; }
        params {}
    }
}

impl Block for Late {
    /// The period, s.
    type Coefficients = f64;

    fn prepare(_: Self::Params, setup: Setup) -> Result<f64, Refusal> {
        Ok(setup.period.seconds().to_f64())
    }

    #[inline]
    fn step(&mut self, period: &f64, inputs: [Signal; 3], scan: &mut Scan) -> [Signal; 1] {
        let [input, median, _] = inputs;
        let Some(last) = self.last.replace(input).filter(|_| median > 0) else { return [input] };
        let [now, median, p99] = inputs.map(|input| input.to_num::<f64>());
        let spread = libm::log(p99.max(median) / median) / NORMAL_P99;
        let lateness = median * libm::exp(spread * Random::at(scan.now).normal(0));
        let slope = (now - last.to_num::<f64>()) / (period * f64::from(scan.ticks));
        [input.saturating_add(signal(slope * lateness))]
    }
}
