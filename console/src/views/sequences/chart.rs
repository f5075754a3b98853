//! A chart as a column of steps, each above the transitions that leave it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{SequenceInfo, StepInfo, TransitionInfo};

use crate::input::Input;
use crate::model::Model;
use crate::paint::{self, theme};
use crate::widgets::{Column, Table};

/// The most steps that are polled to find the active one, well within what one request may name.
const MOST_FOLLOWED: usize = 5000;

#[derive(Default)]
pub(super) struct Chart {
    table: Table,
    /// Whether the operator has moved the selection. Until then, it follows the transition that the chart waits for.
    is_moved_by_hand: bool,
    /// The selected row's condition or actions, which its column may have cut short.
    pub selected_text: String,
}

#[derive(Clone, Copy)]
enum Row<'a> {
    Step(&'a StepInfo),
    /// A transition, and whether another one follows under the same step.
    Transition(&'a TransitionInfo, bool),
}

/// Lists each step, followed by the transitions that leave it. A join is listed under the last of its steps.
fn rows(chart: &SequenceInfo) -> Vec<Row<'_>> {
    let mut exits = vec![Vec::new(); chart.steps.len()];
    for transition in &chart.transitions {
        if let Some(exits) = transition.from.iter().max().and_then(|step| exits.get_mut(*step)) {
            exits.push(transition);
        }
    }
    let mut rows = Vec::new();
    for (step, exits) in chart.steps.iter().zip(exits) {
        rows.push(Row::Step(step));
        rows.extend(exits.iter().zip(1..).map(|(exit, number)| Row::Transition(exit, number < exits.len())));
    }
    rows
}

fn steps<'a>(chart: &'a SequenceInfo, places: &'a [usize]) -> impl Iterator<Item = &'a StepInfo> {
    places.iter().filter_map(|place| chart.steps.get(*place))
}

fn names(chart: &SequenceInfo, places: &[usize]) -> String {
    steps(chart, places).map(|step| &*step.name).collect::<Vec<_>>().join(" + ")
}

fn is_waiting(model: &Model, chart: &SequenceInfo, transition: &TransitionInfo) -> bool {
    // This counts instead of stopping at the first inactive step, because only the tags that are read get polled.
    steps(chart, &transition.from).filter(|step| !model.is_on(&step.tag)).count() == 0
}

impl Chart {
    /// Draws the chart, and returns the tags that the selected row reads.
    pub fn draw(&mut self, model: &Model, chart: &SequenceInfo, area: Rect, buffer: &mut Buffer) -> Vec<String> {
        let rows = rows(chart);
        if !self.is_moved_by_hand {
            self.follow(model, chart, &rows);
        }
        let longest = chart.steps.iter().map(|step| paint::width(&step.name)).max().unwrap_or(0).clamp(6, 24);
        let targets = chart.transitions.iter().map(|transition| paint::width(&names(chart, &transition.to))).max();
        let columns = [
            Column::left("Step", longest + 6),
            Column::right("Time", 9),
            Column::wide("Actions and conditions", 20),
            Column::left("Leads to", targets.unwrap_or(0).max(8).min(area.width / 5)),
        ];
        self.table.draw(&columns, rows.len(), area, buffer, |place| match rows[place] {
            Row::Step(step) => step_row(model, step),
            Row::Transition(transition, more) => transition_row(model, chart, transition, more),
        });
        let (selected_text, reads) = match rows.get(self.table.selected) {
            Some(Row::Transition(transition, _)) => (transition.condition.clone(), transition.reads.clone()),
            Some(Row::Step(step)) => {
                (step.actions.join(" "), ["X", "T"].map(|port| format!("{}.{port}", step.tag)).into())
            }
            None => Default::default(),
        };
        self.selected_text = selected_text;
        reads
    }

    /// Selects the first transition that the chart waits for, or else an active step.
    fn follow(&mut self, model: &Model, chart: &SequenceInfo, rows: &[Row]) {
        let active: Vec<bool> = chart.steps.iter().take(MOST_FOLLOWED).map(|step| model.is_on(&step.tag)).collect();
        let all_active = |places: &[usize]| places.iter().all(|place| active.get(*place) == Some(&true));
        let waiting = rows.iter().position(|row| matches!(row, Row::Transition(exit, _) if all_active(&exit.from)));
        let mut step_rows = (0..rows.len()).filter(|place| matches!(rows[*place], Row::Step(_)));
        let resting = || step_rows.nth(active.iter().position(|on| *on)?);
        self.table.selected = waiting.or_else(resting).unwrap_or(self.table.selected);
        self.table.keep_margin(3);
    }

    pub fn input(&mut self, input: &Input) -> bool {
        let follows = *input == Input::Char('f');
        let moved = self.table.input(input);
        self.is_moved_by_hand = moved || (self.is_moved_by_hand && !follows);
        moved || follows
    }
}

fn step_row(model: &Model, step: &StepInfo) -> Vec<Span<'static>> {
    let boxed = if step.initial { format!("[[{}]]", step.name) } else { format!("[ {} ]", step.name) };
    let time = format!("{}.T", step.tag);
    let actions = step.actions.join(" ");
    let seconds = model.reading(&time, |seconds| format!("{seconds:.1} s"));
    if model.is_on(&step.tag) {
        let seconds = if model.is_stale() { seconds } else { seconds.style(theme::VALUE) };
        vec![model.mark_if_stale(format!("● {boxed}"), theme::CURRENT), seconds, Span::styled(actions, theme::VALUE)]
    } else {
        let last_time = if model.is_on(&time) { seconds.content } else { "".into() };
        let faint = |text| Span::styled(text, theme::FAINT);
        vec![format!("  {boxed}").into(), faint(last_time), faint(actions.into())]
    }
}

fn transition_row(model: &Model, chart: &SequenceInfo, transition: &TransitionInfo, more: bool) -> Vec<Span<'static>> {
    let waiting = is_waiting(model, chart, transition);
    let style = if waiting { theme::VALUE } else { theme::FAINT };
    let is_parallel = transition.from.len() > 1 || transition.to.len() > 1;
    let bar = match (is_parallel, more) {
        (true, _) => "═╪═",
        (false, true) => " ├─",
        (false, false) => "─┼─",
    };
    let joined =
        if transition.from.len() > 1 { format!("{}: ", names(chart, &transition.from)) } else { String::new() };
    vec![
        Span::styled(format!("    {bar}"), style),
        if waiting { model.mark_if_stale("waits for", style) } else { Span::styled("", style) },
        Span::styled(joined + &transition.condition, if waiting { theme::PLAIN } else { theme::FAINT }),
        Span::styled(names(chart, &transition.to), style),
    ]
}
