//! Valves, cylinders, heaters, tanks and pipes. Each says its state in words too.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::{Item, readouts};
use crate::paint::{self, Align, Dots, Paint, Point, Subarea, theme};
use crate::widgets::Gauge;

/// Writes the label and the state, and returns the room between them.
fn captioned(item: &Item, state: &[Span], buffer: &mut Buffer) -> Rect {
    item.heading(buffer);
    if item.body().height < 2 {
        return item.body();
    }
    buffer.spans(item.body().last_row(), Align::Center, state);
    item.body().trim_rows(0, 1)
}

pub(super) fn valve(item: &Item, buffer: &mut Buffer) {
    let state = item.model.reading(item.tag(), |opening| match item.symbol.number("max") {
        Some(max) => format!("{} %", paint::number(100.0 * opening / max, Some(0))),
        None => if opening > 0.0 { "open" } else { "closed" }.into(),
    });
    let area = captioned(item, &[state], buffer);
    let open = item.model.value(item.tag()).is_some_and(|opening| opening > 0.0);
    let extent = Point::extent(area);
    let center = Point::corner(area) + extent * 0.5;
    let (half_width, half_height) = ((extent.x / 2.0).min(extent.y) - 0.5, (extent.y / 2.0).min(extent.x / 3.0) - 0.5);
    let mut dots = Dots::new(buffer, area, item.live_style(theme::PLAIN));
    let corners = [(-1.0, -1.0), (1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
    dots.path(&corners.map(|(x, y)| center + Point::new(x * half_width, y * half_height)));
    if open {
        dots.fill(center, half_width, |at| {
            at.x.abs() <= half_width && at.y.abs() * half_width <= at.x.abs() * half_height
        });
    }
}

pub(super) fn cylinder(item: &Item, buffer: &mut Buffer) {
    let (min, max) = (item.symbol.number("min").unwrap_or(0.0), item.symbol.number("max").unwrap_or(1.0));
    let share = Gauge { min: Some(min), max: Some(max), ..Gauge::of(item.symbol) }.share(item.model);
    let state = item.model.reading(item.tag(), |_| match (share * 100.0).round() {
        0.0 => "in".into(),
        100.0 => "out".into(),
        percent => format!("{percent} %"),
    });
    let area = captioned(item, &[state], buffer);
    let (corner, extent) = (Point::corner(area), Point::extent(area) - Point::new(1.0, 1.0));
    let is = |word| item.symbol.is("toward", word);
    // From shares along and across the cylinder to dots.
    let at = |along: f64, across: f64| {
        let along = if is("left") || is("up") { 1.0 - along } else { along };
        let (x, y) = if is("up") || is("down") { (across, along) } else { (along, across) };
        corner + Point::new(0.5 + x * extent.x, 0.5 + y * extent.y)
    };
    let mut dots = Dots::new(buffer, area, item.live_style(theme::FAINT));
    dots.path(&[at(0.0, 0.0), at(0.5, 0.0), at(0.5, 1.0), at(0.0, 1.0), at(0.0, 0.0)]);
    dots.style = item.live_style(theme::PLAIN);
    let piston = 0.08 + 0.36 * share;
    dots.line(at(piston, 0.0), at(piston, 1.0));
    dots.line(at(piston, 0.5), at(piston + 0.56, 0.5));
    dots.line(at(piston + 0.56, 0.0), at(piston + 0.56, 1.0));
}

pub(super) fn heater(item: &Item, buffer: &mut Buffer) {
    let state = item.model.reading(item.tag(), |power| if power > 0.0 { "heating" } else { "off" }.into());
    let area = captioned(item, &[state], buffer);
    let on = item.model.value(item.tag()).is_some_and(|power| power > 0.0);
    let (corner, extent) = (Point::corner(area), Point::extent(area));
    let bend =
        |n: u16| corner + Point::new(f64::from(n) * 3.0 + 0.5, if n.is_multiple_of(2) { extent.y - 0.5 } else { 0.5 });
    let bends: Vec<Point> = (0..=(area.width * 2).saturating_sub(1) / 3).map(bend).collect();
    Dots::new(buffer, area, item.live_style(if on { theme::VALUE } else { theme::FAINT })).path(&bends);
}

pub(super) fn tank(item: &Item, buffer: &mut Buffer) {
    if item.tag().is_empty() {
        item.heading(buffer);
        buffer.border(item.body(), "", theme::FAINT);
        return;
    }
    let area = captioned(item, &readouts::quantity(item, item.tag()), buffer);
    let inside = buffer.border(area, "", theme::FAINT);
    let gauge = Gauge::of(item.symbol);
    let eighths = (gauge.share(item.model) * f64::from(inside.height) * 8.0).round() as usize;
    for (y, row) in (0..inside.height).rev().enumerate() {
        let sign = [" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"][eighths.saturating_sub(y * 8).min(8)];
        buffer.text(inside.row(row), &sign.repeat(inside.width.into()), item.live_style(theme::FAINT));
    }
    if let Some(setpoint) = gauge.setpoint.as_ref().and_then(|tag| item.model.value(tag)) {
        let (min, max) = gauge.scale(item.model);
        let row = ((max - setpoint) / (max - min) * f64::from(inside.height)) as u16;
        let row = area.trim_rows(1, 1).row(row.min(inside.height.saturating_sub(1)));
        buffer.spans(row, Align::Right, &[Span::styled("◄", item.live_style(theme::SETTABLE))]);
    }
}

pub(super) fn pipe(item: &Item, buffer: &mut Buffer) {
    let is = |word| item.symbol.is("toward", word);
    let upright = is("up") || is("down") || !is("left") && !is("right") && item.symbol.size.1 > item.symbol.size.0;
    let line = if upright { item.area.part(0, 0, 1, u16::MAX) } else { item.area.row(0) };
    let flowing = item.symbol.text("tag").is_some_and(|tag| item.model.is_on(tag));
    let mut cells: Vec<_> = line.positions().collect();
    if is("left") || is("up") {
        cells.reverse();
    }
    let arrow = [("right", "►"), ("left", "◄"), ("down", "▼"), ("up", "▲")].into_iter().find(|(word, _)| is(word));
    for (n, &at) in cells.iter().enumerate() {
        let marked = flowing && (n as i64 - (item.phase * 2.5) as i64).rem_euclid(4) == 0;
        let sign = match arrow {
            Some((_, arrow)) if n + 1 == cells.len() => arrow,
            _ => [["─", "━"], ["│", "┃"]][usize::from(upright)][usize::from(marked)],
        };
        buffer[at].set_symbol(sign).set_style(if flowing { item.live_style(theme::PLAIN) } else { theme::FAINT });
    }
}
