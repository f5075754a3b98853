//! Projects with several nodes, and the signals that cross between them, whatever carries them.
//!
//! Every node compiles the whole project, and runs only its own tasks. A wire that another node drives is then driven
//! by nothing here, so a link may write it, and tags on other nodes are found and read like any other.

use std::collections::{BTreeSet, HashMap};

use super::names::{IO, join};
use super::values::Change;
use super::{Design, Gate, Item, ParamId, Pin, ScopeId, Side, Stage};
use crate::Signal;
use crate::block::{BlockId, Wire};
use crate::text::{fold, same_name};

/// The first part of the tags of nodes.
pub(crate) const NODE: &str = "node";

/// The blocks whose first output is always 0 or 1.
const LOGIC: [&str; 20] = [
    "AND", "OR", "XOR", "NOT", "EQ", "NE", "GT", "GE", "LT", "LE", "RS", "SR", "TON", "TOF", "TP", "R_TRIG", "F_TRIG",
    "SW", "BUTTON", "DIN",
];

/// The ports of a drive that do not travel as plain values, and whether each reads 0 while its source is lost.
const DRIVE_PORTS: [(&str, Form, bool); 8] = [
    ("speed_ref", Form::Ramp, false),
    ("torque_ref", Form::Ramp, false),
    ("position_ref", Form::Ramp, false),
    ("position", Form::Ramp, false),
    ("ready", Form::Flag, true),
    ("running", Form::Flag, true),
    ("brake_release", Form::Flag, true),
    ("fault", Form::Flag, false),
];

/// A node. The first is the group controller.
#[derive(Clone, Debug)]
pub struct Node {
    /// Its name in the project. Its quality has the tag `node.NAME.ok`.
    pub name: String,
    /// 1 on the node itself. It crosses to others as any flag does, so there it is 1 while the node's values are fresh.
    pub ok: Wire,
}

/// What stands between a drive on another node than the first and its `enable` input. It opens when the group
/// controller or a source of the drive's inputs is lost, and closes again only once `enable` has been seen low.
#[derive(Clone, Debug)]
pub(crate) struct Interlock {
    pub drive: ScopeId,
    /// What the program connects to `enable`.
    pub requested: Pin,
    pub closed: Wire,
    /// What the drive gets.
    pub enable: Wire,
}

/// What a link may assume of a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    /// It is 0 or 1.
    Flag,
    /// It may be any number and may jump, so it is held between two updates.
    Value,
    /// It changes smoothly, so it may be carried on at its rate of change between two updates.
    Ramp,
}

/// A signal that one node drives and another reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Crossing {
    /// A tag of it, which stays the same from one version of a project to the next.
    pub name: String,
    /// The wire, which is the same one on both nodes.
    pub wire: Wire,
    /// The node that drives it, as an index into [`Design::nodes`].
    pub from: usize,
    /// The node that reads it, as an index into [`Design::nodes`].
    pub to: usize,
    /// What the link may assume of its values.
    pub form: Form,
    /// What it reads while its source is lost. Without this, it keeps its last value.
    pub fallback: Option<Signal>,
    /// Whether one of its ends is the simulated machine, so that it stands for a cable or a shaft and not for data.
    pub physical: bool,
}

/// One end of a wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct End {
    node: usize,
    in_plant: bool,
}

/// What drives a wire.
#[derive(Clone)]
struct Source {
    end: End,
    name: String,
    form: Form,
    /// Whether it reads 0 while its node is lost.
    zero_when_lost: bool,
}

