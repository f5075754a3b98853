//! Reads TOML key by key, so that every wrong value and every misspelt key is reported, each at its place.

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use crate::base::{
    Expr, FileId, Name, Period, Problems, Real, Sources, Span, Term, checked_signal, did_you_mean, parse_duration,
    parse_number,
};

/// The version of the TOML files of a project that this release reads.
const FORMAT: u32 = 1;

type Value<'a> = Spanned<DeValue<'a>>;

/// The keys of a table that have not been taken yet. Their letter case does not matter.
pub struct Table<'a> {
    /// Where the table's header is, or else the start of its file.
    pub span: Span,
    entries: Vec<(Name, Value<'a>)>,
    /// The keys that were looked for, one of which a stray key may be a misspelling of.
    asked: Vec<&'static str>,
}

impl<'a> Table<'a> {
    /// Parses a file. `None` after errors of syntax, which leave its meaning in doubt.
    pub fn parse(sources: &'a Sources, file: FileId, problems: &mut Problems) -> Option<Self> {
        let (table, errors) = DeTable::parse_recoverable(sources.text(file));
        let mut last_line = 0;
        for error in &errors {
            if problems.has_given_up() {
                break;
            }
            let span = file.span(error.span().unwrap_or(0..0));
            let line = sources.line_number(span);
            if std::mem::replace(&mut last_line, line) != line {
                problems.error(span, error.message().trim(), syntax_cure(sources.slice(sources.line(file, line))));
            }
        }
        errors.is_empty().then(|| Self::new(file.span(0..0), table.into_inner(), problems))
    }

    /// Like [`parse`](Self::parse), for a file that says its `format`. `None` too where that is a later one.
    pub fn parse_versioned(sources: &'a Sources, file: FileId, problems: &mut Problems) -> Option<Self> {
        let mut table = Self::parse(sources, file, problems)?;
        let span = table.span_of("format");
        match table.require::<u32>("format", &format!("format = {FORMAT}"), problems) {
            Some(format) if format != FORMAT => {
                let message = format!("this file is in format {format}, and this tautline reads format {FORMAT}");
                problems.error(span, message, "use the release that wrote it, or a later one");
                None
            }
            _ => Some(table),
        }
    }

    fn new(span: Span, table: DeTable<'a>, problems: &mut Problems) -> Self {
        let name = |key: Spanned<std::borrow::Cow<str>>| Name::new(key.get_ref(), span.file.span(key.span()));
        let mut entries: Vec<(Name, Value)> = table.into_iter().map(|(key, value)| (name(key), value)).collect();
        entries.sort_by_key(|(key, _)| key.span);
        let mut seen = std::collections::HashSet::new();
        entries.retain(|(key, _)| {
            let is_new = seen.insert(key.text.to_lowercase());
            if !is_new {
                let cure = "spell both alike";
                problems.error(key.span, format!("`{key}` is here already, in another letter case"), cure);
            }
            is_new
        });
        Self { span, entries, asked: Vec::new() }
    }

    /// Where a key's value is, or else the table itself.
    pub fn span_of(&self, key: &str) -> Span {
        self.find(key).map_or(self.span, |value| self.span.file.span(value.span()))
    }

    /// A key's string, left in the table.
    pub fn peek(&self, key: &str) -> Option<&str> {
        self.find(key)?.get_ref().as_str()
    }

    /// Whether it has a key that has not been taken yet.
    pub fn has(&self, key: &str) -> bool {
        self.find(key).is_some()
    }

