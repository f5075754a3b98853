//! Mimic pages: the `.page` format, which the controller checks and the console draws and edits.
//!
//! ```text
//! page format=1 title="Winder" size=80x20
//! reel rewind at=60,1 size=14x8 diameter=line.diameter core=0.17 full=0.8   ! a comment
//!     drive=rewind
//! ```

mod edit;
mod parse;
mod shapes;
mod words;

use std::ops::Range;

pub use edit::{add_symbol, remove_symbol, set_field, set_header};
pub use parse::parse;
pub use shapes::{Holds, Key, Shape};
pub use words::{number, quote};

pub const FORMAT: u32 = 1;
/// The room that an 80x24 terminal leaves for a page.
pub const DEFAULT_SIZE: (u16, u16) = (80, 20);
pub const MAX_SIZE: (u16, u16) = (400, 120);
pub const MAX_PENS: usize = 6;
pub const MAX_SYMBOLS: usize = 2000;

/// A range of bytes in a page's text.
pub type Span = Range<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub span: Span,
    pub message: String,
    pub cure: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    pub title: String,
    /// Columns and rows. The console stretches a page that has more room.
    pub size: (u16, u16),
    /// Later ones are drawn over earlier ones.
    pub symbols: Vec<Symbol>,
    header: Entry,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    pub shape: Shape,
    /// What a web's path calls it. May be empty.
    pub name: String,
    /// Column and row of its top left cell.
    pub at: (u16, u16),
    pub size: (u16, u16),
    entry: Entry,
}

/// A symbol or the header as it stands in the text.
#[derive(Clone, Debug, Default, PartialEq)]
struct Entry {
    /// The first word and the name.
    head: Span,
    fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq)]
struct Field {
    key: &'static Key,
    value: String,
    /// `key=value`, with any quotes.
    span: Span,
    /// The value, without quotes.
    value_span: Span,
}

/// A tag that a page needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TagUse {
    pub name: String,
    pub span: Span,
    /// Whether the page sets it, so that it has to be settable.
    pub written: bool,
}

/// One step of a web's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wrap<'a> {
    pub name: &'a str,
    /// Over a roll is clockwise around it; under it is anticlockwise.
    pub over: bool,
}

impl Page {
    pub fn tags(&self) -> impl Iterator<Item = TagUse> {
        self.fields().flat_map(|field| {
            let tag = |name: String, span| TagUse { name, span, written: field.key.holds == Holds::SettableTag };
            match field.key.holds {
                Holds::Tag | Holds::SettableTag => vec![tag(field.value.clone(), field.value_span.clone())],
                Holds::Drive => vec![tag(format!("{}.speed", field.value), field.value_span.clone())],
                Holds::Tags => field.items().map(|(name, span)| tag(name.to_owned(), span)).collect(),
                _ => Vec::new(),
            }
        })
    }

    /// The problems of links to pages that are not among `files`.
    pub fn broken_links(&self, files: &[&str]) -> Vec<Problem> {
        let stems: Vec<&str> = files.iter().map(|file| stem(file)).collect();
        self.fields()
            .filter(|field| field.key.holds == Holds::Page)
            .filter(|field| !stems.iter().any(|name| same_name(name, stem(&field.value))))
            .map(|field| Problem {
                span: field.value_span.clone(),
                message: format!("the project has no page `{}`", field.value),
                cure: parse::suggest(&field.value, &stems),
            })
            .collect()
    }

    pub fn symbol(&self, name: &str) -> Option<&Symbol> {
        self.symbols.iter().find(|symbol| same_name(&symbol.name, name))
    }

    fn fields(&self) -> impl Iterator<Item = &Field> {
        self.symbols.iter().flat_map(|symbol| &symbol.entry.fields)
    }
}

/// What links call a page: its file's name without folder or extension.
pub fn stem(file: &str) -> &str {
    let name = file.rsplit('/').next().unwrap_or(file);
    name.rsplit_once('.').filter(|(_, ending)| same_name(ending, "page")).map_or(name, |(stem, _)| stem)
}

/// Case does not matter in any name.
pub fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

impl Symbol {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.entry.field(key).map(|field| field.value.as_str())
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.text(key).and_then(number)
    }

    /// Whether the key holds this word.
    pub fn is(&self, key: &str, word: &str) -> bool {
        self.text(key).is_some_and(|text| same_name(text, word))
    }

    pub fn list(&self, key: &str) -> impl Iterator<Item = &str> {
        self.entry.field(key).into_iter().flat_map(Field::items).map(|(item, _)| item)
    }

    /// The rolls that a web passes, in order.
    pub fn path(&self) -> impl Iterator<Item = Wrap<'_>> {
        self.list("path").filter_map(wrap)
    }
}

fn wrap(step: &str) -> Option<Wrap<'_>> {
    let (side, name) = step.split_once(char::is_whitespace)?;
    let over = same_name(side, "over");
    (over || same_name(side, "under")).then_some(Wrap { name: name.trim(), over })
}

impl Entry {
    fn field(&self, key: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.key.name == key)
    }
}

impl Field {
    /// The parts between commas.
    fn items(&self) -> impl Iterator<Item = (&str, Span)> {
        let mut next = self.value_span.start;
        self.value.split(',').map(move |part| {
            let start = next + part.len() - part.trim_start().len();
            next += part.len() + 1;
            // A doubled quote makes the text longer than the value, and the parts' places unsure.
            let exact = self.value.len() == self.value_span.len();
            (part.trim(), if exact { start..start + part.trim().len() } else { self.value_span.clone() })
        })
    }
}
