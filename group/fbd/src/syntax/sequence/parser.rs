//! The outline of a chart or a ladder, and what all its parts need to read tokens and to add lines.

use std::collections::HashMap;
use std::sync::Arc;

use super::chart::UnresolvedChart;
use super::tokens::{REFUSED, ROW, lex, without_comments};
use super::variables::Variable;
use super::{GENERATED, OWN_TYPE, Section, Sequence};
use crate::Real;
use crate::syntax::expr::{Cursor, Parsed};
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::limits::{MAX_BLOCKS, too_many_blocks};
use crate::syntax::line::as_label;
use crate::syntax::{
    Annotations, AnnotationsByBody, Arg, Body, Call, CommandKind, Expr, File, Name, Statement, Term, What,
};
use crate::text::{FileId, Problem, Problems, Sources, Span, closest, fold};

/// The words that start a part of a program. After an error, reading goes on from the next of them.
const PARTS: [&str; 9] =
    ["PROGRAM", "END_PROGRAM", "VAR", "VAR_INPUT", "VAR_OUTPUT", "INITIAL_STEP", "STEP", "TRANSITION", "ACTION"];

/// The keywords of the standard that are not supported, each with what to do instead.
const UNSUPPORTED: [(&[&str], &str); 9] = [
    (&["CONFIGURATION", "RESOURCE", "TASK"], "remove it: tasks are in project.toml"),
    (&["FUNCTION", "FUNCTION_BLOCK", "DEFINE"], "write a DEFINE in a library, and use it in a block line"),
    (&["CLASS", "INTERFACE", "METHOD", "NAMESPACE", "USING", "TYPE", "STRUCT"], "use plain variables and actions"),
    (&["VAR_EXTERNAL", "VAR_GLOBAL", "VAR_ACCESS", "VAR_CONFIG"], "read other programs' tags as `program.name`"),
    (&["VAR_IN_OUT", "VAR_TEMP"], "declare it under VAR"),
    (&["CASE"], "write IF and ELSIF"),
    (&["FOR", "WHILE", "REPEAT"], "a scan must end in a known time: loop with steps and a counter"),
    (&["EXIT", "CONTINUE", "RETURN"], "put what follows under an IF"),
    (&["JMP", "CAL"], "instruction lists are not read: write assignments"),
];

pub(super) struct Parser<'a> {
    pub cursor: Cursor<'a>,
    /// The whole file, without its comments.
    pub text: &'a str,
    pub problems: &'a mut Problems,
    pub lines: Vec<Statement>,
    pub sequence: Sequence,
    annotations: Annotations,
    /// The section that new lines are added to.
    pub section: Section,
    /// The variables declared so far, by folded name.
    pub variables: HashMap<String, Variable>,
    pub chart: UnresolvedChart,
    /// Whether something could not be read, so that what seems to be missing may be in it.
    pub has_unread_text: bool,
    /// How many generated labels have each stem.
    stems: HashMap<String, usize>,
}

pub(in crate::syntax) fn parse(sources: &Sources, file: FileId, problems: &mut Problems) -> (File, AnnotationsByBody) {
    let text = without_comments(file, sources.text(file), problems);
    let tokens = lex(file, 0, &text, problems);
    let cursor = Cursor::new(&tokens, file.span(0..0));
    let mut parser = Parser {
        cursor,
        text: &text,
        problems,
        lines: Vec::new(),
        sequence: Sequence::default(),
        annotations: Annotations::default(),
        section: Section::default(),
        variables: HashMap::new(),
        chart: UnresolvedChart::default(),
        has_unread_text: false,
        stems: HashMap::new(),
    };
    parser.program();
    if !parser.problems.has_given_up() {
        parser.finish_chart();
    }
    let name = Name::new("", file.span(0..0));
    let statements = parser.lines;
    let sequence = Some(parser.sequence);
    let annotations = AnnotationsByBody::from([(name.span, Arc::new(parser.annotations))]);
    let program = Arc::new(Body { name, statements, sequence, ..Body::default() });
    (File { program, defines: Vec::new() }, annotations)
}

impl<'a> Parser<'a> {
    fn program(&mut self) {
        let opening = self.eat("PROGRAM").then_some(self.cursor.last);
        if opening.is_some() && !self.is_at_part() {
            self.cursor.take();
        }
        while self.cursor.peek().is_some() && !self.is_at("END_PROGRAM") {
            self.attempt(Self::part, Self::is_at_part);
        }
        if let (Some(opening), false) = (opening, self.eat("END_PROGRAM") || self.has_unread_text) {
            self.problems.error(opening, "this PROGRAM has no END_PROGRAM", "add it as the last line");
        }
        if self.cursor.peek().is_some() {
            let problem =
                self.unsupported().unwrap_or_else(|| self.cursor.expected("the end", "a file holds one PROGRAM"));
            self.problems.add(problem);
        }
    }

