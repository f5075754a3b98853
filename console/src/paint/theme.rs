//! The console's styles, which use only the terminal's own 16 colours.
//!
//! Red, yellow and magenta mean that something is wrong, and always come with a sign or a word. Cyan is what the
//! operator can change.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Modifier, Style};
use tautline_api::Priority;

/// Makes a style that replaces the colour and all the modifiers that a cell had.
const fn of(color: Color, modifier: Modifier) -> Style {
    Style::new().fg(color).remove_modifier(Modifier::all()).add_modifier(modifier)
}

const BOLD_REVERSED: Modifier = Modifier::BOLD.union(Modifier::REVERSED);

pub const PLAIN: Style = of(Color::Reset, Modifier::empty());
pub const FAINT: Style = of(Color::DarkGray, Modifier::empty());
pub const VALUE: Style = of(Color::Reset, Modifier::BOLD);
pub const SETTABLE: Style = of(Color::Cyan, Modifier::empty());
pub const SELECTED: Style = of(Color::Cyan, Modifier::REVERSED);
pub const CURRENT: Style = of(Color::Reset, Modifier::REVERSED);
pub const WARNING: Style = of(Color::Yellow, Modifier::BOLD);
pub const ERROR: Style = of(Color::Red, Modifier::BOLD);
pub const FAULT: Style = of(Color::Red, BOLD_REVERSED);
pub const STALE: Style = of(Color::Magenta, Modifier::empty());
pub const STALE_BANNER: Style = of(Color::Magenta, BOLD_REVERSED);

/// The styles of a trend's pens. None of them has the colour of an alarm.
pub const PENS: [Style; 6] = [
    of(Color::Reset, Modifier::empty()),
    of(Color::LightBlue, Modifier::empty()),
    of(Color::Green, Modifier::empty()),
    of(Color::LightCyan, Modifier::empty()),
    of(Color::DarkGray, Modifier::empty()),
    of(Color::LightGreen, Modifier::empty()),
];

/// Dims an area, so that a dialog stands out from it. What is abnormal keeps its colour.
pub fn fade(area: Rect, buffer: &mut Buffer) {
    for at in area.positions() {
        let cell = &mut buffer[at];
        let blank = cell.symbol() == " " && cell.modifier.is_empty();
        if !blank && !matches!(cell.fg, Color::Red | Color::Yellow | Color::Magenta) {
            cell.set_style(FAINT);
        }
    }
}

pub fn alarm(priority: Priority) -> Style {
    match priority {
        Priority::High => FAULT,
        Priority::Medium => of(Color::Yellow, BOLD_REVERSED),
        Priority::Low => WARNING,
    }
}

pub fn priority_word(priority: Priority) -> &'static str {
    match priority {
        Priority::High => "HIGH",
        Priority::Medium => "MED",
        Priority::Low => "LOW",
    }
}
