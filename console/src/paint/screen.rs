//! The bytes that turn one frame into the next.
//!
//! crossterm writes even the basic colours in the 256-colour form, which a 16-colour terminal does not know and which
//! takes twice the bytes.

use std::fmt::Write;

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier};
use unicode_width::UnicodeWidthStr;

/// The text that turns the frame `shown` into `frame` on a terminal. If `shown` is `None`, it clears the screen first.
pub fn changes(shown: Option<&Buffer>, frame: &Buffer) -> String {
    let mut text = String::new();
    let blank;
    let shown = match shown {
        Some(shown) => shown,
        None => {
            text.push_str("\x1b[0m\x1b[2J");
            blank = Buffer::empty(frame.area);
            &blank
        }
    };
    let mut cursor = None;
    let mut style = None;
    for (x, y, cell) in shown.diff_iter(frame) {
        let _ = match cursor {
            Some(at) if at == (x, y) => Ok(()),
            Some((from, row)) if row == y && from < x => write!(text, "\x1b[{}C", x - from),
            _ => write!(text, "\x1b[{};{}H", y + 1, x + 1),
        };
        if style.replace((cell.fg, cell.modifier)) != Some((cell.fg, cell.modifier)) {
            push_style(&mut text, cell);
        }
        text.push_str(cell.symbol());
        cursor = Some((x + cell.symbol().width() as u16, y));
    }
    text
}

fn push_style(text: &mut String, cell: &Cell) {
    text.push_str("\x1b[0");
    for (modifier, code) in [(Modifier::BOLD, ";1"), (Modifier::UNDERLINED, ";4"), (Modifier::REVERSED, ";7")] {
        if cell.modifier.contains(modifier) {
            text.push_str(code);
        }
    }
    text.push_str(match cell.fg {
        Color::Red => ";31m",
        Color::Green => ";32m",
        Color::Yellow => ";33m",
        Color::Magenta => ";35m",
        Color::Cyan => ";36m",
        Color::DarkGray => ";90m",
        Color::LightGreen => ";92m",
        Color::LightBlue => ";94m",
        Color::LightCyan => ";96m",
        _ => "m",
    });
}
