//! `[[node]]`, and the `node` key of what runs on one.

use ring::digest::{Context, SHA256};

use super::{Draft, IO_NODE, IoPlan, Project};
use crate::base::{Crossing, Design, Form, Name, Problems, Signal, Tag, Wire, did_you_mean, same_name};
use crate::config::{Rule, Table};

/// A node's entry, with the keys that are its link's still in it.
pub(super) struct Entry<'a> {
    pub table: Table<'a>,
    /// Tags of other nodes that it wants although none of its programs reads them.
    watch: Vec<Name>,
    /// Tags of other nodes that it follows at their rate of change.
    ramps: Vec<Name>,
}

/// Reads the nodes. This must come before anything that has a `node` key.
pub(super) fn read<'a>(manifest: &mut Table<'a>, draft: &mut Draft) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    for mut table in manifest.tables("node", draft.problems()) {
        let Some(name) = table.name("winder", draft.problems()) else { continue };
        if draft.blueprint.nodes.iter().any(|known| name.is(known)) {
            let cure = "give this one another name";
            draft.problems().error(name.span, format!("there is already a node `{name}`"), cure);
            continue;
        }
        draft.blueprint.nodes.push(name.to_string());
        let [watch, ramps] = ["watch", "ramps"].map(|key| table.texts(key, draft.problems()));
        entries.push(Entry { table, watch, ramps });
    }
    entries
}

/// Some `[[bus]]`, `[[card]]` and `[[channel]]` tables, in that order.
pub(super) type Rack<'a> = [Vec<Table<'a>>; 3];

impl Draft<'_> {
    /// For each node, its `[[bus]]`, `[[card]]` and `[[channel]]` tables. A bus names its node, and the rest follow.
    pub(super) fn sort_by_node<'a>(&mut self, [buses, cards, channels]: Rack<'a>) -> Vec<Rack<'a>> {
        let mut racks: Vec<Rack> = (0..self.blueprint.nodes.len().max(1)).map(|_| Default::default()).collect();
        for mut bus in buses {
            let node = self.node_of(&mut bus, self.field_node);
            racks[node][0].push(bus);
        }
        for (level, key, tables) in [(1, "bus", cards), (2, "card", channels)] {
            for table in tables {
                let is_parent = |it: &Table| it.peek("name").zip(table.peek(key)).is_some_and(|(a, b)| same_name(a, b));
                let homes: Vec<usize> =
                    (0..racks.len()).filter(|node| racks[*node][level - 1].iter().any(is_parent)).collect();
                if homes.len() > 1 {
                    let message = format!("several nodes have a {key} of this name");
                    self.problems().error(table.span_of(key), message, "give each its own");
                }
                racks[homes.first().copied().unwrap_or(self.field_node)][level].push(table);
            }
        }
        racks
    }

    /// Takes a table's `node` key. Without one, it is on the `usual` node.
    pub(super) fn node_of(&mut self, table: &mut Table, usual: usize) -> usize {
        let Some(name) = table.text("node", self.problems()) else { return usual };
        self.blueprint.nodes.iter().position(|known| name.is(known)).unwrap_or_else(|| {
            let cure = did_you_mean(&name.text, &self.blueprint.nodes).unwrap_or("add it as a [[node]]".into());
            self.problems().error(name.span, format!("there is no node `{name}`"), cure);
            usual
        })
    }
}

/// What crosses between the nodes: what their programs read, what their entries ask for, and what is `wanted` besides.
pub(super) fn crossings(
    entries: &[Entry],
    wanted: &[(usize, Wire)],
    design: &Design,
    racks: &[IoPlan],
    problems: &mut Problems,
) -> Vec<Crossing> {
    if entries.is_empty() {
        return Vec::new();
    }
    let mut wires = |pick: for<'e> fn(&'e Entry) -> &'e Vec<Name>| -> Vec<(usize, Wire)> {
        let names =
            entries.iter().enumerate().flat_map(|(node, entry)| pick(entry).iter().map(move |name| (node, name)));
        names.filter_map(|(node, name)| Some((node, wire_of(name, design, problems)?))).collect()
    };
    let (watched, ramps) = (wires(|entry| &entry.watch), wires(|entry| &entry.ramps));
    let mut crossings = design.crossings(&[&*watched, &*ramps, wanted].concat());
    for crossing in crossings.iter_mut().filter(|crossing| ramps.iter().any(|(_, wire)| *wire == crossing.wire)) {
        crossing.form = Form::Ramp;
    }
    for (channel, (config, _)) in racks.iter().flat_map(|rack| rack.channels(design).iter().zip(rack.layout.channels()))
    {
        let to_the_card =
            crossings.iter_mut().filter(|crossing| channel.usage.output && crossing.wire == channel.image);
        for crossing in to_the_card {
            crossing.fallback = Some(Signal::saturating_from_num(config.safe.unwrap_or(0.0)));
        }
    }
    crossings
}