    fn find(&self, key: &str) -> Option<&Value<'a>> {
        self.entries.iter().find(|(own, _)| own.is(key)).map(|(_, value)| value)
    }

    fn take(&mut self, key: &'static str) -> Option<Value<'a>> {
        self.asked.push(key);
        let place = self.entries.iter().position(|(own, _)| own.is(key))?;
        Some(self.entries.remove(place).1)
    }

    fn read<T: DeserializeOwned>(&self, key: &str, value: Value, problems: &mut Problems) -> Option<T> {
        let whole = value.span();
        self.refuse_unfit_floats(key, &value, problems)?;
        let refuse = |error: toml::de::Error| {
            let span = self.span.file.span(error.span().unwrap_or(whole));
            let cure = "text goes in quotes, and a number does not";
            problems.error(span, format!("in `{key}`: {}", error.message()), cure);
        };
        T::deserialize(ValueDeserializer::from(value)).map_err(refuse).ok()
    }

    /// Refuses each number with a point or an exponent that no signal could hold.
    fn refuse_unfit_floats(&self, key: &str, value: &Value, problems: &mut Problems) -> Option<()> {
        let mut within = |key: &str, value: &Value| self.refuse_unfit_floats(key, value, problems);
        let float = match value.get_ref() {
            DeValue::Array(items) => return items.iter().try_for_each(|item| within(key, item)),
            DeValue::Table(table) => return table.iter().try_for_each(|(key, item)| within(key.get_ref(), item)),
            DeValue::Float(float) => float.as_str(),
            _ => return Some(()),
        };
        let objection =
            parse_number(float).map_or(Some("is not a finite number"), |number| checked_signal(number).err());
        let Some(objection) = objection else { return Some(()) };
        let span = self.span.file.span(value.span());
        problems.error(span, format!("in `{key}`, {float} {objection}"), "work in a larger or a smaller unit");
        None
    }

    /// Takes a number that is only ever multiplied by, and so may be smaller or larger than any signal.
    pub fn factor(&mut self, key: &'static str, problems: &mut Problems) -> Option<f64> {
        let value = self.take(key)?;
        match value.get_ref() {
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => self.read(key, value, problems),
        }
    }

    /// Takes a key that may be left out.
    pub fn get<T: DeserializeOwned>(&mut self, key: &'static str, problems: &mut Problems) -> Option<T> {
        let value = self.take(key)?;
        self.read(key, value, problems)
    }

    /// Reports a key that is missing. `example` shows the line to add.
    pub fn expect(&self, key: &str, example: &str, problems: &mut Problems) {
        if !self.has(key) {
            problems.error(self.span, format!("`{key}` is missing"), format!("add a line such as `{example}`"));
        }
    }

    /// Takes a key that must be there. `example` shows the line to add if it is not.
    pub fn require<T: DeserializeOwned>(
        &mut self,
        key: &'static str,
        example: &str,
        problems: &mut Problems,
    ) -> Option<T> {
        self.expect(key, example, problems);
        self.get(key, problems)
    }

    /// A string with its place.
    pub fn text(&mut self, key: &'static str, problems: &mut Problems) -> Option<Name> {
        let span = self.span_of(key);
        self.get::<String>(key, problems).map(|text| Name::new(&text, span))
    }

    /// A list of strings with their places; empty if it is left out.
    pub fn texts(&mut self, key: &'static str, problems: &mut Problems) -> Vec<Name> {
        let file = self.span.file;
        let texts: Vec<Spanned<String>> = self.get(key, problems).unwrap_or_default();
        texts.iter().map(|text| Name::new(text.get_ref(), file.span(text.span()))).collect()
    }

    /// One of a few words, in any letter case, as the value that goes with it.
    pub fn choice<T: Copy>(&mut self, key: &'static str, words: &[(&str, T)], problems: &mut Problems) -> Option<T> {
        let given = self.text(key, problems)?;
        let found = words.iter().find(|(word, _)| given.is(word));
        if found.is_none() {
            let cure = did_you_mean(&given.text, words.iter().map(|(word, _)| word)).unwrap_or_default();
            problems.error(given.span, format!("`{given}` is not a choice for `{key}`"), cure);
        }
        found.map(|(_, value)| *value)
    }

    /// A string that can be part of a tag.
    pub fn label(&mut self, key: &'static str, problems: &mut Problems) -> Option<Name> {
        self.text(key, problems).filter(|name| is_label(name, problems))
    }

    /// A string that must be there. `example` is a value to suggest if it is not.
    pub(crate) fn required_text(&mut self, key: &'static str, example: &str, problems: &mut Problems) -> Option<Name> {
        self.expect(key, &format!("{key} = \"{example}\""), problems);
        self.text(key, problems)
    }

    /// The entry's `name`, which must be there, and can be part of a tag.
    pub(crate) fn name(&mut self, example: &str, problems: &mut Problems) -> Option<Name> {
        self.required_text("name", example, problems).filter(|name| is_label(name, problems))
    }

    /// A duration such as `"10ms"`, in nanoseconds.
    pub fn duration(&mut self, key: &'static str, problems: &mut Problems) -> Option<u64> {
        let value = self.take(key)?;
        let read = value.get_ref().as_str().map(parse_duration);
        if !matches!(read, Some(Ok(_))) {
            let message =
                read.clone().and_then(Result::err).map_or(format!("`{key}` needs a unit"), |bad| bad.to_string());
            problems.error(self.span.file.span(value.span()), message, format!("write it as `{key} = \"10ms\"`"));
        }
        read?.ok()
    }

    /// A duration that is not zero, with its place.
    pub fn period(&mut self, key: &'static str, problems: &mut Problems) -> Option<(Period, Span)> {
        let span = self.span_of(key);
        let nanos = self.duration(key, problems)?;
        if nanos == 0 {
            problems.error(span, format!("`{key}` cannot be zero"), "give it a time, such as \"10ms\"");
        }
        (nanos > 0).then_some((Period::from_nanos(nanos), span))
    }

    /// A `[key]` table.
    pub fn table(&mut self, key: &'static str, problems: &mut Problems) -> Option<Self> {
        let value = self.take(key)?;
        self.nested(value, &format!("write it as a `[{key}]` table"), problems)
    }

    /// The `[[key]]` tables. A string in their list stands for a table with that string under `shorthand`.
    pub fn tables_or_texts(
        &mut self,
        key: &'static str,
        shorthand: Option<&str>,
        problems: &mut Problems,
    ) -> Vec<Self> {
        let Some(value) = self.take(key) else { return Vec::new() };
        let (span, cure) = (self.span.file.span(value.span()), format!("write each as a `[[{key}]]` table"));
        let DeValue::Array(items) = value.into_inner() else {
            let cure = shorthand.map_or(cure, |_| "put it in `[ ]`".into());
            problems.error(span, format!("`{key}` must be a list"), cure);
            return Vec::new();
        };
        let item = |item: &Value<'a>| match shorthand.filter(|_| item.get_ref().is_str()) {
            Some(key) => {
                let span = self.span.file.span(item.span());
                Some(Self { span, entries: vec![(Name::new(key, span), item.clone())], asked: Vec::new() })
            }
            None => self.nested(item.clone(), &cure, problems),
        };
        items.iter().filter_map(item).collect()
    }

    /// The `[[key]]` tables.
    pub fn tables(&mut self, key: &'static str, problems: &mut Problems) -> Vec<Self> {
        self.tables_or_texts(key, None, problems)
    }

    fn nested(&self, value: Value<'a>, cure: &str, problems: &mut Problems) -> Option<Self> {
        let span = self.span.file.span(value.span());
        let DeValue::Table(table) = value.into_inner() else {
            problems.error(span, "expected a table here", cure);
            return None;
        };
        Some(Self::new(span, table, problems))
    }

    /// Takes all that is left as tables, such as `[current.pi]` within `[current]`.
    pub fn into_tables(mut self, problems: &mut Problems) -> Vec<(Name, Self)> {
        let entries = std::mem::take(&mut self.entries).into_iter();
        entries.filter_map(|(key, value)| Some((key, self.nested(value, "write it as a table", problems)?))).collect()
    }

    /// Takes all that is left as parameters: numbers, `true`, `false` and text. A key may have dots, as a tag has.
    pub fn into_settings(self, problems: &mut Problems) -> Vec<(Name, Expr)> {
        let mut entries = Vec::new();
        flatten(self.entries, &mut entries);
        entries.sort_by_key(|(key, _)| key.span);
        let setting = |(key, value): (Name, Value)| {
            let span = self.span.file.span(value.span());
            let term = match value.get_ref() {
                DeValue::String(text) => Some(Term::Text((**text).into())),
                DeValue::Boolean(flag) => Some(Term::Number(i64::from(*flag).into())),
                DeValue::Integer(whole) => {
                    i64::from_str_radix(whole.as_str(), whole.radix()).ok().map(Real::from).map(Term::Number)
                }
                DeValue::Float(float) => parse_number(float.as_str()).map(Term::Number),
                _ => None,
            };
            if term.is_none() {
                problems.error(span, format!("`{key}` must be one finite number, or text"), "write it as `0.5`");
            }
            Some((key, Expr::single(term?, span)))
        };
        entries.into_iter().filter_map(setting).collect()
    }

    /// Reads all that is left as one serde type. The table stays, to say where its keys are.
    pub fn deserialize<T: DeserializeOwned>(&self, what: &str, problems: &mut Problems) -> Option<T> {
        let key = |key: &Name| Spanned::new(key.span.bytes(), key.text.to_lowercase().into());
        let table = self.entries.iter().map(|(name, value)| (key(name), value.clone())).collect();
        self.read(what, Spanned::new(self.span.bytes(), DeValue::Table(table)), problems)
    }

    /// Reports the keys that nothing took.
    pub fn finish(self, problems: &mut Problems) {
        for (key, _) in &self.entries {
            if problems.has_given_up() {
                break;
            }
            let cure = did_you_mean(&key.text, &self.asked).unwrap_or("remove it".into());
            problems.error(key.span, format!("there is no key `{key}` here"), cure);
        }
    }
}