impl Design {
    /// The nodes of the project. The list is empty where there is only one.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The index of the node of this name, in any letter case.
    pub fn find_node(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| same_name(&node.name, name))
    }

    /// The wire of `NAME.ok`, after `node.`
    pub(super) fn node_wire(&self, name: &str) -> Option<Wire> {
        Some(self.nodes[self.find_node(fold(name).strip_suffix(".ok")?)?].ok)
    }

    /// For each wire, the node that drives it. A constant has none, as every node knows it.
    pub fn wire_nodes(&self) -> Vec<Option<usize>> {
        let mut nodes = vec![None; self.wire_count];
        for (wire, source) in self.sources_of_wires() {
            nodes[wire.index()] = Some(source.end.node);
        }
        nodes
    }

    /// All the wires that a node drives.
    pub fn wires_of(&self, node: usize) -> Vec<Wire> {
        (0..)
            .map(Wire)
            .zip(self.wire_nodes())
            .filter(|(_, driver)| *driver == Some(node))
            .map(|(wire, _)| wire)
            .collect()
    }

    /// The node of the block that a parameter belongs to. A user block's parameter, or a constant, has none.
    pub fn param_node(&self, param: ParamId) -> Option<usize> {
        self.params[param.index()].owner.map(|block| self.block_node(block))
    }

    /// For each parameter, the node whose program it is in. A number that is written as an input has none.
    pub fn param_homes(&self) -> Vec<Option<usize>> {
        let mut homes: Vec<_> = (0..self.params.len()).map(|param| self.param_node(ParamId::new(param))).collect();
        for (index, scope) in self.scopes.iter().enumerate() {
            homes[scope.first_param.index()..][..self.body(ScopeId(index)).params.len()].fill(Some(scope.node));
            for item in self.items(ScopeId(index)) {
                if let Item::Constant(param) = item {
                    homes[param.index()] = Some(scope.node);
                }
            }
        }
        for (param, formula) in &self.formulas {
            homes[param.index()] = homes[param.index()].or(formula.params().find_map(|used| homes[used.index()]));
        }
        homes
    }

    /// The wires on which a node reads the parameters of another.
    pub fn borrowed_params(&self, node: usize) -> Vec<Wire> {
        let read: BTreeSet<Wire> =
            self.reads().into_iter().filter(|(_, by)| by.node == node).map(|(it, _)| it).collect();
        let foreign = self.params.iter().zip(self.param_homes()).filter(|(_, home)| home.is_some_and(|at| at != node));
        foreign.filter_map(|(param, _)| param.mirror).filter(|wire| read.contains(wire)).collect()
    }

    /// What the programs connect to the drives: each drive's name, an input's, and the wire.
    pub fn drive_inputs(&self) -> Vec<(String, &str, Wire)> {
        let requested =
            |wire| self.interlocks.iter().find(|lock| lock.enable == wire).map_or(wire, |it| self.wire(it.requested));
        let inputs = self.drives.iter().flat_map(|drive| {
            let pins = (self.scopes[drive.0].first_pin..).zip(&self.body(*drive).inputs);
            pins.map(|(pin, input)| (self.scope_name(*drive), &*input.name.text, requested(self.wire(pin))))
        });
        inputs.collect()
    }

    /// The nodes on which these changes make a difference.
    pub fn nodes_concerned(&self, changes: &[Change]) -> BTreeSet<usize> {
        let mirrors: BTreeSet<Wire> =
            changes.iter().filter_map(|change| self.params[change.param.index()].mirror).collect();
        let reads = if mirrors.is_empty() { BTreeSet::new() } else { self.reads() };
        let readers = reads.into_iter().filter(|(wire, _)| mirrors.contains(wire)).map(|(_, reader)| reader.node);
        changes.iter().filter_map(|change| self.param_node(change.param)).chain(readers).collect()
    }

    /// The node that runs a block, as an index into [`nodes`](Self::nodes).
    pub fn block_node(&self, block: BlockId) -> usize {
        self.scopes[self.instance(block).scope.0].node
    }

    /// All the signals that cross between nodes, in order of name. `also` holds wires that a node wants although none
    /// of its blocks reads them.
    pub fn crossings(&self, also: &[(usize, Wire)]) -> Vec<Crossing> {
        let sources = self.sources_of_wires();
        let mut reads = self.reads();
        reads.extend(also.iter().map(|&(node, wire)| (wire, End { node, in_plant: false })));
        let exchanges = reads.iter().filter_map(|(wire, reader)| Some((sources.get(wire)?.end, *reader)));
        let exchanges =
            exchanges.filter(|(from, to)| !from.in_plant && !to.in_plant).map(|(from, to)| (from.node, to.node));
        let pairs: Vec<(usize, usize)> =
            exchanges.chain((1..self.nodes.len()).flat_map(|n| [(0, n), (n, 0)])).collect();
        reads.extend(pairs.iter().map(|&(from, node)| (self.nodes[from].ok, End { node, in_plant: false })));

        let crossing = |(wire, reader): (Wire, End)| {
            let Source { end, name, form, zero_when_lost } =
                sources.get(&wire).filter(|from| from.end.node != reader.node)?.clone();
            let physical = end.in_plant || reader.in_plant;
            Some(Crossing {
                name,
                wire,
                from: end.node,
                to: reader.node,
                form,
                fallback: zero_when_lost.then_some(Signal::ZERO),
                physical,
            })
        };
        let mut crossings: Vec<Crossing> = reads.into_iter().filter_map(crossing).collect();
        crossings.sort_by_cached_key(|crossing| (fold(&crossing.name).into_owned(), crossing.to));
        crossings
    }

    /// The `ok` wires of the nodes without which a drive must not run.
    pub(crate) fn required_nodes(&self, interlock: &Interlock, wire_nodes: &[Option<usize>]) -> Box<[Wire]> {
        let inputs = self.scopes[interlock.drive.0].first_pin..self.scope_outputs(interlock.drive).start;
        let nodes = inputs.chain([interlock.requested]).filter_map(|pin| wire_nodes[self.wire(pin).index()]);
        nodes.chain([0]).collect::<BTreeSet<usize>>().into_iter().map(|node| self.nodes[node].ok).collect()
    }

    /// The wires of nodes and interlocks, by name.
    pub(crate) fn node_wires(&self) -> HashMap<String, Wire> {
        let nodes = self.nodes.iter().map(|node| (format!("{NODE}.{}.ok", node.name), node.ok));
        let interlocks = self.interlocks.iter().flat_map(|lock| {
            [("enable", lock.enable), ("_closed", lock.closed)]
                .map(|(part, wire)| (join(&self.scope_name(lock.drive), part), wire))
        });
        nodes.chain(interlocks).collect()
    }

    fn reads(&self) -> BTreeSet<(Wire, End)> {
        fn collect(design: &Design, stages: &[Stage], wires: &mut Vec<Wire>) {
            for stage in stages {
                match stage {
                    Stage::Block(block) => wires.extend(design.inputs(*block)),
                    Stage::Chart(chart) => {
                        let times = chart.steps.iter().flat_map(|step| &step.associations).map(|(.., pin)| *pin);
                        let conditions = chart.transitions.iter().map(|transition| transition.condition);
                        wires.extend(times.chain(conditions).map(|pin| design.wire(pin)));
                        for stages in chart.stages() {
                            collect(design, stages, wires);
                        }
                    }
                    Stage::Gated(gate, stages) => {
                        if let Gate::When(pin) = gate {
                            wires.push(design.wire(*pin));
                        }
                        collect(design, stages, wires);
                    }
                }
            }
        }
        let mut reads = BTreeSet::new();
        for task in &self.tasks {
            let mut wires = Vec::new();
            let end = End { node: task.node, in_plant: task.side == Side::Plant };
            collect(self, &task.stages, &mut wires);
            reads.extend(wires.into_iter().map(|wire| (wire, end)));
        }
        let on = |node| End { node, in_plant: false };
        reads.extend(
            self.channels.iter().map(|own| (if own.usage.output { own.image } else { own.field }, on(own.node))),
        );
        reads
            .extend(self.interlocks.iter().map(|lock| (self.wire(lock.requested), on(self.scopes[lock.drive.0].node))));
        reads
    }

    fn sources_of_wires(&self) -> HashMap<Wire, Source> {
        let mut sources = HashMap::new();
        let on = |node| End { node, in_plant: false };
        let flag_if = |is_flag| if is_flag { Form::Flag } else { Form::Value };
        for task in &self.tasks {
            let end = End { node: task.node, in_plant: task.side == Side::Plant };
            for block in task.blocks() {
                let declaration = self.kind(block).declaration;
                let label = self.block_name(block);
                for (index, (port, wire)) in declaration.outputs.iter().zip(self.outputs(block)).enumerate() {
                    let name = if index == 0 { label.clone() } else { join(&label, port.name) };
                    let zero_when_lost = port.name == "ok";
                    let form = flag_if(zero_when_lost || (index == 0 && LOGIC.contains(&declaration.name)));
                    sources.insert(*wire, Source { end, name, form, zero_when_lost });
                }
            }
        }
        for channel in &self.channels {
            let name = join(IO, &channel.name);
            let form = flag_if(channel.usage.digital);
            let end = on(channel.node);
            sources.insert(channel.ok, Source { end, name: join(&name, "ok"), form: Form::Flag, zero_when_lost: true });
            if !channel.usage.output {
                sources.insert(channel.image, Source { end, name, form, zero_when_lost: false });
                continue;
            }
            if channel.on_card {
                sources.insert(channel.field, Source { end, name: join(&name, "_field"), form, zero_when_lost: false });
            }
            sources
                .entry(channel.image)
                .and_modify(|from| *from = Source { name, form, zero_when_lost: true, end: from.end });
        }
        for (index, node) in self.nodes.iter().enumerate() {
            let name = format!("{NODE}.{}.ok", node.name);
            sources.insert(node.ok, Source { end: on(index), name, form: Form::Flag, zero_when_lost: true });
        }
        for lock in &self.interlocks {
            let end = on(self.scopes[lock.drive.0].node);
            let name = join(&self.scope_name(lock.drive), "enable");
            sources.insert(lock.enable, Source { end, name, form: Form::Flag, zero_when_lost: true });
        }
        for drive in &self.drives {
            self.mark_ports(*drive, &mut sources);
        }
        sources
    }

    /// Names a drive's outputs as programs do, and says what is known of its ports.
    fn mark_ports(&self, drive: ScopeId, sources: &mut HashMap<Wire, Source>) {
        let body = self.body(drive);
        let outputs = self.scope_outputs(drive);
        let names = body.inputs.iter().map(|input| &input.name).chain(body.outputs.iter().map(|output| &output.name));
        for (pin, port) in (self.scopes[drive.0].first_pin..).zip(names) {
            let Some(source) = sources.get_mut(&self.wire(pin)) else { continue };
            if outputs.contains(&pin) {
                source.name = join(&self.scope_name(drive), &port.text);
            }
            if let Some((_, form, zero_when_lost)) = DRIVE_PORTS.iter().find(|(name, ..)| port.is(name)) {
                source.form = *form;
                source.zero_when_lost = *zero_when_lost;
            }
        }
    }
}
