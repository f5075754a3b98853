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
        inputs { in; }
        outputs { out; }
        params {
            /// Half of the scans are later than this. At 0 none is late.
            median: f64, "s" where >= 0, <= 1;
            /// One scan in a hundred is later than this
            p99: f64, "s" where >= 0, <= 1;
        }
    }
}

pub struct Lateness {
    /// In periods.
    median: f64,
    /// The standard deviation of its logarithm.
    spread: f64,
}

impl Block for Late {
    type Coefficients = Option<Lateness>;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Option<Lateness>, Refusal> {
        if p.p99 < p.median {
            return Err(Refusal::new("p99", "must be at least the median"));
        }
        Ok((p.median > 0.0).then(|| Lateness {
            median: p.median / setup.period.seconds().to_f64(),
            spread: libm::log(p.p99 / p.median) / NORMAL_P99,
        }))
    }

    #[inline]
    fn step(&mut self, lateness: &Option<Lateness>, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        let (Some(last), Some(Lateness { median, spread })) = (self.last.replace(input), lateness) else {
            return [input];
        };
        let periods = median * libm::exp(spread * Random::at(scan.now).normal(0));
        let slope = (input.to_num::<f64>() - last.to_num::<f64>()) / f64::from(scan.ticks);
        [input.saturating_add(signal(slope * periods))]
    }
}
