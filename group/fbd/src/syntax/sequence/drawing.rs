//! Reads the rows of a rung, and finds its junctions and the paths between them.
//!
//! Power flows to the right along `-`, and up and down where `+` and `|` stand in one column.

use unicode_width::UnicodeWidthChar;

use crate::syntax::expr::Parsed;
use crate::syntax::lexer::Token;
use crate::text::{Problem, Span, plain_char};

/// The most contacts, coils, boxes and junctions in one rung.
const MAX_MARKS: usize = 500;

/// The distances between tab stops that editors use. With the last, a tab is as wide as a space.
const TAB_WIDTHS: [usize; 4] = [8, 4, 2, 1];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Rail,
    Wire,
    Gap,
    /// `+`
    Joint,
    /// `|` between two joints.
    Upright,
    /// A contact, a coil or a box, in square or round brackets.
    Element,
    RightRail,
}

/// A run of characters that mean one thing.
#[derive(Clone, Copy)]
pub(super) struct Mark<'a> {
    pub shape: Shape,
    pub text: &'a str,
    pub span: Span,
    /// Its first column, counted from the left rail as an editor shows it.
    column: usize,
    width: usize,
    /// For a joint or an upright, the number that it shares with all those that it is joined to.
    pub junction: Option<usize>,
}

impl Mark<'_> {
    /// Its text, with spaces for tabs.
    pub fn drawn(&self) -> String {
        if self.text.contains('\t') {
            format!("{:1$}", self.text.replace('\t', " "), self.width)
        } else {
            self.text.into()
        }
    }
}

pub(super) type Row<'a> = Vec<Mark<'a>>;

/// Splits rows on neighbouring lines of `text` into rungs. Tabs are as wide as it takes for the branches to meet.
pub(super) fn rungs<'a>(rows: &[Token<'a>], text: &str) -> Parsed<Vec<Vec<Row<'a>>>> {
    let Some(tabbed) = rows.iter().find(|row| row.text.contains('\t')) else {
        return rungs_with_tabs_of(1, rows, text);
    };
    let mut readings = TAB_WIDTHS.iter().filter_map(|tab| rungs_with_tabs_of(*tab, rows, text).ok());
    let Some(first) = readings.next() else { return rungs_with_tabs_of(TAB_WIDTHS[0], rows, text) };
    let joins = |rungs: &[Vec<Row>]| rungs.iter().flatten().flatten().map(|mark| mark.junction).collect::<Vec<_>>();
    if readings.any(|other| joins(&other) != joins(&first)) {
        return Err(Problem::error(tabbed.span, "which branches meet depends on the width of a tab", "use spaces"));
    }
    Ok(first)
}

/// The column at which `text` ends, if it starts at `column`.
fn column_after(column: usize, text: &str, tab: usize) -> usize {
    text.chars()
        .fold(column, |at, c| if c == '\t' { (at + 1).next_multiple_of(tab) } else { at + c.width().unwrap_or(1) })
}

fn rungs_with_tabs_of<'a>(tab: usize, rows: &[Token<'a>], text: &str) -> Parsed<Vec<Vec<Row<'a>>>> {
    let mut rungs: Vec<Vec<Row>> = Vec::new();
    let mut junctions: usize = 0;
    for token in rows {
        let indent = text[..token.span.bytes().start].rsplit(['\r', '\n']).next().unwrap_or_default();
        let mut row = marks(token, column_after(0, indent, tab), tab)?;
        let above = rungs.last().and_then(|rung| rung.last()).map_or(&[][..], Vec::as_slice);
        let mut is_joined = false;
        for mark in row.iter_mut().filter(|mark| matches!(mark.shape, Shape::Joint | Shape::Upright)) {
            let upper = above.iter().find(|upper| upper.column == mark.column).and_then(|upper| upper.junction);
            is_joined |= upper.is_some();
            junctions += 1;
            mark.junction = upper.or(Some(junctions));
        }
        match rungs.last_mut() {
            Some(rung) if is_joined => rung.push(row),
            _ => rungs.push(vec![row]),
        }
    }
    rungs.retain(|rung| {
        rung.iter().flatten().any(|mark| ![Shape::Rail, Shape::Gap, Shape::RightRail].contains(&mark.shape))
    });
    rungs.iter().try_for_each(|rung| check(rung)).map(|()| rungs)
}

