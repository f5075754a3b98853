//! `[[alarm]]`, and the alarms that every controller has.

use std::collections::HashSet;
use std::sync::Arc;

use tautline_api::Priority;
use tautline_fbd::engine::initial_values;
use tautline_fbd::syntax::is_label;

use super::{Draft, FORCES, IO_NODE, ON_SPARE};
use crate::base::{Design, Name, Problems, Real, Signal, Span, StatusTag, Tag, Values, fold, same_name};
use crate::config::{COUNTS, Cause, DISK, FLAGS, OVERRUN, Rule, Table, Test, lost_alarm, tag_name};

const PRIORITIES: [(&str, Priority); 3] =
    [("low", Priority::Low), ("medium", Priority::Medium), ("high", Priority::High)];

/// A controller that is joining, or is late for a moment, raises no alarm for this long, in nanoseconds.
const REJOIN_TIME: u64 = 2_000_000_000;

/// An alarm whose tags have not been found yet.
struct Entry {
    name: Name,
    tag: Name,
    message: Option<String>,
    priority: Priority,
    test: Test,
    when: Option<Name>,
    delay: u64,
}

pub(super) struct Entries(Vec<Entry>);

/// The alarms that watch the controller itself.
pub(super) fn own() -> [Rule; 2] {
    let rule = |name: &str, message: &str, priority, cause| {
        let (name, message) = (name.into(), message.into());
        Rule { name, tag: String::new(), message, description: String::new(), priority, cause, when: None, delay: 0 }
    };
    [
        rule(OVERRUN, "The controller has missed scans", Priority::Low, Cause::Overrun),
        rule(DISK, "The disk is full or failing: history is not being kept", Priority::Medium, Cause::Reported),
    ]
}

/// Reads the alarms, after the channels, and gives the programs their tags.
pub(super) fn read(manifest: &mut Table, draft: &mut Draft) -> Entries {
    let tables = manifest.tables("alarm", draft.problems());
    let mut entries: Vec<Entry> = tables.into_iter().filter_map(|table| Entry::read(table, draft.problems())).collect();
    let watched: HashSet<String> = entries.iter().map(|entry| fold(&entry.tag.text).into()).collect();
    let on_cards = draft.blueprint.channels.iter().filter(|channel| channel.on_card);
    let forced = draft.blueprint.channels.iter().any(|channel| channel.name == FORCES);
    let forced = forced.then(|| Entry::built_in("io.forced", "io.forces", Priority::Low, "An I/O channel is forced"));
    let of_io = on_cards.map(|channel| Entry::of_channel(&channel.name)).chain(forced);
    let named: HashSet<String> = entries.iter().map(|entry| fold(&entry.name.text).into()).collect();
    let mut of_nodes = Entry::of_nodes(&draft.blueprint.nodes, draft.field_node == IO_NODE);
    of_nodes.retain(|entry| !named.contains(&*fold(&entry.name.text)));
    entries.extend(of_io.chain(of_nodes).filter(|entry| !watched.contains(&*fold(&entry.tag.text))));

    let tags_of = |name: &str, message: &str| {
        FLAGS.map(|(flag, words)| StatusTag { name: tag_name(name) + flag, description: format!("{message}{words}") })
    };
    let mut tags: Vec<StatusTag> =
        COUNTS.map(|(name, words)| StatusTag { name: tag_name(name), description: words.into() }).into();
    tags.extend(own().iter().flat_map(|rule| tags_of(&rule.name, &rule.message)));
    let mut taken: HashSet<String> = tags.iter().map(|tag| fold(&tag.name).into()).collect();
    // The alarms that are not written come first, so that a clash is reported at one that is.
    entries.sort_by_key(|entry| entry.name.span != Span::default());
    for Entry { name, message, .. } in &entries {
        let own = tags_of(&name.text, message.as_deref().unwrap_or(&format!("The alarm {name}")));
        if !own.iter().all(|tag| taken.insert(fold(&tag.name).into())) {
            let message = format!("the alarm name `{name}` is taken");
            draft.problems().error(name.span, message, "give this alarm a `name` of its own");
        }
        tags.extend(own);
    }
    draft.blueprint.status_tags.extend(tags);
    Entries(entries)
}

impl Entry {
    fn read(mut table: Table, problems: &mut Problems) -> Option<Self> {
        let (tag, name) = (table.required_text("tag", "line.tension1", problems), table.text("name", problems));
        if let Some(name) = name.as_ref().filter(|name| !name.text.split('.').all(is_label)) {
            let cure = "use letters, digits and `_`, a letter first; other words go in `message`";
            problems.error(name.span, format!("`{name}` cannot be part of a tag"), cure);
        }
        let priority = table.choice("priority", &PRIORITIES, problems);
        let (message, when) = (table.get("message", problems), table.text("when", problems));
        let (test, delay) = (read_test(&mut table, problems), table.duration("delay", problems).unwrap_or(0));
        table.finish(problems);
        let (tag, priority) = (tag?, priority.unwrap_or_default());
        Some(Self { name: name.unwrap_or_else(|| tag.clone()), tag, message, priority, test, when, delay })
    }

    /// An alarm that is active while its tag is true.
    fn built_in(name: &str, tag: &str, priority: Priority, message: &str) -> Self {
        let [name, tag] = [name, tag].map(|text| Name::new(text, Span::default()));
        Self { name, tag, message: Some(message.into()), priority, test: Test::True, when: None, delay: 0 }
    }

    /// Makes it active once its tag has been false for `delay`.
    fn inverted(self, delay: u64) -> Self {
        Self { test: Test::Equals(Signal::ZERO), delay, ..self }
    }

