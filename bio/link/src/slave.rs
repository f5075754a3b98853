//! A slave. It sends only in reply to the master, and takes its setpoints at the instant that the master broadcasts.

use alloc::boxed::Box;
use core::mem;

use crate::frame::{Encoded, Frame, Kind, Receiver};
use crate::image::{part_of, put_part, zeroed};
use crate::mail::{Mailbox, Queue};
use crate::{ALL, Full, Layout, MASTER, Packet, Station, Timing};

/// The master is lost after so many cycles without a whole image from it.
const TIMEOUT_CYCLES: u64 = 3;

/// The state of a connection to the master, from a greeting until the master is lost.
#[derive(Clone, Copy)]
struct Session {
    /// Whether the master has this layout too.
    agreed: bool,
    /// When the final part of a cycle's poll was last received.
    polled: u64,
    /// Whether `staged` holds setpoints that wait for the broadcast.
    is_staged: bool,
    /// When the setpoints in force were taken.
    taken: Option<u64>,
}

/// A station that answers the master's polls. It holds its setpoints and its process values as bytes.
pub struct Slave {
    timing: Timing,
    layout: Layout,
    receiver: Receiver,
    session: Option<Session>,
    cycle: u8,
    /// When this cycle began.
    instant: u64,
    /// When a broadcast was received. [`Slave::take_sync`] clears it.
    synced: Option<u64>,
    /// The setpoints in three stages: arriving in parts, complete and waiting for the broadcast, and in force.
    partial_down: Box<[u8]>,
    staged: Box<[u8]>,
    current: Box<[u8]>,
    /// The process values: the latest, and as they were when this cycle began.
    latest: Box<[u8]>,
    sampled: Box<[u8]>,
    mailbox: Mailbox,
    inbox: Queue,
    reply: Option<Frame>,
    damaged: u64,
    dropouts: u64,
}

impl Slave {
    /// A slave with no master yet. It sends nothing until it has been greeted.
    pub fn new(timing: Timing, layout: Layout) -> Self {
        Self {
            timing,
            layout,
            receiver: Receiver::new(timing),
            session: None,
            cycle: 0,
            instant: 0,
            synced: None,
            partial_down: zeroed(layout.down),
            staged: zeroed(layout.down),
            current: zeroed(layout.down),
            latest: zeroed(layout.up),
            sampled: zeroed(layout.up),
            mailbox: Mailbox::new(),
            inbox: Queue::new(),
            reply: None,
            damaged: 0,
            dropouts: 0,
        }
    }

    /// The setpoints in force at `now`, and the instant at which they were taken. `None` while it has no master.
    pub fn setpoints(&mut self, now: u64) -> Option<(&[u8], u64)> {
        let timeout = self.timing.cycle.saturating_mul(TIMEOUT_CYCLES);
        if self.session.take_if(|session| now.saturating_sub(session.polled) >= timeout).is_some() {
            self.dropouts += 1;
        }
        // If the broadcast was lost, the cycle begins by the slave's own clock.
        if self.session.is_some() && now >= self.expected() {
            self.begin_cycle(self.cycle.wrapping_add(1), self.expected());
        }
        Some((&*self.current, self.session?.taken?))
    }

    /// Its process values, to be kept up to date. They are sampled as each cycle begins.
    pub fn values(&mut self) -> &mut [u8] {
        &mut self.latest
    }

    /// When the latest broadcast was received. It gives each one only once, and `None` until the next.
    pub fn take_sync(&mut self) -> Option<u64> {
        self.synced.take()
    }

    /// Whether the master has this layout too, or `None` without a master.
    pub fn agreed(&self) -> Option<bool> {
        self.session.map(|session| session.agreed)
    }

    /// How many damaged frames it has received, whichever node they were for.
    pub fn damaged(&self) -> u64 {
        self.damaged
    }

    /// How often it has lost its master.
    pub fn dropouts(&self) -> u64 {
        self.dropouts
    }

