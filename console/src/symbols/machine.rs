//! Reels, rolls and the web, which is drawn along the true tangents between them.

use std::f64::consts::{PI, TAU};

use ratatui::buffer::Buffer;
use ratatui::style::Style;
use ratatui::text::Span;
use tautline_api::page::{Shape, same_name};

use super::Item;
use crate::model::DriveState;
use crate::paint::{self, Align, Dots, Paint, Point, Subarea, theme};

/// The distance between the gaps that show the web moving, in dots.
const MARK_PITCH: f64 = 16.0;
/// How many dots those gaps move for each radian of the web's phase.
const MARK_TRAVEL: f64 = 7.0;

#[derive(Clone, Copy, Debug)]
struct Circle {
    center: Point,
    radius: f64,
}

/// A circle, and the way the web goes round it: 1 for clockwise, -1 for anticlockwise.
type WrappedRoll = (Circle, f64);

/// The largest circle of which `across` by `down` fit in the symbol, placed at its centre. The centre lies between
/// dots, which makes the circle symmetrical.
fn fit(item: &Item, across: f64, down: f64) -> Circle {
    let (corner, extent) = (Point::corner(item.body()), Point::extent(item.body()));
    let half = (extent.x / across / 2.0).min(extent.y / down / 2.0).floor().max(1.0);
    Circle { center: corner + extent * 0.5, radius: half - 0.5 }
}

/// A reel's radius in dots, at a diameter in its own unit.
fn reel_radius(item: &Item, diameter: f64) -> f64 {
    let full = fit(item, 1.0, 1.0).radius;
    (full * diameter / item.symbol.number("full").unwrap_or(1.0)).max(1.5).min(full)
}

fn circles(item: &Item) -> Vec<Circle> {
    let moved = |circle: Circle, x: f64, y: f64| Circle { center: circle.center + Point::new(x, y), ..circle };
    let symbol = item.symbol;
    let model = item.model;
    match symbol.shape {
        Shape::Reel => {
            let diameter = symbol.text("diameter").and_then(|tag| model.value(tag)).unwrap_or(0.0);
            let radius = reel_radius(item, diameter.max(symbol.number("core").unwrap_or(0.0)));
            vec![Circle { radius, ..fit(item, 1.0, 1.0) }]
        }
        Shape::Nip => {
            let roll = fit(item, 1.0, 2.0);
            [-1.0, 1.0].map(|side| moved(roll, 0.0, side * (roll.radius + 0.5))).into()
        }
        Shape::Bridle => {
            let roll = fit(item, 2.3, 1.3);
            let extent = Point::extent(item.body());
            let (x, y) = ((extent.x / 2.0 - roll.radius - 0.5).floor(), (extent.y / 2.0 - roll.radius - 0.5).floor());
            let x = x.min((roll.radius * 1.5).ceil());
            vec![moved(roll, -x, -y), moved(roll, x, y)]
        }
        Shape::Dancer => {
            let (top, bottom) = (symbol.number("top").unwrap_or(1.0), symbol.number("bottom").unwrap_or(0.0));
            let share = model.value(item.tag()).map(|at| (at - top) / (bottom - top)).filter(|share| share.is_finite());
            let roll = fit(item, 1.0, 2.0);
            let stroke = Point::extent(item.body()).y - 2.0 * roll.radius - 1.0;
            vec![moved(roll, 0.0, ((share.unwrap_or(0.5).clamp(0.0, 1.0) - 0.5) * stroke).round())]
        }
        _ => vec![fit(item, 1.0, 1.0)],
    }
}

/// The rolls of a symbol that the web wraps. It goes through a nip either way: over its lower roll, or under its upper.
fn wrapped_rolls(item: &Item, over: bool) -> Vec<WrappedRoll> {
    let sense = if over { 1.0 } else { -1.0 };
    match (item.symbol.shape, &circles(item)[..]) {
        (Shape::Nip, &[upper, lower]) => vec![(if over { lower } else { upper }, sense)],
        (_, rolls) => rolls.iter().copied().zip([sense, -sense]).collect(),
    }
}

