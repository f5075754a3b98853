//! Division, roots, exponentials and trigonometry, in integers. Each function states its error bound, in steps of
//! a signal (2^-32), and a test holds it to that.

use crate::num::{Real, Signal, Wide};
use crate::whole::{self, long_division};

/// Within these functions a number is an `i64` with 62 fraction bits.
const ONE: i64 = 1 << 62;
const QUARTER_PI: i64 = 0x3243f6a8885a308d;
const LN_2: Wide = Wide::from_bits(0xb17217f7d1cf79ac);
const LOG2_E: Signal = Signal::from_bits(0x171547653);
/// 1 / (2 pi) with 96 fraction bits, so that even the largest signal is reduced to a turn without loss.
const TURNS_PER_RADIAN: i128 = 0x28be60db9391054a7f09d5f4;

#[inline]
fn mul(a: i64, b: i64) -> i64 {
    ((i128::from(a) * i128::from(b)) >> 62) as i64
}

fn widen(fine: i64) -> Wide {
    Wide::from_bits(i128::from(fine) << 2)
}

/// 1 / n for each n, and 1 / n! for each n.
const RECIPROCALS: [[i64; 32]; 2] = {
    let mut table = [[ONE; 32]; 2];
    let mut n = 2;
    while n < 32 {
        (table[0][n], table[1][n]) = (ONE / n as i64, table[1][n - 1] / n as i64);
        n += 1;
    }
    table
};

/// `c[first] + c[first + stride] x + ...`, so many terms of it.
#[inline]
fn series(coefficients: &[i64; 32], first: usize, stride: usize, terms: usize, x: i64) -> i64 {
    let coefficient = |term: usize| coefficients.get(first + stride * term).copied().unwrap_or(0);
    (0..terms).rev().fold(0, |sum, term| mul(sum, x) + coefficient(term))
}

/// `a / b` with 62 fraction bits, for `|a| <= b`.
fn ratio(a: i64, b: u64) -> i64 {
    long_division(u128::from(a.unsigned_abs()) << 62, b).map_or(0, |(quotient, _)| quotient as i64 * a.signum())
}

/// The nearest signal to the quotient: within half a step. `None` where it is out of range or the divisor is 0.
pub fn divide(dividend: Wide, divisor: Signal) -> Option<Signal> {
    let size = divisor.to_bits().unsigned_abs();
    let quotient = i128::from(long_division(dividend.to_bits().unsigned_abs() + u128::from(size / 2), size)?.0);
    let negative = (dividend < Wide::ZERO) != divisor.is_negative();
    i64::try_from(if negative { -quotient } else { quotient }).ok().map(Signal::from_bits)
}

/// The remainder, with the sign of `dividend`, exactly. `None` where the divisor is 0.
pub fn remainder(dividend: Signal, divisor: Signal) -> Option<Signal> {
    let (_, size) = long_division(dividend.to_bits().unsigned_abs().into(), divisor.to_bits().unsigned_abs())?;
    Some(Signal::from_bits(size as i64 * dividend.to_bits().signum()))
}

/// The square root, within half a step, saturating. `None` for a negative number.
pub fn sqrt(x: Wide) -> Option<Signal> {
    let x = u128::try_from(x.to_bits()).ok()?;
    let root = u128::from(whole::root(x));
    Some(Signal::from_bits(i64::try_from(root + u128::from(x - root * root > root)).unwrap_or(i64::MAX)))
}

/// e^x, within one part in 10^16, for x up to 200 in size. Beyond that it stays as at 200.
pub fn exp(x: Wide) -> Real {
    let bound = Wide::from(Signal::const_from_int(200));
    let x = x.min(bound).max(-bound);
    let doublings = (Wide::product(x.saturating(), LOG2_E).to_bits() + (1 << 63)) >> 64;
    let rest = (x.to_bits() - doublings * LN_2.to_bits()) >> 2;
    Real::new(series(&RECIPROCALS[1], 0, 1, 16, rest as i64).into(), doublings as i32 - 62)
}

