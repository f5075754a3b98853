//! Splits one line of text into tokens.

use super::limits::MAX_TOKENS;
use super::sequence;
use crate::Real;
use crate::text::{FileId, Problem, Sources, Span, parse_number, plain_char};

const SYMBOLS: [&str; 18] =
    ["**", "<=", ">=", "<>", "[", "]", "(", ")", ";", ":", ",", "=", "+", "-", "*", "/", "<", ">"];

/// The operators of other languages, and ours for each.
const FOREIGN: [(&str, &str); 8] =
    [("!=", "<>"), ("==", "="), ("&&", "AND"), ("||", "OR"), (":=", "="), ("^", "**"), ("%", "MOD"), ("&", "AND")];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Name,
    Number(Real),
    Text,
    Symbol(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    /// The token as written. For a text, it is what stands between the quotes.
    pub text: &'a str,
    pub span: Span,
    /// Whether a space, or the start of a line, comes before it.
    pub spaced: bool,
}

impl Token<'_> {
    #[inline]
    pub fn is(&self, symbol: &str) -> bool {
        matches!(self.kind, Kind::Symbol(own) if own == symbol)
    }

    pub fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Name && self.text.eq_ignore_ascii_case(word)
    }
}

#[derive(Debug, Default)]
pub(super) struct Line<'a> {
    pub tokens: Vec<Token<'a>>,
    pub indent: usize,
    pub comment: Option<&'a str>,
    /// Why the tokens stop short of the end of the line.
    pub problem: Option<Problem>,
}

impl<'a> Line<'a> {
    /// Splits `text`, which starts at byte `offset` of its file.
    pub fn lex(file: FileId, offset: usize, text: &'a str) -> Self {
        let is_space = |c: char| plain_char(c).is_whitespace();
        let indent = text.chars().take_while(|c| is_space(*c)).map(|c| if c == '\t' { 8 } else { 1 }).sum();
        let mut line = Self { indent, tokens: Vec::with_capacity((text.len() / 2).min(32)), ..Self::default() };
        let mut rest = text;
        loop {
            let spaced = line.tokens.is_empty() || rest.starts_with(is_space);
            rest = rest.trim_start_matches(is_space);
            let start = offset + text.len() - rest.len();
            let span = |length: usize| file.span(start..start + length);
            // `!=` can only be meant as an operator where an operand has just ended.
            let after_operand = line.tokens.last().is_some_and(|last| !last.is("]"));
            if rest.is_empty()
                || line.tokens.len() > MAX_TOKENS
                || (rest.starts_with('!') && !(rest.starts_with("!=") && after_operand))
            {
                line.comment = rest.strip_prefix('!');
                return line;
            }
            match token(rest) {
                Ok((kind, text, length)) => {
                    line.tokens.push(Token { kind, text, span: span(length), spaced });
                    rest = &rest[length..];
                }
                Err((length, message, cure)) => {
                    line.problem = Some(Problem::error(span(length), message, cure));
                    return line;
                }
            }
        }
    }

    /// How many more brackets it opens than it closes.
    pub fn brackets_opened(&self) -> isize {
        let opened = |token: &Token| match token.kind {
            Kind::Symbol("[" | "(") => 1,
            Kind::Symbol("]" | ")") => -1,
            _ => 0,
        };
        self.tokens.iter().map(opened).sum()
    }
}

/// A token and its length, or the length, message and cure of an error.
pub(super) type Lexed<'a> = Result<(Kind, &'a str, usize), (usize, String, String)>;

