//! Space-vector modulation.

use super::vector::Vector;
use crate::num::Q;

/// What [`modulate`] makes of a voltage.
pub struct Modulation {
    /// For each leg, the share of the period that its upper switch is on.
    pub duties: [Q; 3],
    /// The voltage that they give.
    pub voltage: Vector,
    /// Whether that is less than was asked for.
    pub clipped: bool,
}

/// Centres the phase voltages between the rails of the link, which reaches `link / sqrt(3)` in every direction. Beyond
/// the hexagon it gives the nearest voltage on it, and so goes over smoothly into six-step operation.
#[inline]
pub fn modulate(voltage: Vector, link: Q) -> Modulation {
    let [a, b, c] = voltage.phases();
    let (highest, lowest) = (a.max(b).max(c), a.min(b).min(c));
    let centre = (highest + lowest) * Q::HALF;
    let link = link.max(Q::ONE);
    let per_volt = link.recip();
    let swings = [a, b, c].map(|phase| ((phase - centre) * per_volt).within(Q::HALF));
    let clipped = highest - lowest > link;
    let voltage = if clipped { Vector::from_phases(swings) * link } else { voltage };
    Modulation { duties: swings.map(|swing| swing + Q::HALF), voltage, clipped }
}

/// What to ask of [`modulate`] so that, as `voltage` goes round, the fundamental of the result is `voltage`. That
/// holds within 0.5 % up to 98 % of a square wave's.
#[inline]
pub fn overmodulated(voltage: Vector, link: Q) -> Vector {
    let excess = voltage.length_squared() - link * link * const { Q::ratio(1, 3) };
    if excess <= Q::ZERO || link < Q::ONE {
        return voltage;
    }
    // From 0 at the inscribed circle to 1 at the square wave, whose fundamental is 2 / pi of the link.
    let depth = (excess * (link * link).recip() * const { Q::ratio(139, 10) }).min(const { Q::ratio(4, 5) });
    let square = depth * depth;
    voltage * (Q::ONE + square * square * const { Q::ratio(3, 2) })
}

#[cfg(test)]
mod tests {
    use super::super::vector::Angle;
    use super::*;

    #[test]
    fn the_whole_inscribed_circle_is_reached_without_distortion() {
        for angle in (0..=u32::MAX).step_by(1 << 24).map(Angle) {
            let wanted = angle.unit() * Q::of(311.7);
            let made = modulate(wanted, Q::whole(540));
            let error = Vector::from_phases(made.duties) * Q::whole(540) - wanted;
            assert!(!made.clipped && error.length_squared() < Q::of(1e-6));
        }
    }

    #[test]
    fn in_overmodulation_the_fundamental_is_the_voltage_asked_for() {
        let link = Q::whole(540);
        for volts in 305..=337 {
            let along = |angle: Angle| {
                modulate(overmodulated(angle.unit() * Q::whole(volts), link), link).voltage.seen_from(angle).x.to_f64()
            };
            let fundamental = (0..=u32::MAX).step_by(1 << 24).map(Angle).map(along).sum::<f64>() / 256.0;
            assert!((fundamental / f64::from(volts) - 1.0).abs() < 0.005, "{fundamental} for {volts}");
        }
    }

    #[test]
    fn far_beyond_the_hexagon_it_gives_the_nearest_corner() {
        let made = modulate(Vector::new(Q::whole(5000), Q::whole(300)), Q::whole(540));
        assert_eq!((made.duties, made.clipped), ([Q::ONE, Q::ZERO, Q::ZERO], true));
        assert!((made.voltage.x.to_f64() - 360.0).abs() < 1e-6);
    }
}
