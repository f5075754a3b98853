//! The requests about alarms: list, acknowledge, shelve and change limits.

use std::collections::HashMap;

use tautline_api::{Acknowledge, Alarm, AlarmList, Decimal, Done, Reason, Refusal, SetLimits, Shelve};
use tautline_fbd::text::{did_you_mean, parse_number, same_name, show_number};
use toml_edit::{Item, TableLike};

use super::node::Node;
use crate::base::bad_value;
use crate::config::{MANIFEST, Rule, edit_toml};
use crate::scan::Command;
use crate::scan::alarms::{self, Order, State};

/// An alarm that is shelved is not forgotten: it is back within a day.
const LONGEST_SHELVING: u64 = 24 * 3600;

pub(super) fn place(rules: &[Rule], name: &str) -> Result<usize, Refusal> {
    alarms::find(rules, name).ok_or_else(|| {
        let cure = did_you_mean(name, rules.iter().map(|rule| &rule.name)).map(|cure| format!("; {cure}"));
        bad_value(format!("there is no alarm `{name}`{}", cure.unwrap_or_default()))
    })
}

impl Node {
    pub fn alarms(&self) -> AlarmList {
        let calendar = self.calendar();
        let alarm = |(rule, state): (&Rule, &State)| {
            let [low, high] = rule.limits().map(|limit| limit.map(|limit| Decimal(limit.to_string())));
            Alarm {
                name: rule.name.clone(),
                tag: rule.tag.clone(),
                message: rule.message_for(state.value),
                priority: rule.priority,
                low,
                high,
                active: state.active,
                unacknowledged: state.unacknowledged,
                first_out: state.first_out,
                raised_ms: state.raised.map(|now| calendar.unix_ms(now)),
                shelved_until_ms: state.shelved_until.map(|now| calendar.unix_ms(now)),
            }
        };
        self.read(|project, snapshot| AlarmList {
            alarms: project.alarms.iter().zip(&snapshot.alarms).map(alarm).collect(),
        })
    }

    /// Sends an order, which is made once no other command can change the alarms' places.
    pub async fn order(&self, make: impl FnOnce(&[Rule]) -> Result<Order, Refusal>) -> Result<Done, Refusal> {
        let mut turn = self.turn().await;
        let order = make(&self.project().alarms)?;
        if let Order::Acknowledge(alarms) = &order {
            self.fits_a_cycle(alarms.len())?;
        }
        turn.send(Command::Alarms(order)).await?;
        if self.overview().active().is_some() {
            self.confirm().await?;
        }
        Ok(Done::default())
    }

    pub async fn acknowledge(&self, Acknowledge { alarms }: Acknowledge) -> Result<Done, Refusal> {
        self.order(|rules| {
            let mut places = alarms.iter().map(|name| place(rules, name)).collect::<Result<Vec<usize>, _>>()?;
            places.sort_unstable();
            places.dedup();
            Ok(Order::Acknowledge(places.into()))
        })
        .await
    }

    pub async fn shelve(&self, Shelve { alarm, seconds }: Shelve) -> Result<Done, Refusal> {
        if seconds > LONGEST_SHELVING {
            return Err(bad_value("an alarm can be shelved for 24 hours at most"));
        }
        self.order(|rules| Ok(Order::Shelve { alarm: place(rules, &alarm)?, nanos: seconds * 1_000_000_000 })).await
    }

    pub async fn set_limits(&self, SetLimits { tag, low, high }: SetLimits) -> Result<Done, Refusal> {
        let refuse = |message: String| bad_value(message);
        let number = |limit: Decimal| {
            parse_number(&limit.0).map(show_number).ok_or_else(|| refuse(format!("`{limit}` is not a number")))
        };
        let limits = [("low", low.map(number).transpose()?), ("high", high.map(number).transpose()?)];
        let mut turn = self.turn().await;
        let project = self.project();
        project.design.find(&tag).map_err(|unknown| Refusal::new(Reason::UnknownTag, unknown.to_string()))?;
        let mut manifest = self.manifest("alarms")?;
        let list =
            edit_toml::entry(manifest.as_table_mut(), "alarm").or_insert(Item::ArrayOfTables(Default::default()));

        let known = edit_toml::tables(list).into_iter().position(|entry| limits_tag(entry, &tag));
        match (known, limits.iter().any(|(_, limit)| limit.is_some())) {
            (None, false) => return Ok(Done::default()),
            (Some(place), false) => edit_toml::remove_table(list, place),
            (known, true) => {
                let place = known.unwrap_or_else(|| edit_toml::push_table(list));
                let entry = edit_toml::tables(list).swap_remove(place);
                if known.is_none() {
                    edit_toml::set(entry, "tag", tag.as_str().into());
                    if alarms::find(&project.alarms, &tag).is_some() {
                        edit_toml::set(entry, "name", format!("{tag}.limits").into());
                    }
                }
                for (key, limit) in limits {
                    match limit {
                        Some(limit) => edit_toml::set(entry, key, edit_toml::number_or_text(&limit)),
                        None => edit_toml::remove(entry, key),
                    }
                }
            }
        }
        self.rewrite(&mut turn, HashMap::from([(MANIFEST.into(), manifest.to_string())])).await?;
        Ok(Done::default())
    }
}

/// Whether an `[[alarm]]` sets limits on this tag.
fn limits_tag(entry: &dyn TableLike, tag: &str) -> bool {
    let value = |key: &str| entry.iter().find(|(own, _)| same_name(own, key)).map(|(_, value)| value);
    value("tag").and_then(Item::as_str).is_some_and(|own| same_name(own, tag))
        && value("low").or(value("high")).is_some()
}
