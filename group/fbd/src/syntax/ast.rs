//! A parsed file.

use std::sync::Arc;

use super::Op;
use crate::Real;
use crate::text::{Span, same_name};

#[derive(Debug, Default)]
pub struct File {
    /// The lines outside any DEFINE.
    pub program: Arc<Body>,
    pub defines: Vec<Arc<Body>>,
}

/// A program, or a DEFINE with its ports.
#[derive(Debug, Default)]
pub struct Body {
    pub name: Name,
    pub inputs: Vec<Formal>,
    pub params: Vec<Formal>,
    pub outputs: Vec<Output>,
    /// In the order in which they run.
    pub statements: Vec<Statement>,
    pub numbered: bool,
    /// Whether its header or its OUTPUT line could not be read, so that its ports are not known.
    pub broken: bool,
    /// What a chart or a ladder has besides.
    pub sequence: Option<super::sequence::Sequence>,
}

/// A name as written, which may be a path with dots.
#[derive(Clone, Debug, Default)]
pub struct Name {
    pub text: Box<str>,
    pub span: Span,
}

impl Name {
    pub fn new(text: &str, span: Span) -> Self {
        Self { text: text.into(), span }
    }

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
    pub name: Name,
    pub default: Option<Expr>,
}

#[derive(Debug)]
pub struct Output {
    pub name: Name,
    pub source: Name,
}

#[derive(Debug)]
pub struct Statement {
    pub label: Name,
    pub what: What,
}

#[derive(Debug)]
pub enum What {
    Call(Call),
    Assignment(Expr),
    /// The rest of the line was refused. The label stays, so that lines that read it are not refused too.
    Broken,
}

/// `TYPE [inputs; parameters]`
#[derive(Clone, Debug)]
pub struct Call {
    pub type_name: Name,
    pub inputs: Box<[Arg]>,
    pub params: Box<[Arg]>,
    /// The square brackets and all between them.
    pub brackets: Span,
}

#[derive(Clone, Debug)]
pub struct Arg {
    pub name: Option<Name>,
    pub value: Expr,
}

/// An expression in postfix order, so that however long it is, nothing recurses over it.
#[derive(Clone, Debug)]
pub struct Expr {
    pub nodes: Box<[Node]>,
    pub span: Span,
}

impl Expr {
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

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.nodes.iter().filter_map(|node| match &node.term {
            Term::Name(name) => Some(name),
            _ => None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub term: Term,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Term {
    Number(Real),
    Name(Name),
    /// What stood between quotes.
    Text(Box<str>),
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
