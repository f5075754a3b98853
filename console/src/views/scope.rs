//! The scope's captures: every scan around a trip.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{CaptureInfo, GetCapture, Sample};

use super::placeholder;
use super::trends::{Plot, zoom};
use crate::input::Input;
use crate::model::{Model, ONCE, SECOND, Window};
use crate::paint::{self, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Chart, Column, Pen, Table};

#[derive(Default)]
pub struct Captures {
    table: Table,
    selected: Option<CaptureInfo>,
}

impl View for Captures {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let list = match model.query(tautline_api::Captures {}, 2 * SECOND) {
            Ok(list) if list.captures.is_empty() => {
                return placeholder("The scope has caught nothing yet.", area, buffer);
            }
            Ok(list) => list,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let columns = [Column::left("Time", 19), Column::wide("Trigger", 16), Column::wide("Tags", 40)];
        self.table.draw(&columns, list.captures.len(), area, buffer, |index| {
            let capture = &list.captures[index];
            vec![
                model.date_and_time(capture.time_ms).into(),
                capture.trigger.as_str().into(),
                Span::styled(capture.tags.join(" "), theme::FAINT),
            ]
        });
        self.selected = list.captures.get(self.table.selected).cloned();
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        match self.selected.clone() {
            Some(info) if input == Input::Enter => {
                Action::open(Scope { info, end: 1.0, share: 1.0, buckets: 1, first_pen: 0, plot: Plot::default() })
            }
            _ if self.table.input(&input) => Action::Handled,
            _ => Action::Ignored,
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "select"), ("Enter", "open"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Scope".into())
    }
}

const PENS: usize = 4;

struct Scope {
    info: CaptureInfo,
    /// Where the window ends, and how much it shows, as shares of the capture.
    end: f64,
    share: f64,
    buckets: usize,
    first_pen: usize,
    plot: Plot,
}

impl View for Scope {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let capture = match model.query(GetCapture { id: self.info.id }, ONCE) {
            Ok(capture) => capture,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let tags: Vec<String> = capture.tags.iter().skip(self.first_pen).take(PENS).cloned().collect();
        self.buckets = self.plot.place(area, tags.len()).max(1);
        // A window works in any whole unit, despite the names of its fields. Here it counts nanoseconds from the first
        // scan.
        let (first, last) =
            (capture.times_ns.first().copied().unwrap_or(0), capture.times_ns.last().copied().unwrap_or(0));
        let length = last.abs_diff(first) as f64 + 1.0;
        let bucket = (length * self.share / self.buckets as f64).ceil() as u64;
        let window =
            Window { from_ms: (length * (self.end - self.share)) as u64, bucket_ms: bucket, buckets: self.buckets };
        let pen = |(tag, values): (&String, &Vec<f64>)| {
            let samples = capture.times_ns.iter().zip(values);
            let samples =
                samples.map(|(time, &value)| Sample { time_ms: time.abs_diff(first), min: value, max: value });
            Pen { unit: model.unit(tag).into(), buckets: window.decimate(samples) }
        };
        let pens = tags.iter().zip(capture.values.iter().skip(self.first_pen)).map(pen).collect();
        let chart = Chart { pens, min: None, max: None, longest_gap: usize::MAX, cursor: None };
        let grain = 10f64.powf((bucket as f64).log10().floor());
        let time = |bucket: usize| {
            let ns = first as f64 + (window.from_ms + bucket as u64 * window.bucket_ms) as f64;
            paint::duration((ns / grain).round() * grain)
        };
        self.plot.draw(chart, &tags, time, |_| Span::default(), area, buffer);
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        if let Some(pan) = self.plot.input(&input) {
            self.end += pan as f64 / self.buckets as f64 * self.share;
        } else if let Some(inward) = zoom(&input) {
            let share = (if inward { self.share / 2.0 } else { self.share * 2.0 }).clamp(1e-4, 1.0);
            self.end += (share - self.share) * self.plot.after_cursor().unwrap_or(0.5);
            self.share = share;
        } else if input == Input::Tab {
            self.first_pen = Some(self.first_pen + PENS).filter(|&next| next < self.info.tags.len()).unwrap_or(0);
        } else {
            return Action::Ignored;
        }
        self.end = self.end.clamp(self.share, 1.0);
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let more = (self.info.tags.len() > PENS).then_some(("Tab", "more pens"));
        [("+-", "zoom"), ("<>", "pan"), ("←→", "cursor")].into_iter().chain(more).chain([("Esc", "back")]).collect()
    }

    fn title(&self) -> Option<String> {
        Some("Capture".into())
    }

    fn detail(&self, model: &Model) -> String {
        format!("Time 0 is {}, when {} set it off", model.date_and_time(self.info.time_ms), self.info.trigger)
    }
}