/// Finds the web that passes this symbol, and returns whether it goes over it and the web's phase. That phase turns a
/// roll that has no speed of its own.
fn passing_web(item: &Item, all: &[Item]) -> Option<(bool, f64)> {
    all.iter()
        .find_map(|web| Some((web.symbol.path().find(|wrap| same_name(wrap.name, &item.symbol.name))?.over, web.phase)))
}

/// The angle through which a symbol is shown to have turned, and whether the web goes over it.
fn phase(item: &Item, all: &[Item]) -> (f64, bool) {
    let (over, web_phase) = passing_web(item, all).unwrap_or((true, 0.0));
    let driven = item.symbol.text("speed").or(item.symbol.text("drive")).is_some();
    (if driven { item.phase } else { web_phase }, over)
}

/// Draws the label, or the word FAULT in its place. Returns the style for the symbol's outline.
fn heading(item: &Item, buffer: &mut Buffer) -> Style {
    item.heading(buffer);
    if item.symbol.text("drive").is_some_and(|drive| item.model.drive_state(drive) == DriveState::Fault) {
        buffer.clear_area(item.area.row(0));
        buffer.centered(item.area, if item.area.width < 5 { "!" } else { "FAULT" }, theme::FAULT);
        return item.live_style(theme::ERROR);
    }
    item.live_style(theme::FAINT)
}

pub(super) fn reel(item: &Item, all: &[Item], buffer: &mut Buffer) {
    let outline = heading(item, buffer);
    if let Some(tag) = item.symbol.text("diameter").filter(|_| !item.label().is_empty() && outline != theme::ERROR) {
        let decimals = (2.0 - item.symbol.number("full").unwrap_or(1.0).log10().floor()).clamp(0.0, 4.0) as usize;
        let unit = Span::styled(format!(" {}", item.model.unit(tag)), theme::FAINT);
        let words =
            [Span::styled(item.label(), item.label_style()), " ".into(), item.model.number(tag, Some(decimals)), unit];
        if paint::spans_width(&words) <= item.area.width {
            buffer.clear_area(item.area.row(0));
            buffer.spans(item.area, Align::Center, &words);
        }
    }
    let (phase, over) = phase(item, all);
    let angle = if over { phase } else { -phase };
    let full = fit(item, 1.0, 1.0);
    let core = reel_radius(item, item.symbol.number("core").unwrap_or(0.0));
    let wound = circles(item)[0].radius;
    let mut dots = Dots::new(buffer, item.body(), outline);
    if wound < full.radius - 1.5 {
        dots.dotted_circle(full.center, full.radius, 3.5);
    }
    dots.style = if outline == theme::FAINT { theme::PLAIN } else { outline };
    dots.circle(full.center, core);
    dots.circle(full.center, wound);
    // Three slots in the wound material show it turning. On a bare core, one spoke does.
    let slots = [0.0, 1.0, 2.0].map(|n| Point::polar(1.0, angle + n * TAU / 3.0));
    let in_slot =
        |at: Point| slots.iter().any(|s| at.x * s.x + at.y * s.y > 0.0 && (at.x * s.y - at.y * s.x).abs() < 0.8);
    dots.fill(full.center, wound, |at| (core..=wound).contains(&at.length()) && !in_slot(at));
    if wound < core + 3.0 {
        dots.line(full.center, full.center + Point::polar(core, angle));
    }
}

