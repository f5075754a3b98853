//! The blocks that charts and ladder are compiled to. No file can name them.
//!
//! A variable is a wire that any number of blocks write through their `_variable` port. VAR, CHART, CHART_STEP and
//! ACTION never run: they give wires and state a name, and the engine's chart works them.

use crate::block::prelude::*;
use crate::syntax::sequence::{OWN_TYPE, Type};

/// The kind that a generated line names.
pub fn kind(type_name: &str) -> Option<Kind> {
    let name = type_name.strip_prefix(OWN_TYPE)?;
    let holders =
        [Kind::of::<Variable>().retaining_state(), Kind::of::<Chart>(), Kind::of::<Step>(), Kind::of::<Action>()];
    let statements = [Kind::of::<Assign>(), Kind::of::<Branch>()];
    let rungs = [Kind::of::<Contact>(), Kind::of::<EdgeContact>(), Kind::of::<Coil>()];
    holders.into_iter().chain(statements).chain(rungs).find(|kind| kind.declaration.name == name)
}

impl Type {
    /// What a variable of this type holds when it is given `value`.
    fn convert(self, value: Signal, scan: &mut Scan) -> Signal {
        match self.range() {
            _ if self == Self::Bool => truth(is_true(value)),
            None => value,
            Some((lo, hi)) => {
                let whole = value.checked_round_ties_even().unwrap_or(Signal::MAX);
                let held = limit(whole, lo.into(), hi.into());
                if held != whole {
                    scan.saturated();
                }
                held
            }
        }
    }
}

plain! {
    #[derive(Default)]
    pub struct Variable {}
}

block! {
    /// A variable of a chart or a ladder.
    VAR for Variable {
        inputs {}
        outputs { out; }
        params { value: Real; kind: Type; }
    }
}

impl Block for Variable {
    type Coefficients = ();

    fn prepare(p: Self::Params, _: Setup) -> Result<(), Refusal> {
        let Some((lo, hi)) = p.kind.range() else { return Ok(()) };
        Refusal::unless_within("value", p.value, Some(i64::from(lo).into()), Some(i64::from(hi).into()))?;
        let is_whole = Real::from(p.value.round()) == p.value;
        if is_whole { Ok(()) } else { Err(Refusal::new("value", "must be a whole number")) }
    }

    #[inline]
    fn step(&mut self, (): &(), []: [Signal; 0], _: &mut Scan) -> [Signal; 1] {
        [Signal::ZERO]
    }
}

function! {
    /// A function chart as a whole.
    CHART for Chart {
        inputs {}
        outputs {
            /// The chart is neither held nor stopped
            running;
            /// The chart is held: no transition fires, and its times stand still
            held;
            /// The chart is stopped: no step is active until it is reset
            stopped;
            |
            /// A command that is waiting to be obeyed
            stop;
            /// A command that is waiting to be obeyed
            hold;
            /// A command that is waiting to be obeyed
            reset;
        }
        params {}
    }
    |_, [], _| [Signal::ZERO; 6]
}

function! {
    /// A step of a chart.
    CHART_STEP for Step {
        inputs {}
        outputs {
            /// The step is active
            X;
            /// How long the step has been active, or was the last time (s)
            T;
        }
        params { x: bool = 0; t: Real = 0, "s" where >= 0; }
    }
    |_, [], _| [Signal::ZERO; 2]
}

function! {
    /// An action of a chart.
    ACTION for Action {
        inputs {}
        outputs {
            /// The action is on
            Q;
        }
        params {}
    }
    |_, [], _| [Signal::ZERO]
}

function! {
    /// `variable := value`
    ASSIGN for Assign {
        inputs { value; }
        outputs { out; | _variable; }
        params { kind: Type; }
    }
    |p, [value], scan| [p.kind.convert(value, scan); 2]
}

function! {
    /// One IF or ELSIF.
    BRANCH for Branch {
        inputs { condition; reached = 1; }
        outputs { taken; untaken; }
        params {}
    }
    |_, [condition, reached], _| [true, false].map(|wanted| truth(is_true(reached) && is_true(condition) == wanted))
}

function! {
    /// Passes power while its value is true or, if it is normally closed, false.
    CONTACT for Contact {
        inputs { power; value; }
        outputs { out; }
        params { closed: bool; }
    }
    |p, [power, value], _| [truth(is_true(power) && is_true(value) != p.closed)]
}

plain! {
    #[derive(Default)]
    pub struct EdgeContact {
        /// `None` until the rung has been looked at once, so that starting up is no edge.
        before: Option<bool>,
    }
}

block! {
    /// Passes power on the one scan on which its value rises, or falls.
    EDGE_CONTACT for EdgeContact {
        inputs { power; value; rail; }
        outputs { out; }
        params { falling: bool; }
    }
}

impl Block for EdgeContact {
    type Coefficients = bool;

    fn prepare(p: Self::Params, _: Setup) -> Result<bool, Refusal> {
        Ok(p.falling)
    }

    #[inline]
    fn step(&mut self, falling: &bool, inputs: [Signal; 3], _: &mut Scan) -> [Signal; 1] {
        let [power, value, rail] = inputs.map(is_true);
        let before = std::mem::replace(&mut self.before, rail.then_some(value));
        [truth(power && before == Some(*falling) && value != *falling)]
    }
}

choice! {
    pub enum Mode { Plain = "plain", Negated = "negated", Set = "set", Reset = "reset" }
}

function! {
    /// Writes a Boolean variable. With its rail dead, it sets nothing and turns a plain or negated coil off.
    COIL for Coil {
        inputs { power; rail = 1; | _variable = 0; }
        outputs { out; | _variable; }
        params { mode: Mode; }
    }
    |p, inputs, _| {
        let [power, rail, was] = inputs.map(is_true);
        [truth(match p.mode {
            Mode::Plain => rail && power,
            Mode::Negated => rail && !power,
            Mode::Set => was || (rail && power),
            Mode::Reset => was && !(rail && power),
        }); 2]
    }
}
