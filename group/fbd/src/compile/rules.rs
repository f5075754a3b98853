//! Makes the rules of each scope, holds the files' values to them, and finds who gave a value that breaks one.

use std::collections::HashSet;

use super::builder::{Builder, Site};
use crate::design::{Formula, Home, ParamId, Piece, Rule, Target};
use crate::syntax::{Expr, Name, RuleKind, Term, TextPart};
use crate::text::{Problem, Span};

impl<'a> Builder<'a> {
    /// Makes the rules of all scopes, and gives each with its site. It is called once every line exists, so that a rule
    /// can name any constant.
    pub fn add_rules(&mut self) -> Vec<(Site<'a>, Rule)> {
        let mut all = Vec::new();
        for site in std::mem::take(&mut self.sites_with_rules) {
            let outline = self.design.scopes[site.scope.0].outline.clone();
            for (index, written) in outline.annotations.rules.iter().enumerate() {
                let condition = self.constant_formula(site, &written.condition);
                let mut figures = Vec::new();
                for part in &written.text {
                    if let TextPart::Value(expr) = part {
                        figures.push(self.constant_formula(site, expr));
                    }
                }
                let (Some(condition), Some(figures)) = (condition, figures.into_iter().collect()) else { continue };
                let rule = Rule { scope: site.scope, index, condition, figures };
                match written.kind {
                    RuleKind::Range => self.design.ranges.push(rule.clone()),
                    RuleKind::Require => self.design.requirements.push(rule.clone()),
                    RuleKind::Advise => {}
                }
                all.push((site, rule));
            }
        }
        all
    }

    /// The formula of an expression in a rule, or `None` after an error.
    fn constant_formula(&mut self, site: Site, expr: &Expr) -> Option<Formula> {
        let mut pieces = Vec::with_capacity(expr.nodes.len());
        for node in &expr.nodes {
            let piece = match &node.term {
                Term::Number(number) => Piece::Value(Some(*number)),
                Term::Op(op) => Piece::Op(op),
                Term::Name(name) => self.constant_named(site, name).or_else(|| {
                    self.refuse_in_rule(site, name);
                    None
                })?,
                Term::Text(_) => {
                    self.problems.error(node.span, "text cannot be in a condition", "put the text after the condition");
                    return None;
                }
            };
            if let Piece::Param(param) = piece
                && let Some(word) = self.design.words.get(&param)
            {
                self.refuse_as_number(&word.clone());
                return None;
            }
            pieces.push(piece);
        }
        Some(Formula(pieces))
    }

    fn refuse_in_rule(&mut self, site: Site, name: &Name) {
        let cure = "a rule takes numbers, the parameters of user blocks, constants and PERIOD";
        let (message, cure) = match self.design.resolve(Some(site.scope), &name.text) {
            Ok(Target::Unknown) => return,
            Err(miss) if miss.is_at_first_part() && self.may_be_elsewhere(name) => return,
            Ok(_) => (format!("`{name}` is not a constant, so it cannot be in a rule"), cure.into()),
            Err(miss) => {
                let meant = self.problems.are_few().then(|| self.design.suggest(Some(site.scope), &name.text, miss));
                (format!("nothing is named `{name}`"), meant.flatten().unwrap_or(cure.into()))
            }
        };
        self.problems.error(name.span, message, cure);
    }

    /// Reports each rule that the files break. What is worked out from a refused value is not reported on top of that.
    pub fn check_rules(&mut self, rules: &[(Site, Rule)]) {
        let mut refused = HashSet::new();
        for kind in [RuleKind::Range, RuleKind::Require, RuleKind::Advise] {
            for (site, rule) in rules {
                let design = &self.design;
                let value_of = |param: ParamId| design.values[param.index()];
                let is_refused = |param| self.invalid.contains(&param) || refused.contains(&design.origin(param));
                if self.is_dry_run
                    || design.written_rule(rule).kind != kind
                    || rule.condition.params().any(is_refused)
                    || !rule.is_broken(value_of)
                {
                    continue;
                }
                let given = self.given_param(rule);
                let span = given.map_or_else(|| self.place_of_use(*site, rule), |it| design.params[it.index()].span);
                let message = design.rule_message(rule, value_of);
                let written: Vec<&str> =
                    design.sources.slice(design.written_rule(rule).condition.span).split_whitespace().collect();
                let cure = format!("the rule is `{}`, on {}", written.join(" "), design.rule_place(rule));
                if kind == RuleKind::Advise {
                    self.design.advice.push(Problem::warning(span, message, cure));
                } else {
                    refused.extend(given.or(rule.condition.params().next()).map(|param| design.origin(param)));
                    self.problems.error(span, message, cure);
                }
            }
            self.design.add_dependents(&mut refused);
        }
        for (formula, span) in std::mem::take(&mut self.not_finite) {
            if !formula.params().any(|used| refused.contains(&used)) {
                let cure =
                    "look for a division by zero, the root of a negative number, or a parameter that was left out";
                self.problems.error(span, "this does not work out to a finite number", cure);
            }
        }
        self.invalid.extend(refused);
    }

    /// The first value behind a condition that is written outside every DEFINE, or else outside the rule's own.
    fn given_param(&self, rule: &Rule) -> Option<ParamId> {
        let design = &self.design;
        let span_of = |param: &ParamId| design.params[param.index()].span;
        let is_given = |param: &ParamId| !self.is_in_a_define(span_of(param));
        let own = design.scopes[rule.scope.0].outline.annotations.extent;
        let mut waiting: Vec<ParamId> = rule.condition.params().collect();
        waiting.reverse();
        let mut seen = HashSet::new();
        let mut from_caller = None;
        while let Some(param) = waiting.pop() {
            if !seen.insert(param) {
                continue;
            }
            if is_given(&param) {
                return std::iter::successors(Some(param), |it| design.formula(*it)?.as_param())
                    .filter(is_given)
                    .last();
            }
            if own.is_some_and(|own| own.file != span_of(&param).file || own.to(span_of(&param)) != own) {
                from_caller = from_caller.or(Some(param));
            }
            let first_used = waiting.len();
            waiting.extend(design.formula(param).into_iter().flat_map(Formula::params));
            waiting[first_used..].reverse();
        }
        from_caller
    }

    fn is_in_a_define(&self, span: Span) -> bool {
        let after = self.define_extents.partition_point(|extent| *extent <= span);
        let before = after.checked_sub(1).map(|index| self.define_extents[index]);
        before.is_some_and(|extent| extent.file == span.file && extent.to(span) == extent)
    }

    /// The drive's name in the project, or the label in a program, that a rule's scope comes from.
    fn place_of_use(&self, site: Site, rule: &Rule) -> Span {
        if let Some(unit) = self.blueprint.units.iter().find(|unit| site.drive == Some(&*unit.name.text)) {
            return unit.name.span;
        }
        let mut scope = rule.scope;
        let mut span = self.design.written_rule(rule).condition.span;
        while let Home::Line(outer, statement) = *self.design.home(scope) {
            scope = outer;
            span = self.design.body(outer).statements[statement].label.span;
        }
        span
    }
}