pub(super) fn rolls(item: &Item, all: &[Item], buffer: &mut Buffer) {
    let outline = heading(item, buffer);
    let (phase, over) = phase(item, all);
    let first = match item.symbol.shape {
        Shape::Nip => -1.0,
        _ if over => 1.0,
        _ => -1.0,
    };
    let mut dots = Dots::new(buffer, item.body(), outline);
    if item.symbol.shape == Shape::Dancer {
        let (corner, extent) = (Point::corner(item.body()), Point::extent(item.body()));
        let top = corner + Point::new(extent.x / 2.0, 0.5);
        dots.dashed(top, top + Point::new(0.0, extent.y - 1.0), |along| along % 4.0 < 1.0);
    }
    for (roll, sense) in circles(item).into_iter().zip([first, -first]) {
        dots.circle(roll.center, roll.radius);
        // A roll too small for a spoke to be seen turning stays plain.
        if roll.radius > if item.symbol.text("drive").is_some() { 3.0 } else { 4.0 } {
            let spoke = Point::polar(roll.radius - 1.5, sense * phase + PI / 4.0);
            dots.line(roll.center - spoke, roll.center + spoke);
        }
    }
}

/// The angles, on each circle, of the straight piece of web from one to the next.
fn tangent((from, from_sense): WrappedRoll, (to, to_sense): WrappedRoll) -> (f64, f64) {
    let between = to.center - from.center;
    let offset = (to_sense * to.radius - from_sense * from.radius) / between.length().max(1e-9);
    let heading = between.angle() - offset.clamp(-1.0, 1.0).asin();
    (heading - from_sense * PI / 2.0, heading - to_sense * PI / 2.0)
}

pub(super) fn web(item: &Item, all: &[Item], buffer: &mut Buffer) {
    let carrier = |name| all.iter().find(|other| same_name(&other.symbol.name, name));
    let path: Vec<WrappedRoll> =
        item.symbol.path().filter_map(|wrap| Some(wrapped_rolls(carrier(wrap.name)?, wrap.over))).flatten().collect();
    let broken = item.symbol.text("broken").is_some_and(|tag| item.model.is_on(tag));
    let style = item.live_style(match (broken, item.selected) {
        (true, _) => theme::ERROR,
        (_, true) => theme::SETTABLE,
        _ => theme::VALUE,
    });
    let area = buffer.area;
    let mut dots = Dots::new(buffer, area, style);
    let moving = super::shown_speed(item.model, item.symbol) != 0.0;
    let mut travelled = 0.0;
    let mut arrival = None;
    for pair in path.windows(2) {
        let ((from, sense), (to, _)) = (pair[0], pair[1]);
        let (leave, arrive) = tangent(pair[0], pair[1]);
        // A sweep of nearly a whole turn is a roll that the web only just misses.
        let sweep = arrival.replace(arrive).map(|start: f64| (start, (sense * (leave - start)).rem_euclid(TAU)));
        if let Some((start, sweep)) = sweep.filter(|(_, sweep)| *sweep < 1.6 * PI) {
            let steps = (sweep * from.radius * 1.5).ceil().max(1.0);
            for step in 0..=steps as u32 {
                dots.dot(from.center + Point::polar(from.radius, start + sense * sweep * f64::from(step) / steps));
            }
            travelled += sweep * from.radius;
        }
        let (start, end) =
            (from.center + Point::polar(from.radius, leave), to.center + Point::polar(to.radius, arrive));
        let length = (end - start).length();
        dots.dashed(start, end, |along| match broken {
            true => (along / length - 0.5).abs() > 0.25,
            false => !moving || (travelled + along - item.phase * MARK_TRAVEL).rem_euclid(MARK_PITCH) >= 2.0,
        });
        travelled += length;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_web_leaves_and_meets_each_roll_at_a_right_angle_to_its_radius() {
        let from = Circle { center: Point::new(10.0, 20.0), radius: 9.0 };
        let to = Circle { center: Point::new(50.0, 5.0), radius: 3.0 };
        for senses in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
            let (leave, arrive) = tangent((from, senses.0), (to, senses.1));
            let (out, into) = (Point::polar(from.radius, leave), Point::polar(to.radius, arrive));
            let web = (to.center + into) - (from.center + out);
            for (radius, sense) in [(out, senses.0), (into, senses.1)] {
                assert!((radius.x * web.x + radius.y * web.y).abs() < 1e-9);
                // Going right, over is above the centre.
                assert!(radius.y * sense < 0.0);
            }
        }
    }
}
