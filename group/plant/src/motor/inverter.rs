//! Power stages, with ideal switches on a stiff link.

use tautline_fbd::block::prelude::*;

use super::floats;
use crate::signal;

plain! {
    #[derive(Default)]
    pub struct Inverter {
        /// Where the carrier is in its cycle, from 0 up to 1.
        carrier: f64,
    }
}

block! {
    /// A three-phase inverter. It is averaged: a leg gives its duty times the link's voltage, so duties of 0 and 1 are
    /// the switches themselves. With `pwm` it is switched by a triangular carrier, and gives each scan's mean voltage.
    INVERTER for Inverter {
        inputs {
            /// Duties, from 0 to 1
            a;
            b;
            c;
            /// The link's voltage
            link;
        }
        outputs {
            /// To the motor's star point
            ua;
            ub;
            uc;
        }
        params {
            |
            /// The carrier's frequency; 0 averages
            pwm: f64 = 0, "Hz" where >= 0;
        }
    }
}

/// For how many cycles a leg has been high when the carrier has made so many. Its pulse is in the cycle's middle.
fn time_high(duty: f64, cycles: f64) -> f64 {
    let whole = libm::floor(cycles);
    whole * duty + (cycles - whole - 0.5 * (1.0 - duty)).clamp(0.0, duty)
}

impl Block for Inverter {
    /// The carrier's cycles in one period.
    type Coefficients = f64;

    fn prepare(p: Self::Params, setup: Setup) -> Result<f64, Refusal> {
        Ok(p.pwm * setup.period.seconds().to_f64())
    }

    #[inline]
    fn step(&mut self, cycles: &f64, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [duties @ .., link] = floats(inputs);
        let mut legs = duties.map(|duty| duty.clamp(0.0, 1.0));
        if *cycles > 0.0 {
            let (from, cycles) = (self.carrier, cycles * f64::from(scan.ticks));
            legs = legs.map(|duty| (time_high(duty, from + cycles) - time_high(duty, from)) / cycles);
            self.carrier = from + cycles - libm::floor(from + cycles);
        }
        let star = (legs[0] + legs[1] + legs[2]) * (1.0 / 3.0);
        legs.map(|leg| signal((leg - star) * link))
    }
}

function! {
    /// An averaged H bridge: the link's voltage at a duty of 1, and its reverse at 0.
    H_BRIDGE for Bridge {
        inputs { duty; link; }
        outputs { u; }
        params {}
    }
    |_, inputs, _| {
        let [duty, link] = floats(inputs);
        [signal((2.0 * duty.clamp(0.0, 1.0) - 1.0) * link)]
    }
}

plain! {
    #[derive(Default)]
    pub struct Comparator {
        high: bool,
    }
}

block! {
    /// The comparator on a leg of a power stage that closes its own current loop: 1 from when the current is `band`
    /// below its reference until it is `band` above.
    STAGE_COMPARATOR for Comparator {
        inputs { reference; current; }
        outputs { out; }
        params { band: f64, "A" where >= 0; }
    }
}

impl Block for Comparator {
    type Coefficients = f64;

    fn prepare(p: Self::Params, _: Setup) -> Result<f64, Refusal> {
        Ok(p.band)
    }

    #[inline]
    fn step(&mut self, band: &f64, inputs: Self::Inputs, _: &mut Scan) -> Self::Outputs {
        let [reference, current] = floats(inputs);
        self.high = reference - current > if self.high { -band } else { *band };
        [truth(self.high)]
    }
}
