//! The `[[bus]]`, `[[card]]` and `[[channel]]` entries of a project, as written.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

/// One spidev device: an SPI controller with one of its native chip selects.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct BusConfig {
    /// What cards call it in their `bus` key.
    pub name: String,
    /// The path of the device, such as `/dev/spidev0.0`.
    pub device: PathBuf,
    /// The address lines of a decoder that the native select enables, least significant first.
    #[serde(default)]
    pub decoder: Vec<GpioLine>,
    /// What one SPI system call costs beside its time on the wire, for the budget.
    #[serde(default, deserialize_with = "duration")]
    pub call_time: Option<Duration>,
}

/// One chip, or one chain of shift registers.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct CardConfig {
    /// What channels call it in their `card` key.
    pub name: String,
    /// The chip's part number, such as `mcp3208`, in any letter case.
    pub chip: String,
    /// The name of the bus that it is on.
    pub bus: String,
    /// The output of the bus's decoder that selects the card.
    pub select: Option<u8>,
    /// The GPIO line that selects the card, in place of the native select.
    pub select_gpio: Option<GpioLine>,
    /// The SPI clock, from 10 kHz to the chip's limit. `None` takes one that suits the chip on a short cable.
    pub clock_hz: Option<u32>,
    /// The terminal voltage at code 0 and at full scale, which the card's amplifiers decide.
    #[serde(default, deserialize_with = "pair")]
    pub volts: Option<[f64; 2]>,
    /// The setting of the chip's address pins.
    pub address: Option<u8>,
    /// How many shift registers are chained.
    pub chips: Option<u8>,
    /// Whether the far end of a chain is wired back, so that a marker byte proves it whole.
    pub echo: Option<bool>,
    /// How many wires lead to a resistance thermometer.
    pub wires: Option<u8>,
    /// The reference resistor of a thermometer card, from 350 to 500 ohms. `None` means 430.
    pub reference_ohms: Option<f64>,
    /// The mains frequency that a thermometer card rejects: 50 or 60 Hz. `None` means 50.
    pub mains_hz: Option<u8>,
    /// The card that this one is a cold spare for.
    pub spare_for: Option<String>,
    /// For a spare: the digital output that pulses the relay's coil which switches to this card.
    pub switch_in: Option<String>,
    /// For a spare: the digital output that pulses the relay's coil which switches back to the main card.
    pub switch_out: Option<String>,
    /// For a spare: how long the main card must be bad before the change-over. `None` means 20 ms.
    #[serde(default, deserialize_with = "duration")]
    pub timeout: Option<Duration>,
    /// For a spare: how long a pulse on a coil of its relay lasts. `None` means 20 ms.
    #[serde(default, deserialize_with = "duration")]
    pub pulse: Option<Duration>,
    /// Whether the channels keep their last values, and pass for good, during the change-over.
    #[serde(default)]
    pub ride_through: bool,
}

impl CardConfig {
    pub(crate) fn has_echo(&self) -> bool {
        self.echo != Some(false)
    }
}

/// One named signal on a card.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub struct ChannelConfig {
    /// What programs call it in `channel=`. Its tag is `io.NAME`.
    pub name: String,
    /// The name of the card that it is on.
    pub card: String,
    /// The pin's number on the card, from 0. It may be left out where the chip has only one.
    pub pin: Option<u16>,
    /// It may be left out where the chip's pins go only one way.
    pub direction: Option<Direction>,
    /// The electrical signal. An analog channel must have one.
    pub signal: Option<Wiring>,
    /// The engineering values at the low and high ends of the signal. With `None` the value is in volts or
    /// milliamperes.
    #[serde(default, deserialize_with = "pair")]
    pub range: Option<[f64; 2]>,
    /// The unit that is shown beside the value. It does not affect the scaling.
    pub unit: Option<String>,
    /// The resistance that turns a loop's current into the card's voltage.
    pub shunt_ohms: Option<f64>,
    /// The reading at no load, for `value = (reading - tare) * span`. `None` means 0.
    pub tare: Option<f64>,
    /// The factor that calibrates an input, from 0.01 to 100 in size. `None` means 1.
    pub span: Option<f64>,
    /// Swaps the two states of a digital channel, the two ends of an analog range, or the direction of a counter.
    #[serde(default)]
    pub invert: bool,
    /// How long a contact must keep a new state before programs see it.
    #[serde(default, deserialize_with = "duration")]
    pub debounce: Option<Duration>,
    /// What an output is given when the controller stops, or what a bad input reads.
    pub safe: Option<f64>,
    /// The input channel that this output is wired back to.
    pub loopback: Option<String>,
    /// How far an analog loop-back may differ from its output, in engineering units. `None` means 2 % of the range.
    pub loopback_tolerance: Option<f64>,
    /// How long the loop-back may take to follow.
    #[serde(default, deserialize_with = "duration")]
    pub loopback_delay: Option<Duration>,
    /// The scan toggles this output, for an external watchdog relay.
    #[serde(default)]
    pub heartbeat: bool,
}

