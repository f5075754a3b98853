//! What one client may take of the controller: how many seats, how many requests a second, and how much memory.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use tautline_api::{MAX_REQUEST_BYTES, Reason, Refusal, Role};
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, sleep_until, timeout};

use crate::base::busy;

/// Of each role, so that no crowd of viewers keeps an operator out.
const MAX_CLIENTS: usize = 64;

/// A client gets one request in this time on average, and may run ahead of that by [`BURST`].
const INTERVAL: Duration = Duration::from_millis(1);
const BURST: Duration = Duration::from_secs(1);

/// A message of up to this many bytes always has room. Larger ones share [`SHARED_BYTES`] with the others of their role.
const SMALL: usize = 64 << 10;
const SHARED_BYTES: usize = 40 << 20;
/// How long a client may take to send or to read a large message, during which others may lack the room.
const TIMEOUT: Duration = Duration::from_secs(30);

/// Spaces out one client's requests. They are delayed and never refused, so a script in a tight loop still works.
pub(super) struct Rate {
    /// When the next request would be due, had all so far come evenly.
    due: Instant,
}

impl Rate {
    pub fn new() -> Self {
        Self { due: Instant::now() }
    }

    /// When a request that has just come may be served, if not at once.
    fn next_slot(&mut self, now: Instant) -> Option<Instant> {
        self.due = self.due.max(now) + INTERVAL;
        (self.due > now + BURST).then(|| self.due - BURST)
    }

    pub fn wait(&mut self) -> impl Future<Output = ()> + use<> {
        let turn = self.next_slot(Instant::now());
        async move {
            match turn {
                Some(turn) => sleep_until(turn).await,
                None => tokio::task::yield_now().await,
            }
        }
    }
}

/// The seats and the shared bytes of each role, and of those with none.
#[derive(Default)]
pub(super) struct ClientLimits(BTreeMap<Option<Role>, [Arc<Semaphore>; 2]>);

impl ClientLimits {
    /// Gives a new client a seat, or tells it that there is none.
    pub fn seat(&mut self, role: Option<Role>, stream: UnixStream) -> Option<Connection> {
        let [seats, bytes] =
            self.0.entry(role).or_insert_with(|| [MAX_CLIENTS, SHARED_BYTES].map(|count| Semaphore::new(count).into()));
        let Ok(seat) = seats.clone().try_acquire_owned() else {
            let message = format!("the controller already has {MAX_CLIENTS} clients of this role: close one");
            // Tokio would not write before it has polled the socket, and by then this one is closed.
            let _ = rustix::io::write(&stream, &busy(message).line());
            return None;
        };
        Some(Connection {
            stream: BufReader::new(stream),
            rate: Rate::new(),
            bytes: bytes.clone(),
            room: None,
            _seat: seat,
        })
    }
}

/// One client of the socket.
pub(super) struct Connection {
    stream: BufReader<UnixStream>,
    rate: Rate,
    bytes: Arc<Semaphore>,
    /// Held from when a request turns out to be large until it has been answered.
    room: Option<OwnedSemaphorePermit>,
    _seat: OwnedSemaphorePermit,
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

    /// Gives whether the line, or the stream, has ended within `most` bytes.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_client_gets_a_thousand_requests_at_once_and_then_one_a_millisecond() {
        let start = Instant::now();
        let mut rate = Rate { due: start };
        assert!((0..1000).all(|_| rate.next_slot(start).is_none()));
        assert_eq!([(); 2].map(|()| rate.next_slot(start)), [1, 2].map(|ms| Some(start + Duration::from_millis(ms))));
        // An hour's silence earns no more than a second's.
        let later = start + Duration::from_secs(3600);
        assert_eq!((0..1500).filter(|_| rate.next_slot(later).is_none()).count(), 1000);
    }
}
