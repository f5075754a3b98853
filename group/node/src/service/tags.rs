//! Reading and writing tags, on whichever node they are. The socket and every link come through here.

use std::rc::Rc;

use futures_util::future::join_all;
use tautline_api::{Decimal, Get, Reason, Refusal, Request, Set, TagValue, Taken, Values};
use tautline_fbd::design::UnknownTag;

use super::{Audit, CHANGING, Call, CommandLock, Leases, READING, Runtime, copy_parameters};
use crate::base::{Change, SetError, Signal, Tag, bad_value, is_true, parse_number};
use crate::project::{Project, find_tag, param_of};
use crate::scan::Command;

/// How many of a request's unknown tags get a suggestion, each of which takes a search of the program.
const SUGGESTIONS: usize = 3;

/// A tag's value, and whether that is live.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub value: Signal,
    /// A tag is as good as the `ok` beside it, if it has one.
    pub is_good: bool,
}

pub(crate) struct Tags {
    pub runtime: Rc<Runtime>,
    pub audit: Rc<Audit>,
    pub leases: Leases,
}

impl Tags {
    /// Reads this node's own copy of each tag, all from one scan.
    pub fn get_here(&self, names: &[String]) -> Values {
        self.runtime.read(|project, snapshot| {
            let mut reply =
                Values { time_ns: snapshot.now, revision: self.runtime.revision.get(), ..Values::default() };
            for name in names {
                let is_worth_finding = reply.unknown.len() < SUGGESTIONS || project.design.knows(name);
                let unknown = || Err(UnknownTag { name: name.clone(), cure: None });
                let tag = if is_worth_finding { project.design.find(name) } else { unknown() };
                let tag = tag.map_err(|unknown| reply.unknown.push(unknown.to_string()));
                reply.values.push(tag.ok().map(|tag| Decimal(project.design.read(tag, &snapshot.values).to_string())));
            }
            reply
        })
    }

    /// Reads tags as text. One whose node does not answer has no value, and the reply says why.
    pub async fn get(&self, names: &[String]) -> Values {
        let mut reply = self.get_here(names);
        self.fetch_remote(names, &mut reply).await;
        reply
    }

    /// Reads tags as signals. One that is unknown, or whose node does not answer, has no reading.
    pub async fn read(&self, names: &[String]) -> Vec<Option<Reading>> {
        let names: Vec<String> = names.iter().flat_map(|name| [name.clone(), format!("{name}.ok")]).collect();
        let mut signals: Vec<Option<Signal>> = self.runtime.read(|project, snapshot| {
            names.iter().map(|name| Some(find_tag(&project.design, name)?.signal(&snapshot.values))).collect()
        });
        let mut remote = Values { values: vec![None; names.len()], ..Values::default() };
        for place in self.fetch_remote(&names, &mut remote).await {
            signals[place] = remote.values[place].as_ref().and_then(|text| Some(parse_number(&text.0)?.to_signal()));
        }
        let reading =
            |&[value, ok]: &[Option<Signal>; 2]| Some(Reading { value: value?, is_good: ok.is_none_or(is_true) });
        signals.as_chunks().0.iter().map(reading).collect()
    }

    /// Replaces the values that other nodes must give, and returns their places.
    async fn fetch_remote(&self, names: &[String], reply: &mut Values) -> Vec<usize> {
        let project = self.runtime.project();
        let mut groups: Vec<(Result<usize, Refusal>, Vec<usize>)> = Vec::new();
        for (place, name) in names.iter().enumerate() {
            let source = find_tag(&project.design, name)
                .and_then(|tag| self.runtime.cluster.source(&self.runtime, tag).transpose());
            let Some(source) = source else { continue };
            match groups.iter_mut().find(|(known, _)| *known == source) {
                Some((_, places)) => places.push(place),
                None => groups.push((source, vec![place])),
            }
        }
        let ask = async |(node, places): &(Result<usize, Refusal>, Vec<usize>)| {
            let tags = places.iter().map(|place| names[*place].clone()).collect();
            self.runtime.rpc.call::<Values>(node.clone()?, Call::Get(Get { tags }), READING).await
        };
        for (theirs, (_, places)) in join_all(groups.iter().map(ask)).await.into_iter().zip(&groups) {
            let theirs =
                theirs.unwrap_or_else(|why| Values { unknown: vec![why.message], values: Vec::new(), ..*reply });
            if !self.runtime.cluster.is_in_step(&self.runtime) {
                reply.time_ns = theirs.time_ns;
            }
            reply.unknown.extend(theirs.unknown);
            let mut values = theirs.values.into_iter();
            for place in places {
                reply.values[*place] = values.next().flatten();
            }
        }
        groups.into_iter().flat_map(|(_, places)| places).collect()
    }

