//! Rungs as their file draws them. What carries power is heavy and bright, and what does not is thin and faint.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{RungInfo, SequenceInfo, Stroke};

use super::local;
use crate::input::{Arrow, Input};
use crate::model::Model;
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::widgets::Table;

const SIDE_STEP: u16 = 10;

/// The characters for a junction, without power and with it. The index is the sum of its arms: 1 up, 2 down, 4 left and
/// 8 right.
const JOINTS: [&str; 2] = ["┼│││─┘┐┤─└┌├─┴┬┼", "╋┃┃┃━┛┓┫━┗┏┣━┻┳╋"];

#[derive(Default)]
pub(super) struct Ladder {
    /// This table only keeps the selection. It cannot draw the rungs, as they differ in height.
    rungs: Table,
    top: usize,
    /// The columns that are scrolled out of sight.
    left: u16,
}

impl Ladder {
    /// Draws the rungs, and returns the tags that the selected one reads.
    pub fn draw(&mut self, model: &Model, ladder: &SequenceInfo, area: Rect, buffer: &mut Buffer) -> Vec<String> {
        let rungs = &ladder.rungs;
        let selected = self.rungs.select_among(rungs.len());
        let heights = |from: usize| (from..=selected).map(|place| rungs[place].rows.len() + 1).sum::<usize>();
        self.top = self.top.clamp(selected.saturating_sub(area.height.into()), selected);
        while self.top < selected && heights(self.top) > area.height.into() {
            self.top += 1;
        }
        let widest = rungs[selected].rows.iter().map(|row| starts(row).last().unwrap_or(0)).max().unwrap_or(0);
        self.left = self.left.min((widest + 3).saturating_sub(area.width));

        let mut rest = area;
        for (place, rung) in rungs.iter().enumerate().skip(self.top) {
            if rest.is_empty() {
                break;
            }
            heading(model, ladder, place, place == selected, rest.row(0), buffer);
            for (y, row) in (1..rest.height).zip(0..rung.rows.len()) {
                buffer.spans(rest.row(y).trim_columns(2, 0), Align::Left, &self.row(model, rung, row));
            }
            rest = rest.trim_rows(rung.rows.len().min(1000) as u16 + 1, 0);
        }
        rungs[selected].reads.clone()
    }

    fn row(&self, model: &Model, rung: &RungInfo, row: usize) -> Vec<Span<'static>> {
        let strokes = &rung.rows[row];
        let draw = |(place, (stroke, column)): (usize, (&Stroke, u16))| {
            let powered = stroke.tag.as_ref().map_or(stroke.powered, |tag| model.is_on(tag));
            let pick = |thin: char, heavy: char| if powered { heavy } else { thin };
            let text: String = match stroke.text.chars().next() {
                Some('[' | '(') => stroke.text.clone(),
                Some('+') => {
                    JOINTS[usize::from(powered)].chars().skip(arms(rung, row, place, column)).take(1).collect()
                }
                Some('|') => pick('│', '┃').into(),
                Some(first) if first.is_whitespace() => stroke.text.clone(),
                _ => stroke.text.chars().map(|_| pick('─', '━')).collect(),
            };
            let style = match powered {
                _ if model.is_stale() => theme::STALE,
                true if text.starts_with(['[', '(']) => theme::CURRENT,
                true => theme::VALUE,
                false if text.starts_with(['[', '(']) => theme::PLAIN,
                false => theme::FAINT,
            };
            Span::styled(text.chars().skip(self.left.saturating_sub(column).into()).collect::<String>(), style)
        };
        strokes.iter().zip(starts(strokes)).enumerate().map(draw).collect()
    }

    pub fn input(&mut self, input: &Input) -> bool {
        match input {
            Input::Arrow(Arrow::Left) => self.left = self.left.saturating_sub(SIDE_STEP),
            Input::Arrow(Arrow::Right) => self.left = self.left.saturating_add(SIDE_STEP),
            _ => return self.rungs.input(input),
        }
        true
    }
}

fn heading(model: &Model, ladder: &SequenceInfo, place: usize, selected: bool, area: Rect, buffer: &mut Buffer) {
    let rung = &ladder.rungs[place];
    let (mark, style) = if selected { ("› ", theme::SELECTED) } else { ("  ", theme::FAINT) };
    let title = [
        Span::styled(mark, theme::SETTABLE),
        Span::styled((place + 1).to_string(), style),
        Span::styled(format!(" {}", rung.comment), theme::FAINT),
    ];
    let action = |tag: &String| {
        let (word, style) = if model.is_on(tag) { ("on", theme::PLAIN) } else { ("off", theme::FAINT) };
        model.mark_if_stale(format!("{} is {word}", local(&ladder.program, tag)), style)
    };
    buffer.left_and_right(area.trim_columns(0, 1), &title, &rung.action.iter().map(action).collect::<Vec<_>>());
}

/// The column at which each stroke starts, and then the row's width.
fn starts(row: &[Stroke]) -> impl Iterator<Item = u16> {
    let ends = row.iter().scan(0, |column: &mut u16, stroke| {
        *column = column.saturating_add(paint::width(&stroke.text)).min(u16::MAX / 2);
        Some(*column)
    });
    std::iter::once(0).chain(ends)
}

/// The arms of the junction at this place in a rung, as an index into a row of [`JOINTS`].
fn arms(rung: &RungInfo, row: usize, place: usize, column: u16) -> usize {
    let upright = |row: usize| {
        let is_it = |(stroke, start): (&Stroke, u16)| start == column && ["+", "|"].contains(&&*stroke.text);
        rung.rows.get(row).is_some_and(|strokes| strokes.iter().zip(starts(strokes)).any(is_it))
    };
    let level = |place: usize| rung.rows[row].get(place).is_some_and(|stroke| !stroke.text.trim().is_empty());
    let arms = [upright(row.wrapping_sub(1)), upright(row + 1), level(place.wrapping_sub(1)), level(place + 1)];
    arms.into_iter().zip([1, 2, 4, 8]).filter(|(has, _)| *has).map(|(_, bit)| bit).sum()
}
