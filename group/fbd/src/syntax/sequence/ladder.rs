//! Turns rungs into lines: one for each contact, coil and box, and one for each junction that several paths lead into.

use std::collections::{HashMap, HashSet};

use super::drawing::{self, Mark, Row, Shape};
use super::parser::{Parser, named, number, own_call, own_label, word};
use super::tokens::{REFUSED, ROW, lex};
use super::variables::Written;
use super::{Power, Rung, Section, Stroke, Type};
use crate::syntax::expr::{Cursor, Parsed, infix};
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::op::Operation;
use crate::syntax::{Arg, Expr, Name, Node, Term, What};
use crate::text::{Problem, Span};

/// The blocks that take a rung's power as their first input, and hand on their first output. Any other block runs
/// while it has power, and hands that on.
const POWERED: [&str; 10] = ["TON", "TOF", "TP", "CTU", "CTD", "CTUD", "R_TRIG", "F_TRIG", "SR", "RS"];

/// A rung being turned into lines.
struct Flow<'r, 'a> {
    rows: &'r [Row<'a>],
    rail: Power,
    /// For each row, the power that leaves each of its marks so far.
    leaving: Vec<Vec<Power>>,
    junctions: HashMap<usize, Power>,
    /// The elements that do something, rather than only pass power on or not.
    acting: HashSet<Span>,
}

impl Power {
    fn expr(&self, span: Span) -> Expr {
        match self {
            Self::Label(label) => named(label, span),
            constant => number((*constant == Self::Always).into(), span),
        }
    }
}

