//! The symbols that are mostly text: values, bars, trends, buttons, lamps, loops and motors.

use ratatui::buffer::Buffer;
use ratatui::text::Span;
use tautline_api::Kind;

use super::Item;
use crate::model::{DriveState, Window};
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::widgets::{Chart, Gauge};

fn align(item: &Item) -> Option<Align> {
    let choices = [("left", Align::Left), ("center", Align::Center), ("right", Align::Right)];
    choices.into_iter().find(|(word, _)| item.symbol.is("align", word)).map(|(_, align)| align)
}

/// A tag's value and unit, formatted as the symbol's keys ask.
pub(super) fn quantity(item: &Item, tag: &str) -> [Span<'static>; 2] {
    let model = item.model;
    let symbol = item.symbol;
    // A gauge keeps its number of decimals, so that the digits do not jump about.
    let of_scale = || {
        let (min, max) = Gauge::of(symbol).scale(model);
        (3.0 - min.abs().max(max.abs()).log10().floor()).clamp(0.0, 6.0)
    };
    let decimals =
        symbol.number("decimals").or_else(|| symbol.text("setpoint").or(symbol.text("max")).map(|_| of_scale()));
    let units = [symbol.text("unit"), Some(model.unit(tag)), symbol.text("setpoint").map(|tag| model.unit(tag))];
    let unit = units.into_iter().flatten().find(|unit| !unit.is_empty()).map(|unit| format!(" {unit}"));
    [
        model.number_or_state(tag, symbol.text("states"), decimals.map(|n| n as usize)),
        Span::styled(unit.unwrap_or_default(), theme::FAINT),
    ]
}

