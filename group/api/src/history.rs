//! What the controller has recorded: events, values and the scope's captures. Times are Unix milliseconds.

use serde::{Deserialize, Serialize};

use crate::Request;

/// The most events in one reply.
pub const MAX_EVENTS: usize = 5000;
/// The most buckets that one [`History`] may span.
pub const MAX_BUCKETS: u64 = 100_000;

/// Searches the alarm history and the audit trail.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Events {
    /// Words that must each occur in some field of the event, in any case.
    #[serde(deserialize_with = "crate::wire::deserialize_search")]
    pub search: String,
    /// The most events to return. `None`, or any larger number, means [`MAX_EVENTS`].
    pub limit: Option<usize>,
    /// Events before this time are left out.
    pub from_ms: u64,
    /// Events at this time or later are left out. `None` means up to now.
    pub to_ms: Option<u64>,
}

impl Events {
    /// How many events the reply may hold: `limit`, held to [`MAX_EVENTS`].
    pub fn most(&self) -> usize {
        self.limit.unwrap_or(MAX_EVENTS).min(MAX_EVENTS)
    }

    /// Whether an event lies in the range of time and contains every word of the search.
    pub fn matches(&self, Event { time_ms, kind, subject, text, user }: &Event) -> bool {
        let occurs = |word: &str| [kind, subject, text, user].iter().any(|field| field.to_lowercase().contains(word));
        (self.from_ms..self.to_ms.unwrap_or(u64::MAX)).contains(time_ms)
            && self.search.to_lowercase().split_whitespace().all(occurs)
    }
}

impl Request for Events {
    const NAME: &'static str = "events";
    type Reply = EventList;
}

/// The reply to [`Events`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EventList {
    /// The events that match, with the newest first.
    pub events: Vec<Event>,
}

/// One entry of the alarm history or the audit trail.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Event {
    /// When it happened, by the controller's clock.
    pub time_ms: u64,
    /// What happened, as one word such as `raised`, `cleared`, `acknowledged`, `shelved`, `set` or `saved`.
    pub kind: String,
    /// The name of the alarm, tag or file that it happened to.
    pub subject: String,
    /// The details in words, such as an alarm's message, or a tag's old and new values.
    pub text: String,
    /// The user who did it. This is empty for what the controller did by itself.
    pub user: String,
}

/// Asks which tags have recorded values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recorded {}

impl Request for Recorded {
    const NAME: &'static str = "recorded";
    type Reply = RecordedTags;
}

/// The reply to [`Recorded`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RecordedTags {
    /// The full names of the tags for which [`History`] has values.
    pub tags: Vec<String>,
    /// No recorded value is older than this. It is `None` if nothing has been recorded.
    pub from_ms: Option<u64>,
}

/// Asks for a tag's recorded values over a range of time.
///
/// The range is divided into buckets of equal length, and the reply gives the lowest and highest value in each, so that
/// no peak is lost.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct History {
    /// The tag's full name.
    pub tag: String,
    /// The start of the range.
    pub from_ms: u64,
    /// The end of the range, which may span at most [`MAX_BUCKETS`] buckets.
    pub to_ms: u64,
    /// The length of a bucket. Each bucket starts at a multiple of this.
    pub bucket_ms: u64,
}

impl Request for History {
    const NAME: &'static str = "history";
    type Reply = Samples;
}

/// The reply to [`History`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    /// One sample for each bucket that has values, with the oldest first. A tag that is not recorded has none.
    pub samples: Vec<Sample>,
    /// Where to ask next, to skip a gap: no tag has a value between `to_ms` and this time. `None` means that no tag has
    /// a value after `to_ms`.
    pub next_ms: Option<u64>,
}

/// The range of a tag's values in one bucket of a [`History`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    /// The start of the bucket.
    pub time_ms: u64,
    /// The lowest value in the bucket, in the tag's unit.
    pub min: f64,
    /// The highest value in the bucket, in the tag's unit.
    pub max: f64,
}

/// Asks for the list of the scope's captures, without their values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Captures {}

impl Request for Captures {
    const NAME: &'static str = "captures";
    type Reply = CaptureList;
}

/// The reply to [`Captures`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CaptureList {
    /// The captures that are kept, with the newest first.
    pub captures: Vec<CaptureInfo>,
}

/// When and why the scope made a capture. [`GetCapture`] fetches its values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CaptureInfo {
    /// The number to give in [`GetCapture`].
    pub id: u64,
    /// The time of the trigger.
    pub time_ms: u64,
    /// The tag that triggered it.
    pub trigger: String,
    /// The tags whose values it holds.
    pub tags: Vec<String>,
}

/// Asks for the values of one of the scope's captures.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetCapture {
    /// The capture's [`id`](CaptureInfo::id), from the reply to [`Captures`].
    pub id: u64,
}

impl Request for GetCapture {
    const NAME: &'static str = "capture";
    type Reply = Capture;
}

/// The reply to [`GetCapture`]: the values of some tags in every scan around a trigger.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Capture {
    /// The tags' names, in the order of `values`.
    pub tags: Vec<String>,
    /// Each scan's time from the trigger. Scans before the trigger have negative times.
    pub times_ns: Vec<i64>,
    /// For each tag, its value in each scan.
    pub values: Vec<Vec<f64>>,
}
