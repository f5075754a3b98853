//! A TCP connection between a controller's server and the I/O node's, on which either can call the other.
//!
//! Each end gives a random number, and the two make a key for this connection alone. Every frame is signed with that,
//! together with its direction and its count, so none can be forged, dropped or played again.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tautline_api::Refusal;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};

use super::Call;
use crate::base::{busy, failed};
use crate::scan::standby::{Key, random};

const NONCE: usize = 16;
const MAX_FRAME: u64 = 128 << 20;

/// Frames that wait to be written. More than that means that the other end does not read.
const QUEUE: usize = 256;

#[derive(Serialize, Deserialize)]
enum Frame {
    Call(u64, Call),
    Reply(u64, Result<Value, Refusal>),
}

/// One direction of a connection.
struct Signer {
    key: Key,
    from_io: bool,
    count: u64,
}

impl Signer {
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
pub(super) struct Greeted {
    stream: TcpStream,
    sent: Signer,
    taken: Signer,
    /// The controller's.
    pub seat: usize,
}

/// A controller gives its `seat`, and the I/O node none.
pub(super) async fn greet(mut stream: TcpStream, key: &Key, seat: Option<usize>) -> io::Result<Greeted> {
    let (own, mut other) = (random::<NONCE>()?, [0; NONCE]);
    stream.set_nodelay(true)?;
    stream.write_all(&own).await?;
    stream.read_exact(&mut other).await?;
    let is_io = seat.is_none();
    let nonces = if is_io { [own, other] } else { [other, own] };
    let key = Key::new(key.sign(&[b"line", nonces.as_flattened()].concat()).as_ref());
    let [mut sent, mut taken] = [is_io, !is_io].map(|from_io| Signer { key: key.clone(), from_io, count: 0 });
    sent.write(&mut stream, &[seat.unwrap_or(0) as u8]).await?;
    match taken.read(&mut stream, 1 + Key::TAG as u64).await?[..] {
        [theirs @ (0 | 1)] => Ok(Greeted { stream, sent, taken, seat: seat.unwrap_or(theirs.into()) }),
        _ => Err(io::ErrorKind::InvalidData.into()),
    }
}

pub(super) struct Line {
    /// The node at its other end.
    name: String,
    outgoing: mpsc::Sender<Frame>,
    waiting: RefCell<HashMap<u64, oneshot::Sender<Result<Value, Refusal>>>>,
    calls: Cell<u64>,
}

pub(super) fn silent(name: &str) -> Refusal {
    busy(format!("the node `{name}` does not answer: see `tautline standby`"))
}

impl Line {
    /// With what carries its frames until it breaks. That hands each call that comes to `take`, with its number.
    pub fn new(
        name: String,
        Greeted { stream, mut sent, mut taken, .. }: Greeted,
        take: impl Fn(Rc<Self>, u64, Call),
    ) -> (Rc<Self>, impl Future<Output = io::Result<()>>) {
        let (outgoing, mut queue) = mpsc::channel(QUEUE);
        let line = Rc::new(Self { name, outgoing, waiting: RefCell::default(), calls: Cell::new(0) });
        let own = line.clone();
        let carry = async move {
            let (mut reader, mut writer) = stream.into_split();
            let write = async {
                while let Some(frame) = queue.recv().await {
                    sent.write(&mut writer, &serde_json::to_vec(&frame)?).await?;
                }
                Ok(())
            };
            let read = async {
                loop {
                    match serde_json::from_slice(&taken.read(&mut reader, MAX_FRAME).await?)? {
                        Frame::Call(number, call) => take(own.clone(), number, call),
                        Frame::Reply(number, reply) => {
                            drop(own.waiting.borrow_mut().remove(&number).map(|it| it.send(reply)))
                        }
                    }
                }
            };
            let ended = tokio::select! { ended = write => ended, ended = read => ended };
            own.waiting.borrow_mut().clear();
            ended
        };
        (line, carry)
    }

    pub async fn call<T: DeserializeOwned>(&self, call: Call, timeout: Duration) -> Result<T, Refusal> {
        let (number, (sender, reply)) = (self.calls.replace(self.calls.get() + 1), oneshot::channel());
        self.outgoing.try_send(Frame::Call(number, call)).map_err(|_| silent(&self.name))?;
        self.waiting.borrow_mut().insert(number, sender);
        let reply = tokio::time::timeout(timeout, reply).await;
        self.waiting.borrow_mut().remove(&number);
        let Ok(Ok(reply)) = reply else { return Err(silent(&self.name)) };
        serde_json::from_value(reply?).map_err(failed)
    }

    /// A call whose reply is of no interest.
    pub fn tell(&self, call: Call) {
        let _ = self.outgoing.try_send(Frame::Call(u64::MAX, call));
    }

    pub fn reply(&self, number: u64, reply: Result<Value, Refusal>) {
        let _ = self.outgoing.try_send(Frame::Reply(number, reply));
    }
}
