//! The values of parameters: numbers worked out by the compiler, and words.

use super::builder::{Builder, Site};
use crate::Real;
use crate::block::{BlockId, ParamKind, ParamSpec, Value};
use crate::design::{Formula, ParamId, Piece, ScopeId, Target, Word};
use crate::syntax::{Expr, Name, Term};
use crate::text::{Span, did_you_mean, parse_number, same_name};

/// What was given for a parameter.
#[derive(Clone)]
pub(super) enum Setting {
    Number(Formula, Span),
    Word(Word),
    /// It was refused, or nothing is known of it.
    Unknown(Span),
}

impl Builder<'_> {
    /// What a name stands for, if that is a number known while compiling.
    pub fn constant_named(&self, site: Site, name: &Name) -> Option<Piece> {
        match self.design.resolve(Some(site.scope), &name.text) {
            // A block's own parameter can be changed by a tuner, within the scan, where nothing could be recomputed.
            Ok(Target::Param(param)) => {
                self.design.params.get(param.index()).filter(|known| known.owner.is_none()).map(|_| Piece::Param(param))
            }
            Ok(_) => None,
            Err(_) if name.is("PERIOD") => Some(Piece::Value(Some(site.period.seconds()))),
            Err(_) if name.is("PI") => Some(Piece::Value(Some(Real::PI))),
            Err(_) => name.is("NONE").then_some(Piece::Value(None)),
        }
    }

    /// Reads a parameter's expression. A bare name that is no constant is a word: whether a word will do shows later.
    pub fn setting(&mut self, site: Site, expr: &Expr) -> Setting {
        let word = |text: &str| Setting::Word(Word { text: text.into(), span: expr.span, scope: site.scope });
        let mut pieces = Vec::with_capacity(expr.nodes.len());
        for node in &expr.nodes {
            let alone = expr.nodes.len() == 1;
            let (text, piece) = match &node.term {
                Term::Number(number) => ("", Some(Piece::Value(Some(*number)))),
                Term::Op(op) => ("", Some(Piece::Op(op))),
                Term::Text(text) => (&**text, None),
                Term::Name(name) => (&*name.text, self.constant_named(site, name)),
            };
            match piece {
                Some(Piece::Param(param)) if alone && self.design.words.contains_key(&param) => {
                    return Setting::Word(self.design.words[&param].clone());
                }
                Some(piece) => pieces.push(piece),
                None if alone => return word(text),
                None => self.refuse_as_number(&Word { text: text.into(), span: node.span, scope: site.scope }),
            }
        }
        if pieces.len() == expr.nodes.len() {
            Setting::Number(Formula(pieces), expr.span)
        } else {
            Setting::Unknown(expr.span)
        }
    }

    /// Reports a word where a number is needed.
    pub fn refuse_as_number(&mut self, word: &Word) {
        let Word { text, span, scope } = word;
        let (message, cure) = match self.design.resolve(Some(*scope), text) {
            Err(_) if self.is_dry_run && text.contains('.') => return,
            Ok(_) => (
                format!("`{text}` is not a constant, so it cannot be in a parameter"),
                "a parameter takes numbers, the parameters of its DEFINE, and constants from the lines above".into(),
            ),
            Err(miss) => {
                let meant = self.problems.are_few().then(|| self.design.suggest(Some(*scope), text, miss)).flatten();
                (format!("`{text}` is not a number"), meant.unwrap_or("write a number, or a constant's name".into()))
            }
        };
        self.problems.error(*span, message, cure);
    }

    /// The value of a formula, or `None` after an error.
    pub fn evaluate(&mut self, formula: &Formula, span: Span) -> Option<Value> {
        if let Some(word) = formula.params().find_map(|param| self.design.words.get(&param)) {
            self.refuse_as_number(&word.clone());
            return None;
        }
        if formula.params().any(|param| self.invalid.contains(&param)) {
            return None;
        }
        let value = formula.evaluate(|param| self.design.values[param.index()]);
        if value.is_none() {
            self.not_finite.push((formula.clone(), span));
        }
        value
    }

    /// Adds a parameter that holds a setting, and follows what it is worked out from.
    pub fn add_setting(&mut self, owner: Option<BlockId>, setting: Setting) -> ParamId {
        let (value, span) = match &setting {
            Setting::Number(formula, span) => (self.evaluate(formula, *span), *span),
            Setting::Word(word) => (Some(Some(Real::ZERO)), word.span),
            Setting::Unknown(span) => (None, *span),
        };
        let param = self.add_param(owner, value.flatten(), span);
        match setting {
            _ if value.is_none() => drop(self.invalid.insert(param)),
            Setting::Number(formula, _) if formula.params().next().is_some() => {
                self.design.formulas.push((param, formula))
            }
            Setting::Word(word) => {
                self.design.params[param.index()].fixed = true;
                self.design.words.insert(param, word);
            }
            _ => {}
        }
        param
    }

    /// Adds the next parameter of a block, given or left out.
    pub fn add_block_param(&mut self, block: BlockId, spec: &ParamSpec, setting: Option<Setting>) -> ParamId {
        let default =
            || spec.default.and_then(|text| choice(spec, text.trim_matches('"')).or_else(|| parse_number(text)));
        let takes_words = matches!(spec.kind, ParamKind::Text | ParamKind::Channel);
        let param = match setting {
            Some(Setting::Word(word)) if !takes_words => {
                let setting = self.choose(spec, &word);
                self.add_setting(Some(block), setting)
            }
            // The word of `rule=pi` has been read as the constant.
            Some(Setting::Number(formula, span))
                if choice(spec, "pi").is_some()
                    && formula.evaluate(|param| self.design.values[param.index()]) == Some(Some(Real::PI)) =>
            {
                self.add_setting(Some(block), Setting::Number(Formula::of(choice(spec, "pi")), span))
            }
            Some(setting) => self.add_setting(Some(block), setting),
            None if spec.default.is_none() && !spec.optional => {
                self.add_setting(Some(block), Setting::Unknown(self.design.span(block)))
            }
            None => self.add_param(Some(block), None, self.design.span(block)),
        };
        let value = &mut self.design.values[param.index()];
        *value = value.or_else(default);
        self.design.params[param.index()].fixed = takes_words;
        param
    }

    /// Reads a word that was given for a parameter that holds a number. It must be one of that parameter's choices.
    fn choose(&mut self, spec: &ParamSpec, word: &Word) -> Setting {
        if let Some(index) = choice(spec, &word.text) {
            return Setting::Number(Formula::of(Some(index)), word.span);
        }
        match spec.kind {
            ParamKind::Choice(words) => {
                let message = format!("`{}` is not a choice for `{}`", word.text, spec.name);
                self.problems.error(word.span, message, did_you_mean(&word.text, words).unwrap_or_default());
            }
            _ => self.refuse_as_number(word),
        }
        Setting::Unknown(word.span)
    }
}

/// A word's index among a parameter's choices.
fn choice(spec: &ParamSpec, word: &str) -> Option<Real> {
    let ParamKind::Choice(words) = spec.kind else { return None };
    words.iter().position(|known| same_name(known, word)).map(|index| Real::from(index as i64))
}

impl Setting {
    /// A lone number or text, which needs no scope to be read in.
    pub fn literal(expr: &Expr) -> Self {
        match expr.as_term() {
            Some(Term::Number(number)) => Self::Number(Formula::of(Some(*number)), expr.span),
            Some(Term::Text(text)) => {
                Self::Word(Word { text: (**text).into(), span: expr.span, scope: ScopeId::default() })
            }
            _ => Self::Unknown(expr.span),
        }
    }
}
