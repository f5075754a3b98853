//! The operators and functions of expressions. Each is a block when it works on signals, and is worked out in f64 by
//! the compiler when it works on constants alone.

use crate::text::same_name;

#[derive(Debug)]
pub struct Operation {
    /// Its symbol or its name in an expression.
    pub spelling: &'static str,
    pub operands: usize,
    /// How tightly it binds between two operands, or 0 for a function or a prefix.
    pub precedence: u8,
    pub block: &'static str,
    /// A parameter of the block that is set to -1.
    pub negated: Option<&'static str>,
    pub evaluate: fn(f64, f64) -> f64,
}

/// An operator or a function of expressions, such as `+` or `SQRT`.
pub type Op = &'static Operation;

const fn infix(spelling: &'static str, precedence: u8, block: &'static str, f: fn(f64, f64) -> f64) -> Operation {
    Operation { spelling, operands: 2, precedence, block, negated: None, evaluate: f }
}

const fn function(spelling: &'static str, operands: usize, block: &'static str, f: fn(f64, f64) -> f64) -> Operation {
    Operation { operands, ..infix(spelling, 0, block, f) }
}

fn truth(value: bool) -> f64 {
    f64::from(u8::from(value))
}

pub(super) const NOT: Op = &function("NOT", 1, "NOT", |a, _| truth(a == 0.0));
pub(super) const MINUS: Op = &Operation { negated: Some("kb"), ..infix("-", 6, "ADD", |a, b| a - b) };
pub(super) const MIN: Op = &function("MIN", 2, "MIN", f64::min);
pub(super) const MAX: Op = &function("MAX", 2, "MAX", f64::max);
pub(super) const TRUNC: Op = &function("TRUNC", 1, "TRUNC", |a, _| libm::trunc(a));
/// Its operands are put in the block's order: in0, in1, select. [`Operation::apply`] chooses between constants.
pub(super) const SEL: Op = &function("SEL", 3, "ASEL", |in0, _| in0);

const OPERATIONS: &[Op] = &[
    &infix("OR", 1, "OR", |a, b| truth(a != 0.0 || b != 0.0)),
    &infix("XOR", 2, "XOR", |a, b| truth((a != 0.0) != (b != 0.0))),
    &infix("AND", 3, "AND", |a, b| truth(a != 0.0 && b != 0.0)),
    &infix("=", 4, "EQ", |a, b| truth(a == b)),
    &infix("<>", 4, "NE", |a, b| truth(a != b)),
    &infix("<", 5, "LT", |a, b| truth(a < b)),
    &infix(">", 5, "GT", |a, b| truth(a > b)),
    &infix("<=", 5, "LE", |a, b| truth(a <= b)),
    &infix(">=", 5, "GE", |a, b| truth(a >= b)),
    &infix("+", 6, "ADD", |a, b| a + b),
    MINUS,
    &infix("*", 7, "MUL", |a, b| a * b),
    &infix("/", 7, "DIV", |a, b| a / b),
    &infix("MOD", 7, "MOD", libm::fmod),
    &infix("**", 8, "POW", libm::pow),
    &function("ABS", 1, "ABS", |a, _| a.abs()),
    &function("SQRT", 1, "ROT", |a, _| libm::sqrt(a)),
    &function("EXP", 1, "FEXP", |a, _| libm::exp(a)),
    &function("LN", 1, "FLOG", |a, _| libm::log(a)),
    &function("SIN", 1, "SIN", |a, _| libm::sin(a)),
    &function("COS", 1, "COS", |a, _| libm::cos(a)),
    &function("TAN", 1, "TAN", |a, _| libm::tan(a)),
    &function("ASIN", 1, "ASIN", |a, _| libm::asin(a)),
    &function("ACOS", 1, "ACOS", |a, _| libm::acos(a)),
    &function("ATAN", 1, "ATAN", |a, _| libm::atan(a)),
    &function("ATAN2", 2, "ATAN2", libm::atan2),
    TRUNC,
    MIN,
    MAX,
    SEL,
];

impl Operation {
    pub(super) fn infix(spelling: &str) -> Option<Op> {
        OPERATIONS.iter().copied().find(|op| op.precedence > 0 && same_name(op.spelling, spelling))
    }

    pub(super) fn functions() -> impl Iterator<Item = Op> {
        OPERATIONS.iter().copied().filter(|op| op.precedence == 0)
    }

    /// The result for constant operands, given in the block's order.
    pub fn apply(&self, operands: &[f64]) -> f64 {
        match *operands {
            [in0, in1, select] => *(if select == 0.0 { &in0 } else { &in1 }),
            [a, b] => (self.evaluate)(a, b),
            _ => (self.evaluate)(operands[0], 0.0),
        }
    }
}
