//! 74HC165: a chain of eight digital inputs a chip. Pin 0 is input A of the chip nearest to MISO.
//!
//! Chip select drives CLK INH, a buffer from QH onto MISO, and through an inverter SH/LD. So the chain loads while
//! it is not selected, and the gap before a frame is its load pulse. MOSI feeds SER of the far chip, for the echo.

use std::time::Duration;

use embedded_hal::spi::MODE_0;

use super::{Chain, Chip, Driver, Kind, MARKER, Pin, Twin};
use crate::Quality;
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "74hc165",
    kinds: &[Kind::DigitalIn],
    pins: 8,
    bits: 1,
    ranges: &[],
    keys: &["chips", "echo"],
    mode: MODE_0,
    clock_hz: 4_000_000,
    max_clock_hz: 24_000_000,
    settle: Duration::ZERO,
    driver: |card, pins| Box::new(Hc165(Chain::new(card, pins))),
    twin: |card| Box::new(Virtual { serial_input: card.has_echo() }),
};

struct Hc165(Chain);

impl Driver for Hc165 {
    fn read_frames(&self, frames: &mut Frames) {
        frames.push(&vec![MARKER; self.0.frame_length()]);
    }

    fn unpack(&self, rx: &[u8], pins: &mut [Pin]) -> Quality {
        for (pin, &(chip, mask)) in pins.iter_mut().zip(&self.0.pins) {
            pin.raw = i32::from(rx.get(chip).is_some_and(|byte| byte & mask != 0));
        }
        self.0.echoed(rx)
    }
}

struct Virtual {
    serial_input: bool,
}

impl Twin for Virtual {
    /// QH shows input H first and A last, then whatever has come in at SER.
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        let loaded =
            terminals.chunks(8).map(|chip| chip.iter().rev().fold(0, |byte, &level| byte << 1 | u8::from(level > 0.5)));
        let serial = tx.iter().map(|&byte| if self.serial_input { byte } else { 0 });
        for (byte, shifted) in rx.iter_mut().zip(loaded.chain(serial)) {
            *byte = shifted;
        }
    }
}
