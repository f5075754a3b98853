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
    pub name: String,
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
    pub name: String,
    pub chip: String,
    pub bus: String,
    /// The output of the bus's decoder that selects the card.
    pub select: Option<u8>,
    /// The GPIO line that selects the card, in place of the native select.
    pub select_gpio: Option<GpioLine>,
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
    pub reference_ohms: Option<f64>,
    pub mains_hz: Option<u8>,
    /// The card that this one is a cold spare for.
    pub spare_for: Option<String>,
    /// The outputs that pulse the coils of its latching relay: to this card, and back.
    pub switch_in: Option<String>,
    pub switch_out: Option<String>,
    /// How long the other card must be bad, and how long a pulse lasts.
    #[serde(default, deserialize_with = "duration")]
    pub timeout: Option<Duration>,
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
    pub name: String,
    pub card: String,
    /// May be left out where the chip has only one.
    pub pin: Option<u16>,
    /// May be left out where the chip has only one.
    pub direction: Option<Direction>,
    pub signal: Option<Wiring>,
    /// The engineering values at the low and high ends of the signal. Default: volts or milliamperes.
    #[serde(default, deserialize_with = "pair")]
    pub range: Option<[f64; 2]>,
    pub unit: Option<String>,
    /// The resistance that turns a loop's current into the card's voltage.
    pub shunt_ohms: Option<f64>,
    /// `value = (reading - tare) * span`
    pub tare: Option<f64>,
    pub span: Option<f64>,
    #[serde(default)]
    pub invert: bool,
    /// How long a contact must keep a new state before programs see it.
    #[serde(default, deserialize_with = "duration")]
    pub debounce: Option<Duration>,
    /// What an output is given when the controller stops, or what a bad input reads.
    pub safe: Option<f64>,
    /// The input channel that this output is wired back to.
    pub loopback: Option<String>,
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

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(try_from = "String")]
pub enum Direction {
    In,
    Out,
}

impl TryFrom<String> for Direction {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        choose(&text, &[("in", Self::In), ("out", Self::Out)])
    }
}

/// Letter case and spaces do not matter, and `±` is `+-`.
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
    Unipolar10,
    Bipolar10,
    Unipolar5,
    Bipolar5,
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
    pub chip: PathBuf,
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

/// Read as an array of two, TOML would drop a third number in silence.
fn pair<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<[f64; 2]>, D::Error> {
    let refuse = |_| D::Error::custom("write two numbers, each with a decimal point and not a comma: [0, 1.5]");
    Vec::deserialize(deserializer)?.try_into().map(Some).map_err(refuse)
}
