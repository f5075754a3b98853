//! The parts of one statement: `TYPE [inputs; parameters]`, `= expression`, a DEFINE's header and its OUTPUT list.

use super::expr::{Cursor, Parsed, infix};
use super::lexer::{Kind, Token};
use super::{Annotations, Arg, Call, Expr, Formal, Name, Output, Term, What};
use crate::text::Problem;

const FORM: &str = "a block is written `label TYPE [inputs; parameters]`";

/// Words that an expression would not read as a label.
const RESERVED: [&str; 6] = ["AND", "OR", "XOR", "NOT", "MOD", "NONE"];

impl Cursor<'_> {
    /// Parses what follows a label.
    pub fn what(&mut self) -> Parsed<What> {
        if !self.eat("=") {
            return self.call_to_end().map(What::Call);
        }
        let expr = self.nested(Self::expression)?;
        if self.peek().is_some() { Err(self.expected_operator()) } else { Ok(What::Assignment(expr)) }
    }

    /// Parses `TYPE [inputs; parameters]`, which ends the statement.
    pub fn call_to_end(&mut self) -> Parsed<Call> {
        self.call_or_header(None)
    }

    /// Parses a call or, with `header`, the header of a DEFINE, whose parameters may have ranges.
    pub fn call_or_header(&mut self, mut header: Option<&mut Annotations>) -> Parsed<Call> {
        let Some(type_name) = self.peek().filter(|token| token.kind == Kind::Name) else {
            return Err(self.expected("a block type", FORM));
        };
        self.take();
        if !self.eat("[") {
            return Err(self.expected("`[`", FORM));
        }
        let opening = self.last;
        let inputs = self.items(|_, _| Ok(()))?;
        let mut params = Box::default();
        if self.eat(";") {
            refuse_decimal_comma(self.rest())?;
            params = self.items(|cursor, name| match &mut header {
                Some(header) => cursor.range(name, &mut header.rules),
                None => Ok(()),
            })?;
        }
        if self.peek().is_none() {
            return Err(Problem::error(opening, "this `[` is not closed", "end the line with `]`"));
        }
        if !self.eat("]") {
            return Err(self.expected("`]`", "one `;` parts the inputs from the parameters"));
        }
        if self.peek().is_some() {
            return Err(self.expected("the end of the line", "one block goes on a line, and a comment starts with `!`"));
        }
        let type_name = Name::new(type_name.text, type_name.span);
        Ok(Call { type_name, inputs, params, brackets: opening.to(self.last) })
    }

    /// Parses items up to a `;`, a `]` or the end. `after_name` reads what may follow `name` or `name=value`.
    fn items(&mut self, mut after_name: impl FnMut(&mut Self, &Name) -> Parsed<()>) -> Parsed<Box<[Arg]>> {
        let mut args: Vec<Arg> = Vec::new();
        loop {
            let after_comma = !args.is_empty() && self.eat(",");
            let Some(first) = self.peek().filter(|token| !token.is(";") && !token.is("]")) else {
                return Ok(args.into());
            };
            let signed = (first.is("-") || first.is("+")) && self.rest().get(1).is_some_and(|next| !next.spaced);
            let runs_on = !args.is_empty() && !after_comma && !first.spaced;
            if runs_on || (infix(first).is_some() && !signed) {
                let cure = "between square brackets a space separates items, so put an expression in round brackets";
                return Err(self.expected("another item", cure));
            }
            let named = first.kind == Kind::Name && self.rest().get(1).is_some_and(|next| next.is("="));
            if named {
                self.take();
                self.take();
            }
            let name = named.then(|| Name::new(first.text, first.span));
            let value = self.item()?;
            if let (Some(name), _) | (None, Some(Term::Name(name))) = (&name, value.as_term()) {
                after_name(self, name)?;
            }
            args.push(Arg { name, value });
        }
    }

    /// Parses the items of an OUTPUT line, such as `a b name=c.port`.
    pub fn outputs(&mut self) -> Parsed<Vec<Output>> {
        let cure = "list labels, or give a port a name: `OUTPUT loop speed=motor.speed`";
        let args = self.items(|_, _| Ok(()))?;
        if args.is_empty() || self.peek().is_some() {
            return Err(self.expected("a label", cure));
        }
        let output = |arg: Arg| match arg.value.as_term() {
            Some(Term::Name(source)) => {
                let port = || Name::new(source.text.rsplit('.').next().unwrap_or_default(), source.span);
                Ok(Output { name: as_label(arg.name.unwrap_or_else(port))?, source: source.clone() })
            }
            _ => Err(Problem::error(arg.value.span, "an output must be a label", cure)),
        };
        args.into_iter().map(output).collect()
    }
}

fn refuse_decimal_comma(tokens: &[Token]) -> Parsed<()> {
    let digit = |c: char| c.is_ascii_digit();
    let tight = |token: &Token| !token.spaced && token.kind != Kind::Text;
    let found = tokens.windows(3).find(|three| {
        three[1].is(",") && tight(&three[1]) && tight(&three[2]) && {
            three[0].kind != Kind::Text && three[0].text.ends_with(digit) && three[2].text.starts_with(digit)
        }
    });
    let Some([before, _, after]) = found else { return Ok(()) };
    let (a, b) = (before.text, after.text);
    let cure = format!("write `{a}.{b}` for one number, or `{a}, {b}` for two");
    Err(Problem::error(before.span.to(after.span), format!("`{a},{b}` may be a decimal comma"), cure))
}

/// Refuses a name that could not be referred to.
pub(super) fn as_label(name: Name) -> Parsed<Name> {
    if name.text.contains('.') {
        Err(Problem::error(name.span, format!("`{name}` cannot be a label"), "use letters, digits and `_` only"))
    } else if RESERVED.iter().any(|word| name.is(word)) {
        Err(Problem::error(name.span, format!("`{name}` is a reserved word"), "choose another name"))
    } else {
        Ok(name)
    }
}

/// Reads the items of a DEFINE's header as `name` or `name=default`.
pub(super) fn formals(args: Box<[Arg]>) -> Parsed<Vec<Formal>> {
    let formal = |arg: Arg| match (arg.name, arg.value.as_term()) {
        (Some(name), _) => Ok(Formal { name: as_label(name)?, default: Some(arg.value) }),
        (None, Some(Term::Name(name))) => Ok(Formal { name: as_label(name.clone())?, default: None }),
        (None, _) => Err(Problem::error(arg.value.span, "expected a name", "write `name`, or `name=default`")),
    };
    args.into_iter().map(formal).collect()
}

/// In a numbered file, a number among the inputs names an output.
pub(super) fn number_inputs(call: &mut Call) -> Parsed<()> {
    for Arg { value, .. } in &mut call.inputs {
        match value.as_term() {
            Some(Term::Name(_)) => {}
            Some(Term::Number(number)) if number.is_zero() => {}
            Some(&Term::Number(number)) if number.round() > 0 && number == number.round().into() => {
                *value = Expr::single(Term::Name(Name::new(&number.round().to_string(), value.span)), value.span);
            }
            _ => {
                let message = "in a numbered file an input is the number of an output";
                return Err(Problem::error(value.span, message, "take a constant from an ADJ block; 0 is zero"));
            }
        }
    }
    Ok(())
}
