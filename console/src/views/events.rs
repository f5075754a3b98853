//! The alarm history and the audit trail, searched together.

use std::rc::Rc;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::EventList;

use super::placeholder;
use crate::input::Input;
use crate::model::{Model, SECOND};
use crate::paint::{Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Filter, Table};

const MOST: usize = 500;

#[derive(Default)]
pub struct Events {
    filter: Filter,
    table: Table,
    list: Rc<EventList>,
}

impl View for Events {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        match model.query(
            tautline_api::Events { search: self.filter.text().into(), limit: Some(MOST), ..Default::default() },
            2 * SECOND,
        ) {
            Ok(list) => self.list = list,
            Err(why) if self.list.events.is_empty() => placeholder(&why, area, buffer),
            Err(_) => {}
        }
        let events = &self.list.events;
        let count = if events.len() < MOST { format!("{} found", events.len()) } else { format!("the latest {MOST}") };
        self.filter.draw(&count, area, buffer);
        let columns = [
            Column::left("Time", 14),
            Column::left("Event", 12),
            Column::wide("Subject", 18),
            Column::wide("", 21),
            Column::left("User", 8),
        ];
        self.table.draw(&columns, events.len(), area.trim_rows(1, 0), buffer, |index| {
            let event = &events[index];
            let time = model.date_and_time(event.time_ms);
            vec![
                Span::styled(time.split_once('-').map_or("", |(_, rest)| rest).to_owned(), theme::FAINT),
                event.kind.as_str().into(),
                event.subject.as_str().into(),
                event.text.as_str().into(),
                Span::styled(&event.user, theme::FAINT),
            ]
        });
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        if self.filter.input(&input) || self.table.input(&input) { Action::Handled } else { Action::Ignored }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![
            if self.filter.typing { ("Enter", "end typing") } else { ("/", "search") },
            ("↑↓", "select"),
            ("Esc", "back"),
        ]
    }

    fn title(&self) -> Option<String> {
        Some("History".into())
    }

    fn detail(&self, model: &Model) -> String {
        let event = self.list.events.get(self.table.selected);
        event
            .map(|event| format!("{}  {}  {}", model.date_and_time(event.time_ms), event.subject, event.text))
            .unwrap_or_default()
    }
}
