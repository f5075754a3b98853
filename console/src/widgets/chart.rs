//! Traces over time. Pens of one unit share a scale, and each unit has a lane of its own.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use crate::model::{Model, Window};
use crate::paint::{self, Align, Dots, Paint, Point, Subarea, theme};

/// The number of columns for the scale's numbers and the axis.
const SCALE: u16 = 7;
/// The fewest rows that a lane needs. With less room, all pens share one lane.
const LANE_ROWS: u16 = 3;
/// A live trace is broken where it has no value for longer than this.
const LONGEST_GAP_MS: u64 = 3000;

pub struct Pen {
    pub unit: String,
    /// The lowest and highest value for each column of dots.
    pub buckets: Vec<Option<(f64, f64)>>,
}

pub struct Chart {
    pub pens: Vec<Pen>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// Samples further apart than this many buckets are not joined: nothing is known of the time between.
    pub longest_gap: usize,
    pub cursor: Option<usize>,
}

impl Chart {
    /// A chart of the recorded and the live values of these tags, with scales that fit them.
    pub fn live(model: &Model, tags: &[String], window: Window) -> Self {
        let pens = tags
            .iter()
            .map(|tag| Pen { unit: model.unit(tag).into(), buckets: model.trend_buckets(tag, window) })
            .collect();
        Self { pens, min: None, max: None, longest_gap: (LONGEST_GAP_MS / window.bucket_ms) as usize + 1, cursor: None }
    }

    /// Where the traces go. The last column is for the pens' numbers, which tell them apart without colour.
    pub fn plot(area: Rect) -> Rect {
        area.trim_columns(SCALE, 1)
    }

    pub fn buckets(area: Rect) -> usize {
        usize::from(Self::plot(area).width) * 2
    }

    pub fn draw(&self, area: Rect, buffer: &mut Buffer) {
        let mut units: Vec<&str> = Vec::new();
        for pen in &self.pens {
            if !units.contains(&pen.unit.as_str()) {
                units.push(&pen.unit);
            }
        }
        let fixed = self.min.is_some() && self.max.is_some();
        let count = units.len() as u16;
        let lanes = if fixed || area.height < count * LANE_ROWS { 1 } else { count.max(1) };
        for lane in 0..lanes {
            let (top, bottom) = (area.height * lane / lanes, area.height * (lane + 1) / lanes);
            let unit = units.get(usize::from(lane)).copied().filter(|_| lanes == count);
            let pens = self.pens.iter().enumerate().filter(|(_, pen)| unit.is_none_or(|unit| pen.unit == unit));
            self.lane(
                &pens.collect::<Vec<_>>(),
                unit.unwrap_or(""),
                area.part(0, top, area.width, bottom - top),
                buffer,
            );
        }
        if let Some(cursor) = self.cursor {
            for at in Self::plot(area).part((cursor / 2) as u16, 0, 1, area.height).positions() {
                if buffer[at].symbol() == " " {
                    buffer[at].set_symbol("│").set_style(theme::SETTABLE);
                }
            }
        }
    }

    fn lane(&self, pens: &[(usize, &Pen)], unit: &str, area: Rect, buffer: &mut Buffer) {
        let seen = pens.iter().flat_map(|(_, pen)| pen.buckets.iter().flatten().copied());
        let (low, high) = seen.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let (low, high, step) = round_scale(self.min.unwrap_or(low), self.max.unwrap_or(high));
        let (low, high) = (self.min.unwrap_or(low), self.max.unwrap_or(high));
        let fixed = self.min.is_some() || self.max.is_some();
        let decimals = (!fixed).then(|| (-step.log10().floor()).clamp(0.0, 9.0) as usize);
        for y in 0..area.height {
            let (text, axis) = match y {
                0 => (paint::number(high, decimals), "┤"),
                _ if y + 1 == area.height => (paint::number(low, decimals), "┤"),
                _ if y == area.height / 2 => (unit.to_owned(), "│"),
                _ => (String::new(), "│"),
            };
            buffer.spans(area.part(0, y, SCALE - 1, 1), Align::Right, &[Span::styled(text, theme::FAINT)]);
            buffer.text(area.part(SCALE - 1, y, 1, 1), axis, theme::FAINT);
        }
        let plot = Self::plot(area);
        let corner = Point::corner(plot);
        let reach = (Point::extent(plot).y - 1.0).max(0.0);
        let height = |value: f64| (((high - value) / (high - low).max(1e-12)).clamp(0.0, 1.0) * reach).round();
        let mut ends = Vec::new();
        // The first pen is drawn last, so that it keeps its colour where traces cross.
        for &(index, pen) in pens.iter().rev() {
            let style = theme::PENS[index % theme::PENS.len()];
            let mut dots = Dots::new(buffer, plot, style);
            let mut before: Option<(usize, f64, f64)> = None;
            for (x, (min, max)) in pen.buckets.iter().enumerate().filter_map(|(x, bucket)| Some((x, (*bucket)?))) {
                let at = |x: usize, y: f64| corner + Point::new(x as f64 + 0.5, y + 0.5);
                let (top, bottom) = (height(max), height(min));
                dots.line(at(x, top), at(x, bottom));
                if let Some((from, last_top, last_bottom)) = before.filter(|last| x - last.0 <= self.longest_gap) {
                    let start = top.clamp(last_top, last_bottom);
                    dots.line(at(from, start), at(x, start.clamp(top, bottom)));
                }
                before = Some((x, top.min(bottom), bottom.max(top)));
            }
            let last = pen.buckets.iter().flatten().last().filter(|_| self.pens.len() > 1);
            if let Some(&(_, value)) = last {
                ends.push((value, index, style));
            }
        }
        // Numbers that would share a row spread out, in the order of their traces.
        ends.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let mut free = 0;
        for (place, &(value, index, style)) in ends.iter().enumerate() {
            let row = (height(value) as u16 / 4).min(area.height.saturating_sub((ends.len() - place) as u16)).max(free);
            buffer.text(area.part(SCALE + plot.width, row, 1, 1), &(index + 1).to_string(), style);
            free = row + 1;
        }
    }
}

/// Returns a round bottom and top that hold the range, and the step of which both are multiples.
///
/// The scale always spans at least 1 % of the values, so that a steady signal looks steady.
fn round_scale(low: f64, high: f64) -> (f64, f64, f64) {
    // A little noise below zero does not extend the scale by a whole step.
    let low = if low < 0.0 && -low < 0.01 * high { 0.0 } else { low };
    let size = low.abs().max(high.abs());
    let span = (high - low).max(size * 0.01);
    let span = if span > 1e-9 { span } else { 1.0 };
    let decade = 10f64.powf((span / 4.0).log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|m| m * decade).into_iter().find(|&step| step * 8.0 >= span).unwrap_or(10.0 * decade);
    let margin = if size == 0.0 { 0.0 } else { (span - (high - low)).max(0.0) / 2.0 };
    let bottom = ((low - margin) / step).floor() * step;
    (bottom, (((high + margin) / step).ceil() * step).max(bottom + (span / step).floor() * step), step)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scale_holds_its_data_between_round_ends() {
        assert_eq!(round_scale(3.0, 287.0), (0.0, 300.0, 50.0));
        assert_eq!(round_scale(200.0, 200.0), (199.0, 201.0, 0.5));
        assert_eq!(round_scale(0.0, 0.0), (0.0, 1.0, 0.2));
    }
}
