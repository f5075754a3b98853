//! Polls devices, over TCP and RTU, between them and the [`Exchange`].

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use fixed::types::I32F32;
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tokio_modbus::client::{Client, Context, rtu, tcp};
use tokio_modbus::slave::SlaveContext;
use tokio_modbus::{Request, Response, Slave};

use super::plan::{Transfer, plan};
use super::{Point, SerialLine, Table};
use crate::exchange::Exchange;

/// A device that does not answer is left alone for this many of its time-outs, so that on a shared serial line it takes
/// at most a twentieth of the time.
const BACKOFF_TIMEOUTS: u32 = 19;

/// How long the controller, as it stops, tries to give one device its safe values.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);

/// A value that is read from a device or written to it, and the cell that holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DevicePoint {
    /// Where the value is in the device, and how it is encoded.
    pub point: Point,
    /// The index of its cell in the [`Exchange`].
    pub cell: usize,
    /// For a point that is written, the value that it gets when the controller stops. `None` means that the point is
    /// read.
    pub safe: Option<f64>,
}

/// A Modbus server that the controller polls.
#[derive(Clone, Debug, PartialEq)]
pub struct Device {
    /// `host:port`, or the path of a serial port.
    pub address: String,
    /// The settings of its serial port. They are not used over TCP.
    pub line: SerialLine,
    /// Its unit identifier, which on a serial line is its address.
    pub unit: u8,
    /// The time from one poll to the next.
    pub period: Duration,
    /// How long to wait for a connection, and for each reply.
    pub timeout: Duration,
    /// The most unused addresses that a read may span.
    pub gap: u16,
    /// The values to exchange, in any order.
    pub points: Vec<DevicePoint>,
}

/// Polls until `stop` changes or its sender is gone, then writes the safe values. Each TCP device has a connection of
/// its own, and the devices of one serial port take turns.
pub async fn poll(devices: Vec<Device>, exchange: Arc<Exchange>, stop: watch::Receiver<()>) {
    let mut links: BTreeMap<(String, usize), Vec<Device>> = BTreeMap::new();
    for (index, device) in devices.into_iter().enumerate() {
        let own = if SerialLine::is_port(&device.address) { 0 } else { index };
        links.entry((device.address.clone(), own)).or_default().push(device);
    }
    let link = |devices: Vec<Device>| Link::new(&devices, exchange.clone()).run(devices, stop.clone());
    links.into_values().map(link).collect::<JoinSet<()>>().join_all().await;
}

struct Link {
    exchange: Arc<Exchange>,
    connection: Option<Context>,
    /// The longest that all its devices together can keep it waiting.
    longest_wait: Duration,
}

struct PolledDevice {
    device: Device,
    transfers: Vec<Transfer>,
    due: Instant,
    /// What [`Exchange::pulse`] gave when the device was last polled.
    pulse: u64,
}

impl Link {
    fn new(devices: &[Device], exchange: Arc<Exchange>) -> Self {
        Self { exchange, connection: None, longest_wait: devices.iter().map(|device| device.timeout).sum() }
    }

    async fn run(mut self, devices: Vec<Device>, mut stop: watch::Receiver<()>) {
        let polled = |device: Device| PolledDevice {
            transfers: plan(&device.points, device.gap),
            device,
            due: Instant::now(),
            pulse: 0,
        };
        let mut schedule: Vec<PolledDevice> = devices.into_iter().map(polled).collect();
        while let Some(polled) = schedule.iter_mut().min_by_key(|polled| polled.due) {
            let poll = async {
                sleep_until(polled.due).await;
                self.poll_device(polled).await;
            };
            tokio::select! {
                biased;
                _ = stop.changed() => break,
                () = poll => {}
            }
        }
        for PolledDevice { device, transfers, .. } in &schedule {
            let make_safe = async {
                for transfer in transfers.iter().filter(|transfer| transfer.writes) {
                    // The poll that was cut short may yet be answered, which makes one request fail.
                    for _ in 0..2 {
                        if self.call(device, request(transfer, |point| point.safe.unwrap_or_default())).await.is_ok() {
                            break;
                        }
                    }
                }
            };
            let _ = timeout(SHUTDOWN_TIMEOUT, make_safe).await;
        }
    }