impl Parser<'_> {
    /// Reads the rows on this line and on those straight below.
    pub fn rungs(&mut self) {
        let mut rows: Vec<Token> = Vec::new();
        while let Some(row) = self.cursor.peek().filter(|token| token.is(ROW)) {
            if rows.last().is_some_and(|above| self.line_ends_between(above.span, row.span) > 1) {
                break;
            }
            rows.extend(self.cursor.take());
        }
        let outside = self.section;
        let action = if let Section::Action(action) = outside { Some(action) } else { None };
        self.section = action.map_or(outside, Section::Rung);
        match drawing::rungs(&rows, self.text) {
            Ok(rungs) => {
                for rung in &rungs {
                    self.rung(rung, action);
                }
            }
            Err(problem) => {
                self.has_unread_text = true;
                self.problems.add(problem);
            }
        }
        self.section = outside;
    }

    fn rung(&mut self, rows: &[Row], action: Option<usize>) {
        let rail = self.action_name().map_or(Power::Always, |name| Power::Label(name.text.clone()));
        let leaving = vec![Vec::new(); rows.len()];
        let mut flow = Flow { rows, rail, leaving, junctions: HashMap::new(), acting: HashSet::new() };
        for (row, marks) in rows.iter().enumerate() {
            self.power_after(&mut flow, row, marks.len() - 1);
        }
        self.problems.extend(flow.loose_end());

        let stroke = |(mark, power): (&Mark, Power)| Stroke { text: mark.drawn(), power };
        let strokes = rows.iter().zip(flow.leaving).map(|(row, powers)| row.iter().zip(powers).map(stroke).collect());
        self.sequence.rungs.push(Rung { action, rows: strokes.collect(), span: rows[0][0].span });
    }

    /// The power that leaves a mark. Rows are worked from the top and from the left, except that all the paths into a
    /// junction come before what follows it.
    fn power_after(&mut self, flow: &mut Flow, row: usize, index: usize) -> Power {
        while let Some(mark) = flow.rows[row][..=index].get(flow.leaving[row].len()) {
            let arriving = flow.leaving[row].last().cloned().unwrap_or(Power::Never);
            let power = match (mark.shape, mark.junction) {
                (_, Some(junction)) => self.junction(flow, junction, mark.span),
                (Shape::Rail, _) => flow.rail.clone(),
                (Shape::Wire, _) => arriving,
                (Shape::Element, _) => self.element(flow, mark, &arriving).unwrap_or_else(|problem| {
                    self.has_unread_text = true;
                    flow.acting.insert(mark.span);
                    self.problems.extend(problem);
                    arriving
                }),
                _ => Power::Never,
            };
            flow.leaving[row].push(power);
        }
        flow.leaving[row][index].clone()
    }

    fn junction(&mut self, flow: &mut Flow, junction: usize, span: Span) -> Power {
        if let Some(power) = flow.junctions.get(&junction) {
            return power.clone();
        }
        let paths = flow.joints(junction).map(|(row, index)| self.power_after(flow, row, index - 1));
        let paths: Vec<Power> = paths.filter(|path| *path != Power::Never).collect();
        let power = match &paths[..] {
            [] => Power::Never,
            [only] => only.clone(),
            [first, others @ ..] => {
                let or = Operation::infix("OR").map(|op| Node { term: Term::Op(op), span });
                let others = others.iter().flat_map(|path| path.expr(span).nodes.into_iter().chain(or.clone()));
                let nodes = first.expr(span).nodes.into_iter().chain(others).collect();
                self.add_powering("branches", span, What::Assignment(Expr { nodes, span }))
            }
        };
        flow.junctions.insert(junction, power.clone());
        power
    }

    fn add_powering(&mut self, purpose: &str, span: Span, what: What) -> Power {
        let label = self.generated(purpose, span);
        self.add(label.clone(), what);
        Power::Label(label.text)
    }

    /// Adds the line of a contact, a coil or a box, and gives the power that leaves it. An error is `None` if it has
    /// been reported.
    fn element(&mut self, flow: &mut Flow, mark: &Mark, arriving: &Power) -> Result<Power, Option<Problem>> {
        let span = mark.span;
        let tokens = lex(span.file, span.bytes().start, mark.text, self.problems);
        let (power, rail) = (arriving.expr(span), flow.rail.expr(span));
        let is_name = |token: &Token| token.kind == Kind::Name && infix(*token).is_none() && !token.is_word("NOT");
        let leaving = match &tokens[..] {
            _ if tokens.iter().any(|token| token.is(REFUSED)) => return Err(None),
            [open, inside @ .., _] if open.is("(") => self.coil(inside, span, power, rail).map(|()| None)?,
            [_, target, assigns, value @ .., _] if is_name(target) && assigns.is(":=") => {
                let value = self.whole_expression(value, assigns.span)?;
                self.assign(&Name::new(target.text, target.span), value, Some(power)).map(|()| None)?
            }
            [_, letter, name, _] if is_name(name) && (letter.is_word("P") || letter.is_word("N")) => {
                let inputs = vec![("power", power), ("value", named(name.text, name.span)), ("rail", rail)];
                let falling = ("falling", number(letter.is_word("N").into(), span));
                let what = own_call("EDGE_CONTACT", span, inputs, vec![falling]);
                return Ok(self.add_powering(&format!("{}_{}", letter.text, name.text), span, what));
            }
            [open, label, type_name, rest @ ..] if is_name(label) && is_name(type_name) => {
                let call = [&[*type_name, *open], rest].concat();
                self.block(*label, &call, power)?
            }
            [open, inside @ .., _] => {
                let closed = inside.first().is_some_and(|first| first.is("/"));
                let value = self.whole_expression(&inside[closed.into()..], open.span)?;
                let purpose = value.names().next().map_or("contact".into(), |name| format!("contact_{name}"));
                let params = vec![("closed", number(closed.into(), span))];
                return Ok(self.add_powering(
                    &purpose,
                    span,
                    own_call("CONTACT", span, vec![("power", power), ("value", value)], params),
                ));
            }
            _ => None,
        };
        flow.acting.insert(span);
        Ok(leaving.unwrap_or_else(|| arriving.clone()))
    }

    fn whole_expression(&self, tokens: &[Token], after: Span) -> Parsed<Expr> {
        let mut cursor = Cursor::new(tokens, after);
        let expr = cursor.nested(Cursor::expression)?;
        if cursor.peek().is_some() { Err(cursor.expected_operator()) } else { Ok(self.with_whole_division(expr)) }
    }

    fn coil(&mut self, inside: &[Token], span: Span, power: Expr, rail: Expr) -> Parsed<()> {
        let refuse = |message: &str, cure: &str| Err(Problem::error(span, message, cure));
        let (mode, target) = match inside {
            [target] => ("plain", target),
            [mark, target] if mark.is("/") => ("negated", target),
            [mark, target] if mark.is_word("S") => ("set", target),
            [mark, target] if mark.is_word("R") => ("reset", target),
            [mark, _] if mark.is_word("P") || mark.is_word("N") => {
                return refuse(
                    "transition-sensing coils are not supported",
                    "put `[label R_TRIG]` before a plain coil",
                );
            }
            _ => return refuse("this is not a coil", "write `( name )`, `(/name )`, `(S name )` or `(R name )`"),
        };
        let target = Name::new(target.text, target.span);
        let mode = match (self.will_write(&target)?, mode) {
            (Written::Variable(Type::Bool), _) => mode,
            // Any one of several rungs can give a command, and the chart clears it when it carries it out.
            (Written::Command, "plain") => "set",
            (written, _) => {
                self.sequence.writes.pop();
                return match written {
                    Written::Command => {
                        refuse("a command takes a plain coil", "it acts on each scan on which it has power")
                    }
                    Written::Variable(_) => refuse("a coil needs a BOOL", &format!("write `[ {target} := value ]`")),
                };
            }
        };
        let what = own_call("COIL", span, vec![("power", power), ("rail", rail)], vec![("mode", word(mode, span))]);
        self.add_powering(&format!("{mode}_{target}"), span, what);
        Ok(())
    }

    /// Adds the line of a box `[label TYPE inputs; parameters]`, whose tokens have been put in the order of a block
    /// line. It gives the power that leaves the box, or `None` if that is the power that arrives.
    fn block(&mut self, label: Token, call: &[Token], power: Expr) -> Parsed<Option<Power>> {
        let label = own_label(label)?;
        let mut call =
            Cursor::new(call, label.span).call_to_end().inspect_err(|_| _ = self.add(label.clone(), What::Broken))?;
        let is_powered = POWERED.iter().any(|name| call.type_name.is(name));
        let mut inputs = call.inputs.into_vec();
        if is_powered {
            inputs.insert(0, Arg { name: None, value: power });
        } else {
            inputs.push(Arg { name: Some(Name::new("when", label.span)), value: power });
        }
        call.inputs = inputs.into();
        self.add(label.clone(), What::Call(call));
        Ok(is_powered.then_some(Power::Label(label.text)))
    }
}

