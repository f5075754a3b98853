//! A cache of the replies to queries. A reply is kept for as long as some view goes on asking for it.

use std::any::Any;
use std::collections::HashMap;
use std::rc::Rc;

use tautline_api::Request;

use super::Model;
use crate::link::Query;
use crate::message::Reply;

/// One second, as the age in milliseconds at which [`Model::query`] sends a request again.
pub const SECOND: u64 = 1000;
/// The age for a reply that is fetched again only after a change or a new revision, as every reply is.
pub const ONCE: u64 = u64::MAX;
/// A reply that no view has asked for in this time is dropped.
const FORGET_MS: u64 = 10_000;
/// The most queries of one kind that may wait for a reply. So if a search is typed faster than it is answered, the
/// texts in between are never sent.
const MOST_WAITING: usize = 2;
/// A query that failed is sent again after this time.
const RETRY_MS: u64 = 2000;

/// The reply, or the words to show in its place.
pub type QueryResult<T> = Result<Rc<T>, String>;

#[derive(Default)]
pub(super) struct ReplyCache {
    entries: HashMap<String, Entry>,
    unsent: Vec<Query>,
}

#[derive(Default)]
struct Entry {
    reply: Option<Result<Rc<dyn Any>, String>>,
    sent_ms: Option<u64>,
    used_ms: u64,
    waiting: bool,
}

impl Model {
    /// The latest reply to this request, which is sent if there is none or it is older than `age_ms`.
    pub fn query<R>(&self, request: R, age_ms: u64) -> QueryResult<R::Reply>
    where
        R: Request<Reply: Send + 'static> + Send + 'static,
    {
        let key = format!("{} {}", R::NAME, serde_json::to_string(&request).unwrap_or_default());
        let replies = &mut *self.replies.borrow_mut();
        let waiting = replies.entries.iter().filter(|(key, entry)| entry.waiting && key.starts_with(R::NAME)).count();
        let entry = replies.entries.entry(key.clone()).or_default();
        entry.used_ms = self.now_ms;
        let age_ms = if matches!(entry.reply, Some(Err(_))) { RETRY_MS } else { age_ms };
        let due = entry.sent_ms.is_none_or(|sent| self.now_ms.saturating_sub(sent) >= age_ms);
        if due && !entry.waiting && waiting < MOST_WAITING && !self.is_stale() {
            entry.sent_ms = Some(self.now_ms);
            entry.waiting = true;
            replies.unsent.push(Query { key, call: Box::new(move |client| Ok(Box::new(client.call(&request)?))) });
        }
        let reply = entry.reply.clone().ok_or("…")??;
        reply.downcast().map_err(|_| "…".into())
    }

    pub fn take_queries(&mut self) -> Vec<Query> {
        let replies = self.replies.get_mut();
        let now_ms = self.now_ms;
        replies.entries.retain(|_, entry| now_ms.saturating_sub(entry.used_ms) < FORGET_MS);
        std::mem::take(&mut replies.unsent)
    }

    pub fn store_reply(&mut self, key: &str, reply: Reply) {
        if let Some(entry) = self.replies.get_mut().entries.get_mut(key) {
            entry.waiting = false;
            entry.reply = Some(reply.map(|reply| Rc::from(reply as Box<dyn Any>)));
        }
    }

    /// Has every query sent again when it is next made. The old replies are shown until the new ones come.
    pub fn invalidate_replies(&mut self) {
        for entry in self.replies.get_mut().entries.values_mut() {
            entry.sent_ms = None;
        }
    }
}