    async fn poll_device(&mut self, polled: &mut PolledDevice) {
        let PolledDevice { device, transfers, due, pulse } = polled;
        *due = (*due + device.period).max(Instant::now());
        // A scan that has stopped must look dead to a drive, whose own time-out then stops the motor.
        if std::mem::replace(pulse, self.exchange.pulse()) == *pulse {
            return;
        }
        let valid_for = 3 * device.period + 2 * self.longest_wait;
        for transfer in transfers.iter() {
            let request = request(transfer, |point| self.exchange.value(point.cell).to_num());
            let Ok(words) = self.call(device, request).await else {
                for point in &device.points {
                    self.exchange.vouch(point.cell, None);
                }
                *due = Instant::now() + (BACKOFF_TIMEOUTS * device.timeout).min(Duration::from_secs(5));
                return;
            };
            for DevicePoint { point, cell, .. } in &transfer.points {
                if transfer.writes {
                    self.exchange.vouch(*cell, words.as_ref().map(|_| valid_for));
                } else {
                    let value = words.as_ref().and_then(|words| point.decode(transfer.addresses.start, words));
                    self.exchange.deliver(*cell, value.and_then(I32F32::checked_from_num), valid_for);
                }
            }
        }
    }

    /// The words that a device answered with, or `None` for an exception.
    async fn call(&mut self, device: &Device, request: Request<'static>) -> io::Result<Option<Vec<u16>>> {
        // After an error it stays closed, so that a late reply cannot pass for the answer to the next request.
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => timeout(device.timeout, connect(device)).await??,
        };
        if SerialLine::is_port(&device.address) {
            sleep(device.line.frame_gap()).await;
        }
        connection.set_slave(Slave(device.unit));
        let answer = timeout(device.timeout, connection.call(request)).await?.map_err(io::Error::other)?;
        self.connection = Some(connection);
        Ok(answer.ok().map(|response| match response {
            Response::ReadCoils(bits) | Response::ReadDiscreteInputs(bits) => bits.into_iter().map(u16::from).collect(),
            Response::ReadInputRegisters(words) | Response::ReadHoldingRegisters(words) => words,
            _ => Vec::new(),
        }))
    }
}

async fn connect(device: &Device) -> io::Result<Context> {
    if SerialLine::is_port(&device.address) {
        let port = device.line.open(&device.address)?;
        tokio_serial::SerialPort::clear(&port, tokio_serial::ClearBuffer::Input)?;
        return Ok(rtu::attach(port));
    }
    let stream = TcpStream::connect(&device.address).await?;
    stream.set_nodelay(true)?;
    Ok(tcp::attach(stream))
}

fn request(transfer: &Transfer, value_of: impl Fn(&DevicePoint) -> f64) -> Request<'static> {
    let (first, count) = (transfer.addresses.start as u16, transfer.addresses.len() as u16);
    if !transfer.writes {
        return match transfer.table {
            Table::Coil => Request::ReadCoils(first, count),
            Table::Discrete => Request::ReadDiscreteInputs(first, count),
            Table::Input => Request::ReadInputRegisters(first, count),
            Table::Holding => Request::ReadHoldingRegisters(first, count),
        };
    }
    let mut words = vec![0; count.into()];
    for point in &transfer.points {
        point.point.encode_into(value_of(point), first.into(), &mut words);
    }
    match (transfer.table.holds_bits(), &*words) {
        (true, [bit]) => Request::WriteSingleCoil(first, *bit != 0),
        (true, bits) => Request::WriteMultipleCoils(first, bits.iter().map(|bit| *bit != 0).collect()),
        (false, [word]) => Request::WriteSingleRegister(first, *word),
        (false, _) => Request::WriteMultipleRegisters(first, words.into()),
    }
}
