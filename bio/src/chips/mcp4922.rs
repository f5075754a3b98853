//! MCP4922: two 12-bit outputs. It cannot be read, so only a loop-back shows that it works.
//!
//! LDAC is tied low, and the rise of chip select latches each output.

use std::time::Duration;

use embedded_hal::spi::MODE_0;

use super::{Chip, Driver, Kind, Pin, Twin, UsedPin};
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "mcp4922",
    kinds: &[Kind::AnalogOut],
    pins: 2,
    bits: 12,
    ranges: &[],
    keys: &["volts"],
    mode: MODE_0,
    clock_hz: 8_000_000,
    max_clock_hz: 20_000_000,
    settle: Duration::ZERO,
    driver: |_, pins| Box::new(Mcp4922 { pins: pins.to_vec() }),
    twin: |card| Box::new(Virtual { volts: card.volts.unwrap_or_default(), fractions: [0.0; 2] }),
};

const UNITY_GAIN: u8 = 0x20;
const ACTIVE: u8 = 0x10;

struct Mcp4922 {
    pins: Vec<UsedPin>,
}

impl Driver for Mcp4922 {
    fn write_frames(&self, frames: &mut Frames) {
        for pin in &self.pins {
            frames.push(&[(pin.number as u8) << 7 | UNITY_GAIN | ACTIVE, 0]);
        }
    }

    fn pack(&mut self, pins: &[Pin], tx: &mut [u8]) {
        for (pin, frame) in pins.iter().zip(tx.as_chunks_mut().0) {
            *frame = (u16::from_be_bytes(*frame) & 0xF000 | pin.raw as u16 & 0x0FFF).to_be_bytes();
        }
    }
}

struct Virtual {
    volts: [f64; 2],
    /// Each output's voltage as a share of the reference.
    fractions: [f64; 2],
}

impl Twin for Virtual {
    /// The word is A/B, BUF, /GA, /SHDN and D11 to D0. Fewer than 16 clocks abort it, and further ones are ignored.
    fn frame(&mut self, tx: &[u8], _rx: &mut [u8], terminals: &mut [f64]) {
        if let Some(word) = tx.first_chunk().copied().map(u16::from_be_bytes) {
            let gain = match (word >> 13 & 1, word >> 12 & 1) {
                (_, 0) => 0.0,
                (0, _) => 2.0,
                _ => 1.0,
            };
            let [a, b] = &mut self.fractions;
            *(if word >> 15 == 0 { a } else { b }) = gain * f64::from(word % 4096) / 4096.0;
        }
        let [low, high] = self.volts;
        for (terminal, fraction) in terminals.iter_mut().zip(self.fractions) {
            *terminal = low + (high - low) * fraction;
        }
    }
}
