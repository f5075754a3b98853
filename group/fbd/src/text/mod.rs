//! Users' files as text: decoding them, pointing into them, and reporting what is wrong with them.

mod decode;
mod number;
mod problem;
mod source;

pub use decode::{Decoded, NotText, decode};
pub use number::{checked_signal, parse_number, show_number};
pub use problem::{Problem, Problems, Report, Severity, closest, did_you_mean};
pub use source::{FileId, Sources, Span};

/// The most bytes that one file may have.
pub const MAX_FILE_BYTES: usize = 16 << 20;

/// A name in the one letter case in which names are compared.
pub fn fold(name: &str) -> std::borrow::Cow<'_, str> {
    if name.bytes().all(|byte| byte.is_ascii() && !byte.is_ascii_uppercase()) {
        name.into()
    } else {
        // This goes letter by letter, as `str::to_lowercase` treats a sigma by what follows it.
        name.chars().flat_map(char::to_lowercase).map(|c| if c == 'ς' { 'σ' } else { c }).collect()
    }
}

/// Whether two names are the same but for letter case.
#[inline]
pub fn same_name(a: &str, b: &str) -> bool {
    match a.bytes().zip(b.bytes()).find(|(a, b)| !a.eq_ignore_ascii_case(b)) {
        None => a.len() == b.len(),
        Some((x, y)) => !(x | y).is_ascii() && fold(a) == fold(b),
    }
}

/// The plain character that a word processor's dash, quote or space stands for. DOS's end mark is a space too.
#[inline]
pub fn plain_char(c: char) -> char {
    match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{ff0d}' => '-',
        '“' | '”' | '„' => '"',
        '‘' | '’' => '\'',
        '\u{1a}' | '\u{a0}' | '\u{2000}'..='\u{200b}' | '\u{202f}' | '\u{3000}' | '\u{feff}' => ' ',
        other => other,
    }
}
