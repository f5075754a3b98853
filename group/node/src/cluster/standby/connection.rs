//! A TCP connection between a controller's server and the I/O node's, on which either can call the other.
//!
//! Each end gives a random number, and the two make a key for this connection alone. Every frame is signed with that,
//! together with its direction and its count, so none can be forged, dropped or played again.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::mpsc;

use crate::scan::standby::{Key, random};
use crate::service::Message;

const NONCE: usize = 16;

const MAX_FRAME: u64 = 128 << 20;

/// One direction of a connection.
struct Direction {
    key: Key,
    from_io: bool,
    count: u64,
}

impl Direction {
    /// What is signed along with the next frame, and not sent.
    fn context(&mut self) -> Vec<u8> {
        self.count += 1;
        [&[self.from_io.into()][..], &self.count.to_le_bytes()].concat()
    }

    async fn write(&mut self, stream: &mut (impl AsyncWrite + Unpin), body: &[u8]) -> io::Result<()> {
        let context = self.context();
        let tag = self.key.sign(&[&context, body].concat());
        stream.write_all(&[&((body.len() + Key::TAG) as u32).to_le_bytes(), body, tag.as_ref()].concat()).await
    }

    async fn read(&mut self, stream: &mut (impl AsyncRead + Unpin), most: u64) -> io::Result<Vec<u8>> {
        let (length, mut signed) = (u64::from(stream.read_u32_le().await?), self.context());
        let start = signed.len();
        stream.take(length.min(most)).read_to_end(&mut signed).await?;
        Ok(self.key.open(&signed).and_then(|bytes| bytes.get(start..)).ok_or(io::ErrorKind::InvalidData)?.into())
    }
}

/// A connection whose other end has shown that it has the key.
pub(super) struct Connection {
    stream: TcpStream,
    sent: Direction,
    received: Direction,
    /// The controller's.
    pub place: usize,
}

/// A controller gives its `place`, and the I/O node none.
pub(super) async fn greet(mut stream: TcpStream, key: &Key, place: Option<usize>) -> io::Result<Connection> {
    let (own, mut other) = (random::<NONCE>()?, [0; NONCE]);
    stream.set_nodelay(true)?;
    stream.write_all(&own).await?;
    stream.read_exact(&mut other).await?;
    let is_io = place.is_none();
    let nonces = if is_io { [own, other] } else { [other, own] };
    let key = Key::new(key.sign(&[b"line", nonces.as_flattened()].concat()).as_ref());
    let [mut sent, mut received] = [is_io, !is_io].map(|from_io| Direction { key: key.clone(), from_io, count: 0 });
    sent.write(&mut stream, &[place.unwrap_or(0) as u8]).await?;
    match received.read(&mut stream, 1 + Key::TAG as u64).await?[..] {
        [theirs @ (0 | 1)] => Ok(Connection { stream, sent, received, place: place.unwrap_or(theirs.into()) }),
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}

impl Connection {
    /// Carries calls and replies until the connection breaks. A frame is the call's number in four little-endian bytes,
    /// a byte that is 1 for a reply, and then the JSON.
    pub async fn carry(self, mut queue: mpsc::Receiver<Message>, receive: impl Fn(Message)) -> io::Result<()> {
        let Self { mut stream, mut sent, mut received, .. } = self;
        let (mut reader, mut writer) = stream.split();
        let write = async {
            while let Some(Message { number, is_reply, json }) = queue.recv().await {
                sent.write(&mut writer, &[&number.to_le_bytes()[..], &[is_reply.into()], &json].concat()).await?;
            }
            Ok(())
        };
        let read = async {
            loop {
                let frame = received.read(&mut reader, MAX_FRAME).await?;
                let (&[number @ .., is_reply], json) =
                    frame.split_first_chunk::<5>().ok_or(io::ErrorKind::InvalidData)?;
                receive(Message { number: u32::from_le_bytes(number), is_reply: is_reply == 1, json: json.into() });
            }
        };
        tokio::select! { ended = write => ended, ended = read => ended }
    }
}
