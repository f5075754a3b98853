//! All that one node's programs hold between two ticks, as a row of words that another engine can be given.

use super::{Change, Engine};
use crate::block::{BlockId, Wire};
use crate::design::ParamId;
use crate::plain::Plain;
use crate::{Design, Real, Signal};

/// One node's part of an engine: its parameters, its blocks' states, the wires that it drives, and the clocks.
pub struct Part {
    /// The node's parameters. The values here are only a buffer for [`copy_in`](Self::copy_in).
    params: Vec<Change>,
    blocks: Vec<BlockId>,
    wires: Vec<Wire>,
}

impl Part {
    /// Lists the part of one node. `also` holds the wires that the node writes although no block drives them.
    pub fn new(design: &Design, node: usize, also: impl IntoIterator<Item = Wire>) -> Self {
        let homes = design.param_homes().into_iter().enumerate();
        let params: Vec<usize> = homes.filter(|(_, home)| *home == Some(node)).map(|(param, _)| param).collect();
        let mirrors = params.iter().filter_map(|param| design.params[*param].mirror);
        Self {
            wires: design.wires_of(node).into_iter().chain(mirrors).chain(also).collect(),
            params: params.into_iter().map(|param| Change { param: ParamId::new(param), value: None }).collect(),
            blocks: design.blocks().filter(|block| design.block_node(*block) == node).collect(),
        }
    }

    /// Copies as much as fits, and gives the number of words in all of it.
    pub fn copy_out(&self, engine: &mut Engine, words: &mut [u64]) -> usize {
        let mut count = 0;
        let mut keep = |word: u64| {
            if let Some(kept) = words.get_mut(count) {
                *kept = word;
            }
            count += 1;
        };
        for Change { param, .. } in &self.params {
            let value = engine.values().params.get(param.index()).copied().flatten();
            let (mantissa, exponent) = value.unwrap_or_default().to_parts();
            keep(mantissa as u64);
            keep(u64::from(exponent as u32) << 1 | u64::from(value.is_some()));
        }
        for wire in &self.wires {
            keep(engine.values().signal(*wire).to_bits() as u64);
        }
        self.visit_states(engine, &mut |word| keep(*word));
        count
    }

    /// Gives the engine words from [`copy_out`](Self::copy_out). Every block works out its coefficients anew, so
    /// nothing that the engine held before has any effect.
    pub fn copy_in(&mut self, engine: &mut Engine, words: &[u64]) {
        let mut words = words.iter().copied();
        let mut next = || words.next().unwrap_or(0);
        for change in &mut self.params {
            let (mantissa, rest) = (next() as i64, next());
            change.value = (rest & 1 == 1).then(|| Real::new(mantissa.into(), (rest >> 1) as i32));
        }
        // An engine of this design ran with these values. Were they refused, a checksum would show it.
        let _ = engine.apply(&mut self.params);
        for wire in &self.wires {
            engine.write(*wire, Signal::from_bits(next() as i64));
        }
        self.visit_states(engine, &mut |word| *word = next());
    }

    fn visit_states(&self, engine: &mut Engine, word: &mut dyn FnMut(&mut u64)) {
        for block in &self.blocks {
            if let Some(state) = engine.state(*block) {
                state.visit(word);
            }
        }
        engine.visit_clocks(word);
        for task in &mut engine.tasks {
            task.tally.scans.visit(word);
            task.tally.skipped.visit(word);
        }
    }
}

impl Engine {
    /// Has each task begin with the first of its ticks from `now` on, with none counted as missed.
    pub fn begin_at(&mut self, now: u64) {
        for task in &mut self.tasks {
            task.due = now.checked_next_multiple_of(task.period.nanos()).unwrap_or(now);
        }
    }
}
