//! Scaled numbers for parameters and coefficients.

use core::cmp::Ordering;
use core::ops::{Add, Div, Mul, Neg, Sub};

use super::{Signal, Wide};
use crate::whole;

/// The largest exponent. It is far beyond any f64's, and small enough that sums of exponents cannot overflow.
const EXPONENT_LIMIT: i32 = 4000;

/// A number with 63 significant bits and an exponent, worked in integers alone.
///
/// It holds any signal and any finite f64 exactly. A block works out its coefficients in it, so a tuner can change a
/// gain within the scan and get the same bits on every processor. It is too slow for use on every scan.
///
/// `+ - * /` and [`sqrt`](Self::sqrt) are within one part in 2^61. Nothing panics: a division by zero gives a huge
/// number of the numerator's sign, and 0/0 is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Real {
    /// It is zero, or between 2^62 and 2^63 in size.
    mantissa: i64,
    exponent: i32,
}

impl Real {
    /// 0. There is no negative zero.
    pub const ZERO: Self = Self { mantissa: 0, exponent: 0 };
    /// 1, exactly.
    pub const ONE: Self = Self::new(1, 0);
    /// Pi, to 63 bits.
    pub const PI: Self = Self::new(0x6487_ED51_10B4_611A, -61);
    /// 2 pi, to 63 bits.
    pub const TAU: Self = Self::new(0x6487_ED51_10B4_611A, -60);
    /// The natural logarithm of 2, to 63 bits.
    pub const LN_2: Self = Self::new(0x58B9_0BFB_E8E7_BCD6, -63);

    /// `mantissa * 2^exponent`, rounded to 63 bits.
    #[inline]
    pub const fn new(mantissa: i128, exponent: i32) -> Self {
        let size = mantissa.unsigned_abs();
        let mut excess = 65 - size.leading_zeros() as i32;
        let mut kept = if excess > 0 { ((size >> (excess - 1)) + 1) >> 1 } else { size << -excess };
        if kept >> 63 != 0 {
            kept >>= 1;
            excess += 1;
        }
        let exponent = exponent.saturating_add(excess);
        if size == 0 || exponent < -EXPONENT_LIMIT {
            return Self::ZERO;
        }
        Self {
            mantissa: if mantissa < 0 { -(kept as i64) } else { kept as i64 },
            exponent: if exponent > EXPONENT_LIMIT { EXPONENT_LIMIT } else { exponent },
        }
    }

    /// The mantissa and the exponent from which [`new`](Self::new) makes the same number.
    pub fn to_parts(self) -> (i64, i32) {
        (self.mantissa, self.exponent)
    }

    /// `numerator / denominator`. A denominator of 0 gives a huge number, or 0 for 0/0.
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::from(numerator) / denominator
    }

    /// The same number, read from the float's bits. An infinity or a NaN gives a number beyond any f64.
    pub const fn from_f64(value: f64) -> Self {
        let bits = value.to_bits();
        let biased = (bits >> 52 & 0x7ff) as i32;
        let fraction = (bits & ((1 << 52) - 1)) as i128;
        let (size, exponent) = if biased == 0 { (fraction, -1074) } else { (fraction | 1 << 52, biased - 1075) };
        Self::new(if bits >> 63 == 1 { -size } else { size }, exponent)
    }

    /// The nearest f64: for plants, messages and the compiler, never for a controller's scan.
    pub fn to_f64(self) -> f64 {
        let power = |exponent: i32| f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52);
        let half = self.exponent / 2;
        self.mantissa as f64 * power(half) * power(self.exponent - half)
    }

    /// The whole number nearest to `self * 2^bits`, saturating: the bits of a fixed-point format.
    #[inline]
    pub fn scaled(self, bits: i32) -> i128 {
        let size = i128::from(self.mantissa.unsigned_abs());
        let size = match self.exponent.saturating_add(bits) {
            ..-64 => 0,
            shift @ -64..0 => ((size >> (-shift - 1)) + 1) >> 1,
            shift @ 0..=64 => size << shift,
            _ => i128::MAX,
        };
        size * i128::from(self.mantissa.signum())
    }

    /// The nearest whole number, saturating.
    pub fn round(self) -> i64 {
        self.scaled(0).clamp(i64::MIN.into(), i64::MAX.into()) as i64
    }

    /// The nearest whole number as a count, such as one of periods. Whatever does not fit gives the largest count.
    pub(crate) fn to_count(self) -> u32 {
        u32::try_from(self.round()).unwrap_or(u32::MAX)
    }

    /// The nearest signal, or `None` where it is out of range.
    pub fn checked_signal(self) -> Option<Signal> {
        i64::try_from(self.scaled(32)).ok().map(Signal::from_bits)
    }

    /// The nearest signal, held within the range of signals.
    pub fn to_signal(self) -> Signal {
        self.checked_signal().unwrap_or(if self.mantissa < 0 { Signal::MIN } else { Signal::MAX })
    }

    /// The nearest wide number, saturating.
    pub fn to_wide(self) -> Wide {
        Wide::from_bits(self.scaled(64))
    }

    /// Whether it is exactly 0. A number too small for a signal is not.
    pub fn is_zero(self) -> bool {
        self.mantissa == 0
    }

    /// Its size, exactly.
    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    pub(super) fn exponent(self) -> i32 {
        self.exponent
    }

    /// The square root, and 0 for a negative number.
    pub fn sqrt(self) -> Self {
        let shift = 64 + (self.exponent & 1);
        let root = whole::root(u128::try_from(self.mantissa).unwrap_or(0) << shift);
        Self::new(root.into(), (self.exponent - shift) / 2)
    }

    /// e^self, within one part in 2^52 for arguments up to 100 in size.
    pub fn exp(self) -> Self {
        let bound = Self::from(EXPONENT_LIMIT as i64);
        let x = self.min(bound).max(-bound);
        let doublings = (x / Self::LN_2).round();
        let rest = (x - Self::LN_2 * doublings).exp_series() + 1;
        Self::new(rest.mantissa.into(), rest.exponent + doublings as i32)
    }

    /// e^self - 1, as precise as [`exp`](Self::exp) even where the argument is tiny, as a period over a time
    /// constant is.
    pub fn exp_m1(self) -> Self {
        if self.abs() * 2 < Self::ONE { self.exp_series() } else { self.exp() - 1 }
    }

    /// Taylor's series of e^x - 1. For |x| <= 1/2 the terms left out are below 2^-64 of the sum.
    fn exp_series(self) -> Self {
        self * (2..=17).rev().fold(Self::ONE, |tail, n| self * tail / n + 1)
    }
}

