//! The limits that are found while reading, so that a file far beyond them is refused before it has filled the memory.

use super::{Statement, Term, What};
use crate::text::{FileId, Problem, Span};

/// How deep user blocks may nest, and the brackets of an expression.
pub const MAX_DEPTH: usize = 32;
/// The most blocks that a design may have after flattening.
pub const MAX_BLOCKS: u64 = 1_000_000;
/// The most tokens in one statement, or in a whole chart or ladder, as those are held in memory together.
pub(super) const MAX_TOKENS: usize = 4_000_000;

pub(super) fn too_many_blocks(span: Span) -> Problem {
    Problem::error(span, "this file has more than 1,000,000 blocks", "share the work among several controllers")
}

pub(super) fn too_many_tokens(span: Span) -> Problem {
    Problem::error(span, "this has more than 4,000,000 words and signs", "split it")
}

/// The blocks that a line takes at the least: itself, or one for each operator.
pub(super) fn least_blocks(statement: &Statement) -> u64 {
    let operators = statement.inputs().flat_map(|expr| &expr.nodes).filter(|node| matches!(node.term, Term::Op(_)));
    (operators.count() as u64 + u64::from(matches!(statement.what, What::Call(_)))).max(1)
}

/// Refuses a file with too many lines of blocks, in a small part of the time that it would take to parse them.
pub(super) fn count_lines(file: FileId, text: &str) -> Result<(), Problem> {
    // No line that continues another has a `[`, or starts at the margin.
    let starts_block = |line: &&[u8]| match line.iter().find(|byte| b"[=!".contains(byte)) {
        Some(b'=') => line[0].is_ascii_alphabetic(),
        sign => sign == Some(&b'['),
    };
    let mut blocks = text.as_bytes().split(|byte| b"\r\n".contains(byte)).filter(starts_block);
    let Some(line) = blocks.nth(MAX_BLOCKS as usize) else { return Ok(()) };
    let start = line.as_ptr().addr() - text.as_ptr().addr();
    Err(too_many_blocks(file.span(start..start + line.len())))
}
