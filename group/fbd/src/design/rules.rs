//! The ranges and conditions of parameters, which files and settings are both held to.

use std::collections::BTreeMap;

use super::{Design, Formula, ParamId, Piece, ScopeId};
use crate::Real;
use crate::block::Value;
use crate::syntax::{self, RuleKind, TextPart};
use crate::text::{Problem, show_number};

/// A range, a REQUIRE or an ADVISE, in one use of its DEFINE.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub scope: ScopeId,
    /// Its index among the rules of the scope's outline.
    pub index: usize,
    pub condition: Formula,
    /// The formula of each value in its text.
    pub figures: Vec<Formula>,
}

impl Rule {
    /// Whether its condition is false. A rule is not broken while a parameter in its condition is `none`.
    pub fn is_broken(&self, value_of: impl Fn(ParamId) -> Value) -> bool {
        let is_given = |piece: &Piece| match *piece {
            Piece::Param(param) => value_of(param).is_some(),
            Piece::Value(value) => value.is_some(),
            Piece::Op(_) => true,
        };
        self.condition.0.iter().all(is_given) && self.condition.evaluate(&value_of).flatten().is_none_or(Real::is_zero)
    }
}

impl Design {
    /// The warnings for `check` alone: each ADVISE whose condition is false with the values of the files, and each
    /// switch that the files have on and that starts a drive or a tuner.
    pub fn advice(&self) -> &[Problem] {
        &self.advice
    }

    pub(crate) fn written_rule(&self, rule: &Rule) -> &syntax::Rule {
        &self.scopes[rule.scope.0].outline.annotations.rules[rule.index]
    }

    /// The rule's text with its figures, after the name of the user block that it is in.
    pub(crate) fn rule_message(&self, rule: &Rule, value_of: impl Fn(ParamId) -> Value) -> String {
        let written = self.written_rule(rule);
        // A value just outside its range must not be shown as the end of that range.
        let digits = if written.kind == RuleKind::Range { 10 } else { 3 };
        let name = self.scope_name(rule.scope);
        let mut message = if name.is_empty() { name } else { format!("in {name}, ") };
        let mut figures = rule.figures.iter();
        for part in &written.text {
            match part {
                TextPart::Words(words) => message += words,
                TextPart::Value(_) => {
                    let value = figures.next().and_then(|figure| figure.evaluate(&value_of)).flatten();
                    message += &value.map_or("none".into(), |value| show_rounded(value, digits));
                }
            }
        }
        message
    }

    /// Where a rule is written, as in `line 12 of library/master.fbd`.
    pub(crate) fn rule_place(&self, rule: &Rule) -> String {
        let span = self.written_rule(rule).condition.span;
        format!("line {} of {}", self.sources.line_number(span), self.sources.name(span.file))
    }

    /// Refuses changes that break a range or a REQUIRE.
    pub(super) fn check_rules(&self, current: &[Value], changed: &BTreeMap<ParamId, Value>) -> Result<(), String> {
        let value_of = |param: ParamId| *changed.get(&param).unwrap_or(&current[param.index()]);
        for rule in self.ranges.iter().chain(&self.requirements) {
            if rule.condition.params().any(|param| changed.contains_key(&param)) && rule.is_broken(value_of) {
                return Err(format!("{} ({})", self.rule_message(rule, value_of), self.rule_place(rule)));
            }
        }
        Ok(())
    }

    /// The lower and the upper end of the range of a user block's parameter.
    pub(super) fn range_of(&self, param: ParamId, current: &[Value]) -> (Value, Value) {
        let subject = |rule: &Rule| rule.condition.params().next();
        let first = self.ranges.partition_point(|rule| subject(rule) < Some(param));
        let (mut lower, mut upper) = (None, None);
        for rule in self.ranges[first..].iter().take_while(|rule| subject(rule) == Some(param)) {
            let [_, limit @ .., Piece::Op(relation)] = &*rule.condition.0 else { continue };
            let limit = Formula(limit.into()).evaluate(|used| current[used.index()]).flatten();
            match relation.spelling {
                ">" | ">=" => lower = lower.max(limit),
                "<" | "<=" => upper = upper.into_iter().chain(limit).min(),
                _ => {}
            }
        }
        (lower, upper)
    }
}

/// A number to so many significant digits, but with all the digits before its point, as an encoder's counts need.
fn show_rounded(value: Real, digits: usize) -> String {
    let float = value.to_f64();
    let whole_digits = format!("{:.0}", float.abs()).len();
    let rounded = format!("{float:.*e}", digits.max(whole_digits) - 1).parse().unwrap_or(float);
    show_number(Real::from_f64(rounded))
}
