//! The master. Each cycle is a broadcast, one poll of every slave, retries, and then mail for as long as it fits.

use alloc::boxed::Box;

use crate::frame::{Control, Encoded, Frame, Kind, Receiver};
use crate::image::{part_of, put_part, zeroed};
use crate::mail::{Mailbox, Queue};
use crate::{ALL, Full, Layout, MASTER, Packet, Station, Timing};

/// A slave that misses so many cycles in a row is silent. That is less than three cycles after its last reply.
const MAX_MISSED: u8 = 2;

/// What the master knows of whether a slave is there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Presence {
    /// It has never answered, or has missed two cycles in a row. The master sends it a greeting in each cycle.
    #[default]
    Silent,
    /// It answers, with another layout. Only mail passes, which can bring it the right program.
    Differs,
    /// It has answered a greeting, and not yet a poll.
    Joining,
    /// It answers polls, so its values are live.
    Online,
}

/// The counts of one slave's failures since the master started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Errors {
    /// Replies that came damaged.
    pub damaged: u64,
    /// Replies that did not come, while it was not known to be silent.
    pub missing: u64,
    /// Cycles that ended without its values, after all retries.
    pub missed_cycles: u64,
    /// How often it has turned silent.
    pub dropouts: u64,
}

/// A slave, as the master knows it.
pub struct Polled {
    layout: Layout,
    presence: Presence,
    errors: Errors,
    /// How many greetings it has answered.
    sessions: u32,
    down: Box<[u8]>,
    up: Box<[u8]>,
    /// This cycle's values are collected here until all their parts have come.
    partial_up: Box<[u8]>,
    /// The part to exchange next, or `None` once all of this cycle's are done.
    part: Option<u8>,
    /// How often it has failed to answer in this cycle.
    failures: u8,
    /// How many cycles in a row have ended without its values.
    missed: u8,
    mailbox: Mailbox,
    has_mail: bool,
    /// Whether the master's packet went last, so that the two directions take turns.
    sent_last: bool,
}

impl Polled {
    fn new(layout: Layout) -> Self {
        Self {
            layout,
            presence: Presence::Silent,
            errors: Errors::default(),
            sessions: 0,
            down: zeroed(layout.down),
            up: zeroed(layout.up),
            partial_up: zeroed(layout.up),
            part: None,
            failures: 0,
            missed: 0,
            mailbox: Mailbox::new(),
            has_mail: false,
            sent_last: false,
        }
    }

    /// Whether the slave is answering, as of the latest reply or end of a cycle.
    pub fn presence(&self) -> Presence {
        self.presence
    }

    /// The counts of its failed replies since the master started.
    pub fn errors(&self) -> Errors {
        self.errors
    }

    /// How often it has answered a greeting, which it does each time that it joins.
    pub fn sessions(&self) -> u32 {
        self.sessions
    }

    /// Its process values and the cycles that it has missed since it gave them, while it is online.
    pub fn values(&self) -> Option<(&[u8], u8)> {
        (self.presence == Presence::Online).then_some((&*self.up, self.missed))
    }

    /// Its setpoints, to be written between [`Master::end_cycle`] and [`Master::begin_cycle`].
    pub fn setpoints(&mut self) -> &mut [u8] {
        &mut self.down
    }

    /// A silent slave gets the one try that its slot has room for.
    fn is_due(&self) -> bool {
        self.part.is_some() && (self.presence != Presence::Silent || self.failures == 0)
    }

    fn poll(&self, cycle: u8, part: u8) -> Frame {
        let frame = |kind, data: &[&[u8]]| Frame::direct(MASTER, self.layout.address, self.mailbox.control(kind), data);
        match self.presence {
            Presence::Silent => frame(Kind::Hello, &[&self.layout.greeting()]),
            Presence::Differs => frame(Kind::Cyclic, &[&[cycle, part]]),
            Presence::Joining | Presence::Online => frame(Kind::Cyclic, &[&[cycle, part], part_of(&self.down, part)]),
        }
    }

