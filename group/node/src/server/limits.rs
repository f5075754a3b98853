//! What one client may take of the controller: how many connections, how many requests a second, and how much memory.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use tautline_api::{MAX_REQUEST_BYTES, Reason, Refusal, Role};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::base::{Rate, busy};

/// Each role may have so many clients, so that no crowd of viewers keeps an operator out.
const MAX_CLIENTS: usize = 64;

/// A message of up to this many bytes always has room. Larger ones share [`SHARED_BYTES`] with the others of their
/// role.
const SMALL: usize = 64 << 10;
const SHARED_BYTES: usize = 40 << 20;
/// How long a client may take to send or to read a large message, during which others may lack the room.
const TIMEOUT: Duration = Duration::from_secs(30);

/// The permits for clients and for shared bytes, of each role and of the users who have none.
#[derive(Default)]
pub(super) struct ClientLimits(BTreeMap<Option<Role>, [Arc<Semaphore>; 2]>);

impl ClientLimits {
    /// Admits a new client, or tells it that its role has too many.
    pub fn admit(&mut self, role: Option<Role>, stream: UnixStream) -> Option<Connection> {
        let [permits, bytes] =
            self.0.entry(role).or_insert_with(|| [MAX_CLIENTS, SHARED_BYTES].map(|count| Semaphore::new(count).into()));
        let Ok(permit) = permits.clone().try_acquire_owned() else {
            let message = format!("the controller already has {MAX_CLIENTS} clients of this role: close one");
            // Tokio would not write before it has polled the socket, and by then this one is closed.
            let _ = rustix::io::write(&stream, &busy(message).line());
            return None;
        };
        let stream = BufReader::new(stream);
        Some(Connection { stream, rate: Rate::new(), bytes: bytes.clone(), room: None, _permit: permit })
    }
}

/// One client of the socket.
pub(super) struct Connection {
    stream: BufReader<UnixStream>,
    rate: Rate,
    bytes: Arc<Semaphore>,
    /// Held from when a request turns out to be large until it has been answered.
    room: Option<OwnedSemaphorePermit>,
    _permit: OwnedSemaphorePermit,
}

impl Connection {
    /// The next line, once it is this client's turn. `None` ends the connection.
    pub async fn request(&mut self) -> io::Result<Option<Vec<u8>>> {
        self.room = None;
        self.rate.wait().await;
        let mut line = Vec::new();
        if self.read(&mut line, SMALL).await? {
            return Ok(Some(line).filter(|line| !line.is_empty()));
        }
        self.room = self.bytes.clone().acquire_many_owned(MAX_REQUEST_BYTES as u32).await.ok();
        if timeout(TIMEOUT, self.read(&mut line, MAX_REQUEST_BYTES)).await?? {
            return Ok(Some(line));
        }
        let refusal = Refusal::new(Reason::TooLarge, "the request is over 4 MiB: send less at a time");
        self.reply(refusal.line(), false).await.map(|()| None)
    }

    /// Reads on, and returns whether the line or the stream has ended within `most` bytes.
    async fn read(&mut self, line: &mut Vec<u8>, most: usize) -> io::Result<bool> {
        (&mut self.stream).take((most - line.len()) as u64).read_until(b'\n', line).await?;
        Ok(line.len() < most || line.ends_with(b"\n"))
    }

    /// Where there is no room for a large reply, a request that `only_read` is refused, as it can be made again.
    pub async fn reply(&mut self, line: Vec<u8>, only_read: bool) -> io::Result<()> {
        if line.len() <= SMALL && self.room.is_none() {
            return self.stream.write_all(&line).await;
        }
        let room = self.bytes.clone().try_acquire_many_owned(line.len() as u32);
        if room.is_err() && only_read && line.len() > SMALL {
            drop(line);
            let refusal = busy("other clients have yet to read their large replies: try again");
            return timeout(TIMEOUT, self.stream.write_all(&refusal.line())).await?;
        }
        timeout(TIMEOUT, self.stream.write_all(&line)).await?
    }
}
