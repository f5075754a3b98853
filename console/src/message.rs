//! What the other threads send to the loop that draws: the operator's input and the controller's replies.

use std::any::Any;

use tautline_api::{Alarm, Decimal, TagInfo, TextFile, Welcome};

use crate::input::Input;
use crate::leases::Held;

/// The reply to a query, whose type depends on the request, or the text of the error.
pub type Reply = Result<Box<dyn Any + Send>, String>;

pub enum Message {
    Input(Input),
    /// A poll has ended, with its result or the text of the error.
    Polled(Result<Box<Poll>, String>),
    /// The query with this key has its reply.
    Reply(String, Reply),
    /// A change was made or has failed. Either way, the text is for the operator.
    Changed(Result<String, String>),
    /// A hold-to-run switch has been turned on.
    Held(Held),
    /// The lease of a hold-to-run switch has ended.
    Released(Held),
}

/// What the console reads again only when the controller's revision changes.
pub struct Project {
    pub welcome: Welcome,
    pub pages: Vec<TextFile>,
    /// Whether the pages were generated from the tags, because the project has none.
    pub has_auto_pages: bool,
    pub fastest_period_ns: u64,
    /// The switches that are turned on under a lease.
    pub hold_to_run: Vec<String>,
}

/// The result of one poll of the controller.
pub struct Poll {
    /// This is set only in the first poll of a connection or of a new revision.
    pub project: Option<Project>,
    /// The tags that no earlier poll has described. An unknown tag has `None`.
    pub described: Vec<(String, Option<TagInfo>)>,
    /// The time of the scan that the values are from.
    pub time_ns: u64,
    pub values: Vec<(String, Option<Decimal>)>,
    pub alarms: Vec<Alarm>,
}
