//! The supported chips. Each file holds one chip's facts, its driver and its virtual twin.
//!
//! A driver only builds and reads frames, so it serves every back end. A twin follows the data sheet and shares no
//! constant with its driver: a slip in one shows against the other.

mod ad5676;
mod ads8688;
mod hc165;
mod hc595;
mod ls7366r;
mod max31865;
mod mcp23s17;
mod mcp3208;
mod mcp4922;

use std::fmt;
use std::time::Duration;

use embedded_hal::spi::Mode;

use crate::frames::Frames;
use crate::{CardConfig, Quality};

pub(crate) const CHIPS: &[Chip] = &[
    ad5676::CHIP,
    ads8688::CHIP,
    hc165::CHIP,
    hc595::CHIP,
    ls7366r::CHIP,
    max31865::CHIP,
    mcp23s17::CHIP,
    mcp3208::CHIP,
    mcp4922::CHIP,
];

/// A byte that neither a dead bus nor a chip fresh from reset gives, and that reads differently when shifted or
/// mirrored.
const MARKER: u8 = 0xA6;

/// What a channel carries, and in which direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A voltage or a current that is read, and scaled to engineering units.
    AnalogIn,
    /// A voltage or a current that is driven, from a value in engineering units.
    AnalogOut,
    /// A contact or a logic level that is read as 0 or 1.
    DigitalIn,
    /// A logic level that is driven. Any value but 0 turns it on.
    DigitalOut,
    /// Whole counts, which wrap as a signed 32-bit number does.
    Counter,
    /// Degrees Celsius. The raw value is in thousandths.
    Temperature,
}

impl Kind {
    /// Whether the controller writes it.
    pub fn is_output(self) -> bool {
        matches!(self, Self::AnalogOut | Self::DigitalOut)
    }

    /// Whether its values are only 0 and 1.
    pub fn is_digital(self) -> bool {
        matches!(self, Self::DigitalIn | Self::DigitalOut)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::AnalogIn => "analog in",
            Self::AnalogOut => "analog out",
            Self::DigitalIn => "digital in",
            Self::DigitalOut => "digital out",
            Self::Counter => "counter",
            Self::Temperature => "temperature",
        })
    }
}

#[derive(Debug)]
pub(crate) struct Chip {
    pub name: &'static str,
    pub kinds: &'static [Kind],
    /// How many pins it has. In a chain, each chip has so many.
    pub pins: usize,
    /// The width of a raw value, in bits.
    pub bits: u32,
    /// The input ranges that the chip can be set to, in volts, narrowest first.
    pub ranges: &'static [[f64; 2]],
    /// The card keys that this chip takes, beside those of every card.
    pub keys: &'static [&'static str],
    pub mode: Mode,
    /// A clock that suits the chip at 3.3 V over a short ribbon cable.
    pub clock_hz: u32,
    pub max_clock_hz: u32,
    /// How long after its set-up the chip's readings can be trusted.
    pub settle: Duration,
    pub driver: fn(&CardConfig, &[UsedPin]) -> Box<dyn Driver>,
    pub twin: fn(&CardConfig) -> Box<dyn Twin>,
}

/// A pin that has a channel. Drivers get them in rising order, and at least one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UsedPin {
    pub number: usize,
    pub output: bool,
    /// An index into [`Chip::ranges`].
    pub range: usize,
    pub safe: i32,
}

/// The raw state of a used pin.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pin {
    pub raw: i32,
    /// Whether it is an output whose level is not the one that it was given.
    pub stuck: bool,
}

/// Builds and reads the frames of one chip. The `*_frames` methods run once. The others run on every scan, on the bytes
/// of those frames, with one [`Pin`] for each [`UsedPin`].
pub(crate) trait Driver: Send {
    /// Brings the chip from any state into service, with its outputs safe.
    fn setup_frames(&self, _frames: &mut Frames) {}

    fn read_frames(&self, _frames: &mut Frames) {}

    fn write_frames(&self, _frames: &mut Frames) {}

    /// Takes the answer to the read frames, and says whether it came from a healthy chip.
    fn unpack(&self, _rx: &[u8], _pins: &mut [Pin]) -> Quality {
        Quality::Good
    }

    fn pack(&mut self, _pins: &[Pin], _tx: &mut [u8]) {}

    /// Whether the answer to the write frames came from a healthy chip.
    fn confirm(&self, _rx: &[u8]) -> Quality {
        Quality::Good
    }
}

fn answered(as_expected: bool) -> Quality {
    if as_expected { Quality::Good } else { Quality::NoAnswer }
}

/// A virtual card, as it is at power-up.
///
/// A terminal carries volts, a logic level of 0 or 1, an encoder's position in counts, or a sensor's temperature.
pub(crate) trait Twin: Send {
    /// One frame, from the fall of chip select to its rise. `rx` comes as all ones, as an undriven line reads.
    fn frame(&mut self, tx: &[u8], rx: &mut [u8], terminals: &mut [f64]);
}

/// Puts a twin's answer on the bus from byte `start` on, for as long as the clock runs.
fn shift_out(rx: &mut [u8], start: usize, answer: &[u8]) {
    for (byte, answer) in rx.iter_mut().skip(start).zip(answer) {
        *byte = *answer;
    }
}

/// An ideal converter's code for `volts`, where `low` is code 0 and `high` one step above the last.
fn quantise(volts: f64, [low, high]: [f64; 2], steps: f64) -> u16 {
    ((volts - low) / (high - low) * steps + 0.5).clamp(0.0, steps - 1.0) as u16
}

/// What the drivers of shift registers share.
struct Chain {
    chips: usize,
    echo: bool,
    /// The chip and the bit of each used pin.
    pins: Vec<(usize, u8)>,
}

impl Chain {
    fn new(card: &CardConfig, pins: &[UsedPin]) -> Self {
        Self {
            chips: card.chips.unwrap_or(1).into(),
            echo: card.echo.unwrap_or(true),
            pins: pins.iter().map(|pin| (pin.number / 8, 1 << (pin.number % 8))).collect(),
        }
    }

    fn frame_length(&self) -> usize {
        self.chips + usize::from(self.echo)
    }

    /// The first byte of a frame comes back last, if the chain is whole and as long as the project says.
    fn echoed(&self, rx: &[u8]) -> Quality {
        answered(!self.echo || rx.last() == Some(&MARKER))
    }
}
