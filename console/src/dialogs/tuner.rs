//! Auto-tuning from a loop's faceplate. The tuner writes the new gains itself, so rejecting them means putting back
//! those that were noted when it started.

use ratatui::text::Span;
use tautline_api::page::Symbol;
use tautline_api::{Kind, Role, Set, TagValue};

use super::Confirm;
use crate::input::Input;
use crate::link::Change;
use crate::model::Model;
use crate::paint::{self, theme};
use crate::view::{Action, Hint};

const GAINS: [&str; 3] = ["kp", "ti", "td"];

pub struct Tuner {
    block: String,
    start: String,
    busy: Option<String>,
    error: Option<String>,
}

#[derive(PartialEq)]
enum Phase {
    Idle,
    Tuning,
    /// The tuner has ended and has changed the gains. This holds the gains from before.
    Tuned(Vec<TagValue>),
}

impl Tuner {
    pub fn of(symbol: &Symbol) -> Option<Self> {
        let text = |key| symbol.text(key).map(str::to_owned);
        Some(Self { block: text("block")?, start: text("tune")?, busy: text("tuning"), error: text("tune_error") })
    }

    fn gains(&self, model: &Model) -> Vec<TagValue> {
        let tags = GAINS.map(|gain| format!("{}.{gain}", self.block));
        tags.iter().filter_map(|tag| Some(TagValue::new(tag, model.decimal(tag)?))).collect()
    }

    fn phase(&self, model: &Model) -> Phase {
        let now = self.gains(model);
        match model.gains_before_tuning.borrow().get(&self.block) {
            _ if self.busy.as_ref().is_some_and(|tag| model.is_on(tag)) => Phase::Tuning,
            Some(before) if now.len() == before.len() && now != *before => Phase::Tuned(before.clone()),
            _ => Phase::Idle,
        }
    }

    /// Whether the tuner was started by a switch that is still on, and must be turned off again.
    fn is_switched_on(&self, model: &Model) -> bool {
        model.is_on(&self.start) && model.kind(&self.start) != Some(Kind::Button)
    }

    pub fn status(&self, model: &Model) -> Span<'static> {
        let error = self.error.as_ref().filter(|tag| model.is_on(tag));
        match (self.phase(model), error) {
            (Phase::Tuning, _) => model.mark_if_stale("Auto-tune is at work", theme::VALUE),
            (Phase::Tuned(before), _) => {
                let shown = |gain: &TagValue| paint::number(gain.value.to_f64().unwrap_or_default(), None);
                let old: Vec<String> =
                    GAINS.iter().zip(&before).map(|(name, gain)| format!("{name} {}", shown(gain))).collect();
                model.mark_if_stale(format!("New gains, were {}: y keeps, n rejects", old.join(" ")), theme::VALUE)
            }
            (_, Some(tag)) => Span::styled(
                format!("Auto-tune failed: {}", model.number_or_state(tag, None, None).content),
                theme::WARNING,
            ),
            _ => Span::styled("u starts the auto-tuner", theme::FAINT),
        }
    }

    pub fn hints(&self, model: &Model) -> Vec<Hint> {
        let is_switched_on = self.is_switched_on(model);
        match self.phase(model) {
            Phase::Tuned(_) => vec![("y", "keep gains"), ("n", "reject")],
            _ if is_switched_on => vec![("u", "stop tuner")],
            Phase::Tuning => Vec::new(),
            Phase::Idle => vec![("u", "auto-tune")],
        }
    }

    pub fn input(&self, model: &Model, input: &Input) -> Result<Action, String> {
        let release = if self.is_switched_on(model) { vec![TagValue::new(&self.start, 0)] } else { Vec::new() };
        let set = |values: Vec<TagValue>, report: &'static str| Change::new(Set { values }, move |_| report.into());
        match (input, self.phase(model)) {
            (Input::Char('y'), Phase::Tuned(_)) => {
                model.gains_before_tuning.borrow_mut().remove(&self.block);
                let kept = "The new gains stay";
                Ok(if release.is_empty() { Action::Notify(kept.into()) } else { Action::Change(set(release, kept)) })
            }
            // The old gains are remembered until they are seen to be back, in case the controller refuses them.
            (Input::Char('n'), Phase::Tuned(before)) => {
                Ok(Action::Change(set([before, release].concat(), "The old gains are back")))
            }
            (Input::Char('u'), Phase::Tuned(_)) => Err("First keep the new gains with y, or reject them with n".into()),
            (Input::Char('u'), _) if !release.is_empty() => Ok(Action::Change(set(release, "The auto-tuner is off"))),
            (Input::Char('u'), Phase::Idle) => {
                // Rejecting sets parameters, so whoever may not do that may not start it either.
                model.check_role(Role::Engineer)?;
                model.gains_before_tuning.borrow_mut().insert(self.block.clone(), self.gains(model));
                let start = vec![TagValue::new(&self.start, 1)];
                let warning =
                    vec![format!("The tuner will move the output of {} to test the process. Start it?", self.block)];
                Ok(Action::open(Confirm::change("Auto-tune", warning, move || {
                    set(start, "The auto-tuner has started")
                })))
            }
            _ => Ok(Action::Ignored),
        }
    }

    /// Forgets the old gains if no tuning is under way, so that a later edit by hand is not taken for the tuner's
    /// result.
    pub fn forget_if_idle(&self, model: &Model) {
        if self.phase(model) == Phase::Idle {
            model.gains_before_tuning.borrow_mut().remove(&self.block);
        }
    }
}
