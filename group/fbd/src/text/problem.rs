//! Errors and warnings, each with its place and its cure.

use std::collections::HashSet;
use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::{Sources, Span, fold};

/// Beyond this many, problems are counted but not shown.
const MAX_SHOWN: usize = 500;
/// A file with this many errors is not of the kind that it is read as, and counting on would only take time and memory.
const MAX_ERRORS: usize = 10_000;
/// A line of more bytes is named but not shown, and a message is cut to so many characters.
const LONGEST_SHOWN: usize = 2000;

/// How much a [`Problem`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// The files are refused.
    Error,
    /// The files are accepted, but may not do what their author meant.
    Warning,
    /// It is only information.
    Note,
}

/// One thing that is wrong in a user's file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    /// Whether it keeps the files from being accepted.
    pub severity: Severity,
    /// The text to underline.
    pub span: Span,
    /// What is wrong, in lower case and with no full stop.
    pub message: String,
    /// What to do about it. It is shown below the line, as help.
    pub cure: String,
}

impl Problem {
    /// A problem that keeps the files from being accepted.
    pub fn error(span: Span, message: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { severity: Severity::Error, span, message: message.into(), cure: cure.into() }
    }

    /// A problem that is reported while the files are still accepted.
    pub fn warning(span: Span, message: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, ..Self::error(span, message, cure) }
    }

    /// A report of this problem alone.
    pub fn report(self, sources: &Sources) -> Report {
        Report { sources: sources.clone(), problems: vec![self], unshown: 0 }
    }

    fn render(&self, sources: &Sources) -> String {
        let number = sources.line_number(self.span);
        let line = sources.line(self.span.file, number);
        let within_line = |at: usize| at.min(line.bytes().end) - line.bytes().start;
        let marked = within_line(self.span.bytes().start)..within_line(self.span.bytes().end);
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let path = sources.name(self.span.file);
        let text = sources.slice(line);
        let [message, cure] =
            [&self.message, &self.cure].map(|words| words.chars().take(LONGEST_SHOWN).collect::<String>());
        let title = Group::with_title(level.primary_title(message));
        let placed = if text.len() > LONGEST_SHOWN {
            let column = text.get(..marked.start).map_or(0, |before| before.chars().count()) + 1;
            title.element(Origin::path(path).line(number).char_column(column))
        } else {
            let mark = AnnotationKind::Primary.span(marked);
            title.element(Snippet::source(text).path(path).line_start(number).annotation(mark))
        };
        Renderer::plain().render(&[placed.element(Level::HELP.message(cure))])
    }
}

/// The problems found so far. A problem that a user block repeats for each of its uses is kept once.
#[derive(Clone, Debug, Default)]
pub struct Problems {
    shown: Vec<Problem>,
    seen: HashSet<(Span, String)>,
    unshown: usize,
    errors: usize,
    has_given_up: bool,
}

impl Problems {
    /// Adds a problem, unless one with the same span and message is there already.
    pub fn add(&mut self, problem: Problem) {
        if self.errors == MAX_ERRORS {
            self.give_up(Problem::error(
                problem.span,
                "there are too many errors to read on",
                "is this the right file?",
            ));
        }
        if self.has_given_up || !self.seen.insert((problem.span, problem.message.clone())) {
            return;
        }
        let is_error = problem.severity == Severity::Error;
        self.errors += usize::from(is_error);
        // Errors are counted on their own, so that a flood of warnings cannot hide them.
        if (if is_error { self.errors } else { self.shown.len() + 1 }) <= MAX_SHOWN {
            self.shown.push(problem);
        } else {
            self.unshown += 1;
        }
    }

    /// Adds a [`Problem::error`].
    pub fn error(&mut self, span: Span, message: impl Into<String>, cure: impl Into<String>) {
        self.add(Problem::error(span, message, cure));
    }

    /// Adds the last error. Whoever is reading should stop, and whatever else is found is dropped.
    pub fn give_up(&mut self, problem: Problem) {
        if !std::mem::replace(&mut self.has_given_up, true) {
            self.errors += 1;
            self.shown.push(problem);
        }
    }

    /// Whether [`give_up`](Self::give_up) has been called, so that reading on is pointless.
    pub fn has_given_up(&self) -> bool {
        self.has_given_up
    }

    /// Whether any problem is an error, and not only a warning or a note.
    pub fn has_errors(&self) -> bool {
        self.errors > 0
    }

    /// Whether it is still worth searching a large program for a name to suggest.
    pub fn are_few(&self) -> bool {
        self.errors < 20 && !self.has_given_up
    }

    /// Sorts the problems by file and line, and joins them with the texts that they point into.
    pub fn report(mut self, sources: &Sources) -> Report {
        self.shown.sort_by_key(|problem| problem.span);
        Report { sources: sources.clone(), problems: self.shown, unshown: self.unshown }
    }
}

impl Extend<Problem> for Problems {
    fn extend<I: IntoIterator<Item = Problem>>(&mut self, problems: I) {
        for problem in problems {
            self.add(problem);
        }
    }
}

/// Problems in the order of their files and lines, ready to print.
#[derive(Clone, Default)]
pub struct Report {
    /// The files that the problems point into.
    pub sources: Sources,
    /// The problems to show. Beyond 500, further ones are only counted.
    pub problems: Vec<Problem>,
    unshown: usize,
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for problem in &self.problems {
            writeln!(f, "{}\n", problem.render(&self.sources))?;
        }
        if self.unshown > 0 {
            writeln!(f, "... and {} more", self.unshown)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Report {}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let name = fold(name);
    let length = name.chars().count();
    let max_edits = length.div_ceil(3).min(3);
    candidates
        .into_iter()
        .filter(|candidate| length <= 100 && candidate.as_ref().chars().count().abs_diff(length) <= max_edits)
        .map(|candidate| (strsim::osa_distance(&name, &fold(candidate.as_ref())), candidate))
        .filter(|(distance, _)| *distance <= max_edits && *distance < length)
        .min_by(|(a, a_name), (b, b_name)| (a, a_name.as_ref()).cmp(&(b, b_name.as_ref())))
        .map(|(_, candidate)| candidate)
}

/// A cure for an unknown name: the closest candidate, or else all of them if they are few.
pub fn did_you_mean<T: AsRef<str>>(name: &str, candidates: impl IntoIterator<Item = T>) -> Option<String> {
    let candidates: Vec<T> = candidates.into_iter().collect();
    let names: Vec<&str> = candidates.iter().map(T::as_ref).collect();
    match closest(name, &names) {
        Some(meant) => Some(format!("did you mean `{meant}`?")),
        None => (1..=24).contains(&names.len()).then(|| format!("choose from: {}", names.join(", "))),
    }
}
