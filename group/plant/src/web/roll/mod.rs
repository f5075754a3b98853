//! Rolls and reels. A roll is a reel that winds nothing.

mod blocks;
mod coupling;
mod friction;

use std::f64::consts::{FRAC_PI_2, TAU};

use tautline_fbd::plain;
use tautline_fbd::plain::Plain;

pub use self::blocks::{Params, ReelBlock, RollBlock, reel_params, roll_params};
use self::coupling::Coupling;
use super::span;
use super::traction::Traction;
use crate::runge_kutta::{Stage, Step};

/// The web between a reel and its clamp, m.
pub const TAIL_LENGTH: f64 = 1.0;

plain! {
    pub struct State {
        /// The speed in rad/s, positive with the web going forward.
        speed: f64,
        angle: f64,
        radius: f64,
        /// While clamped, how far the web between reel and clamp is stretched, m. Below zero, it is slack.
        tail: f64,
        clamped: bool,
        changing: bool,
    }
}

/// What acts on a roll from outside the web.
#[derive(Clone, Copy, Default)]
pub struct Inputs {
    pub torque: f64,
    pub drag: f64,
    pub brake: bool,
    pub clamp: bool,
    pub change: bool,
}

pub struct Roll {
    pub p: Params,
    state: State,
    coupling: Coupling,
    /// How fast the web slides forward over it, m/s.
    pub slip: f64,
    pub traction: Option<Traction>,
    pub inputs: Inputs,
    /// 1 if turning forward winds web on, and -1 if it takes web off.
    pub winding: f64,
    /// Speed, angle and tail. The radius changes by a millionth in a step, and is moved on after it.
    step: Step<3>,
    /// The radius at which the web meets it, at the next stage.
    arm: f64,
    /// One over the inertia, for this step.
    mobility: f64,
}

/// A rigid roll that the web cannot slip on has the words of [`State`] alone, which is how recordings hold it.
impl Plain for Roll {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        self.state.visit(word);
        if self.twists() {
            self.coupling.state.visit(word);
        }
        if self.traction.is_some() {
            self.slip.visit(word);
        }
    }
}

impl Roll {
    pub fn new(p: Params, traction: Option<Traction>, winding: f64) -> Self {
        let state = State { speed: 0.0, angle: 0.0, radius: p.radius0, tail: 0.0, clamped: false, changing: false };
        Self {
            p,
            state,
            coupling: Coupling::turning(0.0),
            slip: 0.0,
            traction,
            inputs: Inputs::default(),
            winding,
            step: Step::from([0.0; 3]),
            arm: 0.0,
            mobility: 0.0,
        }
    }

    pub fn retune(&mut self, p: Params, traction: Option<Traction>) {
        if p.radius0 != self.p.radius0 {
            self.state.radius = p.radius0;
        }
        if !self.twists() {
            self.coupling = Coupling::turning(self.state.speed);
        }
        if traction.is_none() {
            self.slip = 0.0;
        }
        self.p = p;
        self.traction = traction;
    }

    pub fn outputs(&self) -> [f64; 4] {
        let State { speed, angle, radius, .. } = self.state;
        let rotor_speed = if self.twists() { self.coupling.state.speed } else { speed };
        [speed * self.arm_at(angle), rotor_speed * self.gear(), angle, radius]
    }

    /// Whether its rotor is a body of its own, at the end of a shaft.
    #[inline]
    fn twists(&self) -> bool {
        self.p.stiffness > 0.0
    }

    fn gear(&self) -> f64 {
        if self.p.underwound { -self.p.gear } else { self.p.gear }
    }

    #[inline]
    fn arm_at(&self, angle: f64) -> f64 {
        let Params { eccentricity, phase, .. } = self.p;
        self.state.radius + if eccentricity > 0.0 { eccentricity * libm::sin(angle + phase) } else { 0.0 }
    }

    /// The inertia of all that turns with the roll as one body, kg m2.
    fn inertia(&self) -> f64 {
        let p = &self.p;
        let r2 = self.state.radius * self.state.radius;
        let core2 = self.p.core * self.p.core;
        let rotor = if self.twists() { 0.0 } else { coupling::rotor_inertia(p) };
        p.inertia + rotor + FRAC_PI_2 * p.density * p.width * (r2 * r2 - core2 * core2)
    }

