//! Turns a request to set tags into changes for the engine, through the same checks as a file.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;

use super::values::Change;
use super::{Design, MAX_BUFFER_BYTES, ParamId, Tag, UnknownTag};
use crate::Real;
use crate::block::{BlockId, ParamKind, Refusal, Value};
use crate::text::{Problem, Span, parse_number, same_name};

/// Why tags could not be set. Nothing has changed then.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum SetError {
    /// One of the names is not a tag.
    #[error(transparent)]
    Unknown(#[from] UnknownTag),
    /// A value, or the values together, did not pass the checks.
    #[error("cannot set {settings}: {reason}")]
    Refused {
        /// The tags and the values that were asked for, in words.
        settings: String,
        /// Why they were refused, and what would be accepted.
        reason: String,
    },
}

impl SetError {
    /// The same error, at a span of the file that asked for the setting.
    pub fn at(self, span: Span) -> Problem {
        match self {
            Self::Unknown(unknown) => unknown.at(span),
            Self::Refused { settings, reason } => Problem::error(span, format!("cannot set {settings}"), reason),
        }
    }

    fn refused(settings: &[(&str, &str)], reason: impl Into<String>) -> Self {
        let settings: Vec<String> = settings.iter().map(|(tag, value)| format!("`{tag}` to {value}")).collect();
        Self::Refused { settings: settings.join(", "), reason: reason.into() }
    }
}

impl Design {
    /// The changes that give these tags these values, as text, together with all that is worked out from them.
    /// `current` holds the parameters' values now.
    pub fn plan(&self, current: &[Value], settings: &[(&str, &str)]) -> Result<Vec<Change>, SetError> {
        self.plan_values(current, &self.read_settings(settings)?).map_err(|reason| SetError::refused(settings, reason))
    }

    fn read_settings(&self, settings: &[(&str, &str)]) -> Result<Vec<(ParamId, Real)>, SetError> {
        let read = |&(name, text): &(&str, &str)| {
            self.setting(self.find(name)?, text).map_err(|reason| SetError::refused(&[(name, text)], reason))
        };
        settings.iter().map(read).collect()
    }

    /// Those of a plan's changes that were asked for, and not worked out from others.
    pub fn causes<'a>(&'a self, changes: &'a [Change]) -> impl Iterator<Item = &'a Change> {
        let is_changed = |param: ParamId| changes.binary_search_by_key(&param, |change| change.param).is_ok();
        changes
            .iter()
            .filter(move |change| self.formula(change.param).is_none_or(|formula| !formula.params().any(is_changed)))
    }

    /// Why the engine refused changes that [`plan`](Self::plan) made for these settings.
    pub fn explain(&self, settings: &[(&str, &str)], (block, refusal): (BlockId, Refusal)) -> SetError {
        SetError::refused(settings, self.reason(block, refusal))
    }

    /// Makes settings as if the files had said so, before an engine is built.
    pub fn preset(&mut self, settings: &[(&str, &str)]) -> Result<(), SetError> {
        self.fix(&self.read_settings(settings)?).map_err(|reason| SetError::refused(settings, reason))
    }

    pub(crate) fn fix(&mut self, wanted: &[(ParamId, Real)]) -> Result<(), String> {
        let mut values = self.values.clone();
        for change in self.plan_values(&self.values, wanted)? {
            values[change.param.index()] = change.value;
        }
        let bytes = self.blocks().filter_map(|block| self.check(block, &values[self.param_range(block)]).ok());
        if bytes.fold(0, u64::saturating_add) > MAX_BUFFER_BYTES {
            return Err("delay lines would take more than 256 MiB".into());
        }
        let overridden: BTreeSet<ParamId> = wanted.iter().map(|(param, _)| *param).collect();
        self.formulas.retain(|(param, _)| !overridden.contains(param));
        self.values = values;
        Ok(())
    }

    /// The tags that have been set, by a person or by a block, to other values than the files give them.
    pub fn departures(&self, current: &[Value]) -> Vec<(String, ParamId, Real)> {
        if current == self.values {
            return Vec::new();
        }
        let mut departures = BTreeMap::new();
        self.each_tag(|name| {
            if let Some(param) = self.find(name).ok().and_then(Tag::param)
                && let Some(value) = current[param.index()]
                && self.params[param.index()].owner.is_none_or(|block| self.kind(block).declaration.name != "BUTTON")
                && self.params[param.index()].owner.is_none_or(|block| !self.is_written_variable(block))
            {
                let derived = self.formula(param).and_then(|formula| formula.evaluate(|used| current[used.index()]));
                if derived.flatten().or(self.values[param.index()]) != Some(value) {
                    departures.entry(param).or_insert_with(|| (name.to_owned(), param, value));
                }
            }
            ControlFlow::Continue(())
        });
        departures.into_values().collect()
    }

