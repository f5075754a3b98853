//! A motor's rotor at the end of a shaft that twists and has play. All figures are at the roll.

use tautline_fbd::plain;

use super::{Params, friction};
use crate::runge_kutta::{Stage, Step};

plain! {
    pub struct State {
        /// The speed of the rotor, rad/s.
        pub speed: f64,
        /// How far the rotor is ahead of the roll, from the middle of the play, rad.
        twist: f64,
    }
}

pub struct Coupling {
    pub state: State,
    step: Step<2>,
}

/// The rotor's inertia as the roll feels it, kg m2.
#[inline]
pub fn rotor_inertia(p: &Params) -> f64 {
    p.rotor * p.gear * p.gear
}

/// The rate that sizes a step for a shaft whose roll has this inertia, 1/s. It is twice that of the resonance, so that
/// the integrator adds no damping to speak of.
pub fn rate(p: &Params, inertia: f64) -> f64 {
    let mobility = 1.0 / inertia + 1.0 / rotor_inertia(p);
    2.0 * libm::sqrt(p.stiffness * mobility).max(p.damping * mobility)
}

impl Coupling {
    /// A shaft that turns at this speed, with no twist.
    pub fn turning(speed: f64) -> Self {
        Self { state: State { speed, twist: 0.0 }, step: Step::from([0.0; 2]) }
    }

    pub fn begin(&mut self) {
        self.step = Step::from([self.state.speed, self.state.twist]);
    }

    /// Takes one stage under the motor's `torque` and a brake that holds `brake`, and gives the torque on the roll.
    #[inline]
    pub fn take(&mut self, stage: Stage, p: &Params, torque: f64, brake: f64, roll_speed: f64) -> f64 {
        let [speed, twist] = self.step.trial;
        let play = p.backlash / 2.0;
        let passed = if twist.abs() >= play {
            p.stiffness * (twist - play.copysign(twist)) + p.damping * (speed - roll_speed)
        } else {
            0.0
        };
        let net = friction::net_torque(torque - passed, brake, self.state.speed);
        self.step.take(stage, [net / rotor_inertia(p), speed - roll_speed]);
        passed
    }

    pub fn end(&mut self, brake: f64) {
        let [speed, twist] = self.step.end;
        self.state = State { speed: friction::stop_at_rest(speed, brake, self.state.speed), twist };
    }
}