pub(super) fn wire_of(name: &Name, design: &Design, problems: &mut Problems) -> Option<Wire> {
    match design.find(&name.text).map_err(|unknown| problems.add(unknown.at(name.span))).ok()? {
        Tag::Output(wire) | Tag::Button(wire, _) | Tag::Variable(wire, _) => Some(wire),
        Tag::Setpoint(_) => design.outputs(design.find_block(&name.text)?).first().copied(),
        Tag::Param(_) => {
            problems.error(name.span, format!("`{name}` is a parameter, not a signal"), "remove it: every node has it");
            None
        }
    }
}

/// The part that a node plays among the nodes of its project.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topology {
    Single,
    BusMaster,
    BusSlave,
    IoNode,
    /// Either controller of a standby.
    Controller,
}

impl Project {
    pub(crate) fn topology(&self) -> Topology {
        match (&self.fieldbus, &self.standby, self.node) {
            (Some(_), _, 0) => Topology::BusMaster,
            (Some(_), _, _) => Topology::BusSlave,
            (_, Some(_), IO_NODE) => Topology::IoNode,
            (_, Some(_), _) => Topology::Controller,
            (None, None, _) => Topology::Single,
        }
    }

    /// The node that every change passes through, unless it is this one: a bus's master, or a pair's I/O node.
    pub(crate) fn hub(&self) -> Option<usize> {
        Some(self.field_node()).filter(|hub| *hub != self.node)
    }

    /// The nodes that this one exchanges calls with: its hub, or on the hub all the others.
    pub(crate) fn neighbours(&self) -> impl Iterator<Item = usize> {
        (0..self.design.nodes().len()).filter(|node| self.hub().map_or(*node != self.node, |hub| *node == hub))
    }

    pub(crate) fn node_name(&self, node: usize) -> &str {
        &self.design.nodes()[node].name
    }

    /// The node that has a tag of an alarm, if this one lacks any and so cannot evaluate that alarm.
    pub(crate) fn evaluator(&self, rule: &Rule) -> Option<usize> {
        rule.watched().into_iter().chain(rule.when).find_map(|tag| self.elsewhere(tag))
    }

    /// The node to ask for a tag, unless this one has it as its own or from the cyclic data. Both controllers of a
    /// standby count as the first.
    pub(crate) fn elsewhere(&self, tag: Tag) -> Option<usize> {
        let arrives = |wire| {
            let is_for_here = |it: &Crossing| !it.physical && it.wire == wire && (self.node == 0 || it.to == self.node);
            self.crossings.iter().any(is_for_here)
        };
        let home = match (&self.standby, &self.fieldbus, tag.wire()) {
            (Some(pair), _, Some(wire)) if self.node == 0 && pair.inputs.binary_search(&wire).is_ok() => return None,
            (Some(pair), _, Some(wire)) if self.node != 0 && pair.outputs.iter().any(|it| it.wire == wire) => {
                return None;
            }
            (Some(pair), _, Some(wire)) => pair.wire_nodes[wire.index()].filter(|home| *home == IO_NODE),
            (Some(pair), _, None) => Some(pair.param_homes[tag.param()?.index()]?).filter(|home| *home == IO_NODE),
            (_, Some(_), Some(wire)) if arrives(wire) => return None,
            (_, Some(bus), Some(wire)) => bus.wire_nodes[wire.index()],
            (_, Some(_), None) => self.design.param_node(tag.param()?),
            (None, None, _) => return None,
        };
        Some(home.unwrap_or(0)).filter(|home| *home != self.node)
    }
}

/// A digest of the files, the release and the mode. See [`Project::digest`].
pub(super) fn digest(project: &Project) -> u64 {
    let mut context = Context::new(&SHA256);
    context.update(format!("{} {}", env!("CARGO_PKG_VERSION"), project.simulated).as_bytes());
    for file in &project.files {
        let text = project.design.sources().text(file.id);
        context.update(format!("\n{} {}\n{text}", file.path, text.len()).as_bytes());
    }
    context.finish().as_ref().first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}
