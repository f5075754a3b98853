//! Everything about one loop, winder, drive or block: what matters most on top, then its parameters.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::page::{Shape, Symbol, same_name};
use tautline_api::{DriveInfo, Kind, List, Role, Swap};

use super::tuner::Tuner;
use super::{Confirm, Edit, Prompt, limits_prompt, window};
use crate::input::Input;
use crate::link::Change;
use crate::model::{Model, ONCE};
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Gauge, Table};

const WIDTH: u16 = 80;

/// A row's label and its tag. A row without a label shows the tag's name.
type Row = (Option<&'static str>, String);

#[derive(Default)]
pub struct Faceplate {
    title: String,
    gauge: Option<Gauge>,
    rows: Vec<Row>,
    /// The block whose ports and parameters are listed after `rows`.
    block: Option<String>,
    drive: Option<String>,
    tuner: Option<Tuner>,
    table: Table,
}

impl Faceplate {
    pub fn of_block(model: &Model, name: &str) -> Self {
        match model.welcome.drives.iter().find(|drive| same_name(&drive.name, name)) {
            Some(drive) => Self::of_drive(&drive.name),
            None => Self {
                title: name.into(),
                rows: vec![(None, name.into())],
                block: Some(name.into()),
                ..Self::default()
            },
        }
    }

    pub fn of_drive(name: &str) -> Self {
        let ports = [
            ("State", "state"),
            ("Mode", "mode"),
            ("Speed", "speed"),
            ("Speed reference", "speed_ref"),
            ("Torque", "torque"),
            ("Torque reference", "torque_ref"),
            ("Current", "current"),
            ("Heat", "heat"),
            ("Active limit", "limit"),
            ("Fault", "cause"),
        ];
        Self {
            title: name.into(),
            rows: ports.iter().map(|(label, port)| (Some(*label), format!("{name}.{port}"))).collect(),
            block: Some(name.into()),
            drive: Some(name.into()),
            ..Self::default()
        }
    }

    pub fn of_symbol(symbol: &Symbol) -> Self {
        let keys = [
            ("Value", "tag"),
            ("Tension", "tension"),
            ("Setpoint", "setpoint"),
            ("Output", "output"),
            ("Manual", "manual"),
            ("Manual output", "manual_output"),
            ("Diameter", "diameter"),
        ];
        let bound = keys.iter().filter_map(|(label, key)| Some((Some(*label), symbol.text(key)?.to_owned())));
        let rows: Vec<Row> = bound.chain(symbol.list("more").map(|tag| (None, tag.to_owned()))).collect();
        let mut table = Table::default();
        table.selected = rows.iter().position(|row| row.0 == Some("Setpoint")).unwrap_or(0);
        Self {
            title: symbol.text("label").or(symbol.text("block")).unwrap_or(symbol.shape.name()).into(),
            gauge: Some(Gauge::of(symbol)).filter(|gauge| gauge.setpoint.is_some() && !gauge.tag.is_empty()),
            rows,
            block: symbol.text("block").map(Into::into),
            drive: symbol.text("drive").map(Into::into),
            tuner: Tuner::of(symbol).filter(|_| symbol.shape == Shape::Loop),
            table,
        }
    }

    fn rows(&self, model: &Model) -> Vec<Row> {
        // Not every kind of drive has every port.
        let mut rows: Vec<Row> =
            self.rows.iter().filter(|(label, tag)| label.is_none() || !model.is_unknown(tag)).cloned().collect();
        if let Some(block) = &self.block {
            let depth = Some(block.matches('.').count() + 1);
            let list = List { prefix: format!("{block}."), depth, limit: Some(500), ..List::default() };
            let mut inner = model.query(list, ONCE).unwrap_or_default().tags.clone();
            inner.retain(|info| !rows.iter().any(|(_, tag)| same_name(tag, &info.name)));
            inner.sort_by_key(|info| !info.settable);
            rows.extend(inner.into_iter().map(|info| (None, info.name)));
        }
        rows
    }

    fn label<'a>(&self, row: &'a Row) -> &'a str {
        let inside = self.block.as_ref().and_then(|block| row.1.strip_prefix(block.as_str())?.strip_prefix('.'));
        row.0.or(inside).unwrap_or(&row.1)
    }

    /// The button that resets faults. A drive's own reset is an input, which its program drives from that button.
    fn reset_button(model: &Model) -> Option<String> {
        let buttons =
            model.query(List { search: "reset".into(), kinds: vec![Kind::Button], ..List::default() }, ONCE).ok()?;
        let named = buttons
            .tags
            .iter()
            .filter(|info| info.name.rsplit('.').next().is_some_and(|last| same_name(last, "reset")));
        named.min_by_key(|info| info.name.matches('.').count()).map(|info| info.name.clone())
    }

    fn is_of_drive(&self) -> bool {
        self.drive.is_some() && self.drive == self.block
    }
}

