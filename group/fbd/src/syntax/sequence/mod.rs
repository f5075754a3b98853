//! Function charts (`.sfc`) and ladder (`.ld`). Both become lines of blocks like any other program, with a
//! [`Sequence`] beside them that says when each line runs and which variable it writes.

mod chart;
mod drawing;
mod ladder;
mod parser;
mod paths;
mod statements;
mod tokens;
mod types;
mod variables;

pub(super) use parser::parse;
pub(super) use tokens::comment;
pub(crate) use types::Type;

use super::{Expr, Name};
use crate::text::Span;

/// The label of the block that stands for a whole chart.
pub const CHART: &str = "chart";

/// The outputs of that block that a program writes.
pub const COMMANDS: [&str; 3] = ["stop", "hold", "reset"];

/// The labels of generated lines start with this. IEC 61131-3 allows no name to start so.
pub(crate) const GENERATED: &str = "__";

/// What the types of a sequence's own blocks start with, so that no file can name them.
pub(crate) const OWN_TYPE: char = '#';

/// Whether a file of this name holds a chart or a ladder.
pub fn is_sequence(file_name: &str) -> bool {
    file_name.rsplit_once('.').is_some_and(|(_, end)| ["sfc", "ld"].iter().any(|own| end.eq_ignore_ascii_case(own)))
}

/// What a chart or a ladder has besides its lines. A `line` is an index into the statements of its body.
#[derive(Debug, Default)]
pub struct Sequence {
    /// When each line runs.
    pub sections: Vec<Section>,
    /// The declarations between VAR and END_VAR, in the order written.
    pub declarations: Vec<Declaration>,
    /// The lines that write a variable, or give the chart a command, each with what it writes.
    pub writes: Vec<(usize, Name)>,
    /// The steps, in the order written. A ladder has none.
    pub steps: Vec<Step>,
    /// The transitions, in the order in which they are tried.
    pub transitions: Vec<Transition>,
    /// The ACTIONs in the order written, and then the variables that steps use as actions.
    pub actions: Vec<Action>,
    /// The rungs as they were drawn, for the console to show.
    pub rungs: Vec<Rung>,
}

/// When a line runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Section {
    /// It never runs, and only holds a value.
    Dormant,
    /// It stands above the first step, and runs on every scan before the chart.
    #[default]
    BeforeChart,
    /// It stands below the first step, and runs on every scan after the chart.
    AfterChart,
    /// It is the condition of a transition, and runs while that transition is enabled.
    Transition,
    /// It runs while the action at this index is on.
    Action(usize),
    /// It is in a rung of the action at this index. It runs while that is on, and once more without power when it goes
    /// off.
    Rung(usize),
}

/// A declaration of variables, such as `a, b : INT := 5`.
#[derive(Debug)]
pub struct Declaration {
    /// The lines of its variables, one for each name.
    pub lines: std::ops::Range<usize>,
    /// The type as written, such as `INT`.
    pub type_name: Name,
    /// Where the initial value is written, if one is.
    pub value: Option<Span>,
    /// Its text, from the first name up to the `;`.
    pub span: Span,
    /// Whether it stands under `VAR RETAIN`.
    pub retain: bool,
}

/// A step of a chart.
#[derive(Debug)]
pub struct Step {
    /// Its name, which has the tags `NAME.X` and `NAME.T`.
    pub name: Name,
    /// The line that holds those two tags.
    pub line: usize,
    /// Whether the chart starts in it.
    pub initial: bool,
    /// The actions that it controls while it is active.
    pub associations: Vec<Association>,
}

/// A step's use of an action: `action(qualifier, time)`.
#[derive(Debug)]
pub struct Association {
    /// An index into [`Sequence::actions`].
    pub action: usize,
    /// How the step controls the action.
    pub qualifier: Qualifier,
    /// The time of a timed qualifier, in seconds.
    pub time: Option<Expr>,
    /// Its text, from the action's name to the closing bracket.
    pub span: Span,
}

/// How a step controls an action, as IEC 61131-3 defines it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Qualifier {
    /// N: the action is on while the step is active.
    NonStored,
    /// S: the action stays on until it is reset.
    Set,
    /// R: the action is turned off, whatever other steps ask for.
    Reset,
    /// P: the action is on for the one scan in which the step is entered.
    Pulse,
    /// L: the action is on while the step is active, for at most the time.
    Limited,
    /// D: the action is on once the step has been active for the time, until the step is left.
    Delayed,
    /// SD: the action is stored after the time, even if the step has been left by then.
    StoredDelayed,
    /// DS: the action is stored after the time, if the step is still active then.
    DelayedStored,
    /// SL: the action is on for the time, even if the step is left sooner.
    StoredLimited,
}

/// A transition of a chart. With several steps on one side, it joins or starts parallel branches.
#[derive(Debug)]
pub struct Transition {
    /// The steps that it leaves, as indexes into [`Sequence::steps`].
    pub from: Vec<usize>,
    /// The steps that it enters, as indexes into [`Sequence::steps`].
    pub to: Vec<usize>,
    /// The line of its condition.
    pub line: usize,
    /// Its text, from `FROM` to the last step.
    pub span: Span,
}

/// Something that steps turn on and off: an ACTION, or a Boolean variable.
#[derive(Debug)]
pub struct Action {
    /// The line of its ACTION, or of its Boolean variable.
    pub line: usize,
    /// Whether it is a Boolean variable, which has no statements of its own.
    pub is_variable: bool,
    /// Whether it can stop, hold or reset the chart.
    pub commands: bool,
}

/// A rung as it was drawn.
#[derive(Debug)]
pub struct Rung {
    /// The index into [`Sequence::actions`] of the action that it is part of, or `None` outside any action.
    pub action: Option<usize>,
    /// Its rows from the top, each in pieces from the left.
    pub rows: Vec<Vec<Stroke>>,
    /// Where its left rail starts.
    pub span: Span,
}

/// A stretch of one row of a rung.
#[derive(Debug)]
pub struct Stroke {
    /// The characters as drawn, with spaces for tabs.
    pub text: String,
    /// What tells whether power leaves this piece.
    pub power: Power,
}

/// What tells whether a part of a rung carries power.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Power {
    /// It is not connected, or it is a gap.
    Never,
    /// It is joined straight to the left rail.
    Always,
    /// It has power while the line of this label is true.
    Label(Box<str>),
}
