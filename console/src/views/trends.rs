//! The trend view, and the zooming, panning and cursor that it shares with the scope.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::page::{MAX_PENS, same_name};

use super::placeholder;
use crate::dialogs::{Prompt, Suggest};
use crate::input::{Arrow, Input};
use crate::model::{Model, Window};
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::Chart;

/// The lengths of time that the view can show, in seconds.
const SPANS: [u64; 12] = [10, 30, 60, 120, 300, 900, 1800, 3600, 14_400, 28_800, 86_400, 604_800];

/// A chart with a time axis and a row for each pen under it, and a cursor.
#[derive(Default)]
pub struct Plot {
    /// The bucket that the cursor is on, or `None` if there is no cursor.
    pub cursor: Option<usize>,
    area: Rect,
}

impl Plot {
    /// Lays the plot out, and returns its number of buckets.
    pub fn place(&mut self, area: Rect, pens: usize) -> usize {
        self.area = area.trim_rows(0, (pens as u16 + 1).min(area.height / 2));
        let buckets = Chart::buckets(self.area);
        self.cursor = self.cursor.map(|cursor| cursor.min(buckets.saturating_sub(1)));
        buckets
    }

    /// Draws the chart, its time axis and its legend. `time` formats the time of a bucket, and `now` gives a pen's
    /// value while there is no cursor.
    pub fn draw(
        &self,
        chart: Chart,
        tags: &[String],
        time: impl Fn(usize) -> String,
        now: impl Fn(&str) -> Span<'static>,
        area: Rect,
        buffer: &mut Buffer,
    ) {
        let chart = Chart { cursor: self.cursor, ..chart };
        chart.draw(self.area, buffer);
        let below = area.trim_rows(self.area.height, 0);
        let buckets = Chart::buckets(self.area);
        let axis = Chart::plot(below.row(0));
        buffer.left_and_right(
            axis,
            &[Span::styled(time(0), theme::FAINT)],
            &[Span::styled(time(buckets.saturating_sub(1)), theme::FAINT)],
        );
        match self.cursor {
            Some(cursor) => buffer.centered(axis, &format!(" cursor {} ", time(cursor)), theme::SETTABLE),
            None => buffer.centered(axis, &time(buckets / 2), theme::FAINT),
        }
        let range = |(low, high): (f64, f64)| match [low, high].map(|end| paint::number(end, None)) {
            [low, high] if low == high => low,
            [low, high] => format!("{low} to {high}"),
        };
        for (index, (pen, tag)) in chart.pens.iter().zip(tags).enumerate() {
            let row = below.row(index as u16 + 1);
            let value = match self.cursor {
                Some(cursor) => {
                    let held = pen.buckets.iter().take(cursor + 1).rev().take(chart.longest_gap).flatten().next();
                    Span::styled(held.copied().map_or("-".into(), range), theme::VALUE)
                }
                None => now(tag),
            };
            let seen = pen.buckets.iter().flatten().copied().reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            let name = Span::styled(format!(" {} ━ {tag}", index + 1), theme::PENS[index % theme::PENS.len()]);
            buffer.left_and_right(row.part(0, 0, 50, 1), &[name], &[value]);
            buffer.text(row.part(51, 0, 6, 1), &pen.unit, theme::FAINT);
            buffer.spans(
                row.trim_columns(58, 1),
                Align::Right,
                &[Span::styled(seen.map(range).unwrap_or_default(), theme::FAINT)],
            );
        }
    }

    /// Moves the cursor. Returns by how many buckets the window is to pan, or `None` if the input is not for the plot.
    pub fn input(&mut self, input: &Input) -> Option<i64> {
        let last = Chart::buckets(self.area).saturating_sub(1) as i64;
        let step = match input {
            Input::Arrow(arrow @ (Arrow::Left | Arrow::Right)) => i64::from(arrow.step().0),
            Input::Shifted(arrow @ (Arrow::Left | Arrow::Right)) => i64::from(arrow.step().0) * 10,
            Input::PageUp | Input::Char('<' | ',') => return Some(-last / 2),
            Input::PageDown | Input::Char('>' | '.') => return Some(last / 2),
            Input::Click(at) | Input::Drag(at) if Chart::plot(self.area).contains(*at) => {
                self.cursor = Some(usize::from(at.x - Chart::plot(self.area).x) * 2);
                return Some(0);
            }
            _ => return None,
        };
        let wanted = self.cursor.map_or(last, |cursor| cursor as i64 + step);
        self.cursor = Some(wanted.clamp(0, last) as usize);
        Some(wanted - wanted.clamp(0, last))
    }

