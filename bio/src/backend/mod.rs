//! The bottom layer: the only part that differs between a board and a simulation.

mod hal;
mod linux;
mod rack;

use std::any::Any;
use std::io;
use std::time::Duration;

use embedded_hal::spi::Mode;

pub use hal::Hal;
pub use linux::{Linux, OpenError};
pub use rack::{CardFault, Rack};

use crate::{Limits, Message};

/// SPI buses and GPIO lines, numbered as in [`Layout::buses`](crate::Layout::buses) and
/// [`Layout::lines`](crate::Layout::lines). All lines start high. No method may allocate.
pub trait Backend: Any + Send {
    /// How much one call of [`transfer`](Self::transfer) can carry.
    fn limits(&self) -> Limits;

    /// Sets a bus's clock polarity and phase, for the transfers that follow.
    fn set_mode(&mut self, bus: usize, mode: Mode) -> io::Result<()>;

    /// Drives a GPIO line, which is a chip select or an address line of a decoder.
    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()>;

    /// Sends a message's frames and fills in their answers. Chip select is released after each frame.
    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()>;

    /// Lets the cards settle, before the first scan.
    fn wait(&mut self, time: Duration) {
        std::thread::sleep(time);
    }
}

fn nth<T>(items: &mut [T], index: usize) -> io::Result<&mut T> {
    items.get_mut(index).ok_or_else(|| io::ErrorKind::NotFound.into())
}
