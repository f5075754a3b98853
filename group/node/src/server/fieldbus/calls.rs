//! Requests and replies between nodes, as JSON cut into packets.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tautline_api::{MAX_REQUEST_BYTES, Reason, Refusal};
use tautline_link::frame::{Data, MAX_DATA};
use tautline_link::{Packet, Presence};
use tokio::time::{Instant, sleep};

use crate::base::{busy, failed, fnv1a};
use crate::project::{FieldBus, Project};
use crate::scan::fieldbus::{Health, ServerMail};

/// The scan thread may not make a system call to wake the server, so the server looks this often for packets.
pub(super) const POLL: Duration = Duration::from_millis(4);

/// How long a reply may take, from a node that is not known to be silent: so long, and so many cycles.
const TIMEOUT: (Duration, u32) = (Duration::from_secs(4), 100);

/// The bits of a packet's first byte. Its second is the number of the call.
const FIRST: u8 = 1;
const LAST: u8 = 2;
const REPLY: u8 = 4;

/// The messages that may be on their way in at once.
const MOST_PARTIAL: usize = 64;

/// Which message a packet is a part of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Ticket {
    /// A place among the project's nodes.
    pub node: usize,
    number: u8,
    is_reply: bool,
}

/// A request that has gone out.
pub(super) struct Pending<'a> {
    board: &'a BusRpc,
    ticket: Ticket,
    session: u64,
    pub timeout: Duration,
}

pub(in crate::server) struct BusRpc {
    post: RefCell<ServerMail>,
    own: usize,
    timeout: Duration,
    /// Each node's name and address.
    nodes: Vec<(String, u8)>,
    partial: RefCell<VecDeque<(Ticket, Vec<u8>)>>,
    /// Holds an entry for as long as someone waits for that reply.
    replies: RefCell<HashMap<Ticket, Option<Vec<u8>>>>,
    last_number: Cell<u8>,
    /// For each slave that does not run the master's program, why not.
    notes: RefCell<HashMap<usize, Option<String>>>,
}

impl BusRpc {
    pub fn new(post: ServerMail, project: &Project, bus: &FieldBus) -> Self {
        let nodes = project.design.nodes().iter().zip(&bus.members);
        Self {
            post: RefCell::new(post),
            own: project.node,
            timeout: TIMEOUT.0 + Duration::from_nanos(bus.timing.cycle) * TIMEOUT.1,
            nodes: nodes.map(|(node, member)| (node.name.clone(), member.layout.address)).collect(),
            partial: RefCell::default(),
            replies: RefCell::default(),
            last_number: Cell::new(0),
            notes: RefCell::default(),
        }
    }

    /// That of the link on which mail to a node starts: for a slave, always the one to its master.
    pub(super) fn health(&self, node: usize) -> Health {
        self.post.borrow_mut().health.read()[if self.own == 0 { node } else { 0 }]
    }

    pub(super) fn note(&self, node: usize, note: Option<String>) {
        self.notes.borrow_mut().insert(node, note);
    }

    pub(super) fn note_on(&self, node: usize) -> Option<String> {
        self.notes.borrow().get(&node)?.clone()
    }

    /// Refuses unless the link to a node has been up since it was in `session`.
    fn still_up(&self, node: usize, session: u64) -> Result<(), Refusal> {
        let health = self.health(node);
        if health.presence != Presence::Silent && health.session == session { Ok(()) } else { Err(self.silent(node)) }
    }

    pub(super) fn silent(&self, node: usize) -> Refusal {
        let message = format!("the node `{}` does not answer on the field bus", self.nodes[node].0);
        busy(message)
    }

    pub(super) async fn call<T: DeserializeOwned>(&self, node: usize, request: &impl Serialize) -> Result<T, Refusal> {
        self.ask(node, request).await?.reply().await
    }

