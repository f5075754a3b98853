//! Finds the switches, buttons and variables that move the machine, by following signals back from the inputs that are
//! known to.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::builder::Builder;
use crate::block::{BlockId, Wire};
use crate::design::{ParamId, ScopeId, Tag, TagKind, Target};
use crate::syntax::{CommandKind, Name};
use crate::text::Problem;
use crate::{Design, Real, Signal};

/// The commands of the library's DEFINEs, for the copies of them that are older than COMMAND and HOLD_TO_RUN.
const LIBRARY_INPUTS: [(&str, &str, CommandKind); 4] = [
    ("LINE_MASTER", "start", CommandKind::Maintained),
    ("LINE_MASTER", "thread", CommandKind::Maintained),
    ("LINE_MASTER", "jog", CommandKind::HoldToRun),
    ("REEL_CHANGE", "change", CommandKind::Maintained),
];

/// The inputs and parameters of built-in blocks that start a test or force a step.
const BLOCK_INPUTS: [(&str, &str); 2] = [("ZTUNE", "start"), ("RTUNE", "start")];
const BLOCK_PARAMS: [(&str, &str); 2] = [("VPID", "tune"), ("CHART_STEP", "x")];

/// How it is known that something is a command.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// It reaches a drive's `enable` or a tuner's `start`.
    Wiring,
    /// It reaches one of [`LIBRARY_INPUTS`].
    Library,
    /// A COMMAND or a HOLD_TO_RUN names it, or what it reaches.
    Statement,
}

type Mark = (Evidence, CommandKind);

impl Builder<'_> {
    pub fn find_commands(&mut self) {
        let mut wires = Vec::new();
        let mut params = Vec::new();
        for scope in (0..self.design.scopes.len()).map(ScopeId) {
            for (name, kind) in &self.design.scopes[scope.0].outline.annotations.clone().commands {
                match self.tag_named(scope, name) {
                    Some(Tag::Param(param) | Tag::Setpoint(param)) => {
                        params.push((param, (Evidence::Statement, *kind)))
                    }
                    Some(Tag::Output(wire) | Tag::Button(wire, _) | Tag::Variable(wire, _)) => {
                        wires.push((wire, (Evidence::Statement, *kind)));
                    }
                    None => {}
                }
            }
        }
        if self.is_dry_run || self.problems.has_errors() {
            return;
        }
        wires.extend(self.inferred_commands());
        if !wires.is_empty() {
            let zero = self.literals.get(&Signal::ZERO).copied();
            let declared = params.iter().map(|(param, _)| *param).collect();
            params.extend(Logic::behind(&self.design, &wires, &declared, zero).commands(&wires));
        }
        let mut marks: BTreeMap<ParamId, Mark> = BTreeMap::new();
        for (param, (evidence, kind)) in params {
            let known = marks.entry(param).or_insert((evidence, kind));
            *known = (known.0.max(evidence), known.1.max(kind));
        }
        for (param, mark) in marks {
            self.add_command(param, mark);
        }
        for block in self.design.blocks() {
            let declaration = self.design.kind(block).declaration;
            let own = BLOCK_PARAMS.iter().find(|(name, _)| *name == declaration.name);
            if let Some(index) = own.and_then(|(_, param)| declaration.param(param)) {
                let param = ParamId::new(self.design.param_range(block).start + index);
                self.design.commands.insert(param, CommandKind::Maintained);
            }
        }
    }

    /// The wires that are commands although no statement says so.
    fn inferred_commands(&self) -> Vec<(Wire, Mark)> {
        let design = &self.design;
        let by_wiring = (Evidence::Wiring, CommandKind::Maintained);
        let enables = design.drive_inputs().into_iter().filter(|(_, input, _)| input.eq_ignore_ascii_case("enable"));
        let mut wires: Vec<(Wire, Mark)> = enables.map(|(.., wire)| (wire, by_wiring)).collect();
        for block in design.blocks() {
            let declaration = design.kind(block).declaration;
            let ports = declaration.inputs.iter().zip(design.inputs(block));
            let starts = ports.filter(|(port, _)| BLOCK_INPUTS.contains(&(declaration.name, port.name)));
            wires.extend(starts.map(|(_, wire)| (*wire, by_wiring)));
        }
        for scope in design.scopes.iter().filter(|scope| scope.outline.annotations.commands.is_empty()) {
            let body = &scope.outline.body;
            for (_, input, kind) in LIBRARY_INPUTS.iter().filter(|(define, ..)| body.name.is(define)) {
                if let Some(index) = body.inputs.iter().position(|formal| formal.name.is(input)) {
                    wires.push((design.wire(scope.first_pin + index), (Evidence::Library, *kind)));
                }
            }
        }
        wires
    }

    /// The tag that a COMMAND or a HOLD_TO_RUN names, or `None` after an error.
    fn tag_named(&mut self, scope: ScopeId, name: &Name) -> Option<Tag> {
        match self.design.resolve(Some(scope), &name.text) {
            Ok(Target::Unknown) => None,
            Err(miss) if miss.is_at_first_part() && self.may_be_elsewhere(name) => None,
            _ => {
                let found = self.design.lookup(Some(scope), &name.text);
                found.map(|(_, tag)| tag).map_err(|unknown| self.problems.add(unknown.at(name.span))).ok()
            }
        }
    }

    /// Records a command, and reports it if the files have it on.
    fn add_command(&mut self, param: ParamId, (evidence, kind): Mark) {
        let design = &mut self.design;
        let owner = design.owner(param).filter(|block| design.instance(*block).first_param == param);
        let tag_kind = owner.and_then(|block| design.operator_kind(block).or(design.kind_of_variable(block)));
        let is_switch = tag_kind == Some(TagKind::Switch);
        design.commands.insert(param, if is_switch { kind } else { CommandKind::Maintained });
        let Some(block) = owner.filter(|_| (is_switch || tag_kind == Some(TagKind::Button)) && is_on(design, param))
        else {
            return;
        };
        // A program with no such statement runs as it always has, so there the value stands.
        let outcome = if evidence == Evidence::Statement {
            // Every switch and button takes 0.
            let _ = design.fix(&[(param, Real::ZERO)]);
            "so it starts off, although the file has it on"
        } else {
            "and the file has it on, so it acts at every start with no command"
        };
        let message = format!("`{}` moves the machine, {outcome}", design.block_name(block));
        let warning = Problem::warning(design.params[param.index()].span, message, "remove this value, or make it 0");
        if evidence == Evidence::Wiring { design.advice.push(warning) } else { self.problems.add(warning) }
    }
}