/// Opens the prompt that gives a drive another type or motor.
fn swap(model: &Model, drive: &str) -> Result<Action, String> {
    model.check_role(Role::Engineer)?;
    let usage = "The new type, such as pmsm, and if you like a motor. Left out, it is one of the same rating.";
    let drive = drive.to_owned();
    let prompt = Prompt::new(format!("Swap {drive}"), "", move |_, text| {
        let (config, motor) = match text.split_whitespace().collect::<Vec<_>>()[..] {
            [config] => (config.to_owned(), None),
            [config, motor] => (config.to_owned(), Some(motor.to_owned())),
            _ => return Err(usage.into()),
        };
        let question = vec![format!("Change {drive} to {text}, in the controller and in project.toml?")];
        let request = Swap { drive: drive.clone(), config, motor, current: None, path: None };
        let report = |new: DriveInfo| format!("{} is now {} with {}", new.name, new.config, new.motor);
        Ok(Action::open(Confirm::change("Swap", question, move || Change::new(request, report))))
    });
    Ok(Action::open(prompt.with_note(usage)))
}

impl View for Faceplate {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let rows = self.rows(model);
        let head =
            u16::from(self.drive.is_some()) + 2 * u16::from(self.gauge.is_some()) + u16::from(self.tuner.is_some());
        let height = head + u16::from(head > 0) + rows.len() as u16 + 2;
        let mut inside = window(&self.title, area.middle(WIDTH, height), buffer);
        if let Some(drive) = &self.drive {
            let speed = [model.rpm(&format!("{drive}.speed")), Span::styled(" rpm", theme::FAINT)];
            let info = model.welcome.drives.iter().find(|info| same_name(&info.name, drive));
            let kind = info.map(|info| format!("  {} drive, motor {}", info.config, info.motor)).unwrap_or_default();
            buffer.left_and_right(inside, &[model.drive_word(drive), Span::styled(kind, theme::FAINT)], &speed);
            inside = inside.trim_rows(1, 0);
        }
        if let Some(gauge) = &self.gauge {
            let (min, max) = gauge.scale(model);
            let [min, max] = [min, max].map(|end| [Span::styled(paint::number(end, None), theme::FAINT)]);
            gauge.draw(model, inside.row(0), buffer);
            buffer.left_and_right(inside.row(1), &min, &max);
            inside = inside.trim_rows(2, 0);
        }
        if let Some(tuner) = &self.tuner {
            buffer.spans(inside, Align::Left, &[tuner.status(model)]);
            inside = inside.trim_rows(1, 0);
        }
        let labels: Vec<&str> = rows.iter().map(|row| self.label(row)).collect();
        let widest = labels.iter().map(|label| paint::width(label)).max().unwrap_or(0).clamp(8, 22);
        let columns = [Column::left("", widest), Column::right("", 19), Column::left("", 6), Column::wide("", 0)];
        self.table.draw(&columns, rows.len(), inside.trim_rows((head > 0).into(), 0), buffer, |index| {
            let tag = &rows[index].1;
            let codes = (rows[index].0 == Some("Mode")).then_some("0 speed, 1 torque, 2 position");
            let [unit, meaning] =
                [model.unit(tag), model.short_description(tag)].map(|text| Span::styled(text, theme::FAINT));
            vec![labels[index].into(), model.number_or_state(tag, codes, None), unit, meaning]
        });
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match self.tuner.as_ref().map(|tuner| tuner.input(model, &input)) {
            None | Some(Ok(Action::Ignored)) => {}
            Some(result) => return result.into(),
        }
        let tag = self.rows(model).into_iter().nth(self.table.selected).map(|row| row.1);
        match (&input, tag, &self.drive) {
            (Input::Enter, Some(tag), _) if model.is_settable(&tag) => {
                if let Some(tuner) = &self.tuner {
                    tuner.forget_if_idle(model);
                }
                Edit::open(model, &tag, None).into()
            }
            (Input::Enter | Input::Char('t'), Some(tag), _) => Action::Trend(vec![tag]),
            (Input::Char('l'), Some(tag), _) => limits_prompt(model, &tag).into(),
            (Input::Char('d'), _, Some(drive)) if !self.is_of_drive() => Action::open(Self::of_drive(drive)),
            (Input::Char('w'), _, Some(drive)) if self.is_of_drive() => swap(model, drive).into(),
            (Input::Char('r'), _, Some(_)) => match Self::reset_button(model) {
                Some(button) => Edit::open(model, &button, None).into(),
                None => Action::Refuse("The project has no button named reset".into()),
            },
            _ if self.table.input(&input) => Action::Handled,
            _ => Action::Ignored,
        }
    }

    fn hints(&self, model: &Model) -> Vec<Hint> {
        let mut hints = vec![("↑↓", "select"), ("Enter", "edit")];
        if let Some(tuner) = &self.tuner {
            hints.extend(tuner.hints(model));
        }
        if self.drive.is_some() && !self.is_of_drive() {
            hints.push(("d", "drive"));
        }
        if self.drive.is_some() && Self::reset_button(model).is_some() {
            hints.push(("r", "reset"));
        }
        if self.is_of_drive() {
            hints.push(("w", "swap"));
        }
        hints.extend([("t", "trend"), ("l", "limits"), ("Esc", "close")]);
        hints
    }

    fn detail(&self, model: &Model) -> String {
        self.rows(model).get(self.table.selected).map(|(_, tag)| model.caption(tag)).unwrap_or_default()
    }
}