    pub(crate) fn setting(&self, tag: Tag, text: &str) -> Result<(ParamId, Real), String> {
        let param = tag.param().ok_or("its block writes it on every scan; only setpoints and parameters can be set")?;
        if self.params[param.index()].fixed {
            return Err("it is fixed when the program is compiled; change it in the file".into());
        }
        let value = match self.spec(param).map(|spec| spec.kind) {
            Some(ParamKind::Choice(words)) => {
                let index = words.iter().position(|word| same_name(word, text)).map(|index| Real::from(index as i64));
                index.or_else(|| parse_number(text)).ok_or_else(|| format!("choose from: {}", words.join(", ")))?
            }
            _ if text.contains(',') => parse_number(text).ok_or("write a decimal point, not a comma")?,
            _ => parse_number(text).ok_or("that is not a number")?,
        };
        Ok((param, value))
    }

    /// Like [`plan`](Self::plan), for parameters that have been found and values that have been read.
    pub fn plan_values(&self, current: &[Value], wanted: &[(ParamId, Real)]) -> Result<Vec<Change>, String> {
        let mut changed: BTreeMap<ParamId, Value> =
            wanted.iter().map(|(param, value)| (*param, Some(*value))).collect();
        if changed.keys().any(|param| self.params[param.index()].owner.is_none()) {
            // A rule's own words say more than the division by zero that it is there to prevent.
            let recomputed = self.recompute(current, &mut changed);
            self.check_rules(current, &changed).and(recomputed)?;
        }
        let mut blocks = BTreeSet::new();
        for (param, value) in &changed {
            let parameter = self.params[param.index()];
            if let Some(objection) = parameter.mirror.and(*value).and_then(|value| ParamKind::Number.objection(value)) {
                return Err(format!("a value that is used as a signal {objection}"));
            }
            blocks.extend(parameter.owner);
        }
        for block in blocks {
            let value = |index: usize| *changed.get(&ParamId::new(index)).unwrap_or(&current[index]);
            let values: Vec<Value> = self.param_range(block).map(value).collect();
            self.check(block, &values).map_err(|refusal| self.reason(block, refusal))?;
        }
        Ok(changed.into_iter().map(|(param, value)| Change { param, value }).collect())
    }

    /// Adds to `changed` all that is worked out from it. What cannot be worked out becomes `none`, and is refused.
    fn recompute(&self, current: &[Value], changed: &mut BTreeMap<ParamId, Value>) -> Result<(), String> {
        let mut outcome = Ok(());
        for (param, formula) in &self.formulas {
            if changed.contains_key(param) || !formula.params().any(|used| changed.contains_key(&used)) {
                continue;
            }
            let parameter = self.params[param.index()];
            let written = self.sources.slice(parameter.span);
            let value = formula.evaluate(|used| *changed.get(&used).unwrap_or(&current[used.index()]));
            let is_fixed = self.spec(*param).is_some() && parameter.fixed;
            outcome = outcome.and_then(|()| match value {
                None => Err(format!("`{written}` would not be a finite number")),
                Some(value) if is_fixed && value != current[param.index()] => {
                    Err(format!("`{written}` is fixed when the program is compiled; change it in the file"))
                }
                Some(_) => Ok(()),
            });
            changed.insert(*param, value.flatten());
        }
        outcome?;
        for (param, scans) in &self.rates {
            if changed.get(param).is_some_and(|value| value.map(Real::round) != Some((*scans).into())) {
                return Err("it would change an `every=`, a `slot=` or a `retain=`; change it in the file".into());
            }
        }
        Ok(())
    }

    fn reason(&self, block: BlockId, refusal: Refusal) -> String {
        match self.kind(block).declaration.name {
            "ADJ" | "SW" | "BUTTON" | "VAR" => format!("its {refusal}"),
            _ => format!("in {}, {refusal}", self.block_name(block)),
        }
    }
}
