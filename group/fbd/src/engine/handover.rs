//! Putting a new engine in the place of a running one, between two scans.

use std::collections::{HashMap, HashSet};

use super::{Change, Engine};
use crate::block::{BlockId, Value, Wire};
use crate::design::{Design, Divider, ParamId, Tag};
use crate::text::{fold, same_name};

/// What carries over from one engine to the next: all that has the same name and type in both. It is worked out off
/// the scan thread, so that [`Engine::take_over`] has only to copy.
pub struct Handover {
    /// The blocks that carry over, each as the old and the new.
    blocks: Vec<(BlockId, BlockId)>,
    wires: Vec<(Wire, Wire)>,
    dividers: Vec<(usize, usize)>,
    /// For each new task, the old one.
    tasks: Vec<Option<usize>>,
    /// For each block whose parameters differ, the changes from the old values to the new. They are made once the
    /// state is in, so that an edited gain bumps no more than one that is set.
    edits: Vec<Vec<Change>>,
    /// Room for the largest state.
    words: Vec<u64>,
    /// The names of the blocks that only the new design has.
    pub added: Vec<String>,
    /// The names of the blocks that only the old design has.
    pub removed: Vec<String>,
    /// The names of the blocks that have been given other parameters or inputs.
    pub changed: Vec<String>,
}

impl Handover {
    /// Readies `engine`, which was just built from `new`, to follow the one that runs `old` with the parameters
    /// `running`. A value that was edited in the files wins; otherwise the running one stays.
    pub fn prepare(old: &Design, running: &[Value], new: &Design, engine: &mut Engine) -> Self {
        keep_running_values(old, running, new, engine);
        let key = |design: &Design, block| {
            (fold(&design.block_name(block)).into_owned(), design.kind(block).declaration.name)
        };
        let mut unmatched: HashMap<(String, &str), BlockId> =
            old.blocks().map(|block| (key(old, block), block)).collect();
        let same_task = |task: &crate::design::Task| {
            old.tasks().iter().position(|former| same_name(&former.name, &task.name) && former.period == task.period)
        };
        let mut handover = Self {
            blocks: Vec::new(),
            wires: Vec::new(),
            dividers: dividers(old, new),
            tasks: new.tasks().iter().map(same_task).collect(),
            edits: Vec::new(),
            words: Vec::new(),
            added: Vec::new(),
            removed: Vec::new(),
            changed: Vec::new(),
        };
        let mut edited = HashSet::new();
        for block in new.blocks() {
            let Some(former) = unmatched.remove(&key(new, block)) else {
                handover.added.push(new.block_name(block));
                continue;
            };
            // A variable that nothing writes any more must not stay on.
            if old.is_written_variable(former) && !new.is_written_variable(block) {
                continue;
            }
            handover.words.resize(handover.words.len().max(engine.copy_state(block, &mut [])), 0);
            handover.blocks.push((former, block));
            let ports = old.outputs(former).iter().zip(new.outputs(block)).zip(new.kind(block).declaration.outputs);
            handover.wires.extend(ports.filter(|(_, port)| !port.is_hidden()).map(|((from, to), _)| (*from, *to)));

            let values = new.param_range(block).zip(&running[old.param_range(former)]);
            let differing = values.filter(|(param, value)| engine.values().params[*param] != **value);
            let mut edit: Vec<Change> =
                differing.map(|(param, value)| Change { param: ParamId::new(param), value: *value }).collect();
            if !edit.is_empty() && new.kind(block).declaration.name != "BUTTON" && !new.is_written_variable(block) {
                edited.insert(block);
                // Applying the old values leaves in the list the changes that lead back to the new ones.
                if engine.apply(&mut edit).is_ok() {
                    handover.edits.push(edit);
                }
            }
        }
        handover.wires.extend(channel_wires(old, new));
        edited.extend(handover.rewired(old, new));
        handover.changed =
            new.blocks().filter(|block| edited.contains(block)).map(|block| new.block_name(block)).collect();
        let mut gone: Vec<BlockId> = unmatched.into_values().collect();
        gone.sort();
        handover.removed = gone.into_iter().map(|block| old.block_name(block)).collect();
        handover
    }

    /// The wires that carry over, each as the old and the new.
    pub fn wires(&self) -> &[(Wire, Wire)] {
        &self.wires
    }

