//! Splits a chart or a ladder into tokens. Line ends mean nothing here, except that a row of a rung is one token.

use crate::syntax::lexer::{Kind, Lexed, Token, token};
use crate::syntax::limits::{MAX_TOKENS, too_many_tokens};
use crate::text::{FileId, Problems, plain_char};

/// The symbol of a row of a rung, whose text starts at the left rail.
pub(super) const ROW: &str = "|";
/// The symbol of text for which an error has been reported already.
pub(super) const REFUSED: &str = "?";

const COMMENTS: [(&str, &str); 2] = [("(*", "*)"), ("/*", "*/")];

fn is_space(c: char) -> bool {
    plain_char(c).is_whitespace()
}

fn line_length(text: &str) -> usize {
    text.find(['\r', '\n']).unwrap_or(text.len())
}

/// The text with a space for each byte of a comment, so that every place in it stays the same.
pub(super) fn without_comments(file: FileId, text: &str, problems: &mut Problems) -> String {
    let mut bare = String::with_capacity(text.len());
    while let Some(first) = text[bare.len()..].chars().next() {
        let start = bare.len();
        let rest = &text[bare.len()..];
        let length = if let Some((open, close)) = COMMENTS.iter().find(|(open, _)| rest.starts_with(open)) {
            comment_length(rest, open, close).unwrap_or_else(|| {
                problems.error(file.span(start..start + 2), "this comment has no end", format!("add `{close}`"));
                rest.len()
            })
        } else if rest.starts_with("//") || (first == '!' && !rest.starts_with("!=")) {
            line_length(rest)
        } else {
            let quoted = matches!(first, '"' | '\'').then(|| rest[1..].find([first, '\r', '\n'])).flatten();
            bare.push_str(&rest[..quoted.map_or(first.len_utf8(), |inside| inside + 2)]);
            continue;
        };
        bare.extend(rest[..length].bytes().map(|byte| if b"\r\n".contains(&byte) { byte.into() } else { ' ' }));
    }
    bare
}

/// The length of the comment that starts `text`, or `None` if it has no end. Comments may be nested.
fn comment_length(text: &str, open: &str, close: &str) -> Option<usize> {
    let mut at = 2;
    let mut depth = 1;
    while depth > 0 {
        match text.as_bytes().get(at..at + 2)? {
            pair if pair == open.as_bytes() => (at, depth) = (at + 2, depth + 1),
            pair if pair == close.as_bytes() => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}

/// The comment that ends a line, and whether it has the line to itself.
pub(in crate::syntax) fn comment(line: &str) -> Option<(&str, bool)> {
    let (start, mark) = ["(*", "//", "!"].iter().filter_map(|mark| Some((line.find(mark)?, *mark))).min()?;
    let text = line[start + mark.len()..].trim_end();
    Some((if mark == "(*" { text.strip_suffix("*)")? } else { text }, line[..start].trim().is_empty()))
}

/// Splits `text`, which has no comments and starts at byte `offset` of its file.
pub(super) fn lex<'a>(file: FileId, offset: usize, text: &'a str, problems: &mut Problems) -> Vec<Token<'a>> {
    let mut tokens = Vec::new();
    let mut rest = text;
    let mut line_end = 0;
    let mut count = 0;
    loop {
        let spaced = tokens.is_empty() || rest.starts_with(is_space);
        rest = rest.trim_start_matches(is_space);
        let start = text.len() - rest.len();
        if rest.is_empty() {
            return tokens;
        }
        if start >= line_end {
            line_end = start + line_length(rest);
        }
        let line = &text[start..line_end];
        let span = |length: usize| file.span(offset + start..offset + start + length);
        let (kind, spelling, length) = own_token(line).unwrap_or_else(|| token(line)).unwrap_or_else(|refusal| {
            let (length, message, cure) = refusal;
            problems.error(span(length), message, cure);
            (Kind::Symbol(REFUSED), REFUSED, length)
        });
        // A row is one token here, and each of its elements will be three more.
        count += 1 + if kind == Kind::Symbol(ROW) { 3 * spelling.matches(['[', '(', '+']).count() } else { 0 };
        if count > MAX_TOKENS {
            problems.give_up(too_many_tokens(span(length)));
        }
        if problems.has_given_up() {
            return Vec::new();
        }
        tokens.push(Token { kind, text: spelling, span: span(length), spaced });
        rest = &rest[length..];
    }
}

/// Reads a token that only charts and ladder have, if one starts the line.
fn own_token(line: &str) -> Option<Lexed<'_>> {
    let word = || line.find([' ', ':', ';', ')']).unwrap_or(line.len()).max(1);
    Some(match line.as_bytes() {
        [b'|', b'|', ..] | [b'&', b'&', ..] => return None,
        [b'|', ..] => {
            let row = line.trim_end_matches(is_space);
            Ok((Kind::Symbol(ROW), row, row.len()))
        }
        [b':', b'=', ..] => Ok((Kind::Symbol(":="), ":=", 2)),
        [b':', ..] => Ok((Kind::Symbol(":"), ":", 1)),
        [b'&', ..] => Ok((Kind::Name, "AND", 1)),
        [b'%', letter, ..] if letter.is_ascii_alphabetic() => Err((
            word(),
            format!("directly represented variables (`AT {}`) are not supported", &line[..word()]),
            "read a channel with a line such as `part DIN [; channel=0]`, and write one with DOUT".into(),
        )),
        [b'0'..=b'9', ..] if line.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with("..") => Err((
            line.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(line.len()),
            "ranges, as of an ARRAY or a subrange type, are not supported".into(),
            "use plain variables, or a TABLE block".into(),
        )),
        [b'{', ..] => {
            let length = line.find('}').map_or(line.len(), |end| end + 1);
            Err((length, "pragmas are not supported".into(), "remove it, or make it a comment".into()))
        }
        _ => return None,
    })
}
