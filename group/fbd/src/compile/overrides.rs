//! Settings of what lies within one use of a user block: `infeed SPEED_LOOP [sp pv; loop.kp=4]`.

use super::builder::Builder;
use crate::Real;
use crate::design::{Local, Outline, ParamId, ScopeId};
use crate::syntax::{Expr, Name, Term};
use crate::text::{Problem, fold, show_number};

pub(super) struct Override {
    pub scope: ScopeId,
    /// The tag, from within the scope.
    pub tag: Name,
    pub value: Expr,
}

impl Outline {
    /// Whether a name among a caller's parameters is of a line within, and so not of a parameter.
    pub(super) fn has_within(&self, name: &Name) -> bool {
        matches!(self.locals.get(&*fold(name.head())), Some(Local::Statement(_)))
    }
}

impl Builder<'_> {
    /// Applies the overrides as settings are applied online, once all that depends on them exists. The outermost wins.
    pub fn apply_overrides(&mut self) {
        let mut wanted = Vec::new();
        let is_refused = |builder: &Self| builder.problems.has_errors() || !builder.not_finite.is_empty();
        for Override { scope, tag, value } in std::mem::take(&mut self.overrides) {
            let text = match value.as_term() {
                Some(Term::Number(number)) => show_number(*number),
                Some(Term::Name(word)) => word.to_string(),
                Some(Term::Text(word)) => word.to_string(),
                _ => String::new(),
            };
            let refused = |reason: String| Problem::error(value.span, format!("cannot set `{tag}` here"), reason);
            let found = self.design.lookup(Some(scope), &tag.text).map_err(|unknown| unknown.at(tag.span));
            match found.and_then(|(_, found)| self.design.setting(found, &text).map_err(refused)) {
                Ok(setting) => {
                    self.design.params[setting.0.index()].span = value.span;
                    wanted.push(setting);
                }
                // What is within a refused line is not known.
                Err(_) if is_refused(self) || self.is_dry_run => {}
                Err(problem) => self.problems.add(problem),
            }
        }
        if wanted.is_empty() || self.is_dry_run {
            return;
        }
        if is_refused(self) {
            return self.invalidate_unapplied(&wanted);
        }
        if let Err(together) = self.design.fix(&wanted) {
            let design = &self.design;
            let alone = wanted.iter().find_map(|one| Some((one.0, design.plan_values(&design.values, &[*one]).err()?)));
            let (param, reason) = alone.unwrap_or((wanted[0].0, together));
            self.problems.error(design.params[param.index()].span, "this value is refused", reason);
            self.invalidate_unapplied(&wanted);
        }
    }

    /// Keeps the rules from being checked against values that these settings would have replaced.
    fn invalidate_unapplied(&mut self, wanted: &[(ParamId, Real)]) {
        self.invalid.extend(wanted.iter().map(|(param, _)| *param));
        self.design.add_dependents(&mut self.invalid);
    }
}
