//! A value on its scale, seen together with its setpoint and its alarm limits.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tautline_api::Decimal;
use tautline_api::page::Symbol;

use crate::model::Model;
use crate::paint::{Paint, Subarea, theme};

#[derive(Clone, Debug, Default)]
pub struct Gauge {
    pub tag: String,
    pub setpoint: Option<String>,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Gauge {
    pub fn of(symbol: &Symbol) -> Self {
        let tag = symbol.text("tag").or(symbol.text("tension")).unwrap_or_default().into();
        Self {
            tag,
            setpoint: symbol.text("setpoint").map(Into::into),
            min: symbol.number("min"),
            max: symbol.number("max"),
        }
    }

    /// The scale that was given, else the range of the setpoint or the tag, else a round one that holds both.
    pub fn scale(&self, model: &Model) -> (f64, f64) {
        let tags = || self.setpoint.iter().chain([&self.tag]);
        let values = || tags().filter_map(|tag| model.value(tag));
        let reach = 10f64.powf(values().fold(1.0, |reach, value| value.abs().max(reach)).log10().ceil());
        let max = self.max.or_else(|| tags().find_map(|tag| model.range(tag).1)).unwrap_or(reach);
        let min = self.min.or_else(|| tags().find_map(|tag| model.range(tag).0).map(|min| min.min(0.0)));
        let min = min.unwrap_or(if values().any(|value| value < -0.05 * reach) { -reach } else { 0.0 });
        (min, if max > min { max } else { min + 1.0 })
    }

    /// The value's place on the scale, from 0 to 1.
    pub fn share(&self, model: &Model) -> f64 {
        let (min, max) = self.scale(model);
        model.value(&self.tag).map_or(0.0, |value| ((value - min) / (max - min)).clamp(0.0, 1.0))
    }

    pub fn draw(&self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let (min, max) = self.scale(model);
        let last = f64::from(area.width.saturating_sub(1));
        let column = |value: f64| (((value - min) / (max - min)).clamp(0.0, 1.0) * last).round() as u16;
        let mut mark = |x: u16, sign: &str, style| buffer.text(area.part(x, 0, 1, 1), sign, style);
        for x in 0..area.width {
            mark(x, "─", theme::FAINT);
        }
        let value = model.value(&self.tag);
        if let Some(value) = value {
            let shown = model.number(&self.tag, None).style;
            let style =
                if [theme::VALUE, theme::SETTABLE].contains(&shown) { theme::PLAIN } else { shown.not_reversed() };
            let (zero, end) = (column(0.0), column(value));
            // A value of less than half a column draws no bar.
            if zero != end && value.abs() * last * 2.0 > max - min {
                for x in zero.min(end)..=zero.max(end) {
                    mark(x, "━", style);
                }
            }
        }
        for alarm in model.alarms_of(&self.tag) {
            for (limit, sign) in [(&alarm.low, "["), (&alarm.high, "]")] {
                if let Some(limit) =
                    limit.as_ref().and_then(Decimal::to_f64).filter(|limit| (min..=max).contains(limit))
                {
                    mark(column(limit), sign, theme::PLAIN);
                }
            }
        }
        if let Some(setpoint) = self.setpoint.as_ref().and_then(|tag| model.value(tag)) {
            mark(column(setpoint), "┃", if model.is_stale() { theme::STALE } else { theme::SETTABLE });
        }
        // An arrow shows a value that is off the scale, but only beyond 2 %, so that noise does not make it flicker.
        match value.map(|value| (value - min) / (max - min)) {
            Some(share) if share > 1.02 => _ = mark(last as u16, "►", theme::VALUE),
            Some(share) if share < -0.02 => _ = mark(0, "◄", theme::VALUE),
            _ => {}
        }
    }
}
