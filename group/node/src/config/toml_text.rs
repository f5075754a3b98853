//! What is done to the text of a TOML file before it is parsed.

use std::io;

use toml::de::DeTable;

use crate::base::plain_char;

/// The parser takes some 400 bytes for each, and a large plant has a few thousand.
const MOST_ITEMS: usize = 500_000;

pub(crate) fn is_toml(path: &str) -> bool {
    path.rsplit_once('.').is_some_and(|(_, ending)| ending.eq_ignore_ascii_case("toml"))
}

pub(crate) fn refuse_huge(path: &str, text: &str) -> io::Result<()> {
    let is_code = |line: &&str| !line.is_empty() && !line.starts_with('#');
    let items = |line: &str| line.bytes().filter(|byte| b"=,.[{".contains(byte)).count().max(1);
    let mut counts = text.lines().map(str::trim_start).filter(is_code).map(items);
    if is_toml(path) && counts.try_fold(MOST_ITEMS, usize::checked_sub).is_none() {
        return Err(io::Error::other("it has more than 500,000 keys and values, the limit for a TOML file"));
    }
    Ok(())
}

/// TOML has no place for a word processor's quotes, dashes and spaces, or for `True`, except within strings and
/// comments. So they are made plain only in the lines that do not parse as they are.
pub(crate) fn tidy(path: &str, text: String) -> String {
    if !is_toml(path) || DeTable::parse(&text).is_ok() {
        return text;
    }
    let tidy_line = |line: &str| {
        let plain = with_small_booleans(&line.chars().map(plain_char).collect::<String>());
        if plain != line && DeTable::parse(line).is_ok() { line.into() } else { plain }
    };
    text.replace("\r\n", "\n").replace('\r', "\n").split_inclusive('\n').map(tidy_line).collect()
}

fn with_small_booleans(line: &str) -> String {
    let is_boolean = |word: &str| ["true", "false"].iter().any(|own| own.eq_ignore_ascii_case(word));
    let (mut tidied, mut quote) = (String::with_capacity(line.len()), None);
    for piece in line.split_inclusive(|c: char| !c.is_alphanumeric()) {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        if quote.is_none() && is_boolean(word) {
            tidied.push_str(&piece.to_ascii_lowercase());
        } else {
            tidied.push_str(piece);
        }
        quote = match (quote, piece.chars().next_back()) {
            (None, mark @ Some('"' | '\'' | '#')) => mark,
            (Some(open), Some(mark)) if open == mark && open != '#' => None,
            _ => quote,
        };
    }
    tidied
}
