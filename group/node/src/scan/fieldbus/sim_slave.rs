//! A simulated slave's side of [`SlaveProcess`](super::SlaveProcess). It ticks when the master says so, and by the clock while there
//! is none.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;
use std::time::Duration;

use rustix::fs::{Mode, OFlags};
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use tautline_fbd::Engine;
use tautline_link::Station;

use super::sim_bus::{Cables, SimWiring};
use super::slave_process::{RECEIVED, SEND, SimConnection, TICK, TIMEOUT};
use crate::base::clock;
use crate::scan::pace::Pacer;

const RECONNECT: Duration = Duration::from_millis(50);

pub(super) struct SimSlave {
    connection: Option<SimConnection>,
    /// Whether the master waits for the outputs of a tick.
    owes: bool,
    /// Asks the thread that dials for a conduit, and gets it.
    dial: std::sync::mpsc::SyncSender<()>,
    answered: Receiver<SimConnection>,
}

fn call(wire: &Path, address: u8) -> io::Result<SimConnection> {
    let mut socket = BufReader::new(UnixStream::connect(wire)?);
    socket.get_ref().set_read_timeout(Some(TIMEOUT))?;
    socket.get_mut().write_all(&[address])?;
    let mut path = Vec::new();
    socket.read_until(0, &mut path)?;
    let path = OsStr::from_bytes(path.strip_suffix(&[0]).ok_or(io::ErrorKind::UnexpectedEof)?);
    let terminal = rustix::fs::open(path, OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty())?;
    let mut settings = tcgetattr(&terminal)?;
    settings.make_raw();
    tcsetattr(&terminal, OptionalActions::Now, &settings)?;
    socket.get_mut().write_all(&[address])?;
    SimConnection::new(socket, File::from(terminal))
}

impl SimSlave {
    pub fn new(wire: &Path, address: u8) -> Self {
        let (wire, (dial, asked), (answer, answered)) = (PathBuf::from(wire), sync_channel(1), sync_channel(1));
        thread::spawn(move || {
            loop {
                match call(&wire, address).map(|connection| answer.send(connection).is_ok() && asked.recv().is_ok()) {
                    Ok(false) => return,
                    _ => thread::sleep(RECONNECT),
                }
            }
        });
        Self { connection: None, owes: false, dial, answered }
    }

    /// Gives `true` when the master calls for a tick, and `false` at once if there is no master.
    pub fn serve(
        &mut self,
        station: &mut dyn Station,
        wiring: &SimWiring,
        engine: &mut Engine,
        pacer: &mut Pacer,
    ) -> bool {
        self.connection = self.connection.take().or_else(|| self.answered.try_recv().ok());
        let (Some(connection), Some(cables)) = (&mut self.connection, wiring.own()) else { return false };
        if self.owes {
            connection.write_signals(cables.digest, &cables.outputs, engine.values());
        }
        let last_tick = pacer.now.saturating_sub(pacer.tick());
        let next = follow(connection, station, cables, engine, last_tick);
        (self.owes, pacer.deadline) = (next.is_ok(), clock());
        match next {
            Ok(next) => pacer.now = pacer.now.max(next),
            Err(_) => {
                self.connection = None;
                let _ = self.dial.try_send(());
            }
        }
        self.owes
    }
}

/// Does as the master says until it calls for a tick, and gives the time of that.
fn follow(
    connection: &mut SimConnection,
    station: &mut dyn Station,
    cables: &Cables,
    engine: &mut Engine,
    last_tick: u64,
) -> io::Result<u64> {
    let time = |connection: &mut SimConnection| {
        connection.read().map(|since| last_tick.saturating_add(u64::from_le_bytes(since)))
    };
    let mut now = last_tick;
    loop {
        connection.flush()?;
        match connection.read()? {
            [RECEIVED] => {
                now = time(connection)?;
                station.hear(&connection.read_burst()?, now);
            }
            [SEND] => connection.write_burst(station.speak(now).as_deref().unwrap_or_default()),
            [TICK] => {
                let next = time(connection)?;
                return connection.read_signals(cables.digest, &cables.inputs, engine).map(|()| next);
            }
            _ => return Err(io::ErrorKind::InvalidData.into()),
        }
    }
}
