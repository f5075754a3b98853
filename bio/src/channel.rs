//! What happens to one signal between its pin and the programs: scaling, debounce, quality and loop-back.

use std::fmt;
use std::ops::RangeInclusive;

use crate::Value;
use crate::scale::{ToCode, ToValue};

/// Whether a channel can be trusted, and if not, why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    /// The value can be trusted.
    Good,
    /// The card does not answer, or has lost its set-up.
    NoAnswer,
    /// The operating system refused the transfer.
    BusError,
    /// The card answers again, and its readings are not yet steady.
    Settling,
    /// The card reports that its sensor is open or shorted.
    SensorFault,
    /// A 4-20 mA input reads below 3.6 mA.
    BrokenWire,
    /// The signal is beyond the converter's range, or a loop's current is above 21 mA.
    OutOfRange,
    /// An output's pin or its loop-back input does not follow it.
    LoopbackFailed,
}

impl Quality {
    /// Whether programs may use the value, which is what a channel's `ok` tag shows.
    pub fn is_good(self) -> bool {
        self == Self::Good
    }
}

impl fmt::Display for Quality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Good => "ok",
            Self::NoAnswer => "no answer",
            Self::BusError => "bus error",
            Self::Settling => "settling",
            Self::SensorFault => "sensor fault",
            Self::BrokenWire => "broken wire",
            Self::OutOfRange => "out of range",
            Self::LoopbackFailed => "loop-back failed",
        })
    }
}

/// A channel's entry in the process image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub value: Value,
    pub quality: Quality,
}

#[derive(Clone, Debug)]
pub(crate) enum Input {
    Analog { scale: ToValue, valid: RangeInclusive<i32>, below: Quality },
    Digital { invert: bool, debounce_ns: u64, changed_at: Option<u64> },
    Counter { invert: bool, count: i32 },
}

impl Input {
    /// Takes a reading from a card that answered. `point` still holds the scan before.
    #[inline]
    pub fn read(&mut self, raw: i32, point: &mut Point, now_ns: u64) {
        let fresh = !point.quality.is_good();
        point.quality = Quality::Good;
        match self {
            Self::Analog { valid, below, .. } if raw < *valid.start() => point.quality = *below,
            Self::Analog { valid, .. } if raw > *valid.end() => point.quality = Quality::OutOfRange,
            Self::Analog { scale, .. } => point.value = scale.value(raw),
            Self::Digital { invert, debounce_ns, changed_at } => {
                let state = truth((raw != 0) != *invert);
                if fresh
                    || state == point.value
                    || now_ns.saturating_sub(*changed_at.get_or_insert(now_ns)) >= *debounce_ns
                {
                    point.value = state;
                    *changed_at = None;
                }
            }
            Self::Counter { invert, count } => {
                // A card that was set up again counts from a new origin, so the position goes on from where it was.
                let moved = if fresh { 0 } else { raw.wrapping_sub(*count) };
                let moved = if *invert { moved.wrapping_neg() } else { moved };
                point.value = point.value.wrapping_add(Value::from_bits(i64::from(moved) << Value::FRAC_NBITS));
                *count = raw;
            }
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Output {
    Analog(ToCode),
    Digital { invert: bool },
}

impl Output {
    /// The value that the terminal can carry, and its code.
    #[inline]
    pub fn encode(&self, value: Value) -> (Value, i32) {
        match self {
            Self::Analog(scale) => (scale.limit(value), scale.code(value)),
            Self::Digital { invert } => (truth(!value.is_zero()), i32::from(value.is_zero() == *invert)),
        }
    }
}

/// Compares an output with the input that it is wired back to.
#[derive(Clone, Debug)]
pub(crate) struct Loopback {
    pub input: usize,
    pub tolerance: Value,
    pub delay_ns: u64,
    pub differs_since: Option<u64>,
}

impl Loopback {
    /// Whether the input still follows the output. One reading that differs may have caught an edge, so it takes two in
    /// a row to fail.
    pub fn holds(&mut self, sent: Value, seen: Point, now_ns: u64) -> bool {
        if seen.quality.is_good() && sent.saturating_dist(seen.value) <= self.tolerance {
            self.differs_since = None;
        } else if let Some(since) = self.differs_since {
            return now_ns.saturating_sub(since) < self.delay_ns;
        } else {
            self.differs_since = Some(now_ns);
        }
        true
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Role {
    /// An input. Without a safe value, it holds its last good one while it is bad.
    Input {
        input: Input,
        safe: Option<Value>,
    },
    Output {
        output: Output,
        safe: Value,
        heartbeat: bool,
    },
}

#[inline]
pub(crate) fn truth(state: bool) -> Value {
    if state { Value::ONE } else { Value::ZERO }
}
