//! The types that a parameter can have, and the checks that its value passes in a file and online alike.

use std::fmt;

use super::ParamSpec;
use crate::{Gain, Real, Signal};

/// A parameter's value, or `None` where an optional one was left out.
pub type Value = Option<Real>;

/// Which values a parameter takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParamKind {
    /// A number within the range and resolution of a signal.
    Number,
    /// A plant's number, of any size.
    Float,
    /// A whole number from 0.
    Count,
    /// 0 or 1. Its bare name means 1.
    Flag,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// Words, such as a unit or a label. See [`Text`].
    Text,
    /// The name or the number of a channel. See [`Channel`].
    Channel,
}

/// A type that a declaration can give a parameter.
pub trait Param: Sized {
    /// Which values a parameter of this type takes.
    const KIND: ParamKind;
    /// Whether a parameter of this type may be left out although it has no default.
    const OPTIONAL: bool = false;

    /// Converts a value that has passed [`ParamSpec::check`].
    fn read(value: Value) -> Self;
}

/// Words in a file, such as a unit or another block's label. The block itself never sees them.
#[derive(Clone, Copy, Debug)]
pub struct Text;

/// A channel of the process image. The compiler wires it to the block's `_image` port, an input or an output, and its
/// quality to an `_ok` input if there is one.
#[derive(Clone, Copy, Debug)]
pub struct Channel;

/// Which channels a block's [`Channel`] parameter picks from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ChannelUse {
    /// Whether it carries only 0 and 1.
    pub digital: bool,
    /// Whether it leads from the controller to the machine.
    pub output: bool,
}

macro_rules! params {
    ($($type:ty: $kind:ident, $read:expr;)*) => {$(
        impl Param for $type {
            const KIND: ParamKind = ParamKind::$kind;

            fn read(value: Value) -> Self {
                $read(value.unwrap_or_default())
            }
        }
    )*};
}

params! {
    Real: Number, |value| value;
    Signal: Number, Real::to_signal;
    Gain: Number, Gain::saturating;
    f64: Float, Real::to_f64;
    u32: Count, |value: Real| value.round() as u32;
    bool: Flag, |value: Real| !value.is_zero();
    Text: Text, |_| Text;
    Channel: Channel, |_| Channel;
}

impl<T: Param> Param for Option<T> {
    const KIND: ParamKind = T::KIND;
    const OPTIONAL: bool = true;

    fn read(value: Value) -> Self {
        value.map(|_| T::read(value))
    }
}

/// Why a block will not take its parameters. It reads as a sentence: `hi must be at least 5`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal {
    /// The name of the parameter to point at.
    pub param: &'static str,
    reason: &'static str,
    limits: [Value; 2],
}

impl Refusal {
    /// A refusal of `param`. `reason` follows the parameter's name, and says what would be accepted.
    pub const fn new(param: &'static str, reason: &'static str) -> Self {
        Self { param, reason, limits: [None; 2] }
    }

    /// A refusal whose reason is followed by a number, such as `must be at least`.
    pub fn with_limit(param: &'static str, reason: &'static str, limit: impl Into<Real>) -> Self {
        Self { param, reason, limits: [Some(limit.into()), None] }
    }

    /// Refuses a value outside `lo` and `hi`. A limit that is `None` does not apply.
    pub fn unless_within(param: &'static str, value: Real, lo: Value, hi: Value) -> Result<(), Self> {
        match (lo, hi) {
            _ if lo.is_none_or(|lo| value >= lo) && hi.is_none_or(|hi| value <= hi) => Ok(()),
            (Some(_), Some(_)) => Err(Self { param, reason: "must be from", limits: [lo, hi] }),
            (Some(lo), None) => Err(Self::with_limit(param, "must be at least", lo)),
            (None, _) => Err(Self { param, reason: "must be at most", limits: [hi, None] }),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.param, self.reason)?;
        for (limit, joint) in self.limits.iter().flatten().zip([" ", " to "]) {
            write!(f, "{joint}{}", limit.to_f64())?;
        }
        Ok(())
    }
}

impl std::error::Error for Refusal {}

impl ParamKind {
    /// Why a value is not of this kind, if it is not.
    pub(crate) fn objection(self, value: Real) -> Option<&'static str> {
        let whole_below = |end: i64| Real::from(value.round()) == value && (0..end).contains(&value.round());
        match self {
            Self::Number => crate::text::checked_signal(value).err(),
            Self::Count if !whole_below(1 << 31) => Some("must be a whole number from 0 to 2147483647"),
            Self::Flag if !whole_below(2) => Some("must be 0 or 1"),
            Self::Choice(words) if !whole_below(words.len() as i64) => Some("is not one of its choices"),
            _ => None,
        }
    }
}

impl ParamSpec {
    /// Checks a value against the declared type and bounds.
    pub fn check(&self, value: Value) -> Result<(), Refusal> {
        let Some(value) = value else {
            return if self.optional { Ok(()) } else { Err(Refusal::new(self.name, "needs a value")) };
        };
        if let Some(reason) = self.kind.objection(value) {
            return Err(Refusal::new(self.name, reason));
        }
        let Some(bound) = self.bounds.iter().find(|bound| !(bound.holds)(value)) else { return Ok(()) };
        let reason = match bound.relation {
            ">=" => "must be at least",
            ">" => "must be above",
            "<=" => "must be at most",
            "<" => "must be below",
            _ => "must not be",
        };
        Err(Refusal::with_limit(self.name, reason, Real::from_f64(bound.limit)))
    }
}