fn is_on(design: &Design, param: ParamId) -> bool {
    design.values[param.index()].is_some_and(|value| !value.is_zero())
}

/// What drives a wire.
enum Driver {
    /// A switch, a button, a setpoint or a variable.
    Source(ParamId),
    /// Logic whose output any one of these inputs can turn on.
    Any(Vec<Wire>),
    /// Logic that needs all of these inputs.
    All(Vec<Wire>),
}

/// The logic that leads to the commands' wires. It ends at what negates a signal, resets a latch or compares numbers.
struct Logic {
    drivers: HashMap<Wire, Driver>,
    /// The wires that a button or a declared command leads to, and then those that a source that is off does.
    preferred: [HashSet<Wire>; 2],
}

impl Logic {
    /// Collects the logic that leads to `wires`. `zero` is the wire of the number 0.
    fn behind(design: &Design, wires: &[(Wire, Mark)], declared: &HashSet<ParamId>, zero: Option<Wire>) -> Self {
        let first_outputs: HashMap<Wire, BlockId> =
            design.blocks().filter_map(|block| Some((*design.outputs(block).first()?, block))).collect();
        let (mut drivers, mut readers) = (HashMap::new(), HashMap::<Wire, Vec<Wire>>::new());
        let mut seeds = [Vec::new(), Vec::new()];
        let mut waiting: Vec<Wire> = wires.iter().map(|(wire, _)| *wire).collect();
        while let Some(wire) = waiting.pop() {
            let block = first_outputs.get(&wire).copied();
            let Some(driver) = driver_of(design, wire, block, zero).filter(|_| !drivers.contains_key(&wire)) else {
                continue;
            };
            match &driver {
                Driver::Source(param) => {
                    let is_button = block.and_then(|block| design.operator_kind(block)) == Some(TagKind::Button);
                    if is_button || declared.contains(param) {
                        seeds[0].push(wire);
                    }
                    if !is_on(design, *param) {
                        seeds[1].push(wire);
                    }
                }
                Driver::Any(inputs) | Driver::All(inputs) => {
                    for input in inputs {
                        readers.entry(*input).or_default().push(wire);
                        waiting.push(*input);
                    }
                }
            }
            drivers.insert(wire, driver);
        }
        let preferred = seeds.map(|mut waiting| {
            let mut reached = HashSet::new();
            while let Some(wire) = waiting.pop() {
                if reached.insert(wire) {
                    waiting.extend(readers.get(&wire).into_iter().flatten());
                }
            }
            reached
        });
        Self { drivers, preferred }
    }

    /// The sources behind the wires. One input of an AND that is never stored keeps its output off after a restart, so
    /// the others, such as a switch that selects a section, stay ordinary settings.
    fn commands(&self, wires: &[(Wire, Mark)]) -> Vec<(ParamId, Mark)> {
        let mut commands = Vec::new();
        let mut seen = BTreeSet::new();
        let mut waiting = wires.to_vec();
        while let Some((wire, mark)) = waiting.pop() {
            match self.drivers.get(&wire).filter(|_| seen.insert((wire, mark))) {
                Some(Driver::Source(param)) => commands.push((*param, mark)),
                Some(Driver::Any(inputs)) => waiting.extend(inputs.iter().map(|input| (*input, mark))),
                Some(Driver::All(inputs)) => {
                    let best = self.preferred.iter().find(|set| inputs.iter().any(|input| set.contains(input)));
                    let followed = inputs.iter().filter(|input| best.is_none_or(|set| set.contains(input)));
                    waiting.extend(followed.map(|input| (*input, mark)));
                }
                None => {}
            }
        }
        commands
    }
}

/// What drives a wire, if it is logic or a source. `block` is the one whose first output the wire is.
fn driver_of(design: &Design, wire: Wire, block: Option<BlockId>, zero: Option<Wire>) -> Option<Driver> {
    if let Some(variable) = design.variables.get(&wire) {
        return Some(Driver::Source(variable.param));
    }
    let block = block?;
    let inputs = design.inputs(block);
    Some(match design.kind(block).declaration.name {
        "SW" | "BUTTON" | "ADJ" => Driver::Source(design.instance(block).first_param),
        "AND" | "MUL" | "MIN" => Driver::All(inputs.into()),
        "OR" | "MAX" => Driver::Any(inputs.into()),
        // `a = b` is b + 0. Other sums may invert: turning off `inhibit` in `1 - inhibit` would start the machine.
        "ADD" if inputs.get(1).copied() == zero => Driver::Any(inputs.into()),
        "ASEL" | "DSEL" => Driver::Any(inputs.get(..2)?.into()),
        "RS" | "SR" | "R_TRIG" | "TON" | "TOF" | "TP" => Driver::Any(inputs.get(..1)?.into()),
        _ => return None,
    })
}
