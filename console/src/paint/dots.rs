//! Drawing in braille: two by four dots a cell, which makes the dots about square.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, Sub};

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

/// A place in dots from the frame's top left corner. As y runs downward, angles run clockwise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub fn corner(area: Rect) -> Self {
        Self::new(f64::from(area.x) * 2.0, f64::from(area.y) * 4.0)
    }

    pub fn extent(area: Rect) -> Self {
        Self::new(f64::from(area.width) * 2.0, f64::from(area.height) * 4.0)
    }

    pub fn polar(radius: f64, angle: f64) -> Self {
        Self::new(radius * angle.cos(), radius * angle.sin())
    }

    pub fn length(self) -> f64 {
        self.x.hypot(self.y)
    }

    pub fn angle(self) -> f64 {
        self.y.atan2(self.x)
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// Draws dots into an area. A dot is added to those that its cell already has, and gives the cell its style. A cell
/// that holds text is left alone.
pub struct Dots<'a> {
    buffer: &'a mut Buffer,
    clip: Rect,
    pub style: Style,
}

impl<'a> Dots<'a> {
    pub fn new(buffer: &'a mut Buffer, clip: Rect, style: Style) -> Self {
        Self { clip: clip.intersection(buffer.area), buffer, style }
    }

    pub fn dot(&mut self, point: Point) {
        const BITS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
        let (x, y) = (point.x as u16, point.y as u16);
        if !(point.x >= 0.0 && point.y >= 0.0 && self.clip.contains((x / 2, y / 4).into())) {
            return;
        }
        let cell = &mut self.buffer[(x / 2, y / 4)];
        let pattern = match cell.symbol().chars().next() {
            Some(' ') => 0x2800,
            Some(c @ '\u{2800}'..='\u{28ff}') => c.into(),
            _ => return,
        };
        let pattern = char::from_u32(pattern | BITS[usize::from(x % 2)][usize::from(y % 4)]);
        cell.set_char(pattern.unwrap_or(' ')).set_style(self.style);
    }

    pub fn line(&mut self, from: Point, to: Point) {
        self.dashed(from, to, |_| true);
    }

    /// Draws those dots of a line for which `is_drawn` is true, given their distance from the start.
    pub fn dashed(&mut self, from: Point, to: Point, is_drawn: impl Fn(f64) -> bool) {
        let way = to - from;
        let steps = way.x.abs().max(way.y.abs()).ceil().clamp(1.0, 4000.0);
        let length = way.length();
        for share in (0..=steps as u32).map(|step| f64::from(step) / steps) {
            if is_drawn(share * length) {
                self.dot(from + way * share);
            }
        }
    }

    pub fn path(&mut self, points: &[Point]) {
        for pair in points.windows(2) {
            self.line(pair[0], pair[1]);
        }
    }

    /// A circle one dot thick. Each octant steps along its own axis, which keeps it even.
    pub fn circle(&mut self, center: Point, radius: f64) {
        let mut along = 0.5;
        while along <= radius * std::f64::consts::FRAC_1_SQRT_2 + 0.5 {
            let across = (radius * radius - along * along).max(0.0).sqrt();
            for (x, y) in [(along, across), (across, along)] {
                for (x, y) in [(x, y), (-x, y), (x, -y), (-x, -y)] {
                    self.dot(center + Point::new(x, y));
                }
            }
            along += 1.0;
        }
    }

    /// A circle of dots about `pitch` apart.
    pub fn dotted_circle(&mut self, center: Point, radius: f64, pitch: f64) {
        let count = (TAU * radius / pitch / 4.0).ceil() * 4.0;
        for n in 0..count as u32 {
            self.dot(center + Point::polar(radius, TAU * (f64::from(n) + 0.5) / count));
        }
    }

    /// Draws those dots within `reach` of `center` for which `is_drawn` is true, given their offset from the centre.
    pub fn fill(&mut self, center: Point, reach: f64, is_drawn: impl Fn(Point) -> bool) {
        let span = |middle: f64| ((middle - reach) as i32..=(middle + reach) as i32).map(|n| f64::from(n) + 0.5);
        for point in span(center.y).flat_map(|y| span(center.x).map(move |x| Point::new(x, y))) {
            if is_drawn(point - center) {
                self.dot(point);
            }
        }
    }
}
