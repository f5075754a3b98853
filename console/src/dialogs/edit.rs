//! Changing one tag: type the value against its range, confirm it, and learn what the controller took.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{Kind, Role, Set, TagValue, page, state_name, states};

use super::{centered_window, text_width};
use crate::input::Input;
use crate::link::Change;
use crate::model::Model;
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::Field;

pub struct Edit {
    tag: String,
    field: Field,
    /// Whether the value has been typed and checked, and waits for the Enter that confirms it.
    confirming: bool,
    /// Whether the tag's kind has been taken into account. It may arrive after the dialog has opened.
    kind_seen: bool,
    error: Option<String>,
}

impl Edit {
    pub fn open(model: &Model, tag: &str, value: Option<&str>) -> Result<Action, String> {
        model.check_role(Role::Operator)?;
        let field = Field::new(value.unwrap_or(""));
        let confirming = value.is_some();
        Ok(Action::open(Self { tag: tag.into(), field, confirming, kind_seen: confirming, error: None }))
    }

    /// Brings the dialog up to date with what is now known of the tag.
    ///
    /// A button or a switch needs no typing, so it goes straight to the confirmation. A switch's new position is chosen
    /// here, once, and stays even if someone else changes the switch meanwhile.
    fn update(&mut self, model: &Model) {
        if let Some((kind, value)) = model.kind(&self.tag).zip(model.value(&self.tag)).filter(|_| !self.kind_seen) {
            self.kind_seen = true;
            if matches!(kind, Kind::Button | Kind::Switch) && self.field.text().is_empty() {
                self.field = Field::new(if kind == Kind::Switch && value != 0.0 { "0" } else { "1" });
                self.confirming = true;
            }
        }
        if let Some(error) = self.checked(model).err().filter(|_| self.confirming) {
            self.confirming = false;
            self.error = Some(error);
        }
    }

    fn needs_typing(&self, model: &Model) -> bool {
        !matches!(model.kind(&self.tag), Some(Kind::Button | Kind::Switch))
    }

    /// The value as it is to be sent. The digits stay as typed, since a float would round them.
    fn checked(&self, model: &Model) -> Result<String, String> {
        if let Some(why_not_settable) = self.why_not_settable(model) {
            return Err(why_not_settable);
        }
        let text = match self.field.text().trim().to_lowercase().as_str() {
            "on" | "true" => "1".to_owned(),
            "off" | "false" => "0".to_owned(),
            text => text.replace(['\u{2212}', '\u{2013}'], "-"),
        };
        let unit = model.unit(&self.tag);
        match (page::number(&text), model.range(&self.tag)) {
            (None, _) if text.is_empty() => Err("Type a number".into()),
            (None, _) if text.contains(',') => Err("Type a decimal point, and no comma".into()),
            (None, _) => Err(format!("`{text}` is not a number")),
            (Some(value), (Some(min), _)) if value < min => Err(format!("{text} is below the minimum of {min} {unit}")),
            (Some(value), (_, Some(max))) if value > max => Err(format!("{text} is above the maximum of {max} {unit}")),
            _ => Ok(text),
        }
    }

    /// Why no value at all can be set, if the tag is unknown or is not settable.
    fn why_not_settable(&self, model: &Model) -> Option<String> {
        match model.info(&self.tag) {
            None if model.is_unknown(&self.tag) => Some(format!("There is no tag {}; / finds one", self.tag)),
            Some(info) if !info.settable => {
                Some(format!("{} is worked out by the program, and cannot be set", info.name))
            }
            _ => None,
        }
    }

    fn rows(&self, model: &Model, columns: u16) -> Vec<Vec<Span<'static>>> {
        let tag = self.tag.as_str();
        let unit = model.unit(&self.tag);
        let plain =
            |text: &str, style| paint::wrap(text, columns).into_iter().map(move |row| vec![Span::styled(row, style)]);
        let labelled = |label: &str, value| {
            vec![Span::styled(format!("{label:<7}"), theme::FAINT), value, format!(" {unit}").into()]
        };
        let description = model.info(tag).map_or("", |info| &info.description);
        let mut rows: Vec<_> = plain(description, theme::PLAIN).take(5).collect();
        if model.kind(tag) != Some(Kind::Button) && !model.is_unknown(tag) {
            let now = if self.needs_typing(model) && states(description).is_empty() {
                model.reading(tag, |_| model.decimal(tag).map(ToString::to_string).unwrap_or_default())
            } else {
                model.number_or_state(tag, None, None)
            };
            rows.push(labelled("Now", now));
            let range = match model.range(tag) {
                (Some(min), Some(max)) => Some(format!("{min} to {max}")),
                (Some(min), None) => Some(format!("from {min}")),
                (None, max) => max.map(|max| format!("up to {max}")),
            };
            if let Some(range) = range
                && self.needs_typing(model)
            {
                rows.push(labelled("Range", range.into()));
            }
        }
        for missing in model.missing_permissives(tag) {
            rows.extend(plain(&format!("Not met: {missing}"), theme::WARNING));
        }
        rows.push(Vec::new());
        if self.confirming {
            let value = self.checked(model).unwrap_or_default();
            let question = match model.kind(tag) {
                Some(Kind::Button) => "Press it?".to_owned(),
                _ => format!("Change it to {}?", ValueFormat::of(model, tag).value(&value)),
            };
            rows.push(vec![Span::styled(question, theme::VALUE), "  Enter confirms".into()]);
        } else if let Some(error) = self.why_not_settable(model).or(self.error.clone()) {
            rows.extend(plain(&error, theme::WARNING));
        }
        rows
    }
}