fn marks<'a>(row: &Token<'a>, rail: usize, tab: usize) -> Parsed<Row<'a>> {
    let mut marks: Row = Vec::new();
    let (mut at, mut column) = (0, 0);
    while let Some(first) = row.text[at..].chars().next() {
        let rest = &row.text[at..];
        let start = row.span.bytes().start + at;
        let refuse = |message: &str, cure: &str| {
            Problem::error(row.span.file.span(start..start + first.len_utf8()), message, cure)
        };
        let run = || rest.find(|c| plain_char(c) != plain_char(first)).unwrap_or(rest.len());
        let (shape, length) = match plain_char(first) {
            _ if marks.len() > 2 * MAX_MARKS => return Err(too_large(row.span)),
            '|' if at == 0 => (Shape::Rail, 1),
            '|' if rest.len() == 1 && marks.last().is_some_and(|last| last.shape != Shape::Gap) => {
                (Shape::RightRail, 1)
            }
            '|' => (Shape::Upright, 1),
            '+' => (Shape::Joint, 1),
            '-' => (Shape::Wire, run()),
            ' ' | '\t' => (Shape::Gap, rest.find(|c| !" \t".contains(plain_char(c))).unwrap_or(rest.len())),
            '[' | '(' => (
                Shape::Element,
                bracketed(rest).ok_or_else(|| refuse("this bracket is not closed", "close it on this line"))?,
            ),
            _ => {
                return Err(refuse(
                    "this is no part of a rung",
                    "draw with `-`, `+` and `|`, and put names in `[ ]` or `( )`",
                ));
            }
        };
        let text = &rest[..length];
        let span = row.span.file.span(start..start + length);
        let width = column_after(rail + column, text, tab) - rail - column;
        marks.push(Mark { shape, text, span, column, width, junction: None });
        at += length;
        column += width;
    }
    Ok(marks)
}

/// The length up to and with the bracket that closes the first.
fn bracketed(text: &str) -> Option<usize> {
    let closing = if text.starts_with('[') { ']' } else { ')' };
    text.find(closing).map(|at| at + 1)
}

fn too_large(span: Span) -> Problem {
    Problem::error(span, format!("this rung has more than {MAX_MARKS} parts"), "split it, with a coil for each part")
}

/// Refuses all that is drawn but not connected, as a branch that is one column off would otherwise never act.
fn check(rung: &[Row]) -> Parsed<()> {
    let parts = || rung.iter().flatten().filter(|mark| mark.shape == Shape::Element || mark.junction.is_some());
    if let Some(extra) = parts().nth(MAX_MARKS) {
        return Err(too_large(extra.span));
    }
    let conducts = |mark: Option<&Mark>| mark.is_some_and(|mark| ![Shape::Gap, Shape::Upright].contains(&mark.shape));
    // The marks before and after each joint of a junction.
    let joints = |junction: Option<usize>| {
        let places = rung.iter().flat_map(|row| (1..row.len()).map(move |index| (row, index)));
        let own =
            places.filter(move |(row, index)| row[*index].junction == junction && row[*index].shape == Shape::Joint);
        own.map(|(row, index)| (row.get(index - 1), row.get(index + 1)))
    };
    for (row, index) in rung.iter().flat_map(|row| (1..row.len()).map(move |index| (row, index))) {
        let before = row.get(index - 1);
        let mark = &row[index];
        let after = row.get(index + 1);
        let leads_on =
            |after: Option<&Mark>| conducts(after) && after.is_some_and(|after| after.shape != Shape::RightRail);
        let (message, cure) = match mark.shape {
            Shape::Wire | Shape::Element if !conducts(before) => {
                ("this is not connected on its left", "draw `-` all the way from the rail or from a `+`")
            }
            Shape::Joint if joints(mark.junction).count() < 2 => {
                ("this `+` meets no other above or below it", "put the `+` of each branch in the same column")
            }
            Shape::Joint if !joints(mark.junction).any(|(before, _)| conducts(before)) => {
                ("nothing leads into this branch", "draw `-` up to one of its `+`")
            }
            Shape::Joint if !conducts(before) && !leads_on(after) => {
                ("this `+` connects nothing", "write `|`, or remove it")
            }
            // The right rail may be drawn beside a branch that does not reach it.
            Shape::Upright if joints(mark.junction).count() < 2 && after.is_some() => {
                ("this `|` joins nothing", "put it in the column of a `+` above and a `+` below")
            }
            _ => continue,
        };
        return Err(Problem::error(mark.span, message, cure));
    }
    Ok(())
}
