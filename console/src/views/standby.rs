//! A pair of controllers: their roles and faults, a planned switch-over, and the outputs in manual operation.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;
use tautline_api::{
    Control, ControllerStatus, GetStatus, HeldOutput, ResetStandby, Role, Set, StandbyStatus, Standing, SwitchOver,
    TagValue, page,
};

use super::placeholder;
use crate::dialogs::{Confirm, Prompt};
use crate::input::Input;
use crate::link::Change;
use crate::model::{Model, SECOND};
use crate::paint::{Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};
use crate::widgets::{Column, Table};

/// The rows above the held outputs.
const PAIR_ROWS: u16 = 9;

#[derive(Default)]
pub struct Standby {
    controllers: Table,
    held: Table,
}

fn pair(model: &Model) -> Result<StandbyStatus, String> {
    model.query(GetStatus {}, SECOND / 2)?.standby.clone().ok_or("The project has no standby.".into())
}

/// Who is in control, in a few words, if the project has a pair.
pub fn roles(model: &Model) -> Option<String> {
    let pair = model.value("standby.epoch").and_then(|_| pair(model).ok())?;
    let role = |controller: &ControllerStatus| format!("{} {}", controller.name, controller.standing.word());
    Some(pair.controllers.iter().map(role).collect::<Vec<_>>().join(", "))
}

fn standing(model: &Model, standing: Standing) -> Span<'static> {
    match standing {
        Standing::Active | Standing::Standby => model.mark_if_stale(standing.word(), theme::VALUE),
        Standing::Joining | Standing::Differs => model.mark_if_stale(standing.word(), theme::WARNING),
        Standing::Faulty | Standing::Silent => model.mark_if_stale(standing.word().to_uppercase(), theme::FAULT),
    }
}

impl View for Standby {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        let pair = match pair(model) {
            Ok(pair) => pair,
            Err(why) => return placeholder(&why, area, buffer),
        };
        let mut line = |row: u16, text: String, style| {
            buffer.spans(area.row(row), Align::Left, &[model.mark_if_stale(text, style)])
        };
        let style = if pair.control == Control::Automatic { theme::PLAIN } else { theme::FAULT };
        line(0, format!(" The I/O node, {}, {}.", pair.io_node, pair.control.describe()), style);
        if pair.undecided {
            line(1, " The controllers DISAGREED, and neither could be blamed.".into(), theme::FAULT);
        }
        let StandbyStatus { epoch, switch_overs, gap_scans, ignored, .. } = pair;
        line(
            6,
            format!(" Epoch {epoch}. Switch-overs: {switch_overs}. Scans held in the last: {gap_scans}."),
            theme::PLAIN,
        );
        line(7, format!(" This is {}. Messages that it has ignored: {ignored}.", pair.node), theme::PLAIN);

        let columns = [
            Column::left("Controller", 12),
            Column::left("Role", 9),
            Column::right("Missed scans", 12),
            Column::wide("Fault", 12),
        ];
        self.controllers.draw(
            &columns,
            pair.controllers.len(),
            area.trim_rows(2, area.height.saturating_sub(5)),
            buffer,
            |index| {
                let controller = &pair.controllers[index];
                let fault = controller.fault.clone().map_or(model.mark_if_stale("none", theme::PLAIN), |words| {
                    model.mark_if_stale(words, theme::FAULT)
                });
                vec![
                    controller.name.as_str().into(),
                    standing(model, controller.standing),
                    model.mark_if_stale(controller.missed_scans.to_string(), theme::VALUE),
                    fault,
                ]
            },
        );
        if !pair.held.is_empty() {
            let columns = [Column::wide("Held output", 12), Column::right("Value", 16), Column::right("Safe", 8)];
            self.held.draw(&columns, pair.held.len(), area.trim_rows(PAIR_ROWS, 0), buffer, |index| {
                let HeldOutput { tag, value, safe } = &pair.held[index];
                vec![tag.as_str().into(), model.mark_if_stale(value.to_string(), theme::VALUE), safe.to_string().into()]
            });
        }
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        let Ok(pair) = pair(model) else { return Action::Ignored };
        let action = match (&input, pair.held.get(self.held.selected)) {
            (Input::Char('w'), _) => switch_over(&pair),
            (Input::Char('x'), _) => Ok(reset(&pair)),
            (Input::Enter, Some(output)) => Ok(held_output_prompt(output)),
            _ => return if self.held.input(&input) { Action::Handled } else { Action::Ignored },
        };
        model.check_role(Role::Operator).and(action).into()
    }

    fn hints(&self, model: &Model) -> Vec<Hint> {
        let by_hand = pair(model).is_ok_and(|pair| !pair.held.is_empty()).then_some(("Enter", "set"));
        by_hand.into_iter().chain([("w", "switch over"), ("x", "reset"), ("Esc", "back")]).collect()
    }

    fn title(&self) -> Option<String> {
        Some("Standby".into())
    }
}

fn switch_over(pair: &StandbyStatus) -> Result<Action, String> {
    let standby = pair
        .controllers
        .iter()
        .find(|controller| controller.standing == Standing::Standby)
        .ok_or("No standby is ready")?;
    let question = format!("Give control to {}? The outputs do not change.", standby.name);
    Ok(Action::open(Confirm::change("Switch over", vec![question], || {
        Change::plain(SwitchOver {}, "Switched over".into())
    })))
}

fn reset(pair: &StandbyStatus) -> Action {
    let question = match pair.control {
        Control::Manual => "End manual operation? The held outputs RAMP TO SAFE, and then a controller takes over.",
        _ => "Let the faulty controllers join again?",
    };
    Action::open(Confirm::change("Reset", vec![question.into()], || Change::plain(ResetStandby {}, "Reset".into())))
}

/// Opens the prompt that sets an output which is held for manual operation.
fn held_output_prompt(HeldOutput { tag, value, .. }: &HeldOutput) -> Action {
    let name = tag.clone();
    let was = value.clone();
    let ask = move |_: &Model, text: &str| {
        page::number(text.trim()).ok_or(format!("`{text}` is not a number"))?;
        let question = format!("Step it from {was} to {text}?");
        let value = TagValue::new(&name, text.trim());
        let report = format!("{name} is now {}", value.value);
        Ok(Action::open(Confirm::change(name.clone(), vec![question], || {
            Change::new(Set { values: vec![value] }, |_| report)
        })))
    };
    Action::open(Prompt::new(tag.clone(), "", ask))
}
