//! Parses the text of a program into its lines of blocks. Nothing here knows what types of block exist.

mod annotations;
mod ast;
mod expr;
mod file;
mod lexer;
mod limits;
mod line;
mod op;
mod rules;
pub mod sequence;

pub use ast::{Arg, Body, Call, Expr, File, Formal, Name, Node, Output, Statement, Term, What};
pub use file::parse;
pub use lexer::{is_label, remark};
pub use limits::{MAX_BLOCKS, MAX_DEPTH};
pub use op::Op;

pub(crate) use annotations::{Annotations, AnnotationsByBody, CommandKind};
pub(crate) use file::parse_annotated;
pub(crate) use rules::{Rule, RuleKind, TextPart};
