//! Tags: finding, reading, describing and listing them.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::names::{IO, join};
use super::values::Values;
use super::{Design, Home, Item, NODE, ParamId, ScopeId, Target};
use crate::block::{BlockId, ParamKind, ParamSpec, Wire};
use crate::syntax::{Name, remark};
use crate::text::{Problem, Span, same_name, show_number};
use crate::{Real, Signal};

/// A tag that has been found, ready to be read on every scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tag {
    /// A signal that a block or a channel writes. It cannot be set.
    Output(Wire),
    /// A parameter or a constant.
    Param(ParamId),
    /// An ADJ or a SW. It reads as what was last set, even if its task has not run since.
    Setpoint(ParamId),
    /// A BUTTON. It reads as its output, and setting its parameter presses it.
    Button(Wire, ParamId),
    /// A variable of a chart or a ladder, or the `X` or `T` of a step. Its program may write it too.
    Variable(Wire, ParamId),
}

impl Tag {
    /// The parameter that setting it changes.
    pub fn param(self) -> Option<ParamId> {
        match self {
            Self::Output(_) => None,
            Self::Param(param) | Self::Setpoint(param) | Self::Button(_, param) | Self::Variable(_, param) => {
                Some(param)
            }
        }
    }

    /// The wire that it reads, unless it reads a parameter.
    pub fn wire(self) -> Option<Wire> {
        match self {
            Self::Output(wire) | Self::Button(wire, _) | Self::Variable(wire, _) => Some(wire),
            Self::Param(_) | Self::Setpoint(_) => None,
        }
    }

    /// Its value as a signal, saturating, and 0 where it has none. It may be called within the scan.
    pub fn signal(self, values: &Values) -> Signal {
        match self {
            Self::Output(wire) | Self::Button(wire, _) | Self::Variable(wire, _) => values.signal(wire),
            Self::Param(param) | Self::Setpoint(param) => {
                values.params.get(param.index()).copied().flatten().unwrap_or_default().to_signal()
            }
        }
    }
}

/// A tag's value. It prints with enough digits to be read back exactly.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reading {
    /// The value of a wire or of a setpoint.
    Signal(Signal),
    /// The value of a parameter, which may be beyond the range of signals.
    Number(Real),
    /// A parameter that is given in words, such as a unit.
    Text(Arc<str>),
    /// An optional parameter that was left out.
    None,
}

impl Reading {
    /// The value as a float, or NaN where it is not a number.
    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Signal(signal) => signal.to_num(),
            Self::Number(number) => number.to_f64(),
            Self::Text(_) | Self::None => f64::NAN,
        }
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signal(signal) => signal.fmt(f),
            Self::Number(number) => show_number(*number).fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::None => "none".fmt(f),
        }
    }
}

/// What a tag is to an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TagKind {
    /// A signal that a block or the node works out.
    Output,
    /// An input of a user block or of a drive.
    Input,
    /// A channel of the process image, or a quality.
    Channel,
    /// A parameter of a block or of a user block, or a constant.
    Parameter,
    /// An ADJ, or a numeric variable that its program does not write.
    Setpoint,
    /// A SW, or a Boolean variable that its program does not write.
    Switch,
    /// A BUTTON, which is true for one scan after it is set.
    Button,
}

/// What [`Design::describe`] knows of a tag.
#[derive(Clone, Debug)]
pub struct TagInfo {
    /// The tag, ready to be read.
    pub tag: Tag,
    /// What it is to an operator.
    pub kind: TagKind,
    /// The type of the block or user block that it is the label of.
    pub block_type: Option<String>,
    /// Its unit, or an empty text.
    pub unit: String,
    /// The comment on its line or the description of its port, or an empty text.
    pub description: String,
    /// The lower end of its range, if it has one.
    pub min: Option<Real>,
    /// The upper end of its range, if it has one.
    pub max: Option<Real>,
    /// Whether it can be set while running.
    pub settable: bool,
}

/// The error for a name that is not a tag.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("there is no tag `{name}`{}", cure.as_ref().map(|cure| format!("; {cure}")).unwrap_or_default())]
pub struct UnknownTag {
    /// The name as it was asked for.
    pub name: String,
    /// A suggestion such as the nearest tag, if there is one.
    pub cure: Option<String>,
}

impl UnknownTag {
    /// The same error, at a span of the file that names the tag.
    pub fn at(self, span: Span) -> Problem {
        let cure = self.cure.unwrap_or("in a project, a tag starts with the name of its program or drive".into());
        Problem::error(span, format!("there is no tag `{}`", self.name), cure)
    }
}

impl Design {
    /// Finds a tag by its dotted name, in any letter case. Do it once, off the scan thread.
    pub fn find(&self, name: &str) -> Result<Tag, UnknownTag> {
        self.lookup(self.lone_program(), name).map(|(_, tag)| tag)
    }

