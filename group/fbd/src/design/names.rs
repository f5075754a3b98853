//! The tree of programs and user blocks, and the way from a dotted name to what it names.

use std::ops::Range;
use std::sync::Arc;

use super::{Design, Local, NODE, Outline, ParamId, Pin};
use crate::block::{BlockId, Port, Wire};
use crate::syntax::sequence::GENERATED;
use crate::syntax::{Body, What};
use crate::text::{closest, did_you_mean, fold, same_name};

/// The first part of the tags of channels.
pub(crate) const IO: &str = "io";

/// A program, or one use of a DEFINE.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ScopeId(pub(crate) usize);

/// Where a scope gets its name.
#[derive(Clone, Debug)]
pub enum Home {
    /// It is a program or a drive of this name. A lone program's name is empty.
    Root(Box<str>),
    /// It is named by the label of a line: the statement at this index in this outer scope.
    Line(ScopeId, usize),
}

/// What a line became.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    /// One built-in block. For an expression, it is that of the last operator.
    Block(BlockId),
    /// A use of a DEFINE, or the drive that the line connects.
    Scope(ScopeId),
    /// A number that the compiler has worked out.
    Constant(ParamId),
    /// The line was refused. It occurs only while compiling a design that has errors.
    Broken,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub item: Item,
    /// The blocks made for the line's expressions, which are named `label._1`, `label._2` and so on.
    pub parts: Range<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Scope {
    pub outline: Arc<Outline>,
    pub home: Home,
    /// An index into [`Design::nodes`].
    pub node: usize,
    /// What each statement became.
    pub entries: Vec<Entry>,
    /// The first of its pins, which are its inputs and then its outputs.
    pub first_pin: Pin,
    pub first_param: ParamId,
}

/// What a name leads to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Target {
    Pin(Pin),
    Wire(Wire),
    Param(ParamId),
    Block(BlockId),
    Scope(ScopeId),
    /// Something whose line was refused or is not yet flattened, so that nothing more can be said of it.
    Unknown,
}

impl From<Item> for Target {
    fn from(item: Item) -> Self {
        match item {
            Item::Block(block) => Self::Block(block),
            Item::Scope(scope) => Self::Scope(scope),
            Item::Constant(param) => Self::Param(param),
            Item::Broken => Self::Unknown,
        }
    }
}

/// How much of a dotted name was found before the lookup failed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Miss<'a> {
    /// What was found, and `None` if not even the first part was.
    within: Option<Target>,
    part: &'a str,
}

impl Miss<'_> {
    pub fn is_at_first_part(&self) -> bool {
        self.within.is_none()
    }
}

impl Design {
    /// The parsed lines of a program or of a DEFINE.
    pub fn body(&self, scope: ScopeId) -> &Body {
        &self.scopes[scope.0].outline.body
    }

    /// Whether a scope is a program or a drive, or else which line uses it.
    pub fn home(&self, scope: ScopeId) -> &Home {
        &self.scopes[scope.0].home
    }

    /// What each statement of a scope became.
    pub fn items(&self, scope: ScopeId) -> impl Iterator<Item = Item> {
        self.scopes[scope.0].entries.iter().map(|entry| entry.item)
    }

    /// The programs and drives.
    pub fn roots(&self) -> Vec<ScopeId> {
        let mut roots: Vec<ScopeId> = self.roots.values().copied().collect();
        roots.sort();
        roots
    }

    /// The tag of a scope: empty for a lone program.
    pub fn scope_name(&self, scope: ScopeId) -> String {
        match self.home(scope) {
            Home::Root(name) => name.to_string(),
            Home::Line(parent, statement) => self.line_name(*parent, *statement),
        }
    }

    /// The tag of the line at this index among a scope's statements.
    pub fn line_name(&self, scope: ScopeId, statement: usize) -> String {
        join(&self.scope_name(scope), &self.body(scope).statements[statement].label.text)
    }

    /// The tag of a block, which stays the same wherever its line moves.
    pub fn block_name(&self, block: BlockId) -> String {
        let instance = self.instance(block);
        let line = self.line_name(instance.scope, instance.statement);
        match self.scopes[instance.scope.0].entries.get(instance.statement) {
            Some(Entry { parts, .. }) if parts.contains(&block.0) => format!("{line}._{}", block.0 - parts.start + 1),
            _ => line,
        }
    }

    /// The names that [`status_wire`](Self::status_wire) knows.
    pub fn status_names(&self) -> impl Iterator<Item = &str> {
        self.status_tags.iter().map(|(tag, _)| &*tag.name)
    }

