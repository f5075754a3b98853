//! Exact quotients and roots of whole numbers. The Cortex-A8 has no divide instruction, and for `/` and `isqrt` the
//! compiler would call library routines that work a bit at a time.

/// The quotient rounded down and the remainder, or `None` where the divisor is 0 or the quotient has over 64 bits.
///
/// It multiplies by a reciprocal, after Möller and Granlund, "Improved division by invariant integers", algorithms 2
/// and 4.
pub(crate) fn long_division(dividend: u128, divisor: u64) -> Option<(u64, u64)> {
    const FIRST_GUESS: [u16; 256] = {
        let mut table = [0; 256];
        let mut place = 0;
        while place < 256 {
            table[place] = (((1 << 19) - (3 << 8)) / (256 + place)) as u16;
            place += 1;
        }
        table
    };
    if dividend >> 64 >= u128::from(divisor) {
        return None;
    }
    let shift = divisor.leading_zeros() & 63;
    let (dividend, d) = (dividend << shift, divisor << shift);
    let product = |a: u64, b: u64| u128::from(a) * u128::from(b);

    let v0 = u64::from(FIRST_GUESS[(d >> 55) as usize & 255]);
    let d40 = (d >> 24) + 1;
    let v1 = (v0 << 11) - ((v0 * v0 * d40) >> 40) - 1;
    let v2 = (v1 << 13) + ((v1 * ((1 << 60) - v1 * d40)) >> 47);
    let error = ((v2 >> 1) * (d & 1)).wrapping_sub(v2.wrapping_mul(d.div_ceil(2)));
    let v3 = (v2 << 31).wrapping_add((product(v2, error) >> 65) as u64);
    let reciprocal = v3.wrapping_sub(((product(v3, d) + u128::from(d)) >> 64) as u64).wrapping_sub(d);

    let estimate = product(reciprocal, (dividend >> 64) as u64).wrapping_add(dividend);
    let mut quotient = ((estimate >> 64) as u64).wrapping_add(1);
    let mut remainder = (dividend as u64).wrapping_sub(quotient.wrapping_mul(d));
    if remainder > estimate as u64 {
        (quotient, remainder) = (quotient.wrapping_sub(1), remainder.wrapping_add(d));
    }
    if remainder >= d {
        (quotient, remainder) = (quotient.wrapping_add(1), remainder - d);
    }
    Some((quotient, remainder >> shift))
}

/// The quotient rounded toward zero, or `None` where the divisor is 0.
pub fn quotient(dividend: i128, divisor: i128) -> Option<i128> {
    let (size, by) = (dividend.unsigned_abs(), divisor.unsigned_abs());
    let size = u64::try_from(by).map_or_else(|_| by_two_words(size, by), |by| by_one_word(size, by))? as i128;
    Some(if (dividend < 0) != (divisor < 0) { size.wrapping_neg() } else { size })
}

fn by_one_word(dividend: u128, divisor: u64) -> Option<u128> {
    let (high, rest) = match (dividend >> 64) as u64 {
        top if top < divisor => (0, top),
        top if top - divisor < divisor => (1, top - divisor),
        top => long_division(top.into(), divisor)?,
    };
    let (low, _) = long_division(u128::from(rest) << 64 | u128::from(dividend as u64), divisor)?;
    Some(u128::from(high) << 64 | u128::from(low))
}

fn by_two_words(dividend: u128, divisor: u128) -> Option<u128> {
    // With the divisor cut down to one word, the quotient is right or 1 too large.
    let cut = 64 - divisor.leading_zeros();
    let (estimate, _) = long_division(dividend >> cut, (divisor >> cut) as u64)?;
    let least = u128::from(estimate.saturating_sub(1));
    Some(least + u128::from(dividend - least * divisor >= divisor))
}

/// The square root, rounded down.
pub fn root(x: u128) -> u64 {
    // Newton's steps fall to the root from any start above it. The root of the top byte has three good bits, so five
    // steps are enough.
    let half_cut = (128 - x.leading_zeros()).saturating_sub(7) / 2;
    let start = u128::from(((x >> (2 * half_cut)) as u8).isqrt() + 1) << half_cut;
    let mut root = u64::try_from(start).unwrap_or(u64::MAX);
    while let Some((other, _)) = long_division(x, root).filter(|(other, _)| *other < root) {
        root = root.midpoint(other);
    }
    root
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(4), cases: 4000, ..ProptestConfig::default() })]

        #[test]
        fn long_division_is_exact(dividend: u128, divisor: u64, a in 0..128u32, b in 0..64u32) {
            let (dividend, divisor) = (dividend >> a, divisor >> b);
            let exact = dividend.checked_div(divisor.into()).and_then(|quotient| u64::try_from(quotient).ok());
            prop_assert_eq!(long_division(dividend, divisor), exact.map(|q| (q, (dividend % u128::from(divisor)) as u64)));
        }

        #[test]
        fn a_quotient_of_any_size_is_exact(dividend: i128, divisor: i128, a in 0..128u32, b in 0..128u32) {
            let (dividend, divisor) = (dividend >> a, divisor >> b);
            // An estimate goes wrong just below a multiple of the divisor.
            let multiple = dividend - dividend.checked_rem(divisor).unwrap_or(0);
            for dividend in [dividend, multiple, multiple - multiple.signum()] {
                prop_assert_eq!(quotient(dividend, divisor), dividend.checked_div(divisor));
            }
        }

        #[test]
        fn a_root_of_any_size_is_exact(x: u128, shift in 0..128u32) {
            let x = x >> shift;
            let square = x.isqrt().pow(2);
            for x in [x, square, square.saturating_sub(1), u128::MAX >> shift] {
                prop_assert_eq!(u128::from(root(x)), x.isqrt());
            }
        }
    }
}