impl View for Edit {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.update(model);
        let rows = self.rows(model, text_width(area));
        let typing = !self.confirming && self.why_not_settable(model).is_none();
        let inside = centered_window(&self.tag, rows.len() + usize::from(typing), area, buffer);
        // Where room is short, the question stays and the description goes.
        let skipped = (rows.len() + usize::from(typing)).saturating_sub(inside.height.into());
        for (y, row) in (0..).zip(rows.iter().skip(skipped)) {
            buffer.spans(inside.row(y), Align::Left, row);
        }
        if typing {
            buffer.text(inside.last_row(), "New", theme::FAINT);
            self.field.draw(inside.last_row().trim_columns(7, 0), buffer);
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        self.update(model);
        match (input, self.checked(model)) {
            (Input::Enter, Ok(value)) if self.confirming => return Action::Close.then(send(model, &self.tag, &value)),
            (Input::Enter, Ok(_)) => self.confirming = true,
            (Input::Enter, Err(_)) if self.why_not_settable(model).is_some() => return Action::Close,
            (Input::Enter, Err(error)) => self.error = Some(error),
            (Input::Backspace, _) if self.confirming && self.needs_typing(model) => self.confirming = false,
            (input, _) if !self.confirming && self.field.input(&input) => self.error = None,
            _ => return Action::Ignored,
        }
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("Enter", if self.confirming { "confirm" } else { "check" }), ("Esc", "cancel")]
    }
}

/// Presses a button or toggles a switch, without asking for confirmation.
pub fn press(model: &Model, tag: &str) -> Action {
    match model.kind(tag) {
        Some(Kind::Button) => send(model, tag, "1"),
        Some(Kind::Switch) => send(model, tag, if model.is_on(tag) { "0" } else { "1" }),
        _ => Edit::open(model, tag, None).into(),
    }
}

fn send(model: &Model, tag: &str, value: &str) -> Action {
    let missing = model.missing_permissives(tag);
    if !missing.is_empty() && !model.is_stale() {
        return Action::Refuse(format!("Start refused. Not met: {}", missing.join("; ")));
    }
    let format = ValueFormat::of(model, tag);
    let name = tag.to_owned();
    let set = Action::Change(Change::new(Set { values: vec![TagValue::new(tag, value)] }, move |taken| {
        match taken.values.first() {
            Some(taken) if format.kind != Some(Kind::Button) => {
                format!("{name} is now {}", format.value(&taken.value.0))
            }
            _ => format!("{name} pressed"),
        }
    }));
    match model.hold_to_run_switch(tag) {
        Some(switch) if page::number(value) == Some(1.0) => Action::Change(Change::hold(switch.into())),
        // Renewals stop first, so that the lease runs out even if the setting does not get through.
        Some(switch) => Action::Release(switch.into()).then(set),
        None => set,
    }
}

/// What is needed to format a tag's values. It is a copy, so that another thread can report a change without the model.
struct ValueFormat {
    kind: Option<Kind>,
    unit: String,
    description: String,
}

impl ValueFormat {
    fn of(model: &Model, tag: &str) -> Self {
        let description = model.info(tag).map(|info| info.description.clone()).unwrap_or_default();
        Self { kind: model.kind(tag), unit: model.unit(tag).into(), description }
    }

    fn value(&self, text: &str) -> String {
        let number = page::number(text);
        match number.and_then(|number| state_name(&self.description, number)) {
            Some(name) => format!("{text} ({name})"),
            None if self.kind == Some(Kind::Switch) => if number == Some(0.0) { "off" } else { "on" }.into(),
            None => format!("{text} {}", self.unit).trim_end().into(),
        }
    }
}
