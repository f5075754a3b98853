//! The structure of a file: its statements, its DEFINEs, and its END.

use std::collections::HashMap;
use std::iter::Peekable;
use std::sync::Arc;

use super::expr::{Cursor, Parsed};
use super::lexer::{Kind, Line, Token};
use super::limits::{MAX_BLOCKS, MAX_TOKENS, count_lines, least_blocks, too_many_blocks, too_many_tokens};
use super::line::{as_label, formals, number_inputs};
use super::{Annotations, AnnotationsByBody, Body, CommandKind, File, Name, RuleKind, Statement, What, sequence};
use crate::text::{FileId, Problem, Problems, Sources, Span};

/// Parses a whole file. A line that is wrong goes to `problems`, and the rest are still read.
pub fn parse(sources: &Sources, file: FileId, problems: &mut Problems) -> File {
    parse_annotated(sources, file, problems).0
}

/// Like [`parse`], and also gives the annotations of each body.
pub(crate) fn parse_annotated(sources: &Sources, file: FileId, problems: &mut Problems) -> (File, AnnotationsByBody) {
    if sequence::is_sequence(sources.name(file)) {
        return sequence::parse(sources, file, problems);
    }
    let text = sources.text(file);
    if let Err(problem) = count_lines(file, text) {
        problems.give_up(problem);
    }
    let mut offset = 0;
    let mut lines = text
        .split(['\r', '\n'])
        .map(|line| {
            let start = offset;
            offset += line.len() + 1;
            Line::lex(file, start, line)
        })
        .filter(|line| !line.tokens.is_empty() || line.problem.is_some())
        .peekable();
    let program = Body { name: Name::new("", file.span(0..0)), ..Body::default() };
    let mut parser = Parser {
        problems,
        program,
        defines: Vec::new(),
        annotations: HashMap::new(),
        open: None,
        end: None,
        blocks: 0,
    };
    while let Some(line) = next_statement(&mut lines).filter(|_| !parser.problems.has_given_up()) {
        parser.line(line);
    }
    parser.finish()
}

/// One line, with those that continue it: while a bracket is open, lines indented deeper that start no block. A
/// rule also goes on over lines that start with a text.
fn next_statement<'a>(lines: &mut Peekable<impl Iterator<Item = Line<'a>>>) -> Option<Line<'a>> {
    let mut line = lines.next()?;
    let indent = line.indent;
    let mut open = line.brackets_opened();
    let continues = |next: &Line| next.indent > indent && !next.tokens.iter().any(|token| token.is("["));
    let is_rule = line.tokens.first().and_then(RuleKind::of_keyword).is_some();
    let adds_text = |next: &Line| is_rule && next.tokens.first().is_some_and(|token| token.kind == Kind::Text);
    while let Some(next) =
        lines.next_if(|next| line.tokens.len() <= MAX_TOKENS && ((open > 0 && continues(next)) || adds_text(next)))
    {
        open += next.brackets_opened();
        line.tokens.extend(next.tokens);
        line.problem = line.problem.or(next.problem);
    }
    Some(line)
}

/// A block's number, if the token is one.
fn number_of(text: &str) -> Option<u32> {
    text.parse().ok()
}

struct Parser<'a> {
    problems: &'a mut Problems,
    program: Body,
    defines: Vec<Arc<Body>>,
    /// The annotations of each body, by the span of its name.
    annotations: HashMap<Span, Annotations>,
    /// The DEFINE being read.
    open: Option<Body>,
    /// The program's END, and its number.
    end: Option<(Span, Option<u32>)>,
    /// The fewest blocks that the lines so far can flatten to.
    blocks: u64,
}