    /// The blocks with an input that now comes from another block or channel, or from another constant.
    fn rewired(&self, old: &Design, new: &Design) -> Vec<BlockId> {
        let constants = |design: &Design| -> HashMap<Wire, Value> {
            design
                .params
                .iter()
                .zip(design.values())
                .filter_map(|(param, value)| Some((param.mirror?, *value)))
                .collect()
        };
        let (old_constants, new_constants) = (constants(old), constants(new));
        let kept: HashSet<&(Wire, Wire)> = self.wires.iter().collect();
        let is_same = |(was, is): (&Wire, &Wire)| match (old_constants.get(was), new_constants.get(is)) {
            (Some(former), Some(value)) => former == value,
            _ => kept.contains(&(*was, *is)) || (*was, *is) == (Wire::NONE, Wire::NONE),
        };
        let differing =
            self.blocks.iter().filter(|(was, is)| !old.inputs(*was).iter().zip(new.inputs(*is)).all(is_same));
        differing.map(|(_, block)| *block).collect()
    }
}

fn keep_running_values(old: &Design, running: &[Value], new: &Design, engine: &mut Engine) {
    let unedited = old.departures(running).into_iter().filter_map(|(name, former, value)| {
        let param = new.find(&name).ok().and_then(Tag::param)?;
        (new.values()[param.index()] == old.values()[former.index()]).then_some((param, value))
    });
    new.restore(engine, &unedited.collect::<Vec<_>>());
}

fn channel_wires(old: &Design, new: &Design) -> Vec<(Wire, Wire)> {
    let pairs = new.channel_indexes.iter().filter_map(|(key, index)| {
        let former = &old.channels[*old.channel_indexes.get(key)?];
        let channel = &new.channels[*index];
        Some([(former.field, channel.field), (former.image, channel.image), (former.ok, channel.ok)])
    });
    let former = old.node_wires();
    let of_nodes = new.node_wires().into_iter().filter_map(|(name, wire)| Some((*former.get(&name)?, wire)));
    pairs.flatten().chain(of_nodes).collect()
}

fn dividers(old: &Design, new: &Design) -> Vec<(usize, usize)> {
    let key = |design: &Design, divider: &Divider| {
        (fold(&design.line_name(divider.scope, divider.statement)).into_owned(), divider.scans)
    };
    let former: HashMap<_, usize> =
        old.dividers.iter().enumerate().map(|(index, known)| (key(old, known), index)).collect();
    new.dividers.iter().enumerate().filter_map(|(index, known)| Some((*former.get(&key(new, known))?, index))).collect()
}

impl Design {
    /// Gives an engine of this design as many of these values as it will take, and returns those that it would not.
    pub fn restore(&self, engine: &mut Engine, values: &[(ParamId, crate::Real)]) -> Vec<ParamId> {
        let mut set = |values: &[(ParamId, crate::Real)]| {
            self.plan_values(&engine.values().params, values)
                .is_ok_and(|mut changes| engine.apply(&mut changes).is_ok())
        };
        // They are tried together first, as two limits that have both moved may each be refused alone.
        if set(values) {
            return Vec::new();
        }
        values.iter().filter(|value| !set(&[**value])).map(|(param, _)| *param).collect()
    }
}

impl Engine {
    /// Takes over from `old`, before the scan at `now`. A state that has changed its size, as a delay line may have,
    /// starts afresh.
    pub fn take_over(&mut self, old: &mut Self, handover: &mut Handover, now: u64) {
        for &(former, block) in &handover.blocks {
            let count = old.copy_state(former, &mut handover.words);
            if let Some(words) = handover.words.get(..count) {
                self.restore_state(block, words);
            }
            copy(&old.machine.values.saturations, former.index(), &mut self.machine.values.saturations, block.index());
        }
        for &(from, to) in &handover.wires {
            self.write(to, old.values().signal(from));
        }
        for &(from, to) in &handover.dividers {
            copy(&old.machine.waits, from, &mut self.machine.waits, to);
        }
        for (task, former) in self.tasks.iter_mut().zip(&handover.tasks) {
            match former.and_then(|former| old.tasks.get(former)) {
                Some(former) => (task.due, task.tally) = (former.due, former.tally),
                None => task.due = now.checked_next_multiple_of(task.period.nanos()).unwrap_or(now),
            }
        }
        for edit in &mut handover.edits {
            // The block was built with these very values, so it takes them.
            let _ = self.apply(edit);
        }
    }
}

fn copy(from: &[u32], from_place: usize, to: &mut [u32], to_place: usize) {
    if let (Some(from), Some(to)) = (from.get(from_place), to.get_mut(to_place)) {
        *to = *from;
    }
}
