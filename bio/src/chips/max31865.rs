//! MAX31865: one Pt100 thermometer. It converts by itself, 50 or 60 times a second; a scan reads the latest result.

use std::time::Duration;

use embedded_hal::spi::MODE_1;

use super::{Chip, Driver, Kind, Pin, Twin};
use crate::frames::Frames;
use crate::{CardConfig, Quality};

pub const CHIP: Chip = Chip {
    name: "max31865",
    kinds: &[Kind::Temperature],
    pins: 1,
    bits: 20,
    ranges: &[],
    keys: &["wires", "reference_ohms", "mains_hz"],
    mode: MODE_1,
    clock_hz: 4_000_000,
    max_clock_hz: 5_000_000,
    // The bias voltage rises, and the first conversion takes up to 66 ms.
    settle: Duration::from_millis(100),
    driver: |card, _| Box::new(Max31865::new(card)),
    twin: |card| Box::new(Virtual { reference: reference_ohms(card), registers: [0, 0, 0, 0xFF, 0xFF, 0, 0, 0] }),
};

fn reference_ohms(card: &CardConfig) -> f64 {
    card.reference_ohms.unwrap_or(430.0)
}

const WRITE: u8 = 0x80;
const CONFIGURATION: u8 = 0x00;
const BIAS: u8 = 0x80;
const AUTOMATIC: u8 = 0x40;
const THREE_WIRE: u8 = 0x10;
const CLEAR_FAULTS: u8 = 0x02;
const REJECT_50_HZ: u8 = 0x01;
/// The table has an entry for every 2^7 codes. Between them, a straight line is within 0.002 K of the curve.
const STEP_BITS: u32 = 7;
/// IEC 60751 defines the curve from -200 to 850 °C. Beyond it the sensor is shorted or open.
const MILLIDEGREES: std::ops::RangeInclusive<i32> = -200_000..=850_000;

struct Max31865 {
    configuration: u8,
    millidegrees: Vec<i32>,
}

impl Max31865 {
    fn new(card: &CardConfig) -> Self {
        let wiring = if card.wires == Some(3) { THREE_WIRE } else { 0 };
        let filter = if card.mains_hz == Some(60) { 0 } else { REJECT_50_HZ };
        let ohms = |entry: u32| f64::from(entry << STEP_BITS) / 32768.0 * reference_ohms(card);
        let millidegrees = (0..=32768 >> STEP_BITS).map(|entry| (1e3 * celsius(ohms(entry))).round() as i32).collect();
        Self { configuration: BIAS | AUTOMATIC | wiring | filter, millidegrees }
    }

    fn temperature(&self, code: u16) -> Option<i32> {
        let &[below, above] = self.millidegrees.get(usize::from(code >> STEP_BITS)..)?.first_chunk()?;
        let between = i32::from(code) & ((1 << STEP_BITS) - 1);
        Some(below + (((above - below) * between) >> STEP_BITS)).filter(|value| MILLIDEGREES.contains(value))
    }
}

/// Solves the Callendar-Van Dusen equation by iteration.
fn celsius(ohms: f64) -> f64 {
    let a = 3.9083e-3;
    let b = -5.775e-7;
    let c = -4.183e-12;
    (0..40).fold(0.0, |t: f64, _| {
        let cold = if t < 0.0 { c * (t - 100.0) * t * t } else { 0.0 };
        (ohms / 100.0 - 1.0) / (a + b * t + cold)
    })
}

impl Driver for Max31865 {
    fn setup_frames(&self, frames: &mut Frames) {
        // The notch may not change while conversions run.
        frames.push(&[WRITE | CONFIGURATION, self.configuration & !AUTOMATIC | CLEAR_FAULTS]);
        frames.push(&[WRITE | CONFIGURATION, self.configuration]);
    }

    fn read_frames(&self, frames: &mut Frames) {
        frames.push(&[CONFIGURATION, 0, 0, 0]);
    }

    fn unpack(&self, rx: &[u8], pins: &mut [Pin]) -> Quality {
        let (&[_, configuration, high, low], [pin]) = (rx, pins) else { return Quality::NoAnswer };
        // The result's lowest bit is set while the fault register holds any fault.
        let result = u16::from_be_bytes([high, low]);
        match self.temperature(result >> 1) {
            _ if configuration != self.configuration => Quality::NoAnswer,
            Some(millidegrees) if result & 1 == 0 => {
                pin.raw = millidegrees;
                Quality::Good
            }
            _ => Quality::SensorFault,
        }
    }
}

struct Virtual {
    reference: f64,
    registers: [u8; 8],
}

impl Virtual {
    /// An infinite temperature stands for an open sensor.
    fn convert(&mut self, t: f64) {
        let below_zero = if t < 0.0 { -4.183e-12 * (t - 100.0) * t * t * t } else { 0.0 };
        let ohms = if t.is_finite() { 100.0 * (1.0 + 3.9083e-3 * t - 5.775e-7 * t * t + below_zero) } else { t };
        let code = super::quantise(ohms, [0.0, self.reference], 32768.0);
        let [_, msb, lsb, high_msb, high_lsb, low_msb, low_lsb, faults] = &mut self.registers;
        *faults |= u8::from(code >= u16::from_be_bytes([*high_msb, *high_lsb]) >> 1) << 7;
        *faults |= u8::from(code <= u16::from_be_bytes([*low_msb, *low_lsb]) >> 1) << 6;
        [*msb, *lsb] = (code << 1 | u16::from(*faults != 0)).to_be_bytes();
    }
}

impl Twin for Virtual {
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]) {
        if let (0b11, Some(&temperature)) = (self.registers[0] >> 6, terminals.first()) {
            self.convert(temperature);
        }
        let &[address, ref data @ ..] = tx else { return };
        if address < 0x80 {
            return super::shift_out(rx, 1, self.registers.get(address.into()..).unwrap_or_default());
        }
        for (register, &byte) in (usize::from(address - 0x80)..).zip(data) {
            match (register, self.registers.get_mut(register)) {
                (0, _) if byte & 0b10_1110 == 0b10 => (self.registers[0], self.registers[7]) = (byte - 0b10, 0),
                (0 | 3..=6, Some(register)) => *register = byte,
                _ => {}
            }
        }
    }
}
