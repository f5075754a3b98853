//! The requests about alarms: list, acknowledge, shelve and change limits.

use std::collections::BTreeSet;

use tautline_api::{Acknowledge, Alarms, Decimal, Done, Reason, Refusal, Role, SetLimits, Shelve};
use toml_edit::{Item, TableLike};

use super::files::manifest_for;
use crate::base::{bad_value, parse_number, same_name, show_duration, show_number};
use crate::config::{MANIFEST, edit_toml};
use crate::project::Project;
use crate::scan::alarms::Order;
use crate::server::{Context, Handler, Handlers};
use crate::service::{Edits, Route, place_of_alarm};

/// An alarm that is shelved is not forgotten: it is back within a day.
const LONGEST_SHELVING: u64 = 24 * 3600;

inventory::submit!(Handlers(|| vec![
    Handler::read(async |cx, Alarms {}| cx.alarms.list().await),
    Handler::change(Role::Operator, acknowledge).on(Route::IoNode),
    Handler::change(Role::Operator, shelve).on(Route::IoNode),
    Handler::change(Role::Engineer, set_limits),
]));

async fn acknowledge(cx: &Context<'_>, Acknowledge { alarms: names }: Acknowledge) -> Result<Done, Refusal> {
    let before = cx.alarms.list().await?.alarms;
    let order = |project: &Project| {
        let places = names.iter().map(|name| place_of_alarm(project, name)).collect::<Result<BTreeSet<_>, _>>()?;
        Ok(Order::Acknowledge(places.into_iter().collect()))
    };
    cx.alarms.order(None, order).await?;
    cx.skip_audit();
    for alarm in before.iter().filter(|it| it.unacknowledged && names.iter().any(|name| same_name(name, &it.name))) {
        cx.audit("acknowledged", &alarm.name, "");
    }
    Ok(Done::default())
}

async fn shelve(cx: &Context<'_>, Shelve { alarm, seconds }: Shelve) -> Result<Done, Refusal> {
    if seconds > LONGEST_SHELVING {
        return Err(bad_value("an alarm can be shelved for 24 hours at most"));
    }
    let nanos = seconds * 1_000_000_000;
    let was_shelved =
        cx.alarms.list().await?.alarms.iter().any(|it| same_name(&it.name, &alarm) && it.shelved_until_ms.is_some());
    cx.alarms.order(None, |project| Ok(Order::Shelve { alarm: place_of_alarm(project, &alarm)?, nanos })).await?;
    match seconds {
        0 if was_shelved => cx.audit("unshelved", &alarm, ""),
        0 => cx.skip_audit(),
        _ => cx.audit("shelved", &alarm, &format!("for {}", show_duration(nanos))),
    }
    Ok(Done::default())
}

async fn set_limits(cx: &Context<'_>, SetLimits { tag, low, high }: SetLimits) -> Result<Done, Refusal> {
    let number = |it: Decimal| parse_number(&it.0).map(show_number).ok_or(bad_value(format!("`{it}` is not a number")));
    let limits = [("low", low.map(number).transpose()?), ("high", high.map(number).transpose()?)];
    let lock = cx.deploy.lock().await;
    let project = cx.runtime.project();
    project.design.find(&tag).map_err(|unknown| Refusal::new(Reason::UnknownTag, unknown.to_string()))?;
    let mut manifest = manifest_for(&project, "alarms")?;
    let list = edit_toml::entry(manifest.as_table_mut(), "alarm").or_insert(Item::ArrayOfTables(Default::default()));
    let known = edit_toml::tables(list).into_iter().position(|entry| limits_tag(entry, &tag));
    if limits.iter().any(|(_, limit)| limit.is_some()) {
        let place = known.unwrap_or_else(|| edit_toml::push_table(list));
        let entry = edit_toml::tables(list).swap_remove(place);
        if known.is_none() {
            edit_toml::set(entry, "tag", tag.as_str().into());
            if place_of_alarm(&project, &tag).is_ok() {
                edit_toml::set(entry, "name", format!("{tag}.limits").into());
            }
        }
        for (key, limit) in &limits {
            match limit {
                Some(limit) => edit_toml::set(entry, key, edit_toml::number_or_text(limit)),
                None => edit_toml::remove(entry, key),
            }
        }
    } else if let Some(place) = known {
        edit_toml::remove_table(list, place);
    }
    let text = limits.map(|(key, limit)| format!("{key} {}", limit.unwrap_or("none".into()))).join(", ");
    cx.edit(lock, Edits::from([(MANIFEST.into(), manifest.to_string())]), ["limits", &tag, &text]).await
}

/// Whether an `[[alarm]]` sets limits on this tag.
fn limits_tag(entry: &dyn TableLike, tag: &str) -> bool {
    let has_limits = edit_toml::get(entry, "low").or(edit_toml::get(entry, "high")).is_some();
    has_limits && edit_toml::text(entry, "tag").is_some_and(|own| same_name(&own, tag))
}