    fn of_channel(channel: &str) -> Self {
        let tag = format!("io.{channel}");
        if let Some(card) = channel.strip_suffix(ON_SPARE) {
            let message = format!("The card {card} has failed, and its spare is in use");
            return Self::built_in(&tag, &tag, Priority::Medium, &message);
        }
        let message = format!("The channel {channel} is bad: check its wire and its card");
        Self::built_in(&format!("{tag}.bad"), &format!("{tag}.ok"), Priority::High, &message).inverted(0)
    }

    fn of_nodes(nodes: &[String], is_pair: bool) -> Vec<Self> {
        let lost = |node: &str, tag: &str, priority| {
            let message = format!("The node {node} is lost: check its power and its cable");
            Self::built_in(&lost_alarm(node), tag, priority, &message)
        };
        let of_node = |node: &String| lost(node, &format!("node.{node}.ok"), Priority::High).inverted(0);
        if !is_pair {
            return nodes.iter().map(of_node).collect();
        }
        let of_tag = |tag: &str, priority, message: &str| Self::built_in(tag, tag, priority, message);
        let mut entries = vec![
            of_tag("standby.undecided", Priority::High, "The controllers disagree, so the I/O node stops the machine"),
            of_tag("standby.lost", Priority::High, "The I/O node has lost its controllers"),
            of_node(&nodes[IO_NODE]),
        ];
        for node in &nodes[..IO_NODE] {
            let message = format!("The controller {node} is faulty");
            entries.push(of_tag(&format!("standby.{node}.fault"), Priority::Medium, &message));
            entries.push(lost(node, &format!("standby.{node}.online"), Priority::Medium).inverted(REJOIN_TIME));
        }
        let message = "No standby is ready to take over";
        let missing = Self::built_in("standby.missing", "standby.redundant", Priority::Medium, message);
        entries.push(missing.inverted(REJOIN_TIME));
        entries
    }

    fn resolve(self, design: &Design, values: &Values, problems: &mut Problems) -> Option<Rule> {
        let when = self.when.as_ref().and_then(|when| find_in_controller(design, when, problems));
        let cause = Cause::Tag(find_in_controller(design, &self.tag, problems)?, self.test);
        let description = design.describe(&self.tag.text, values).map(|info| info.description).unwrap_or_default();
        let message = self.message.unwrap_or_else(|| {
            // What follows is a list of codes, or a unit.
            let subject = description.split([':', '(']).next().map(str::trim).filter(|words| !words.is_empty());
            let subject = subject.unwrap_or(&self.tag.text).to_owned();
            match self.test {
                Test::True => subject,
                Test::Equals(value) => format!("{} is {value}", self.tag),
                Test::Beyond { low: None, .. } => format!("{subject} is high"),
                Test::Beyond { high: None, .. } => format!("{subject} is low"),
                Test::Beyond { .. } => format!("{subject} is outside its limits"),
            }
        });
        let (name, tag) = (self.name.to_string(), self.tag.to_string());
        Some(Rule { name, tag, message, description, priority: self.priority, cause, when, delay: self.delay })
    }
}

fn read_test(table: &mut Table, problems: &mut Problems) -> Test {
    let [at_high, at_deadband, at_equals] = ["high", "deadband", "equals"].map(|key| table.span_of(key));
    let has_limits = table.has("low") || table.has("high");
    let [low, high, deadband, equals] =
        ["low", "high", "deadband", "equals"].map(|key| Some(Real::from_f64(table.get(key, problems)?).to_signal()));
    if !has_limits {
        if deadband.is_some() {
            problems.error(at_deadband, "a dead band needs a limit", "add `low` or `high`, or remove it");
        }
        return equals.map_or(Test::True, Test::Equals);
    }
    let (deadband, width) = (deadband.unwrap_or_default(), low.zip(high).map(|(low, high)| high.saturating_sub(low)));
    if equals.is_some() {
        problems.error(at_equals, "an alarm has limits or `equals`, not both", "make it two alarms");
    } else if width.is_some_and(|width| width <= 0) {
        problems.error(at_high, "`high` must be above `low`", "the alarm is raised below `low` and above `high`");
    } else if deadband < 0 {
        problems.error(at_deadband, "a dead band cannot be negative", "it counts inward from either limit");
    } else if width.is_some_and(|width| deadband.saturating_add(deadband) > width) {
        let cure = "make it at most half the distance between the limits";
        problems.error(at_deadband, "with this dead band the alarm could never clear", cure);
    }
    Test::Beyond { low, high, deadband }
}

/// Whether a tag is of the simulated machine, which a real one does not have.
pub(super) fn is_of_plant(tag: &str) -> bool {
    tag.split_once('.').is_some_and(|(head, _)| same_name(head, "plant"))
}

fn find_in_controller(design: &Design, name: &Name, problems: &mut Problems) -> Option<Tag> {
    if is_of_plant(&name.text) {
        let message = format!("`{name}` is of the simulated machine, which a controller cannot see");
        problems.error(name.span, message, "watch the tag that measures it");
        return None;
    }
    design.find(&name.text).map_err(|unknown| problems.add(unknown.at(name.span))).ok()
}

impl Entries {
    /// The alarms in the order that decides a first-out within one scan: a bad channel before what it causes.
    pub fn resolve(self, design: &Design, problems: &mut Problems) -> Arc<[Rule]> {
        let values = initial_values(design);
        let rules: Vec<Rule> =
            self.0.into_iter().filter_map(|entry| entry.resolve(design, &values, problems)).collect();
        rules.into_iter().chain(own()).collect()
    }
}
