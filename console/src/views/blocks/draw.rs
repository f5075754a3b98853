//! Drawing the boxes and wires, with the live value on each wire.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{DiagramBlock, Pin};

use super::layout::Placed;
use super::source::label;
use crate::model::Model;
use crate::paint::{self, Align, Paint, Subarea, theme};

const BOX: u16 = 19;
const WIRE: u16 = 10;
/// Room for the name and value of an input of the leftmost box.
const MARGIN: u16 = 22;

/// How many boxes fit side by side.
pub fn levels(area: Rect) -> usize {
    usize::from((area.width.saturating_sub(MARGIN) / (BOX + WIRE)).clamp(1, 6))
}

/// The part of a diagram that is on the screen.
pub struct Viewport<'a> {
    pub model: &'a Model,
    /// What the names of this diagram start with, and need not repeat.
    pub path: &'a str,
    pub area: Rect,
    /// The diagram's row at the top of the area.
    pub scroll: usize,
}

impl Viewport<'_> {
    /// The box's first column, counted from the left of the area.
    pub fn left(&self, placed: &Placed) -> u16 {
        self.area.width.saturating_sub((placed.level as u16 + 1) * (BOX + WIRE))
    }

    pub fn covers(&self, placed: &Placed, x: u16, row: usize) -> bool {
        (self.left(placed)..self.left(placed) + BOX).contains(&x) && (placed.top..=placed.bottom).contains(&row)
    }

    fn row(&self, row: usize) -> Option<Rect> {
        let y = u16::try_from(row.checked_sub(self.scroll)?).ok()?;
        (y < self.area.height).then(|| self.area.row(y))
    }

    fn value(&self, pin: &Pin) -> Span<'static> {
        pin.tag.as_ref().map_or_else(|| Span::raw(pin.text.clone()), |tag| self.model.number(tag, None))
    }

    pub fn block(&self, block: &DiagramBlock, placed: &Placed, selected: bool, buffer: &mut Buffer) {
        let left = self.left(placed);
        let edge = if selected { theme::SETTABLE } else { theme::FAINT };
        let in_sight = placed.top.max(self.scroll)..=placed.bottom.min(self.scroll + usize::from(self.area.height));
        for (row, line) in in_sight.filter_map(|row| Some((row, self.row(row)?))) {
            let frame = line.part(left, 0, BOX, 1);
            let input = placed.inputs.iter().zip(&block.inputs).find(|((at, _), _)| *at == row);
            let output = row.checked_sub(placed.top + 1).and_then(|index| Some((index, block.outputs.get(index)?)));
            let [first, fill, last] = match row {
                _ if row == placed.top => ["┌", "─", "┐"],
                _ if row == placed.bottom => ["└", "─", "┘"],
                _ => [if input.is_some() { "┤" } else { "│" }, " ", if output.is_some() { "├" } else { "│" }],
            };
            buffer.text(frame, &[first, &fill.repeat(usize::from(BOX) - 2), last].concat(), edge);
            let inside = frame.trim_columns(1, 1);
            if row == placed.top {
                let name = format!("{}{}", label(block), if block.opens { " ►" } else { "" });
                buffer.text(inside, &name, if selected { theme::SELECTED } else { theme::VALUE });
            } else if row == placed.bottom {
                buffer.spans(inside, Align::Right, &[Span::styled(&block.kind, theme::PLAIN)]);
            }
            let name = |pin: Option<&'_ Pin>| {
                [Span::styled(pin.map(|pin| pin.name.clone()).unwrap_or_default(), theme::FAINT)]
            };
            buffer.left_and_right(inside, &name(input.map(|(_, pin)| pin)), &name(output.map(|(_, pin)| pin)));
            if let Some(((_, false), pin)) = input {
                let source = pin.tag.as_deref().unwrap_or_default();
                let source = source.strip_prefix(self.path).and_then(|rest| rest.strip_prefix('.')).unwrap_or(source);
                let value = [" ".into(), self.value(pin), Span::styled("─", theme::FAINT)];
                let room = line.part(0, 0, left, 1);
                let used = buffer.spans(room, Align::Right, &value);
                buffer.spans(room.trim_columns(0, used), Align::Right, &[source.into()]);
            }
            if let Some((index, pin)) = output {
                let wire = line.part(left + BOX, 0, WIRE, 1);
                let value = self.value(pin);
                let onward = if placed.wired == Some(index) {
                    (WIRE - 1).saturating_sub(paint::width(&value.content))
                } else {
                    0
                };
                let dashes = |count: u16| Span::styled("─".repeat(count.into()), theme::FAINT);
                buffer.spans(wire, Align::Left, &[dashes(1), value, dashes(onward)]);
            }
        }
    }
}
