//! The currents that make a torque, within the limits of current and voltage.

use super::Circuit;
use super::vector::Vector;
use crate::num::Q;

/// The d current that gives the most torque per ampere beside `iq`. `saliency` is L_d - L_q.
#[inline]
pub fn mtpa(iq: Q, flux: Q, saliency: Q) -> Q {
    // The root of saliency (id^2 - iq^2) + flux id = 0, in the form that holds for a round rotor too.
    let reluctance = (saliency + saliency) * iq;
    reluctance * iq * (flux + Vector::new(flux, reluctance).length_squared().sqrt()).recip()
}

/// The limits of current and voltage that [`FieldWeakening`] keeps to.
pub struct Limits {
    /// The motor's resistance and inductances.
    pub circuit: Circuit,
    /// The largest length of the current vector.
    pub current: Q,
    /// The share of the link's voltage to use while the torque asked for can be had.
    pub voltage: Q,
    /// The share to add to `voltage` while the torque asked for cannot be had.
    pub boost: Q,
    /// How far the boost comes or goes in one period.
    pub boost_share: Q,
}

/// What [`FieldWeakening`] is given in each period.
pub struct Demand {
    /// The d current wanted at low speed, and the q current last asked for.
    pub current: Vector,
    /// The electrical speed of the frame, in rad/s.
    pub frequency: Q,
    /// The back-EMF, in V.
    pub emf: Vector,
    /// The link's voltage, in V.
    pub link: Q,
    /// Whether more torque is wanted than the limits give.
    pub starved: bool,
}

/// The currents that the limits allow.
pub struct Allowance {
    /// The d current to ask for, in A.
    pub id: Q,
    /// The largest q current that may go with it, in A.
    pub iq_max: Q,
    /// Whether the voltage is what sets `id`.
    pub weakened: bool,
}

crate::plain! {
    /// Lowers the d current until the voltage that the currents need is what the link can give.
    #[derive(Default)]
    pub struct FieldWeakening {
        /// The lowered d current, or `None` while the field is not weakened.
        id: Option<Q>,
        boost: Q,
    }
}

impl FieldWeakening {
    /// Moves the d current one period's step toward the one that fits the voltage.
    #[inline]
    pub fn step(&mut self, limits: &Limits, demand: Demand, ticks: u32) -> Allowance {
        let Demand { current: wanted, frequency, emf, link, starved } = demand;
        let Circuit { ld, lq, .. } = limits.circuit;
        let boost = if starved { limits.boost } else { Q::ZERO };
        let available = link * (limits.voltage + self.boost.follow(boost, limits.boost_share, ticks));
        let mut id = self.id.map_or(wanted.x, |id| id.min(wanted.x));
        let needed = limits.circuit.steady_voltage(Vector::new(id, wanted.y), frequency, emf).length_squared();
        let mut iq_max = Q::MAX;
        if self.id.is_some() || needed > available * available {
            let per_frequency = frequency.abs().max(Q::ONE).recip();
            // A sixth of Newton's step: a full one would outrun the current loop.
            let per_volt = per_frequency * ld.recip();
            id += (available - needed.sqrt()) * per_volt * const { Q::ratio(1, 6) };
            // Below this the d-axis flux would reverse, and the voltage rise again.
            id = id.max(-(emf.y.abs() * per_volt).min(limits.current));
            self.id = (id < wanted.x).then_some(id);
            id = id.min(wanted.x);
            // The most torque per volt comes with the voltage shared equally between the axes.
            iq_max = available * per_frequency * lq.recip() * const { Q::ratio(707, 1000) };
        }
        let iq_max = iq_max.min((limits.current * limits.current - id * id).sqrt());
        Allowance { id, iq_max, weakened: self.id.is_some() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_other_angle_of_the_same_current_gives_more_torque_than_mtpa() {
        let (flux, saliency, iq) = (0.545, -0.015, 8.0);
        let id = mtpa(Q::of(iq), Q::of(flux), Q::of(saliency)).to_f64();
        let torque = |angle: f64| angle.sin() * (flux + saliency * id.hypot(iq) * angle.cos());
        let best = iq.atan2(id);
        assert!(id < -1.0 && torque(best) > torque(best - 1e-3).max(torque(best + 1e-3)));
        assert_eq!(mtpa(Q::of(iq), Q::of(flux), Q::ZERO), Q::ZERO);
    }
}
