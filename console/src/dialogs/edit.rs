//! Changing one tag: type the value against its range, confirm it, and learn what the controller took.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{Kind, List, Role, Set, TagValue, page, state_name, states};

use super::{centered_window, text_width};
use crate::input::Input;
use crate::link::Change;
use crate::model::{Model, ONCE};
use crate::paint::{self, Align, Cut, Paint, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::Field;

pub struct Edit {
    tag: String,
    field: Field,
    /// The value is typed, and waits for the last Enter.
    confirming: bool,
    /// The tag's description may arrive after the dialog opens.
    kind_seen: bool,
    complaint: Option<String>,
}

impl Edit {
    pub fn open(model: &Model, tag: &str, value: Option<&str>) -> Result<Action, String> {
        model.may(Role::Operator)?;
        let (field, confirming) = (Field::new(value.unwrap_or("")), value.is_some());
        Ok(Action::open(Self { tag: tag.into(), field, confirming, kind_seen: confirming, complaint: None }))
    }

    /// A button or a switch needs no typing. The switch's new position is fixed here, whatever it does meanwhile.
    fn settle(&mut self, model: &Model) {
        if let Some((kind, value)) = model.kind(&self.tag).zip(model.value(&self.tag)).filter(|_| !self.kind_seen) {
            self.kind_seen = true;
            if matches!(kind, Kind::Button | Kind::Switch) && self.field.text().is_empty() {
                self.field = Field::new(if kind == Kind::Switch && value != 0.0 { "0" } else { "1" });
                self.confirming = true;
            }
        }
        if let Some(complaint) = self.checked(model).err().filter(|_| self.confirming) {
            (self.confirming, self.complaint) = (false, Some(complaint));
        }
    }

    fn is_typed(&self, model: &Model) -> bool {
        !matches!(model.kind(&self.tag), Some(Kind::Button | Kind::Switch))
    }

    /// The value as it is to be sent. The digits stay as typed, since a float would round them.
    fn checked(&self, model: &Model) -> Result<String, String> {
        if let Some(obstacle) = self.obstacle(model) {
            return Err(obstacle);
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

    fn obstacle(&self, model: &Model) -> Option<String> {
        match model.info(&self.tag) {
            None if model.lacks(&self.tag) => Some(format!("There is no tag {}; / finds one", self.tag)),
            Some(info) if !info.settable => {
                Some(format!("{} is worked out by the program, and cannot be set", info.name))
            }
            _ => None,
        }
    }

    fn rows(&self, model: &Model, columns: u16) -> Vec<Vec<Span<'static>>> {
        let (tag, unit) = (self.tag.as_str(), model.unit(&self.tag));
        let plain =
            |text: &str, style| paint::wrap(text, columns).into_iter().map(move |row| vec![Span::styled(row, style)]);
        let labelled = |label: &str, value| {
            vec![Span::styled(format!("{label:<7}"), theme::FAINT), value, format!(" {unit}").into()]
        };
        let description = model.info(tag).map_or("", |info| &info.description);
        let mut rows: Vec<_> = plain(description, theme::PLAIN).take(5).collect();
        if model.kind(tag) != Some(Kind::Button) && !model.lacks(tag) {
            let now = if self.is_typed(model) && states(description).is_empty() {
                model.reading(tag, |_| model.decimal(tag).map(ToString::to_string).unwrap_or_default())
            } else {
                model.words(tag, None, None)
            };
            rows.push(labelled("Now", now));
            let range = match model.range(tag) {
                (Some(min), Some(max)) => Some(format!("{min} to {max}")),
                (Some(min), None) => Some(format!("from {min}")),
                (None, max) => max.map(|max| format!("up to {max}")),
            };
            rows.extend(range.filter(|_| self.is_typed(model)).map(|range| labelled("Range", range.into())));
        }
        for missing in missing_permissives(model, tag) {
            rows.extend(plain(&format!("Not met: {missing}"), theme::WARNING));
        }
        rows.push(Vec::new());
        if self.confirming {
            let value = self.checked(model).unwrap_or_default();
            let question = match model.kind(tag) {
                Some(Kind::Button) => "Press it?".to_owned(),
                _ => format!("Change it to {}?", Words::of(model, tag).value(&value)),
            };
            rows.push(vec![Span::styled(question, theme::VALUE), "  Enter confirms".into()]);
        } else if let Some(complaint) = self.obstacle(model).or(self.complaint.clone()) {
            rows.extend(plain(&complaint, theme::WARNING));
        }
        rows
    }
}

impl View for Edit {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.settle(model);
        let rows = self.rows(model, text_width(area));
        let typing = !self.confirming && self.obstacle(model).is_none();
        let inside = centered_window(&self.tag, rows.len() + usize::from(typing), area, buffer);
        // Where room is short, the question stays and the description goes.
        let skipped = (rows.len() + usize::from(typing)).saturating_sub(inside.height.into());
        (0..).zip(rows.iter().skip(skipped)).for_each(|(y, row)| _ = buffer.spans(inside.row(y), Align::Left, row));
        if typing {
            buffer.text(inside.last_row(), "New", theme::FAINT);
            self.field.draw(inside.last_row().within(7, 0), buffer);
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        self.settle(model);
        match (input, self.checked(model)) {
            (Input::Enter, Ok(value)) if self.confirming => return Action::Close.then(send(model, &self.tag, &value)),
            (Input::Enter, Ok(_)) => self.confirming = true,
            (Input::Enter, Err(_)) if self.obstacle(model).is_some() => return Action::Close,
            (Input::Enter, Err(complaint)) => self.complaint = Some(complaint),
            (Input::Backspace, _) if self.confirming && self.is_typed(model) => self.confirming = false,
            (input, _) if !self.confirming && self.field.input(&input) => self.complaint = None,
            _ => return Action::Pass,
        }
        Action::Done
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("Enter", if self.confirming { "confirm" } else { "check" }), ("Esc", "cancel")]
    }
}

/// Presses a button or turns a switch over, without asking.
pub fn press(model: &Model, tag: &str) -> Action {
    match model.kind(tag) {
        Some(Kind::Button) => send(model, tag, "1"),
        Some(Kind::Switch) => send(model, tag, if model.is_on(tag) { "0" } else { "1" }),
        _ => Edit::open(model, tag, None).into(),
    }
}

fn send(model: &Model, tag: &str, value: &str) -> Action {
    let missing = missing_permissives(model, tag);
    if !missing.is_empty() && !model.is_stale() {
        return Action::Refuse(format!("Start refused. Not met: {}", missing.join("; ")));
    }
    let (words, name) = (Words::of(model, tag), tag.to_owned());
    let set = Action::Change(Change::new(Set { values: vec![TagValue::new(tag, value)] }, move |taken| {
        match taken.values.first() {
            Some(taken) if words.kind != Some(Kind::Button) => format!("{name} is now {}", words.value(&taken.value.0)),
            _ => format!("{name} pressed"),
        }
    }));
    match model.hold_to_run_switch(tag) {
        Some(switch) if page::number(value) == Some(1.0) => Action::Change(Change::hold(switch.into())),
        // Should the setting not get through, the lease still runs out.
        Some(switch) => Action::Release(switch.into()).then(set),
        None => set,
    }
}

/// How to speak of a tag's values, away from the model.
struct Words {
    kind: Option<Kind>,
    unit: String,
    description: String,
}

impl Words {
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

/// The permissives of a button `X.start` are the tags `X.permit_...`. This describes those that are false.
pub fn missing_permissives(model: &Model, tag: &str) -> Vec<String> {
    let tag = tag.to_lowercase();
    let Some(owner) = tag.strip_suffix("start").filter(|owner| owner.is_empty() || owner.ends_with('.')) else {
        return Vec::new();
    };
    let list = List { prefix: format!("{owner}permit_"), depth: Some(owner.matches('.').count()), ..List::default() };
    let permissives = model.ask(list, ONCE).unwrap_or_default();
    let missing = permissives.tags.iter().filter(|info| model.value(&info.name) == Some(0.0));
    missing
        .map(|info| {
            if info.description.is_empty() { &info.name } else { &info.description }.trim_end_matches('.').into()
        })
        .collect()
}