impl From<i64> for Real {
    fn from(value: i64) -> Self {
        Self::new(value.into(), 0)
    }
}

impl From<Signal> for Real {
    fn from(value: Signal) -> Self {
        Self::new(value.to_bits().into(), -32)
    }
}

impl From<Wide> for Real {
    fn from(value: Wide) -> Self {
        Self::new(value.to_bits(), -64)
    }
}

impl Neg for Real {
    type Output = Self;

    fn neg(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }
}

impl<T: Into<Real>> Add<T> for Real {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let other: Self = other.into();
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let exponent = self.exponent.max(other.exponent) - 62;
        Self::new(self.scaled(-exponent) + other.scaled(-exponent), exponent)
    }
}

impl<T: Into<Real>> Sub<T> for Real {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Real>> Mul<T> for Real {
    type Output = Self;

    fn mul(self, other: T) -> Self {
        let other: Self = other.into();
        Self::new(i128::from(self.mantissa) * i128::from(other.mantissa), self.exponent + other.exponent)
    }
}

impl<T: Into<Real>> Div<T> for Real {
    type Output = Self;

    fn div(self, other: T) -> Self {
        let other: Self = other.into();
        match whole::quotient(i128::from(self.mantissa) << 64, other.mantissa.into()) {
            Some(quotient) => Self::new(quotient, self.exponent - other.exponent - 64),
            None => Self::new(self.mantissa.into(), EXPONENT_LIMIT),
        }
    }
}

impl Ord for Real {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |real: &Self| {
            let sign = real.mantissa.signum() as i32;
            (sign, sign * real.exponent, real.mantissa)
        };
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn close(real: Real, expected: f64, units_in_last_place: f64) -> bool {
        (real.to_f64() - expected).abs() <= expected.abs() * f64::EPSILON * units_in_last_place
    }

    fn any_size() -> impl Strategy<Value = f64> {
        (-1.0..1.0, -60..60).prop_map(|(mantissa, exponent): (f64, i32)| mantissa * 2f64.powi(exponent))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn signals_and_floats_are_held_exactly(bits: i64, float in any_size()) {
            let signal = Signal::from_bits(bits);
            prop_assert_eq!(Real::from(signal).checked_signal(), Some(signal));
            prop_assert_eq!(Real::from_f64(float).to_f64(), float);
        }

        #[test]
        fn arithmetic_agrees_with_f64(a in any_size(), b in any_size()) {
            let (x, y) = (Real::from_f64(a), Real::from_f64(b));
            prop_assert!(close(x + y, a + b, 1.0) && close(x - y, a - b, 1.0));
            prop_assert!(close(x * y, a * b, 1.0) && close(x / y, a / b, 1.0));
            prop_assert!(close(x.abs().sqrt(), a.abs().sqrt(), 1.0));
            prop_assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
        }

        #[test]
        fn exponentials_agree_with_f64(large in -100.0..100.0f64, exponent in -60..0) {
            let small = large * 2f64.powi(exponent);
            prop_assert!(close(Real::from_f64(large).exp(), large.exp(), 2.0));
            prop_assert!(close(Real::from_f64(small).exp_m1(), small.exp_m1(), 2.0));
        }
    }

    #[test]
    fn the_constants_are_those_of_the_standard_library() {
        assert_eq!(Real::PI.to_f64(), core::f64::consts::PI);
        assert_eq!(Real::TAU.to_f64(), core::f64::consts::TAU);
        assert_eq!(Real::LN_2.to_f64(), core::f64::consts::LN_2);
    }

    #[test]
    fn division_by_zero_saturates_and_zero_by_zero_is_zero() {
        assert_eq!(Real::ratio(-1, 0).to_signal(), Signal::MIN);
        assert_eq!(Real::ratio(0, 0), Real::ZERO);
        assert_eq!(Real::ratio(-1, 0).exp(), Real::ZERO);
        assert_eq!(Real::from(Signal::MIN).checked_signal(), Some(Signal::MIN));
    }
}
