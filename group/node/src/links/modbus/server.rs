//! The Modbus server, for SCADA. It shows the project's `[[register]]`s, and writes only those marked writable.

use std::cell::Cell;
use std::io;
use std::net::SocketAddr;
use std::ops::Range;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use async_trait::async_trait;
use tautline_api::{Reason, Set, TagValue};
use tautline_bio::modbus::{SerialLine, Table};
use tokio::net::TcpStream;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};
use tokio::task::spawn_local;
use tokio::time::sleep;
use tokio_modbus::server::{Service, rtu, tcp};
use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest};

use crate::base::{Rate, bad_value, listen_on_tcp};
use crate::links::{Link, LinkKind, LinkSetup};
use crate::project::links::{Register, ServerMap};
use crate::service::{Services, Tags};

const MAX_CLIENTS: usize = 16;

/// How long to wait before serving again after an error.
const RETRY: Duration = Duration::from_millis(100);

type Answer = Result<Response, ExceptionCode>;

/// A request, who sent it, and where its answer goes.
type Question = (Request<'static>, Arc<str>, oneshot::Sender<Answer>);

/// One client. tokio-modbus wants it to be `Send`, which the node is not, so it asks through a channel.
struct Peer {
    name: Arc<str>,
    questions: mpsc::Sender<Question>,
    /// On a serial line, the one address that it answers to.
    unit: Option<u8>,
    rate: Mutex<Rate>,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Service for Peer {
    type Request = SlaveRequest<'static>;
    type Response = Option<Response>;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Option<Response>, ExceptionCode>> + Send>>;

    fn call(&self, SlaveRequest { slave, request }: SlaveRequest<'static>) -> Self::Future {
        let (name, questions) = (self.name.clone(), self.questions.clone());
        let is_for_us = self.unit.is_none_or(|unit| unit == slave);
        let wait = self.rate.lock().unwrap_or_else(PoisonError::into_inner).wait();
        Box::pin(async move {
            wait.await;
            if !is_for_us {
                return Ok(None);
            }
            let (answer, answered) = oneshot::channel();
            questions.send((request, name, answer)).await.map_err(|_| ExceptionCode::ServerDeviceFailure)?;
            answered.await.unwrap_or(Err(ExceptionCode::ServerDeviceFailure)).map(Some)
        })
    }
}

impl Peer {
    fn new(name: &str, questions: &mpsc::Sender<Question>, unit: Option<u8>) -> Self {
        Self { name: name.into(), questions: questions.clone(), unit, rate: Rate::new().into(), _permit: None }
    }
}

inventory::submit!(LinkKind("--modbus", open));

/// The questions of all clients, which are answered one at a time.
struct ModbusServer(Cell<Option<mpsc::Receiver<Question>>>);

/// Listens at `host:port`, or on a serial port.
fn open(LinkSetup { address, project, .. }: LinkSetup) -> io::Result<Rc<dyn Link>> {
    let map = &project.links.server;
    if map.registers.is_empty() {
        return Err(io::Error::other("the project lists no [[register]] to serve"));
    }
    let (questions, asked) = mpsc::channel(MAX_CLIENTS);
    if SerialLine::is_port(address) {
        let (address, line, unit) = (address.to_owned(), map.line, Some(map.unit));
        let mut port = Some(line.open(&address)?);
        spawn_local(async move {
            // A frame that makes no sense ends the service, and an adapter may be unplugged for a while.
            loop {
                if let Some(port) = port {
                    let _ = rtu::Server::new(port).serve_forever(Peer::new(&address, &questions, unit)).await;
                }
                sleep(RETRY).await;
                port = line.open(&address).ok();
            }
        });
    } else {
        let server = tcp::Server::new(listen_on_tcp(address)?);
        let permits = Arc::new(Semaphore::new(MAX_CLIENTS));
        let accept = move |stream: TcpStream, from: SocketAddr| {
            // A client that lost power would otherwise count against the limit for ever.
            let _ = rustix::net::sockopt::set_socket_keepalive(&stream, true);
            let _ = rustix::net::sockopt::set_tcp_keepidle(&stream, Duration::from_secs(30));
            let peer = |permit| Peer { _permit: Some(permit), ..Peer::new(&from.to_string(), &questions, None) };
            std::future::ready(Ok(permits.clone().try_acquire_owned().ok().map(|permit| (peer(permit), stream))))
        };
        spawn_local(async move {
            while server.serve(&accept, drop).await.is_err() {
                sleep(RETRY).await;
            }
        });
    }
    Ok(Rc::new(ModbusServer(Some(asked).into())))
}

#[async_trait(?Send)]
impl Link for ModbusServer {
    async fn serve(self: Rc<Self>, services: Rc<Services>) {
        let Some(mut asked) = self.0.take() else { return };
        while let Some((request, peer, answer)) = asked.recv().await {
            let _ = answer.send(respond(&services.tags, request, &peer).await);
        }
    }
}

async fn respond(tags: &Tags, request: Request<'_>, peer: &str) -> Answer {
    use Request::*;
    use Table::*;
    let words = async |table, first, count| read(tags, table, first, count).await;
    let as_bits = |words: Vec<u16>| words.iter().map(|word| *word != 0).collect();
    let write = async |table, first: u16, words: &[u16]| write(tags, peer, table, first.into(), words).await;
    Ok(match request {
        ReadCoils(at, count) => Response::ReadCoils(as_bits(words(Coil, at, count).await?)),
        ReadDiscreteInputs(at, count) => Response::ReadDiscreteInputs(as_bits(words(Discrete, at, count).await?)),
        ReadInputRegisters(at, count) => Response::ReadInputRegisters(words(Input, at, count).await?),
        ReadHoldingRegisters(at, count) => Response::ReadHoldingRegisters(words(Holding, at, count).await?),
        WriteSingleCoil(at, bit) => write(Coil, at, &[bit.into()]).await.and(Ok(Response::WriteSingleCoil(at, bit)))?,
        WriteSingleRegister(at, it) => {
            write(Holding, at, &[it]).await.and(Ok(Response::WriteSingleRegister(at, it)))?
        }
        WriteMultipleCoils(at, bits) => {
            let words: Vec<u16> = bits.iter().copied().map(u16::from).collect();
            Response::WriteMultipleCoils(at, write(Coil, at, &words).await?)
        }
        WriteMultipleRegisters(at, words) => Response::WriteMultipleRegisters(at, write(Holding, at, &words).await?),
        _ => return Err(ExceptionCode::IllegalFunction),
    })
}

/// The registers that a request touches. Every address in it must be one of theirs.
fn touched(map: &ServerMap, table: Table, range: Range<u32>, writing: bool) -> Result<Vec<&Register>, ExceptionCode> {
    if !(1..=table.most(writing)).contains(&(range.end - range.start)) {
        return Err(ExceptionCode::IllegalDataValue);
    }
    let is_within = |it: &&Register| it.point.table == table && it.point.addresses().any(|at| range.contains(&at));
    let touched: Vec<&Register> = map.registers.iter().filter(is_within).collect();
    let is_mapped = |address| touched.iter().any(|register| register.point.addresses().contains(&address));
    if range.clone().all(is_mapped) { Ok(touched) } else { Err(ExceptionCode::IllegalDataAddress) }
}

async fn read(tags: &Tags, table: Table, first: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
    let project = tags.runtime.project();
    let registers = touched(&project.links.server, table, first.into()..u32::from(first) + u32::from(count), false)?;
    let readings = tags.read(&registers.iter().map(|it| it.tag.to_string()).collect::<Vec<_>>()).await;
    let mut words = vec![0; count.into()];
    for (Register { point, .. }, reading) in registers.into_iter().zip(readings) {
        point.encode_into(reading.ok_or(ExceptionCode::ServerDeviceFailure)?.value.to_num(), first.into(), &mut words);
    }
    Ok(words)
}

/// Sets all the tags in one scan or none, and returns the number of words.
async fn write(tags: &Tags, peer: &str, table: Table, first: u32, words: &[u16]) -> Result<u16, ExceptionCode> {
    let project = tags.runtime.project();
    let end = first + words.len() as u32;
    let setting = |Register { tag, point, writable }: &Register| {
        // Half of a float would make a number that nobody meant.
        if !writable || point.addresses().start < first || point.addresses().end > end {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        Ok(TagValue::new(&*tag.text, point.decode(first, words).ok_or(ExceptionCode::IllegalDataValue)?))
    };
    let values: Result<Vec<_>, _> =
        touched(&project.links.server, table, first..end, true).and_then(|it| it.into_iter().map(setting).collect());
    let refuse = |code| bad_value(format!("{table:?} {first} cannot be written with {words:?}: {code}"));
    let set = values.clone().map(|values| Set { values }).map_err(refuse);
    match tags.write_for_link(set, &format!("modbus {peer}")).await {
        Ok(_) => Ok(words.len() as u16),
        Err(refusal) if refusal.reason == Reason::BadValue => values.and(Err(ExceptionCode::IllegalDataValue)),
        Err(_) => Err(ExceptionCode::ServerDeviceFailure),
    }
}
