//! The audit trail: who changed what, and who was refused.
//!
//! Every node sends its entries to the hub, and asks the hub when it is asked for events. So any node shows the whole
//! trail. The I/O node of a pair also sends the trail to both controllers, so that it outlasts any one disk.

use std::cell::RefCell;
use std::rc::Rc;

use tautline_api::{Event, EventList, Events, Reason, Refusal};
use tokio::task::spawn_local;
use tokio::time::sleep;

use super::{Call, HOUSEKEEPING, READING, Route, Runtime};
use crate::base::{busy, unix_ms};
use crate::project::Topology;
use crate::storage::Record;

/// A field is cut after so many characters, so that no client can fill the trail with one request.
const LONGEST_FIELD: usize = 1000;

/// So many entries wait for a node that is away, and so many are sent to it at a time.
const MOST_WAITING: usize = 10_000;
const BATCH: usize = 20;

/// Two nodes that report the same thing within so many milliseconds are taken to report one event.
const SAME_TIME_MS: u64 = 200;

const REFUSED: &str = "refused";

pub(crate) struct Audit {
    runtime: Rc<Runtime>,
    /// The nodes that get this one's entries, each with those that it has not had yet.
    outboxes: Vec<(usize, RefCell<Vec<Event>>)>,
}

impl Audit {
    pub fn start(runtime: &Rc<Runtime>) -> Rc<Self> {
        let project = runtime.project();
        let nodes = if project.topology() == Topology::IoNode { vec![0, 1] } else { Vec::from_iter(project.hub()) };
        let outboxes = nodes.into_iter().map(|node| (node, RefCell::default())).collect();
        let audit = Rc::new(Self { runtime: runtime.clone(), outboxes });
        for place in 0..audit.outboxes.len() {
            spawn_local(audit.clone().keep_sending(place));
        }
        audit
    }

    /// Records a change that has been made.
    pub fn record(&self, time_ms: u64, user: &str, kind: &str, subject: &str, text: &str) {
        let [kind, subject, text] = [kind, subject, text].map(|field| field.chars().take(LONGEST_FIELD).collect());
        self.keep(vec![Event { time_ms, kind, subject, text, user: user.into() }], None);
    }

    pub fn record_refusal(&self, user: &str, request: &str, refusal: &Refusal) {
        self.record(unix_ms(), user, REFUSED, request, refusal.message.lines().next().unwrap_or_default());
    }

    /// Stores entries, and queues them for the other nodes but the one that they came `from`.
    pub fn keep(&self, events: Vec<Event>, from: Option<usize>) {
        for (node, outbox) in &self.outboxes {
            if Some(*node) != from && outbox.borrow().len() < MOST_WAITING {
                outbox.borrow_mut().extend_from_slice(&events);
            }
        }
        for event in events {
            // Refusals go with the alarms, so that someone who may change nothing cannot push out the changes.
            self.runtime.history.add(if event.kind == REFUSED { Record::Event(event) } else { Record::Audit(event) });
        }
    }

    async fn keep_sending(self: Rc<Self>, place: usize) {
        let (node, outbox) = &self.outboxes[place];
        loop {
            let batch: Vec<Event> = outbox.borrow().iter().take(BATCH).cloned().collect();
            let count = batch.len();
            let send = self.runtime.rpc.call::<()>(*node, Call::Audit(batch), READING);
            if count == 0 || send.await.is_err_and(|refusal| refusal.reason == Reason::Busy) {
                sleep(HOUSEKEEPING / 5).await;
            } else {
                outbox.borrow_mut().drain(..count);
            }
        }
    }

    /// The events in this node's own history.
    pub async fn events_here(&self, query: Events) -> Result<EventList, Refusal> {
        self.runtime.collect_history();
        self.runtime.history.writer.ask(false, move |archive| archive.events(&query)).await
    }

    /// This node's events, with those of the hub or, on the I/O node of a pair, of the active controller.
    pub async fn events(&self, query: Events) -> Result<EventList, Refusal> {
        let (runtime, rpc) = (&self.runtime, &self.runtime.rpc);
        let own = self.events_here(query.clone()).await?;
        let other = runtime.project().hub().or(self.runtime.cluster.route(runtime, Route::Controller));
        let Some(other) = other.filter(|node| rpc.session(*node).is_ok()) else { return Ok(own) };
        let mut events = match rpc.call(other, Call::Events(query.clone()), 4 * READING).await {
            Ok(EventList { events }) => events,
            Err(why) if why == rpc.silent(other) && rpc.session(other).is_ok() && runtime.project().hub().is_some() => {
                return Err(busy(format!("{why}, or not in time: ask for fewer events, or ask that node")));
            }
            Err(_) => return Ok(own),
        };
        let is_known = |event: &Event| {
            let near = &events[events.partition_point(|it| it.time_ms > event.time_ms + SAME_TIME_MS)..];
            let is_alike = |it: &Event| it.user.is_empty() && (&it.kind, &it.subject) == (&event.kind, &event.subject);
            let mut near = near.iter().take_while(|it| it.time_ms + SAME_TIME_MS >= event.time_ms);
            near.any(|it| it == event || is_alike(it))
        };
        let only_here: Vec<Event> = own.events.into_iter().filter(|event| !is_known(event)).collect();
        events.extend(only_here);
        events.sort_by_key(|event| std::cmp::Reverse(event.time_ms));
        events.truncate(query.most());
        Ok(EventList { events })
    }
}
