//! A signal with saturating operators, so that control laws read like their equations.

use core::ops::{Add, AddAssign, Mul, Neg, Sub};

use super::{Gain, Real, Signal, Wide, end_of_range, rarely};

crate::plain! {
    /// A Q32.32 number whose operators round to the nearest and saturate. It has no division: a Cortex-A8 has none.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Q {
        bits: i64,
    }
}

impl Q {
    /// 0, which also stands for false.
    pub const ZERO: Self = Self::whole(0);
    /// 1, which also stands for true.
    pub const ONE: Self = Self::whole(1);
    /// 0.5, exactly.
    pub const HALF: Self = Self::ratio(1, 2);
    /// The largest number, just below 2^31. Results that are too large saturate here.
    pub const MAX: Self = Self::from_bits(i64::MAX);
    /// 2 pi, to the nearest step.
    pub const TAU: Self = Self::from_bits(26_986_075_409);
    /// The square root of 3, to the nearest step.
    pub const SQRT_3: Self = Self::from_bits(7_439_101_574);
    /// One over the square root of 3, to the nearest step.
    pub const FRAC_1_SQRT_3: Self = Self::from_bits(2_479_700_525);

    /// The number `bits / 2^32`.
    #[inline]
    pub const fn from_bits(bits: i64) -> Self {
        Self { bits }
    }

    /// The number times 2^32.
    #[inline]
    pub const fn to_bits(self) -> i64 {
        self.bits
    }

    /// A whole number, exactly.
    #[inline]
    pub const fn whole(value: i32) -> Self {
        Self::from_bits((value as i64) << 32)
    }

    /// A fraction, rounded toward zero. It divides, so use it only for constants.
    pub const fn ratio(numerator: i32, denominator: i32) -> Self {
        Self::from_bits(((numerator as i64) << 32) / denominator as i64)
    }

    /// The share of the way that a first-order lag of this rate, in 1/s, covers in `period` seconds.
    pub fn lag_share(rate: Real, period: Real) -> Self {
        Self::from(-(-(rate * period)).exp_m1())
    }

    /// Whether it is anything but 0.
    #[inline]
    pub fn is_true(self) -> bool {
        self.bits != 0
    }

    /// Its size. That of the most negative number saturates.
    #[inline]
    pub fn abs(self) -> Self {
        Self::from_bits(self.bits.saturating_abs())
    }

    /// This number, held between `-bound` and `bound`.
    #[inline]
    pub fn within(self, bound: Self) -> Self {
        self.max(-bound).min(bound)
    }

