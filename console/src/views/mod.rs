//! The views that fill the screen, each in a module of its own.

mod alarms;
mod blocks;
mod drives;
mod editor;
mod events;
mod io;
mod lines;
mod mimic;
mod nodes;
mod recipes;
mod scope;
mod sequences;
mod standby;
mod tags;
mod timing;
mod trends;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

pub use self::alarms::Alarms;
pub use self::blocks::Blocks;
pub use self::drives::Drives;
pub use self::editor::Editor;
pub use self::events::Events;
pub use self::io::Io;
pub use self::lines::Lines;
pub use self::mimic::Mimic;
pub use self::nodes::Nodes;
pub use self::recipes::Recipes;
pub use self::scope::Captures;
pub use self::sequences::Sequences;
pub use self::standby::{Standby, roles};
pub use self::tags::Tags;
pub use self::timing::Timing;
pub use self::trends::Trends;
use crate::dialogs::{Edit, Faceplate, limits_prompt};
use crate::input::Input;
use crate::model::Model;
use crate::paint::{self, Paint, Subarea, theme};
use crate::view::Action;

/// Says why a view has nothing to show.
fn placeholder(text: &str, area: Rect, buffer: &mut Buffer) {
    let rows = paint::wrap(text, area.width.saturating_sub(4).min(70));
    let area = area.middle(area.width, rows.len().min(100) as u16);
    for (y, row) in (0..area.height).zip(rows) {
        buffer.centered(area.row(y), &row, theme::PLAIN);
    }
}

/// The keys that act on the selected tag of any list.
fn tag_input(model: &Model, tag: &str, input: &Input) -> Action {
    match input {
        Input::Enter if model.is_settable(tag) => Edit::open(model, tag, None).into(),
        Input::Enter => Action::open(Faceplate::of_block(model, tag)),
        Input::Char('t') => Action::Trend(vec![tag.into()]),
        Input::Char('l') => limits_prompt(model, tag).into(),
        _ => Action::Ignored,
    }
}