    fn expected(&self) -> u64 {
        self.instant.saturating_add(self.timing.cycle)
    }

    fn begin_cycle(&mut self, cycle: u8, instant: u64) {
        self.instant = instant;
        if mem::replace(&mut self.cycle, cycle) == cycle {
            return;
        }
        self.sampled.copy_from_slice(&self.latest);
        if let Some(session) = self.session.as_mut().filter(|session| session.is_staged) {
            mem::swap(&mut self.current, &mut self.staged);
            session.is_staged = false;
            session.taken = Some(instant);
        }
    }

    fn answer(&mut self, frame: &Frame, now: u64) -> Option<Frame> {
        let address = self.layout.address;
        match (frame.control.kind, &*frame.data) {
            (Kind::Sync, &[cycle]) if frame.link == ALL => {
                self.begin_cycle(cycle, now);
                self.synced = Some(now);
                None
            }
            _ if frame.link != address => None,
            (Kind::Hello, greeting) => {
                let agreed = *greeting == self.layout.greeting();
                let former = self.session.replace(Session { agreed, polled: now, is_staged: false, taken: None });
                self.dropouts += u64::from(former.is_some_and(|session| session.taken.is_some()));
                self.mailbox.reset();
                Some(Frame::direct(address, MASTER, self.mailbox.control(Kind::Hello), &[&self.layout.greeting()]))
            }
            // It stays silent until it is greeted, so that the master cannot miss a restart.
            _ if self.session.is_none() => None,
            (Kind::Cyclic, &[cycle, part, ref bytes @ ..]) => {
                let agreed = self.take_part(cycle, part, bytes, now)?;
                self.mailbox.take(frame);
                let values = if agreed { part_of(&self.sampled, part) } else { &[] };
                Some(Frame::direct(address, MASTER, self.mailbox.control(Kind::Cyclic), &[&[cycle, part], values]))
            }
            (Kind::Mail, data) => {
                if self.mailbox.take(frame).is_some_and(|packet| self.inbox.push(packet).is_ok()) {
                    self.mailbox.accepted();
                }
                Some(self.mailbox.frame(address, MASTER, data.is_empty()))
            }
            _ => None,
        }
    }

    /// Gives whether images pass, or `None` for a part that does not fit.
    fn take_part(&mut self, cycle: u8, part: u8, bytes: &[u8], now: u64) -> Option<bool> {
        if cycle != self.cycle {
            self.begin_cycle(cycle, self.expected().min(now));
        }
        let session = self.session.as_mut()?;
        if session.agreed && !put_part(&mut self.partial_down, part, bytes) {
            return None;
        }
        // The master goes on to a part only once the one before is answered, so the last makes the image whole.
        if !session.agreed || part == self.layout.last_part() {
            self.staged.copy_from_slice(&self.partial_down);
            session.is_staged = session.agreed;
            session.polled = now;
        }
        Some(session.agreed)
    }
}

impl Station for Slave {
    fn hear(&mut self, bytes: &[u8], now: u64) {
        self.receiver.arrive(bytes.len(), now);
        for (after, byte) in (0..bytes.len()).rev().zip(bytes) {
            // A reply that is not sent before the next byte is too late: the master has gone on.
            self.reply = match self.receiver.push(*byte) {
                Some(Ok(frame)) => self.answer(&frame, now.saturating_sub(self.timing.bytes(after))),
                Some(Err(_)) => {
                    self.damaged += 1;
                    None
                }
                None => None,
            };
        }
    }

    fn speak(&mut self, _: u64) -> Option<Encoded> {
        self.reply.take().map(|frame| frame.encode())
    }

    fn wake(&self) -> Option<u64> {
        None
    }

    fn post(&mut self, packet: Packet) -> Result<(), Full> {
        if self.session.is_some() { self.mailbox.outbox.push(packet) } else { Ok(()) }
    }

    fn collect(&mut self) -> Option<Packet> {
        self.inbox.pop()
    }
}
