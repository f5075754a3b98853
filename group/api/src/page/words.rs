//! A line of a page, cut into words and `key=value` pairs.

use super::{Problem, Span};

/// Curly quotes count too, because word processors put them into text that is then pasted.
const QUOTES: [char; 3] = ['"', '\u{201c}', '\u{201d}'];
/// This character opens a quotation in German.
const LOW_QUOTE: char = '\u{201e}';

/// The most words in a page. It is more than the largest allowed number of symbols could need.
pub(super) const MAX_WORDS: usize = 100_000;

#[derive(Debug)]
pub(super) struct Word<'a> {
    pub text: &'a str,
    /// Where the word is in the text, together with any value and its quotes.
    pub span: Span,
    pub value: Option<(String, Span)>,
}

/// The words of the line that starts at byte `base` of the page, up to any comment.
pub(super) fn words<'a>(line: &'a str, base: usize, problems: &mut Vec<Problem>) -> Vec<Word<'a>> {
    let blank = |c: char| c.is_whitespace() || ['\u{1a}', '\u{200b}', '\u{feff}'].contains(&c);
    let place = |rest: &str| base + line.len() - rest.len();
    let mut words = Vec::new();
    let mut rest = line.trim_start_matches(blank);
    while !rest.is_empty() && !rest.starts_with('!') && words.len() <= MAX_WORDS {
        let start = place(rest);
        let (text, after) = rest.split_at(rest.find(|c| blank(c) || c == '=' || c == '!').unwrap_or(rest.len()));
        rest = after;
        let mut value = None;
        if let Some(after) = rest.trim_start_matches(blank).strip_prefix('=') {
            let next = after.trim_start_matches(blank);
            if let Some(inside) = next.strip_prefix(QUOTES).or(next.strip_prefix(LOW_QUOTE)) {
                let (content, length) = quoted(inside);
                value = Some((content, place(inside)..place(inside) + length));
                rest = inside[length..].strip_prefix(QUOTES).unwrap_or_else(|| {
                    let (message, cure) = ("this quote is never closed".into(), "end the text with `\"`".into());
                    problems.push(Problem { span: place(next)..place(inside), message, cure });
                    ""
                });
            } else {
                let bare = &next[..next.find(|c| blank(c) || c == '!').unwrap_or(next.len())];
                // In `label= tag=x`, the label was left out.
                let (bare, from) =
                    if bare.is_empty() || bare.contains('=') && next != after { ("", after) } else { (bare, next) };
                value = Some((bare.to_owned(), place(from)..place(from) + bare.len()));
                rest = &from[bare.len()..];
            }
        }
        words.push(Word { text, span: start..place(rest), value });
        rest = rest.trim_start_matches(blank);
    }
    words
}

/// The text up to the closing quote, and its length in the line. A doubled quote stands for one.
fn quoted(inside: &str) -> (String, usize) {
    let mut content = String::new();
    let mut chars = inside.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        if QUOTES.contains(&c) && chars.next_if(|&(_, next)| next == c).is_none() {
            return (content, at);
        }
        content.push(c);
    }
    (content, inside.len())
}

/// A value as it must be written to read back the same. Control characters become spaces.
pub fn quote(value: &str) -> String {
    if !value.is_empty() && value.chars().all(|c| c.is_alphanumeric() || "._-,/%+".contains(c)) {
        return value.to_owned();
    }
    let inside: String = value
        .chars()
        .map(|c| if c.is_control() { ' ' } else { c })
        .flat_map(|c| std::iter::repeat_n(c, if QUOTES.contains(&c) { 2 } else { 1 }))
        .collect();
    format!("\"{inside}\"")
}

/// Reads a finite number, or returns `None`. It accepts a typographic dash in place of the minus sign.
pub fn number(text: &str) -> Option<f64> {
    text.replace(|c| matches!(c, '\u{2010}'..='\u{2015}' | '\u{2212}' | '\u{ff0d}'), "-")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}
