//! Checksums of what an engine holds, to find memory that has changed by itself.

use super::{Engine, Step};

/// Adds a word to a checksum. Each step can be undone, so a difference in any one word always shows.
fn mix(sum: u64, word: u64) -> u64 {
    (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// A checksum of the words. It starts from 1, so that memory which is all zeros does not pass.
pub fn checksum(words: &[u64]) -> u64 {
    words.iter().copied().fold(1, mix)
}

impl Engine {
    /// A checksum of the program: the order in which blocks run, and their wiring. No scan or setting changes it.
    pub fn fingerprint(&self) -> u64 {
        let mut sum = 1;
        let mut add = |word: usize| sum = mix(sum, word as u64);
        for task in &self.tasks {
            visit_steps(&task.steps, &mut add);
        }
        for store in &self.machine.stores {
            store.visit_wiring(&mut |wire| add(wire.index()));
        }
        sum
    }
}

fn visit_steps(steps: &[Step], add: &mut impl FnMut(usize)) {
    for step in steps {
        let (words, within): ([usize; 3], &[Step]) = match step {
            Step::Runs(stores) => ([stores.start, stores.end, 4], &[]),
            Step::Run { store, members } => ([*store, members.start, members.end], &[]),
            Step::WithPartner { block, partner } => ([block.index(), partner.map_or(0, |(it, _)| it.index()), 1], &[]),
            Step::When { condition, steps } => ([condition.index(), steps.len(), 2], steps),
            Step::Every { scans, divider, steps } => ([*scans as usize, *divider, steps.len()], steps),
            Step::Chart(chart) => ([*chart, 0, 3], &[]),
        };
        for word in words {
            add(word);
        }
        visit_steps(within, add);
    }
}