/// The natural logarithm, within 10^-17. `None` unless x is positive.
pub fn ln(x: Signal) -> Option<Wide> {
    let bits = u64::try_from(x.to_bits()).ok().filter(|bits| *bits > 0)?;
    // x = m 2^doublings with m from 0.75 to 1.5, and ln m = 2 artanh((m - 1) / (m + 1)).
    let top = bits << bits.leading_zeros();
    let is_high = top >> 62 == 3;
    let m = top >> (1 + u32::from(is_high));
    let doublings = 31 - bits.leading_zeros() as i32 + i32::from(is_high);
    let z = ratio(m as i64 - ONE, m + ONE as u64);
    let ln_m = 2 * mul(z, series(&RECIPROCALS[0], 1, 2, 13, mul(z, z)));
    Some(widen(ln_m) + Wide::from_bits(LN_2.to_bits() * i128::from(doublings)))
}

/// `base` to the power `exponent`, within one part in 10^16 times (1 + |exponent|). `None` for a negative base with an
/// exponent that is not whole. 0^0 is 1.
pub fn pow(base: Signal, exponent: Signal) -> Option<Real> {
    let Some(ln_size) = ln(base.saturating_abs()) else {
        return Some(if exponent.is_zero() { Real::ONE } else { Real::ratio(exponent.is_negative().into(), 0) });
    };
    let size = exp((Real::from(ln_size) * exponent).to_wide());
    match (base.is_negative(), exponent.frac().is_zero(), exponent.to_bits() >> 32 & 1) {
        (true, false, _) => None,
        (true, true, 1) => Some(-size),
        _ => Some(size),
    }
}

/// The sine of an angle in 2^-64 turns, with 62 fraction bits, within 10^-16.
#[inline]
fn fine_sine(angle: u64) -> i64 {
    // From the nearest quarter turn the angle is at most 45 degrees, where the series are short.
    let quarter = angle.wrapping_add(1 << 61) >> 62;
    let x = mul(2 * angle.wrapping_sub(quarter << 62) as i64, QUARTER_PI);
    let minus_square = -mul(x, x);
    let size = match quarter & 1 {
        0 => mul(x, series(&RECIPROCALS[1], 1, 2, 8, minus_square)),
        _ => series(&RECIPROCALS[1], 0, 2, 9, minus_square),
    };
    if quarter >= 2 { -size } else { size }
}

/// `amplitude` times the sine of an angle in 2^-64 turns, within half a step and one part in 10^16 of `amplitude`.
#[inline]
pub fn sine_wave(amplitude: Signal, angle: u64) -> Wide {
    Wide::from_bits((i128::from(amplitude.to_bits()) * i128::from(fine_sine(angle))) >> 30)
}

/// An angle in radians as one in 2^-64 turns.
fn turns(radians: Signal) -> u64 {
    (i128::from(radians.to_bits()).wrapping_mul(TURNS_PER_RADIAN) >> 64) as u64
}

/// The sine, within 0.51 steps.
pub fn sin(radians: Signal) -> Signal {
    widen(fine_sine(turns(radians))).saturating()
}

/// The cosine, within 0.51 steps.
pub fn cos(radians: Signal) -> Signal {
    widen(fine_sine(turns(radians).wrapping_add(1 << 62))).saturating()
}

/// The tangent, within 0.51 steps plus 10^-17 times its square. `None` where it is out of range.
pub fn tan(radians: Signal) -> Option<Signal> {
    let (sine, cosine) = (fine_sine(turns(radians)), fine_sine(turns(radians).wrapping_add(1 << 62)));
    divide(Wide::from_bits(i128::from(sine) << 32), Signal::from_bits(cosine))
}

/// The angle of the point (x, y), whatever their common scale.
fn angle_of(y: i64, x: i64) -> Signal {
    let (across, along) = (y.unsigned_abs(), x.unsigned_abs());
    let tangent = long_division(u128::from(across.min(along)) << 62, across.max(along)).map_or(0, |(t, _)| t as i64);
    // Above 22.5 degrees it is measured from 45, where the series converges faster.
    let (from, t) = if tangent > ONE / 5 * 2 {
        (QUARTER_PI, ratio(tangent - ONE, tangent as u64 + ONE as u64))
    } else {
        (0, tangent)
    };
    let mut angle = widen(from + mul(t, series(&RECIPROCALS[0], 1, 2, 16, -mul(t, t))));
    let right_angle = widen(QUARTER_PI).times(2);
    if across > along {
        angle = right_angle - angle;
    }
    if x < 0 {
        angle = right_angle.times(2) - angle;
    }
    (if y < 0 { -angle } else { angle }).saturating()
}

