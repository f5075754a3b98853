//! The requests about tags: list, describe, get and set.

use std::ops::ControlFlow;

use tautline_api::{
    Decimal, Describe, Descriptions, Get, Kind, List, Listing, MAX_TAGS, Reason, Refusal, Role, Set, TagInfo, TagValue,
    Taken, Values,
};
use tautline_fbd::design::{SetError, Tag, TagKind, UnknownTag};
use tautline_fbd::text::{fold, show_number};

use super::access::role_to_set;
use super::node::{CommandLock, Node};
use crate::project::Project;
use crate::scan::{Command, Snapshot};

/// How many of a request's unknown tags get a suggestion, each of which takes a search of the program.
const SUGGESTIONS: usize = 3;

fn at_most(count: usize) -> Result<(), Refusal> {
    if count > MAX_TAGS {
        Err(Refusal::new(Reason::TooLarge, format!("name at most {MAX_TAGS} tags at a time")))
    } else {
        Ok(())
    }
}

pub(super) fn tag_info(project: &Project, snapshot: &Snapshot, name: &str) -> Option<TagInfo> {
    let design = &project.design;
    let info = design.knows(name).then(|| design.describe(name, &snapshot.values))?.ok()?;
    let owner = || design.describe(name.rsplit_once('.')?.0, &snapshot.values).ok()?.block_type;
    let decimal = |number| Decimal(show_number(number));
    Some(TagInfo {
        name: name.into(),
        kind: match info.kind {
            TagKind::Output => Kind::Output,
            TagKind::Input => Kind::Input,
            TagKind::Channel => Kind::Channel,
            TagKind::Parameter => Kind::Parameter,
            TagKind::Setpoint => Kind::Setpoint,
            TagKind::Switch => Kind::Switch,
            TagKind::Button => Kind::Button,
        },
        block: info.block_type.or_else(owner).unwrap_or_default(),
        unit: info.unit,
        description: info.description,
        min: info.min.map(decimal),
        max: info.max.map(decimal),
        settable: info.settable,
    })
}

/// As someone of this role sees it.
fn tag_info_for(role: Role, project: &Project, snapshot: &Snapshot, name: &str) -> Option<TagInfo> {
    tag_info(project, snapshot, name)
        .map(|info| TagInfo { settable: info.settable && role >= role_to_set(&info), ..info })
}

impl Node {
    /// A search describes every tag, so it pauses often: the other clients must not take the controller for stale.
    pub async fn list(&self, list: &List, role: Role) -> Listing {
        let names = self.read(|project, _| {
            let (prefix, mut names) = (fold(&list.prefix), Vec::new());
            project.design.each_tag(|name| {
                // Describing costs far more than naming, so the filters on the name come first.
                if fold(name).starts_with(&*prefix) && list.depth.is_none_or(|depth| name.matches('.').count() <= depth)
                {
                    names.push(name.to_owned());
                }
                ControlFlow::Continue(())
            });
            names
        });
        let mut listing = Listing::default();
        for names in names.chunks(100) {
            let limit = Some(list.limit.unwrap_or(MAX_TAGS).min(MAX_TAGS) - listing.tags.len());
            let rest = List { offset: list.offset.saturating_sub(listing.total), limit, ..list.clone() };
            let part = self.read(|project, snapshot| {
                rest.select(names.iter().filter_map(|name| tag_info_for(role, project, snapshot, name)))
            });
            listing.total += part.total;
            listing.tags.extend(part.tags);
            tokio::task::yield_now().await;
        }
        listing
    }

    pub fn describe(&self, describe: &Describe, role: Role) -> Result<Descriptions, Refusal> {
        at_most(describe.tags.len())?;
        let tags = self.read(|project, snapshot| {
            describe.tags.iter().map(|name| tag_info_for(role, project, snapshot, name)).collect()
        });
        Ok(Descriptions { tags })
    }

    pub fn get(&self, get: &Get) -> Result<Values, Refusal> {
        at_most(get.tags.len())?;
        Ok(self.read(|project, snapshot| {
            let mut reply = Values { time_ns: snapshot.now, revision: self.revision.get(), ..Values::default() };
            for name in &get.tags {
                let is_worth_finding = reply.unknown.len() < SUGGESTIONS || project.design.knows(name);
                let tag = if is_worth_finding {
                    project.design.find(name)
                } else {
                    Err(UnknownTag { name: name.clone(), cure: None })
                };
                let tag = tag.map_err(|unknown| reply.unknown.push(unknown.to_string()));
                reply.values.push(tag.ok().map(|tag| Decimal(project.design.read(tag, &snapshot.values).to_string())));
            }
            reply
        }))
    }

    /// Makes the settings, and enters them in the audit trail under `user`. It is for the caller to check that it may.
    pub async fn set(&self, set: &Set, user: &str) -> Result<Taken, Refusal> {
        at_most(set.values.len())?;
        if self.pair.is_some() {
            return self.set_in_pair(set, user).await;
        }
        if let Some(reply) = self.set_through_master(set).await {
            return reply;
        }
        let mut turn = self.turn().await;
        self.set_on_slaves(&mut turn, set).await?;
        self.set_here(&mut turn, set, user).await
    }

    pub async fn set_here(&self, turn: &mut CommandLock<'_>, set: &Set, user: &str) -> Result<Taken, Refusal> {
        let settings: Vec<(&str, &str)> = set.values.iter().map(|setting| (&*setting.tag, &*setting.value.0)).collect();
        let project = self.project();
        let design = &project.design;
        let refusal = |error: SetError| {
            let is_output = |(name, _): &(&str, &str)| matches!(design.find(name), Ok(Tag::Output(_)));
            let reason = match error {
                SetError::Unknown(_) => Reason::UnknownTag,
                _ if settings.iter().any(is_output) => Reason::NotSettable,
                _ => Reason::BadValue,
            };
            Refusal::new(reason, error.to_string())
        };
        let changes = self.read(|_, snapshot| design.plan(&snapshot.values.params, &settings)).map_err(refusal)?;
        let held = || -> Vec<TagValue> {
            self.read(|_, snapshot| {
                let value =
                    |name: &str| Some(design.read(Tag::Param(design.find(name).ok()?.param()?), &snapshot.values));
                settings.iter().filter_map(|(name, _)| Some(TagValue::new(*name, value(name)?))).collect()
            })
        };
        let (before, is_for_the_pair) = (held(), self.concerns_the_pair(&changes).await?);
        let receipt = turn.send(Command::Set(changes.as_slice().into())).await?;
        receipt.outcome.map_err(|refused| refusal(design.explain(&settings, refused)))?;
        if is_for_the_pair {
            self.confirm().await?;
        }
        self.leases.end_for(design, &changes);
        let (values, time_ms) = (held(), self.calendar().unix_ms(receipt.now));
        for (old, TagValue { tag, value }) in before.iter().zip(&values) {
            let (kind, text) = match design.find(tag) {
                Ok(Tag::Button(..)) if value.0 != "0" => ("pressed", String::new()),
                _ => ("set", format!("from {} to {value}", old.value)),
            };
            self.audit(time_ms, user, (kind.into(), tag.clone(), text));
        }
        Ok(Taken { time_ns: receipt.now, values })
    }
}
