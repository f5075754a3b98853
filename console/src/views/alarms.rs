//! The alarm list: acknowledging and shelving.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{Acknowledge, Alarm, Role, Shelve, page};

use super::{placeholder, tag_input};
use crate::dialogs::Prompt;
use crate::input::Input;
use crate::link::Change;
use crate::model::Model;
use crate::paint::theme;
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Alarms {
    table: Table,
    /// Whether the alarms that are not raised are listed too.
    all: bool,
    /// The alarms as they were last drawn. Keys act on what the operator saw, and not on what has come in since.
    listed: Vec<Alarm>,
}

impl Alarms {
    fn refresh(&mut self, model: &Model) {
        let selected = self.listed.get(self.table.selected).map(|alarm| alarm.name.clone());
        let standing = model.standing_alarms();
        let shelved = model.alarms.iter().filter(|alarm| alarm.shelved_until_ms.is_some());
        let quiet =
            model.alarms.iter().filter(|a| self.all && !a.active && !a.unacknowledged && a.shelved_until_ms.is_none());
        self.listed = standing.into_iter().chain(shelved).chain(quiet).cloned().collect();
        if let Some(index) = self.listed.iter().position(|alarm| Some(&alarm.name) == selected.as_ref()) {
            self.table.selected = index;
        }
    }
}

fn acknowledge<'a>(alarms: impl IntoIterator<Item = &'a Alarm>) -> Action {
    let alarms: Vec<String> =
        alarms.into_iter().filter(|alarm| alarm.unacknowledged).map(|alarm| alarm.name.clone()).collect();
    let report = match &alarms[..] {
        [] => return Action::Notify("Nothing to acknowledge".into()),
        [name] => format!("{name} acknowledged"),
        several => format!("{} alarms acknowledged", several.len()),
    };
    Action::Change(Change::plain(Acknowledge { alarms }, report))
}

fn shelve(model: &Model, alarm: &Alarm) -> Result<Action, String> {
    model.check_role(Role::Operator)?;
    let name = alarm.name.clone();
    if alarm.shelved_until_ms.is_some() {
        return Ok(Action::Change(Change::plain(
            Shelve { alarm: name.clone(), seconds: 0 },
            format!("{name} is back"),
        )));
    }
    let prompt = Prompt::new(format!("Shelve {name}"), "30", move |_, text| {
        let minutes = page::number(text).filter(|&minutes| minutes > 0.0).ok_or("Type a number of minutes above 0")?;
        let request = Shelve { alarm: name.clone(), seconds: (minutes * 60.0).ceil() as u64 };
        Ok(Action::Change(Change::plain(request, format!("{name} is shelved for {minutes} min"))))
    });
    Ok(Action::open(prompt.with_note("For how many minutes? It comes back by itself.")))
}

impl View for Alarms {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.refresh(model);
        if self.listed.is_empty() {
            let text =
                format!("No alarm stands. v lists all {} that are watched, and h shows the past.", model.alarms.len());
            return placeholder(&text, area, buffer);
        }
        let columns = [
            Column::left("", 4),
            Column::left("Raised", 8),
            Column::left("State", 15),
            Column::wide("Alarm", 36),
            Column::right("Now", 10),
        ];
        self.table.draw(&columns, self.listed.len(), area, buffer, |index| {
            let alarm = &self.listed[index];
            let stands = (alarm.active || alarm.unacknowledged) && alarm.shelved_until_ms.is_none();
            let state = match (alarm.shelved_until_ms, alarm.active, alarm.unacknowledged) {
                (Some(until), ..) => format!("shelved {:.5}", model.time_of_day(until)),
                (_, true, true) => "NEW".into(),
                (_, true, false) => "acknowledged".into(),
                (_, false, true) => "NEW, gone".into(),
                (_, false, false) => "quiet".into(),
            };
            let first = if alarm.first_out && stands { "FIRST OUT: " } else { "" };
            let message = if alarm.message.is_empty() { &alarm.name } else { &alarm.message };
            vec![
                Span::styled(
                    theme::priority_word(alarm.priority),
                    if stands { theme::alarm(alarm.priority) } else { theme::FAINT },
                ),
                Span::styled(
                    alarm.raised_ms.map(|time_ms| model.time_of_day(time_ms)).unwrap_or_default(),
                    theme::FAINT,
                ),
                model.mark_if_stale(state, if alarm.unacknowledged { theme::VALUE } else { theme::FAINT }),
                format!("{first}{message}").into(),
                if alarm.tag.is_empty() { Span::default() } else { model.number(&alarm.tag, None) },
            ]
        });
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match (&input, self.listed.get(self.table.selected)) {
            (Input::Enter, Some(alarm)) => acknowledge([alarm]),
            (Input::Char('c'), _) => acknowledge(&self.listed),
            (Input::Char('s'), Some(alarm)) => shelve(model, alarm).into(),
            (Input::Char('v'), _) => {
                self.all = !self.all;
                Action::Handled
            }
            _ if self.table.input(&input) => Action::Handled,
            (_, Some(alarm)) if !alarm.tag.is_empty() => tag_input(model, &alarm.tag, &input),
            _ => Action::Ignored,
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        let view = if self.all { "standing only" } else { "view all" };
        vec![
            ("Enter", "acknowledge"),
            ("c", "all"),
            ("s", "shelve"),
            ("v", view),
            ("t", "trend"),
            ("h", "history"),
            ("Esc", "back"),
        ]
    }

    fn title(&self) -> Option<String> {
        Some("Alarms".into())
    }

    fn detail(&self, _: &Model) -> String {
        let Some(alarm) = self.listed.get(self.table.selected) else { return String::new() };
        let limits = [("below", &alarm.low), ("above", &alarm.high)];
        let limits: Vec<String> =
            limits.iter().filter_map(|(side, limit)| Some(format!("{side} {}", limit.as_ref()?))).collect();
        format!("{}  {} {}  {}", alarm.name, alarm.tag, limits.join(" or "), alarm.message)
    }
}
