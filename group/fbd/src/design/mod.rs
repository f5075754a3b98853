//! Checked programs, flattened to blocks, wires and parameters. A design never changes while it runs, so any thread
//! may use it to find tags and to plan settings.

pub(crate) mod chart;
mod commands;
mod formula;
mod names;
mod nodes;
mod outline;
mod retained;
mod review;
mod rules;
mod settings;
pub(crate) mod status;
mod tags;
pub(crate) mod values;
mod write_back;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

pub use names::{Home, Item, ScopeId};
pub use nodes::{Crossing, Form, Node};
pub use retained::Retained;
pub use review::OldReference;
pub use settings::SetError;
pub use tags::{Reading, Tag, TagInfo, TagKind, UnknownTag};
pub use write_back::{Place, Unsaved};

pub(crate) use formula::{Formula, Piece};
pub(crate) use names::{Entry, IO, Scope, Target};
pub(crate) use nodes::{Interlock, NODE};
pub(crate) use outline::{Callee, Local, Outline};
pub(crate) use rules::Rule;

use self::status::StatusTag;
use crate::block::{BlockId, ChannelUse, Kind, Period, Refusal, Setup, Value, Wire};
use crate::syntax::{CommandKind, Statement};
use crate::text::{Problem, Sources, Span};

/// The most memory that delay lines and tables may take together.
pub(crate) const MAX_BUFFER_BYTES: u64 = 256 << 20;

/// A parameter's index among all the parameters and constants of a design.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ParamId(u32);

impl ParamId {
    /// The parameter at this index of [`Design::values`].
    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// Its index into [`Design::values`] and [`Values::params`](crate::engine::Values::params).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One input or output of a block or of a user block, as an index into [`Design::pins`].
pub(crate) type Pin = usize;

/// When in a tick a task runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// It runs once, before the first scan, if the node chooses.
    Start,
    /// It runs between reading the inputs and writing the outputs.
    Controller,
    /// It runs after the outputs are written, and simulates the machine.
    Plant,
}

/// Programs that are scanned together, at one period.
#[derive(Clone, Debug)]
pub struct Task {
    /// Its name in the project, by which an online change finds it again.
    pub name: String,
    /// The time from one of its scans to the next.
    pub period: Period,
    /// When in a tick it runs.
    pub side: Side,
    /// An index into [`Design::nodes`].
    pub node: usize,
    pub(crate) stages: Vec<Stage>,
}

impl Task {
    /// A task with no blocks yet, on the first node.
    pub fn new(name: impl Into<String>, period: Period, side: Side) -> Self {
        Self { name: name.into(), period, side, node: 0, stages: Vec::new() }
    }

