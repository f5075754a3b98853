//! ADS8688: eight 16-bit inputs, each with its own range of up to ±10.24 V.

use std::time::Duration;

use embedded_hal::spi::MODE_1;

use super::{Chip, Driver, Kind, MARKER, Pin, Twin, UsedPin, answered, quantise, shift_out};
use crate::Quality;
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "ads8688",
    kinds: &[Kind::AnalogIn],
    pins: 8,
    bits: 16,
    ranges: &[[0.0, 5.12], [0.0, 10.24], [-5.12, 5.12], [-10.24, 10.24]],
    keys: &[],
    mode: MODE_1,
    clock_hz: 8_000_000,
    max_clock_hz: 17_000_000,
    // The internal reference charges its capacitors.
    settle: Duration::from_millis(15),
    driver: |_, pins| Box::new(Ads8688 { pins: pins.to_vec() }),
    twin: |_| Box::new(Virtual::default()),
};

const RANGE_CODES: [u8; 4] = [0b0110, 0b0101, 0b0001, 0b0000];
const NO_OP: u8 = 0x00;
const MANUAL_CHANNEL: u8 = 0xC0;
/// This register is unused in manual mode, so it can hold the marker that shows the chip is there and has kept its
/// ranges.
const AUTO_SEQ_EN: u8 = 0x01;
const RANGE_OF_CHANNEL_0: u8 = 0x05;

struct Ads8688 {
    pins: Vec<UsedPin>,
}

impl Driver for Ads8688 {
    fn setup_frames(&self, frames: &mut Frames) {
        let mut write = |register: u8, value| frames.push(&[register << 1 | 1, value, 0]);
        for pin in &self.pins {
            write(RANGE_OF_CHANNEL_0 + pin.number as u8, RANGE_CODES[pin.range]);
        }
        write(AUTO_SEQ_EN, MARKER);
    }

    fn read_frames(&self, frames: &mut Frames) {
        for pin in &self.pins {
            frames.push(&[MANUAL_CHANNEL | (pin.number as u8) << 2, 0, 0, 0]);
        }
        frames.push(&[NO_OP, 0, 0, 0]);
        frames.push(&[AUTO_SEQ_EN << 1, 0, 0]);
    }

    fn unpack(&self, rx: &[u8], pins: &mut [Pin]) -> Quality {
        // A frame returns the channel chosen in the frame before.
        for (pin, &[_, _, high, low]) in pins.iter_mut().zip(rx.as_chunks().0.iter().skip(1)) {
            pin.raw = u16::from_be_bytes([high, low]).into();
        }
        answered(rx.last() == Some(&MARKER))
    }
}

struct Virtual {
    registers: [u8; 0x40],
    /// The channel to convert next. It is `None` until a command leaves the idle or programming state.
    channel: Option<usize>,
}

impl Default for Virtual {
    fn default() -> Self {
        let mut registers = [0; 0x40];
        registers[0x01] = 0xFF;
        Self { registers, channel: None }
    }
}

impl Virtual {
    fn convert(&self, terminals: &[f64]) -> Option<u16> {
        const REFERENCE: f64 = 4.096;
        let channel = self.channel?;
        let range = match self.registers.get(0x05 + channel)? & 0x0F {
            0b0000 => [-2.5, 2.5],
            0b0001 => [-1.25, 1.25],
            0b0010 => [-0.625, 0.625],
            0b0101 => [0.0, 2.5],
            0b0110 => [0.0, 1.25],
            _ => return None,
        };
        Some(quantise(terminals.get(channel)? / REFERENCE, range, 65536.0))
    }
}

impl Twin for Virtual {
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        rx.fill(0);
        let &[command, data, ..] = tx else { return };
        if (0x02..0x80).contains(&command) {
            if let Some(register) = self.registers.get_mut(usize::from(command >> 1)).filter(|_| tx.len() >= 3) {
                if command & 1 == 1 {
                    *register = data;
                }
                shift_out(rx, 2, &[*register]);
            }
            self.channel = None;
            return;
        }
        shift_out(rx, 2, &self.convert(terminals).unwrap_or(0).to_be_bytes());
        match command {
            0x85 => *self = Self::default(),
            0xC0..=0xDC if tx.len() >= 4 => self.channel = Some(usize::from(command - 0xC0) / 4),
            _ => {}
        }
    }
}
