//! Rules for values: the ranges in a DEFINE's header, and the statements REQUIRE and ADVISE.

use super::expr::{Cursor, Parsed};
use super::lexer::{Kind, Token, is_label};
use super::op::{Operation, TRUNC};
use super::{Expr, Name, Node, Term};
use crate::Real;
use crate::text::{Problem, Span};

/// The relations that a range can have, each with its words.
const RELATIONS: [(&str, &str); 5] =
    [(">", "above"), (">=", "at least"), ("<", "below"), ("<=", "at most"), ("<>", "other than")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RuleKind {
    /// One end of a parameter's range, or its type. The condition starts with that parameter.
    Range,
    Require,
    Advise,
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub kind: RuleKind,
    pub condition: Expr,
    /// What to say when the condition is false.
    pub text: Vec<TextPart>,
}

#[derive(Debug)]
pub(crate) enum TextPart {
    Words(String),
    Value(Expr),
}

impl RuleKind {
    /// The statement that starts with this token, if one does.
    pub(super) fn of_keyword(token: &Token) -> Option<Self> {
        let keywords = [("REQUIRE", Self::Require), ("ADVISE", Self::Advise)];
        keywords.into_iter().find(|(word, _)| token.is_word(word)).map(|(_, kind)| kind)
    }
}

impl Cursor<'_> {
    /// Parses `condition "text"`, after REQUIRE or ADVISE.
    pub fn rule(&mut self, kind: RuleKind) -> Parsed<Rule> {
        let cure = "write `REQUIRE condition \"what is wrong, and the cure\"`, or the same with ADVISE";
        if self.peek().is_none_or(|token| token.kind == Kind::Text) {
            return Err(self.expected("a condition", cure));
        }
        let condition = self.nested(Self::expression)?;
        let mut text = Vec::new();
        while text.is_empty() || self.peek().is_some() {
            let Some(token) = self.peek().filter(|token| token.kind == Kind::Text) else {
                return Err(self.expected("a text in quotes", cure));
            };
            self.take();
            if !text.is_empty() {
                text.push(TextPart::Words(" ".into()));
            }
            split_text(token, &mut text)?;
        }
        Ok(Rule { kind, condition, text })
    }

    /// What may follow a parameter in a header: `: BOOL` or `: INT`, and then relations such as `> 0 <= 1`.
    pub fn range(&mut self, param: &Name, rules: &mut Vec<Rule>) -> Parsed<()> {
        let value = Expr::single(Term::Name(param.clone()), param.span);
        let mut add = |relation: &str, limit: &[Node], span: Span, mut text: Vec<TextPart>| {
            let comparison = Operation::infix(relation).map(|op| Node { term: Term::Op(op), span });
            let nodes = value.nodes.iter().chain(limit).cloned().chain(comparison).collect();
            text.extend([TextPart::Words(", not ".into()), TextPart::Value(value.clone())]);
            rules.push(Rule { kind: RuleKind::Range, condition: Expr { nodes, span: param.span.to(span) }, text });
        };
        let must_be = |words: &str| TextPart::Words(format!("{param} must be {words}"));
        if self.eat(":") {
            let Some(word) = self.peek().filter(|token| token.is_word("BOOL") || token.is_word("INT")) else {
                return Err(self.expected("BOOL or INT", "a parameter without a type takes any number"));
            };
            self.take();
            let node = |term: Term| Node { term, span: word.span };
            let words = if word.is_word("BOOL") { "0 or 1" } else { "a whole number" };
            add("=", &[value.nodes[0].clone(), node(Term::Op(TRUNC))], word.span, vec![must_be(words)]);
            if word.is_word("BOOL") {
                add(">=", &[node(Term::Number(Real::ZERO))], word.span, vec![must_be(words)]);
                add("<=", &[node(Term::Number(Real::ONE))], word.span, vec![must_be(words)]);
            }
        }
        while let Some((relation, words)) = RELATIONS.into_iter().find(|(relation, _)| self.eat(relation)) {
            let limit = self.item()?;
            let mut text = vec![must_be(words), TextPart::Words(" ".into())];
            if let Some(Term::Name(name)) = limit.as_term() {
                text.push(TextPart::Words(format!("{name}, which is ")));
            }
            text.push(TextPart::Value(limit.clone()));
            add(relation, &limit.nodes, limit.span, text);
        }
        Ok(())
    }
}

/// Splits a text at each `{name}`.
fn split_text(token: Token, parts: &mut Vec<TextPart>) -> Parsed<()> {
    let mut rest = token.text;
    while let Some((words, after)) = rest.split_once('{') {
        let is_name = |name: &str| name.split('.').all(is_label);
        let Some((name, after)) = after.split_once('}').filter(|(name, _)| is_name(name)) else {
            let cure = "write `{name}`, and work a figure out on a line of its own";
            return Err(Problem::error(token.span, "in this text, a `{` is not followed by a name and a `}`", cure));
        };
        parts.push(TextPart::Words(words.into()));
        parts.push(TextPart::Value(Expr::single(Term::Name(Name::new(name, token.span)), token.span)));
        rest = after;
    }
    parts.push(TextPart::Words(rest.into()));
    Ok(())
}
