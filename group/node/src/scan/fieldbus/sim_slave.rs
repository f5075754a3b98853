//! A simulated slave's side of [`SlaveProcess`](super::SlaveProcess). It ticks when the master says so, and by the
//! clock while there is none.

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
use tautline_link::Station;

use super::sim_bus::Cables;
use super::slave_process::{RECEIVED, SEND, SimConnection, TICK, TIMEOUT};
use crate::base::{Engine, clock};
use crate::scan::Pacer;

const RECONNECT: Duration = Duration::from_millis(50);

pub(super) struct SimSlave {
    connection: Option<SimConnection>,
    /// This node's time at the master's latest call for a tick, whose outputs the master now waits for.
    called_at: Option<u64>,
    /// Asks the thread that dials for a conduit, and gets it.
    reconnect: std::sync::mpsc::SyncSender<()>,
    connected: Receiver<SimConnection>,
}

fn connect(wire: &Path, address: u8) -> io::Result<SimConnection> {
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
        let (wire, (reconnect, asked), (answer, connected)) = (PathBuf::from(wire), sync_channel(1), sync_channel(1));
        thread::spawn(move || {
            loop {
                match connect(&wire, address).map(|connection| answer.send(connection).is_ok() && asked.recv().is_ok())
                {
                    Ok(false) => return,
                    _ => thread::sleep(RECONNECT),
                }
            }
        });
        Self { connection: None, called_at: None, reconnect, connected }
    }

    /// Returns `true` when the master calls for a tick that is due, and `false` at once if there is no master.
    pub fn serve(
        &mut self,
        station: &mut dyn Station,
        cables: &Cables,
        engine: &mut Engine,
        pacer: &mut Pacer,
    ) -> bool {
        self.connection = self.connection.take().or_else(|| self.connected.try_recv().ok());
        let Some(connection) = &mut self.connection else { return false };
        // During a change of program the master may call for ticks more often than this node has them.
        loop {
            if self.called_at.is_some() {
                connection.write_signals(cables.digest, &cables.outputs, engine.values());
            }
            let last_tick = self.called_at.unwrap_or(pacer.now);
            let next = follow(connection, station, last_tick);
            self.called_at =
                next.and_then(|at| connection.read_signals(cables.digest, &cables.inputs, engine).map(|()| at)).ok();
            pacer.deadline = clock();
            match self.called_at {
                Some(now) if now < pacer.now => {}
                Some(now) => {
                    pacer.now = pacer.now.max(now - now % pacer.pace.tick);
                    return true;
                }
                None => break,
            }
        }
        self.connection = None;
        let _ = self.reconnect.try_send(());
        false
    }
}

/// Does as the master says until it calls for a tick, and returns the time of that.
fn follow(connection: &mut SimConnection, station: &mut dyn Station, last_tick: u64) -> io::Result<u64> {
    let time = |since| last_tick.saturating_add(u64::from_le_bytes(since));
    let mut now = last_tick;
    loop {
        connection.flush()?;
        match connection.read()? {
            [RECEIVED] => {
                now = time(connection.read()?);
                station.hear(&connection.read_burst()?, now);
            }
            [SEND] => connection.write_burst(station.speak(now).as_deref().unwrap_or_default()),
            [TICK] => return connection.read().map(time),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        }
    }
}