    /// Whether anything has this name. Unlike [`find`](Self::find), it spends no time on what else may have been meant.
    pub fn knows(&self, name: &str) -> bool {
        self.resolve(self.lone_program(), name).is_ok()
    }

    /// A tag that a file names, to read it or, if `written`, to set it.
    pub fn find_in_file(&self, name: &Name, written: bool) -> Result<Tag, Problem> {
        let tag = self.find(&name.text).map_err(|unknown| unknown.at(name.span))?;
        if written && tag.param().is_none() {
            let cure = "name an ADJ, a SW, a BUTTON or a parameter";
            return Err(Problem::error(name.span, format!("`{name}` cannot be set"), cure));
        }
        Ok(tag)
    }

    /// The block that a tag is the label of.
    pub fn find_block(&self, name: &str) -> Option<BlockId> {
        match self.resolve(self.lone_program(), name) {
            Ok(Target::Block(block)) => Some(block),
            _ => None,
        }
    }

    /// The program or user block that a tag is the label of.
    pub fn find_scope(&self, name: &str) -> Option<ScopeId> {
        match self.resolve(self.lone_program(), name) {
            Ok(Target::Scope(scope)) => Some(scope),
            _ => self.lone_program().filter(|_| name.is_empty()),
        }
    }

    pub(crate) fn lookup(&self, from: Option<ScopeId>, name: &str) -> Result<(Target, Tag), UnknownTag> {
        let unknown = |cure: Option<String>| UnknownTag { name: name.into(), cure };
        let target = self.resolve(from, name).map_err(|miss| unknown(self.suggest(from, name, miss)))?;
        let example = || self.members(target).first().map(|member| format!("name something in it: `{name}.{member}`"));
        Ok((target, self.tag_of(target).ok_or_else(|| unknown(example()))?))
    }

    fn tag_of(&self, target: Target) -> Option<Tag> {
        let output = || self.first_output(target).map(|pin| self.wire(pin));
        Some(match target {
            Target::Wire(wire) => Tag::Output(wire),
            Target::Param(param) => Tag::Param(param),
            Target::Block(block) => match self.operator_kind(block) {
                Some(TagKind::Button) => Tag::Button(output()?, self.instance(block).first_param),
                Some(_) => Tag::Setpoint(self.instance(block).first_param),
                None => self.tag_of_wire(output()?),
            },
            _ => self.tag_of_wire(output()?),
        })
    }

    pub(crate) fn operator_kind(&self, block: BlockId) -> Option<TagKind> {
        match self.kind(block).declaration.name {
            "ADJ" => Some(TagKind::Setpoint),
            "SW" => Some(TagKind::Switch),
            "BUTTON" => Some(TagKind::Button),
            _ => None,
        }
    }

    /// A tag's value in an engine's values, or in a snapshot of them.
    pub fn read(&self, tag: Tag, values: &Values) -> Reading {
        let Tag::Param(param) = tag else { return Reading::Signal(tag.signal(values)) };
        match (values.params[param.index()], self.words.get(&param)) {
            (_, Some(word)) => Reading::Text(word.text.clone()),
            (Some(number), None) => Reading::Number(number),
            (None, None) => Reading::None,
        }
    }

