//! Checksums of what an engine holds, to find memory that has changed by itself.

use super::{Engine, Step};

/// Each step can be undone, so a difference in any one word always shows.
fn mix(sum: u64, word: u64) -> u64 {
    (sum.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Memory that is all zeros does not pass.
pub fn checksum(words: &[u64]) -> u64 {
    words.iter().copied().fold(1, mix)
}

impl Engine {
    /// A checksum of the program: the order in which blocks run, and their wiring. No scan or setting changes it.
    pub fn fingerprint(&self) -> u64 {
        let mut sum = 1;
        let mut add = |word: usize| sum = mix(sum, word as u64);
        self.tasks.iter().for_each(|task| visit_steps(&task.steps, &mut add));
        self.machine.stores.iter().for_each(|store| store.visit_wiring(&mut |wire| add(wire.index())));
        sum
    }
}

fn visit_steps(steps: &[Step], add: &mut impl FnMut(usize)) {
    for step in steps {
        let (words, within): ([usize; 3], &[Step]) = match step {
            Step::Runs(stores) => ([stores.start, stores.end, 4], &[]),
            Step::Run { store, members } => ([*store, members.start, members.end], &[]),
            Step::Talk { block, partner } => ([block.index(), partner.map_or(0, |(it, _)| it.index()), 1], &[]),
            Step::When { condition, steps } => ([condition.index(), steps.len(), 2], steps),
            Step::Every { scans, divider, steps } => ([*scans as usize, *divider, steps.len()], steps),
            Step::Chart(chart) => ([*chart, 0, 3], &[]),
        };
        words.into_iter().for_each(&mut *add);
        visit_steps(within, add);
    }
}