    /// The tag of the block's output, or of the channel, that a wire is.
    pub fn wire_name(&self, wire: Wire) -> String {
        let output = |block: BlockId| {
            let index = self.outputs(block).iter().position(|own| *own == wire)?;
            let name = self.block_name(block);
            let port = &self.kind(block).declaration.outputs[index];
            Some(if index == 0 || port.is_hidden() { name } else { join(&name, port.name) })
        };
        let channel = || self.channels.iter().find(|own| [own.image, own.field, own.ok].contains(&wire));
        self.blocks().find_map(output).or_else(|| Some(join(IO, &channel()?.name))).unwrap_or_default()
    }

    /// The scope in which a tag's first part is looked up, besides the programs and drives.
    pub(crate) fn lone_program(&self) -> Option<ScopeId> {
        self.roots.get("").copied()
    }

    /// The wire of a [`StatusTag`](crate::StatusTag).
    pub fn status_wire(&self, name: &str) -> Option<Wire> {
        self.status_wires.get(&*fold(name)).copied()
    }

    pub(crate) fn resolve<'a>(&self, from: Option<ScopeId>, path: &'a str) -> Result<Target, Miss<'a>> {
        self.resolve_in_programs(from, path).or_else(|miss| self.status_wire(path).map(Target::Wire).ok_or(miss))
    }

    fn resolve_in_programs<'a>(&self, from: Option<ScopeId>, path: &'a str) -> Result<Target, Miss<'a>> {
        let (head, rest) = path.split_once('.').map_or((path, None), |(head, rest)| (head, Some(rest)));
        let root = || self.roots.get(&*fold(head)).filter(|_| !head.is_empty()).map(|scope| Target::Scope(*scope));
        let Some(mut target) = from.and_then(|scope| self.local(scope, head)).or_else(root) else {
            return match rest {
                Some(channel) if same_name(head, IO) => self.channel_wire(channel).map(Target::Wire),
                Some(node) if same_name(head, NODE) => self.node_wire(node).map(Target::Wire),
                _ => None,
            }
            .ok_or(Miss { within: None, part: head });
        };
        let Some(rest) = rest else { return Ok(target) };
        let mut line = from.and_then(|scope| self.entry(scope, head));
        let mut parts = rest.split('.').peekable();
        let mut within = from;
        while let Some(part) = parts.next() {
            within = if let Target::Scope(scope) = target { Some(scope) } else { within };
            let inner = line.and_then(|line| line.part(part)).or_else(|| match target {
                Target::Block(block) => self.in_block(block, part),
                Target::Scope(scope) => self.in_scope(scope, part, parts.peek().is_none()),
                Target::Unknown => Some(Target::Unknown),
                _ => None,
            });
            // Beside any tag of a node stands the quality of that node's values.
            let node = || self.nodes.get(self.scopes[within?.0].node).filter(|_| same_name(part, "ok"));
            let inner = inner.or_else(|| Some(Target::Wire(node()?.ok)));
            line = if let Target::Scope(scope) = target { self.entry(scope, part) } else { None };
            target = inner.ok_or(Miss { within: Some(target), part })?;
        }
        Ok(target)
    }

    /// The pin that gives a target's value: for a block, its first output.
    pub(crate) fn first_output(&self, target: Target) -> Option<Pin> {
        match target {
            Target::Pin(pin) => Some(pin),
            Target::Block(block) => self.output_pins(block).next(),
            Target::Scope(scope) => self.scope_outputs(scope).next(),
            _ => None,
        }
    }

    pub(crate) fn scope_outputs(&self, scope: ScopeId) -> Range<Pin> {
        let first = self.scopes[scope.0].first_pin + self.body(scope).inputs.len();
        first..first + self.body(scope).outputs.len()
    }

    fn entry(&self, scope: ScopeId, name: &str) -> Option<&Entry> {
        let scope = &self.scopes[scope.0];
        match scope.outline.locals.get(&*fold(name))? {
            Local::Statement(statement) => scope.entries.get(*statement),
            _ => None,
        }
    }

    pub(crate) fn local(&self, id: ScopeId, name: &str) -> Option<Target> {
        let scope = &self.scopes[id.0];
        let item = |statement: usize| scope.entries.get(statement).map_or(Item::Broken, |entry| entry.item);
        Some(match *scope.outline.locals.get(&*fold(name))? {
            Local::Input(index) => Target::Pin(scope.first_pin + index),
            Local::Param(index) => Target::Param(ParamId::new(scope.first_param.index() + index)),
            Local::Statement(statement) => item(statement).into(),
            Local::Output { statement, port } => {
                self.first_output(item(statement).into()).map_or(Target::Unknown, |first| Target::Pin(first + port))
            }
        })
    }

    /// Looks up a name that follows a scope's own. An output hides a label of the same name, but not what lies within
    /// that label.
    fn in_scope(&self, scope: ScopeId, name: &str, is_last: bool) -> Option<Target> {
        let body = self.body(scope);
        let renamed = body.outputs.iter().position(|output| output.name.is(name) && !output.source.is(name));
        let output = renamed.map(|index| Target::Pin(self.scope_outputs(scope).start + index));
        let by_place =
            || Some(ParamId::new(self.scopes[scope.0].first_param.index() + index_of(name, body.params.len())?));
        output
            .filter(|_| is_last)
            .or_else(|| self.local(scope, name))
            .or(output)
            .or_else(|| by_place().map(Target::Param))
    }

    fn in_block(&self, block: BlockId, name: &str) -> Option<Target> {
        let What::Call(_) = self.statement(block).what else { return None };
        let declaration = self.kind(block).declaration;
        let port = |ports: &[Port], pins: Range<Pin>| {
            pins.zip(ports)
                .find(|(_, port)| !port.is_hidden() && same_name(port.name, name))
                .map(|(pin, _)| Target::Pin(pin))
        };
        let param = || {
            let index = declaration.param(&fold(name)).or_else(|| index_of(name, declaration.params.len()))?;
            Some(Target::Param(ParamId::new(self.param_range(block).start + index)))
        };
        port(declaration.outputs, self.output_pins(block))
            .or_else(param)
            .or_else(|| port(declaration.inputs, self.input_pins(block)))
    }

    /// The wire of `NAME` or `NAME.ok`, after `io.`
    fn channel_wire(&self, name: &str) -> Option<Wire> {
        let name = fold(name);
        let find = |name: &str| self.channel(name, false).or_else(|| self.channel(name, true));
        find(&name).map(|channel| channel.image).or_else(|| Some(find(name.strip_suffix(".ok")?)?.ok))
    }

    /// The names that may follow a target's, after a dot.
    pub(crate) fn members(&self, target: Target) -> Vec<&str> {
        match target {
            Target::Block(block) if matches!(self.statement(block).what, What::Call(_)) => {
                let declaration = self.kind(block).declaration;
                let outputs = declaration.outputs.iter().filter(|port| !port.is_hidden()).map(|port| port.name);
                let params = declaration.params.iter().filter(|_| !self.is_of_a_sequence(block));
                outputs.chain(params.map(|param| param.name)).collect()
            }
            Target::Scope(scope) => {
                let body = self.body(scope);
                let locals = &self.scopes[scope.0].outline.locals;
                let renamed = body.outputs.iter().map(|port| &port.name);
                let renamed = renamed.filter(|name| !locals.contains_key(&*fold(&name.text)));
                let formals = body.inputs.iter().chain(&body.params).map(|formal| &formal.name);
                let labels = body.statements.iter().map(|statement| &statement.label);
                let labels = labels.filter(|label| body.sequence.is_none() || !label.text.starts_with(GENERATED));
                renamed.chain(formals).chain(labels).map(|name| &*name.text).collect()
            }
            _ => Vec::new(),
        }
    }

    /// A cure for a name that was not found.
    pub(crate) fn suggest(&self, from: Option<ScopeId>, path: &str, miss: Miss) -> Option<String> {
        let Some(within) = miss.within else {
            if same_name(miss.part, IO) {
                return did_you_mean(path, self.channels.iter().map(|channel| join(IO, &channel.name)));
            }
            let status_tags = self.status_tags.iter().map(|(tag, _)| &tag.name);
            if status_tags.clone().any(|name| name.split('.').next().is_some_and(|head| same_name(head, miss.part))) {
                return did_you_mean(path, status_tags);
            }
            let roots: Vec<String> = self.roots().into_iter().map(|root| self.scope_name(root)).collect();
            let mut names = from.map_or(Vec::new(), |scope| self.members(Target::Scope(scope)));
            names.extend(roots.iter().map(String::as_str).filter(|root| !root.is_empty()));
            let meant = closest(miss.part, &names).map(|meant| path.replacen(miss.part, meant, 1));
            let in_a_root = || roots.iter().map(|root| join(root, path)).find(|tag| self.resolve(None, tag).is_ok());
            return in_a_root().or(meant).map(|meant| format!("did you mean `{meant}`?"));
        };
        let members = self.members(within);
        match closest(miss.part, &members) {
            Some(meant) => {
                let found = &path[..miss.part.as_ptr() as usize - path.as_ptr() as usize];
                Some(format!("did you mean `{found}{meant}`?"))
            }
            None => did_you_mean(miss.part, members),
        }
    }
}

impl Entry {
    fn part(&self, name: &str) -> Option<Target> {
        let number: usize = name.strip_prefix('_')?.parse().ok()?;
        self.parts.clone().nth(number.checked_sub(1)?).map(|block| Target::Block(BlockId(block)))
    }
}

/// The index that `p1`, `p2` and so on stand for, among so many parameters.
fn index_of(name: &str, count: usize) -> Option<usize> {
    name.strip_prefix(['p', 'P'])?.parse::<usize>().ok()?.checked_sub(1).filter(|index| *index < count)
}

pub(crate) fn join(scope: &str, name: &str) -> String {
    if scope.is_empty() { name.into() } else { format!("{scope}.{name}") }
}
