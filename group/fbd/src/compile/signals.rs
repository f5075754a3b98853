//! Turns expressions into blocks. The parts that are constant become wires that no block has to drive.

use super::builder::{Builder, Feed, Site};
use super::constants::Setting;
use super::outlines::index_of_kind;
use crate::Real;
use crate::block::{BlockId, ParamKind, Port, Wire};
use crate::design::{Formula, ParamId, Piece};
use crate::syntax::{Expr, Term};
use crate::text::{Span, parse_number};

/// What an expression, or a part of one, came to.
pub(super) enum Operand {
    Constant(Formula, Span),
    Feed(Feed),
    Block(BlockId),
}

impl Builder<'_> {
    pub fn signal(&mut self, site: Site, expr: &Expr) -> Feed {
        let operand = self.lower(site, expr);
        self.feed(operand)
    }

    pub fn lower(&mut self, site: Site, expr: &Expr) -> Operand {
        let mut stack: Vec<Operand> = Vec::new();
        for node in &expr.nodes {
            let constant = |piece: Piece| Operand::Constant(Formula(vec![piece]), node.span);
            let operand = match &node.term {
                Term::Number(number) => constant(Piece::Value(Some(*number))),
                Term::Name(name) => self
                    .constant_named(site, name)
                    .map_or_else(|| Operand::Feed(self.refer(site.scope, name)), constant),
                Term::Text(_) => {
                    self.problems.error(node.span, "text cannot be a signal", "remove the quotes");
                    Operand::Feed(Feed::Wire(Wire::NONE))
                }
                Term::Op(op) => {
                    let operands = stack.split_off(stack.len() - op.operands);
                    if operands.iter().all(|operand| matches!(operand, Operand::Constant(..))) {
                        fold(operands, Piece::Op(op), node.span)
                    } else {
                        let feeds: Vec<Feed> = operands.into_iter().map(|operand| self.feed(operand)).collect();
                        self.add_operator(site, op.block, op.negated, &feeds, node.span)
                    }
                }
            };
            stack.push(operand);
        }
        stack.pop().unwrap_or(Operand::Feed(Feed::Wire(Wire::NONE)))
    }

    pub fn feed(&mut self, operand: Operand) -> Feed {
        match operand {
            Operand::Feed(feed) => feed,
            Operand::Block(block) => Feed::Pin(self.design.output_pins(block).start),
            Operand::Constant(formula, span) => Feed::Wire(self.constant_wire(formula, span)),
        }
    }

    /// A block that only passes a signal on, to take its value at this place in the scan.
    pub fn add_copy(&mut self, site: Site, feed: Feed, span: Span) -> Operand {
        let zero = Feed::Wire(self.literal(Real::ZERO, span));
        self.add_operator(site, "ADD", None, &[feed, zero], span)
    }

    fn add_operator(&mut self, site: Site, name: &str, negated: Option<&str>, feeds: &[Feed], span: Span) -> Operand {
        let Some(kind) = self.library.find(name) else {
            self.problems.error(
                span,
                format!("this needs the block {name}"),
                "build on the standard library of blocks",
            );
            return Operand::Feed(Feed::Wire(Wire::NONE));
        };
        let given: Vec<Option<Feed>> = feeds.iter().copied().map(Some).collect();
        let inputs = self.complete_inputs(kind.declaration.inputs, &given);
        let index = index_of_kind(&mut self.design.kinds, kind);
        let block = self.add_block(site, index, &inputs);
        for spec in kind.declaration.params {
            let minus_one = || Setting::Number(Formula::of(Some(-Real::ONE)), span);
            self.add_block_param(block, spec, (negated == Some(spec.name)).then(minus_one));
        }
        Operand::Block(block)
    }

    /// A feed for each port. One that is left out has no wire for now: its default is put in when linking.
    pub fn complete_inputs(&self, ports: &[Port], given: &[Option<Feed>]) -> Vec<Feed> {
        (0..ports.len()).map(|index| given.get(index).copied().flatten().unwrap_or(Feed::Wire(Wire::NONE))).collect()
    }

    /// What an input reads when it is left out, given the wires of the inputs before it.
    pub fn default_wire(&mut self, port: &Port, ports: &[Port], wires: &[Wire]) -> Wire {
        let Some(default) = port.default else { return Wire::NONE };
        match ports.iter().zip(wires).find(|(other, _)| other.name == default) {
            Some((_, wire)) => *wire,
            None => parse_number(default).map_or(Wire::NONE, |number| self.literal(number, Span::default())),
        }
    }

    fn constant_wire(&mut self, formula: Formula, span: Span) -> Wire {
        if formula.params().next().is_none() {
            return self.evaluate(&formula, span).flatten().map_or(Wire::NONE, |number| self.literal(number, span));
        }
        let param = formula.as_param().unwrap_or_else(|| self.add_setting(None, Setting::Number(formula, span)));
        self.mirror(param)
    }

    /// The wire that all uses of one number share.
    fn literal(&mut self, number: Real, span: Span) -> Wire {
        if !self.fits_a_signal(number, span) {
            return Wire::NONE;
        }
        if let Some(wire) = self.literals.get(&number.to_signal()) {
            return *wire;
        }
        let param = self.add_param(None, Some(number), span);
        let wire = self.mirror(param);
        self.literals.insert(number.to_signal(), wire);
        wire
    }

    /// The wire that carries a parameter's value.
    pub fn mirror(&mut self, param: ParamId) -> Wire {
        let parameter = self.design.params[param.index()];
        let value = self.design.values[param.index()];
        if let Some(word) = self.design.words.get(&param) {
            self.refuse_as_number(&word.clone());
        }
        if value.is_none_or(|number| !self.fits_a_signal(number, parameter.span)) {
            return Wire::NONE;
        }
        let wire = parameter.mirror.unwrap_or_else(|| self.add_wire());
        self.design.params[param.index()].mirror = Some(wire);
        wire
    }

    fn fits_a_signal(&mut self, number: Real, span: Span) -> bool {
        let Some(objection) = ParamKind::Number.objection(number) else { return true };
        let message = format!("{} {objection}", crate::text::show_number(number));
        self.problems.error(span, message, "work in a larger or a smaller unit");
        false
    }
}

/// Joins constant operands under their operator.
fn fold(operands: Vec<Operand>, operator: Piece, mut span: Span) -> Operand {
    let mut pieces = Vec::new();
    for operand in operands {
        if let Operand::Constant(Formula(mut more), more_span) = operand {
            // Taking over the first list keeps a long sum linear.
            if pieces.is_empty() {
                pieces = more
            } else {
                pieces.append(&mut more)
            }
            span = span.to(more_span);
        }
    }
    pieces.push(operator);
    Operand::Constant(Formula(pieces), span)
}
