//! The views that fill the screen, one a module.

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

pub use alarms::Alarms;
pub use blocks::Blocks;
pub use drives::Drives;
pub use editor::Editor;
pub use events::Events;
pub use io::Io;
pub use lines::Lines;
pub use mimic::Mimic;
pub use nodes::Nodes;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
pub use recipes::Recipes;
pub use scope::Captures;
pub use sequences::Sequences;
pub use standby::{Standby, roles};
pub use tags::{Tags, find_tags};
pub use timing::Timing;
pub use trends::{Trends, live_chart};

use crate::command;
use crate::dialogs::{Edit, Faceplate};
use crate::input::Input;
use crate::model::Model;
use crate::paint::{self, Cut, Paint, theme};
use crate::view::Action;

/// Says why a view has nothing to show.
fn placeholder(text: &str, area: Rect, buffer: &mut Buffer) {
    let rows = paint::wrap(text, area.width.saturating_sub(4).min(70));
    let area = area.middle(area.width, rows.len().min(100) as u16);
    (0..area.height).zip(rows).for_each(|(y, row)| buffer.centered(area.row(y), &row, theme::PLAIN));
}

/// The keys that act on the selected tag of any list.
fn tag_input(model: &Model, tag: &str, input: &Input) -> Action {
    match input {
        Input::Enter if model.is_settable(tag) => Edit::open(model, tag, None).into(),
        Input::Enter => Action::open(Faceplate::of_block(model, tag)),
        Input::Char('t') => Action::Trend(vec![tag.into()]),
        Input::Char('l') => command::limits_prompt(model, tag).into(),
        _ => Action::Pass,
    }
}
