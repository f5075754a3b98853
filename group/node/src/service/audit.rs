//! The audit trail: who changed what, and who was refused.
//!
//! Every node sends its entries to the hub, and asks the hub when it is asked for events. So any node shows the whole
//! trail. The I/O node of a pair also sends the trail to both controllers, so that it outlasts any one disk.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use tautline_api::{Event, EventList, Events, Reason, Refusal};
use tokio::task::spawn_local;
use tokio::time::sleep;

use super::{Call, HOUSEKEEPING, READING, Route, Runtime};
use crate::base::{busy, fold, unix_ms};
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
    /// For each subject, its latest change: one entry for each user who has made it. All are of the project that has
    /// this digest, as a `load` reads the same whether or not it changes the program.
    latest: RefCell<(u64, HashMap<String, Vec<Event>>)>,
}

impl Audit {
    pub fn start(runtime: &Rc<Runtime>) -> Rc<Self> {
        let project = runtime.project();
        let nodes = project.neighbours().filter(|_| project.topology() != Topology::BusMaster);
        let outboxes = nodes.map(|node| (node, RefCell::default())).collect();
        let audit = Rc::new(Self { runtime: runtime.clone(), outboxes, latest: RefCell::default() });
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
        for event in events {
            // Refusals and repeats go with the alarms and leave room in the queues, so they push out no change.
            let is_change = event.kind != REFUSED && !self.is_repeat(&event);
            let room = if is_change { MOST_WAITING } else { MOST_WAITING / 2 };
            for (_, outbox) in self.outboxes.iter().filter(|(node, it)| Some(*node) != from && it.borrow().len() < room)
            {
                outbox.borrow_mut().push(event.clone());
            }
            self.runtime.history.add(if is_change { Record::Audit(event) } else { Record::Event(event) });
        }
    }

    /// Notes an entry, and says whether its user has made the same one since its subject last changed.
    fn is_repeat(&self, event: &Event) -> bool {
        let ((digest, subjects), running) = (&mut *self.latest.borrow_mut(), self.runtime.project().digest);
        if std::mem::replace(digest, running) != running {
            subjects.clear();
        }
        let alike = subjects.entry(fold(&event.subject).into()).or_default();
        alike.retain(|known| (&known.kind, &known.text) == (&event.kind, &event.text));
        let is_repeat = alike.iter().any(|known| account(&known.user) == account(&event.user));
        alike.extend((!is_repeat).then(|| event.clone()));
        is_repeat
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

/// A user without its port. A Modbus client that connects anew for each poll has another port each time.
fn account(user: &str) -> &str {
    user.rsplit_once(':').map_or(user, |(host, _)| host)
}
