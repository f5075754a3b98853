//! The scan thread on the nodes of a hot standby: the I/O node's hooks around its ticks, and a controller's loop, which
//! the I/O node's datagrams drive in place of the clock.

use std::io::{self, ErrorKind};
use std::mem;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::standby::Report;
use super::{
    Arbiter, Command, Controller, Key, MAX_DATAGRAM, Overview, PairProgram, Receipt, Replica, SNAPSHOT_INTERVAL,
    Scanner, Timing, random,
};
use crate::base::{RunError, clock};
use crate::config::Fault;
use crate::project::{Project, Standby};

/// The most datagrams that one waking reads, so that a flood delays nothing for long.
const MOST_DATAGRAMS: usize = 64;

/// A controller that receives nothing wakes this often, to call and to serve its clients. It is in nanoseconds.
const IDLE_WAKING: u64 = 20_000_000;

/// If neither controller answers, it is the computer that is busy, and a simulation stands still for this long.
const SIMULATION_WAITS: u64 = 250_000_000;

/// What a snapshot tells of the pair.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct PairState {
    /// The I/O node's view. A controller has none until it has received a cycle.
    pub overview: Option<Overview>,
    pub ignored: u64,
    /// When a controller last received a cycle, by the clock.
    pub received_at: u64,
    /// How often a controller has joined.
    pub joins: u64,
    /// Whether this controller waits for a [`Command::Restore`].
    pub awaits_restore: bool,
}

struct Port {
    socket: UdpSocket,
    buffer: Box<[u8]>,
}

impl Port {
    fn bind(address: SocketAddr) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_nonblocking(true)?;
        Ok(Self { socket, buffer: vec![0; MAX_DATAGRAM].into() })
    }

    fn wait(&self, nanos: u64) {
        let time = Timespec { tv_sec: 0, tv_nsec: nanos.min(SIMULATION_WAITS) as _ };
        let _ = poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&time));
    }

    fn drain(&mut self, mut receive: impl FnMut(&[u8], SocketAddr, &UdpSocket)) {
        for _ in 0..MOST_DATAGRAMS {
            match self.socket.recv_from(&mut self.buffer) {
                Ok((length, from)) => receive(self.buffer.get(..length).unwrap_or_default(), from, &self.socket),
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => return,
                Err(_) => {}
            }
        }
    }
}

/// A datagram that cannot be sent is one that the network has lost.
fn transmit(socket: &UdpSocket) -> impl FnMut(SocketAddr, &[u8]) {
    |to, bytes| drop(socket.send_to(bytes, to))
}

/// What a node of a pair gives its scan thread.
pub(crate) enum PairNode {
    Io(Box<IoNode>),
    Controller(Box<PairController>),
}

impl PairNode {
    pub fn open(project: &Project, standby: &Standby, controller: &mut Controller, key: Key) -> Result<Self, RunError> {
        let seed = u64::from_le_bytes(random()?);
        let io = standby.address;
        let bind = |address| Port::bind(address).map_err(|cause| RunError::Standby { address: io, cause });
        if let Some(PairProgram::Controller(program)) = PairProgram::of(project, controller)? {
            let anywhere = if io.is_ipv4() { Ipv4Addr::UNSPECIFIED.into() } else { Ipv6Addr::UNSPECIFIED.into() };
            let port = bind(SocketAddr::new(if io.ip().is_loopback() { io.ip() } else { anywhere }, 0))?;
            let mut replica = Replica::new(program, key, seed);
            replica.restored_in = Some(u64::MAX);
            return Ok(Self::Controller(Box::new(PairController { replica, port, io, period: standby.cycle })));
        }
        let arbiter = Arbiter::new(project, standby, controller, key, seed);
        let waits = project.simulated.then_some(standby.cycle);
        Ok(Self::Io(Box::new(IoNode { arbiter, port: bind(io)?, waits, sent_at: 0 })))
    }
}

pub(crate) struct IoNode {
    arbiter: Arbiter,
    port: Port,
    /// It is set in simulation, to the cycle. A simulation that is behind begins its cycles early, and the controllers
    /// still get that long to answer.
    waits: Option<u64>,
    sent_at: u64,
}

impl IoNode {
    fn listen(&mut self) {
        self.port.drain(|datagram, from, socket| self.arbiter.receive(datagram, from, &mut transmit(socket)));
    }

    fn wait_for_answers(&mut self) {
        let Some(cycle) = self.waits else { return };
        while self.arbiter.answers().any(|has_come| !has_come) {
            let timeout =
                if self.arbiter.answers().any(|has_come| has_come) { cycle } else { SIMULATION_WAITS.max(cycle) };
            let Some(left) = self.sent_at.saturating_add(timeout).checked_sub(clock()) else { return };
            self.port.wait(left);
            self.listen();
        }
    }