    fn part(&mut self) -> Parsed<()> {
        if self.cursor.eat(";") || self.line_or_rung()? {
            Ok(())
        } else if ["VAR", "VAR_INPUT", "VAR_OUTPUT"].iter().any(|word| self.eat(word)) {
            self.declarations()
        } else if self.eat("INITIAL_STEP") {
            self.step(true)
        } else if self.eat("STEP") {
            self.step(false)
        } else if self.eat("TRANSITION") {
            self.transition()
        } else if self.eat("ACTION") {
            self.action()
        } else if let Some(kind) = self.cursor.peek().as_ref().and_then(CommandKind::of_keyword) {
            self.commands(kind)
        } else {
            let meant = self.cursor.peek().and_then(|token| closest(token.text, PARTS));
            let cure =
                meant.map_or("assignments and IF go in an ACTION".into(), |meant| format!("did you mean {meant}?"));
            let wanted = "VAR, a STEP, a TRANSITION, an ACTION, a rung or a block line";
            Err(self.unsupported().unwrap_or_else(|| self.cursor.expected(wanted, &cure)))
        }
    }

    /// Parses `COMMAND a, b`, up to a `;` or the end of its line.
    fn commands(&mut self, kind: CommandKind) -> Parsed<()> {
        self.cursor.take();
        let keyword = self.cursor.last;
        let rest = self.cursor.rest();
        let belongs = |token: &&Token| !token.is(";") && self.line_ends_between(keyword, token.span) == 0;
        let names = &rest[..rest.iter().take_while(belongs).count()];
        self.skip(names.len());
        self.annotations.commands.extend(Cursor::new(names, keyword).commands(kind)?);
        Ok(())
    }

    /// Reads with `read`. If that fails, it reports why and goes on to where `resumes` says.
    pub fn attempt(&mut self, read: impl FnOnce(&mut Self) -> Parsed<()>, resumes: fn(&Self) -> bool) {
        let before = self.cursor.rest().len();
        let outcome = read(self);
        if self.problems.has_given_up() {
            self.cursor = Cursor::new(&[], self.cursor.last);
        }
        let Err(problem) = outcome else { return };
        self.has_unread_text = true;
        let mut ahead = self.cursor.rest().iter().take(3).take_while(|token| !token.is(";"));
        if !ahead.any(|token| token.is(REFUSED)) {
            self.problems.add(problem);
        }
        if self.cursor.rest().len() == before {
            self.cursor.take();
        }
        while self.cursor.peek().is_some() && !resumes(self) {
            self.cursor.take();
        }
    }

    /// Reads items up to the word `end`. After an error it goes on from the next `;`.
    pub fn items_until(
        &mut self,
        opening: Span,
        end: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        while !self.eat(end) {
            if self.cursor.peek().is_none() || self.is_at_part() {
                let message = format!("this {} has no {end}", self.text[opening.bytes()].to_uppercase());
                return Err(Problem::error(opening, message, format!("add {end} after its last line")));
            }
            if !self.cursor.eat(";") {
                self.attempt(&mut item, |parser| {
                    let ends = |token: Token| token.is(";") || token.is(ROW) || fold(token.text).starts_with("end_");
                    parser.is_at_part() || parser.cursor.peek().is_some_and(ends)
                });
            }
        }
        Ok(())
    }

    /// Whether a word that starts a part is next, and is not the name of a variable.
    fn is_at_part(&self) -> bool {
        let is_name =
            self.cursor.rest().get(1).is_some_and(|next| matches!(next.kind, Kind::Symbol(own) if own != ROW));
        !is_name && PARTS.iter().any(|word| self.is_at(word))
    }

    /// Refuses the next word by name if it starts something unsupported, and skips all that belongs to it.
    pub fn unsupported(&mut self) -> Option<Problem> {
        let token = self.cursor.peek()?;
        let (_, cure) = UNSUPPORTED.iter().find(|(words, _)| words.iter().any(|word| token.is_word(word)))?;
        let word = token.text.to_uppercase();
        let end = format!("END_{}", if word.starts_with("VAR_") { "VAR" } else { &word });
        let within = self.cursor.rest().iter().take(10_000).position(|token| token.is_word(&end));
        self.skip(within.unwrap_or(0) + 1);
        Some(Problem::error(token.span, format!("{word} is not supported"), *cure))
    }