    pub(super) async fn ask(&self, node: usize, request: &impl Serialize) -> Result<Pending<'_>, Refusal> {
        let numbers = (1..=u8::MAX).map(|step| self.last_number.get().wrapping_add(step));
        let mut tickets = numbers.map(|number| Ticket { node, number, is_reply: true });
        let ticket = tickets.find(|ticket| !self.replies.borrow().contains_key(ticket));
        let ticket = ticket.ok_or_else(|| busy("the field bus has too many requests waiting"))?;
        self.last_number.set(ticket.number);
        self.replies.borrow_mut().insert(ticket, None);
        let pending = Pending { board: self, ticket, session: self.health(node).session, timeout: self.timeout };
        self.send(Ticket { is_reply: false, ..ticket }, request).await.map(|()| pending)
    }

    /// If the caller has gone meanwhile, nobody is left to tell.
    pub(super) async fn answer<T: Serialize>(&self, request: Ticket, reply: Result<T, Refusal>) {
        let _ = self.send(Ticket { is_reply: true, ..request }, &reply).await;
    }

    /// A message ends with its digest, as a node that drops out and rejoins may leave a gap in it.
    async fn send(&self, ticket: Ticket, message: &impl Serialize) -> Result<(), Refusal> {
        let mut bytes = serde_json::to_vec(message).map_err(failed)?;
        if bytes.len() > MAX_REQUEST_BYTES {
            return Err(Refusal::new(Reason::TooLarge, "the field bus takes at most 4 MiB at a time"));
        }
        bytes.extend(fnv1a(bytes.iter()).to_be_bytes());
        let (session, parts) = (self.health(ticket.node).session, bytes.chunks(MAX_DATA - 2));
        let last = parts.len() - 1;
        for (place, part) in parts.enumerate() {
            let flags =
                (FIRST * u8::from(place == 0)) | (LAST * u8::from(place == last)) | (REPLY * u8::from(ticket.is_reply));
            let data = Data::of(&[&[flags, ticket.number], part]);
            let packet = Packet { from: self.nodes[self.own].1, to: self.nodes[ticket.node].1, data };
            self.still_up(ticket.node, session)?;
            while self.post.borrow_mut().outgoing.push(packet).is_err() {
                sleep(POLL).await;
            }
            // A long message leaves every other place in the queue to short ones.
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// Takes in the packets that have come, up to the end of a request.
    pub(super) fn next_request(&self) -> Option<(Ticket, Vec<u8>)> {
        loop {
            let packet = self.post.borrow_mut().incoming.pop().ok()?;
            match self.assemble(&packet) {
                Some((ticket, message)) if !ticket.is_reply => return Some((ticket, message)),
                Some((ticket, message)) => {
                    self.replies.borrow_mut().entry(ticket).and_modify(|it| *it = Some(message));
                }
                None => {}
            }
        }
    }

    fn assemble(&self, packet: &Packet) -> Option<(Ticket, Vec<u8>)> {
        let (&[flags, number], part) = packet.data.split_first_chunk()?;
        let node = self.nodes.iter().position(|(_, address)| *address == packet.from)?;
        let (ticket, partial) =
            (Ticket { node, number, is_reply: flags & REPLY != 0 }, &mut *self.partial.borrow_mut());
        let so_far = partial.iter().position(|(known, _)| *known == ticket).and_then(|place| partial.remove(place));
        let mut message = if flags & FIRST != 0 { Vec::new() } else { so_far?.1 };
        message.extend(part);
        if flags & LAST == 0 {
            partial.truncate(MOST_PARTIAL - 1);
            if message.len() <= MAX_REQUEST_BYTES {
                partial.push_front((ticket, message));
            }
            return None;
        }
        let (body, digest) = message.split_last_chunk()?;
        (fnv1a(body.iter()) == u32::from_be_bytes(*digest)).then(|| (ticket, body.to_vec()))
    }
}

impl Pending<'_> {
    pub async fn reply<T: DeserializeOwned>(self) -> Result<T, Refusal> {
        let (board, ticket, since) = (self.board, self.ticket, Instant::now());
        while since.elapsed() < self.timeout {
            if let Some(reply) = board.replies.borrow_mut().get_mut(&ticket).and_then(Option::take) {
                return serde_json::from_slice(&reply).map_err(failed)?;
            }
            board.still_up(ticket.node, self.session)?;
            sleep(POLL).await;
        }
        Err(board.silent(ticket.node))
    }
}

impl Drop for Pending<'_> {
    fn drop(&mut self) {
        self.board.replies.borrow_mut().remove(&self.ticket);
    }
}
