//! The free web between two rolls.

use tautline_fbd::block::Declared;
use tautline_fbd::{block, plain};

use crate::runge_kutta::{Stage, Step};

block! {
    /// The free web between two rolls: length dT/dt = ea (v_out - v_in) + T_before v_in - T v_out. Where T would go
    /// below 0 the span stores slack, which must be taken up before T rises again. It pulls on its rolls with
    /// T + damping dT/dt.
    SPAN for Span {
        inputs {
            /// The REEL or ROLL that the web comes from
            from;
        }
        outputs {
            /// N
            tension;
            |
            /// Spare web hanging in the span, m
            slack;
            /// True once the web has parted here, for whatever reason
            parted;
        }
        params {
            length: f64, "m" where > 0;
            /// Young's modulus times the cross-section
            ea: f64, "N" where > 0;
            damping: f64 = 0, "s" where >= 0;
            |
            /// The tension that tears the web
            breaks_at: Option<f64>, "N" where > 0;
            /// Setting it cuts the web. Clearing it threads the span again, however it parted.
            broken: bool = 0;
            /// The slack that it starts with. Changing it leaves the span with that much.
            slack0: f64 = 0, "m" where >= 0;
        }
    }
}

pub type Params = <Span as Declared>::Params;

plain! {
    pub struct State {
        /// Tension over ea. Below zero, it is slack over length.
        strain: f64,
        parted: bool,
    }
}

pub struct Span {
    pub p: Params,
    pub state: State,
    step: Step<1>,
}

/// What happens at one end of a span.
#[derive(Clone, Copy)]
pub struct End {
    /// The web's speed there, m/s.
    pub speed: f64,
    /// The tension of the web that crosses it, N.
    pub tension: f64,
}

/// The force on the ends of a piece of web. It cannot push.
#[inline]
pub fn pull(p: &Params, strain: f64, strain_rate: f64) -> f64 {
    if strain > 0.0 { (p.ea * (strain + p.damping * strain_rate)).max(0.0) } else { 0.0 }
}

impl Span {
    pub fn new(p: Params) -> Self {
        Self { p, state: State { strain: -p.slack0 / p.length, parted: p.broken }, step: Step::from([0.0]) }
    }

    pub fn retune(&mut self, p: Params) {
        if (p.broken, p.slack0) != (self.p.broken, self.p.slack0) {
            *self = Self::new(p);
        }
        self.p = p;
    }

    pub fn outputs(&self) -> [f64; 3] {
        let strain = if self.state.parted { 0.0 } else { self.state.strain };
        [self.tension(), self.p.length * (-strain).max(0.0), f64::from(self.state.parted)]
    }

    /// The strain of taut web, and 0 of slack.
    pub fn strain(&self) -> f64 {
        self.state.strain.max(0.0)
    }

    /// The tension, N. It is 0 for slack or parted web.
    pub fn tension(&self) -> f64 {
        if self.state.parted { 0.0 } else { self.p.ea * self.strain() }
    }

    /// How much its tension falls for each metre of web that it gains, N/m.
    pub fn stiffness(&self) -> f64 {
        if self.tension() > 0.0 { self.p.ea / self.p.length } else { 0.0 }
    }

    pub fn part(&mut self) {
        self.state = State { strain: 0.0, parted: true };
    }

    /// Shortens the web in the span by so many metres.
    pub fn stretch(&mut self, metres: f64) {
        self.state.strain += metres / self.p.length;
    }

    pub fn begin(&mut self) {
        self.step = Step::from([self.state.strain]);
    }

    /// The tension at which the next stage is evaluated.
    #[inline]
    pub fn trial_tension(&self) -> f64 {
        if self.state.parted { 0.0 } else { self.p.ea * self.step.trial[0].max(0.0) }
    }

    /// Takes one stage, while its path grows at `growth` m/s, and gives its pull.
    #[inline]
    pub fn take(&mut self, stage: Stage, entry: End, exit: End, growth: f64) -> f64 {
        if self.state.parted {
            return 0.0;
        }
        let carried = (entry.tension * entry.speed - exit.tension * exit.speed) / self.p.ea;
        let rate = (exit.speed - entry.speed + growth + carried) / self.p.length;
        let pull = pull(&self.p, self.step.trial[0], rate);
        self.step.take(stage, [rate]);
        pull
    }

    pub fn end(&mut self) {
        [self.state.strain] = self.step.end;
        if self.p.breaks_at.is_some_and(|limit| self.p.ea * self.state.strain > limit) {
            self.part();
        }
    }
}
