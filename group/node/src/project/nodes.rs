//! `[[node]]`, and the `node` key of what runs on one.

use tautline_fbd::block::Wire;
use tautline_fbd::design::{Crossing, Form, Tag};
use tautline_fbd::syntax::Name;
use tautline_fbd::text::{Problems, did_you_mean, same_name};
use tautline_fbd::{Design, Signal};

use super::Project;
use super::io::IoPlan;
use super::loader::Draft;
use crate::config::Table;

/// A node's entry, with the keys that are its link's still in it.
pub(super) struct Entry<'a> {
    pub table: Table<'a>,
    /// Tags of other nodes that it wants although none of its programs reads them.
    watch: Vec<Name>,
    /// Tags of other nodes that it follows at their rate of change.
    ramps: Vec<Name>,
}

/// Before anything that has a `node` key.
pub(super) fn read<'a>(manifest: &mut Table<'a>, draft: &mut Draft) -> Vec<Entry<'a>> {
    let mut entries = Vec::new();
    for mut table in manifest.tables("node", draft.problems()) {
        table.expect("name", "name = \"winder\"", draft.problems());
        let Some(name) = table.label("name", draft.problems()) else { continue };
        if draft.blueprint.nodes.iter().any(|known| name.is(known)) {
            draft.problems().error(
                name.span,
                format!("there is already a node `{name}`"),
                "give this one another name",
            );
            continue;
        }
        draft.blueprint.nodes.push(name.to_string());
        let [watch, ramps] = ["watch", "ramps"].map(|key| table.texts(key, draft.problems()));
        entries.push(Entry { table, watch, ramps });
    }
    entries
}

impl Draft<'_> {
    /// For each node, its `[[bus]]`, `[[card]]` and `[[channel]]` tables. A bus names its node, and the rest follow.
    pub(super) fn sort_by_node<'a>(
        &mut self,
        buses: Vec<Table<'a>>,
        cards: Vec<Table<'a>>,
        channels: Vec<Table<'a>>,
    ) -> Vec<[Vec<Table<'a>>; 3]> {
        let mut racks: Vec<[Vec<Table>; 3]> =
            (0..self.blueprint.nodes.len().max(1)).map(|_| Default::default()).collect();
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
        to_the_card
            .for_each(|crossing| crossing.fallback = Some(Signal::saturating_from_num(config.safe.unwrap_or(0.0))));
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

impl Project {
    /// The node to ask for a tag, unless this one has it: as its own, or from the cyclic data.
    pub(crate) fn elsewhere(&self, tag: Tag) -> Option<usize> {
        if let Some(standby) = &self.standby {
            return standby.elsewhere(self.node, tag);
        }
        let wire_nodes = &self.fieldbus.as_ref()?.wire_nodes;
        let home = match tag {
            Tag::Output(wire) | Tag::Button(wire, _) | Tag::Variable(wire, _) if self.receives(wire) => return None,
            Tag::Output(wire) | Tag::Button(wire, _) | Tag::Variable(wire, _) => wire_nodes[wire.index()],
            tag => self.design.param_node(tag.param()?),
        };
        // The master has every setting, as all pass through it.
        Some(home.unwrap_or(0)).filter(|home| *home != self.node)
    }
}
