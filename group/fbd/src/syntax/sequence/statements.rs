//! The statements of an action: assignments and IF.

use super::Type;
use super::parser::{Parser, named, number, own_call};
use super::variables::Written;
use crate::syntax::expr::Parsed;
use crate::syntax::lexer::Kind;
use crate::syntax::{Expr, MAX_DEPTH, Name};
use crate::text::{Problem, Span};

const IF_FORM: &str = "IF a THEN x := 1; ELSIF b THEN x := 2; ELSE x := 3; END_IF;";

/// An IF whose END_IF is still to come.
struct Choice {
    opening: Span,
    /// A tag that is true while the branch being read is the one to run.
    taken: Expr,
    /// A tag that is true while the IF is reached and no branch so far is the one to run. It is `None` after ELSE.
    untaken: Option<Expr>,
}

impl Parser<'_> {
    /// Reads up to END_ACTION.
    pub fn action_body(&mut self, opening: Span) -> Parsed<()> {
        let mut open: Vec<Choice> = Vec::new();
        self.items_until(opening, "END_ACTION", |parser| parser.statement(&mut open))?;
        match open.last().filter(|_| !self.has_unread_text) {
            Some(choice) => Err(Problem::error(choice.opening, "this IF has no END_IF", "add `END_IF;`")),
            None => Ok(()),
        }
    }

    fn statement(&mut self, open: &mut Vec<Choice>) -> Parsed<()> {
        let Some(first) = self.cursor.peek() else { return Ok(()) };
        let reached = open.last().map(|choice| choice.taken.clone());
        let refuse = |message: &str, cure: &str| Err(Problem::error(first.span, message, cure));
        if self.eat("IF") {
            let never = number(0, first.span);
            open.push(Choice { opening: first.span, taken: never.clone(), untaken: Some(never) });
            if open.len() > MAX_DEPTH {
                return refuse(&format!("IFs nest more than {MAX_DEPTH} deep here"), "join conditions with AND");
            }
            return open.last_mut().map_or(Ok(()), |choice| self.branch(choice, reached));
        }
        if let Some(word) = ["ELSIF", "ELSE", "END_IF"].into_iter().find(|word| self.eat(word)) {
            let Some(choice) = open.last_mut() else {
                return refuse(&format!("this {word} has no IF"), &format!("the form is `{IF_FORM}`"));
            };
            match (word, choice.untaken.take()) {
                ("END_IF", _) => drop(open.pop()),
                ("ELSE", Some(untaken)) => choice.taken = untaken,
                (_, Some(untaken)) => self.branch(choice, Some(untaken))?,
                (_, None) => return refuse(&format!("this {word} comes after ELSE"), "ELSE is the last branch"),
            }
            return Ok(());
        }
        if self.line_or_rung()? {
            let cure = "move it below the END_IF, and give it a contact or `when=`; an assignment is written `:=`";
            return reached.map_or(Ok(()), |_| refuse("rungs and block lines cannot stand within an IF", cure));
        }
        match self.cursor.rest().get(1) {
            Some(next) if first.kind == Kind::Name && next.is(":=") => {
                self.skip(2);
                let value = self.expression()?;
                self.assign(&Name::new(first.text, first.span), value, reached)?;
                self.need(";", "count := count + 1;")
            }
            next => Err(self.unsupported().unwrap_or_else(|| match next {
                Some(next) if next.is("(") => Problem::error(
                    first.span,
                    format!("calls of function blocks, as of `{}`, are not supported", first.text),
                    "write a block line, such as `delay TON [start; pt=2]`",
                ),
                _ => self.cursor.expected("an assignment, IF, a rung or a block line", "write `name := value;`"),
            })),
        }
    }

    /// Reads `condition THEN`. `reached` is `None` where the condition is always tried.
    fn branch(&mut self, choice: &mut Choice, reached: Option<Expr>) -> Parsed<()> {
        choice.untaken.get_or_insert(number(0, choice.opening));
        let mut condition = self.expression()?;
        let span = condition.span;
        let mut add = |inputs: Vec<(&str, Expr)>| {
            let label = self.generated("if", span);
            self.add(label.clone(), own_call("BRANCH", span, inputs, vec![]));
            label
        };
        // A condition that is not reached is not worked out, as an earlier one may be guarding a division in it.
        if let Some(reached) = reached.clone().filter(|_| condition.as_term().is_none()) {
            condition = named(&add(vec![("condition", condition), ("when", reached)]).text, span);
        }
        let label = add([("condition", condition)].into_iter().chain(reached.map(|tag| ("reached", tag))).collect());
        (choice.taken, choice.untaken) = (named(&label.text, span), Some(named(&format!("{label}.untaken"), span)));
        self.need("THEN", IF_FORM)
    }

    /// Adds a line that writes a variable, on the scans on which `when` is true.
    pub fn assign(&mut self, target: &Name, value: Expr, when: Option<Expr>) -> Parsed<()> {
        let span = target.span;
        let when = when.map(|when| ("when", when));
        let what = match self.will_write(target)? {
            Written::Variable(declared) => {
                let inputs = [("value", value)].into_iter().chain(when).collect();
                own_call("ASSIGN", span, inputs, vec![("kind", Type::as_param(declared, span))])
            }
            Written::Command => {
                let inputs = [("power", value)].into_iter().chain(when).collect();
                own_call("COIL", span, inputs, vec![("mode", super::parser::word("set", span))])
            }
        };
        let label = self.generated(&format!("assign_{target}"), span);
        self.add(label, what);
        Ok(())
    }
}
