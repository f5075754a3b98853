//! What a load cell feels besides the web's tension.

use std::f64::consts::TAU;

use tautline_fbd::block::prelude::*;

use crate::signal;

plain! {
    #[derive(Default)]
    pub struct CellRipple {
        /// The tension after the amplifier's lag, N.
        lagged: f64,
        /// The phase of the mains, rad.
        mains_angle: f64,
        /// The angle of the idler roll, rad.
        idler_angle: f64,
    }
}

block! {
    /// Goes between a SPAN and its LOAD_CELL: the tension through the amplifier's lag, plus hum sin(2 pi mains_hz t +
    /// phase), plus idler sin(angle + phase) from the unbalanced roll that the cell carries and the web turns.
    CELL_RIPPLE for CellRipple {
        inputs {
            /// N
            tension;
            /// Of the web, m/s
            speed = 0;
        }
        outputs {
            /// N
            out;
        }
        params {
            |
            /// The amplifier's time constant
            lag: f64 = 0, "s" where >= 0;
            /// Amplitude
            hum: f64 = 0, "N" where >= 0;
            mains_hz: f64 = 50, "Hz" where > 0;
            /// Amplitude
            idler: f64 = 0, "N" where >= 0;
            idler_radius: f64 = 0.05, "m" where > 0;
            phase: f64 = 0, "rad";
        }
    }
}

impl Block for CellRipple {
    /// The parameters, and the period in seconds.
    type Coefficients = (Self::Params, f64);

    fn prepare(params: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((params, setup.period.seconds().to_f64()))
    }

    fn step(&mut self, (p, period): &Self::Coefficients, inputs: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        let [tension, speed] = inputs.map(|input| input.to_num::<f64>());
        let seconds = period * f64::from(scan.ticks);
        self.lagged -= libm::expm1(-seconds / p.lag) * (tension - self.lagged);
        let ripple = p.hum * libm::sin(self.mains_angle + p.phase) + p.idler * libm::sin(self.idler_angle + p.phase);
        self.mains_angle = (self.mains_angle + TAU * p.mains_hz * seconds) % TAU;
        self.idler_angle = (self.idler_angle + speed / p.idler_radius * seconds) % TAU;
        [signal(self.lagged + ripple)]
    }
}
