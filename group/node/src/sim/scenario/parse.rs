//! The text of a scenario, one statement a line.

use super::{Expectation, Operand, Relation, Scenario};
use crate::base::{
    FileId, Problem, Problems, Signal, Span, checked_signal, did_you_mean, parse_duration, parse_number, plain_char,
    same_name,
};
use crate::project::Project;
use crate::sim::Cue;

const FORMAT: &str = "1";
const SYMBOLS: [&str; 10] = ["+/-", "+-", "±", "<=", ">=", "<>", "<", ">", "=", "%"];
/// No statement has as many words as this, so a line that has is refused whatever follows.
const MOST_WORDS: usize = 32;
const FORMS: &str = "write `at 2s set TAG = 1`, or `from 2s to 5s expect TAG = 1 +- 0.1`";

pub(super) fn parse(scenario: &mut Scenario, file: FileId, project: &Project, problems: &mut Problems) {
    let sources = scenario.script.sources.clone();
    let (mut start, mut versioned) = (0, false);
    for text in sources.text(file).split(['\r', '\n']) {
        if problems.has_given_up() {
            return;
        }
        let code = text.split('!').next().unwrap_or_default();
        let mut line = Line { words: words(file, start, code), next: 0, project };
        start += text.len() + 1;
        if line.words.is_empty() {
            continue;
        }
        if !std::mem::replace(&mut versioned, true) {
            match line.eat("format") {
                true if line.eat(FORMAT) && line.end().is_ok() => continue,
                true => return problems.add(line.expected("format 1", "this release reads no other")),
                false => problems.add(line.expected("`format 1`", "start the file with that line")),
            }
        }
        problems.extend(line.statement(scenario).and_then(|()| line.end()).err());
    }
    if scenario.expectations.is_empty() && !problems.has_errors() {
        problems.error(file.span(0..0), "this scenario expects nothing, so it cannot fail", FORMS);
    }
}

/// Splits at spaces and around symbols.
fn words(file: FileId, offset: usize, code: &str) -> Vec<(String, Span)> {
    let symbol_at = |rest: &str| {
        let plain: String = rest.chars().take(3).map(plain_char).collect();
        let symbol = SYMBOLS.iter().find(|symbol| plain.starts_with(**symbol))?;
        Some(rest.chars().take(symbol.chars().count()).map(char::len_utf8).sum())
    };
    let is_space = |c: char| plain_char(c).is_whitespace();
    let (mut words, mut rest) = (Vec::new(), code.trim_start_matches(is_space));
    while !rest.is_empty() && words.len() < MOST_WORDS {
        let word_end = || rest.char_indices().find(|(at, c)| is_space(*c) || symbol_at(&rest[*at..]).is_some());
        let length = symbol_at(rest).unwrap_or_else(|| word_end().map_or(rest.len(), |(at, _)| at));
        let start = offset + code.len() - rest.len();
        words.push((rest[..length].chars().map(plain_char).collect(), file.span(start..start + length)));
        rest = rest[length..].trim_start_matches(is_space);
    }
    words
}

struct Line<'a> {
    /// The words of the line. There is at least one.
    words: Vec<(String, Span)>,
    next: usize,
    project: &'a Project,
}

