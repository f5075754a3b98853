//! Function charts and ladder as they are drawn, with the tags that tell what is active and what has power.

use serde::{Deserialize, Serialize};

use crate::Request;

/// Asks for the project's function charts and ladder programs, in a form that a client can draw.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sequences {}

impl Request for Sequences {
    const NAME: &'static str = "sequences";
    type Reply = SequenceList;
}

/// The reply to [`Sequences`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SequenceList {
    /// One entry for each `.sfc` or `.ld` program.
    pub sequences: Vec<SequenceInfo>,
}

/// One `.sfc` or `.ld` program. All its tags are given in full.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SequenceInfo {
    /// The name that its tags start with. This is empty for a program that runs alone, without a project.
    pub program: String,
    /// The name under which the chart's tags `held` and `stopped` are found, or `None` if it has no steps.
    pub chart: Option<String>,
    /// The chart's steps. A transition refers to them by their index here.
    pub steps: Vec<StepInfo>,
    /// The chart's transitions, in the order in which they are tried.
    pub transitions: Vec<TransitionInfo>,
    /// The rungs of a ladder program, or those in a chart's actions.
    pub rungs: Vec<RungInfo>,
}

/// One step of a function chart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct StepInfo {
    /// The step's name as the file gives it, without the program's name.
    pub name: String,
    /// The tag that is true while the step is active. With `.T` added, it gives the step's time in seconds.
    pub tag: String,
    /// Whether the chart starts in this step.
    pub initial: bool,
    /// The step's actions, each with its qualifier, such as `belt(N)`.
    pub actions: Vec<String>,
}

/// One transition of a function chart.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TransitionInfo {
    /// The steps that it leaves, as indices into [`SequenceInfo::steps`]. Several mean that parallel branches join.
    pub from: Vec<usize>,
    /// The steps that it enters, as indices into [`SequenceInfo::steps`]. Several mean that parallel branches start.
    pub to: Vec<usize>,
    /// The text of its condition, on one line.
    pub condition: String,
    /// The tags that the condition reads.
    pub reads: Vec<String>,
}

/// One rung of ladder.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RungInfo {
    /// The tag of the chart's action that the rung is part of, or `None` if it is not in an action.
    pub action: Option<String>,
    /// The comment that the file has for the rung. It may be empty.
    pub comment: String,
    /// The rung's drawing: its rows from top to bottom, each in pieces from left to right.
    pub rows: Vec<Vec<Stroke>>,
    /// The tags that it names, with a timer's time and a counter's count.
    pub reads: Vec<String>,
}

/// A piece of one row of a rung: a contact, a coil, a junction, a length of wire or a gap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Stroke {
    /// The characters that draw it in the file.
    pub text: String,
    /// The tag that is true while power leaves this piece, or `None` if that never changes.
    pub tag: Option<String>,
    /// For a piece without a tag, whether it always has power or never does.
    pub powered: bool,
}