/// The token at the start of `rest`.
pub(super) fn token(rest: &str) -> Lexed<'_> {
    let first = rest.chars().next().unwrap_or_default();
    let width = first.len_utf8();
    if first.is_ascii_alphanumeric() {
        return word(rest);
    }
    if let Some((theirs, ours)) = FOREIGN.iter().find(|(theirs, _)| rest.starts_with(theirs)) {
        return Err((theirs.len(), format!("`{theirs}` is not an operator here"), format!("write `{ours}`")));
    }
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
        return Ok((Kind::Symbol(symbol), symbol, symbol.len()));
    }
    match plain_char(first) {
        '-' => Ok((Kind::Symbol("-"), "-", width)),
        quote @ ('"' | '\'') => match rest.char_indices().skip(1).find(|(_, c)| plain_char(*c) == quote) {
            Some((end, last)) => Ok((Kind::Text, &rest[width..end], end + last.len_utf8())),
            None => Err((rest.len(), "this text has no closing quote".into(), format!("end it with {quote}"))),
        },
        _ if is_name_char(first) || first == '.' => word(rest),
        _ => {
            let cure =
                if "#/".contains(first) { "a comment starts with `!`" } else { "remove it, or put `!` before it" };
            Err((width, format!("`{}` has no meaning here", first.escape_debug()), cure.into()))
        }
    }
}

/// Letters and digits of any script, and the combining marks that some scripts need.
fn is_name_char(c: char) -> bool {
    c.is_alphanumeric()
        || c == '_'
        || matches!(c, '\u{300}'..='\u{36f}' | '\u{900}'..='\u{e4e}' | '\u{3099}' | '\u{309a}')
}

/// Whether a name from outside a program, such as a drive's, can be written in one.
pub fn is_label(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(is_name_char)
}

/// Reads a name or a number from the start of `rest`.
fn word(rest: &str) -> Lexed<'_> {
    // Most words are plain names.
    let (plain, after) =
        rest.split_at(rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count());
    let is_truth = |text: &str| text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false");
    if plain.starts_with(|c: char| c.is_ascii_alphabetic())
        && after.starts_with([' ', '=', ';', ']'])
        && !is_truth(plain)
    {
        return Ok((Kind::Name, plain, plain.len()));
    }
    let numeric = rest.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    let ends_word = |&(at, c): &(usize, char)| {
        let exponent_sign = numeric && matches!(plain_char(c), '+' | '-') && rest[..at].ends_with(['e', 'E']);
        !(is_name_char(c) || c == '.' || c == '#' || exponent_sign)
    };
    let text = &rest[..rest.char_indices().find(ends_word).map_or(rest.len(), |(at, _)| at)];
    let literal = numeric || text.contains('#') || is_truth(text);
    if let Some(number) = literal.then(|| parse_number(text)).flatten() {
        return Ok((Kind::Number(number), text, text.len()));
    }
    // In a numbered file a tag starts with a number: `3.kp`.
    let numbered_tag = text.split_once('.').is_some_and(|(head, tail)| {
        head.bytes().all(|byte| byte.is_ascii_digit()) && tail.starts_with(char::is_alphabetic)
    });
    if (!literal || numbered_tag) && !text.contains('#') && text.split('.').all(|part| !part.is_empty()) {
        return Ok((Kind::Name, text, text.len()));
    }
    let cure = if parse_number(&format!("T#{text}")).is_some() {
        format!("a time is a number of seconds, or is written `T#{text}`")
    } else if text.contains('#') && rest[text.len()..].starts_with(',') {
        "write a decimal point, not a comma".into()
    } else {
        "numbers look like `12`, `-0.5`, `1e-3` or `T#2s`, and a name starts with a letter".into()
    };
    Err((text.len(), format!("`{text}` is neither a number that a program can hold nor a name"), cure))
}

/// What the author says of the line at `span`: the comment at its end, or else the comment lines just above it.
pub fn remark(sources: &Sources, span: Span) -> String {
    // A line's comment, and whether it has the line to itself.
    let comment = |number: usize| {
        let text = sources.slice(sources.line(span.file, number));
        if sequence::is_sequence(sources.name(span.file)) {
            return sequence::comment(text);
        }
        let line = Line::lex(span.file, 0, text);
        Some((line.comment?, line.tokens.is_empty()))
    };
    let number = sources.line_number(span);
    if let Some((comment, _)) = comment(number) {
        return comment.trim().into();
    }
    let above = (1..number).rev().map_while(comment).map_while(|(text, alone)| alone.then_some(text));
    let mut lines: Vec<&str> = above.take(100).map(str::trim).collect();
    lines.reverse();
    lines.join(" ")
}
