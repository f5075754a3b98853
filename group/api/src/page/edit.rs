//! Changes to a page's text that leave its comments and layout as they are.
//!
//! Each takes the text and a part of the page that was parsed from that very text.

use super::{Entry, Page, Shape, Span, Symbol, quote};

/// Gives a symbol's key a value. An empty value removes the key.
pub fn set_field(text: &str, symbol: &Symbol, key: &str, value: &str) -> String {
    set(text, &symbol.entry, key, value)
}

/// As [`set_field`], for `title` or `size` of the page itself.
pub fn set_header(text: &str, page: &Page, key: &str, value: &str) -> String {
    set(text, &page.header, key, value)
}

fn set(text: &str, entry: &Entry, key: &str, value: &str) -> String {
    let pair = format!("{key}={}", quote(value));
    let mut text = text.to_owned();
    match entry.field(key) {
        Some(field) if value.is_empty() => cut(&mut text, field.span.clone()),
        Some(field) => text.replace_range(field.span.clone(), &pair),
        None if value.is_empty() => {}
        None => {
            let before = entry.field("at").filter(|_| key == "size").or(entry.fields.last());
            text.insert_str(before.map_or(entry.head.end, |field| field.span.end), &format!(" {pair}"));
        }
    }
    text
}

/// Adds a symbol at the end of the page. `name` may be empty.
pub fn add_symbol(text: &str, shape: Shape, name: &str, fields: &[(&str, String)]) -> String {
    let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
    let mut words = vec![shape.name().to_owned()];
    if !name.is_empty() {
        words.push(name.to_owned());
    }
    words.extend(fields.iter().map(|(key, value)| format!("{key}={}", quote(value))));
    let gap = if text.is_empty() || text.ends_with('\n') { "" } else { newline };
    format!("{text}{gap}{}{newline}", words.join(" "))
}

/// Removes a symbol. Its comments stay, since only their writer knows what they are about.
pub fn remove_symbol(text: &str, symbol: &Symbol) -> String {
    let mut text = text.to_owned();
    for span in symbol.entry.fields.iter().rev().map(|field| &field.span).chain([&symbol.entry.head]) {
        cut(&mut text, span.clone());
    }
    text
}

/// Removes a word with the gap on one side of it, and its line if nothing else is on it.
fn cut(text: &mut String, span: Span) {
    let gap = [' ', '\t'];
    let (before, after) = (text[..span.start].trim_end_matches(gap), text[span.end..].trim_start_matches(gap));
    let range = if before.is_empty() || before.ends_with('\n') {
        match after.strip_prefix("\r\n").or(after.strip_prefix('\n')) {
            Some(next_line) => before.len()..text.len() - next_line.len(),
            None => span.start..text.len() - after.len(),
        }
    } else {
        before.len()..span.end
    };
    text.replace_range(range, "");
}
