//! A parsed file.

use std::sync::Arc;

use super::Op;
use crate::Real;
use crate::text::{Span, same_name};

/// The program and the DEFINEs of one file.
#[derive(Debug, Default)]
pub struct File {
    /// The lines outside any DEFINE.
    pub program: Arc<Body>,
    /// The DEFINEs, in the order written.
    pub defines: Vec<Arc<Body>>,
}

/// A program, or a DEFINE with its ports.
#[derive(Debug, Default)]
pub struct Body {
    /// The name of the DEFINE. It is empty for a program.
    pub name: Name,
    /// The inputs in the header of a DEFINE. A program has none.
    pub inputs: Vec<Formal>,
    /// The parameters in the header of a DEFINE. A program has none.
    pub params: Vec<Formal>,
    /// The items of a DEFINE's OUTPUT lines. A program has none.
    pub outputs: Vec<Output>,
    /// Its lines, in the order in which they run.
    pub statements: Vec<Statement>,
    /// Whether its blocks have numbers in place of names.
    pub numbered: bool,
    /// Whether its header or its OUTPUT line could not be read, so that its ports are not known.
    pub broken: bool,
    /// The steps, transitions and rungs of a chart or a ladder. It is `None` for a block file.
    pub sequence: Option<super::sequence::Sequence>,
}

/// A name as written, which may be a path with dots.
#[derive(Clone, Debug, Default)]
pub struct Name {
    /// The name in the letter case in which it was written.
    pub text: Box<str>,
    /// Where it was written.
    pub span: Span,
}

impl Name {
    /// The name `text`, which messages show at `span`.
    pub fn new(text: &str, span: Span) -> Self {
        Self { text: text.into(), span }
    }

    /// Whether it is this name, in any letter case.
    pub fn is(&self, other: &str) -> bool {
        same_name(&self.text, other)
    }

    /// The part before the first dot.
    pub fn head(&self) -> &str {
        self.text.bytes().position(|byte| byte == b'.').map_or(&self.text, |dot| &self.text[..dot])
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.text)
    }
}

/// An input or a parameter in the header of a DEFINE.
#[derive(Debug)]
pub struct Formal {
    /// What the lines of the DEFINE, and its callers, call it.
    pub name: Name,
    /// What it is when a caller leaves it out. `None` means that it must be given.
    pub default: Option<Expr>,
}

/// One item of an OUTPUT line: `source`, or `name=source`.
#[derive(Debug)]
pub struct Output {
    /// The name of the port, as callers see it.
    pub name: Name,
    /// The tag within the DEFINE that gives its value.
    pub source: Name,
}

/// One line of a program: a label, and what it stands for.
#[derive(Debug)]
pub struct Statement {
    /// Its name, or its number in a numbered file.
    pub label: Name,
    /// What follows the label.
    pub what: What,
}

/// What follows the label of a line.
#[derive(Debug)]
pub enum What {
    /// A block: `TYPE [inputs; parameters]`.
    Call(Call),
    /// An expression after `=`.
    Assignment(Expr),
    /// The rest of the line was refused. The label stays, so that lines that read it are not refused too.
    Broken,
}

/// The use of a block: `TYPE [inputs; parameters]`.
#[derive(Clone, Debug)]
pub struct Call {
    /// The name of a built-in block or of a DEFINE.
    pub type_name: Name,
    /// The items before the `;`.
    pub inputs: Box<[Arg]>,
    /// The items after the `;`.
    pub params: Box<[Arg]>,
    /// The square brackets and all between them.
    pub brackets: Span,
}

/// One item between square brackets: `value` or `name=value`.
#[derive(Clone, Debug)]
pub struct Arg {
    /// The name before the `=`, or `None` for an item that is given by position.
    pub name: Option<Name>,
    /// The number, name, text or expression that is given.
    pub value: Expr,
}

/// An expression in postfix order, so that however long it is, nothing recurses over it.
#[derive(Clone, Debug)]
pub struct Expr {
    /// Its operands and operators, each operator after its operands.
    pub nodes: Box<[Node]>,
    /// Its whole text.
    pub span: Span,
}

impl Expr {
    /// The expression that is one term and nothing else.
    pub fn single(term: Term, span: Span) -> Self {
        Self { nodes: [Node { term, span }].into(), span }
    }

    /// Its one term, if it has no operator.
    pub fn as_term(&self) -> Option<&Term> {
        match &*self.nodes {
            [only] => Some(&only.term),
            _ => None,
        }
    }

    /// The names that it reads, from left to right.
    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.nodes.iter().filter_map(|node| match &node.term {
            Term::Name(name) => Some(name),
            _ => None,
        })
    }
}

/// One term of an expression, with where it was written.
#[derive(Clone, Debug)]
pub struct Node {
    /// The operand or the operator.
    pub term: Term,
    /// The text of this term alone.
    pub span: Span,
}

/// An operand or an operator of an expression.
#[derive(Clone, Debug)]
pub enum Term {
    /// A number. `TRUE` is 1, and a time is in seconds.
    Number(Real),
    /// The name of a signal or of a constant.
    Name(Name),
    /// What stood between quotes.
    Text(Box<str>),
    /// An operator or a function, which takes its operands from the terms before it.
    Op(Op),
}

impl Statement {
    /// The expressions that give its inputs.
    pub fn inputs(&self) -> impl Iterator<Item = &Expr> {
        let (args, assigned) = match &self.what {
            What::Call(call) => (&*call.inputs, None),
            What::Assignment(expr) => (&[][..], Some(expr)),
            What::Broken => (&[][..], None),
        };
        args.iter().map(|arg| &arg.value).chain(assigned)
    }
}