    /// The share of the window that lies to the right of the cursor. A zoom keeps the cursor's time in place.
    pub fn after_cursor(&self) -> Option<f64> {
        self.cursor.map(|cursor| 1.0 - (cursor as f64 + 0.5) / Chart::buckets(self.area).max(1) as f64)
    }
}

/// Returns true if the input zooms in, false if it zooms out, and `None` if it does neither.
pub fn zoom(input: &Input) -> Option<bool> {
    match input {
        Input::Char('+' | '=') | Input::Arrow(Arrow::Up) | Input::Scroll(..0) => Some(true),
        Input::Char('-') | Input::Arrow(Arrow::Down) | Input::Scroll(_) => Some(false),
        _ => None,
    }
}

pub struct Trends {
    span: usize,
    /// The window's end while it does not follow the clock.
    frozen_ms: Option<u64>,
    bucket_ms: u64,
    plot: Plot,
}

impl Default for Trends {
    fn default() -> Self {
        Self { span: 2, frozen_ms: None, bucket_ms: 1, plot: Plot::default() }
    }
}

impl Trends {
    /// Adds pens, and drops the oldest if there are too many. If there are none at all, it takes those of the pages'
    /// trends.
    pub fn add_pens(model: &Model, mut tags: Vec<String>) {
        let mut pens = model.pens.borrow_mut();
        if pens.is_empty() && tags.is_empty() {
            let mut seen = std::collections::HashSet::new();
            tags = model.trended().filter(|&tag| seen.insert(tag)).take(MAX_PENS).map(Into::into).collect();
        }
        for tag in tags {
            pens.retain(|pen| !same_name(pen, &tag));
            pens.push(tag);
        }
        let extra = pens.len().saturating_sub(MAX_PENS);
        pens.drain(..extra);
    }
}

impl View for Trends {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let tags = model.pens.borrow().clone();
        if tags.is_empty() {
            return placeholder("No pens yet. n adds one.", area, buffer);
        }
        let buckets = self.plot.place(area, tags.len());
        let window = Window::ending(self.frozen_ms.unwrap_or(model.now_ms), SPANS[self.span] * 1000, buckets);
        self.bucket_ms = window.bucket_ms;
        let dated = model.now_ms.saturating_sub(window.from_ms) > 12 * 3_600_000;
        let time = |bucket: usize| {
            let time_ms = window.from_ms + bucket as u64 * window.bucket_ms;
            if dated { model.date_and_time(time_ms) } else { model.time_of_day(time_ms) }
        };
        self.plot.draw(Chart::live(model, &tags, window), &tags, time, |tag| model.number(tag, None), area, buffer);
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        let end_ms = self.frozen_ms.unwrap_or(model.now_ms);
        if let Some(pan) = self.plot.input(&input) {
            self.frozen_ms = Some(end_ms.saturating_add_signed(pan * self.bucket_ms as i64).min(model.now_ms));
            return Action::Handled;
        }
        if let Some(inward) = zoom(&input) {
            let before = SPANS[self.span];
            self.span = if inward { self.span.saturating_sub(1) } else { (self.span + 1).min(SPANS.len() - 1) };
            if let Some(share) = self.plot.after_cursor() {
                let shift_ms = (SPANS[self.span] as f64 - before as f64) * share * 1000.0;
                self.frozen_ms = Some(end_ms.saturating_add_signed(shift_ms as i64));
            }
            return Action::Handled;
        }
        match input {
            Input::Char(' ') if self.frozen_ms.is_none() => self.frozen_ms = Some(end_ms),
            Input::Char(' ') | Input::End => {
                self.frozen_ms = None;
                self.plot.cursor = None;
            }
            Input::Char('n') => {
                return Action::open(Prompt::for_view("add", "Add a pen", "").with_suggestions(Suggest::Tags));
            }
            Input::Char('x') => {
                let pens = model.pens.borrow().iter().map(|pen| (pen.clone(), String::new())).collect();
                return Action::open(
                    Prompt::for_view("remove", "Remove a pen", "").with_suggestions(Suggest::Choices(pens)),
                );
            }
            Input::Answer("add", tags) => {
                Self::add_pens(model, tags.split([' ', ',']).filter(|tag| !tag.is_empty()).map(Into::into).collect())
            }
            Input::Answer(_, tag) => model.pens.borrow_mut().retain(|pen| *pen != tag),
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let space = ("Space", if self.frozen_ms.is_some() { "live" } else { "freeze" });
        vec![("+-", "zoom"), ("<>", "pan"), ("←→", "cursor"), space, ("n", "new pen"), ("x", "remove"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Trends".into())
    }

    fn detail(&self, _: &Model) -> String {
        let state = if self.frozen_ms.is_some() { "FROZEN" } else { "Live" };
        format!("{state}, {} across", paint::duration(SPANS[self.span] as f64 * 1e9))
    }
}
