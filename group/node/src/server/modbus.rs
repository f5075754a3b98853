//! The Modbus server, for SCADA. It shows the project's `[[register]]`s, and writes only those marked writable.

use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use tautline_api::{Reason, Set, TagValue};
use tautline_bio::modbus::{SerialLine, Table};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio::task::spawn_local;
use tokio_modbus::server::{Service, rtu, tcp};
use tokio_modbus::{ExceptionCode, Request, Response, SlaveRequest};

use super::limits::Rate;
use super::node::Node;
use crate::project::links::{Register, ServerMap};

const MAX_CLIENTS: usize = 16;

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
    _seat: Option<tokio::sync::OwnedSemaphorePermit>,
}

impl Service for Peer {
    type Request = SlaveRequest<'static>;
    type Response = Option<Response>;
    type Exception = ExceptionCode;
    type Future = Pin<Box<dyn Future<Output = Result<Option<Response>, ExceptionCode>> + Send>>;

    fn call(&self, SlaveRequest { slave, request }: SlaveRequest<'static>) -> Self::Future {
        let (name, questions, is_for_us) =
            (self.name.clone(), self.questions.clone(), self.unit.is_none_or(|unit| unit == slave));
        let turn = self.rate.lock().ok().map(|mut rate| rate.wait());
        Box::pin(async move {
            if let Some(turn) = turn {
                turn.await;
            }
            if !is_for_us {
                return Ok(None);
            }
            let (answer, answered) = oneshot::channel();
            questions.send((request, name, answer)).await.map_err(|_| ExceptionCode::ServerDeviceFailure)?;
            answered.await.unwrap_or(Err(ExceptionCode::ServerDeviceFailure)).map(Some)
        })
    }
}

/// A server that is listening, and waits to be given a node.
pub(super) struct ModbusServer(mpsc::Receiver<Question>);

impl ModbusServer {
    /// Listens at `host:port`, or on a serial port.
    pub async fn bind(address: &str, map: &ServerMap) -> io::Result<Self> {
        let (questions, asked) = mpsc::channel(MAX_CLIENTS);
        if SerialLine::is_port(address) {
            let (address, line, unit): (Arc<str>, _, _) = (address.into(), map.line, Some(map.unit));
            let mut port = line.open(&address);
            port.as_ref().map_err(|error| io::Error::new(error.kind(), error.to_string()))?;
            spawn_local(async move {
                // A frame that makes no sense ends the service, and an adapter may be unplugged for a while.
                loop {
                    if let Ok(port) = port {
                        let peer = Peer {
                            name: address.clone(),
                            questions: questions.clone(),
                            unit,
                            rate: Rate::new().into(),
                            _seat: None,
                        };
                        let _ = rtu::Server::new(port).serve_forever(peer).await;
                    }
                    tokio::time::sleep(std::time::Duration::from_millis(100)).await;
                    port = line.open(&address);
                }
            });
            return Ok(Self(asked));
        }
        let (server, seats) =
            (tcp::Server::new(TcpListener::bind(address).await?), Arc::new(Semaphore::new(MAX_CLIENTS)));
        let greet = move |stream: tokio::net::TcpStream, from: std::net::SocketAddr| {
            // A client that lost power would otherwise keep its seat for ever.
            let _ = rustix::net::sockopt::set_socket_keepalive(&stream, true);
            let _ = rustix::net::sockopt::set_tcp_keepidle(&stream, std::time::Duration::from_secs(30));
            let peer = |seat| Peer {
                name: from.to_string().into(),
                questions: questions.clone(),
                unit: None,
                rate: Rate::new().into(),
                _seat: Some(seat),
            };
            std::future::ready(Ok(seats.clone().try_acquire_owned().ok().map(|seat| (peer(seat), stream))))
        };
        spawn_local(async move {
            while server.serve(&greet, drop).await.is_err() {
                tokio::time::sleep(std::time::Duration::from_millis(100)).await;
            }
        });
        Ok(Self(asked))
    }

    pub async fn serve(mut self, node: Rc<Node>) {
        while let Some((request, peer, answer)) = self.0.recv().await {
            let _ = answer.send(respond(&node, request, &peer).await);
        }
    }
}

