//! MCP23S17: sixteen digital pins, each an input or an output. Eight chips can share a select.

use std::time::Duration;

use embedded_hal::spi::MODE_0;

use super::{Chip, Driver, Kind, MARKER, Pin, Twin, UsedPin, answered};
use crate::Quality;
use crate::frames::Frames;

pub const CHIP: Chip = Chip {
    name: "mcp23s17",
    kinds: &[Kind::DigitalIn, Kind::DigitalOut],
    pins: 16,
    bits: 1,
    ranges: &[],
    keys: &["address"],
    mode: MODE_0,
    clock_hz: 8_000_000,
    max_clock_hz: 10_000_000,
    settle: Duration::ZERO,
    driver: |card, pins| Box::new(Mcp23s17::new(card.address.unwrap_or(0), pins)),
    twin: |card| Box::new(Virtual::new(card.address.unwrap_or(0))),
};

const WRITE: u8 = 0x40;
const READ: u8 = 0x41;
const IODIR: u8 = 0x00;
const IOCON: u8 = 0x0A;
const GPIO: u8 = 0x12;
const OLAT: u8 = 0x14;
const HAEN: u8 = 0x08;

struct Mcp23s17 {
    address: u8,
    /// The bit of each used pin.
    masks: Vec<u16>,
    outputs: u16,
    safe: u16,
    /// IODIR, IPOL, GPINTEN and DEFVAL. With interrupts off DEFVAL does nothing, so it holds a marker.
    settings: [u8; 8],
}

impl Mcp23s17 {
    fn new(address: u8, pins: &[UsedPin]) -> Self {
        let bits = |of: fn(&&UsedPin) -> bool| pins.iter().filter(of).map(|pin| 1u16 << pin.number).sum::<u16>();
        let outputs = bits(|pin| pin.output);
        let [inputs_a, inputs_b] = (!outputs).to_le_bytes();
        Self {
            address,
            masks: pins.iter().map(|pin| 1 << pin.number).collect(),
            outputs,
            safe: bits(|pin| pin.output && pin.safe != 0),
            settings: [inputs_a, inputs_b, 0, 0, 0, 0, MARKER, address],
        }
    }

    fn push(&self, frames: &mut Frames, opcode: u8, register: u8, data: &[u8]) {
        frames.push(&[&[opcode | self.address << 1, register], data].concat());
    }
}

impl Driver for Mcp23s17 {
    fn setup_frames(&self, frames: &mut Frames) {
        // Until HAEN is set a chip answers to address 0, or by an erratum to address 4 if its A2 pin is high.
        frames.push(&[WRITE, IOCON, HAEN]);
        frames.push(&[WRITE | 4 << 1, IOCON, HAEN]);
        // The latches come first, so that a pin is safe from the moment it becomes an output.
        self.push(frames, WRITE, OLAT, &self.safe.to_le_bytes());
        self.push(frames, WRITE, IODIR, &self.settings);
    }

    /// The register pointer runs through GPIO and OLAT, and rolls over into the settings.
    fn read_frames(&self, frames: &mut Frames) {
        self.push(frames, READ, GPIO, &[0; 12]);
    }

    fn write_frames(&self, frames: &mut Frames) {
        if self.outputs != 0 {
            self.push(frames, WRITE, OLAT, &[0; 2]);
        }
    }

    fn unpack(&self, rx: &[u8], pins: &mut [Pin]) -> Quality {
        let [_, _, gpio_a, gpio_b, olat_a, olat_b, ref settings @ ..] = *rx else { return Quality::NoAnswer };
        let levels = u16::from_le_bytes([gpio_a, gpio_b]);
        let stuck = (levels ^ u16::from_le_bytes([olat_a, olat_b])) & self.outputs;
        for (pin, mask) in pins.iter_mut().zip(&self.masks) {
            *pin = Pin { raw: i32::from(levels & mask != 0), stuck: stuck & mask != 0 };
        }
        answered(*settings == self.settings)
    }

    fn pack(&mut self, pins: &[Pin], tx: &mut [u8]) {
        let high =
            pins.iter().zip(&self.masks).fold(0, |high, (pin, mask)| high | if pin.raw != 0 { *mask } else { 0 });
        if let Some(latches) = tx.last_chunk_mut() {
            *latches = (high & self.outputs).to_le_bytes();
        }
    }
}

/// The virtual chip has IOCON.BANK = 0 and sequential operation, as after reset. Its card pulls undriven outputs low.
struct Virtual {
    address_pins: u8,
    registers: [u8; 0x16],
    driven: u16,
}

impl Virtual {
    fn new(address_pins: u8) -> Self {
        let mut registers = [0; 0x16];
        registers[..2].fill(0xFF);
        Self { address_pins, registers, driven: 0 }
    }

    fn pair(&self, register: usize) -> u16 {
        self.registers.get(register..).and_then(<[u8]>::first_chunk).map_or(0, |pair| u16::from_le_bytes(*pair))
    }

    fn is_addressed(&self, opcode: u8) -> bool {
        let address = opcode >> 1 & 7;
        let matches = match (self.registers[0x0A] >> 3 & 1, self.address_pins >> 2) {
            (1, _) => address == self.address_pins,
            (_, 0) => address == 0,
            _ => address >= 4,
        };
        opcode >> 4 == 0b0100 && matches
    }
}

impl Twin for Virtual {
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        let &[opcode, first, ref data @ ..] = tx else { return };
        if !self.is_addressed(opcode) {
            return;
        }
        let registers = (usize::from(first)..0x16).chain((0..0x16).cycle());
        if opcode & 1 == 1 {
            let levels = terminals.iter().rev().fold(0, |levels, &level| levels << 1 | u16::from(level > 0.5));
            [self.registers[0x12], self.registers[0x13]] = (levels ^ self.pair(0x02) & self.pair(0x00)).to_le_bytes();
            for (byte, register) in rx.iter_mut().skip(2).zip(registers) {
                *byte = self.registers.get(register).copied().unwrap_or(0);
            }
            return;
        }
        for (&byte, register) in data.iter().zip(registers) {
            let register = match register {
                0x0B => 0x0A,
                0x12 | 0x13 => register + 2,
                _ => register,
            };
            if let Some(register) = self.registers.get_mut(register) {
                *register = byte;
            }
        }
        let outputs = !self.pair(0x00);
        for (pin, terminal) in terminals.iter_mut().enumerate().take(16) {
            if (outputs | self.driven) >> pin & 1 == 1 {
                *terminal = f64::from((self.pair(0x14) & outputs) >> pin & 1);
            }
        }
        self.driven = outputs;
    }
}
