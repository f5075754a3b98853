//! What compiles, but may not be what its author meant.

use std::collections::{HashMap, HashSet};

use super::{Design, Home, Item, Local, ScopeId, Side};
use crate::block::{BlockId, Wire};
use crate::syntax::What;
use crate::text::{Problem, fold};

/// An input that gets the value of an earlier scan, as its source runs after it.
#[derive(Clone, Copy, Debug)]
pub struct OldReference {
    /// The block that gets the old value.
    pub reader: BlockId,
    /// The name of its input that does.
    pub input: &'static str,
    /// The block that writes the value, later in the tick.
    pub source: BlockId,
}

impl Design {
    /// The wire of the channel that a block writes.
    fn channel_written(&self, block: BlockId) -> Option<Wire> {
        let mut ports = self.kind(block).declaration.outputs.iter().zip(self.outputs(block));
        ports.find(|(port, _)| port.is_hidden()).map(|(_, wire)| *wire)
    }

    /// A warning for each block that writes a channel which an earlier block writes too.
    pub fn channels_written_twice(&self) -> Vec<Problem> {
        let mut writers: HashMap<Wire, BlockId> = HashMap::new();
        let periodic = self.tasks.iter().filter(|task| task.side != Side::Start).flat_map(|task| task.blocks());
        let second_writer = |block: BlockId| {
            let wire = self.channel_written(block)?;
            let first = writers.insert(wire, block)?;
            let channel = self.channels.iter().find(|channel| channel.image == wire || channel.field == wire)?;
            let (first, second) = (self.block_name(first), self.block_name(block));
            let message = format!("the channel `{}` is written twice, by {first} and by {second}", channel.name);
            Some(Problem::warning(self.span(block), message, "the later one wins; choose between them with ASEL"))
        };
        periodic.filter_map(second_writer).collect()
    }

    /// Blocks that simulate a machine, in tasks that would run on a real one.
    pub fn plant_blocks_in_the_controller(&self) -> Vec<Problem> {
        let blocks = self.tasks.iter().filter(|task| task.side != Side::Plant).flat_map(|task| task.blocks());
        let warning = |block: BlockId| {
            let message =
                format!("{} simulates a machine, in a program for the real one", self.kind(block).declaration.name);
            Problem::warning(
                self.span(block),
                message,
                "it uses floating point, and is slow on a board; move it to the plant",
            )
        };
        blocks.filter(|block| self.kind(*block).plant).map(warning).collect()
    }

    /// The lines of the controller's programs that act on nothing and that nothing reads. `elsewhere` holds the texts
    /// of all files that may name a tag, such as pages and scenarios.
    pub fn unread_lines<'a>(&self, elsewhere: impl Iterator<Item = &'a str>) -> Vec<Problem> {
        let words = elsewhere.flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.'));
        let parts = if self.lone_program().is_some() { 1 } else { 2 };
        let named: HashSet<String> =
            words.map(|word| fold(word).split('.').take(parts).collect::<Vec<_>>().join(".")).collect();
        let acting =
            self.blocks().filter(|block| self.channel_written(*block).is_some() || self.partner(*block).is_some());
        let plant = self.tasks.iter().filter(|task| task.side == Side::Plant).flat_map(|task| task.blocks());
        let exempt: HashSet<(ScopeId, usize)> = acting.chain(plant).map(|block| self.program_line(block)).collect();

        let mut warnings = Vec::new();
        let is_block_program =
            |root: &ScopeId| self.body(*root).name.text.is_empty() && self.body(*root).sequence.is_none();
        for program in self.roots().into_iter().filter(is_block_program) {
            let read = self.lines_read(program);
            for (index, item) in self.items(program).enumerate() {
                let has_output = match item {
                    Item::Block(block) => !self.outputs(block).is_empty(),
                    Item::Scope(scope) => {
                        matches!(self.home(scope), Home::Line(..)) && !self.body(scope).outputs.is_empty()
                    }
                    _ => false,
                };
                let is_read = read.contains(&index) || exempt.contains(&(program, index));
                if has_output && !is_read && !named.contains(&*fold(&self.line_name(program, index))) {
                    let label = &self.body(program).statements[index].label;
                    let cure = "use it, show it on a page, test it in a scenario, or remove it";
                    warnings.push(Problem::warning(label.span, format!("nothing reads `{label}`"), cure));
                }
            }
        }
        warnings
    }

    /// The statements of a scope that its own lines read.
    fn lines_read(&self, scope: ScopeId) -> HashSet<usize> {
        let locals = &self.scopes[scope.0].outline.locals;
        let names = self.body(scope).statements.iter().flat_map(|statement| {
            let params = if let What::Call(call) = &statement.what { &*call.params } else { &[] };
            statement.inputs().chain(params.iter().map(|arg| &arg.value)).flat_map(|expr| expr.names())
        });
        let statement = |local: &Local| match *local {
            Local::Statement(statement) | Local::Output { statement, .. } => Some(statement),
            _ => None,
        };
        names.filter_map(|name| locals.get(&*fold(name.head())).and_then(statement)).collect()
    }

    /// The line of a program, or of a drive, that a block is flattened from.
    fn program_line(&self, block: BlockId) -> (ScopeId, usize) {
        let mut line = (self.instance(block).scope, self.instance(block).statement);
        while let Home::Line(scope, statement) = *self.home(line.0) {
            line = (scope, statement);
        }
        line
    }

    /// The inputs of the controller's programs that are a scan old, in the order in which they are read.
    pub fn old_references(&self) -> Vec<OldReference> {
        let order: Vec<BlockId> =
            self.tasks.iter().filter(|task| task.side == Side::Controller).flat_map(|task| task.blocks()).collect();
        let mut still_to_run: HashMap<Wire, BlockId> =
            order.iter().flat_map(|block| self.outputs(*block).iter().map(|wire| (*wire, *block))).collect();
        let mut references = Vec::new();
        for reader in order {
            let inputs = self.kind(reader).declaration.inputs.iter().zip(self.inputs(reader));
            references.extend(inputs.filter_map(|(port, wire)| {
                Some(OldReference { reader, input: port.name, source: *still_to_run.get(wire)? })
            }));
            for wire in self.outputs(reader) {
                still_to_run.remove(wire);
            }
        }
        references
    }
}
