//! Arranging blocks as the networks of an IEC 61131-3 function block diagram.
//!
//! A block that feeds one later input, and nothing else, stands to the left of it on a wire. Any other signal is
//! named at each input that reads it. Each network is therefore a tree, and no wires cross.

use std::collections::HashMap;

use tautline_api::DiagramBlock;

/// Where a block's box is in the diagram.
#[derive(Debug, PartialEq)]
pub struct Placed {
    pub block: usize,
    /// The box's column, counted from 0 at the right.
    pub level: usize,
    pub top: usize,
    pub bottom: usize,
    /// For each input, its row and whether a wire comes to it. Outputs are on the rows after `top`.
    pub inputs: Vec<(usize, bool)>,
    /// The output whose wire leads to the next box.
    pub wired: Option<usize>,
}

struct Arranger<'a> {
    blocks: &'a [DiagramBlock],
    /// For a block's input, the block and the output that are wired to it from the left.
    feeders: HashMap<(usize, usize), (usize, usize)>,
    placed: Vec<Placed>,
}

/// The boxes from top to bottom, in at most `levels` columns.
pub fn arrange(blocks: &[DiagramBlock], levels: usize) -> Vec<Placed> {
    let outputs = blocks.iter().enumerate().flat_map(|(block, info)| {
        info.outputs.iter().enumerate().filter_map(move |(pin, output)| Some((output.tag.as_deref()?, (block, pin))))
    });
    let sources: HashMap<&str, (usize, usize)> = outputs.collect();
    let mut readers = vec![Vec::new(); blocks.len()];
    for (block, info) in blocks.iter().enumerate() {
        for (input, pin) in info.inputs.iter().enumerate() {
            if let Some(&(source, output)) = pin.tag.as_deref().and_then(|tag| sources.get(tag)) {
                readers[source].push((block, input, output));
            }
        }
    }
    let mut arranger = Arranger { blocks, feeders: HashMap::new(), placed: Vec::new() };
    let mut level = vec![0; blocks.len()];
    for source in (0..blocks.len()).rev() {
        if let [(reader, input, output)] = readers[source][..]
            && reader > source
            && level[reader] + 1 < levels
        {
            level[source] = level[reader] + 1;
            arranger.feeders.insert((reader, input), (source, output));
        }
    }
    let mut top = 0;
    for root in (0..blocks.len()).filter(|&block| level[block] == 0) {
        top = arranger.place(root, 0, top, None);
    }
    arranger.placed.sort_by_key(|placed| (placed.top, std::cmp::Reverse(placed.level)));
    arranger.placed
}

impl Arranger<'_> {
    /// Places a block and all that stands to its left, and returns the first row that is free of them.
    fn place(&mut self, block: usize, level: usize, top: usize, wired: Option<usize>) -> usize {
        let mut free = top;
        let mut row = top;
        let mut inputs = Vec::new();
        for input in 0..self.blocks[block].inputs.len() {
            let feeder = self.feeders.get(&(block, input)).copied();
            if let Some((source, output)) = feeder {
                let source_top = free.max(row.saturating_sub(output));
                row = source_top + 1 + output;
                free = self.place(source, level + 1, source_top, Some(output));
            } else {
                row = free.max(row + 1);
                free = row + 1;
            }
            inputs.push((row, feeder.is_some()));
        }
        let bottom = row.max(top + self.blocks[block].outputs.len().max(1)) + 1;
        self.placed.push(Placed { block, level, top, bottom, inputs, wired });
        free.max(bottom + 1)
    }
}