/// TOML reads `a.b = 1` as a table `a`. This makes it a key `a.b` again.
fn flatten<'a>(entries: Vec<(Name, Value<'a>)>, flat: &mut Vec<(Name, Value<'a>)>) {
    for (key, value) in entries {
        let DeValue::Table(table) = value.get_ref() else {
            flat.push((key, value));
            continue;
        };
        let dotted =
            |inner: &Spanned<_>| Name::new(&format!("{key}.{}", inner.get_ref()), key.span.file.span(inner.span()));
        flatten(table.iter().map(|(inner, value)| (dotted(inner), value.clone())).collect(), flat);
    }
}

/// Whether a name can be part of a tag, reporting it if not.
pub fn is_label(name: &Name, problems: &mut Problems) -> bool {
    let fit = tautline_fbd::syntax::is_label(&name.text);
    if !fit {
        let cure = "use letters, digits and `_`, a letter first";
        problems.error(name.span, format!("`{name}` cannot be part of a tag"), cure);
    }
    fit
}

fn syntax_cure(line: &str) -> &'static str {
    let has_decimal_comma =
        line.as_bytes().windows(3).any(|b| b[0].is_ascii_digit() && b[1] == b',' && b[2].is_ascii_digit());
    if has_decimal_comma {
        "write a decimal point, not a comma"
    } else if line.contains('\\') {
        "write a path with `/`, or put it in single quotes"
    } else {
        "a line is `key = 1.5`, `key = \"text\"`, `[table]` or `# a comment`"
    }
}
