//! Space vectors, and the transforms between phases, the stator's frame and a turning frame.

use core::ops::{Add, Mul, Sub};

use crate::num::Q;

/// A fraction of a turn, in steps of 2^-32. It wraps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Angle(pub u32);

impl Angle {
    /// What is left of so many turns once the whole ones are taken out.
    #[inline]
    pub fn from_turns(turns: Q) -> Self {
        Self(turns.to_bits() as u32)
    }

    /// The angle in turns, from 0 up to 1.
    #[inline]
    pub fn turns(self) -> Q {
        Q::from_bits(self.0.into())
    }

    /// The cosine and the sine, each within 4e-7, in 32-bit arithmetic.
    #[inline]
    pub fn unit(self) -> Vector {
        let quadrant = self.0.wrapping_add(1 << 29) >> 30;
        // x goes from -1 to 1 in Q1.31, for an eighth of a turn either side of the quadrant's axis.
        let x = (self.0 << 2) as i32;
        let product = |a: i32, b: i32| ((i64::from(a) * i64::from(b)) >> 31) as i32;
        let square = ((i64::from(x) * i64::from(x)) >> 31).min(i32::MAX.into()) as i32;
        let series = |terms: [i32; 4]| terms.into_iter().fold(0, |sum, term| term + product(sum, square));
        // Taylor's terms, (pi/4)^n / n!, in Q1.31.
        let sin = 2 * i64::from(product(x, series([-78_547, 5_348_082, -173_399_667, 1_686_629_713])));
        let cos = (1 << 32) + 2 * i64::from(product(square, series([7_711, -700_062, 34_046_945, -662_337_939])));
        let (x, y) = match quadrant {
            0 => (cos, sin),
            1 => (-sin, cos),
            2 => (-cos, -sin),
            _ => (sin, -cos),
        };
        Vector::new(Q::from_bits(x), Q::from_bits(y))
    }
}

impl Add for Angle {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

crate::plain! {
    /// Alpha and beta in the stator's frame, or d and q in a turning one.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Vector {
        /// The part along alpha, or along d.
        pub x: Q,
        /// The part along beta, or along q, which is a quarter turn ahead.
        pub y: Q,
    }
}

impl Vector {
    /// The vector of no length.
    pub const ZERO: Self = Self::new(Q::ZERO, Q::ZERO);

    /// The vector with `x` along alpha or d, and `y` along beta or q.
    #[inline]
    pub const fn new(x: Q, y: Q) -> Self {
        Self { x, y }
    }

    /// Clarke's transform. What the three phases have in common drops out.
    #[inline]
    pub fn from_phases([a, b, c]: [Q; 3]) -> Self {
        Self::new((a - b + a - c) * const { Q::ratio(1, 3) }, (b - c) * Q::FRAC_1_SQRT_3)
    }

    /// The inverse of Clarke's transform.
    #[inline]
    pub fn phases(self) -> [Q; 3] {
        let b = (self.y * Q::SQRT_3 - self.x) * Q::HALF;
        [self.x, b, -self.x - b]
    }

    /// Park's transform: this vector as seen from a frame that is `angle` ahead.
    #[inline(always)]
    pub fn seen_from(self, angle: Angle) -> Self {
        self.turned(Angle(angle.0.wrapping_neg()))
    }

    /// The inverse of Park's transform.
    #[inline(always)]
    pub fn turned(self, angle: Angle) -> Self {
        let Self { x: cos, y: sin } = angle.unit();
        Self::new(self.x * cos - self.y * sin, self.x * sin + self.y * cos)
    }

    /// `x² + y²`, which needs no square root.
    #[inline]
    pub fn length_squared(self) -> Q {
        self.x * self.x + self.y * self.y
    }

    /// Each part times the same part of `other`.
    #[inline]
    pub fn scaled(self, other: Self) -> Self {
        Self::new(self.x * other.x, self.y * other.y)
    }
}

impl Add for Vector {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Vector {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<Q> for Vector {
    type Output = Self;

    #[inline]
    fn mul(self, factor: Q) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

#[cfg(test)]
mod tests {
    use core::f64::consts::TAU;

    use super::*;

    #[test]
    fn cosine_and_sine_keep_their_bound_all_the_way_round() {
        for angle in (0..=u32::MAX).step_by(1 << 17).flat_map(|bits| [Angle(bits), Angle(bits.wrapping_sub(1))]) {
            let (unit, (sin, cos)) = (angle.unit(), (angle.turns().to_f64() * TAU).sin_cos());
            assert!((unit.x.to_f64() - cos).abs() < 4e-7 && (unit.y.to_f64() - sin).abs() < 4e-7, "{angle:?}");
        }
    }

    #[test]
    fn balanced_phases_stand_still_in_the_frame_that_turns_with_them() {
        for turns in (0..50).map(|n| f64::from(n) / 50.0) {
            let phases = [0.0, 1.0, 2.0].map(|n| 10.0 * ((turns - n / 3.0) * TAU + 0.5).cos());
            let angle = Angle::from_turns(Q::of(turns));
            let dq = Vector::from_phases(phases.map(|phase| Q::of(phase + 7.0))).seen_from(angle);
            assert!((dq.x.to_f64() - 10.0 * 0.5f64.cos()).hypot(dq.y.to_f64() - 10.0 * 0.5f64.sin()) < 1e-5);
            let back = dq.turned(angle).phases();
            assert!(back.iter().zip(phases).all(|(found, phase)| (found.to_f64() - phase).abs() < 1e-5));
        }
    }
}
