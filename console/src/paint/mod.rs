//! Putting text and dots into a frame, and a frame onto a terminal. Everything here accepts an empty or tiny area.

mod capabilities;
mod dots;
mod screen;
pub mod theme;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::Span;
use ratatui::widgets::{Block, BorderType, Widget};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

pub use self::capabilities::Capabilities;
pub use self::dots::{Dots, Point};
pub use self::screen::changes;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Center,
    Right,
}

/// Takes parts of an area. A part never reaches outside the area.
pub trait Subarea: Sized {
    fn part(self, x: u16, y: u16, width: u16, height: u16) -> Self;
    fn last_row(self) -> Self;
    /// The area without this many rows at the top and at the bottom.
    fn trim_rows(self, top: u16, bottom: u16) -> Self;
    /// The area without this many columns at the left and at the right.
    fn trim_columns(self, left: u16, right: u16) -> Self;
    /// A part of this size in the centre of the area.
    fn middle(self, width: u16, height: u16) -> Self;

    fn row(self, y: u16) -> Self {
        self.part(0, y, u16::MAX, 1)
    }
}

impl Subarea for Rect {
    fn part(self, x: u16, y: u16, width: u16, height: u16) -> Self {
        let (x, y) = (x.min(self.width), y.min(self.height));
        Self::new(self.x + x, self.y + y, width.min(self.width - x), height.min(self.height - y))
    }

    fn last_row(self) -> Self {
        self.row(self.height.saturating_sub(1))
    }

    fn trim_rows(self, top: u16, bottom: u16) -> Self {
        self.part(0, top, self.width, self.height.saturating_sub(top + bottom))
    }

    fn trim_columns(self, left: u16, right: u16) -> Self {
        self.part(left, 0, self.width.saturating_sub(left.saturating_add(right)), self.height)
    }

    fn middle(self, width: u16, height: u16) -> Self {
        self.part(self.width.saturating_sub(width) / 2, self.height.saturating_sub(height) / 2, width, height)
    }
}

pub trait Paint {
    /// Writes on the area's first row, and returns the width used. What does not fit ends in `…`, so that a number
    /// that was cut never passes for a whole one.
    fn spans(&mut self, area: Rect, align: Align, spans: &[Span]) -> u16;
    /// Draws a border with a title, and returns what is inside.
    fn border(&mut self, area: Rect, title: &str, style: Style) -> Rect;
    fn clear_area(&mut self, area: Rect);

    fn text(&mut self, area: Rect, text: &str, style: Style) -> u16 {
        self.spans(area, Align::Left, &[Span::styled(text, style)])
    }

    fn centered(&mut self, area: Rect, text: &str, style: Style) {
        self.spans(area, Align::Center, &[Span::styled(text, style)]);
    }

    /// Writes at both ends of a row. If both do not fit, the left end is cut short.
    fn left_and_right(&mut self, area: Rect, left: &[Span], right: &[Span]) {
        let used = self.spans(area, Align::Right, right);
        self.spans(area.trim_columns(0, used + u16::from(used > 0)), Align::Left, left);
    }
}

impl Paint for Buffer {
    fn spans(&mut self, area: Rect, align: Align, spans: &[Span]) -> u16 {
        let area = area.intersection(self.area);
        if area.is_empty() {
            return 0;
        }
        let wanted = spans_width(spans);
        let spare = area.width.saturating_sub(wanted);
        let start = area.x + [0, spare / 2, spare][align as usize];
        let mut x = start;
        let end = area.right() - u16::from(wanted > area.width);
        for span in spans {
            let text = printable(&span.content);
            let room = end - x;
            x = self.set_stringn(x, area.y, &text, room.into(), span.style).0;
            if width(&text) > room {
                x = self.set_stringn(x, area.y, "…", (area.right() - x).into(), span.style).0;
                break;
            }
        }
        x - start
    }

    fn border(&mut self, area: Rect, title: &str, style: Style) -> Rect {
        if area.width >= 2 && area.height >= 2 {
            Block::bordered().border_type(BorderType::Rounded).border_style(style).render(area, self);
        }
        if !title.is_empty() {
            self.text(area.trim_columns(2, 1), &format!(" {title} "), theme::PLAIN);
        }
        area.trim_rows(1, 1).trim_columns(1, 1)
    }

