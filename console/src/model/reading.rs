//! A tag as the operator reads it: its number, unit and words, and whether it can be trusted.

use ratatui::style::Style;
use ratatui::text::Span;
use tautline_api::Kind;
use tautline_api::page::same_name;
use tautline_api::{state_name, states};

use super::Model;
use crate::paint::{self, theme};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DriveState {
    Fault,
    Off,
    Ready,
    Running,
    Unknown,
}

impl Model {
    /// The tag's value as a number, marked as [`Model::reading`] describes. Without `decimals`, it has about five
    /// digits.
    pub fn number(&self, tag: &str, decimals: Option<usize>) -> Span<'static> {
        self.reading(tag, |value| paint::number(value, decimals))
    }

    /// As [`Model::number`], but a switch reads `on` or `off`, and a coded value its words.
    pub fn number_or_state(&self, tag: &str, codes: Option<&str>, decimals: Option<usize>) -> Span<'static> {
        let codes = codes.unwrap_or(self.info(tag).map_or("", |info| &info.description));
        self.reading(tag, |value| match (state_name(codes, value), self.kind(tag)) {
            (Some(name), _) => name.to_owned(),
            (_, Some(Kind::Switch)) => if value == 0.0 { "off" } else { "on" }.to_owned(),
            _ => paint::number(value, decimals),
        })
    }

    /// The tag's value as `show` formats it, with a mark if it is abnormal: `?` if it is stale or of bad quality, and
    /// `!` if it is in alarm. Colour is never the only mark.
    ///
    /// Every value reaches the screen through this method or [`Model::mark_if_stale`].
    pub fn reading(&self, tag: &str, show: impl FnOnce(f64) -> String) -> Span<'static> {
        let Some(text) = self.value(tag).map(show) else {
            return match self.decimal(tag) {
                // The value is not a number: it is a parameter that was left out, or one that is a word.
                Some(word) => self.mark_if_stale(word.0.clone(), theme::FAINT),
                None if self.is_unknown(tag) => Span::styled("no tag", theme::WARNING),
                None => Span::styled("…", theme::FAINT),
            };
        };
        let alarms = self.alarms_of(tag).filter(|alarm| alarm.active && alarm.shelved_until_ms.is_none());
        match alarms.map(|alarm| alarm.priority).max() {
            _ if self.is_stale() => self.mark_if_stale(text, theme::VALUE),
            _ if self.is_bad(tag) => Span::styled(text + "?", theme::WARNING),
            Some(priority) => Span::styled(format!("!{text}"), theme::alarm(priority)),
            None => Span::styled(text, if self.is_settable(tag) { theme::SETTABLE } else { theme::VALUE }),
        }
    }

    /// Styles text that depends on live values, and adds a `?` while they are stale.
    pub fn mark_if_stale(&self, text: impl Into<String>, style: Style) -> Span<'static> {
        if self.is_stale() { Span::styled(text.into() + "?", theme::STALE) } else { Span::styled(text.into(), style) }
    }

    fn is_bad(&self, tag: &str) -> bool {
        self.kind(tag) == Some(Kind::Channel) && !tag.ends_with(".ok") && self.value(&format!("{tag}.ok")) == Some(0.0)
    }

    /// The tag's unit. If it declares none, this is the standard unit of a drive's port, or the unit in brackets at the
    /// end of its description.
    pub fn unit(&self, tag: &str) -> &str {
        let Some(info) = self.info(tag) else { return "" };
        if !info.unit.is_empty() {
            return &info.unit;
        }
        let of_drive =
            tag.split_once('.').filter(|(name, _)| self.welcome.drives.iter().any(|d| same_name(&d.name, name)));
        match of_drive.map(|(_, port)| port) {
            Some("speed" | "speed_ref") => "rad/s",
            Some("torque" | "torque_ref" | "torque_limit") => "N m",
            Some("position" | "position_ref") => "rad",
            _ => split_unit(&info.description).1,
        }
    }

    /// The description without its unit or its codes.
    pub fn short_description(&self, tag: &str) -> &str {
        let description = self.info(tag).map_or("", |info| &info.description);
        match description.split_once(':') {
            Some((meaning, _)) if !states(description).is_empty() => meaning,
            _ => split_unit(description).0,
        }
    }

    /// The tag's name and description, for the message line.
    pub fn caption(&self, tag: &str) -> String {
        format!("{tag}  {}", self.info(tag).map_or("", |info| &info.description))
    }

    pub fn drive_state(&self, drive: &str) -> DriveState {
        let flags = ["fault", "running", "ready"].map(|port| self.value(&format!("{drive}.{port}")).map(|v| v != 0.0));
        match flags {
            [Some(true), ..] => DriveState::Fault,
            [Some(_), Some(true), _] => DriveState::Running,
            [Some(_), Some(_), Some(true)] => DriveState::Ready,
            [Some(_), Some(_), Some(_)] => DriveState::Off,
            _ => DriveState::Unknown,
        }
    }

    pub fn drive_word(&self, drive: &str) -> Span<'static> {
        match self.drive_state(drive) {
            DriveState::Fault => self.mark_if_stale("FAULT", theme::FAULT),
            DriveState::Running => self.mark_if_stale("running", theme::VALUE),
            DriveState::Ready => self.mark_if_stale("ready", theme::PLAIN),
            DriveState::Off => self.mark_if_stale("off", theme::PLAIN),
            DriveState::Unknown => Span::styled("…", theme::FAINT),
        }
    }

    /// A speed in rpm, for the operator, from a tag in rad/s.
    pub fn rpm(&self, tag: &str) -> Span<'static> {
        self.reading(tag, |speed| paint::number(speed * 60.0 / std::f64::consts::TAU, Some(0)))
    }
}

/// Splits `Unwind diameter (m)` into `Unwind diameter` and `m`. Longer text in brackets is a remark and not a unit.
fn split_unit(description: &str) -> (&str, &str) {
    let is_unit =
        |unit: &str| unit.chars().count() <= 9 && (!unit.contains(' ') || unit.split(' ').all(|part| part.len() <= 2));
    let bracket = description.trim_end_matches('.').strip_suffix(')').and_then(|text| text.rsplit_once(" ("));
    bracket.filter(|(_, unit)| is_unit(unit)).unwrap_or((description, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_unit_is_read_from_closing_brackets_and_a_remark_is_not() {
        assert_eq!(split_unit("Torque (N m)"), ("Torque", "N m"));
        assert_eq!(split_unit("Speed (m/min)."), ("Speed", "m/min"));
        assert_eq!(split_unit("Speed (see above)").1, "");
    }
}