    /// Reads rungs or a line of the block language, if one is next.
    pub fn line_or_rung(&mut self) -> Parsed<bool> {
        let (label, tokens) = match self.cursor.rest() {
            [first, ..] if first.is(ROW) => {
                self.rungs();
                return Ok(true);
            }
            [label, rest @ ..] if label.kind == Kind::Name => match rest {
                [next, ..] if next.is("=") => (label, rest),
                [next, bracket, ..] if next.kind == Kind::Name && bracket.is("[") => (label, rest),
                _ => return Ok(false),
            },
            _ => return Ok(false),
        };
        let mut open = 0;
        let mut last = label.span;
        let goes_on = |token: &&Token| {
            let continued = open > 0 && !token.is("[") && !token.is(ROW) && !fold(token.text).starts_with("end_");
            let belongs = continued || (self.line_ends_between(last, token.span) == 0 && !token.is_word("END_ACTION"));
            open += i32::from(token.is("[") || token.is("(")) - i32::from(token.is("]") || token.is(")"));
            last = token.span;
            belongs
        };
        let tokens = &tokens[..tokens.iter().take_while(goes_on).count()];
        let label = self.name("a label")?;
        self.skip(tokens.len());
        if let [equals, .., end] = tokens
            && equals.is("=")
            && end.is(";")
        {
            self.problems.error(equals.span, "an assignment is written with `:=`", "write `:=`, or leave out the `;`");
        } else {
            let what = Cursor::new(tokens, label.span).what();
            self.problems
                .extend(what.as_ref().err().filter(|_| !tokens.iter().any(|token| token.is(REFUSED))).cloned());
            self.add(label, what.unwrap_or(What::Broken));
        }
        Ok(true)
    }

    pub fn line_ends_between(&self, first: Span, second: Span) -> usize {
        let gap = &self.text[first.bytes().end..second.bytes().start];
        gap.matches('\n').count().max(gap.matches('\r').count())
    }

    pub fn skip(&mut self, tokens: usize) {
        for _ in 0..tokens {
            self.cursor.take();
        }
    }

    pub fn is_at(&self, word: &str) -> bool {
        self.cursor.peek().is_some_and(|token| token.is_word(word))
    }

    /// Takes the next token if it is this word.
    pub fn eat(&mut self, word: &str) -> bool {
        self.is_at(word) && self.cursor.take().is_some()
    }

    /// Takes this word or symbol. `form` shows how the whole is written.
    pub fn need(&mut self, spelling: &str, form: &str) -> Parsed<()> {
        if self.cursor.eat(spelling) || self.eat(spelling) {
            return Ok(());
        }
        Err(self.cursor.expected(&format!("`{spelling}`"), &format!("the form is `{form}`")))
    }

    /// Parses a name without dots. `what` describes it in an error.
    pub fn name(&mut self, what: &str) -> Parsed<Name> {
        let Some(token) = self.cursor.peek().filter(|token| token.kind == Kind::Name) else {
            return Err(self.cursor.expected(what, "a name starts with a letter"));
        };
        self.cursor.take();
        own_label(token)
    }

    /// Adds a line to the current section, and gives its index.
    pub fn add(&mut self, label: Name, what: What) -> usize {
        self.add_to(self.section, label, what)
    }

    pub fn add_to(&mut self, section: Section, label: Name, what: What) -> usize {
        if self.lines.len() as u64 == MAX_BLOCKS {
            self.problems.give_up(too_many_blocks(label.span));
        }
        self.lines.push(Statement { label, what });
        self.sequence.sections.push(section);
        self.lines.len() - 1
    }

    /// A label for a generated line. It comes from what the line does and from its action, and not from its place, so
    /// that an online change finds the line again.
    pub fn generated(&mut self, purpose: &str, span: Span) -> Name {
        let action = self.action_name().map(|name| format!("{name}_")).unwrap_or_default();
        let stem = fold(&format!("{GENERATED}{action}{purpose}").replace('.', "_")).into_owned();
        let count = self.stems.entry(stem.clone()).or_default();
        *count += 1;
        Name::new(&format!("{stem}_{count}"), span)
    }
}

/// A token as the name of something new.
pub(super) fn own_label(token: Token) -> Parsed<Name> {
    if token.text.starts_with(GENERATED) {
        return Err(Problem::error(token.span, "a name cannot start with two underscores", "remove one"));
    }
    as_label(Name::new(token.text, token.span))
}

/// A call of one of the blocks that only sequences have.
pub(super) fn own_call(type_name: &str, span: Span, inputs: Vec<(&str, Expr)>, params: Vec<(&str, Expr)>) -> What {
    let args = |given: Vec<(&str, Expr)>| {
        given.into_iter().map(|(name, value)| Arg { name: Some(Name::new(name, span)), value }).collect()
    };
    let type_name = Name::new(&format!("{OWN_TYPE}{type_name}"), span);
    What::Call(Call { type_name, inputs: args(inputs), params: args(params), brackets: span })
}

pub(super) fn number(value: i64, span: Span) -> Expr {
    Expr::single(Term::Number(Real::from(value)), span)
}

pub(super) fn named(name: &str, span: Span) -> Expr {
    Expr::single(Term::Name(Name::new(name, span)), span)
}

/// One of the words that a parameter chooses from.
pub(super) fn word(text: &str, span: Span) -> Expr {
    Expr::single(Term::Text(text.into()), span)
}