    fn clear_area(&mut self, area: Rect) {
        for position in area.intersection(self.area).positions() {
            self[position].reset();
            // The left half of a wide letter would hide the cell.
            let left = position.x.checked_sub(1).map(|x| (x, position.y)).filter(|_| position.x == area.x);
            if let Some(cell) = left.and_then(|left| self.cell_mut(left)).filter(|cell| cell.symbol().width() > 1) {
                cell.reset();
            }
        }
    }
}

/// Replaces control and direction characters with spaces. Labels and descriptions come from files, and must not be able
/// to command the terminal or reorder its text.
fn printable(text: &str) -> std::borrow::Cow<'_, str> {
    let unsafe_char = |c: char| {
        c.is_control()
            || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    if text.contains(unsafe_char) { text.replace(unsafe_char, " ").into() } else { text.into() }
}

/// The number of columns that a text takes on the screen.
pub fn width(text: &str) -> u16 {
    printable(text).width().min(usize::from(u16::MAX / 4)) as u16
}

pub fn spans_width(spans: &[Span]) -> u16 {
    spans.iter().fold(0, |sum, span| width(&span.content).saturating_add(sum))
}

/// Breaks text into rows at spaces, or inside a word that is longer than a row.
pub fn wrap(text: &str, columns: u16) -> Vec<String> {
    let mut rows = Vec::new();
    for line in text.lines() {
        let mut row = String::new();
        for word in line.split_inclusive(' ') {
            if !row.is_empty() && width(&row) + width(word.trim_end()) > columns {
                rows.push(std::mem::take(&mut row));
            }
            for c in word.chars() {
                if c != ' ' && !row.is_empty() && width(&row) + c.width().unwrap_or(1) as u16 > columns {
                    rows.push(std::mem::take(&mut row));
                }
                row.push(c);
            }
        }
        rows.push(row);
    }
    rows.iter().map(|row| row.trim_end().to_owned()).collect()
}

/// Formats a number with the given decimals, or else with about five digits. It never gives `-0`.
pub fn number(value: f64, decimals: Option<usize>) -> String {
    let text = match decimals {
        Some(decimals) => format!("{value:.decimals$}"),
        None if value.fract() == 0.0 => format!("{value:.0}"),
        None if value.abs() < 1e-4 => format!("{value:.2e}"),
        None => {
            let text = format!("{value:.*}", (4.0 - value.abs().log10().floor()).clamp(0.0, 6.0) as usize);
            if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
        }
    };
    match text.strip_prefix('-') {
        Some(rest) if rest.chars().all(|c| c == '0' || c == '.') => rest.to_owned(),
        _ => text,
    }
}

/// Formats a time in nanoseconds in the unit that suits its size.
pub fn duration(ns: f64) -> String {
    let units = [(7.2e12, 3.6e12, "h"), (1.2e11, 6e10, "min"), (1e9, 1e9, "s"), (1e6, 1e6, "ms"), (1e3, 1e3, "µs")];
    let (_, size, unit) = units.into_iter().find(|&(from, ..)| ns.abs() >= from).unwrap_or((0.0, 1.0, "ns"));
    format!("{} {unit}", number((ns / size * 10.0).round() / 10.0, None))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_size_and_lose_the_sign_of_zero() {
        let cases = [(-0.04, Some(1), "0.0"), (-0.06, Some(1), "-0.1"), (1200.0, None, "1200"), (0.25, None, "0.25")];
        let more = [(299.99999, None, "300"), (123456.7, None, "123457"), (5e-5, None, "5.00e-5"), (-0.0, None, "0")];
        for (value, decimals, expected) in cases.into_iter().chain(more) {
            assert_eq!(number(value, decimals), expected);
        }
    }

    #[test]
    fn a_number_that_does_not_fit_says_so() {
        let mut buffer = Buffer::empty(Rect::new(0, 0, 4, 2));
        buffer.spans(buffer.area, Align::Right, &["12345".into()]);
        buffer.spans(buffer.area.row(1), Align::Right, &["123".into(), "45".into()]);
        assert_eq!(buffer, Buffer::with_lines(["123…", "123…"]));
    }
}
