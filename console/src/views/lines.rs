//! All the lines on the plant's broker, and the values of the selected one.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::placeholder;
use crate::input::{Arrow, Input};
use crate::model::{Model, SECOND};
use crate::paint::{self, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Lines {
    lines: Table,
    values: Table,
    /// Whether the arrows move in the table of values, and not in the table of lines.
    in_values: bool,
    detail: String,
}

impl View for Lines {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.detail.clear();
        let list = match model.query(tautline_api::Lines {}, SECOND) {
            Ok(list) if list.broker.is_empty() => {
                return placeholder("The controller has no broker. Run it with --mqtt ADDR.", area, buffer);
            }
            // The last values that came from the broker are not shown, as nothing says how old they are.
            Ok(list) if !list.connected => {
                return placeholder(&format!("No connection to {}", list.broker), area, buffer);
            }
            Ok(list) if list.lines.is_empty() => {
                return placeholder(&format!("No line is on {}", list.broker), area, buffer);
            }
            Ok(list) => list,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let left = area.part(0, 0, area.width / 2, area.height);
        let columns = [Column::wide("Line", 18), Column::left("State", 8), Column::right("Alarms", 7)];
        self.lines.draw(&columns, list.lines.len(), left, buffer, |index| {
            let line = &list.lines[index];
            let state = if line.online {
                model.mark_if_stale("online", theme::PLAIN)
            } else {
                model.mark_if_stale("OFFLINE", theme::WARNING)
            };
            let alarms = match line.alarms.len() {
                0 => Span::default(),
                count => model.mark_if_stale(format!("!{count}"), theme::WARNING),
            };
            vec![line.project.as_str().into(), state, alarms]
        });
        let line = &list.lines[self.lines.selected];
        self.values.without_selection = !self.in_values;
        let columns = [Column::wide("Tag", 24), Column::right("Value", 12)];
        self.values.draw(&columns, line.values.len(), area.trim_columns(left.width, 0), buffer, |index| {
            let tag = &line.values[index];
            let text = tag.value.to_f64().map_or_else(|| tag.value.to_string(), |value| paint::number(value, None));
            let value = if line.online {
                model.mark_if_stale(text, theme::VALUE)
            } else {
                Span::styled(text + "?", theme::STALE)
            };
            vec![tag.tag.as_str().into(), value]
        });
        self.detail = if line.alarms.is_empty() { format!("On {}", list.broker) } else { line.alarms.join(", ") };
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        let table = if self.in_values { &mut self.values } else { &mut self.lines };
        match input {
            Input::Arrow(arrow @ (Arrow::Left | Arrow::Right)) => self.in_values = arrow == Arrow::Right,
            _ if table.input(&input) => {}
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "select"), ("←→", "lines or values"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Lines".into())
    }

    fn detail(&self, _: &Model) -> String {
        self.detail.clone()
    }
}
