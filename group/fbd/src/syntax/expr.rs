//! Expressions, in the grammar of IEC 61131-3 Structured Text.

use super::lexer::{Kind, Token};
use super::op::{self, Operation};
use super::{Expr, MAX_DEPTH, Name, Node, Op, Term};
use crate::Real;
use crate::text::{Problem, Span, did_you_mean};

pub(super) type Parsed<T> = Result<T, Problem>;

/// A position in the tokens of one statement.
pub(super) struct Cursor<'a> {
    tokens: &'a [Token<'a>],
    /// The span of the token last taken.
    pub last: Span,
    depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token<'a>], after: Span) -> Self {
        Self { tokens, last: after, depth: 0 }
    }

    pub fn rest(&self) -> &'a [Token<'a>] {
        self.tokens
    }

    pub fn peek(&self) -> Option<Token<'a>> {
        self.tokens.first().copied()
    }

    pub fn take(&mut self) -> Option<Token<'a>> {
        let (first, rest) = self.tokens.split_first()?;
        self.tokens = rest;
        self.last = first.span;
        Some(*first)
    }

    /// Takes the next token if it is this symbol.
    pub fn eat(&mut self, symbol: &str) -> bool {
        self.peek().is_some_and(|token| token.is(symbol)) && self.take().is_some()
    }

    /// Whether a comma is next, with no space before it and a digit straight after it.
    pub fn is_at_decimal_comma(&self) -> bool {
        let [comma, next, ..] = self.tokens else { return false };
        comma.is(",") && !comma.spaced && !next.spaced && matches!(next.kind, Kind::Number(_))
    }

    /// An error at the next token, saying what should have stood there.
    pub fn expected(&self, what: &str, cure: &str) -> Problem {
        let cure = if self.is_at_decimal_comma() { "write a decimal point, not a comma" } else { cure };
        match self.peek() {
            Some(token) => Problem::error(token.span, format!("expected {what}, found `{}`", token.text), cure),
            None => Problem::error(self.last, format!("expected {what} after this"), cure),
        }
    }

    pub fn expression(&mut self) -> Parsed<Expr> {
        self.collect(|cursor, nodes| cursor.binding_from(1, nodes))
    }

    /// An expression with no operator between operands outside round brackets, as an item of a list must be.
    pub fn item(&mut self) -> Parsed<Expr> {
        self.collect(Self::operand)
    }

    fn collect(&mut self, parse: impl FnOnce(&mut Self, &mut Vec<Node>) -> Parsed<()>) -> Parsed<Expr> {
        let first = self.peek().map_or(self.last, |token| token.span);
        let mut nodes = Vec::with_capacity(1);
        parse(self, &mut nodes)?;
        Ok(Expr { nodes: nodes.into(), span: first.to(self.last) })
    }

    /// Parses operands joined by operators of at least this precedence. All group from the left.
    fn binding_from(&mut self, precedence: u8, nodes: &mut Vec<Node>) -> Parsed<()> {
        self.operand(nodes)?;
        while let Some(op) = self.peek().and_then(infix).filter(|op| op.precedence >= precedence) {
            self.take();
            let span = self.last;
            self.binding_from(op.precedence + 1, nodes)?;
            nodes.push(Node { term: Term::Op(op), span });
        }
        Ok(())
    }

    fn operand(&mut self, nodes: &mut Vec<Node>) -> Parsed<()> {
        let starts_operand = |token: &Token| ["(", "-", "+"].iter().any(|symbol| token.is(symbol)) || is_value(token);
        let Some(token) = self.peek().filter(starts_operand) else {
            return Err(self.expected("a value", "put a number, a label or an expression in round brackets here"));
        };
        self.take();
        let span = token.span;
        let term = match (token.kind, self.peek()) {
            (Kind::Number(number), _) => Term::Number(number),
            (Kind::Text, _) => Term::Text(token.text.into()),
            (Kind::Symbol("-"), Some(Token { kind: Kind::Number(number), .. })) => {
                self.take();
                nodes.push(Node { term: Term::Number(-number), span: span.to(self.last) });
                return Ok(());
            }
            (Kind::Symbol("-"), _) => {
                nodes.push(Node { term: Term::Number(Real::ZERO), span });
                self.nested(|cursor| cursor.operand(nodes))?;
                Term::Op(op::MINUS)
            }
            (Kind::Symbol("+"), _) => return self.nested(|cursor| cursor.operand(nodes)),
            (Kind::Symbol(_), _) => {
                self.nested(|cursor| cursor.binding_from(1, nodes))?;
                return self.close(span);
            }
            (Kind::Name, _) if token.is_word("NOT") => {
                self.nested(|cursor| cursor.operand(nodes))?;
                Term::Op(op::NOT)
            }
            // Between square brackets `a (b + c)` is two items.
            (Kind::Name, Some(next)) if next.is("(") && (!next.spaced || self.depth > 0) => {
                return self.nested(|cursor| cursor.call(token, nodes));
            }
            (Kind::Name, _) => Term::Name(Name::new(token.text, span)),
        };
        nodes.push(Node { term, span });
        Ok(())
    }

    /// Parses what is not a list of items, where a space does not separate.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > MAX_DEPTH {
            let message = format!("this expression nests more than {MAX_DEPTH} deep");
            return Err(Problem::error(self.last, message, "give its parts lines of their own"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn close(&mut self, opening: Span) -> Parsed<()> {
        match self.peek() {
            _ if self.eat(")") => Ok(()),
            Some(token) if !token.is("]") && !token.is(";") => Err(self.expected_operator()),
            _ => Err(Problem::error(opening, "this `(` is not closed", "add the `)`")),
        }
    }

    pub fn expected_operator(&self) -> Problem {
        let comma = self.peek().is_some_and(|token| token.is(","));
        let cure = if comma { "write a decimal point, not a comma" } else { "join two values with an operator" };
        self.expected("an operator", cure)
    }

    fn call(&mut self, name: Token, nodes: &mut Vec<Node>) -> Parsed<()> {
        self.take();
        let opening = self.last;
        let mut args = vec![self.expression()?];
        while self.eat(",") {
            args.push(self.expression()?);
        }
        self.close(opening)?;

        let node = |op: Op| Node { term: Term::Op(op), span: name.span };
        let known = Operation::functions().find(|op| name.is_word(op.spelling));
        let wanted = match known {
            _ if name.is_word("LIMIT") => 3,
            Some(_) if name.is_word("MIN") || name.is_word("MAX") => args.len().max(2),
            Some(op) => op.operands,
            None => {
                let names = Operation::functions().map(|op| op.spelling).chain(["LIMIT"]);
                let cure = did_you_mean(name.text, names).unwrap_or_default();
                return Err(Problem::error(name.span, format!("there is no function `{}`", name.text), cure));
            }
        };
        if args.len() != wanted {
            let message = format!("{} takes {wanted} values, not {}", name.text.to_uppercase(), args.len());
            return Err(Problem::error(
                name.span.to(self.last),
                message,
                "put commas between values, and nowhere else",
            ));
        }
        if name.is_word("SEL") {
            args.rotate_left(1);
        }
        for (index, arg) in args.into_iter().enumerate() {
            nodes.extend(arg.nodes);
            match known {
                // LIMIT(lo, x, hi) is MIN(MAX(lo, x), hi).
                None if index > 0 => nodes.push(node(if index == 1 { op::MAX } else { op::MIN })),
                Some(op) if index + 1 >= op.operands => nodes.push(node(op)),
                _ => {}
            }
        }
        Ok(())
    }
}

pub(super) fn infix(token: Token) -> Option<Op> {
    matches!(token.kind, Kind::Name | Kind::Symbol(_)).then(|| Operation::infix(token.text)).flatten()
}

fn is_value(token: &Token) -> bool {
    !matches!(token.kind, Kind::Symbol(_)) && infix(*token).is_none()
}
