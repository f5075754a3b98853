//! Products and sums that keep every bit until they are narrowed to a signal.

use core::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use super::{Real, Signal, end_of_range, rarely};
use crate::plain::Plain;
use crate::whole;

/// A Q64.64 number. It holds the product of two signals exactly, and an integrator's smallest increments.
/// Sums saturate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wide(i128);

impl Wide {
    /// 0, from which sums start.
    pub const ZERO: Self = Self(0);

    /// The number `bits / 2^64`.
    pub const fn from_bits(bits: i128) -> Self {
        Self(bits)
    }

    /// The number times 2^64.
    pub const fn to_bits(self) -> i128 {
        self.0
    }

    /// `a * b`, exactly.
    #[inline]
    pub fn product(a: Signal, b: Signal) -> Self {
        Self(i128::from(a.to_bits()) * i128::from(b.to_bits()))
    }

    /// `self * count`, for an increment that covers several ticks. Saturates.
    #[inline]
    pub fn times(self, count: u32) -> Self {
        if count == 1 { self } else { self.several_times(count) }
    }

    #[cold]
    #[inline(never)]
    fn several_times(self, count: u32) -> Self {
        let count = i128::from(count);
        Self::joined((self.0 >> 32) * count, i128::from(self.0 as u32) * count)
    }

    /// `high * 2^32 + low`, saturating.
    #[inline]
    fn joined(high: i128, low: i128) -> Self {
        let high = high + (low >> 32);
        if high << 32 >> 32 == high { Self(high << 32 | i128::from(low as u32)) } else { Self::end_of_range(high < 0) }
    }

    /// `self / count`, for a change that is spread over several ticks.
    #[inline]
    pub fn over(self, count: u32) -> Self {
        if count <= 1 { self } else { self.over_several(count) }
    }

    #[cold]
    #[inline(never)]
    fn over_several(self, count: u32) -> Self {
        Self(whole::quotient(self.0, count.into()).unwrap_or(0))
    }

    /// The sum, or `None` where `+` would saturate.
    #[inline]
    pub fn checked_add(self, other: Self) -> Option<Self> {
        self.0.checked_add(other.0).map(Self)
    }

    /// The difference, or `None` where `-` would saturate.
    #[inline]
    pub fn checked_sub(self, other: Self) -> Option<Self> {
        self.0.checked_sub(other.0).map(Self)
    }

    /// The nearest signal, or `None` where it is out of range.
    #[inline]
    pub fn checked(self) -> Option<Signal> {
        // In range, the signal's whole part is this number's, or 1 more by rounding up.
        let nearest = self.nearest();
        (matches!((nearest.to_bits() >> 32).wrapping_sub((self.0 >> 64) as i64), 0 | 1)).then_some(nearest)
    }

    /// The nearest signal to a number that is known to lie between two signals. Any other wraps.
    #[inline]
    pub fn nearest(self) -> Signal {
        // This works word by word, as a shift across two words is slow on some processors.
        let (whole, fraction) = ((self.0 >> 64) as i64, self.0 as u64);
        Signal::from_bits((whole << 32).wrapping_add(((fraction >> 32) + (fraction >> 31 & 1)) as i64))
    }

    /// The nearest signal, held within the range of signals.
    #[inline]
    pub fn saturating(self) -> Signal {
        match self.checked() {
            Some(signal) => signal,
            None => end_of_range(self.0 < 0),
        }
    }

    #[inline(always)]
    fn end_of_range(negative: bool) -> Self {
        rarely();
        Self(if negative { i128::MIN } else { i128::MAX })
    }
}

impl Plain for Wide {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        let mut bits = self.to_bits() as u128;
        bits.visit(word);
        *self = Self::from_bits(bits as i128);
    }
}

impl From<Signal> for Wide {
    #[inline]
    fn from(signal: Signal) -> Self {
        let bits = signal.to_bits();
        Self(i128::from(bits >> 32) << 64 | i128::from((bits << 32) as u64))
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (sum, wrapped) = self.0.overflowing_add(other.0);
        if wrapped { Self::end_of_range(sum >= 0) } else { Self(sum) }
    }
}

impl Sub for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        let (difference, wrapped) = self.0.overflowing_sub(other.0);
        if wrapped { Self::end_of_range(difference >= 0) } else { Self(difference) }
    }
}

impl AddAssign for Wide {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Wide {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl Neg for Wide {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self(self.0.saturating_neg())
    }
}

/// A coefficient below 2^31 in size, scaled so that a small one keeps its precision: 63 significant bits down to
/// 2^-33, and steps of 2^-95 below that. A product with a signal is within 2^-64 of the exact one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gain {
    /// The coefficient is `(coarse + fine / 2^64) / 2^32`. Two products are quicker than one and a variable shift.
    coarse: i64,
    fine: i64,
}

impl Gain {
    /// The gain that turns a term off.
    pub const ZERO: Self = Self { coarse: 0, fine: 0 };

    /// The gain of that value, or `None` where it is outside the range of signals.
    pub fn checked(value: Real) -> Option<Self> {
        let shift = (-32 - value.exponent()).clamp(0, 63);
        let bits = i128::from(i64::try_from(value.scaled(32 + shift)).ok()?) << (64 - shift);
        let fine = bits as i64;
        Some(Self { coarse: ((bits - i128::from(fine)) >> 64) as i64, fine })
    }

    /// The gain of that value, held within the range of signals.
    pub fn saturating(value: Real) -> Self {
        Self::checked(value).unwrap_or(Self::of_signal(value.to_signal()))
    }

    /// A signal as a gain, exactly, and cheaply enough for every scan.
    #[inline]
    pub fn of_signal(signal: Signal) -> Self {
        Self { coarse: signal.to_bits(), fine: 0 }
    }

