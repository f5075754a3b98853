//! `VAR ... END_VAR`, and what the types of variables mean for expressions.

use super::parser::{Parser, number, own_call, word};
use super::{CHART, COMMANDS, Declaration, Section, Type};
use crate::syntax::expr::{Cursor, Parsed};
use crate::syntax::limits::{MAX_BLOCKS, too_many_blocks};
use crate::syntax::op::Operation;
use crate::syntax::{Expr, Name, Node, Term, What};
use crate::text::{Problem, did_you_mean, fold, same_name};

const FORM: &str = "count : INT := 0;";

#[derive(Clone, Copy)]
pub(super) struct Variable {
    pub line: usize,
    /// Its type, or `None` where its declaration was refused.
    pub declared: Option<Type>,
    pub constant: bool,
}

/// What a coil or an assignment writes.
pub(super) enum Written {
    Variable(Type),
    /// `chart.stop`, `chart.hold` or `chart.reset`.
    Command,
}

impl Parser<'_> {
    pub fn declarations(&mut self) -> Parsed<()> {
        let opening = self.cursor.last;
        let (constant, retain) = (self.eat("CONSTANT"), self.eat("RETAIN"));
        self.eat("NON_RETAIN");
        self.items_until(opening, "END_VAR", |parser| parser.declaration(constant, retain))
    }

    fn declaration(&mut self, constant: bool, retain: bool) -> Parsed<()> {
        let mut names = vec![self.name("a variable's name")?];
        while self.cursor.eat(",") {
            names.push(self.name("a variable's name")?);
        }
        let first = self.lines.len();
        let start = names[0].span;
        if (first + names.len()) as u64 > MAX_BLOCKS {
            self.problems.give_up(too_many_blocks(start));
            return Ok(());
        }
        let read = self.type_and_value();
        for name in names {
            let what = match &read {
                Ok((_, _, value)) if constant => What::Assignment(value.clone().unwrap_or(number(0, name.span))),
                Ok((declared, _, value)) => {
                    let value = value.clone().unwrap_or(number(0, name.span));
                    own_call("VAR", name.span, vec![], vec![("value", value), ("kind", declared.as_param(name.span))])
                }
                Err(_) => What::Broken,
            };
            let declared = read.as_ref().ok().map(|(declared, ..)| *declared);
            self.variables.insert(fold(&name.text).into(), Variable { line: self.lines.len(), declared, constant });
            self.add_to(if constant { Section::BeforeChart } else { Section::Dormant }, name, what);
        }
        let (_, type_name, value) = read?;
        let lines = first..self.lines.len();
        let span = start.to(self.cursor.last);
        self.sequence.declarations.push(Declaration {
            lines,
            type_name,
            value: value.map(|value| value.span),
            span,
            retain,
        });
        self.need(";", FORM)
    }

    fn type_and_value(&mut self) -> Parsed<(Type, Name, Option<Expr>)> {
        self.need(":", FORM)?;
        let name = self.name("a type")?;
        let Some(declared) = Type::named(&name.text) else {
            let is_block = ["TON", "TOF", "TP", "CTU", "CTD", "CTUD", "R_TRIG", "F_TRIG", "SR", "RS", "PID"];
            let cure = if is_block.iter().any(|block| name.is(block)) {
                format!(
                    "a block needs no declaration: write the line `label {name} [inputs; parameters]` where it runs"
                )
            } else {
                did_you_mean(&name.text, Type::words().iter().map(|word| word.to_uppercase())).unwrap_or_default()
            };
            return Err(Problem::error(name.span, format!("variables of type {name} are not supported"), cure));
        };
        if let Some(edge) = ["R_EDGE", "F_EDGE"].into_iter().find(|edge| self.eat(edge)) {
            return Err(Problem::error(self.cursor.last, format!("{edge} is not supported"), "use R_TRIG or F_TRIG"));
        }
        Ok((declared, name, self.cursor.eat(":=").then(|| self.expression()).transpose()?))
    }

    pub fn expression(&mut self) -> Parsed<Expr> {
        let expr = self.cursor.nested(Cursor::expression)?;
        Ok(self.with_whole_division(expr))
    }

    /// Makes one integer divided by another drop its remainder, as Structured Text does.
    pub fn with_whole_division(&self, expr: Expr) -> Expr {
        let trunc = Operation::functions().find(|op| op.spelling == "TRUNC");
        let mut nodes = Vec::with_capacity(expr.nodes.len());
        let mut whole = Vec::new();
        for node in expr.nodes {
            let is_whole = match &node.term {
                Term::Number(_) => {
                    self.text[node.span.bytes()].chars().all(|c| c.is_ascii_digit() || "-_ ".contains(c))
                }
                Term::Name(name) => self.type_of(name).is_some_and(Type::is_integer),
                Term::Text(_) => false,
                Term::Op(op) => {
                    // The last operand of SEL only chooses.
                    let all_whole = whole.drain(whole.len() - op.operands..).take(2).all(|operand| operand);
                    let keeps_whole = ["+", "-", "*", "/", "MOD", "ABS", "MIN", "MAX", "SEL"].contains(&op.spelling);
                    (all_whole && keeps_whole) || op.spelling == "TRUNC"
                }
            };
            let divides = is_whole && matches!(node.term, Term::Op(op) if op.spelling == "/");
            let truncation = trunc.filter(|_| divides).map(|op| Node { term: Term::Op(op), span: node.span });
            nodes.extend([node].into_iter().chain(truncation));
            whole.push(is_whole);
        }
        Expr { nodes: nodes.into(), span: expr.span }
    }

    fn type_of(&self, name: &Name) -> Option<Type> {
        self.variables.get(&*fold(&name.text))?.declared
    }

    /// Notes that the next line writes `target`.
    pub fn will_write(&mut self, target: &Name) -> Parsed<Written> {
        let refuse = |message: String, cure: &str| Err(Problem::error(target.span, message, cure));
        let written = match (self.variables.get(&*fold(&target.text)), target.text.split_once('.')) {
            (Some(Variable { constant: true, .. }), _) => {
                return refuse(format!("`{target}` is a CONSTANT"), "declare it under a plain VAR");
            }
            (Some(variable), _) => Written::Variable(variable.declared.unwrap_or(Type::Bool)),
            (None, Some((head, command))) if same_name(head, CHART) => {
                if !COMMANDS.iter().any(|known| same_name(known, command)) {
                    let cure = did_you_mean(command, COMMANDS).unwrap_or_default();
                    return refuse(format!("a chart has no command `{command}`"), &cure);
                }
                if let Section::Action(action) | Section::Rung(action) = self.section {
                    self.sequence.actions[action].commands = true;
                }
                Written::Command
            }
            (None, Some(_)) => {
                return refuse(format!("`{target}` cannot be written"), "a program writes only its own variables");
            }
            (None, None) => return refuse(format!("there is no variable `{target}`"), &self.cure_for_variable(target)),
        };
        self.sequence.writes.push((self.lines.len(), target.clone()));
        Ok(written)
    }

    fn cure_for_variable(&self, name: &Name) -> String {
        let known = self.variables.keys().filter(|_| self.problems.are_few());
        let meant = crate::text::closest(&name.text, known).map(|meant| format!("did you mean `{meant}`?"));
        meant.unwrap_or(format!("declare it above: `VAR {name} : BOOL; END_VAR`"))
    }
}

impl Type {
    pub(super) fn as_param(self, span: crate::text::Span) -> Expr {
        word(self.word(), span)
    }
}
