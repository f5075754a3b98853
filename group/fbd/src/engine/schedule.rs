//! Reorders a stretch of blocks so that those of one store run together, without changing any result.
//!
//! Sixteen loops of five blocks become five runs of sixteen. That is five indirect calls instead of eighty, and the
//! processor overlaps the work of neighbours, since they do not wait for each other.

use std::any::TypeId;

use foldhash::{HashMap, HashMapExt};

use crate::Design;
use crate::block::{BlockId, Wire};

/// Blocks are reordered within so many at a time: few enough that a run's signals are still in the cache for the next
/// run, and enough that the processor learns to fetch a run's state ahead.
const WINDOW: usize = 4096;

/// The blocks in runs, each of one store. Every block still reads what it would read in the order given.
pub(super) fn runs(design: &Design, blocks: &[BlockId]) -> Vec<Vec<BlockId>> {
    blocks.chunks(WINDOW).flat_map(|window| reorder(design, window)).collect()
}

fn reorder(design: &Design, blocks: &[BlockId]) -> Vec<Vec<BlockId>> {
    let mut runs: Vec<Vec<BlockId>> = Vec::new();
    let mut runs_of_store: HashMap<TypeId, Vec<usize>> = HashMap::new();
    // For each wire, the last run that writes it and the last that reads or writes it.
    let mut written: HashMap<Wire, usize> = HashMap::with_capacity(2 * blocks.len());
    let mut touched: HashMap<Wire, usize> = HashMap::with_capacity(2 * blocks.len());
    for &block in blocks {
        let (kind, inputs, outputs) = (design.kind(block), design.inputs(block), design.outputs(block));
        let own_runs = runs_of_store.entry(kind.store_type).or_default();
        let after_writers = inputs.iter().filter_map(|wire| written.get(wire));
        let after_readers = outputs.iter().filter_map(|wire| touched.get(wire));
        let after_same_store = own_runs.last().filter(|_| kind.ordered);
        // It may join the very run that it depends on, since it goes to the end of it.
        let earliest = after_writers.chain(after_readers).chain(after_same_store).copied().max().unwrap_or(0);
        let run = own_runs.get(own_runs.partition_point(|run| *run < earliest)).copied().unwrap_or_else(|| {
            own_runs.push(runs.len());
            runs.push(Vec::new());
            runs.len() - 1
        });
        runs[run].push(block);
        written.extend(outputs.iter().map(|wire| (*wire, run)));
        for wire in inputs.iter().chain(outputs) {
            touched.entry(*wire).and_modify(|last| *last = run.max(*last)).or_insert(run);
        }
    }
    runs
}