impl<'r, 'a> Flow<'r, 'a> {
    /// The row and the index of each `+` of a junction.
    fn joints(&self, junction: usize) -> impl Iterator<Item = (usize, usize)> + use<'r, 'a> {
        let is_it = move |mark: &Mark| mark.shape == Shape::Joint && mark.junction == Some(junction);
        self.rows.iter().enumerate().filter_map(move |(row, marks)| Some((row, marks.iter().position(is_it)?)))
    }

    /// A contact or a wire whose power goes nowhere.
    fn loose_end(&self) -> Option<Problem> {
        let goes_on = |row: usize, index: usize| {
            let mut rest = self.rows[row][index + 1..].iter().skip_while(|mark| mark.shape == Shape::Wire);
            rest.next().is_some_and(|mark| matches!(mark.shape, Shape::Element | Shape::Joint))
        };
        let has_acted = |row: usize, index: usize| {
            let mut before = self.rows[row][..=index].iter().rev().skip_while(|mark| mark.shape == Shape::Wire);
            before.next().is_some_and(|mark| self.acting.contains(&mark.span))
        };
        let is_loose = |&(row, index): &(usize, usize)| match self.rows[row][index] {
            Mark { shape: Shape::Element | Shape::Wire, .. } => {
                !goes_on(row, index) && !has_acted(row, index) && !self.closes(row, index)
            }
            Mark { shape: Shape::Joint, junction: Some(junction), .. } => {
                !self.joints(junction).any(|(row, index)| goes_on(row, index))
                    && !self.joints(junction).all(|(row, index)| has_acted(row, index - 1))
            }
            _ => false,
        };
        let mut places =
            self.rows.iter().enumerate().flat_map(|(row, marks)| (0..marks.len()).map(move |index| (row, index)));
        let (row, index) = places.find(is_loose)?;
        Some(Problem::error(
            self.rows[row][index].span,
            "this leads to no coil",
            "draw `-` on to a coil, a box or a `+`",
        ))
    }

    /// Whether a mark is the wire from a `+` to the right rail, as where parallel coils are drawn joined again.
    fn closes(&self, row: usize, index: usize) -> bool {
        matches!(&self.rows[row][index - 1..], [joint, wire, rail] if [joint.shape, wire.shape, rail.shape] == [Shape::Joint, Shape::Wire, Shape::RightRail])
    }
}
