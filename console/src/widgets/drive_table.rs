//! A sortable table of all drives, for the drives view and for a page's `drives` symbol.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::DriveInfo;

use super::{Column, Table};
use crate::input::{Arrow, Input};
use crate::model::{DriveState, Model};
use crate::paint::{Paint, Subarea, theme};

const COLUMNS: usize = 7;

#[derive(Default)]
pub struct DriveTable {
    table: Table,
    /// The column to sort by. With `None`, the drives are in the order of the project.
    sorted_by: Option<usize>,
    reversed: bool,
}

fn port(drive: &DriveInfo, port: &str) -> String {
    format!("{}.{port}", drive.name)
}

/// The drive's fault if it has one, or else the limit that holds it back.
fn remark(model: &Model, drive: &DriveInfo) -> Span<'static> {
    let active = ["cause", "limit"].map(|name| port(drive, name)).into_iter().find(|tag| model.is_on(tag));
    active.map(|tag| model.number_or_state(&tag, None, None)).unwrap_or_default()
}

impl DriveTable {
    /// Draws the table as a page's symbol, with the faulty drives first.
    pub fn draw_summary(model: &Model, selected: bool, area: Rect, buffer: &mut Buffer) {
        let mut drives: Vec<&DriveInfo> = model.welcome.drives.iter().collect();
        drives.sort_by_cached_key(|drive| model.drive_state(&drive.name) != DriveState::Fault);
        Self { table: Table::without_selection(), ..Self::default() }.draw_rows(model, &drives, area, buffer);
        if selected {
            buffer.text(area.trim_columns(1, 0), "Drive", theme::SELECTED);
        }
    }

    /// Draws the drives in the chosen order, and returns the selected one.
    pub fn draw<'a>(&mut self, model: &'a Model, area: Rect, buffer: &mut Buffer) -> Option<&'a DriveInfo> {
        let drives = self.sorted(model);
        self.draw_rows(model, &drives, area, buffer);
        drives.get(self.table.selected).copied()
    }

    /// Returns whether the input was one that sorts the table or moves its selection.
    pub fn input(&mut self, input: &Input) -> bool {
        // The arrows step through the columns, and then through the project's own order.
        let current = self.sorted_by.unwrap_or(COLUMNS);
        let after = |steps: usize| Some((current + steps) % (COLUMNS + 1)).filter(|&column| column < COLUMNS);
        match input {
            Input::Arrow(Arrow::Right) | Input::Char('s') => self.sorted_by = after(1),
            Input::Arrow(Arrow::Left) => self.sorted_by = after(COLUMNS),
            Input::Char('v') => self.reversed = !self.reversed,
            _ => return self.table.input(input),
        }
        true
    }

    fn sorted<'a>(&self, model: &'a Model) -> Vec<&'a DriveInfo> {
        let mut drives: Vec<&DriveInfo> = model.welcome.drives.iter().collect();
        // Numbers sort with the largest magnitude first.
        let size = |drive: &DriveInfo, name| {
            std::cmp::Reverse(model.value(&port(drive, name)).map(|value| value.abs().to_bits()))
        };
        // Names sort by their trailing number, so that roll2 comes before roll10.
        let natural = |name: &str| {
            (name.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase(), name.len(), name.to_owned())
        };
        match self.sorted_by {
            None => {}
            Some(0) => drives.sort_by_cached_key(|drive| natural(&drive.name)),
            Some(1) => drives.sort_by_key(|drive| &drive.config),
            Some(2) => drives.sort_by_cached_key(|drive| model.drive_state(&drive.name)),
            Some(3) => drives.sort_by_cached_key(|drive| size(drive, "speed")),
            Some(4) => drives.sort_by_cached_key(|drive| size(drive, "speed_ref")),
            Some(5) => drives.sort_by_cached_key(|drive| size(drive, "torque")),
            Some(_) => drives.sort_by_cached_key(|drive| (size(drive, "cause"), size(drive, "limit"))),
        }
        if self.reversed {
            drives.reverse();
        }
        drives
    }

    fn draw_rows(&mut self, model: &Model, drives: &[&DriveInfo], area: Rect, buffer: &mut Buffer) {
        let mut columns: [Column; COLUMNS] = [
            Column::wide("Drive", 11),
            Column::left("Type", 10),
            Column::left("State", 8),
            Column::right("rpm", 7),
            Column::right("Ref rpm", 8),
            Column::right("N m", 9),
            Column::wide(" Limit or fault", 17),
        ];
        if let Some(index) = self.sorted_by {
            columns[index].title.push(if self.reversed { '▲' } else { '▼' });
        }
        self.table.draw(&columns, drives.len(), area, buffer, |index| {
            let drive = drives[index];
            let remark = remark(model, drive);
            vec![
                drive.name.as_str().into(),
                Span::styled(&drive.config, theme::FAINT),
                model.drive_word(&drive.name),
                model.rpm(&port(drive, "speed")),
                model.rpm(&port(drive, "speed_ref")),
                model.number(&port(drive, "torque"), Some(1)),
                Span::styled(format!(" {}", remark.content), remark.style),
            ]
        });
    }
}