/// The angle of the point (x, y), from -pi to pi, within 0.51 steps. It is 0 at the origin.
pub fn atan2(y: Signal, x: Signal) -> Signal {
    angle_of(y.to_bits(), x.to_bits())
}

/// x and sqrt(1 - x^2), with 62 fraction bits.
fn on_unit_circle(x: Signal) -> Option<(i64, i64)> {
    let rest = u128::try_from((Wide::from(Signal::ONE) - Wide::product(x, x)).to_bits()).ok()?;
    Some((x.to_bits() << 30, whole::root(rest << 60) as i64))
}

/// The arc sine in radians, within 0.51 steps. `None` beyond ±1.
pub fn asin(x: Signal) -> Option<Signal> {
    on_unit_circle(x).map(|(sine, cosine)| angle_of(sine, cosine))
}

/// The arc cosine in radians, within 0.51 steps. `None` beyond ±1.
pub fn acos(x: Signal) -> Option<Signal> {
    on_unit_circle(x).map(|(cosine, sine)| angle_of(sine, cosine))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const STEP: f64 = 1.0 / (1u64 << 32) as f64;

    /// Signals of every size that an f64 holds exactly.
    fn any_signal() -> impl Strategy<Value = (Signal, f64)> {
        (any::<i64>(), 0..64).prop_map(|(bits, shift)| {
            let signal = Signal::from_bits((bits & !0x7ff) >> shift);
            (signal, signal.to_num())
        })
    }

    fn near(ours: Signal, exact: f64, steps: f64) -> bool {
        (ours.to_num::<f64>() - exact).abs() <= steps * STEP + 2.0 * f64::EPSILON * exact.abs()
    }

    fn near_in_parts(ours: Real, exact: f64, parts: f64) -> bool {
        (ours.to_f64() - exact).abs() <= (parts + 2.0 * f64::EPSILON) * exact.abs()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), cases: 4000, ..ProptestConfig::default() })]

        #[test]
        fn quotients_and_roots_are_within_half_a_step((a, x) in any_signal(), (b, y) in any_signal()) {
            prop_assert!(divide(a.into(), b).map_or(y == 0.0 || (x / y).abs() >= 2f64.powi(31), |q| near(q, x / y, 0.5)));
            prop_assert!(remainder(a, b).map_or(y == 0.0, |rest| near(rest, x % y, 0.0)));
            prop_assert!(sqrt(a.into()).map_or(x < 0.0, |root| near(root, x.sqrt(), 0.5)));
        }

        #[test]
        fn exponentials_keep_their_bounds((a, x) in any_signal(), (b, y) in any_signal()) {
            prop_assert!(x.abs() > 200.0 || near_in_parts(exp(a.into()), x.exp(), 1e-16));
            prop_assert!(ln(a).map_or(x <= 0.0, |log| (Real::from(log).to_f64() - x.ln()).abs() <= 1e-17 + f64::EPSILON * x.ln().abs()));
            let exact = x.powf(y);
            if (1e-80..1e80).contains(&exact.abs()) {
                prop_assert!(near_in_parts(pow(a, b).unwrap(), exact, 1e-16 * (1.0 + y.abs())));
            }
        }

        #[test]
        fn trigonometry_keeps_its_bounds((a, x) in any_signal(), (b, y) in any_signal()) {
            prop_assert!(near(sin(a), x.sin(), 0.51) && near(cos(a), x.cos(), 0.51));
            prop_assert!(near(tan(a).unwrap(), x.tan(), 0.51 + 1e-17 * x.tan().powi(2) / STEP));
            prop_assert!(near(atan2(b, a), y.atan2(x), 0.51));
            prop_assert!(asin(a).map_or(x.abs() > 1.0, |angle| near(angle, x.asin(), 0.51)));
            prop_assert!(acos(a).map_or(x.abs() > 1.0, |angle| near(angle, x.acos(), 0.51)));
        }
    }

    #[test]
    fn whole_powers_of_whole_numbers_are_exact() {
        let power = |base: i32, exponent: i32| pow(base.into(), exponent.into()).unwrap().to_signal();
        assert_eq!([power(3, 2), power(-2, 3), power(10, 6), power(0, 0), power(0, 2)], [9, -8, 1_000_000, 1, 0]);
        assert_eq!((power(0, -1), pow(Signal::NEG_ONE, Signal::lit("0.5"))), (Signal::MAX, None));
    }
}
