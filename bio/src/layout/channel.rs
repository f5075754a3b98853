//! Checks channels, and works out their scaling.

use std::time::Duration;

use super::{Card, Entry, Problem, Table};
use crate::channel::{Input, Loopback, Output, Role, truth};
use crate::chips::UsedPin;
use crate::scale::{LARGEST, Line, ToCode, ToValue};
use crate::{CardConfig, ChannelConfig, Direction, Kind, Quality, Value, Wiring};

const SHUNT_OHMS: f64 = 250.0;
/// NAMUR NE 43: a loop current outside these, in milliamperes, is a failure and no measurement.
const LIVE_LOOP: [f64; 2] = [3.6, 21.0];
/// The default tolerance of a loop-back, as a share of the analog output's range.
const LOOPBACK_TOLERANCE: f64 = 0.02;
/// A range this narrow still gives each code of a 16-bit converter its own Q32.32 value.
const NARROWEST: f64 = 1e-4;

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub config: ChannelConfig,
    pub card: usize,
    pub pin: UsedPin,
    pub kind: Kind,
    pub role: Role,
    pub loopback: Option<Loopback>,
    /// The sensor or actuator: from engineering units to what the card's terminal carries.
    pub to_terminal: Line,
}

pub(super) fn check_all(
    configs: &[ChannelConfig],
    card_configs: &[CardConfig],
    cards: &[Option<Card>],
    problems: &mut Vec<Problem>,
) -> Vec<Option<Channel>> {
    let mut channels: Vec<Option<Channel>> = Vec::new();
    for (index, config) in configs.iter().enumerate() {
        let mut entry = Entry { table: Table::Channel, index, name: &config.name, problems };
        entry.check_name(configs[..index].iter().map(|channel| &channel.name));
        let card = entry.find("card", &config.card, card_configs.iter().map(|card| card.name.as_str()));
        let channel = card.and_then(|at| check(config, at, cards[at].as_ref()?, &mut entry));
        if let Some(new) = &channel
            && let Some(old) = channels.iter().flatten().find(|c| (c.card, c.pin.number) == (new.card, new.pin.number))
        {
            entry.refuse::<()>("pin", format_args!("is on the pin of channel `{}`", old.config.name), "use a free pin");
        }
        channels.push(channel);
    }
    for (index, config) in configs.iter().enumerate() {
        let mut entry = Entry { table: Table::Channel, index, name: &config.name, problems };
        let loopback = check_loopback(configs, &channels, index, &mut entry);
        if let Some(channel) = &mut channels[index] {
            channel.loopback = loopback;
        }
    }
    channels
}

fn check(config: &ChannelConfig, card_index: usize, card: &Card, entry: &mut Entry) -> Option<Channel> {
    let number = match config.pin.map(usize::from).or((card.pins == 1).then_some(0)) {
        Some(pin) if pin < card.pins => Some(pin),
        _ => {
            let fault = format_args!("needs a pin that card `{}` has", card.config.name);
            entry.refuse("pin", fault, format!("give it a `pin` from 0 to {}", card.pins - 1))
        }
    };
    let kind = check_kind(config, card, entry)?;
    check_keys(config, kind, entry);
    let (role, to_terminal, range) = match kind {
        Kind::AnalogIn | Kind::AnalogOut => analog(config, kind, card, entry)?,
        Kind::DigitalIn | Kind::DigitalOut => digital(config, kind, entry)?,
        Kind::Counter => {
            let role = Role::Input { input: Input::Counter { invert: config.invert, count: 0 }, safe: None };
            (role, Line { at_zero: 0.0, slope: if config.invert { -1.0 } else { 1.0 } }, 0)
        }
        Kind::Temperature => {
            let calibration = calibration(config, entry)?;
            let line = Line { at_zero: 0.0, slope: 1e-3 }.then(calibration);
            let scale = to_value(line, card.chip.bits, entry)?;
            let input = Input::Analog { scale, valid: i32::MIN..=i32::MAX, below: Quality::OutOfRange };
            (Role::Input { input, safe: safe_input(config, entry) }, calibration.inverse(), 0)
        }
    };
    let safe = match &role {
        Role::Output { output, safe, .. } => output.encode(*safe).1,
        Role::Input { .. } => 0,
    };
    let pin = UsedPin { number: number?, output: kind.is_output(), range, safe };
    Some(Channel { config: config.clone(), card: card_index, pin, kind, role, loopback: None, to_terminal })
}

