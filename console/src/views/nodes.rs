//! The nodes on the field bus, with their states and error counts.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tautline_api::{GetStatus, NodeState};

use super::placeholder;
use crate::input::Input;
use crate::model::{Model, SECOND};
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

#[derive(Default)]
pub struct Nodes {
    table: Table,
    /// The controller's note about the selected node, if it has one.
    note: Option<String>,
}

impl View for Nodes {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let status = match model.query(GetStatus {}, SECOND) {
            Ok(status) => status,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let Some(bus) = &status.fieldbus else { return placeholder("The project has no field bus.", area, buffer) };
        let [cycle, needed] = [bus.cycle_ns, bus.needed_ns].map(|nanos| paint::duration(nanos as f64));
        let heading = format!(" This is {}. {} bit/s, a cycle of {cycle}, {needed} of it needed", bus.node, bus.rate);
        buffer.spans(area, Align::Left, &[model.mark_if_stale(heading, theme::PLAIN)]);
        let columns = [
            Column::wide("Node", 12),
            Column::right("Address", 7),
            Column::left("State", 9),
            Column::right("Damaged", 9),
            Column::right("Missing", 9),
            Column::right("Missed cycles", 13),
            Column::right("Dropouts", 8),
        ];
        self.table.draw(&columns, bus.nodes.len(), area.trim_rows(2, 0), buffer, |index| {
            let node = &bus.nodes[index];
            let state = match node.state {
                NodeState::Silent => model.mark_if_stale("SILENT", theme::FAULT),
                _ if node.note.is_some() => model.mark_if_stale("outdated", theme::WARNING),
                NodeState::Online => model.mark_if_stale("online", theme::VALUE),
                other => model.mark_if_stale(other.word(), theme::WARNING),
            };
            // A damaged or missing reply is retried, so those two counts are not shown as warnings.
            let count = |count: u64, matters: bool| {
                model.mark_if_stale(count.to_string(), if matters && count > 0 { theme::WARNING } else { theme::VALUE })
            };
            vec![
                node.name.as_str().into(),
                node.address.to_string().into(),
                state,
                count(node.damaged, false),
                count(node.missing, false),
                count(node.missed_cycles, true),
                count(node.dropouts, true),
            ]
        });
        self.note = bus.nodes.get(self.table.selected).and_then(|node| node.note.clone());
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        if self.table.input(&input) { Action::Handled } else { Action::Ignored }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "select"), ("Esc", "back")]
    }

    fn title(&self) -> Option<String> {
        Some("Nodes".into())
    }

    fn detail(&self, _: &Model) -> String {
        let usual = "A damaged or missing reply is retried. Two missed cycles in a row are a dropout.";
        self.note.clone().unwrap_or(usual.into())
    }
}