    /// The declaration of a block's parameter.
    pub(crate) fn spec(&self, param: ParamId) -> Option<&'static ParamSpec> {
        let block = self.params[param.index()].owner?;
        self.kind(block).declaration.params.get(param.index() - self.param_range(block).start)
    }

    /// A tag's kind, unit, range and description. `values` gives the limits that can themselves be set.
    pub fn describe(&self, name: &str, values: &Values) -> Result<TagInfo, UnknownTag> {
        let (target, tag) = self.lookup(self.lone_program(), name)?;
        let mut info = TagInfo {
            tag,
            kind: if matches!(tag, Tag::Param(_)) { TagKind::Parameter } else { TagKind::Output },
            block_type: None,
            unit: String::new(),
            description: self.description(name, target),
            min: None,
            max: None,
            settable: tag.param().is_some_and(|param| !self.params[param.index()].fixed),
        };
        if let Some(spec) = tag.param().and_then(|param| self.spec(param)) {
            let bound = |side: char| spec.bounds.iter().find(|bound| bound.relation.starts_with(side));
            (info.min, info.max) = match spec.kind {
                ParamKind::Flag => (Some(Real::ZERO), Some(Real::ONE)),
                _ => ['>', '<'].map(|side| bound(side).map(|bound| Real::from_f64(bound.limit))).into(),
            };
            info.unit = spec.unit.into();
        } else if let Tag::Param(param) = tag {
            (info.min, info.max) = self.range_of(param, &values.params);
        }
        match target {
            Target::Block(block) => {
                info.kind = self.operator_kind(block).or(self.kind_of_variable(block)).unwrap_or(info.kind);
                info.block_type = Some(self.kind(block).declaration.name.into());
                if info.kind == TagKind::Setpoint {
                    let own = |param: &str| self.find(&join(name, param)).ok().and_then(Tag::param);
                    [info.min, info.max] = ["min", "max"].map(|limit| values.params[own(limit)?.index()]);
                    let unit = own("unit").and_then(|unit| self.words.get(&unit));
                    info.unit = unit.map(|unit| unit.text.to_string()).unwrap_or_default();
                }
            }
            Target::Scope(scope) => info.block_type = Some(self.body(scope).name.to_string()),
            Target::Wire(wire) => match self.status_tags.iter().find(|(_, own)| *own == wire) {
                Some((tag, _)) => info.description.clone_from(&tag.description),
                None => info.kind = TagKind::Channel,
            },
            Target::Pin(pin) => {
                let scope = name.rsplit_once('.').and_then(|(parent, _)| self.find_scope(parent));
                if scope.is_some_and(|scope| {
                    (self.scopes[scope.0].first_pin..self.scope_outputs(scope).start).contains(&pin)
                }) {
                    info.kind = TagKind::Input;
                }
            }
            Target::Param(_) | Target::Unknown => {}
        }
        Ok(info)
    }

    /// The comment on a tag's line, or what the declaration says of its port or parameter.
    fn description(&self, name: &str, target: Target) -> String {
        let (parent, last) = name.rsplit_once('.').unwrap_or(("", name));
        if let Some(block) = self.find_block(parent) {
            let declaration = self.kind(block).declaration;
            let port = declaration.outputs.iter().chain(declaration.inputs).find(|port| same_name(port.name, last));
            let doc = if let Target::Param(param) = target { self.spec(param).map(|spec| spec.doc) } else { None };
            return doc.or(port.map(|port| port.doc)).unwrap_or_default().trim().into();
        }
        let Some(scope) = self.find_scope(parent) else { return String::new() };
        let renamed = || {
            let output =
                self.body(scope).outputs.iter().find(|output| output.name.is(last) && !output.source.is(last))?;
            Some(self.description(&join(parent, &output.source.text), target))
        };
        self.place_of_name(scope, last).map(|span| remark(&self.sources, span)).or_else(renamed).unwrap_or_default()
    }

    fn place_of_name(&self, scope: ScopeId, name: &str) -> Option<Span> {
        let body = self.body(scope);
        let formals = body.inputs.iter().chain(&body.params).map(|formal| &formal.name);
        let mut names = formals.chain(body.statements.iter().map(|statement| &statement.label));
        // The comment on a header's first line is about the whole DEFINE.
        let on_own_line = |span: &Span| self.sources.line_number(*span) != self.sources.line_number(body.name.span);
        names.find(|own| own.is(name)).map(|own| own.span).filter(|span| body.name.text.is_empty() || on_own_line(span))
    }

    /// Shows every tag's name to `visit`, in the order of the files, until it breaks. Aliases are left out.
    pub fn each_tag(&self, mut visit: impl FnMut(&str) -> ControlFlow<()>) {
        let all = self
            .roots()
            .into_iter()
            .try_for_each(|root| self.each_tag_in(&self.scope_name(root), Target::Scope(root), &mut visit));
        if all.is_continue() {
            let names = self.channels.iter().map(|channel| join(IO, &channel.name));
            let nodes = self.nodes.iter().map(|node| format!("{NODE}.{}.ok", node.name));
            let names = names.flat_map(|name| [name.clone(), join(&name, "ok")]).chain(nodes);
            let _ =
                names.chain(self.status_tags.iter().map(|(tag, _)| tag.name.clone())).try_for_each(|name| visit(&name));
        }
    }

    fn each_tag_in(
        &self,
        name: &str,
        target: Target,
        visit: &mut impl FnMut(&str) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let is_root = matches!(target, Target::Scope(scope) if matches!(self.home(scope), Home::Root(_)));
        if !is_root && self.tag_of(target).is_some() {
            visit(name)?;
        }
        let Target::Scope(scope) = target else {
            // A block's only output is its label.
            let members = self.members(target);
            let only_output =
                matches!(target, Target::Block(block) if self.kind(block).declaration.positional_outputs == 1);
            return members.iter().skip(only_output.into()).try_for_each(|member| visit(&join(name, member)));
        };
        self.members(target).into_iter().try_for_each(|member| match self.local(scope, member) {
            Some(Target::Scope(drive)) if matches!(self.home(drive), Home::Root(_)) => ControlFlow::Continue(()),
            Some(inner) => self.each_tag_in(&join(name, member), inner, visit),
            None => visit(&join(name, member)),
        })
    }

    /// The blocks that have saturated or divided by zero, with how often.
    pub fn saturations<'a>(&'a self, values: &'a Values) -> impl Iterator<Item = (String, u32)> + 'a {
        let counts = self.blocks().zip(&values.saturations).filter(|(_, count)| **count > 0);
        counts.map(|(block, count)| (self.block_name(block), *count))
    }

    /// The tag that a line is, if it has a value.
    pub fn tag_of_item(&self, item: Item) -> Option<Tag> {
        self.tag_of(item.into())
    }
}
