//! The `[mqtt]` part of a manifest.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use crate::base::{ChannelUse, Design, Name, Problems, same_name};
use crate::config::Table;
use crate::project::{Draft, Links};

/// A tag of another line, as an input channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Subscription {
    pub topic: String,
    pub cell: usize,
    /// How long a value stays good.
    pub timeout: Duration,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Connection {
    pub username: Option<String>,
    pub password_file: Option<PathBuf>,
    pub ca_file: Option<PathBuf>,
    pub subscriptions: Vec<Subscription>,
}

#[derive(Debug, Default)]
pub(crate) struct Settings {
    pub connection: Connection,
    pub period: Option<Duration>,
    /// Tags, and patterns such as `line.*`.
    publish: Vec<Name>,
    pub writable: Vec<Name>,
}

pub(crate) fn read(manifest: &mut Table, draft: &mut Draft, links: &mut Links) {
    let folder = draft.files.folder.clone();
    let problems = draft.problems();
    let Some(mut table) = manifest.table("mqtt", problems) else { return };
    let duration = |table: &mut Table, key, problems: &mut Problems| {
        table.period(key, problems).map(|(period, _)| Duration::from_nanos(period.nanos()))
    };
    let [password_file, ca_file] =
        ["password_file", "ca_file"].map(|key| Some(folder.join(table.get::<PathBuf>(key, problems)?)));
    let username = table.get("username", problems);
    links.mqtt = Settings {
        connection: Connection { username, password_file, ca_file, subscriptions: Vec::new() },
        period: duration(&mut table, "period", problems),
        publish: table.texts("publish", problems),
        writable: table.texts("writable", problems),
    };
    for mut entry in table.tables("subscribe", problems) {
        let problems = draft.problems();
        let (name, timeout) = (entry.name("upstream_speed", problems), duration(&mut entry, "timeout", problems));
        let project = entry.require::<String>("project", "project = \"coater\"", problems);
        let tag = entry.require::<String>("tag", "tag = \"line.speed\"", problems);
        entry.finish(problems);
        if let (Some(name), Some(project), Some(tag)) = (name, project, tag) {
            let usage = ChannelUse { digital: false, output: false };
            let cell = links.declare(&mut draft.blueprint, name, usage, true);
            let timeout = timeout.unwrap_or(Duration::from_secs(5));
            let topic = topic(&project, &level(&tag));
            links.mqtt.connection.subscriptions.push(Subscription { topic, cell, timeout });
        }
    }
    table.finish(draft.problems());
}

/// A name as one level of a topic, in which `/`, `+` and `#` would mean something else.
pub(crate) fn level(name: &str) -> String {
    name.replace(['/', '+', '#', '\0'], "_")
}

pub(crate) fn topic(project: &str, rest: &str) -> String {
    format!("tautline/{}/{rest}", level(project))
}

/// The tags that a name or a pattern stands for. `*` is any one name at the end.
fn expand(pattern: &str, design: &Design) -> Vec<String> {
    let Some(scope) = pattern.strip_suffix('*') else {
        return design.find(pattern).map(|_| pattern.into()).into_iter().collect();
    };
    let mut tags = Vec::new();
    design.each_tag(|tag| {
        tags.extend(same_name(&tag[..tag.rfind('.').map_or(0, |dot| dot + 1)], scope).then(|| tag.to_owned()));
        ControlFlow::Continue(())
    });
    tags
}

impl Settings {
    pub fn published(&self, design: &Design) -> Vec<String> {
        self.publish.iter().flat_map(|pattern| expand(&pattern.text, design)).collect()
    }

    pub fn check_tags(&self, design: &Design, problems: &mut Problems) {
        let unmatched = self.publish.iter().filter(|pattern| expand(&pattern.text, design).is_empty());
        problems.extend(unmatched.filter_map(|pattern| design.find_in_file(pattern, false).err()));
        problems.extend(self.writable.iter().filter_map(|tag| design.find_in_file(tag, true).err()));
    }
}
