//! `[[alarm]]`, and the alarms that every controller has.

use std::collections::HashSet;
use std::sync::Arc;

use tautline_api::Priority;
use tautline_fbd::design::Tag;
use tautline_fbd::engine::{Values, initial_values};
use tautline_fbd::syntax::{Name, is_label};
use tautline_fbd::text::{Problems, Span, did_you_mean, fold, same_name};
use tautline_fbd::{Design, Real, Signal, StatusTag};

use super::io::{FORCES, ON_SPARE};
use super::loader::Draft;
use super::standby::IO_NODE;
use crate::config::{COUNTS, Cause, DISK, FLAGS, OVERRUN, Rule, Table, Test, tag_name};

const PRIORITIES: [(&str, Priority); 3] =
    [("low", Priority::Low), ("medium", Priority::Medium), ("high", Priority::High)];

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
    let forced = draft.blueprint.channels.iter().any(|channel| channel.name == FORCES).then(Entry::forced);
    let of_io = on_cards.map(|channel| Entry::of_channel(&channel.name)).chain(forced);
    let of_pair = (draft.field_node == IO_NODE).then(|| Entry::of_pair(&draft.blueprint.nodes[..IO_NODE]));
    let of_io = of_io.chain(of_pair.into_iter().flatten());
    entries.extend(of_io.filter(|entry| !watched.contains(&*fold(&entry.tag.text))));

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
        table.expect("tag", "tag = \"line.tension1\"", problems);
        let (tag, name) = (table.text("tag", problems), table.text("name", problems));
        if let Some(name) = name.as_ref().filter(|name| !name.text.split('.').all(is_label)) {
            let cure = "use letters, digits and `_`, a letter first; other words go in `message`";
            problems.error(name.span, format!("`{name}` cannot be part of a tag"), cure);
        }
        let priority = table.text("priority", problems).and_then(|word| {
            let known = PRIORITIES.iter().find(|(name, _)| word.is(name));
            if known.is_none() {
                let cure = did_you_mean(&word.text, PRIORITIES.map(|(name, _)| name));
                problems.error(word.span, format!("there is no priority `{word}`"), cure.unwrap_or_default());
            }
            Some(known?.1)
        });
        let (message, when) = (table.get("message", problems), table.text("when", problems));
        let (test, delay) = (read_test(&mut table, problems), table.duration("delay", problems).unwrap_or(0));
        table.finish(problems);
        let (tag, priority) = (tag?, priority.unwrap_or_default());
        Some(Self { name: name.unwrap_or_else(|| tag.clone()), tag, message, priority, test, when, delay })
    }

    fn of_channel(channel: &str) -> Self {
        if let Some(card) = channel.strip_suffix(ON_SPARE) {
            let (name, message) = (
                Name::new(&format!("io.{channel}"), Span::default()),
                format!("The card {card} has failed, and its spare is in use"),
            );
            return Self {
                tag: name.clone(),
                name,
                message: Some(message),
                priority: Priority::Medium,
                ..Self::forced()
            };
        }
        let [name, tag] = ["bad", "ok"].map(|last| Name::new(&format!("io.{channel}.{last}"), Span::default()));
        let message = Some(format!("The channel {channel} is bad: check its wire and its card"));
        Self { name, tag, message, priority: Priority::High, test: Test::Equals(Signal::ZERO), when: None, delay: 0 }
    }

    fn forced() -> Self {
        let [name, tag] = ["io.forced", "io.forces"].map(|name| Name::new(name, Span::default()));
        let message = Some("An I/O channel is forced".into());
        Self { name, tag, message, priority: Priority::Low, test: Test::True, when: None, delay: 0 }
    }

    fn of_pair(controllers: &[String]) -> Vec<Self> {
        let entry = |tag: &str, message: &str| {
            let (name, message) = (Name::new(&format!("standby.{tag}"), Span::default()), Some(message.into()));
            Self { tag: name.clone(), name, message, priority: Priority::High, test: Test::True, when: None, delay: 0 }
        };
        let faulty = |name: &String| Self {
            priority: Priority::Medium,
            ..entry(&format!("{name}.fault"), &format!("The controller {name} is faulty"))
        };
        // The delay is for a controller that is joining, or that is late for a moment.
        let alone = Self {
            name: Name::new("standby.missing", Span::default()),
            priority: Priority::Medium,
            test: Test::Equals(Signal::ZERO),
            delay: 2_000_000_000,
            ..entry("redundant", "No standby is ready to take over")
        };
        let undecided = entry("undecided", "The controllers disagree, so the I/O node stops the machine");
        let lost = entry("lost", "The I/O node has lost its controllers");
        [undecided, lost].into_iter().chain(controllers.iter().map(faulty)).chain([alone]).collect()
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
