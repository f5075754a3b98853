//! Changing a tag's alarm limits.

use tautline_api::{Decimal, Role, SetLimits, page};

use super::{Confirm, Prompt};
use crate::link::Change;
use crate::model::Model;
use crate::view::Action;

/// A prompt for a tag's alarm limits, which starts with the present limits filled in.
pub fn limits_prompt(model: &Model, tag: &str) -> Result<Action, String> {
    model.check_role(Role::Engineer)?;
    let shown = |limit: Option<&Decimal>| limit.map_or("-".into(), Decimal::to_string);
    let low = shown(model.alarms_of(tag).find_map(|alarm| alarm.low.as_ref()));
    let high = shown(model.alarms_of(tag).find_map(|alarm| alarm.high.as_ref()));
    let title = format!("Alarm limits of {tag}");
    let tag = tag.to_owned();
    let usage = "The low limit, a space and the high limit. - is none.";
    let prompt = Prompt::new(title, &format!("{low} {high}"), move |model, text| {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            [low, high] => confirm_limits(model, &tag, low, high),
            _ => Err(usage.into()),
        }
    });
    Ok(Action::open(prompt.with_note(usage)))
}

/// Checks the limits as they were typed, and asks the operator to confirm them. `-` stands for no limit.
pub fn confirm_limits(model: &Model, tag: &str, low: &str, high: &str) -> Result<Action, String> {
    model.check_role(Role::Engineer)?;
    let limit = |text: &str| match page::number(text) {
        None if text != "-" => Err(format!("`{text}` is not a number, nor - for none")),
        number => Ok(number),
    };
    let (low, high) = (limit(low)?, limit(high)?);
    let words = match (low, high) {
        (Some(low), Some(high)) if low >= high => return Err("The low limit must be under the high one".into()),
        (Some(low), Some(high)) => format!("alarms below {low} and above {high}"),
        (Some(low), None) => format!("alarms below {low}"),
        (None, Some(high)) => format!("alarms above {high}"),
        (None, None) => "has no alarm limits".into(),
    };
    let decimal = |limit: Option<f64>| limit.map(|limit| Decimal(limit.to_string()));
    let request = SetLimits { tag: tag.into(), low: decimal(low), high: decimal(high) };
    let report = format!("{tag} now {words}");
    let question = vec![format!("From now on, {tag} {words}.")];
    Ok(Action::open(Confirm::change("Alarm limits", question, move || Change::plain(request, report))))
}
