//! A simulated slave in a process of its own, as the master sees it.
//!
//! The bus's bytes pass through a pseudo-terminal. Beside it, a socket stands for the rest of the world: it tells the
//! slave when those bytes arrived and when to tick, and carries the signals of its sensors and actuators.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use tautline_link::Burst;
use tautline_link::frame::{Encoded, MAX_FRAME};

use super::sim_bus::Cables;
use crate::base::{Engine, Signal, Values, Wire};
use crate::scan::write_wires;

/// How long the simulation stands still for a process that does not answer.
pub(super) const TIMEOUT: Duration = Duration::from_secs(3);

/// Bytes have arrived. The time since the last tick follows, and how many of them are in the pseudo-terminal.
pub(super) const RECEIVED: u8 = 1;
/// The slave may send. It answers with how many bytes it has put in the pseudo-terminal.
pub(super) const SEND: u8 = 2;
/// The slave is to tick. The time since the last tick and its inputs follow, and it answers with its outputs.
pub(super) const TICK: u8 = 3;

/// A pseudo-terminal holds 4095 bytes, so a slave is woken to read them well before that.
const MOST_UNREAD: usize = 2048;

/// One end of the socket and of the pseudo-terminal.
pub(super) struct SimConnection {
    socket: BufReader<UnixStream>,
    terminal: File,
    /// What waits for the next [`flush`](Self::flush).
    pub words: Vec<u8>,
    pub bytes: Vec<u8>,
}

impl SimConnection {
    pub fn new(socket: BufReader<UnixStream>, terminal: File) -> io::Result<Self> {
        socket.get_ref().set_read_timeout(Some(TIMEOUT))?;
        socket.get_ref().set_write_timeout(Some(TIMEOUT))?;
        Ok(Self { socket, terminal, words: Vec::with_capacity(8192), bytes: Vec::with_capacity(2 * MOST_UNREAD) })
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.terminal.write_all(&self.bytes)?;
        self.socket.get_mut().write_all(&self.words)?;
        self.bytes.clear();
        self.words.clear();
        Ok(())
    }

    pub fn read<const N: usize>(&mut self) -> io::Result<[u8; N]> {
        let mut bytes = [0; N];
        self.socket.read_exact(&mut bytes).map(|()| bytes)
    }

    /// Reads a count from the socket, and so many bytes from the pseudo-terminal.
    pub fn read_burst(&mut self) -> io::Result<Encoded> {
        let ([count], mut bytes) = (self.read()?, [0; MAX_FRAME]);
        let burst = bytes.get_mut(..count.into()).ok_or(io::ErrorKind::InvalidData)?;
        let mut filled = 0;
        while let Some(rest) = burst.get_mut(filled..).filter(|rest| !rest.is_empty()) {
            let timeout = Timespec::try_from(TIMEOUT).unwrap_or_default();
            let is_ready = poll(&mut [PollFd::new(&self.terminal, PollFlags::IN)], Some(&timeout))? > 0;
            let count = if is_ready { self.terminal.read(rest)? } else { 0 };
            filled += Some(count).filter(|count| *count > 0).ok_or(io::ErrorKind::UnexpectedEof)?;
        }
        Ok(Encoded::of(&[burst]))
    }

    pub fn write_burst(&mut self, bytes: &[u8]) {
        self.words.push(bytes.len() as u8);
        self.bytes.extend(bytes);
    }

    pub fn write_signals(&mut self, digest: u32, wires: &[Wire], values: &Values) {
        self.words.extend([digest, wires.len() as u32].map(u32::to_le_bytes).as_flattened());
        self.words.extend(wires.iter().flat_map(|wire| values.signal(*wire).to_le_bytes()));
    }

    /// While the two ends run programs with different cables, those are as if unplugged.
    pub fn read_signals(&mut self, digest: u32, wires: &[Wire], engine: &mut Engine) -> io::Result<()> {
        let (is_same, count) = (u32::from_le_bytes(self.read()?) == digest, u32::from_le_bytes(self.read()?));
        write_wires(wires.iter().map(|wire| (*wire, Signal::ZERO)), engine);
        let mut wires = wires.iter().filter(|_| is_same);
        for _ in 0..count {
            let signal = Signal::from_le_bytes(self.read()?);
            if let Some(wire) = wires.next() {
                engine.write(*wire, signal);
            }
        }
        Ok(())
    }
}

pub(crate) struct SlaveProcess {
    connection: SimConnection,
    last_tick: Option<u64>,
}

impl SlaveProcess {
    /// Makes a pseudo-terminal for a slave that has called, and waits until it has opened that.
    pub fn greet(mut socket: UnixStream) -> io::Result<Self> {
        let terminal = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC)?;
        grantpt(&terminal).and_then(|()| unlockpt(&terminal))?;
        socket.write_all(ptsname(&terminal, Vec::new())?.as_bytes_with_nul())?;
        let mut connection = SimConnection::new(BufReader::new(socket), terminal.into())?;
        connection.read::<1>()?;
        Ok(Self { connection, last_tick: None })
    }

    fn write_time(&mut self, kind: u8, now: u64) {
        self.connection.words.push(kind);
        self.connection.words.extend(now.saturating_sub(self.last_tick.unwrap_or(now)).to_le_bytes());
    }

    /// Only a slave that is addressed may answer, so the others are not woken until their next tick.
    pub(super) fn receive(&mut self, address: u8, burst: &Burst) -> io::Result<Option<Encoded>> {
        self.write_time(RECEIVED, burst.ends);
        self.connection.write_burst(&burst.bytes);
        if burst.bytes.first() != Some(&address) && self.connection.bytes.len() < MOST_UNREAD {
            return Ok(None);
        }
        self.connection.words.push(SEND);
        self.connection.flush()?;
        Ok(Some(self.connection.read_burst()?).filter(|reply| !reply.is_empty()))
    }

    pub(super) fn start_tick(&mut self, cables: &Cables, values: &Values, now: u64) -> io::Result<()> {
        self.write_time(TICK, now);
        self.last_tick = Some(now);
        self.connection.write_signals(cables.digest, &cables.inputs, values);
        self.connection.flush()
    }

    pub(super) fn finish_tick(&mut self, cables: &Cables, engine: &mut Engine) -> io::Result<()> {
        self.connection.read_signals(cables.digest, &cables.outputs, engine)
    }
}
