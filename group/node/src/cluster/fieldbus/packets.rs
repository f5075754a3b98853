//! Carrying calls over the field bus, as JSON cut into packets.

use std::collections::{HashMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use tautline_api::MAX_REQUEST_BYTES;
use tautline_link::frame::{Data, MAX_DATA};
use tautline_link::{Packet, Presence};
use tokio::sync::mpsc;
use tokio::time::sleep;

use crate::base::fnv1a;
use crate::cluster::{Bus, Dispatcher};
use crate::service::Message;

/// The scan thread may not make a system call to wake the server, so the server looks this often for packets.
const POLL: Duration = Duration::from_millis(2);

/// The bits of a packet's first byte. Its second is the number of the call.
const FIRST: u8 = 1;
const LAST: u8 = 2;
const REPLY: u8 = 4;

/// The messages that may be on their way in at once.
const MOST_PARTIAL: usize = 64;

/// The messages that have begun to arrive, each under its sender's address, its number and whether it is a reply.
type Partial = VecDeque<((u8, u8, bool), Vec<u8>)>;

/// Moves packets between the scan and the calls, and connects and disconnects nodes as the bus finds and loses them.
pub(super) async fn carry_packets(bus: Rc<Bus>, dispatcher: Rc<Dispatcher>, addresses: Vec<u8>) {
    let runtime = &dispatcher.services.runtime;
    let own = runtime.project().node;
    let mut queues: HashMap<usize, (u64, mpsc::Receiver<Message>)> = HashMap::new();
    let mut sending: VecDeque<VecDeque<Packet>> = VecDeque::new();
    let mut partial = Partial::new();
    loop {
        for node in (0..addresses.len()).filter(|node| *node != own) {
            let health = bus.health(node);
            let session = (health.presence != Presence::Silent).then_some(health.session);
            if queues.get(&node).map(|(known, _)| *known) != session {
                runtime.rpc.disconnect(node);
                queues.remove(&node);
                queues.extend(session.map(|session| (node, (session, runtime.rpc.connect(node)))));
                sending.retain(|packets| packets[0].to != addresses[node]);
            }
            while let Some(message) = queues.get_mut(&node).and_then(|(_, queue)| queue.try_recv().ok()) {
                sending.push_back(cut(message, addresses[own], addresses[node]));
            }
        }
        // The messages take turns, so that a long one does not hold up the short ones.
        while !bus.mail.borrow().outgoing.is_full()
            && let Some(mut packets) = sending.pop_front()
            && let Some(packet) = packets.pop_front()
        {
            let _ = bus.mail.borrow_mut().outgoing.push(packet);
            sending.extend(Some(packets).filter(|rest| !rest.is_empty()));
        }
        while let Ok(packet) = bus.mail.borrow_mut().incoming.pop() {
            let from = addresses.iter().position(|address| *address == packet.from);
            if let Some((from, message)) = from.zip(assemble(&packet, &mut partial)) {
                dispatcher.receive(from, message);
            }
        }
        sleep(POLL).await;
    }
}

/// A message ends with its digest, as a node that drops out and rejoins may leave a gap in it.
fn cut(Message { number, is_reply, mut json }: Message, from: u8, to: u8) -> VecDeque<Packet> {
    json.extend(fnv1a(json.iter()).to_be_bytes());
    let parts = json.chunks(MAX_DATA - 2);
    let last = parts.len() - 1;
    let packet = |(place, part): (usize, &[u8])| {
        let flags = (FIRST * u8::from(place == 0)) | (LAST * u8::from(place == last)) | (REPLY * u8::from(is_reply));
        Packet { from, to, data: Data::of(&[&[flags, number as u8], part]) }
    };
    parts.enumerate().map(packet).collect()
}

/// Adds a packet to its message, and returns that once it is whole.
fn assemble(packet: &Packet, partial: &mut Partial) -> Option<Message> {
    let (&[flags, number], part) = packet.data.split_first_chunk()?;
    let is_reply = flags & REPLY != 0;
    let key = (packet.from, number, is_reply);
    let so_far = partial.iter().position(|(known, _)| *known == key).and_then(|place| partial.remove(place));
    let mut bytes = if flags & FIRST != 0 { Vec::new() } else { so_far?.1 };
    bytes.extend(part);
    if flags & LAST == 0 {
        partial.truncate(MOST_PARTIAL - 1);
        if bytes.len() <= MAX_REQUEST_BYTES {
            partial.push_front((key, bytes));
        }
        return None;
    }
    let (json, digest) = bytes.split_last_chunk()?;
    let is_sound = fnv1a(json.iter()) == u32::from_be_bytes(*digest);
    is_sound.then(|| Message { number: number.into(), is_reply, json: json.to_vec() })
}
