//! What all the uses of one DEFINE share.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::syntax::{Annotations, Body};

/// A body with its names indexed and its block types found.
#[derive(Debug, Default)]
pub(crate) struct Outline {
    pub body: Arc<Body>,
    pub annotations: Arc<Annotations>,
    /// What each name in the body stands for, by folded name.
    pub locals: HashMap<Box<str>, Local>,
    /// What each statement calls.
    pub callees: Vec<Callee>,
    /// The assignments that an earlier line, or their own, reads.
    pub read_early: HashSet<usize>,
    /// The most blocks that it can flatten to.
    pub blocks: u64,
    /// A measure of the memory that flattening takes for all that is not a block.
    pub overhead: u64,
    /// How deep user blocks nest within it.
    pub depth: usize,
}

/// What a name stands for within a body.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Local {
    Input(usize),
    Param(usize),
    Statement(usize),
    /// In a numbered file, a block's second or later output.
    Output {
        statement: usize,
        port: usize,
    },
}

#[derive(Clone, Debug)]
pub(crate) enum Callee {
    /// An index into [`Design::kinds`](super::Design::kinds).
    Kind(usize),
    Define(Arc<Outline>),
    /// A [`Unit`](crate::Unit) of the project.
    Unit,
    /// The line is not a call, or it was refused.
    None,
}