/// Returns the label and the value. The label shows that the symbol is selected, or the value does if there is no
/// label.
fn labelled(item: &Item, mut value: [Span<'static>; 2]) -> (Span<'static>, [Span<'static>; 2]) {
    if item.selected && item.label().is_empty() {
        value[0].style = value[0].style.reversed();
    }
    (Span::styled(item.label().to_owned(), item.label_style()), value)
}

pub(super) fn value(item: &Item, buffer: &mut Buffer) {
    let (label, [number, unit]) = labelled(item, quantity(item, item.tag()));
    let gap = if item.label().is_empty() { "" } else { " " };
    match align(item) {
        Some(align) => _ = buffer.spans(item.area, align, &[label, gap.into(), number, unit]),
        None => buffer.left_and_right(item.area, &[label], &[number, unit]),
    }
}

pub(super) fn bar(item: &Item, buffer: &mut Buffer) {
    let (label, reading) = labelled(item, quantity(item, item.tag()));
    let gauge = Gauge::of(item.symbol);
    if item.symbol.size.1 == 1 {
        let third = item.area.width / 3;
        let row = item.area.row(0);
        let left = if item.label().is_empty() { 0 } else { third };
        buffer.left_and_right(row.trim_columns(0, row.width - (left + third).min(row.width)), &[label], &reading);
        return gauge.draw(item.model, row.trim_columns(left + third + 1, 0), buffer);
    }
    buffer.left_and_right(item.area, &[label], &reading);
    let mut track = item.area.row(1);
    if let Some(tag) = &gauge.setpoint {
        let (set, [number, unit]) = (Span::styled("set ", theme::FAINT), quantity(item, tag));
        if item.symbol.size.1 > 2 {
            buffer.left_and_right(item.area.row(2), &[set], &[number, unit]);
        } else {
            // The room for the number is fixed, so that the scale keeps its length.
            let room = paint::width(&number.content).max(6) + paint::width(&unit.content);
            buffer.spans(track, Align::Right, &[number, unit]);
            track = track.trim_columns(0, room);
        }
    }
    gauge.draw(item.model, track, buffer);
}

pub(super) fn control_loop(item: &Item, buffer: &mut Buffer) {
    bar(item, buffer);
    let model = item.model;
    let row = item.area.row(3);
    let mut left = vec![Span::styled("out", theme::FAINT)];
    if let Some(tag) = item.symbol.text("tuning").filter(|tag| model.is_on(tag)) {
        left.extend([" ".into(), model.reading(tag, |_| "TUNING".into())]);
    } else if let Some(tag) = item.symbol.text("manual") {
        let mode = if model.is_on(tag) {
            model.mark_if_stale("MANUAL", theme::WARNING)
        } else {
            model.mark_if_stale("auto", theme::PLAIN)
        };
        left.extend([" ".into(), mode]);
    }
    if let Some(tag) = item.symbol.text("output") {
        let unit = Span::styled(format!(" {}", model.unit(tag)).trim_end().to_owned(), theme::FAINT);
        buffer.left_and_right(row, &left, &[model.number(tag, Some(2)), unit]);
    } else {
        buffer.spans(row, Align::Left, left.get(2..).unwrap_or_default());
    }
}

pub(super) fn trend(item: &Item, buffer: &mut Buffer) {
    let inside = item.frame(buffer);
    let seconds = item.symbol.number("seconds").unwrap_or(60.0).clamp(1.0, 1e7);
    let window = Window::ending(item.model.now_ms, (seconds * 1000.0) as u64, Chart::buckets(inside));
    let tags: Vec<String> = item.symbol.list("tags").map(Into::into).collect();
    let chart = Chart {
        min: item.symbol.number("min"),
        max: item.symbol.number("max"),
        ..Chart::live(item.model, &tags, window)
    };
    chart.draw(inside, buffer);
    let span = Span::styled(format!(" {} ", paint::duration(seconds * 1e9)), theme::FAINT);
    buffer.spans(item.area.trim_columns(paint::width(item.label()) + 5, 2), Align::Right, &[span]);
    let legend = (tags.iter().enumerate().zip(theme::PENS)).map(|((index, tag), style)| {
        let name =
            tag.split_once('.').filter(|(owner, _)| tags.iter().all(|other| other.starts_with(&format!("{owner}."))));
        let number = if tags.len() > 1 { format!("{} ", index + 1) } else { String::new() };
        Span::styled(format!(" {number}{} ", name.map_or(tag.as_str(), |(_, name)| name)), style)
    });
    let legend: Vec<Span> = legend.collect();
    let room = item.area.trim_rows(1, 0).last_row().trim_columns(1, 1);
    if paint::spans_width(&legend) <= room.width || item.label().is_empty() {
        buffer.spans(room, Align::Center, &legend);
    }
}

pub(super) fn button(item: &Item, buffer: &mut Buffer) {
    let model = item.model;
    let tag = item.tag();
    let label = item.symbol.text("label").unwrap_or(tag.rsplit('.').next().unwrap_or(tag));
    let usable = model.check_role(tautline_api::Role::Operator).is_ok() && model.missing_permissives(tag).is_empty();
    let style = match (item.selected, usable) {
        (true, _) => theme::SELECTED,
        (_, true) => theme::SETTABLE,
        _ => theme::FAINT,
    };
    let mut words = Vec::new();
    if let Some(key) = item.symbol.text("key") {
        words.push(Span::styled(format!("{} ", key.to_uppercase()), style.bold()));
    }
    words.push(Span::styled(label, style));
    if model.kind(tag) == Some(Kind::Switch) {
        let lamp = model.reading(tag, |value| if value == 0.0 { "○" } else { "●" }.into());
        words.extend([Span::styled(" ", style), if item.selected { lamp.patch_style(theme::SELECTED) } else { lamp }]);
    }
    let row = item.area.row(0);
    buffer.set_style(row, style);
    buffer.text(row.part(0, 0, 1, 1), "[", style);
    buffer.spans(row, Align::Right, &[Span::styled("]", style)]);
    buffer.spans(row.trim_columns(1, 1), Align::Center, &words);
}

pub(super) fn lamp(item: &Item, buffer: &mut Buffer) {
    let model = item.model;
    let tag = item.tag();
    let on = model.is_on(tag);
    let mut lamp = model.reading(tag, |_| if on { "●" } else { "○" }.into());
    let mut label =
        Span::styled(item.symbol.text("label").unwrap_or(tag), if on { theme::PLAIN } else { theme::FAINT });
    if item.symbol.is("bad", if on { "on" } else { "off" }) && model.value(tag).is_some() && !model.is_stale() {
        lamp.style = theme::ERROR;
        label.style = theme::FAULT;
    }
    if item.selected {
        label.style = theme::SELECTED;
    }
    buffer.spans(item.area, Align::Left, &[lamp, " ".into(), label]);
}

pub(super) fn motor(item: &Item, buffer: &mut Buffer) {
    let model = item.model;
    let symbol = item.symbol;
    let state = match symbol.text("drive") {
        Some(drive) => model.drive_word(drive),
        None if symbol.text("fault").is_some_and(|tag| model.is_on(tag)) => model.mark_if_stale("FAULT", theme::FAULT),
        None if item.tag().is_empty() => Span::default(),
        None => model.reading(item.tag(), |value| if value == 0.0 { "stopped" } else { "running" }.into()),
    };
    let mut rows = Vec::new();
    if let Some(label) = symbol.text("label") {
        rows.push(vec![Span::styled(label, item.label_style())]);
    }
    rows.push(vec![Span::styled("(M)", if item.selected { theme::SELECTED } else { theme::FAINT }), " ".into(), state]);
    if let Some(drive) = symbol.text("drive") {
        // Padding keeps the units in place while the digits change.
        let steady = |number: Span<'static>, unit| {
            vec![
                " ".repeat(6usize.saturating_sub(number.content.len())).into(),
                number,
                Span::styled(unit, theme::FAINT),
            ]
        };
        let torque = model
            .reading(&format!("{drive}.torque"), |torque| paint::number(torque, Some((torque.abs() < 999.0).into())));
        rows.extend([steady(model.rpm(&format!("{drive}.speed")), " rpm "), steady(torque, " N m ")]);
    }
    // Where the rows are too few, the numbers matter more than a state that is normal.
    let faulty = symbol.text("drive").is_some_and(|drive| model.drive_state(drive) == DriveState::Fault);
    if rows.len() > symbol.size.1.into() && symbol.text("drive").is_some() && !faulty {
        rows.remove(rows.len() - 3);
        if item.selected && item.label().is_empty() {
            rows[0][1].style = theme::SELECTED;
        }
    }
    for (y, row) in (0..symbol.size.1).zip(rows) {
        buffer.spans(item.area.row(y), Align::Center, &row);
    }
}

pub(super) fn text(item: &Item, buffer: &mut Buffer) {
    let style = match item.symbol.text("page") {
        _ if item.selected => theme::SELECTED,
        Some(_) => theme::SETTABLE,
        None => theme::PLAIN,
    };
    let rows =
        if item.area.height > 1 { paint::wrap(item.label(), item.area.width) } else { vec![item.label().into()] };
    for (y, row) in (0..item.area.height).zip(rows) {
        buffer.spans(item.area.row(y), align(item).unwrap_or(Align::Left), &[Span::styled(row, style)]);
    }
}
