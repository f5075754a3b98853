//! The audit trail: who changed what, and who was refused.

use std::collections::HashSet;

use tautline_api::{
    Acknowledge, Decimal, Event, Hold, Incoming, Load, Renew, Request, Save, SaveFile, SaveRecipe, Set, SetLimits,
    Shelve, TagValue,
};

use super::access::only_reads;
use super::node::Node;
use super::standby::News;
use crate::base::{show_duration, unix_ms};
use crate::storage::history::Record;

/// A field is cut after so many characters, so that no client can fill the trail with one request.
const LONGEST_FIELD: usize = 1000;

/// A kind, a subject and a text.
type Entry = (String, String, String);

fn event(time_ms: u64, user: &str, (kind, subject, text): Entry) -> Event {
    let [kind, subject, text] = [kind, subject, text].map(|field| field.chars().take(LONGEST_FIELD).collect());
    Event { time_ms, kind, subject, text, user: user.into() }
}

impl Node {
    /// Records a change that has been made. [`Node::set`] does this by itself, for any link that names its user.
    pub fn audit(&self, time_ms: u64, user: &str, entry: Entry) {
        let event = event(time_ms, user, entry);
        self.spread(&News::Audit(event.clone()), None);
        self.keep_audit(event);
    }

    pub fn keep_audit(&self, event: Event) {
        self.historian.notes.borrow_mut().push(Record::Audit(event));
    }

    /// Records a request that has been answered with `reply`, unless it only reads.
    pub fn audit_request(&self, user: &str, request: &Incoming, reply: &[u8]) {
        let (name, time_ms) = (request.name(), unix_ms());
        match tautline_api::refusal_in(reply) {
            _ if only_reads(name) => {}
            None => entries(request).into_iter().for_each(|entry| self.audit(time_ms, user, entry)),
            // With the alarms, so that someone who may change nothing cannot push out the record of changes.
            Some(refusal) => {
                let entry = ("refused".into(), name.into(), refusal.message.lines().next().unwrap_or_default().into());
                self.historian.notes.borrow_mut().push(Record::Event(event(time_ms, user, entry)));
            }
        }
    }
}

fn entries(request: &Incoming) -> Vec<Entry> {
    let one = |kind: &str, subject: String, text: String| vec![(kind.into(), subject, text)];
    let limit = |limit: Option<Decimal>| limit.map_or("none".into(), |limit| limit.0);
    let entries = match request.name() {
        Set::NAME | Hold::NAME | Renew::NAME => Ok(Vec::new()),
        Acknowledge::NAME => request.body().map(|Acknowledge { mut alarms }| {
            let mut seen = HashSet::new();
            alarms.retain(|alarm| seen.insert(alarm.to_lowercase()));
            alarms.into_iter().flat_map(|alarm| one("acknowledged", alarm, String::new())).collect()
        }),
        Shelve::NAME => request.body().map(|Shelve { alarm, seconds }| match seconds {
            0 => one("unshelved", alarm, String::new()),
            _ => one("shelved", alarm, format!("for {}", show_duration(seconds.saturating_mul(1_000_000_000)))),
        }),
        SetLimits::NAME => request.body().map(|SetLimits { tag, low, high }| {
            one("limits", tag, format!("low {}, high {}", limit(low), limit(high)))
        }),
        SaveFile::NAME => request.body().map(|SaveFile { name, text, base }| {
            one("saved", name, base.map_or("a new file".into(), |base| difference(&base, &text)))
        }),
        SaveRecipe::NAME => request.body().map(|SaveRecipe { recipe }| {
            let values: Vec<String> =
                recipe.values.iter().map(|TagValue { tag, value }| format!("{tag} = {value}")).collect();
            one("recipe", recipe.name, values.join(", "))
        }),
        Save::NAME => Ok(one("saved", "project".into(), "the running values".into())),
        Load::NAME => request.body().map(|load: Load| match load.path {
            _ if load.dry_run => Vec::new(),
            Some(path) => one("loaded", path, String::new()),
            None => one("loaded", "project".into(), "the one before the last load".into()),
        }),
        name => Ok(one(name, String::new(), request.to_string())),
    };
    entries.unwrap_or_default()
}

/// The lines that went and those that came.
fn difference(old: &str, new: &str) -> String {
    let only_in = |sign: char, text: &str, other: &str| -> Vec<String> {
        let others: HashSet<&str> = other.lines().collect();
        text.lines().filter(|line| !others.contains(line)).map(|line| format!("{sign} {}", line.trim())).collect()
    };
    [only_in('-', old, new), only_in('+', new, old)].concat().join(" | ")
}
