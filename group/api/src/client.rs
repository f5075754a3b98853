//! A blocking client that never waits longer than it was told to.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use crate::wire::{Outcome, request_line};
use crate::{Hello, MAX_REPLY_BYTES, MAX_REQUEST_BYTES, PROTOCOL, Reason, Refusal, Request, Welcome};

/// Why a [`Client`] could not connect, or why a call gave no reply.
#[derive(Debug, thiserror::Error)]
pub enum ClientError {
    /// The socket could not be opened, most often because no controller is running.
    #[error("no controller at {}: {}", .socket.display(), connect_cure(.cause))]
    Connect {
        /// The path that was tried.
        socket: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// No reply came within this time. The controller may still have acted on the request.
    #[error("the controller did not answer within {0:?}")]
    Timeout(Duration),
    /// The connection ended before the reply. The controller may still have acted on the request.
    #[error("the connection to the controller was lost: {0}")]
    Lost(io::Error),
    /// The reply was not the JSON that was expected. The text is the parser's message.
    #[error("the controller's reply was not understood: {0}")]
    Garbled(String),
    /// The controller uses this version of the protocol, which is not [`PROTOCOL`].
    #[error("the controller speaks protocol {0} and this program {PROTOCOL}: use the same release for both")]
    Protocol(u32),
    /// The request was refused, and has changed nothing. This is the only error after which the connection can still be
    /// used.
    #[error(transparent)]
    Refused(#[from] Refusal),
}

fn connect_cure(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => {
            "start one with `tautline run`, or name its socket with --socket".into()
        }
        io::ErrorKind::PermissionDenied => "this user may not open the socket".into(),
        _ => cause.to_string(),
    }
}

/// A connection to a controller, which sends one request at a time and blocks until its reply comes.
pub struct Client {
    stream: BufReader<UnixStream>,
    timeout: Duration,
    welcome: Welcome,
}

impl Client {
    /// The usual time-out. It is long enough for a `set` to wait for a slow task on a busy machine.
    pub const TIMEOUT: Duration = Duration::from_secs(10);

    /// Connects, sends [`Hello`] and checks the protocol's version. `timeout` limits each wait, now and in later calls.
    pub fn connect(socket: &Path, timeout: Duration) -> Result<Self, ClientError> {
        let stream = open(socket, timeout).map_err(|cause| ClientError::Connect { socket: socket.into(), cause })?;
        let mut client = Self { stream: BufReader::new(stream), timeout, welcome: Welcome::default() };
        client.welcome = client.call(&Hello {})?;
        match client.welcome.protocol {
            PROTOCOL => Ok(client),
            other => Err(ClientError::Protocol(other)),
        }
    }

    /// The controller's reply to [`Hello`] at the time of connecting. It is not updated after a load.
    pub fn welcome(&self) -> &Welcome {
        &self.welcome
    }

    /// Changes how long later calls may wait.
    pub fn set_timeout(&mut self, timeout: Duration) -> Result<(), ClientError> {
        self.timeout = timeout;
        set_timeouts(self.stream.get_ref(), timeout).map_err(ClientError::Lost)
    }

    /// Sends a request and waits for its reply. After any error but [`ClientError::Refused`], connect again.
    pub fn call<R: Request>(&mut self, request: &R) -> Result<R::Reply, ClientError> {
        let line = request_line(request).map_err(|error| Refusal::new(Reason::Malformed, error.to_string()))?;
        if line.len() > MAX_REQUEST_BYTES {
            return Err(Refusal::new(Reason::TooLarge, "the request is over 4 MiB: send less at a time").into());
        }
        let reply = self.exchange(&line).map_err(|error| {
            // A late reply must never pass for the answer to the next request.
            let _ = self.stream.get_ref().shutdown(Shutdown::Both);
            match error.kind() {
                io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => ClientError::Timeout(self.timeout),
                _ => ClientError::Lost(error),
            }
        })?;
        match serde_json::from_slice(&reply).map_err(|error| ClientError::Garbled(error.to_string()))? {
            Outcome::Ok(reply) => Ok(reply),
            Outcome::Error(refusal) => Err(refusal.into()),
        }
    }

    fn exchange(&mut self, request: &[u8]) -> io::Result<Vec<u8>> {
        self.stream.get_mut().write_all(request)?;
        let mut reply = Vec::new();
        self.stream.by_ref().take(MAX_REPLY_BYTES as u64).read_until(b'\n', &mut reply)?;
        if reply.ends_with(b"\n") { Ok(reply) } else { Err(io::Error::other("it ended before a whole reply")) }
    }
}

/// Opens the socket. The time-outs are set before connecting, because connecting to a frozen controller blocks once its
/// backlog is full.
fn open(socket: &Path, timeout: Duration) -> io::Result<UnixStream> {
    let stream = rustix::net::socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    let stream = UnixStream::from(stream);
    set_timeouts(&stream, timeout)?;
    rustix::net::connect(&stream, &SocketAddrUnix::new(socket)?)?;
    Ok(stream)
}

fn set_timeouts(stream: &UnixStream, timeout: Duration) -> io::Result<()> {
    stream.set_read_timeout(Some(timeout))?;
    stream.set_write_timeout(Some(timeout))
}