    /// Its inertia as the web feels it, kg.
    pub fn mass(&self) -> f64 {
        self.inertia() / (self.state.radius * self.state.radius)
    }

    /// The fastest that its friction and its shaft can change its speed, 1/s.
    pub fn own_rate(&self) -> f64 {
        let inertia = self.inertia();
        friction::steepest(&self.p) / inertia + if self.twists() { coupling::rate(&self.p, inertia) } else { 0.0 }
    }

    pub fn has_run_out(&self) -> bool {
        self.winding < 0.0 && self.state.radius < self.p.core
    }

    /// Works the clamp and changes the reel. `strain` is the span's; the result is what the span is stretched by, m.
    pub fn apply_clamp_and_change(&mut self, strain: f64) -> f64 {
        let Inputs { clamp, change, .. } = self.inputs;
        let state = &mut self.state;
        let like_span = strain * TAIL_LENGTH;
        let released = if state.clamped && !clamp { state.tail - like_span } else { 0.0 };
        if !state.clamped {
            state.tail = like_span;
        } else if change && !state.changing {
            state.radius = self.p.fresh.unwrap_or(self.p.radius0);
            state.speed = 0.0;
            state.tail = -self.p.splice_slack;
            self.coupling = Coupling::turning(0.0);
        }
        state.clamped = clamp;
        state.changing = change;
        released
    }

    pub fn begin(&mut self) {
        self.step = Step::from([self.state.speed, self.state.angle, self.state.tail]);
        self.mobility = 1.0 / self.inertia();
        self.coupling.begin();
    }

    /// Readies the next stage, and gives the speed that the spans see at it.
    #[inline]
    pub fn trial_speed(&mut self) -> f64 {
        let [speed, angle, _] = self.step.trial;
        self.arm = self.arm_at(angle);
        if self.state.clamped { 0.0 } else { speed * self.arm + self.slip }
    }

    /// Takes one stage. `pull` is the spans' net pull forward, and `web` the material in one of them.
    #[inline]
    pub fn take(&mut self, stage: Stage, mut pull: f64, web: Option<&span::Params>) {
        let [speed, _, tail] = self.step.trial;
        let mut tail_rate = 0.0;
        if let (true, Some(web)) = (self.state.clamped, web) {
            tail_rate = self.winding * speed * self.arm;
            pull = -self.winding * span::pull(web, tail / TAIL_LENGTH, tail_rate / TAIL_LENGTH);
        }
        let mut driving = self.inputs.torque * self.gear();
        if self.twists() {
            driving = self.coupling.take(stage, &self.p, driving, self.brake(), speed);
        }
        let torque = driving + (pull - self.inputs.drag) * self.arm - friction::smooth(&self.p, speed);
        let torque = friction::net_torque(torque, self.grip(speed), self.state.speed);
        self.step.take(stage, [torque * self.mobility, speed, tail_rate]);
    }

    /// What the brake holds now, N m at the roll.
    #[inline]
    fn brake(&self) -> f64 {
        if self.inputs.brake { self.p.brake_torque * self.p.gear } else { 0.0 }
    }

    /// The friction that can hold the roll still, N m.
    #[inline]
    fn grip(&self, speed: f64) -> f64 {
        friction::sticking(&self.p, speed) + if self.twists() { 0.0 } else { self.brake() }
    }

    pub fn end(&mut self) {
        if self.twists() {
            self.coupling.end(self.brake());
        }
        let [speed, angle, tail] = self.step.end;
        let speed = friction::stop_at_rest(speed, self.grip(0.0), self.state.speed);
        let state = &mut self.state;
        state.radius += self.winding * self.p.thickness / TAU * (angle - state.angle);
        // A core that spins on with no web loses no more than its last layer.
        state.radius = state.radius.max(self.p.core - self.p.thickness.min(self.p.core / 4.0));
        state.speed = speed;
        state.angle = angle;
        state.tail = tail;
    }
}