impl Parser<'_> {
    fn line(&mut self, line: Line) {
        let first = line.tokens.first();
        if let Some((end, end_number)) = self.end {
            // Numbers give the order, so a lower one is before the END wherever its line is.
            let before_end = first.and_then(|token| number_of(token.text)).zip(end_number).is_some_and(|(a, b)| a < b);
            if !before_end {
                let cure = "move the END below them, or start each with `!`";
                return self.problems.add(Problem::warning(end, "lines after this END are not read", cure));
            }
        }
        let Some((first, rest)) = line.tokens.split_first() else { return self.problems.extend(line.problem) };
        if line.tokens.len() > MAX_TOKENS {
            return self.problems.give_up(too_many_tokens(first.span));
        }
        let mut cursor = Cursor::new(rest, first.span);
        let lexed = line.problem.map_or(Ok(()), Err);
        // A keyword is still a fine label: `output AOUT [x; 0]`, `end = x > 9`.
        let is_block = matches!(rest, [next, ..] if next.is("=")) || rest.iter().any(|token| token.is("["));
        let read = match rest {
            _ if first.is_word("DEFINE") && !rest.first().is_some_and(|next| next.is("=")) => {
                self.define(lexed, &mut cursor)
            }
            _ if first.is_word("OUTPUT") && !is_block => self.output(lexed, &mut cursor),
            _ if first.is_word("END") && is_empty_call(rest) => lexed.map(|()| self.end(first.span, None)),
            [end, rest @ ..] if end.is_word("END") && is_empty_call(rest) => {
                lexed.map(|()| self.end(first.span, number_of(first.text)))
            }
            _ if is_block => self.statement(lexed, first, &mut cursor),
            _ => match (RuleKind::of_keyword(first), CommandKind::of_keyword(first)) {
                (Some(kind), _) => {
                    lexed.and_then(|()| cursor.rule(kind)).map(|rule| self.annotations().rules.push(rule))
                }
                (_, Some(kind)) => {
                    lexed.and_then(|()| cursor.commands(kind)).map(|names| self.annotations().commands.extend(names))
                }
                _ => self.statement(lexed, first, &mut cursor),
            },
        };
        self.problems.extend(read.err());
    }

    fn define(&mut self, lexed: Parsed<()>, cursor: &mut Cursor) -> Parsed<()> {
        self.close_unfinished();
        let name = cursor.peek().map_or(Name::new("", cursor.last), |token| Name::new(token.text, token.span));
        let body = self.open.insert(Body { name, broken: true, ..Body::default() });
        let annotations = self.annotations.entry(body.name.span).or_default();
        let header = lexed.and_then(|()| cursor.call_or_header(Some(annotations)))?;
        (body.inputs, body.params) = (formals(header.inputs)?, formals(header.params)?);
        body.broken = false;
        as_label(header.type_name).map(drop)
    }

    fn output(&mut self, lexed: Parsed<()>, cursor: &mut Cursor) -> Parsed<()> {
        let Some(body) = &mut self.open else {
            return Err(Problem::error(
                cursor.last,
                "OUTPUT stands outside a DEFINE",
                "remove it: every label is a tag",
            ));
        };
        let outputs = lexed.and_then(|()| cursor.outputs());
        body.broken |= outputs.is_err();
        body.outputs.extend(outputs?);
        Ok(())
    }

    /// The annotations of the body that is being read.
    fn annotations(&mut self) -> &mut Annotations {
        let body = self.open.as_ref().unwrap_or(&self.program);
        self.annotations.entry(body.name.span).or_default()
    }

    fn end(&mut self, span: Span, number: Option<u32>) {
        match self.open.take() {
            Some(body) => {
                self.annotations.entry(body.name.span).or_default().extent = Some(body.name.span.to(span));
                self.defines.push(Arc::new(body));
            }
            None => self.end = Some((span, number)),
        }
    }

    fn close_unfinished(&mut self) {
        if let Some(mut body) = self.open.take() {
            let message = format!("DEFINE {} has no END", body.name);
            self.problems.error(body.name.span, message, "add a line `END` after its OUTPUT line");
            body.broken = true;
            self.defines.push(Arc::new(body));
        }
    }

    fn statement(&mut self, lexed: Parsed<()>, first: &Token, cursor: &mut Cursor) -> Parsed<()> {
        let in_define = self.open.is_some();
        let body = self.open.as_mut().unwrap_or(&mut self.program);
        let numeric = matches!(first.kind, Kind::Number(_));
        if body.statements.is_empty() && !in_define {
            body.numbered = numeric;
        }
        let refuse = |message: &str, cure: &str| Err(Problem::error(first.span, message, cure));
        let label = match (first.kind, number_of(first.text)) {
            (Kind::Name, _) => as_label(Name::new(first.text, first.span))?,
            (Kind::Number(_), Some(number @ 1..)) => Name::new(&number.to_string(), first.span),
            (Kind::Number(_), _) => return refuse("this is not a block's number", "use a whole number from 1 up"),
            _ => return refuse("a line must start with a label", "write `label TYPE [inputs; parameters]`"),
        };
        let what = lexed.and_then(|()| match cursor.what()? {
            _ if numeric && !body.numbered => {
                refuse("a number among named blocks", "give the block a name").map(broken)
            }
            _ if !numeric && body.numbered => refuse("a name among numbered blocks", "give it a number").map(broken),
            What::Call(mut call) if numeric => number_inputs(&mut call).map(|()| What::Call(call)),
            _ if numeric => refuse("a numbered file has no expressions", "use ADD, MUL and the like").map(broken),
            what => Ok(what),
        });
        let (what, read) = what.map_or_else(|problem| (What::Broken, Err(problem)), |what| (what, Ok(())));
        let statement = Statement { label, what };
        self.blocks += least_blocks(&statement);
        if self.blocks > MAX_BLOCKS {
            self.problems.give_up(too_many_blocks(first.span));
        }
        body.statements.push(statement);
        read
    }

    fn finish(mut self) -> (File, AnnotationsByBody) {
        self.close_unfinished();
        if self.program.numbered {
            self.program.statements.sort_by_cached_key(|statement| number_of(&statement.label.text));
        }
        if let Some((_, Some(end))) = self.end {
            for Statement { label, .. } in &self.program.statements {
                if number_of(&label.text) >= Some(end) {
                    let message = format!("block {label} would never run, as END has the number {end}");
                    self.problems.error(label.span, message, "give END the highest number");
                }
            }
        }
        let annotations = self.annotations.into_iter().map(|(body, own)| (body, Arc::new(own))).collect();
        (File { program: Arc::new(self.program), defines: self.defines }, annotations)
    }
}

fn broken((): ()) -> What {
    What::Broken
}

/// Whether the tokens are nothing, `[]` or `[;]`.
fn is_empty_call(tokens: &[Token]) -> bool {
    tokens.iter().all(|token| ["[", ";", "]"].iter().any(|symbol| token.is(symbol)))
}