    /// Its blocks, in the order written.
    pub fn blocks(&self) -> Vec<BlockId> {
        fn collect(stages: &[Stage], blocks: &mut Vec<BlockId>) {
            for stage in stages {
                match stage {
                    Stage::Block(block) => blocks.push(*block),
                    Stage::Gated(_, stages) => collect(stages, blocks),
                    Stage::Chart(chart) => {
                        for stages in chart.stages() {
                            collect(stages, blocks);
                        }
                    }
                }
            }
        }
        let mut blocks = Vec::new();
        collect(&self.stages, &mut blocks);
        blocks
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Stage {
    Block(BlockId),
    Gated(Gate, Vec<Stage>),
    Chart(Box<chart::Chart>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Gate {
    When(Pin),
    /// An index into [`Design::dividers`].
    Every(usize),
}

/// A line with `every=`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Divider {
    pub scans: u32,
    pub slot: u32,
    pub scope: ScopeId,
    pub statement: usize,
}

/// A channel of the process image.
#[derive(Clone, Debug)]
pub struct Channel {
    /// What programs call it in `channel=`. Its tag is `io.NAME`.
    pub name: String,
    /// Its direction, and whether it is digital.
    pub usage: ChannelUse,
    /// Whether a card carries it between its two sides. If not, the engine does.
    pub on_card: bool,
    /// An index into [`Design::nodes`].
    pub node: usize,
    /// The side that the controller reads or writes.
    pub image: Wire,
    /// The side that the plant writes or reads.
    pub field: Wire,
    /// Its quality: 1 while its value can be trusted.
    pub ok: Wire,
}

#[derive(Clone, Debug)]
pub(crate) struct Instance {
    /// An index into [`Design::kinds`].
    pub kind: usize,
    pub scope: ScopeId,
    pub statement: usize,
    pub period: Period,
    /// The first of its pins, which are its inputs and then its outputs.
    pub first_pin: Pin,
    pub first_param: ParamId,
    pub partner: Option<BlockId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    /// The block that it belongs to. It is `None` for a parameter of a user block, and for a constant.
    pub owner: Option<BlockId>,
    /// A wire that carries its value, where it is used as a signal.
    pub mirror: Option<Wire>,
    /// Whether it shapes the program, as a channel does, and so cannot be set.
    pub fixed: bool,
    /// Where its value is written, or else its block's label.
    pub span: Span,
}

/// A parameter's value that is not a number.
#[derive(Clone, Debug)]
pub(crate) struct Word {
    pub text: Arc<str>,
    pub span: Span,
    /// Where to look it up if it is a label.
    pub scope: ScopeId,
}

/// What [`compile`](crate::compile()) makes, and an [`Engine`](crate::Engine) runs.
#[derive(Clone, Debug, Default)]
pub struct Design {
    pub(crate) sources: Sources,
    pub(crate) warnings: Vec<Problem>,
    pub(crate) tasks: Vec<Task>,
    pub(crate) kinds: Vec<Kind>,
    pub(crate) instances: Vec<Instance>,
    pub(crate) scopes: Vec<Scope>,
    /// The programs and drives, by folded name. A lone program's name is empty.
    pub(crate) roots: HashMap<String, ScopeId>,
    pub(crate) pins: Vec<Wire>,
    pub(crate) wire_count: usize,
    pub(crate) params: Vec<Parameter>,
    pub(crate) values: Vec<Value>,
    /// The parameters that are worked out from others, in order. A formula uses only parameters before its own.
    pub(crate) formulas: Vec<(ParamId, Formula)>,
    /// The ranges in the headers of DEFINEs, sorted by the parameter that each limits.
    pub(crate) ranges: Vec<Rule>,
    /// The REQUIRE statements.
    pub(crate) requirements: Vec<Rule>,
    pub(crate) advice: Vec<Problem>,
    /// The parameters that move the machine when they are set.
    pub(crate) commands: BTreeMap<ParamId, CommandKind>,
    pub(crate) words: HashMap<ParamId, Word>,
    pub(crate) dividers: Vec<Divider>,
    /// The values of `every=` and `slot=`, each with the whole number that it must keep rounding to.
    pub(crate) rates: Vec<(ParamId, u32)>,
    /// The lines that are marked `retain`, besides the ADJs, which have a parameter for it.
    pub(crate) retained: Vec<Item>,
    pub(crate) variables: HashMap<Wire, chart::Variable>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) drives: Vec<ScopeId>,
    pub(crate) interlocks: Vec<Interlock>,
    pub(crate) channels: Vec<Channel>,
    /// The index of each channel, by its folded name and by whether it is an output.
    pub(crate) channel_indexes: HashMap<(String, bool), usize>,
    pub(crate) status_tags: Vec<(StatusTag, Wire)>,
    /// The wire of each status tag, by its folded name.
    pub(crate) status_wires: HashMap<String, Wire>,
}

impl Design {
    /// The texts that it was compiled from, which its spans point into.
    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    /// The warnings that the compiler gave, in the order of their files and lines.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The tasks. Those that are due at one tick run in this order.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The declared channels in their order, then those that programs brought into being.
    pub fn channels(&self) -> &[Channel] {
        &self.channels
    }

    /// The input or the output channel of this name, in any letter case.
    pub fn channel(&self, name: &str, output: bool) -> Option<&Channel> {
        self.channels.get(*self.channel_indexes.get(&(crate::text::fold(name).into(), output))?)
    }

    /// Each parameter's value in the files.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// How many blocks there are after flattening, including those made for expressions.
    pub fn block_count(&self) -> usize {
        self.instances.len()
    }

    /// Every block, in the order in which the compiler made them.
    pub fn blocks(&self) -> impl Iterator<Item = BlockId> + use<> {
        (0..self.instances.len() as u32).map(BlockId)
    }

    /// A block's type.
    pub fn kind(&self, block: BlockId) -> &Kind {
        &self.kinds[self.instance(block).kind]
    }

    /// The time between a block's scans: that of its task, times any `every=`.
    pub fn period(&self, block: BlockId) -> Period {
        self.instance(block).period
    }

    /// The block that this one tracks or tunes, if it has a [`Partner`](crate::block::Partner).
    pub fn partner(&self, block: BlockId) -> Option<BlockId> {
        self.instance(block).partner
    }

    /// The wires that a block reads, one for each declared input.
    pub fn inputs(&self, block: BlockId) -> &[Wire] {
        &self.pins[self.input_pins(block)]
    }

    /// The wires that a block writes, one for each declared output.
    pub fn outputs(&self, block: BlockId) -> &[Wire] {
        &self.pins[self.output_pins(block)]
    }

    /// The line that a block comes from.
    pub fn statement(&self, block: BlockId) -> &Statement {
        let instance = self.instance(block);
        &self.body(instance.scope).statements[instance.statement]
    }

    /// Where a block's label is.
    pub fn span(&self, block: BlockId) -> Span {
        self.statement(block).label.span
    }

    pub(crate) fn instance(&self, block: BlockId) -> &Instance {
        &self.instances[block.index()]
    }

    pub(crate) fn wire(&self, pin: Pin) -> Wire {
        self.pins[pin]
    }

    pub(crate) fn input_pins(&self, block: BlockId) -> Range<Pin> {
        let first = self.instance(block).first_pin;
        first..first + self.kind(block).declaration.inputs.len()
    }

    pub(crate) fn output_pins(&self, block: BlockId) -> Range<Pin> {
        let first = self.input_pins(block).end;
        first..first + self.kind(block).declaration.outputs.len()
    }

    pub(crate) fn param_range(&self, block: BlockId) -> Range<usize> {
        let first = self.instance(block).first_param.index();
        first..first + self.kind(block).declaration.params.len()
    }

    /// Puts a block's parameters through its checks, and gives the bytes of buffer that they call for.
    pub(crate) fn check(&self, block: BlockId, values: &[Value]) -> Result<u64, Refusal> {
        let kind = self.kind(block);
        kind.check(values, Setup::new(self.period(block), kind.declaration.inputs, self.inputs(block)))
    }

    pub(crate) fn manual_hint(&self, block: BlockId) -> String {
        if self.is_of_a_sequence(block) {
            return "give it a value that its type can hold".into();
        }
        format!("`tautline blocks {}` says what it takes", self.kind(block).declaration.name)
    }

    /// A refusal, at the place where the refused value was written.
    pub(crate) fn problem_of(&self, block: BlockId, refusal: Refusal) -> Problem {
        let index = self.kind(block).declaration.param(refusal.param);
        let param = index.map(|index| ParamId::new(self.param_range(block).start + index));
        let span = param.map_or(self.span(block), |param| self.params[self.origin(param).index()].span);
        Problem::error(span, format!("in {}, {refusal}", self.block_name(block)), self.manual_hint(block))
    }

    pub(crate) fn formula(&self, param: ParamId) -> Option<&Formula> {
        let index = self.formulas.binary_search_by_key(&param, |(param, _)| *param).ok()?;
        Some(&self.formulas[index].1)
    }

    /// Adds to a set of parameters all that are worked out from them.
    pub(crate) fn add_dependents(&self, params: &mut HashSet<ParamId>) {
        for (param, formula) in &self.formulas {
            if formula.params().any(|used| params.contains(&used)) {
                params.insert(*param);
            }
        }
    }

    /// The parameter of a user block whose value this one takes unchanged, or else this one itself.
    pub(crate) fn origin(&self, param: ParamId) -> ParamId {
        std::iter::successors(Some(param), |param| self.formula(*param)?.as_param()).last().unwrap_or(param)
    }
}