impl Line<'_> {
    fn span(&self) -> Span {
        self.words[0].1.to(self.words[self.words.len() - 1].1)
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.words.get(self.next).is_some_and(|(own, _)| same_name(own, word));
        self.next += usize::from(found);
        found
    }

    fn expected(&self, what: &str, cure: &str) -> Problem {
        match self.words.get(self.next) {
            Some((word, span)) => Problem::error(*span, format!("expected {what}, found `{word}`"), cure),
            None => Problem::error(self.span(), format!("expected {what} at the end of this line"), cure),
        }
    }

    fn word(&mut self, what: &str) -> Result<(String, Span), Problem> {
        let word = self.words.get(self.next).cloned().ok_or_else(|| self.expected(what, FORMS))?;
        self.next += 1;
        Ok(word)
    }

    fn end(&self) -> Result<(), Problem> {
        if self.next == self.words.len() { Ok(()) } else { Err(self.expected("the end of the line", FORMS)) }
    }

    /// The time after `keyword`, if that comes next.
    fn time(&mut self, keyword: &str) -> Result<Option<u64>, Problem> {
        if !self.eat(keyword) {
            return Ok(None);
        }
        let (word, span) = self.word("a time")?;
        parse_duration(&word)
            .map(Some)
            .map_err(|bad| Problem::error(span, bad.to_string(), "put no space before the unit"))
    }

    fn statement(&mut self, scenario: &mut Scenario) -> Result<(), Problem> {
        let (at, from, to, by) = (self.time("at")?, self.time("from")?, self.time("to")?, self.time("by")?);
        let is_instant = (from, to, by) == (None, None, None);
        let span = Some(self.span());
        if is_instant && self.eat("set") {
            let (tag, place) = self.word("a tag")?;
            self.project.design.find(&tag).map_err(|unknown| unknown.at(place))?;
            if !self.eat("=") {
                return Err(self.expected("`=`", FORMS));
            }
            scenario.script.cues.push(Cue { at, tag, value: self.word("a value")?.0, span });
        } else if is_instant && self.eat("recipe") {
            let ((name, place), recipes) = (self.word("a recipe's name")?, &self.project.recipes);
            let recipe = recipes.iter().find(|recipe| same_name(&recipe.name, &name)).ok_or_else(|| {
                let cure = did_you_mean(&name, recipes.iter().map(|recipe| &recipe.name));
                let cure = cure.unwrap_or("list it in project.toml".into());
                Problem::error(place, format!("there is no recipe `{name}`"), cure)
            })?;
            let cues =
                recipe.values.iter().map(|set| Cue { at, tag: set.tag.clone(), value: set.value.0.clone(), span });
            scenario.script.cues.extend(cues);
        } else if self.eat("expect") {
            let (from, to, once) = match (at, from, to, by) {
                (Some(at), None, None, None) => (at, at, false),
                (None, Some(from), Some(to), None) if from <= to => (from, to, false),
                (None, from, None, Some(by)) if from <= Some(by) => (from.unwrap_or(0), by, true),
                _ => {
                    let cure = "start with `at T`, `from T to T`, `by T` or `from T by T`, the earlier time first";
                    return Err(Problem::error(self.span(), "it is not clear when this is expected", cure));
                }
            };
            scenario.expectations.push(self.expectation(from, to, once)?);
        } else {
            return Err(self.expected(if is_instant { "`set`, `recipe` or `expect`" } else { "`expect`" }, FORMS));
        }
        Ok(())
    }

    fn expectation(&mut self, from: u64, to: u64, once: bool) -> Result<Expectation, Problem> {
        type Comparison = fn(&Signal, &Signal) -> bool;
        let (name, place) = self.word("a tag")?;
        let tag = self.project.design.find(&name).map_err(|unknown| unknown.at(place))?;
        let first = self.next;
        let comparisons: [(&str, Comparison); 5] =
            [("<", Signal::lt), ("<=", Signal::le), (">", Signal::gt), (">=", Signal::ge), ("<>", Signal::ne)];
        let comparison = comparisons.into_iter().find(|(symbol, _)| self.eat(symbol));
        if comparison.is_none() && !self.eat("=") {
            return Err(self.expected("one of `= <> < <= > >=`", FORMS));
        }
        let (word, place) = self.word("a number or a tag")?;
        let wanted = match parse_number(&word) {
            Some(_) => Operand::Number(signal(&word, place)?),
            None if word.contains(',') => Operand::Number(signal(&word, place)?),
            None => Operand::Tag(self.project.design.find(&word).map_err(|unknown| unknown.at(place))?),
        };
        let relation = comparison.map_or_else(|| self.band(), |(_, holds)| Ok(Relation::Compared(holds)))?;
        let words = self.words[first..self.next].iter().map(|(word, _)| &**word).filter(|word| *word != "=");
        let wording = words.collect::<Vec<_>>().join(" ");
        Ok(Expectation { span: self.span(), name, tag, relation, wanted, wording, from, to, once })
    }

    /// `+- 0.5`, `+- 2%`, or nothing for exactly.
    fn band(&mut self) -> Result<Relation, Problem> {
        let (mut margin, mut share) = (Signal::ZERO, Signal::ZERO);
        if SYMBOLS[..3].iter().any(|symbol| self.eat(symbol)) {
            let (word, place) = self.word("a tolerance")?;
            let width = signal(&word, place)?.saturating_abs();
            if self.eat("%") { share = width / 100 } else { margin = width }
        }
        Ok(Relation::Near { margin, share })
    }
}

fn signal(word: &str, span: Span) -> Result<Signal, Problem> {
    let cure = if word.contains(',') { "write a decimal point, not a comma" } else { "write one such as 12 or -0.5" };
    let number = parse_number(word).ok_or_else(|| Problem::error(span, format!("`{word}` is not a number"), cure))?;
    checked_signal(number)
        .map_err(|objection| Problem::error(span, format!("{word} {objection}"), "work in a larger or a smaller unit"))
}
