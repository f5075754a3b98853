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
    #[serde(deserialize_with = "crate::wire::search")]
    pub search: String,
    /// [`MAX_EVENTS`] at most, and if left out.
    pub limit: Option<usize>,
    pub from_ms: u64,
    /// The first time that is left out.
    pub to_ms: Option<u64>,
}

impl Events {
    pub fn most(&self) -> usize {
        self.limit.unwrap_or(MAX_EVENTS).min(MAX_EVENTS)
    }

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

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EventList {
    /// The newest first.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Event {
    pub time_ms: u64,
    /// One word, such as `raised`, `cleared`, `acknowledged`, `shelved`, `set` or `saved`.
    pub kind: String,
    /// The alarm, tag or file.
    pub subject: String,
    pub text: String,
    /// Empty for what the controller did by itself.
    pub user: String,
}

/// Asks which tags have recorded values.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Recorded {}

impl Request for Recorded {
    const NAME: &'static str = "recorded";
    type Reply = RecordedTags;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RecordedTags {
    pub tags: Vec<String>,
    /// No value is older than this.
    pub from_ms: Option<u64>,
}

/// Asks for a tag's recorded values, in buckets that keep the peaks. Each starts at a multiple of `bucket_ms`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct History {
    pub tag: String,
    pub from_ms: u64,
    pub to_ms: u64,
    pub bucket_ms: u64,
}

impl Request for History {
    const NAME: &'static str = "history";
    type Reply = Samples;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    /// The oldest first, without empty buckets. A tag that is not recorded has none.
    pub samples: Vec<Sample>,
    /// No tag has a value from `to_ms` until this time, or at any later one if it is left out.
    pub next_ms: Option<u64>,
}

/// The lowest and highest value from `time_ms` to the end of its bucket.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sample {
    pub time_ms: u64,
    pub min: f64,
    pub max: f64,
}

/// Lists what the scope has caught.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Captures {}

impl Request for Captures {
    const NAME: &'static str = "captures";
    type Reply = CaptureList;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CaptureList {
    /// The newest first.
    pub captures: Vec<CaptureInfo>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CaptureInfo {
    pub id: u64,
    pub time_ms: u64,
    /// The tag that set it off.
    pub trigger: String,
    pub tags: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetCapture {
    pub id: u64,
}

impl Request for GetCapture {
    const NAME: &'static str = "capture";
    type Reply = Capture;
}

/// Every scan around a trigger.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Capture {
    pub tags: Vec<String>,
    /// Each scan's time from the trigger.
    pub times_ns: Vec<i64>,
    /// For each tag, its value in each scan.
    pub values: Vec<Vec<f64>>,
}
