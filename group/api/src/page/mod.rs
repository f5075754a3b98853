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

/// The version of the page format that this release reads and writes, which a page's header gives as `format=`.
pub const FORMAT: u32 = 1;
/// The room that an 80x24 terminal leaves for a page.
pub const DEFAULT_SIZE: (u16, u16) = (80, 20);
/// The most columns and rows that a page may have.
pub const MAX_SIZE: (u16, u16) = (400, 120);
/// The most tags that one trend may show.
pub const MAX_PENS: usize = 6;
/// The most symbols that one page may have.
pub const MAX_SYMBOLS: usize = 2000;

/// A range of bytes in a page's text.
pub type Span = Range<usize>;

/// A mistake in a page's text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// The part of the text to point at.
    pub span: Span,
    /// What is wrong, in words for the page's author.
    pub message: String,
    /// What the author can do about it.
    pub cure: String,
}

/// A mimic page, as [`parse()`] reads it from text.
#[derive(Clone, Debug, PartialEq)]
pub struct Page {
    /// The page's name in the console's title bar. This is empty if the header gives none.
    pub title: String,
    /// Its size in columns and rows. The console stretches the page on a larger terminal.
    pub size: (u16, u16),
    /// The symbols in the order of the file. Later ones are drawn over earlier ones.
    pub symbols: Vec<Symbol>,
    header: Entry,
}

/// One thing that is drawn on a page, with the keys that bind it to tags.
#[derive(Clone, Debug, PartialEq)]
pub struct Symbol {
    /// What kind of symbol it is, which decides the keys that it may have.
    pub shape: Shape,
    /// The name by which a web's path refers to it. It may be empty.
    pub name: String,
    /// The column and row of its top left cell, counted from 0.
    pub at: (u16, u16),
    /// Its size in columns and rows: that of its `size` key, or else its shape's default.
    pub size: (u16, u16),
    entry: Entry,
}

/// A symbol or the header as it stands in the text.
#[derive(Clone, Debug, Default, PartialEq)]
struct Entry {
    /// Where the first word and the name are in the text.
    head: Span,
    fields: Vec<Field>,
}

#[derive(Clone, Debug, PartialEq)]
struct Field {
    key: &'static Key,
    value: String,
    /// Where the whole `key=value` is in the text, with any quotes.
    span: Span,
    /// Where the value is in the text, without its quotes.
    value_span: Span,
}

/// A tag that a page needs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TagUse {
    /// The tag's full name. For a key that names a drive, it is the drive's `speed` tag.
    pub name: String,
    /// Where the page names it, to point at if the project has no such tag.
    pub span: Span,
    /// Whether the page sets it, so that it has to be settable.
    pub written: bool,
}

/// One step of a web's path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wrap<'a> {
    /// The name of the symbol that the web passes, such as a roll or a reel.
    pub name: &'a str,
    /// True if the web goes over the roll, which is clockwise, and false if it goes under.
    pub over: bool,
}

impl Page {
    /// Every mention of a tag on the page, so that each can be checked against the project.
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

    /// Finds the symbol of this name, in any case.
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

/// Compares two names without regard to case, which does not matter in the name of a tag, a page or a symbol.
pub fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

impl Symbol {
    /// The value of a key without its quotes, or `None` if the symbol has no valid value for it.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.entry.field(key).map(|field| field.value.as_str())
    }

    /// The value of a key as a number, or `None` if the symbol lacks the key or its value is no number.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.text(key).and_then(number)
    }

    /// Whether the key holds this word.
    pub fn is(&self, key: &str, word: &str) -> bool {
        self.text(key).is_some_and(|text| same_name(text, word))
    }

    /// The items between the commas of a key's value. There are none if the symbol lacks the key.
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
    /// The parts of the value between its commas, each with its place in the text.
    fn items(&self) -> impl Iterator<Item = (&str, Span)> {
        let mut next = self.value_span.start;
        self.value.split(',').map(move |part| {
            let start = next + part.len() - part.trim_start().len();
            next += part.len() + 1;
            // A doubled quote makes the text longer than the value. Then each part is given the place of the whole
            // value.
            let exact = self.value.len() == self.value_span.len();
            (part.trim(), if exact { start..start + part.trim().len() } else { self.value_span.clone() })
        })
    }
}
