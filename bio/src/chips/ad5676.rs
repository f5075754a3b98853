//! AD5676: eight 16-bit outputs that can be read back.

use std::time::Duration;

use embedded_hal::spi::MODE_1;

use super::{Chip, Driver, Kind, Pin, Twin, UsedPin, answered, shift_out};
use crate::Quality;
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "ad5676",
    kinds: &[Kind::AnalogOut],
    pins: 8,
    bits: 16,
    ranges: &[],
    keys: &["volts"],
    mode: MODE_1,
    clock_hz: 8_000_000,
    // The chip takes writes at a faster clock, but cannot be read back at one.
    max_clock_hz: 12_000_000,
    settle: Duration::ZERO,
    driver: |_, pins| Box::new(Ad5676 { pins: pins.to_vec(), previous: [0; 2] }),
    twin: |card| Box::new(Virtual { volts: card.volts.unwrap_or_default(), ..Virtual::default() }),
};

const WRITE_AND_UPDATE: u8 = 0x30;
const READ_BACK: u8 = 0x90;

struct Ad5676 {
    pins: Vec<UsedPin>,
    /// What the scan before wrote to the first pin, and a chip that kept its power still holds.
    previous: [u8; 2],
}

impl Driver for Ad5676 {
    fn write_frames(&self, frames: &mut Frames) {
        frames.push(&[READ_BACK | self.pins[0].number as u8, 0, 0]);
        for pin in &self.pins {
            frames.push(&[WRITE_AND_UPDATE | pin.number as u8, 0, 0]);
        }
    }

    fn pack(&mut self, pins: &[Pin], tx: &mut [u8]) {
        if let [_, _, _, _, high, low, ..] = *tx {
            self.previous = [high, low];
        }
        for (pin, [_, code @ ..]) in pins.iter().zip(tx.as_chunks_mut::<3>().0.iter_mut().skip(1)) {
            // A dead bus reads as the two end codes, so they are never sent. They lie within the chip's offset error.
            *code = (pin.raw.clamp(1, 0xFFFE) as u16).to_be_bytes();
        }
    }

    fn confirm(&self, rx: &[u8]) -> Quality {
        answered(rx.get(4..6) == Some(&self.previous))
    }
}

/// The virtual chip has RSTSEL low, so that it powers up at code 0, and LDAC high.
#[derive(Default)]
struct Virtual {
    volts: [f64; 2],
    input: [u16; 8],
    dac: [u16; 8],
    read_back: Option<u16>,
}

impl Twin for Virtual {
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        if let Some(code) = self.read_back.take() {
            shift_out(rx, 1, &code.to_be_bytes());
        }
        if let &[control, high, low] = tx
            && let address = usize::from(control & 0x0F)
            && let (Some(input), Some(dac)) = (self.input.get_mut(address), self.dac.get_mut(address))
        {
            let data = u16::from_be_bytes([high, low]);
            match control >> 4 {
                0b0001 => *input = data,
                0b0011 => (*input, *dac) = (data, data),
                0b1001 => self.read_back = Some(*input),
                _ => {}
            }
        }
        let [low, high] = self.volts;
        for (terminal, code) in terminals.iter_mut().zip(self.dac) {
            *terminal = low + (high - low) * f64::from(code) / 65536.0;
        }
    }
}
