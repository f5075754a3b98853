//! Calls from one node to another. The field bus and the standby differ only in what carries the [`Message`]s.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tautline_api::{Event, Events, Get, MAX_REQUEST_BYTES, Reason, Refusal, Role, Set, TagValue};
use tokio::sync::{mpsc, oneshot};

use super::{Program, Settings};
use crate::base::{busy, failed, wait_until};
use crate::project::Project;
use crate::scan::alarms::Order;
use crate::storage::RetainedState;

/// How long a node may take to answer a question, to have a change confirmed, and to compile a program.
pub(crate) const READING: Duration = Duration::from_secs(1);
pub(crate) const CHANGING: Duration = Duration::from_secs(10);
pub(crate) const COMPILING: Duration = Duration::from_secs(40);

/// So many messages may wait for one node. More means that it does not read them.
const QUEUE: usize = 256;

/// What one node asks of another. `docs/fieldbus-protocol.md` lists these.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Call {
    /// Reads tags.
    Get(Get),
    /// Asks the hub to set tags, on whichever nodes they concern. A slave of release 0.1.0 names no user.
    Set { values: Vec<TagValue>, user: Option<String> },
    /// Sets tags on a slave.
    Apply(Set),
    /// Passes on a client's request, which the caller has admitted. The reply is its line.
    Request { line: String, user: String, role: Role },
    /// Asks for the alarms that have been raised or are shelved.
    Alarms {},
    /// Passes on an order about the alarms of the project that has this digest.
    Order(u64, Order),
    /// Searches that node's own events.
    Events(Events),
    /// Hands over entries of the audit trail.
    Audit(Vec<Event>),
    /// Tells the I/O node whether the caller's disk is failing.
    Disk(bool),
    /// Asks for the digest of each file that the node runs.
    Files {},
    /// Has a node that is out of step run a program.
    Download(Program),
    /// Asks the hub to change the program of all nodes, given that the one that runs has this digest.
    Deploy(Program, u64),
    /// Has a controller make a program ready, to take over from parameters with these values.
    Prepare(Program, Settings),
    /// Asks for a node's settings, given that its project has this digest.
    Settings(u64),
    /// Has a controller bring its copy of the I/O node's settings up to date.
    CopySettings {},
    /// Gives the I/O node the retained states of a controller that is in step.
    KeepStates(Vec<RetainedState>),
    /// Asks the I/O node for the retained states that the caller has missed.
    MissedStates {},
}

/// A call or its reply, as JSON.
pub(crate) struct Message {
    /// A reply has the number of its call.
    pub number: u32,
    pub is_reply: bool,
    pub json: Vec<u8>,
}

struct Connection {
    session: u64,
    outgoing: mpsc::Sender<Message>,
    waiting: HashMap<u32, oneshot::Sender<Vec<u8>>>,
}

pub(crate) struct Rpc {
    names: Vec<String>,
    /// The cycle, if the calls pass over a field bus.
    bus_cycle: Option<Duration>,
    connections: RefCell<HashMap<usize, Connection>>,
    /// Numbers both the calls and the sessions.
    count: Cell<u64>,
}

impl Rpc {
    pub fn new(project: &Project) -> Self {
        let names = project.design.nodes().iter().map(|node| node.name.clone()).collect();
        let bus_cycle = project.fieldbus.as_ref().map(|bus| Duration::from_nanos(bus.timing.cycle));
        Self { names, bus_cycle, connections: RefCell::default(), count: Cell::new(0) }
    }

    /// Begins a session with a node, and returns the messages to carry there.
    pub fn connect(&self, node: usize) -> mpsc::Receiver<Message> {
        let (outgoing, queue) = mpsc::channel(QUEUE);
        let session = self.count.replace(self.count.get() + 1);
        self.connections.borrow_mut().insert(node, Connection { session, outgoing, waiting: HashMap::new() });
        queue
    }

    /// Ends the session with a node. The calls that wait for it fail at once.
    pub fn disconnect(&self, node: usize) {
        self.connections.borrow_mut().remove(&node);
    }

    /// A number that is new each time the node is connected, or the refusal to give while it is not.
    pub fn session(&self, node: usize) -> Result<u64, Refusal> {
        self.connections.borrow().get(&node).map(|connection| connection.session).ok_or_else(|| self.silent(node))
    }

    pub fn silent(&self, node: usize) -> Refusal {
        let advice = if self.bus_cycle.is_some() { " on the field bus" } else { ": see `tautline standby`" };
        busy(format!("the node `{}` does not answer{advice}", self.names[node]))
    }

    /// Makes a call and waits for its reply. A field bus gets more time than `timeout`, as it is slow.
    pub async fn call<T: DeserializeOwned>(&self, node: usize, call: Call, timeout: Duration) -> Result<T, Refusal> {
        // A change waits a moment for a node that has only just started.
        if timeout > READING {
            wait_until(READING, || self.session(node).is_ok()).await;
        }
        let json = self.encode(&call)?;
        let (sender, reply) = oneshot::channel();
        self.send_call(node, json, sender).ok_or_else(|| self.silent(node))?;
        let slack = self.bus_cycle.map_or(Duration::ZERO, |cycle| 3 * READING + 100 * cycle);
        let Ok(Ok(json)) = tokio::time::timeout(timeout + slack, reply).await else { return Err(self.silent(node)) };
        serde_json::from_slice(&json).map_err(failed)?
    }

    fn send_call(&self, node: usize, json: Vec<u8>, reply: oneshot::Sender<Vec<u8>>) -> Option<()> {
        let mut connections = self.connections.borrow_mut();
        let Connection { outgoing, waiting, .. } = connections.get_mut(&node)?;
        waiting.retain(|_, reply| !reply.is_closed());
        // A packet of the field bus has one byte for the number.
        let mask = if self.bus_cycle.is_some() { u8::MAX.into() } else { u32::MAX };
        let mut numbers = (0..QUEUE).map(|_| self.count.replace(self.count.get() + 1) as u32 & mask);
        let number = numbers.find(|number| !waiting.contains_key(number))?;
        waiting.insert(number, reply);
        outgoing.try_send(Message { number, is_reply: false, json }).ok()
    }

    fn encode(&self, message: &impl Serialize) -> Result<Vec<u8>, Refusal> {
        let json = serde_json::to_vec(message).map_err(failed)?;
        if self.bus_cycle.is_some() && json.len() > MAX_REQUEST_BYTES {
            return Err(Refusal::new(Reason::TooLarge, "the field bus takes at most 4 MiB at a time"));
        }
        Ok(json)
    }

    /// Answers a call, unless the session that it came in has ended.
    pub fn reply(&self, node: usize, session: u64, number: u32, reply: &impl Serialize) {
        if let Some(connection) = self.connections.borrow().get(&node).filter(|it| it.session == session)
            && let Ok(json) = self.encode(reply)
        {
            let _ = connection.outgoing.try_send(Message { number, is_reply: true, json });
        }
    }

    /// Hands a reply to the call that waits for it.
    pub fn receive_reply(&self, node: usize, reply: Message) {
        let waiting = self.connections.borrow_mut().get_mut(&node).and_then(|it| it.waiting.remove(&reply.number));
        if let Some(caller) = waiting {
            let _ = caller.send(reply.json);
        }
    }
}
