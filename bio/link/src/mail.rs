//! Packets that arrive once: the alternating-bit protocol, in both directions between the master and one slave.

use alloc::collections::VecDeque;

use crate::frame::{Control, Data, Frame, Kind};

/// How many packets may wait in one queue.
const DEPTH: usize = 8;

/// A message of 1 to 128 bytes for another node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Packet {
    /// The address of the node that posted it.
    pub from: u8,
    /// The address of the node that is to collect it.
    pub to: u8,
    /// Its contents. A packet without any is dropped.
    pub data: Data,
}

/// The error for a packet that finds its queue full. Post it again in a later cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Full;

/// A queue that never grows.
pub(crate) struct Queue(VecDeque<Packet>);

impl Queue {
    pub fn new() -> Self {
        Self(VecDeque::with_capacity(DEPTH))
    }

    pub fn push(&mut self, packet: Packet) -> Result<(), Full> {
        if self.0.len() == DEPTH {
            return Err(Full);
        }
        // An empty frame carries no packet, so it would never be acknowledged.
        if !packet.data.is_empty() {
            self.0.push_back(packet);
        }
        Ok(())
    }

    pub fn pop(&mut self) -> Option<Packet> {
        self.0.pop_front()
    }
}

/// One end of the mail between the master and one slave.
pub(crate) struct Mailbox {
    /// The packets to send. The first stays here until it is acknowledged.
    pub outbox: Queue,
    sequence: bool,
    expects: bool,
}

impl Mailbox {
    pub fn new() -> Self {
        Self { outbox: Queue::new(), sequence: false, expects: false }
    }

    /// Starts afresh. What was waiting is dropped, as the other end may or may not have acted on it.
    pub fn reset(&mut self) {
        self.outbox.0.clear();
        (self.sequence, self.expects) = (false, false);
    }

    pub fn has_mail(&self) -> bool {
        !self.outbox.0.is_empty()
    }

    pub fn control(&self, kind: Kind) -> Control {
        Control { kind, sequence: self.sequence, expects: self.expects, has_mail: self.has_mail() }
    }

    /// A mail frame, with the first packet in it if `loaded`.
    pub fn frame(&self, own: u8, link: u8, loaded: bool) -> Frame {
        let empty = Frame::direct(own, link, self.control(Kind::Mail), &[]);
        let packet = self.outbox.0.front().filter(|_| loaded);
        packet.map_or(empty, |packet| Frame { destination: packet.to, source: packet.from, data: packet.data, ..empty })
    }

    /// Takes a frame's acknowledgement, and gives its packet unless that is a repeat. Until that packet is
    /// [`accepted`](Self::accepted), the other end goes on sending it.
    pub fn take(&mut self, frame: &Frame) -> Option<Packet> {
        if frame.control.expects != self.sequence && self.outbox.pop().is_some() {
            self.sequence = !self.sequence;
        }
        let is_new =
            frame.control.kind == Kind::Mail && !frame.data.is_empty() && frame.control.sequence == self.expects;
        is_new.then_some(Packet { from: frame.source, to: frame.destination, data: frame.data })
    }

    pub fn accepted(&mut self) {
        self.expects = !self.expects;
    }
}