    fn greeted(&mut self, greeting: &[u8]) {
        self.presence = if *greeting == self.layout.greeting() { Presence::Joining } else { Presence::Differs };
        self.part = None;
        self.has_mail = false;
        self.sessions = self.sessions.wrapping_add(1);
        self.mailbox.reset();
    }

    /// Whether the data is the reply to this cycle's poll, and not a late one to another.
    fn take_part(&mut self, cycle: u8, data: &[u8]) -> bool {
        let Some((part, bytes)) = self.part.and_then(|part| Some((part, data.strip_prefix(&[cycle, part])?))) else {
            return false;
        };
        if self.presence == Presence::Differs {
            self.part = None;
        } else if !put_part(&mut self.partial_up, part, bytes) {
            return false;
        } else if part < self.layout.last_part() {
            self.part = Some(part + 1);
        } else {
            core::mem::swap(&mut self.up, &mut self.partial_up);
            self.part = None;
            self.presence = Presence::Online;
        }
        true
    }

    fn end_cycle(&mut self) {
        self.missed = if self.part.is_some() && self.presence != Presence::Silent { self.missed + 1 } else { 0 };
        self.errors.missed_cycles += u64::from(self.missed > 0);
        if self.missed == MAX_MISSED {
            self.presence = Presence::Silent;
            self.errors.dropouts += 1;
            self.mailbox.reset();
        }
    }
}

/// A request that has gone out.
#[derive(Clone, Copy)]
struct Awaited {
    slave: usize,
    kind: Kind,
    damaged: bool,
}

/// The station that polls all the slaves. Call [`begin_cycle`](Self::begin_cycle) and [`end_cycle`](Self::end_cycle)
/// once in each cycle, and drive it as a [`Station`] in between.
pub struct Master {
    timing: Timing,
    receiver: Receiver,
    slaves: Box<[Polled]>,
    inbox: Queue,
    cycle: u8,
    /// When this cycle is over.
    ends: u64,
    sync_due: bool,
    awaited: Option<Awaited>,
    /// Until when the wire is not free, unless the awaited reply comes first.
    busy_until: Option<u64>,
    /// The slave whose mail went last.
    mailed: usize,
}

impl Master {
    /// A master for one slave of each layout. All of them count as silent at first.
    pub fn new(timing: Timing, layouts: &[Layout]) -> Self {
        Self {
            timing,
            receiver: Receiver::new(timing),
            slaves: layouts.iter().copied().map(Polled::new).collect(),
            inbox: Queue::new(),
            cycle: 0,
            ends: 0,
            sync_due: false,
            awaited: None,
            busy_until: None,
            mailed: 0,
        }
    }

    /// The slaves, in the order of their layouts.
    pub fn slaves(&self) -> &[Polled] {
        &self.slaves
    }

    /// The slaves in the order of their layouts, to write their setpoints.
    pub fn slaves_mut(&mut self) -> &mut [Polled] {
        &mut self.slaves
    }

    /// Updates each slave's presence from the cycle that is over. Their values are then ready to be read.
    pub fn end_cycle(&mut self) {
        self.time_out();
        for slave in &mut self.slaves {
            slave.end_cycle();
        }
    }

    /// Starts a cycle that was due at `now`.
    pub fn begin_cycle(&mut self, now: u64) {
        self.cycle = self.cycle.wrapping_add(1);
        self.ends = now.saturating_add(self.timing.cycle);
        self.sync_due = true;
        self.busy_until = Some(now);
        for slave in &mut self.slaves {
            slave.part = Some(0);
            slave.failures = 0;
        }
    }

    /// Counts a failure against the slave whose reply is still awaited, if there is one.
    fn time_out(&mut self) {
        let Some(awaited) = self.awaited.take() else { return };
        let Some(slave) = self.slaves.get_mut(awaited.slave) else { return };
        slave.failures = slave.failures.saturating_add(1);
        slave.errors.damaged += u64::from(awaited.damaged);
        slave.errors.missing += u64::from(!awaited.damaged && slave.presence != Presence::Silent);
    }