impl ChannelConfig {
    /// An analog channel's values at the two ends of its signal.
    pub fn ends(&self) -> Option<[f64; 2]> {
        self.range.or(self.signal.map(Wiring::ends))
    }
}

/// Which way a pin is used, on a chip whose pins can go either way.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub enum Direction {
    /// The controller reads it. It is written `"in"`.
    In,
    /// The controller drives it. It is written `"out"`.
    Out,
}

impl TryFrom<String> for Direction {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        choose(&text, &[("in", Self::In), ("out", Self::Out)])
    }
}

/// Finds the choice that a text names. Letter case and spaces do not matter, and `±` is `+-`.
fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    let plain = text.replace(' ', "").replace('±', "+-");
    choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(&plain)).map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        format!("\"{text}\" is none of {}", names.join(", "))
    })
}

/// The electrical signal on an analog channel's terminals.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub enum Wiring {
    /// From 0 to 10 V, written `"0-10V"`.
    Unipolar10,
    /// From -10 to 10 V, written `"+-10V"`.
    Bipolar10,
    /// From 0 to 5 V, written `"0-5V"`.
    Unipolar5,
    /// From -5 to 5 V, written `"+-5V"`.
    Bipolar5,
    /// From 4 to 20 mA through a shunt, written `"4-20mA"`.
    CurrentLoop,
}

impl TryFrom<String> for Wiring {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let signals = [
            ("0-10V", Self::Unipolar10),
            ("+-10V", Self::Bipolar10),
            ("0-5V", Self::Unipolar5),
            ("+-5V", Self::Bipolar5),
            ("4-20mA", Self::CurrentLoop),
        ];
        choose(&text, &signals)
    }
}

impl Wiring {
    /// The signal's ends, in volts or milliamperes.
    pub(crate) fn ends(self) -> [f64; 2] {
        match self {
            Self::Unipolar10 => [0.0, 10.0],
            Self::Bipolar10 => [-10.0, 10.0],
            Self::Unipolar5 => [0.0, 5.0],
            Self::Bipolar5 => [-5.0, 5.0],
            Self::CurrentLoop => [4.0, 20.0],
        }
    }
}

/// A GPIO line, written `gpiochip1:28`.
#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub struct GpioLine {
    /// The path of its character device, such as `/dev/gpiochip1`.
    pub chip: PathBuf,
    /// Its number on that device, from 0.
    pub offset: u32,
}

impl TryFrom<String> for GpioLine {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.rsplit_once(':')
            .filter(|(chip, _)| !chip.is_empty())
            .and_then(|(chip, offset)| {
                Some(Self { chip: PathBuf::from("/dev").join(chip), offset: offset.parse().ok()? })
            })
            .ok_or_else(|| format!("`{text}` is no GPIO line: write its chip and offset, as in \"gpiochip1:28\""))
    }
}

impl fmt::Display for GpioLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.chip.display(), self.offset)
    }
}

fn duration<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Duration>, D::Error> {
    const CURE: &str = "write a duration of up to a minute with its unit, in quotes: \"5ms\"";
    let text = String::deserialize(deserializer).map_err(|_| D::Error::custom(CURE))?;
    let duration = humantime::parse_duration(&text).ok().filter(|duration| duration.as_secs_f64() <= 60.0);
    duration.map(Some).ok_or_else(|| D::Error::custom(CURE))
}

/// Reads exactly two numbers. If they were read as an array of two, TOML would silently drop a third.
fn pair<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
    let refuse = |_| D::Error::custom("write two numbers, each with a decimal point and not a comma: [0, 1.5]");
    Vec::deserialize(deserializer)?.try_into().map(Some).map_err(refuse)
}
