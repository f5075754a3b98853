//! Views that float over another, and take every key.

mod confirm;
mod edit;
mod faceplate;
mod limits;
mod prompt;
mod tuner;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

pub use self::confirm::{Confirm, Text};
pub use self::edit::{Edit, press};
pub use self::faceplate::Faceplate;
pub use self::limits::{confirm_limits, limits_prompt};
pub use self::prompt::{Prompt, Suggest};
use crate::paint::{Paint, Subarea, theme};

const WIDTH: u16 = 64;

/// The columns that a dialog has for its text.
fn text_width(area: Rect) -> u16 {
    area.width.min(WIDTH).saturating_sub(4)
}

/// Clears and frames a place, and returns the room inside.
fn window(title: &str, place: Rect, buffer: &mut Buffer) -> Rect {
    buffer.clear_area(place);
    buffer.border(place, title, theme::PLAIN).trim_columns(1, 1)
}

fn centered_window(title: &str, rows: usize, area: Rect, buffer: &mut Buffer) -> Rect {
    window(title, area.middle(WIDTH, rows.min(1000) as u16 + 2), buffer)
}
