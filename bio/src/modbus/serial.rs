//! A serial port for Modbus RTU.

use std::io;
use std::time::Duration;

pub use tokio_serial::Parity;
use tokio_serial::{SerialStream, StopBits};

/// The settings of a serial port. A character always has eight data bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SerialLine {
    /// The rate in bit/s.
    pub baud: u32,
    /// Whether a character has an even or an odd parity bit, or none.
    pub parity: Parity,
    /// Whether a character ends with two stop bits, as the standard asks where there is no parity.
    pub two_stop_bits: bool,
}

impl Default for SerialLine {
    /// The default of the serial line specification: 19200 bit/s and even parity.
    fn default() -> Self {
        Self { baud: 19_200, parity: Parity::Even, two_stop_bits: false }
    }
}

impl SerialLine {
    /// Whether an address is a serial port's, rather than `host:port`.
    pub fn is_port(address: &str) -> bool {
        address.starts_with(['/', '.'])
    }

    /// Opens the port at this path with these settings. It must be called within a Tokio runtime.
    pub fn open(self, port: &str) -> io::Result<SerialStream> {
        let stop_bits = if self.two_stop_bits { StopBits::Two } else { StopBits::One };
        Ok(SerialStream::open(&tokio_serial::new(port, self.baud).parity(self.parity).stop_bits(stop_bits))?)
    }

    /// The silence that parts two frames: 3.5 characters of 11 bits, and never less than 1.75 ms.
    pub(super) fn frame_gap(self) -> Duration {
        (Duration::from_micros(38_500_000) / self.baud.max(1)).max(Duration::from_micros(1750))
    }
}