    /// Its product with a wide number, within 2^-63, saturating.
    #[inline]
    pub fn of_wide(self, wide: Wide) -> Wide {
        // The product has 256 bits, so it is made in parts.
        let [coarse, fine] = [i128::from(self.coarse), i128::from(self.fine)];
        let high = wide.0 >> 64;
        let low = i128::from(wide.0 as u64);
        Wide::joined(coarse * high, (fine * high) >> 32) + Wide((coarse * low + ((fine * low) >> 64)) >> 32)
    }

    /// Whether every product with it is 0.
    #[inline]
    pub fn is_zero(self) -> bool {
        self.coarse | self.fine == 0
    }

    /// Its value, to work out other coefficients from.
    pub fn to_real(self) -> Real {
        Real::new((i128::from(self.coarse) << 64) + i128::from(self.fine), -96)
    }
}

impl Mul<Signal> for Gain {
    type Output = Wide;

    #[inline]
    fn mul(self, signal: Signal) -> Wide {
        let signal = i128::from(signal.to_bits());
        Wide((i128::from(self.coarse) * signal).wrapping_add((i128::from(self.fine) * signal) >> 64))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), cases: 4000, ..ProptestConfig::default() })]

        #[test]
        fn a_gain_multiplies_as_its_mantissa_and_a_shift_do(mantissa: i64, shift in 0..64i32, bits: i128, size in 0..128u32) {
            let value = Real::new(mantissa.into(), -32 - shift);
            let (gain, mantissa, wide) = (Gain::saturating(value), i128::from(mantissa), bits >> size);
            prop_assert_eq!(gain.to_real(), value);
            prop_assert_eq!(gain * Signal::from_bits(wide as i64), Wide((mantissa * i128::from(wide as i64)) >> shift));
            let (high, low) = (mantissa * (wide >> 64), mantissa * i128::from(wide as u64));
            let high = if shift >= 32 { high >> (shift - 32) } else { high.saturating_mul(1 << (32 - shift)) };
            prop_assert_eq!(gain.of_wide(Wide(wide)), Wide(high.saturating_add(low >> (32 + shift))));
        }

        #[test]
        fn narrowing_rounds_half_up_and_knows_the_ends_of_the_range(bits: i128, size in 0..128u32, near in -3..3i128) {
            let ends = [Signal::MIN, Signal::MAX].map(|end| (i128::from(end.to_bits()) << 32) + (near << 31));
            for bits in [bits >> size, ends[0], ends[0] - 1, ends[1], ends[1] - 1] {
                let exact = i64::try_from(bits.saturating_add(1 << 31) >> 32).ok().map(Signal::from_bits);
                prop_assert_eq!(Wide(bits).checked(), exact);
            }
            prop_assert_eq!(Wide::from(Signal::from_bits(bits as i64)), Wide(i128::from(bits as i64) << 32));
        }

        #[test]
        fn sums_and_counts_agree_with_the_standard_library(a: i128, b: i128, count in 1u32.., size in 0..128u32) {
            prop_assert_eq!([Wide(a) + Wide(b), Wide(a) - Wide(b)], [a.saturating_add(b), a.saturating_sub(b)].map(Wide));
            let (a, count) = (a >> size, (count >> (size % 32)).max(1));
            prop_assert_eq!(Wide(a).times(count), Wide(a.saturating_mul(count.into())));
            prop_assert_eq!(Wide(a).over(count), Wide(a / i128::from(count)));
        }
    }

    #[test]
    fn products_out_of_range_saturate_with_their_sign() {
        let big = Signal::from_num(2_000_000_000);
        assert_eq!(Wide::product(big, big).checked(), None);
        assert_eq!(Wide::product(big, big).saturating(), Signal::MAX);
        assert_eq!(Wide::product(big, -big).saturating(), Signal::MIN);
        let largest = Wide::product(Signal::MIN, Signal::MIN);
        assert_eq!((largest + largest + largest).saturating(), Signal::MAX);
        assert_eq!((-largest - largest - largest).saturating(), Signal::MIN);
    }

    #[test]
    fn a_unit_gain_changes_no_bit() {
        let one = Gain::saturating(Real::ONE);
        for signal in [Signal::MIN, -Signal::DELTA, Signal::ZERO, Signal::PI, Signal::MAX] {
            assert_eq!((one * signal).checked(), Some(signal));
        }
    }

    #[test]
    fn a_period_of_10_us_over_3000_s_keeps_its_precision() {
        let increment = Gain::saturating(Real::ratio(1, 300_000_000)) * Signal::ONE;
        assert_eq!(increment.times(300_000_000).saturating(), Signal::ONE);
    }

    #[test]
    fn a_gain_brings_a_wide_product_back_into_range() {
        let (a, b) = (Signal::lit("-3000000.5"), Signal::lit("4000000.25"));
        let exact = -3_000_000.5 * 4_000_000.25 * 1e-6;
        let scaled = Gain::saturating(Real::ratio(1, 1_000_000)).of_wide(Wide::product(a, b));
        assert!((scaled.saturating().to_num::<f64>() - exact).abs() < 1e-8);
        assert_eq!(
            Gain::saturating(Real::ONE).of_wide(Wide::product(a, Signal::DELTA)),
            Wide::product(a, Signal::DELTA)
        );
        assert_eq!(Gain::of_signal(Signal::MAX).of_wide(Wide::product(a, b)).saturating(), Signal::MIN);
    }

    #[test]
    fn a_gain_beyond_the_range_of_signals_is_refused() {
        assert!(Gain::checked(Real::from(2_147_483_647)).is_some());
        assert_eq!(Gain::checked(Real::from(1 << 31)), None);
    }
}