    /// `self * ticks`, for an increment that covers several periods.
    #[inline]
    pub fn times(self, ticks: u32) -> Self {
        if ticks == 1 {
            return self;
        }
        rarely();
        let product = i128::from(self.bits) * i128::from(ticks);
        Self::from_bits(product.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    /// One scan of a first-order lag. Over several ticks it goes further, but never past its target.
    #[inline]
    pub fn follow(&mut self, target: Self, share: Self, ticks: u32) -> Self {
        *self += (target - *self) * share.times(ticks).min(Self::ONE);
        *self
    }

    /// The square root, within 1e-8 of itself and one step. It is 0 for a negative number.
    #[inline]
    pub fn sqrt(self) -> Self {
        let Some((mantissa, inverse_root, half_shift)) = self.inverse_root() else { return Self::ZERO };
        Self::from_bits(((u64::from(mantissa) * u64::from(inverse_root)) >> (14 + half_shift)) as i64)
    }

    /// `1 / self`, within 1e-8 of itself and one step. From 1e-9 down it is the largest number.
    #[inline]
    pub fn recip(self) -> Self {
        let Some((_, inverse_root, half_shift @ ..=30)) = self.inverse_root() else { return Self::MAX };
        Self::from_bits(((u64::from(inverse_root) * u64::from(inverse_root)) >> (60 - 2 * half_shift)) as i64)
    }

    /// For `bits * 4^n = m * 2^64`, with m from 1/4 to 1: m in Q0.32, 1/sqrt(m) in Q2.30, and n.
    #[inline]
    fn inverse_root(self) -> Option<(u32, u32, u32)> {
        let bits = u64::try_from(self.bits).ok().filter(|bits| *bits > 0)?;
        let half_shift = bits.leading_zeros() / 2;
        let m = ((bits << (2 * half_shift)) >> 32) as u32;
        let product = |a: u32, b: u32, shift: u32| ((u64::from(a) * u64::from(b)) >> shift) as u32;
        // 2.670835 - 3.285357 m + 1.638568 m^2 is within 2.5 %, and each of Newton's steps squares the error.
        let mut y = 2_867_787_000 - product(m, 3_527_625_000 - product(m, 1_759_399_000, 32), 32);
        for _ in 0..3 {
            y = product(y, (3 << 30) - product(product(m, y, 32), y, 30), 31);
        }
        Some((m, y, half_shift))
    }
}

impl From<Signal> for Q {
    #[inline]
    fn from(signal: Signal) -> Self {
        Self::from_bits(signal.to_bits())
    }
}

impl From<Q> for Signal {
    #[inline]
    fn from(q: Q) -> Self {
        Self::from_bits(q.bits)
    }
}

impl From<bool> for Q {
    #[inline]
    fn from(truth: bool) -> Self {
        Self::whole(truth.into())
    }
}

impl From<Real> for Q {
    fn from(real: Real) -> Self {
        real.to_signal().into()
    }
}

impl Add for Q {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (sum, wrapped) = self.bits.overflowing_add(other.bits);
        if wrapped { end_of_range(sum >= 0).into() } else { Self::from_bits(sum) }
    }
}

impl AddAssign for Q {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Q {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        let (difference, wrapped) = self.bits.overflowing_sub(other.bits);
        if wrapped { end_of_range(difference >= 0).into() } else { Self::from_bits(difference) }
    }
}

impl Neg for Q {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Mul for Q {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Wide::product(self.into(), other.into()).saturating().into()
    }
}

impl Mul<Q> for Gain {
    type Output = Q;

    #[inline]
    fn mul(self, q: Q) -> Q {
        (self * Signal::from(q)).saturating().into()
    }
}

#[cfg(test)]
impl Q {
    pub(crate) fn of(value: f64) -> Self {
        Real::from_f64(value).into()
    }

    pub(crate) fn to_f64(self) -> f64 {
        Signal::from(self).to_num()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roots_and_reciprocals_keep_their_bounds_over_the_whole_range() {
        for q in (-20_000..21_400).map(|n| Q::of((f64::from(n) / 1000.0).exp())).chain([Q::ONE, Q::MAX]) {
            for (found, exact) in [(q.sqrt(), q.to_f64().sqrt()), (q.recip(), q.to_f64().recip())] {
                assert!((found.to_f64() - exact).abs() <= exact * 1e-8 + 2.4e-10, "{q:?}: {found:?} for {exact}");
            }
        }
        assert_eq!(((-Q::ONE).sqrt(), Q::ZERO.recip()), (Q::ZERO, Q::MAX));
    }

    #[test]
    fn the_constants_are_the_nearest_there_are() {
        let exact = [core::f64::consts::TAU, 3f64.sqrt(), 3f64.sqrt().recip()];
        assert_eq!([Q::TAU, Q::SQRT_3, Q::FRAC_1_SQRT_3], exact.map(Q::of));
    }

    #[test]
    fn operators_saturate_with_the_right_sign() {
        let min = Q::from_bits(i64::MIN);
        assert_eq!([Q::MAX + Q::ONE, Q::ONE - min, -min, min * min, min.abs()], [Q::MAX; 5]);
        assert_eq!([min - Q::ONE, min + min, min * Q::MAX], [min; 3]);
    }
}