fn check_kind(config: &ChannelConfig, card: &Card, entry: &mut Entry) -> Option<Kind> {
    let fits = |kind: &&Kind| config.direction.is_none_or(|way| kind.is_output() == (way == Direction::Out));
    let mut kinds = card.chip.kinds.iter().filter(fits);
    match (kinds.next(), kinds.next()) {
        (Some(kind), None) => Some(*kind),
        (Some(_), _) => {
            entry.refuse("direction", "may be an input or an output", "add `direction = \"in\"` or \"out\"")
        }
        (None, _) => {
            let fault = format_args!("has a direction that the {} lacks", card.chip.name);
            entry.refuse("direction", fault, "remove `direction`, or choose another card")
        }
    }
}

fn check_keys(config: &ChannelConfig, kind: Kind, entry: &mut Entry) {
    let given = [
        ("signal", config.signal.is_some()),
        ("range", config.range.is_some()),
        ("shunt_ohms", config.shunt_ohms.is_some()),
        ("tare", config.tare.is_some()),
        ("span", config.span.is_some()),
        ("invert", config.invert),
        ("debounce", config.debounce.is_some()),
        ("safe", config.safe.is_some()),
        ("loopback", config.loopback.is_some()),
        ("loopback_tolerance", config.loopback_tolerance.is_some()),
        ("loopback_delay", config.loopback_delay.is_some()),
        ("heartbeat", config.heartbeat),
    ];
    let allowed: &[_] = match kind {
        Kind::AnalogIn => &["signal", "range", "shunt_ohms", "invert", "safe", "tare", "span"],
        Kind::AnalogOut => {
            &["signal", "range", "shunt_ohms", "invert", "safe", "loopback", "loopback_tolerance", "loopback_delay"]
        }
        Kind::DigitalIn => &["invert", "safe", "debounce"],
        Kind::DigitalOut => &["invert", "safe", "loopback", "loopback_delay", "heartbeat"],
        Kind::Counter => &["invert"],
        Kind::Temperature => &["safe", "tare", "span"],
    };
    entry.check_keys(&given, allowed, format_args!("its kind, {kind}"));
    if config.loopback.is_none() {
        let tuning = given.into_iter().filter(|(key, _)| key.starts_with("loopback_") && allowed.contains(key));
        entry.check_keys(&tuning.collect::<Vec<_>>(), &[], "an output without a `loopback`");
    }
    if config.signal.is_some_and(|signal| signal != Wiring::CurrentLoop) {
        entry.check_keys(&[("shunt_ohms", config.shunt_ohms.is_some())], &[], "a voltage signal");
    }
}

fn nanoseconds(time: Option<Duration>) -> u64 {
    time.map_or(0, |time| time.as_nanos() as u64)
}

fn digital(config: &ChannelConfig, kind: Kind, entry: &mut Entry) -> Option<(Role, Line, usize)> {
    let invert = config.invert;
    let safe = match config.safe {
        None => None,
        Some(safe @ (0.0 | 1.0)) => Some(truth(safe == 1.0)),
        Some(_) => return entry.refuse("safe", "is digital", "give it `safe = 0` or `safe = 1`"),
    };
    let role = if kind.is_output() {
        Role::Output { output: Output::Digital { invert }, safe: safe.unwrap_or_default(), heartbeat: config.heartbeat }
    } else {
        // A dead card reads as a cut wire does, so that a normally closed contact trips.
        let input = Input::Digital { invert, debounce_ns: nanoseconds(config.debounce), changed_at: None };
        Role::Input { input, safe: safe.or(Some(truth(invert))) }
    };
    Some((role, if invert { Line { at_zero: 1.0, slope: -1.0 } } else { Line::IDENTITY }, 0))
}

