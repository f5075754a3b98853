//! Any `embedded-hal` SPI device and output pin, such as those of a USB bridge.

use std::io;

use embedded_hal::digital::OutputPin;
use embedded_hal::spi::{Mode, SpiDevice};

use super::{Backend, nth};
use crate::{Limits, Message};

/// A back end that makes one `embedded-hal` transaction for each frame. That trait cannot change a device's mode or
/// clock, so each device must be set up to suit its cards.
pub struct Hal<Device, Line> {
    /// One device for each bus, in the order of [`Layout::buses`](crate::Layout::buses).
    pub buses: Vec<Device>,
    /// One pin for each GPIO line, in the order of [`Layout::lines`](crate::Layout::lines).
    pub lines: Vec<Line>,
}

impl<Device: SpiDevice + Send + 'static, Line: OutputPin + Send + 'static> Backend for Hal<Device, Line> {
    fn limits(&self) -> Limits {
        Limits { bufsiz: usize::MAX, align: 1, transfers: usize::MAX }
    }

    fn set_mode(&mut self, _bus: usize, _mode: Mode) -> io::Result<()> {
        Ok(())
    }

    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()> {
        nth(&mut self.lines, line)?.set_state(high.into()).map_err(|_| io::ErrorKind::Other.into())
    }

    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()> {
        let device = nth(&mut self.buses, bus)?;
        message.frames().try_for_each(|(tx, rx)| device.transfer(rx, tx)).map_err(|_| io::ErrorKind::Other.into())
    }
}
