//! Charts and variables, as the compiler leaves them for the engine and for tags.

use super::{Design, ParamId, Pin, Place, ScopeId, Stage, Tag, TagKind};
use crate::block::{BlockId, Param, Value, Wire};
use crate::syntax::What;
use crate::syntax::sequence::{OWN_TYPE, Qualifier, Type};
use crate::text::show_number;

/// A wire that takes the value of a parameter whenever that is set, and that the program may write too: a VAR, or the
/// `X` or `T` of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub param: ParamId,
    /// Whether the program writes it. Then what was last set is no setting to keep or to save.
    pub written: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Chart {
    pub block: BlockId,
    pub steps: Vec<Step>,
    /// The transitions, in the order in which they are tried.
    pub transitions: Vec<Transition>,
    /// The actions, in the order in which they run.
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub block: BlockId,
    pub initial: bool,
    /// Each action that it names, with the pin that gives the qualifier's time.
    pub associations: Vec<(usize, Qualifier, Pin)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    pub condition: Pin,
    pub stages: Vec<Stage>,
}

#[derive(Clone, Debug)]
pub(crate) struct Action {
    /// Its ACTION, or its Boolean variable. The first output tells whether it is on.
    pub block: BlockId,
    pub stages: Vec<Stage>,
    pub has_rungs: bool,
    /// Whether it can stop, hold or reset the chart.
    pub commands: bool,
    /// Whether it is a variable that lines write too, so that the chart has to write it on every scan.
    pub has_other_writers: bool,
}

impl Chart {
    pub fn stages(&self) -> impl Iterator<Item = &[Stage]> {
        let conditions = self.transitions.iter().map(|transition| &*transition.stages);
        conditions.chain(self.actions.iter().map(|action| &*action.stages))
    }
}

impl Design {
    /// The tag of a wire, which can be set if the wire is a variable.
    pub(crate) fn tag_of_wire(&self, wire: Wire) -> Tag {
        self.variables.get(&wire).map_or(Tag::Output(wire), |variable| Tag::Variable(wire, variable.param))
    }

    /// Whether a block is one of those that only charts and ladder have.
    pub(crate) fn is_of_a_sequence(&self, block: BlockId) -> bool {
        matches!(&self.statement(block).what, What::Call(call) if call.type_name.text.starts_with(OWN_TYPE))
    }

    /// Whether a block's parameters only pass values to wires that the program writes.
    pub(crate) fn is_written_variable(&self, block: BlockId) -> bool {
        self.outputs(block)
            .first()
            .and_then(|wire| self.variables.get(wire))
            .is_some_and(|variable| variable.written && self.params[variable.param.index()].owner == Some(block))
    }

    /// What a variable is to an operator, if the program leaves it alone.
    pub(crate) fn kind_of_variable(&self, block: BlockId) -> Option<TagKind> {
        let is_left_alone = self.kind(block).declaration.name == "VAR" && !self.is_written_variable(block);
        let declared = || Type::read(self.values[self.param_range(block).end - 1]);
        is_left_alone.then(|| if declared() == Type::Bool { TagKind::Switch } else { TagKind::Setpoint })
    }

    /// Where the value of a variable is saved. Names that share a declaration each get one of their own.
    pub(crate) fn place_of_variable(&self, scope: ScopeId, line: usize, current: &[Value]) -> Option<Place> {
        let body = self.body(scope);
        let declaration = body.sequence.as_ref()?.declarations.iter().find(|known| known.lines.contains(&line))?;
        let declare = |line: usize| {
            let tag = self.tag_of_item(self.scopes[scope.0].entries[line].item)?;
            let is_set =
                |param: &ParamId| self.params[param.index()].owner.is_none_or(|own| !self.is_written_variable(own));
            let set = tag
                .param()
                .filter(|param| is_set(param) && !self.moves_machine(*param))
                .and_then(|param| current[param.index()]);
            let value = match (set, Type::named(&declaration.type_name.text)?) {
                (Some(value), Type::Bool) => if value.is_zero() { "FALSE" } else { "TRUE" }.into(),
                (Some(value), Type::Time) if value.to_f64() >= 0.0 => format!("T#{}s", value.to_f64()),
                (Some(value), _) => show_number(value),
                (None, _) => declaration.value.map_or("0", |span| self.sources.slice(span)).into(),
            };
            Some(format!("{} : {} := {value}", body.statements[line].label, declaration.type_name))
        };
        let declarations: Option<Vec<String>> = declaration.lines.clone().map(declare).collect();
        Some(Place::Declaration(declaration.span, declarations?.join("; ")))
    }
}
