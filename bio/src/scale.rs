//! Straight lines between converter codes and engineering units, in 64-bit integers.
//!
//! Each picks its own binary point, so a range of a millimetre keeps as many digits as one of a meganewton.

use crate::Value;

const ONE: f64 = (1u64 << Value::FRAC_NBITS) as f64;

/// The largest magnitude that a channel may reach, which leaves the arithmetic here a bit of headroom.
pub(crate) const LARGEST: f64 = 1e9;

/// `y = at_zero + slope * x`, for working out coefficients and for the simulated field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Line {
    pub at_zero: f64,
    pub slope: f64,
}

impl Line {
    pub const IDENTITY: Self = Self { at_zero: 0.0, slope: 1.0 };

    pub fn through([x0, x1]: [f64; 2], [y0, y1]: [f64; 2]) -> Self {
        let slope = (y1 - y0) / (x1 - x0);
        Self { at_zero: y0 - slope * x0, slope }
    }

    pub fn at(self, x: f64) -> f64 {
        self.at_zero + self.slope * x
    }

    pub fn inverse(self) -> Self {
        Self { at_zero: -self.at_zero / self.slope, slope: 1.0 / self.slope }
    }

    pub fn then(self, next: Self) -> Self {
        Self { at_zero: next.at(self.at_zero), slope: self.slope * next.slope }
    }
}

/// Converts a code to a value, within two steps of Q32.32 or 1e-12 of the range.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ToValue {
    at_zero: i64,
    slope: i64,
    shift: u32,
}

impl ToValue {
    /// Makes one for codes of up to `bits` bits and a sign, whose values stay within [`LARGEST`].
    pub fn new(line: Line, bits: u32) -> Self {
        let slope = line.slope * ONE;
        let shift = (slope.abs() as u64).leading_zeros().saturating_sub(bits + 1);
        Self { at_zero: (line.at_zero * ONE).round() as i64, slope: (slope * (1u64 << shift) as f64) as i64, shift }
    }

    #[inline]
    pub fn value(&self, code: i32) -> Value {
        Value::from_bits(self.at_zero.wrapping_add(i64::from(code).wrapping_mul(self.slope) >> self.shift))
    }
}

/// Converts a value to the nearest code of up to 16 bits. A value outside the range gives the code of its end.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ToCode {
    lowest: Value,
    highest: Value,
    /// Brings the distance from `lowest` down to 31 bits.
    shift: u32,
    at_lowest: i64,
    slope: i64,
    top: i32,
}

impl ToCode {
    const POINT: u32 = 44;

    pub fn new(line: Line, [a, b]: [f64; 2], top: i32) -> Self {
        let (lowest, highest) = (Value::saturating_from_num(a.min(b)), Value::saturating_from_num(a.max(b)));
        let shift = 33u32.saturating_sub(highest.saturating_sub(lowest).to_bits().leading_zeros());
        let unit = (1u64 << Self::POINT) as f64;
        let at_lowest = ((line.at(lowest.to_num()) + 0.5) * unit) as i64;
        let slope = (line.slope / ONE * (1u64 << shift) as f64 * unit).round() as i64;
        Self { lowest, highest, shift, at_lowest, slope, top }
    }

    #[inline]
    pub fn limit(&self, value: Value) -> Value {
        value.max(self.lowest).min(self.highest)
    }

    #[inline]
    pub fn code(&self, value: Value) -> i32 {
        let distance = self.limit(value).wrapping_sub(self.lowest).to_bits() >> self.shift;
        ((self.at_lowest.wrapping_add(distance.wrapping_mul(self.slope)) >> Self::POINT) as i32).max(0).min(self.top)
    }
}
