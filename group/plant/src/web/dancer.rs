//! A loaded roll that moves to store web.

use tautline_fbd::block::Declared;
use tautline_fbd::{block, plain};

use crate::runge_kutta::{Stage, Step};

block! {
    /// A roll on a slide, hanging in a loop of a span: mass dv/dt = force - 2 T - friction v. Moving by x stores 2 x
    /// of web. It starts against the stop that its force pushes it to.
    DANCER for Dancer {
        inputs {
            /// The SPAN that it hangs in
            span;
            /// From its weight or its air cylinder, N
            force;
        }
        outputs {
            /// From mid-stroke, and positive with more web stored, m
            position;
        }
        params {
            mass: f64, "kg" where > 0;
            /// From stop to stop
            stroke: f64, "m" where > 0;
            friction: f64 = 0, "N s/m" where >= 0;
        }
    }
}

pub type Params = <Dancer as Declared>::Params;

/// The strands of web that hold a dancer.
pub const STRANDS: f64 = 2.0;

plain! {
    pub struct State {
        position: f64,
        speed: f64,
    }
}

pub struct Dancer {
    pub p: Params,
    pub state: State,
    pub force: f64,
    step: Step<2>,
}

impl Dancer {
    pub fn new(p: Params) -> Self {
        Self { p, state: State { position: p.stroke / 2.0, speed: 0.0 }, force: 0.0, step: Step::from([0.0; 2]) }
    }

    pub fn outputs(&self) -> [f64; 1] {
        [self.state.position]
    }

    pub fn begin(&mut self) {
        self.step = Step::from([self.state.position, self.state.speed]);
    }

    /// How fast it lengthens the web's path at the next stage, m/s.
    pub fn trial_growth(&self) -> f64 {
        STRANDS * self.step.trial[1]
    }

    pub fn take(&mut self, stage: Stage, pull: f64) {
        let speed = self.step.trial[1];
        let force = self.force - STRANDS * pull - self.p.friction * speed;
        let against_stop = self.state.position.abs() >= self.p.stroke / 2.0 && force * self.state.position > 0.0;
        self.step.take(stage, [speed, if against_stop { 0.0 } else { force / self.p.mass }]);
    }

    pub fn end(&mut self) {
        let [position, speed] = self.step.end;
        let stop = self.p.stroke / 2.0;
        let hit_stop = position.abs() >= stop && speed * position > 0.0;
        self.state = State { position: position.clamp(-stop, stop), speed: if hit_stop { 0.0 } else { speed } };
    }
}
