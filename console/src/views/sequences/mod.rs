//! Function charts with their active steps, and ladder with its flow of power.

mod chart;
mod ladder;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::SequenceInfo;

use self::chart::Chart;
use self::ladder::Ladder;
use super::placeholder;
use crate::input::Input;
use crate::model::{Model, ONCE};
use crate::paint::{Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Chart,
    Ladder,
}

/// One tab for the chart of each program, and one for its rungs.
#[derive(Default)]
pub struct Sequences {
    tab: usize,
    tabs: usize,
    form: Form,
    chart: Chart,
    ladder: Ladder,
    /// The tags that the selected transition or rung reads.
    reads: Vec<String>,
}

fn tabs(sequences: &[SequenceInfo]) -> Vec<(&SequenceInfo, Form)> {
    let forms = |sequence| [(sequence, Form::Chart), (sequence, Form::Ladder)];
    let has_any = |(sequence, form): &(&SequenceInfo, Form)| match form {
        Form::Chart => !sequence.steps.is_empty(),
        Form::Ladder => !sequence.rungs.is_empty(),
    };
    sequences.iter().flat_map(forms).filter(has_any).collect()
}

/// A tag's name without its program's prefix, as that program writes it.
fn local<'a>(program: &str, tag: &'a str) -> &'a str {
    tag.strip_prefix(program).and_then(|rest| rest.strip_prefix('.')).unwrap_or(tag)
}

fn state(model: &Model, chart: &str) -> Span<'static> {
    match ["stopped", "held"].map(|flag| model.value(&format!("{chart}.{flag}"))) {
        [Some(0.0), Some(0.0)] => model.mark_if_stale("running", theme::VALUE),
        [Some(0.0), Some(_)] => model.mark_if_stale("HELD", theme::WARNING),
        [Some(_), _] => model.mark_if_stale("STOPPED", theme::FAULT),
        _ => Span::styled("…", theme::FAINT),
    }
}

impl View for Sequences {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let list = match model.query(tautline_api::Sequences {}, ONCE) {
            Ok(list) => list,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let tabs = tabs(&list.sequences);
        self.tabs = tabs.len();
        self.tab = self.tab.min(tabs.len().saturating_sub(1));
        let Some(&(sequence, form)) = tabs.get(self.tab) else {
            return placeholder("The project has no function chart (.sfc) and no ladder (.ld).", area, buffer);
        };
        let title = |(place, (sequence, form)): (usize, &(&SequenceInfo, Form))| {
            let title = format!("{} {}", sequence.program, if *form == Form::Chart { "chart" } else { "ladder" });
            Span::styled(format!(" {} ", title.trim()), if place == self.tab { theme::CURRENT } else { theme::FAINT })
        };
        let titles: Vec<Span> = tabs.iter().enumerate().skip(self.tab.saturating_sub(2)).map(title).collect();
        let state: Vec<Span> = sequence.chart.iter().map(|chart| state(model, chart)).collect();
        buffer.left_and_right(area.row(0).trim_columns(0, 1), &titles, &state);

        let body = area.trim_rows(1, 1);
        let reads = match form {
            Form::Chart => self.chart.draw(model, sequence, body, buffer),
            Form::Ladder => self.ladder.draw(model, sequence, body, buffer),
        };
        let reading = |tag: &String| [format!("  {} ", local(&sequence.program, tag)).into(), model.number(tag, None)];
        buffer.spans(area.trim_rows(1, 0).last_row(), Align::Left, &reads.iter().flat_map(reading).collect::<Vec<_>>());
        self.form = form;
        self.reads = reads;
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        let count = self.tabs.max(1);
        let turn = |step: usize| Self { tab: (self.tab + step) % count, tabs: count, ..Self::default() };
        match (&input, self.form) {
            (Input::Tab, _) => *self = turn(1),
            (Input::BackTab, _) => *self = turn(count - 1),
            (Input::Char('t'), _) if !self.reads.is_empty() => return Action::Trend(self.reads.clone()),
            (_, Form::Chart) if self.chart.input(&input) => {}
            (_, Form::Ladder) if self.ladder.input(&input) => {}
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let own = if self.form == Form::Chart { ("f", "follow") } else { ("←→", "scroll") };
        vec![("↑↓", "select"), own, ("Tab", "next"), ("t", "trend"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Charts and ladder".into())
    }

    fn detail(&self, _: &Model) -> String {
        self.chart.selected_text.clone()
    }
}