    /// Makes a setting on every node that it concerns, and audits what it changed under `user`. The caller checks that
    /// this user may, and audits a refusal.
    pub async fn write(&self, set: &Set, user: &str) -> Result<Taken, Refusal> {
        let (runtime, cluster) = (&self.runtime, &self.runtime.cluster);
        if let Some(hub) = runtime.project().hub() {
            let call = Call::Set { values: set.values.clone(), user: Some(user.into()) };
            return runtime.rpc.call(hub, call, CHANGING).await;
        }
        let mut lock = runtime.lock().await;
        let project = runtime.project();
        if let Some(taken) = cluster.operate(&mut lock, set).await? {
            for TagValue { tag, value } in &taken.values {
                self.audit.record(runtime.date_of(taken.time_ns), user, "set", tag, &format!("by hand to {value}"));
            }
            return Ok(taken);
        }
        if project.standby.is_some() {
            copy_parameters(&mut lock, None).await;
        }
        let (changes, before) = (plan_setting(runtime, set)?, Set { values: self.held(set) });
        let needs_confirming = cluster.write(runtime, set, &before, &changes).await?;
        let taken = self.write_here(&mut lock, set).await?;
        self.leases.end_for(&project.design, &changes);
        if needs_confirming {
            cluster.confirm(runtime).await?;
        }
        cluster.written(runtime, &changes).await;
        let time_ms = runtime.date_of(taken.time_ns);
        for (old, TagValue { tag, value }) in before.values.iter().zip(&taken.values) {
            // A write that changes nothing is left out, so that a SCADA that repeats itself cannot fill the trail.
            match project.design.find(tag) {
                Ok(Tag::Button(..)) if value.0 != "0" => self.audit.record(time_ms, user, "pressed", tag, ""),
                Ok(Tag::Button(..)) => {}
                _ if old.value == *value => {}
                _ => self.audit.record(time_ms, user, "set", tag, &format!("from {} to {value}", old.value)),
            }
        }
        Ok(taken)
    }

    /// Makes the setting that a link has decoded. A refusal is audited, whether it is the link's own or the
    /// controller's.
    pub async fn write_for_link(&self, set: Result<Set, Refusal>, user: &str) -> Result<Taken, Refusal> {
        let outcome = async { self.write(&set?, user).await }.await;
        outcome.inspect_err(|refusal| self.audit.record_refusal(user, Set::NAME, refusal))
    }

    /// Makes a setting on this node alone.
    pub async fn write_here(&self, lock: &mut CommandLock<'_>, set: &Set) -> Result<Taken, Refusal> {
        let design = &self.runtime.project().design;
        let receipt = lock.send(Command::Set(plan_setting(&self.runtime, set)?.into())).await?;
        receipt.outcome.map_err(|refused| bad_value(design.explain(&as_pairs(set), refused).to_string()))?;
        Ok(Taken { time_ns: receipt.now, values: self.held(set) })
    }

    /// The values that the parameters of a setting have now.
    fn held(&self, set: &Set) -> Vec<TagValue> {
        self.runtime.read(|Project { design, .. }, snapshot| {
            let value = |tag: &str| Some(design.read(Tag::Param(param_of(design, tag)?), &snapshot.values));
            set.values.iter().filter_map(|it| Some(TagValue::new(&it.tag, value(&it.tag)?))).collect()
        })
    }
}

fn as_pairs(set: &Set) -> Vec<(&str, &str)> {
    set.values.iter().map(|setting| (&*setting.tag, &*setting.value.0)).collect()
}

/// The changes that a setting would make to this node's parameters.
pub(crate) fn plan_setting(runtime: &Runtime, set: &Set) -> Result<Vec<Change>, Refusal> {
    runtime.read(|Project { design, .. }, snapshot| {
        design.plan(&snapshot.values.params, &as_pairs(set)).map_err(|error| {
            let is_output = |it: &TagValue| matches!(design.find(&it.tag), Ok(Tag::Output(_)));
            let reason = match error {
                SetError::Unknown(_) => Reason::UnknownTag,
                _ if set.values.iter().any(is_output) => Reason::NotSettable,
                _ => Reason::BadValue,
            };
            Refusal::new(reason, error.to_string())
        })
    })
}