    /// Closes the cycle if one is due at `now`, and says whether a command may be taken.
    pub(super) fn before_ticks(&mut self, controller: &mut Controller, now: u64) -> bool {
        self.listen();
        if !self.arbiter.is_due(now) {
            return false;
        }
        self.wait_for_answers();
        self.arbiter.close(controller, now);
        self.arbiter.takes_orders()
    }

    /// Passes a command that this node has just taken on to the controllers.
    pub(super) fn pass_on(&mut self, receipt: &mut Receipt, controller: &mut Controller) {
        match &mut receipt.command {
            Command::Set(changes) if receipt.outcome.is_ok() => self.arbiter.set(changes, controller.engine.values()),
            Command::Alarms(order) => self.arbiter.order(order),
            Command::Standby(request) => self.arbiter.request(*request, &mut controller.engine, receipt.now),
            Command::Replace(next) => {
                if let Some(PairProgram::Io(program)) = &mut next.pair {
                    self.arbiter.replace(program, &mut controller.engine, receipt.now);
                }
            }
            _ => {}
        }
    }

    pub(super) fn after_tick(&mut self, controller: &Controller, now: u64) {
        if self.arbiter.is_due(now) {
            self.arbiter.open(controller.engine.values(), now, &mut transmit(&self.port.socket));
            self.sent_at = clock();
        }
    }

    pub(super) fn state(&self) -> PairState {
        PairState { overview: Some(self.arbiter.overview()), ignored: self.arbiter.ignored(), ..PairState::default() }
    }
}

/// One of the two controllers.
pub(crate) struct PairController {
    replica: Replica,
    port: Port,
    io: SocketAddr,
    period: u64,
}

impl PairController {
    pub(super) fn run(&mut self, scanner: &mut Scanner, stop: &AtomicBool) {
        let mut expected = None;
        let scanning = catch_unwind(AssertUnwindSafe(|| {
            while !stop.load(Ordering::Relaxed) {
                self.port.wait(IDLE_WAKING);
                self.wake(scanner, &mut expected);
            }
        }));
        if let Err(panic) = scanning {
            self.replica.fail(Fault::Panic, &mut |bytes| transmit(&self.port.socket)(self.io, bytes));
            resume_unwind(panic);
        }
    }

    /// `expected` is when the next cycle should come, on the clock.
    fn wake(&mut self, scanner: &mut Scanner, expected: &mut Option<u64>) {
        let woke = clock();
        let Report { done: cycle, time, .. } = self.replica.report;
        let mut receipt = match scanner.channel.commands.pop() {
            Ok(Command::Replace(next)) => {
                self.replica.stage(next, woke);
                None
            }
            Ok(Command::Restore(states)) if self.replica.awaits_restore() => {
                for (block, words) in &states {
                    scanner.controller.engine.restore_state(*block, words);
                }
                self.replica.restored_in = Some(self.replica.report.epoch);
                Some(scanner.apply(Command::Restore(states)))
            }
            command => command.ok().map(|command| scanner.apply(command)),
        };
        self.port.drain(|datagram, _, _| self.replica.receive(datagram, &mut scanner.controller, woke));
        self.replica.send(&mut scanner.controller, woke, &mut |bytes| transmit(&self.port.socket)(self.io, bytes));

        let Report { done, time: now, .. } = self.replica.report;
        scanner.pacer.now = now;
        scanner.pacer.deadline = woke;
        if let Some(mut next) = self.replica.retired.take() {
            if next.has_taken_over {
                mem::swap(&mut scanner.channel.snapshots, &mut next.snapshots);
            }
            receipt = Some(Receipt { command: Command::Replace(next), now, outcome: Ok(()) });
        }
        let has_orders = self.replica.overview().is_some_and(|view| view.ordered > view.settled);
        if receipt.is_some() || has_orders || woke >= scanner.next_snapshot {
            scanner.publish(now, self.state());
            // By the clock, as its own time stands still while it does not scan. Cycles come a little early or late.
            scanner.next_snapshot = woke + SNAPSHOT_INTERVAL / 2;
        }
        scanner.send_back(receipt);
        if done != cycle {
            let on_time = expected.replace(woke + self.period).filter(|_| done == cycle + 1);
            let (late, exec) = (on_time.map_or(0, |due| woke.saturating_sub(due)), clock().saturating_sub(woke));
            let _ = scanner.channel.timings.push(Timing { after: Some(time), until: now, late, exec });
        }
    }

    pub(super) fn state(&self) -> PairState {
        let Replica { received_at, joins, .. } = self.replica;
        let (overview, ignored) = (self.replica.overview(), self.replica.ignored());
        PairState { overview, ignored, received_at, joins, awaits_restore: self.replica.awaits_restore() }
    }
}
