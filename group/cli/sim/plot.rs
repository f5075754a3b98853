//! Traces made ready to draw: thinned without losing a peak, and grouped into panels.

use std::ops::Range;

use tautline_node::sim::Simulation;

/// A trace is reduced to this many columns, which is more than any drawing has.
const COLUMNS: u64 = 1500;

/// A pen shares a panel only where it would still fill at least this much of it.
const LEAST_SHARE: f64 = 0.4;

pub type Point = (f64, f64);

pub struct Pen {
    pub name: String,
    pub unit: String,
    /// The lowest and the highest point of each column.
    columns: Vec<[Point; 2]>,
}

impl Pen {
    pub fn points(&self) -> Vec<Point> {
        let in_order = |[low, high]: &[Point; 2]| if low.0 <= high.0 { [*low, *high] } else { [*high, *low] };
        let mut points: Vec<Point> = self.columns.iter().flat_map(in_order).collect();
        points.dedup();
        points
    }

    fn extent(&self) -> Range<f64> {
        let values = || self.columns.iter().flatten().map(|point| point.1);
        values().reduce(f64::min).unwrap_or(0.0)..values().reduce(f64::max).unwrap_or(0.0)
    }
}

/// A group of pens that share one scale.
pub struct Panel<'a> {
    /// Each pen, with its index among all the pens, which picks its colour.
    pub pens: Vec<(usize, &'a Pen)>,
    extent: Range<f64>,
}

impl Panel<'_> {
    /// The range of the axis: that of the values, with a margin at each end.
    pub fn scale(&self) -> Range<f64> {
        let Range { start, end } = self.extent;
        let margin = if end > start { (end - start) * 0.06 } else { (start.abs() * 0.1).max(0.5) };
        start - margin..end + margin
    }

    pub fn unit(&self) -> &str {
        self.pens.iter().map(|(_, pen)| &*pen.unit).find(|unit| !unit.is_empty()).unwrap_or_default()
    }

    /// The extent with this pen added, if the pen is of the same unit and no trace would be squashed flat.
    fn extent_with(&self, pen: &Pen) -> Option<Range<f64>> {
        let own = pen.extent();
        let joint = self.extent.start.min(own.start)..self.extent.end.max(own.end);
        let length = |range: &Range<f64>| range.end - range.start;
        // A constant, such as a setpoint, cannot be squashed, so it fits in any panel whose traces it does not flatten.
        let fills = |range: Range<f64>| length(&range) == 0.0 || length(&range) >= LEAST_SHARE * length(&joint);
        let same_unit = pen.unit.is_empty() || self.unit().is_empty() || pen.unit == self.unit();
        (same_unit && fills(own) && self.pens.iter().all(|(_, pen)| fills(pen.extent()))).then_some(joint)
    }
}

pub struct Plot {
    pub title: String,
    pub seconds: f64,
    pens: Vec<Pen>,
    column_nanos: u64,
    column: Option<u64>,
}

impl Plot {
    pub fn new(simulation: &Simulation, tags: &[String], duration: u64) -> Self {
        let project = simulation.project();
        let pen = |name: &String| {
            let unit = project.design.describe(name.trim(), simulation.values()).map(|info| info.unit);
            Pen { name: name.trim().into(), unit: unit.unwrap_or_default(), columns: Vec::new() }
        };
        Self {
            title: project.name.clone(),
            seconds: duration.max(simulation.tick_nanos()) as f64 / 1e9,
            pens: tags.iter().map(pen).collect(),
            column_nanos: (duration / COLUMNS).max(1),
            column: None,
        }
    }

    /// Adds a value for each pen.
    pub fn add(&mut self, now: u64, values: impl Iterator<Item = f64>) {
        let column = Some(now / self.column_nanos);
        let is_new = column != self.column;
        self.column = column;
        for (pen, value) in self.pens.iter_mut().zip(values).filter(|(_, value)| value.is_finite()) {
            let point = (now as f64 / 1e9, value);
            match pen.columns.last_mut().filter(|_| !is_new) {
                Some([low, _]) if value < low.1 => *low = point,
                Some([_, high]) if value >= high.1 => *high = point,
                Some(_) => {}
                None => pen.columns.push([point; 2]),
            }
        }
    }

    pub fn panels(&self) -> Vec<Panel<'_>> {
        let mut panels: Vec<Panel> = Vec::new();
        for (place, pen) in self.pens.iter().enumerate() {
            match panels.iter_mut().rev().find_map(|panel| Some((panel.extent_with(pen)?, panel))) {
                Some((extent, panel)) => {
                    panel.extent = extent;
                    panel.pens.push((place, pen));
                }
                None => panels.push(Panel { pens: vec![(place, pen)], extent: pen.extent() }),
            }
        }
        panels
    }
}

/// A value on an axis that spans `scale`, with the digits that tell it from its neighbours.
pub fn axis_label(value: f64, scale: &Range<f64>) -> String {
    let decimals = (2.0 - (scale.end - scale.start).log10().floor()).clamp(0.0, 12.0) as usize;
    let text = format!("{value:.decimals$}");
    let text = if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".into() } else { text.into() }
}
