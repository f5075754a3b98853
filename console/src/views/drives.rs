//! All drives in one table.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::placeholder;
use crate::dialogs::Faceplate;
use crate::input::Input;
use crate::model::{DriveState, Model};
use crate::view::{Action, Hint, View};
use crate::widgets::DriveTable;

#[derive(Default)]
pub struct Drives {
    table: DriveTable,
    /// The name of the drive that was selected in the last frame. An index will not do, as sorting moves the rows.
    selected: Option<String>,
}

impl View for Drives {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        if model.welcome.drives.is_empty() {
            return placeholder("The project has no drives.", area, buffer);
        }
        self.selected = self.table.draw(model, area, buffer).map(|drive| drive.name.clone());
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        match (&input, &self.selected) {
            (Input::Enter, Some(drive)) => Action::open(Faceplate::of_drive(drive)),
            (Input::Char('t'), Some(drive)) => {
                Action::Trend(["speed", "speed_ref", "torque"].map(|port| format!("{drive}.{port}")).into())
            }
            _ if self.table.input(&input) => Action::Handled,
            _ => Action::Ignored,
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![
            ("↑↓", "select"),
            ("←→", "sort by"),
            ("v", "reverse"),
            ("Enter", "faceplate"),
            ("t", "trend"),
            ("Esc", "back"),
        ]
    }

    fn title(&self) -> Option<String> {
        Some("Drives".into())
    }

    fn detail(&self, model: &Model) -> String {
        let count = |state| model.welcome.drives.iter().filter(|drive| model.drive_state(&drive.name) == state).count();
        format!(
            "{} drives: {} running, {} in fault",
            model.welcome.drives.len(),
            count(DriveState::Running),
            count(DriveState::Fault)
        )
    }
}
