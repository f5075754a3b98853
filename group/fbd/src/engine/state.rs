//! Copying blocks' state out of an engine and into one.

use super::Engine;
use crate::Design;
use crate::block::BlockId;
use crate::plain::Plain;

/// More words than any block's state has, apart from its buffer.
const WORDS_BESIDE_BUFFER: usize = 512;

/// Room for the states of some blocks, made off the scan thread so that it can be filled on it.
#[derive(Clone, Debug)]
pub struct StateCopy {
    /// Each block, and where its words end.
    blocks: Vec<(BlockId, usize)>,
    words: Vec<u64>,
}

impl StateCopy {
    /// Allocates room for the states of these blocks.
    pub fn new(design: &Design, blocks: &[BlockId]) -> Self {
        let buffer = |block: &BlockId| design.check(*block, &design.values()[design.param_range(*block)]).unwrap_or(0);
        let words = blocks.iter().map(|block| WORDS_BESIDE_BUFFER + buffer(block) as usize / 8).sum();
        Self { blocks: blocks.iter().map(|block| (*block, 0)).collect(), words: vec![0; words] }
    }

    /// Copies the blocks' present states out of the engine, without allocating.
    pub fn take(&mut self, engine: &mut Engine) {
        let mut end = 0;
        for (block, own_end) in &mut self.blocks {
            end += engine.copy_state(*block, self.words.get_mut(end..).unwrap_or_default());
            *own_end = end;
        }
    }

    /// Each block, with the words of its state as of the latest [`take`](Self::take).
    pub fn states(&self) -> impl Iterator<Item = (BlockId, &[u64])> {
        let starts = [0].into_iter().chain(self.blocks.iter().map(|(_, end)| *end));
        self.blocks.iter().zip(starts).filter_map(|((block, end), start)| Some((*block, self.words.get(start..*end)?)))
    }
}

impl Design {
    /// The names of what [`Engine::visit_clocks`] shows, in its order.
    pub fn clock_names(&self) -> Vec<String> {
        let dividers = self.dividers.iter().map(|divider| self.line_name(divider.scope, divider.statement));
        self.tasks().iter().map(|task| format!("task {}", task.name)).chain(dividers).collect()
    }
}

impl Engine {
    /// Shows when each task is due, and how long each line with `every=` has to wait, to read or to replace.
    pub fn visit_clocks(&mut self, word: &mut dyn FnMut(&mut u64)) {
        for task in &mut self.tasks {
            word(&mut task.due);
        }
        self.machine.waits.visit(word);
    }

    /// Copies as much of a block's state as fits, and gives the number of words in all of it.
    pub fn copy_state(&mut self, block: BlockId, words: &mut [u64]) -> usize {
        let mut count = 0;
        if let Some(state) = self.state(block) {
            state.visit(&mut |word| {
                if let Some(kept) = words.get_mut(count) {
                    *kept = *word;
                }
                count += 1;
            });
        }
        count
    }

    /// Gives a block a state that was copied from one of its type. False, with nothing changed, if the size differs.
    pub fn restore_state(&mut self, block: BlockId, words: &[u64]) -> bool {
        let fits = self.copy_state(block, &mut []) == words.len();
        if let Some(state) = self.state(block).filter(|_| fits) {
            let mut kept = words.iter();
            state.visit(&mut |word| *word = kept.next().copied().unwrap_or(*word));
        }
        fits
    }
}