fn analog(config: &ChannelConfig, kind: Kind, card: &Card, entry: &mut Entry) -> Option<(Role, Line, usize)> {
    let Some(signal) = config.signal else {
        let cure = "add `signal = \"0-10V\"`, \"+-10V\", \"0-5V\", \"+-5V\" or \"4-20mA\"";
        return entry.refuse("signal", "is analog and has no signal", cure);
    };
    let is_loop = signal == Wiring::CurrentLoop;
    let shunt = config.shunt_ohms.unwrap_or(SHUNT_OHMS);
    entry
        .require((10.0..=1e3).contains(&shunt), "shunt_ohms", "has an odd shunt", "give it 10 to 1000")
        .then_some(())?;
    let volts = |ends: [f64; 2]| ends.map(|end| if is_loop { end * shunt / 1e3 } else { end });

    let [a, b] = config.range.unwrap_or(signal.ends());
    let sound = a.abs() <= LARGEST && b.abs() <= LARGEST && (a - b).abs() >= NARROWEST;
    let cure = format!("give two values within ±{LARGEST:e}, at least {NARROWEST} apart");
    entry.require(sound, "range", "has a range that cannot be scaled", cure).then_some(())?;
    let ends = if config.invert { [b, a] } else { [a, b] };
    let from_volts = Line::through(volts(signal.ends()), ends).then(calibration(config, entry)?);

    // An input must also see a loop's failure currents.
    let [low, high] = volts(if is_loop && !kind.is_output() { LIVE_LOOP } else { signal.ends() });
    let ranges = if card.chip.ranges.is_empty() { card.config.volts.as_slice() } else { card.chip.ranges };
    let Some(range) = ranges.iter().position(|&[a, b]| a.min(b) <= low && high <= a.max(b)) else {
        let fault = format_args!("needs {low} to {high} V, which card `{}` does not span", card.config.name);
        let other = if is_loop { "`shunt_ohms`" } else { "`signal`" };
        return entry.refuse("signal", fault, format!("change the channel's {other}, or the card"));
    };
    let top = (1 << card.chip.bits) - 1;
    let to_volts = Line::through([0.0, f64::from(top + 1)], ranges[range]);
    let from_code = to_volts.then(from_volts);

    let role = if kind.is_output() {
        let safe = config.safe.unwrap_or(0.0);
        let cure = format!("give it a `safe` value from {} to {}", a.min(b), a.max(b));
        let fault = format_args!("cannot put out its safe value, {safe}");
        entry.require((a.min(b)..=a.max(b)).contains(&safe), "safe", fault, cure).then_some(())?;
        let output = Output::Analog(ToCode::new(from_code.inverse(), ends, top));
        Role::Output { output, safe: Value::from_num(safe), heartbeat: false }
    } else {
        let [a, b] = [low, high].map(|volts| to_volts.inverse().at(volts).round() as i32);
        let (first, last) = (a.min(b), a.max(b));
        // A converter at its rail says only that the signal is there or beyond, unless the signal itself ends there.
        let valid = if is_loop { first.max(1)..=last.min(top - 1) } else { first.min(1)..=last.max(top - 1) };
        let below = if is_loop && a < b { Quality::BrokenWire } else { Quality::OutOfRange };
        let input = Input::Analog { scale: to_value(from_code, card.chip.bits, entry)?, valid, below };
        Role::Input { input, safe: safe_input(config, entry) }
    };
    Some((role, from_volts.inverse(), range))
}

/// The line from the nominal reading to the calibrated one.
fn calibration(config: &ChannelConfig, entry: &mut Entry) -> Option<Line> {
    let (tare, span) = (config.tare.unwrap_or(0.0), config.span.unwrap_or(1.0));
    let sound = entry.require(tare.abs() <= LARGEST, "tare", "has too large a tare", "give the reading at no load")
        & entry.require(
            (0.01..=100.0).contains(&span.abs()),
            "span",
            "has an odd span",
            "give a factor of 0.01 to 100",
        );
    sound.then_some(Line { at_zero: -tare * span, slope: span })
}

fn to_value(line: Line, bits: u32, entry: &mut Entry) -> Option<ToValue> {
    let fits = [0.0, f64::from(1 << bits)].iter().all(|&code| line.at(code).abs() <= LARGEST);
    let fault = format_args!("could read more than {LARGEST:e}");
    entry.require(fits, "range", fault, "use a larger unit").then(|| ToValue::new(line, bits))
}

fn safe_input(config: &ChannelConfig, entry: &mut Entry) -> Option<Value> {
    let safe = config.safe?;
    let cure = format!("keep it within ±{LARGEST:e}");
    entry.require(safe.abs() <= LARGEST, "safe", "has too large a safe value", cure).then(|| Value::from_num(safe))
}

fn check_loopback(
    configs: &[ChannelConfig],
    channels: &[Option<Channel>],
    index: usize,
    entry: &mut Entry,
) -> Option<Loopback> {
    let output = channels[index].as_ref().filter(|channel| channel.kind.is_output())?;
    let config = &output.config;
    let input = entry.find("loopback", config.loopback.as_ref()?, configs.iter().map(|other| other.name.as_str()))?;
    let wanted = if output.kind.is_digital() { Kind::DigitalIn } else { Kind::AnalogIn };
    if channels[input].as_ref()?.kind != wanted {
        let fault = format_args!("cannot be read back by `{}`", configs[input].name);
        return entry.refuse("loopback", fault, format!("name a channel of the kind {wanted}"));
    }
    let [a, b] = config.ends().unwrap_or_default();
    let tolerance = config.loopback_tolerance.unwrap_or(LOOPBACK_TOLERANCE * (a - b).abs());
    let sound = (0.0..=LARGEST).contains(&tolerance);
    entry.require(sound, "loopback_tolerance", "has an odd tolerance", "give a positive one").then(|| Loopback {
        input,
        tolerance: Value::from_num(tolerance),
        delay_ns: nanoseconds(config.loopback_delay),
        differs_since: None,
    })
}
