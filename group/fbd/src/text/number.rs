//! Numbers as users write and read them.

use super::plain_char;
use crate::{Real, Signal};

/// From here up an f64 is too coarse for the 32 fraction bits of a signal.
const F64_HOLDS_A_SIGNAL_BELOW: f64 = (1 << 20) as f64;

/// Reads `12`, `-0.5`, `1e-3`, `1_000`, `TRUE`, `FALSE`, or a time such as `T#1m30s` as seconds.
pub fn parse_number(text: &str) -> Option<Real> {
    if text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-')) {
        return parse_decimal(text);
    }
    let text: String = text.chars().map(plain_char).filter(|c| *c != '_').map(|c| c.to_ascii_lowercase()).collect();
    match text.trim() {
        "true" => Some(Real::ONE),
        "false" => Some(Real::ZERO),
        text => match text.split_once('#') {
            Some(("t" | "time", duration)) => parse_time(duration),
            Some(_) => None,
            None => parse_decimal(text),
        },
    }
}

fn parse_decimal(text: &str) -> Option<Real> {
    let float: f64 = text.parse().ok().filter(|float: &f64| float.is_finite())?;
    if float == 0.0 && text.bytes().take_while(|byte| *byte != b'e').any(|byte| (b'1'..=b'9').contains(&byte)) {
        return None;
    }
    let exact = (float.abs() >= F64_HOLDS_A_SIGNAL_BELOW).then(|| text.parse::<Signal>().ok()).flatten();
    Some(exact.map_or_else(|| Real::from_f64(float), Real::from))
}

fn parse_time(text: &str) -> Option<Real> {
    const NANOS: [(&str, f64); 8] =
        [("d", 86400e9), ("h", 3600e9), ("min", 60e9), ("ms", 1e6), ("m", 60e9), ("s", 1e9), ("us", 1e3), ("ns", 1.0)];
    let mut rest = text;
    let mut nanos = 0.0;
    loop {
        let (count, unit) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit() && c != '.')?);
        let (name, size) = NANOS.iter().find(|(name, _)| unit.starts_with(name))?;
        nanos += count.parse::<f64>().ok()? * size;
        rest = &unit[name.len()..];
        if rest.is_empty() {
            return nanos.is_finite().then(|| Real::from_f64(nanos / 1e9));
        }
    }
}

/// A number as a signal, or why it cannot be one, in words that follow the number.
pub fn checked_signal(number: Real) -> Result<Signal, &'static str> {
    match number.checked_signal() {
        None => Err("is outside the range of signals, which is about ±2147483647"),
        Some(signal) if signal.is_zero() && !number.is_zero() => {
            Err("would round to zero: the smallest step of a signal is 2.3e-10")
        }
        Some(signal) => Ok(signal),
    }
}

/// The fewest digits that [`parse_number`] reads back as the same number.
pub fn show_number(value: Real) -> String {
    let float = value.to_f64();
    match value.checked_signal() {
        Some(signal) if float.abs() >= F64_HOLDS_A_SIGNAL_BELOW => signal.to_string(),
        _ if float != 0.0 && !(1e-9..1e15).contains(&float.abs()) => format!("{float:e}"),
        _ => float.to_string(),
    }
}