    /// The slave with the fewest failures goes first, so that no retry comes before another slave's first poll.
    fn next_poll(&self, left: u64) -> Option<(usize, Frame, u64)> {
        let due = self.slaves.iter().enumerate().filter(|(_, slave)| slave.is_due());
        let timed = due.filter_map(|(index, slave)| {
            Some((index, slave, self.timing.exchange(slave.layout.exchange(slave.part?))))
                .filter(|(.., time)| *time <= left)
        });
        let (index, slave, time) = timed.min_by_key(|(_, slave, _)| slave.failures)?;
        Some((index, slave.poll(self.cycle, slave.part?), time))
    }

    fn next_mail(&mut self, left: u64) -> Option<(usize, Frame, u64)> {
        let time = Some(self.timing.mail()).filter(|time| *time <= left)?;
        let waits = |slave: &Polled| slave.presence != Presence::Silent && (slave.has_mail || slave.mailbox.has_mail());
        let mut in_turn = (self.mailed + 1..self.slaves.len()).chain(0..=self.mailed);
        self.mailed = in_turn.find(|index| self.slaves.get(*index).is_some_and(waits))?;
        let slave = self.slaves.get_mut(self.mailed)?;
        slave.sent_last = !(slave.has_mail && slave.sent_last);
        Some((self.mailed, slave.mailbox.frame(MASTER, slave.layout.address, slave.sent_last), time))
    }

    fn take(&mut self, frame: &Frame) -> Option<()> {
        let awaited = self.awaited.filter(|awaited| frame.link == MASTER && frame.control.kind == awaited.kind)?;
        let slave = self.slaves.get_mut(awaited.slave).filter(|slave| slave.layout.address == frame.source)?;
        if awaited.kind == Kind::Hello {
            slave.greeted(&frame.data);
        } else if awaited.kind == Kind::Mail || slave.take_part(self.cycle, &frame.data) {
            slave.has_mail = frame.control.has_mail;
            if slave.mailbox.take(frame).is_some_and(|packet| self.post(packet).is_ok()) {
                self.slaves.get_mut(awaited.slave)?.mailbox.accepted();
            }
        } else {
            return None;
        }
        self.awaited = None;
        self.busy_until = None;
        Some(())
    }
}

impl Station for Master {
    fn hear(&mut self, bytes: &[u8], _: u64) {
        for byte in bytes {
            match (self.receiver.push(*byte), &mut self.awaited) {
                (Some(Ok(frame)), _) => drop(self.take(&frame)),
                (Some(Err(_)), Some(awaited)) => awaited.damaged = true,
                _ => {}
            }
        }
    }

    fn speak(&mut self, now: u64) -> Option<Encoded> {
        if self.busy_until.is_some_and(|until| now < until) {
            return None;
        }
        self.time_out();
        self.busy_until = None;
        let (frame, time) = if core::mem::take(&mut self.sync_due) {
            let control = Control { kind: Kind::Sync, ..Control::default() };
            (Frame::direct(MASTER, ALL, control, &[&[self.cycle]]), self.timing.sync())
        } else {
            let left = self.ends.saturating_sub(now);
            let (slave, frame, time) = self.next_poll(left).or_else(|| self.next_mail(left))?;
            self.awaited = Some(Awaited { slave, kind: frame.control.kind, damaged: false });
            (frame, time)
        };
        // A reply is the next thing on the wire, so the master needs no silence to find its start.
        self.receiver.reset();
        self.busy_until = Some(now.saturating_add(time));
        Some(frame.encode())
    }

    fn wake(&self) -> Option<u64> {
        self.busy_until
    }

    fn post(&mut self, packet: Packet) -> Result<(), Full> {
        match self.slaves.iter_mut().find(|slave| slave.layout.address == packet.to) {
            Some(slave) if slave.presence != Presence::Silent => slave.mailbox.outbox.push(packet),
            None if packet.to == MASTER => self.inbox.push(packet),
            // A packet for a silent or unknown node is dropped, as it would hold up the mail behind it for ever.
            _ => Ok(()),
        }
    }

    fn collect(&mut self) -> Option<Packet> {
        self.inbox.pop()
    }
}
