//! 74HC595: a chain of eight digital outputs a chip. Pin 0 is output QA of the chip nearest to MOSI.
//!
//! Chip select drives RCLK, so its rise latches the outputs. QH' of the far chip is buffered onto MISO, for the echo.

use std::time::Duration;

use embedded_hal::spi::MODE_0;

use super::{Chain, Chip, Driver, Kind, MARKER, Pin, Twin};
use crate::Quality;
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "74hc595",
    kinds: &[Kind::DigitalOut],
    pins: 8,
    bits: 1,
    ranges: &[],
    keys: &["chips", "echo"],
    mode: MODE_0,
    clock_hz: 4_000_000,
    max_clock_hz: 24_000_000,
    settle: Duration::ZERO,
    driver: |card, pins| Box::new(Hc595(Chain::new(card, pins))),
    twin: |card| Box::new(Virtual { stages: vec![0; card.chips.unwrap_or(1).into()], serial_output: card.has_echo() }),
};

struct Hc595(Chain);

impl Driver for Hc595 {
    fn write_frames(&self, frames: &mut Frames) {
        frames.push(&vec![MARKER; self.0.frame_length()]);
    }

    /// The marker goes first and falls out of the far end. The last byte stays in the nearest chip.
    fn pack(&mut self, pins: &[Pin], tx: &mut [u8]) {
        for byte in tx.iter_mut().rev().take(self.0.chips) {
            *byte = 0;
        }
        for (pin, &(chip, mask)) in pins.iter().zip(&self.0.pins) {
            if let Some(byte) = tx.iter_mut().nth_back(chip) {
                *byte |= if pin.raw != 0 { mask } else { 0 };
            }
        }
    }

    fn confirm(&self, rx: &[u8]) -> Quality {
        self.0.echoed(rx)
    }
}

struct Virtual {
    /// Each chip's shift register, with QA as bit 0.
    stages: Vec<u8>,
    serial_output: bool,
}

impl Twin for Virtual {
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        for (&sent, received) in tx.iter().zip(rx) {
            let fallen_out = self.stages.iter_mut().fold(sent, |byte, stage| std::mem::replace(stage, byte));
            if self.serial_output {
                *received = fallen_out;
            }
        }
        for (chip, stage) in terminals.chunks_mut(8).zip(&self.stages) {
            for (output, level) in chip.iter_mut().enumerate() {
                *level = f64::from(stage >> output & 1);
            }
        }
    }
}
