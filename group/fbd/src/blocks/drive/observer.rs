//! What lets a speed loop work with a coarse encoder, a heavy load and a shaft that twists.

use tautline_drive::motion::Mode;
use tautline_drive::motion::damper::{Allowance, LoadDamper};
use tautline_drive::motion::observer::{Corrections, SpeedObserver};
use tautline_drive::num::Q;

use super::{numbers, signals};
use crate::block::prelude::*;
use crate::blocks::filters::{Biquad, Section, Shape};

pub fn kinds() -> Vec<Kind> {
    vec![Kind::of::<NotchedObserver>(), Kind::of::<LoadDamper>()]
}

plain! {
    #[derive(Default)]
    pub struct NotchedObserver {
        observer: SpeedObserver,
        notch: Biquad,
    }
}

block! {
    /// The speed to close a loop on. A model of the rotor is driven by the torque and corrected by the counts, with
    /// three poles at the bandwidth, so it is quiet with little lag. A notch then takes out a shaft's resonance.
    SPEED_OBSERVER for NotchedObserver {
        inputs {
            /// Unfiltered, such as the rate of ENCODER_SPEED
            rate;
            /// Asked of the motor in the last scan, N m
            torque = 0;
        }
        outputs {
            /// Speed (rad/s)
            speed;
            |
            /// The part of the torque that does not speed up the rotor (N m)
            load;
        }
        params {
            /// At 0 the speed is the rate
            bandwidth: Real, "Hz" where >= 0;
            j: Real, "kg m2" where > 0;
            |
            /// At 0 there is no notch
            notch_hz: Real = 0, "Hz" where >= 0;
            /// notch_hz over the notch's width
            notch_q: Real = 1 where >= 0.01;
        }
    }
}

impl Block for NotchedObserver {
    type Coefficients = (Option<Corrections>, Option<Section>);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let period = setup.period.seconds();
        let observer = (!p.bandwidth.is_zero()).then(|| Corrections::new(p.bandwidth * Real::TAU, p.j, period));
        let notch =
            (!p.notch_hz.is_zero()).then(|| Section::new("notch_hz", p.notch_hz, p.notch_q, Shape::Notch, period));
        Ok((observer, notch.transpose()?))
    }

    #[inline]
    fn step(&mut self, (observer, notch): &Self::Coefficients, inputs: [Signal; 2], scan: &mut Scan) -> [Signal; 2] {
        let [rate, torque] = numbers(inputs);
        let (speed, load) = match observer {
            Some(corrections) => self.observer.step(corrections, rate, torque),
            None => {
                self.observer.track(rate);
                (rate, Q::ZERO)
            }
        };
        let [speed, load] = signals([speed, load], scan);
        let [speed] = match notch {
            Some(section) => self.notch.step(section, [speed], scan),
            None => [self.notch.track(speed)],
        };
        [speed, load]
    }
}

block! {
    /// Keeps SPEED_PI's gain within what the encoder and the shaft allow, by telling it less inertia than there is, and
    /// adds the damping that the load then lacks. Where the gain is allowed, it changes nothing.
    LOAD_DAMPER for LoadDamper {
        inputs {
            speed_ref;
            speed;
            |
            /// False gives no torque
            on = 1;
            /// 0 speed, 1 torque, 2 position. In torque mode it gives no torque.
            mode = 0;
            /// In place of j, if above 0
            inertia = 0;
        }
        outputs {
            /// To add to the feed-forward (N m)
            torque;
            |
            /// To tell SPEED_PI (kg m2)
            held;
            /// With which SPEED_PI then holds the shaft's position (N m/rad)
            stiffness;
        }
        params {
            /// Of SPEED_PI
            bandwidth: Real, "Hz" where > 0;
            j: Q, "kg m2" where > 0;
            /// The highest kp
            gain: Real, "N m s" where > 0;
            /// The most torque that the damping may give for a sudden change of position
            spring: Real, "N m/rad" where >= 0;
        }
    }
}

impl Block for LoadDamper {
    type Coefficients = (Allowance, Q);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((Allowance::new(p.bandwidth * Real::TAU, p.gain, p.spring, setup.period.seconds()), p.j))
    }

    fn retune(&mut self, _: &Self::Coefficients, _: &Self::Coefficients) {
        self.resize();
    }

    #[inline]
    fn step(&mut self, (allowance, j): &Self::Coefficients, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [reference, speed, on, mode, inertia] = numbers(inputs);
        let inertia = if inertia > Q::ZERO { inertia } else { *j };
        let speed_error = (on.is_true() && Mode::from(mode) != Mode::Torque).then(|| reference - speed);
        let torque = self.step(allowance, inertia, speed_error, scan.ticks);
        signals([torque, allowance.held(inertia), allowance.stiffness(inertia)], scan)
    }
}