async fn respond(node: &Node, request: Request<'_>, peer: &str) -> Answer {
    let bits = |words: Vec<u16>| words.into_iter().map(|word| word != 0).collect();
    let write = async |table: Table, first: u16, words: &[u16]| write(node, peer, table, first.into(), words).await;
    Ok(match request {
        Request::ReadCoils(first, count) => Response::ReadCoils(bits(read(node, Table::Coil, first, count).await?)),
        Request::ReadDiscreteInputs(first, count) => {
            Response::ReadDiscreteInputs(bits(read(node, Table::Discrete, first, count).await?))
        }
        Request::ReadInputRegisters(first, count) => {
            Response::ReadInputRegisters(read(node, Table::Input, first, count).await?)
        }
        Request::ReadHoldingRegisters(first, count) => {
            Response::ReadHoldingRegisters(read(node, Table::Holding, first, count).await?)
        }
        Request::WriteSingleCoil(at, bit) => {
            write(Table::Coil, at, &[bit.into()]).await.map(|_| Response::WriteSingleCoil(at, bit))?
        }
        Request::WriteSingleRegister(at, word) => {
            write(Table::Holding, at, &[word]).await.map(|_| Response::WriteSingleRegister(at, word))?
        }
        Request::WriteMultipleCoils(first, bits) => {
            let words: Vec<u16> = bits.iter().copied().map(u16::from).collect();
            Response::WriteMultipleCoils(first, write(Table::Coil, first, &words).await?)
        }
        Request::WriteMultipleRegisters(first, words) => {
            Response::WriteMultipleRegisters(first, write(Table::Holding, first, &words).await?)
        }
        _ => return Err(ExceptionCode::IllegalFunction),
    })
}

/// The registers that a request touches. Every address in it must be one of theirs.
fn touched(
    map: &ServerMap,
    table: Table,
    first: u32,
    count: u32,
    writing: bool,
) -> Result<Vec<&Register>, ExceptionCode> {
    if !(1..=table.most(writing)).contains(&count) {
        return Err(ExceptionCode::IllegalDataValue);
    }
    let within =
        |register: &&Register| register.point.addresses().any(|address| (first..first + count).contains(&address));
    let touched: Vec<&Register> =
        map.registers.iter().filter(|register| register.point.table == table).filter(within).collect();
    let is_mapped = |address| touched.iter().any(|register| register.point.addresses().contains(&address));
    if (first..first + count).all(is_mapped) { Ok(touched) } else { Err(ExceptionCode::IllegalDataAddress) }
}

async fn read(node: &Node, table: Table, first: u16, count: u16) -> Result<Vec<u16>, ExceptionCode> {
    let (project, mut words) = (node.project(), vec![0; count.into()]);
    let registers = touched(&project.links.server, table, first.into(), count.into(), false)?;
    let signals = node.signals(registers.iter().map(|register| register.tag.to_string()).collect()).await;
    for (Register { point, .. }, signal) in registers.into_iter().zip(signals) {
        point.encode_into(signal.ok_or(ExceptionCode::ServerDeviceFailure)?.to_num(), first.into(), &mut words);
    }
    Ok(words)
}

/// Sets all the tags in one scan or none, and gives the number of words.
async fn write(node: &Node, peer: &str, table: Table, first: u32, words: &[u16]) -> Result<u16, ExceptionCode> {
    let (project, end) = (node.project(), first + words.len() as u32);
    let setting = |Register { tag, point, writable }: &Register| {
        // Half of a float would make a number that nobody meant.
        if !writable || point.addresses().start < first || point.addresses().end > end {
            return Err(ExceptionCode::IllegalDataAddress);
        }
        Ok(TagValue::new(&*tag.text, point.decode(first, words).ok_or(ExceptionCode::IllegalDataValue)?))
    };
    let registers = touched(&project.links.server, table, first, words.len() as u32, true)?;
    let values = registers.into_iter().map(setting).collect::<Result<_, _>>()?;
    match node.set(&Set { values }, &format!("modbus {peer}")).await {
        Ok(_) => Ok(words.len() as u16),
        Err(refusal) if refusal.reason == Reason::BadValue => Err(ExceptionCode::IllegalDataValue),
        Err(_) => Err(ExceptionCode::ServerDeviceFailure),
    }
}
