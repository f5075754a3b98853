//! The I/O cards and their channels.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::Cards;

use super::{placeholder, tag_input};
use crate::input::Input;
use crate::model::{Model, SECOND};
use crate::paint::theme;
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Io {
    table: Table,
    /// The selected channel's tag, and a line about its card.
    selected: Option<(String, String)>,
}

impl View for Io {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let list = match model.query(Cards {}, SECOND / 2) {
            Ok(list) if list.cards.is_empty() => return placeholder("The project has no I/O cards.", area, buffer),
            Ok(list) => list,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let rows: Vec<_> = list
            .cards
            .iter()
            .flat_map(|card| card.channels.iter().enumerate().map(move |(n, channel)| (card, n, channel)))
            .collect();
        let columns = [
            Column::wide("Card", 8),
            Column::left("Pin", 4),
            Column::left("", 3),
            Column::wide("Channel", 19),
            Column::right("Raw", 8),
            Column::right("Value", 10),
            Column::left("Unit", 5),
            Column::wide("Quality", 14),
        ];
        self.table.draw(&columns, rows.len(), area, buffer, |index| {
            let (card, number, channel) = rows[index];
            let faint = |text: &str| Span::styled(text.to_owned(), theme::FAINT);
            vec![
                Span::styled(if number == 0 { card.name.as_str() } else { "" }, theme::VALUE),
                faint(&channel.pin),
                faint(if channel.output { "out" } else { "in" }),
                channel.tag.as_str().into(),
                model.mark_if_stale(channel.raw.to_string(), theme::FAINT),
                model.number(&channel.tag, None),
                faint(&channel.unit),
                match (channel.forced, channel.quality.as_str()) {
                    (false, "ok") => model.mark_if_stale("ok", theme::FAINT),
                    (false, problem) => model.mark_if_stale(problem, theme::FAULT),
                    (true, quality) => model.mark_if_stale(format!("FORCED, {quality}"), theme::WARNING),
                },
            ]
        });
        self.selected = (rows.get(self.table.selected)).map(|(card, _, channel)| {
            (channel.tag.clone(), format!("Card {}, {} on {}", card.name, card.chip, card.bus))
        });
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match &self.selected {
            _ if self.table.input(&input) => Action::Handled,
            Some((tag, _)) => tag_input(model, tag, &input),
            None => Action::Ignored,
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "select"), ("t", "trend"), ("l", "limits"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("I/O".into())
    }

    fn detail(&self, model: &Model) -> String {
        self.selected
            .as_ref()
            .map(|(tag, card)| format!("{card}  {}", model.short_description(tag)))
            .unwrap_or_default()
    }
}
