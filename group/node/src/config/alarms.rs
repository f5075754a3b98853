//! Alarms as a project defines them, and the names of their tags.

use tautline_api::{Priority, state_name};

use crate::base::{Signal, Tag, is_true};

/// The alarm for scans that were missed.
pub const OVERRUN: &str = "overrun";

/// The alarm for a state folder that cannot be written.
pub const DISK: &str = "disk";

/// The tags that count alarms, after `alarm.`, with their descriptions.
pub(crate) const COUNTS: [(&str, &str); 2] = [
    ("active", "How many alarms are active and not shelved"),
    ("unacknowledged", "How many alarms wait to be acknowledged"),
];

/// What follows `alarm.NAME` in each of an alarm's tags, and in that tag's description.
pub(crate) const FLAGS: [(&str, &str); 4] =
    [("", ""), (".unacknowledged", ": not acknowledged"), (".first_out", ": first out"), (".shelved", ": shelved")];

/// The tag of an alarm, or of one of the [`COUNTS`].
pub(crate) fn tag_name(name: &str) -> String {
    format!("alarm.{name}")
}

/// An alarm as the project defines it.
#[derive(Clone, Debug)]
pub struct Rule {
    /// The name by which it is acknowledged, which is also part of its tags.
    pub name: String,
    /// The name of the tag that it watches. Empty for the controller's own alarms.
    pub tag: String,
    /// What the operator reads.
    pub message: String,
    /// The description of the watched tag, which may give words for its values.
    pub description: String,
    /// How urgent it is.
    pub priority: Priority,
    /// What raises it.
    pub cause: Cause,
    /// While this is false, the alarm is not active whatever its cause.
    pub when: Option<Tag>,
    /// How long the cause must last, in nanoseconds.
    pub delay: u64,
}

/// What raises an alarm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// A tag's value meets a test.
    Tag(Tag, Test),
    /// A task of the controller has missed a scan.
    Overrun,
    /// Something beside the scan, which reports it with [`Order::Report`](crate::alarms::Order::Report).
    Reported,
}

/// The test that raises an alarm on a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    /// The value is not 0.
    True,
    /// The value is exactly this.
    Equals(Signal),
    /// Raised beyond a limit, and cleared once it is `deadband` back within.
    Beyond {
        /// It is raised below this.
        low: Option<Signal>,
        /// It is raised above this.
        high: Option<Signal>,
        /// How far back within a limit the value must be for it to clear.
        deadband: Signal,
    },
}

impl Test {
    #[inline]
    pub(crate) fn holds(self, value: Signal, active: bool) -> bool {
        match self {
            Self::True => is_true(value),
            Self::Equals(wanted) => value == wanted,
            Self::Beyond { low, high, deadband } => {
                let margin = if active { deadband } else { Signal::ZERO };
                low.is_some_and(|low| value < low.saturating_add(margin))
                    || high.is_some_and(|high| value > high.saturating_sub(margin))
            }
        }
    }
}

impl Rule {
    /// The tag that it watches, unless it is one of the controller's own alarms.
    pub fn watched(&self) -> Option<Tag> {
        match self.cause {
            Cause::Tag(tag, _) => Some(tag),
            Cause::Overrun | Cause::Reported => None,
        }
    }

    /// The message, with the words for the value that raised it if the tag is coded.
    pub fn message_for(&self, value: Signal) -> String {
        let is_coded = matches!(self.cause, Cause::Tag(_, Test::True)) && is_true(value);
        match state_name(&self.description, value.to_num()).filter(|_| is_coded) {
            Some(words) => format!("{}: {words}", self.message),
            None => self.message.clone(),
        }
    }

    /// The low and the high limit.
    pub fn limits(&self) -> [Option<Signal>; 2] {
        match self.cause {
            Cause::Tag(_, Test::Beyond { low, high, .. }) => [low, high],
            _ => [None; 2],
        }
    }
}

/// The name of the alarm for a node that is lost.
pub(crate) fn lost_alarm(node: &str) -> String {
    format!("node.{node}.lost")
}
