//! Whether the motor is the one that the drive believes in: its currents follow their references, and its voltage is
//! what its data and its encoder predict. This finds what a speed loop hides, such as an encoder with other counts.

use super::protection::Trip;
use super::supervisor::{Fault, count_up_down};
use crate::motor::Circuit;
use crate::motor::vector::{Angle, Vector};
use crate::num::{Q, Real};

/// How far the resistance may be from its data, as a share of it.
const RESISTANCE_ERROR: Q = Q::ratio(3, 5);

/// The unexplained voltage that trips without delay, as a share of the link's.
const GROSS_VOLTAGE: Q = Q::ratio(2, 5);

/// A current counts as missing only while the model needs less than this share of the voltage that there is.
const VOLTAGE_TO_SPARE: Q = Q::ratio(7, 10);

/// What a [`MotorCheck`] allows.
pub struct Limits {
    circuit: Circuit,
    /// The largest voltage that the power stage gives, as a share of the link's.
    reach: Q,
    /// The unexplained voltage that is allowed, as a share of the induced one, and at least as a share of the link's.
    tolerance: Q,
    least_voltage: Q,
    /// A current reference below this is too small to be checked.
    least_current: Q,
    /// The shares for one period of the lags on the currents and on the voltages.
    current_share: Q,
    voltage_share: Q,
    /// For how long the voltage must be wrong. A current must be missing for a quarter of that.
    periods: u32,
}

impl Limits {
    /// `reach` is the largest voltage over the link's. `allowed` is the unexplained voltage over the induced one and
    /// over the link's, and `time` is how long more than both may last, in seconds.
    pub fn new(circuit: Circuit, current_limit: Q, reach: Q, allowed: [Q; 2], time: Real, period: Real) -> Self {
        Self {
            circuit,
            reach,
            tolerance: allowed[0],
            least_voltage: allowed[1],
            least_current: current_limit * const { Q::ratio(1, 20) },
            current_share: Q::lag_share(Real::from(25), period),
            voltage_share: Q::lag_share(Real::from(50), period),
            periods: (time / period).to_count(),
        }
    }
}

/// What the current loop knows, in its own frame.
#[derive(Default)]
#[non_exhaustive]
pub struct Sample {
    /// The d and q currents that are asked for, in A.
    pub reference: Vector,
    /// The d and q currents that are measured, in A.
    pub current: Vector,
    /// The electrical angle of the frame.
    pub angle: Angle,
    /// The electrical speed of the frame, in rad/s.
    pub frequency: Q,
    /// The back-EMF that the data and the encoder predict, in V.
    pub emf: Vector,
    /// The voltage that the motor takes beyond what its data predict, in V.
    pub offset: Vector,
    /// The link's voltage, in V.
    pub link: Q,
    /// The shaft's speed from the encoder, in rad/s.
    pub speed: Q,
}

crate::plain! {
    /// Compares a motor's currents and voltage with its model. Its default is the state for a drive that gives no
    /// torque.
    #[derive(Default)]
    pub struct MotorCheck {
        /// The mean size of each phase's reference and current.
        references: [Q; 3],
        currents: [Q; 3],
        missing_periods: u32,
        /// The mean of the unexplained voltage, less what is allowed.
        excess: Q,
        /// The means of the predicted back-EMF's size, and of the true one in that direction.
        predicted: Q,
        found: Q,
        mismatch_periods: u32,
    }
}

impl MotorCheck {
    /// The code of the trip that is due, or 0.
    pub fn step(&mut self, limits: &Limits, sample: &Sample, ticks: u32) -> Q {
        let missing = self.missing_current(limits, sample, ticks);
        self.missing_periods = count_up_down(self.missing_periods, missing.is_some(), ticks);
        self.compare_voltage(limits, sample, ticks);
        self.mismatch_periods = count_up_down(self.mismatch_periods, self.excess > Q::ZERO, ticks);
        // While the current does not follow, a large voltage may come from an open lead, which takes longer to tell.
        let is_followed = |(wanted, current): (&Q, &Q)| current.times(8) >= wanted.times(7);
        let follows = self.references.iter().zip(&self.currents).all(is_followed);
        let mismatch = self.mismatch_periods > limits.periods || (follows && self.excess > sample.link * GROSS_VOLTAGE);
        match missing {
            Some(fault) if mismatch || self.missing_periods > limits.periods / 4 => fault.into(),
            _ if mismatch => self.explain_mismatch(limits, sample),
            _ => Q::ZERO,
        }
    }

    fn missing_current(&mut self, limits: &Limits, sample: &Sample, ticks: u32) -> Option<Fault> {
        let average = |means: &mut [Q; 3], vector: Vector| {
            for (mean, phase) in means.iter_mut().zip(vector.turned(sample.angle).phases()) {
                mean.follow(phase.abs(), limits.current_share, ticks);
            }
            largest(*means)
        };
        let wanted = average(&mut self.references, sample.reference);
        let flowing = average(&mut self.currents, sample.current);
        if flowing.times(4) > limits.least_current && self.has_dead_phase(limits.least_current) {
            return Some(Fault::PhaseLost);
        }
        let needed = limits.circuit.steady_voltage(sample.reference, sample.frequency, sample.emf).length_squared();
        let spare = sample.link * limits.reach * VOLTAGE_TO_SPARE;
        (wanted > limits.least_current && flowing.times(3) < wanted && needed < spare * spare)
            .then_some(Fault::NoCurrent)
    }

    /// Whether a phase with a reference above `least` carries far less than that, and than another phase.
    fn has_dead_phase(&self, least: Q) -> bool {
        let flowing = largest(self.currents);
        let is_dead = |(&wanted, current): (&Q, &Q)| wanted > least && current.times(4) < flowing.min(wanted);
        self.references.iter().zip(&self.currents).any(is_dead)
    }

    fn compare_voltage(&mut self, limits: &Limits, sample: &Sample, ticks: u32) {
        let &Sample { current, frequency, emf, offset, link, .. } = sample;
        let Circuit { r, ld, lq } = limits.circuit;
        // A hot or cold winding explains some voltage, but only along the current.
        let amperes = current.length_squared().sqrt();
        let direction = current * amperes.recip();
        let along = (offset.x * direction.x + offset.y * direction.y).within(r * amperes * RESISTANCE_ERROR);
        let unexplained = (offset - direction * along).length_squared().sqrt();
        let induced = emf.length_squared().sqrt() + frequency.abs() * ld.max(lq) * amperes;
        let allowed = (limits.tolerance * induced).max(link * limits.least_voltage);
        self.excess.follow(unexplained - allowed, limits.voltage_share, ticks);
        let found = emf.y + offset.y;
        self.predicted.follow(emf.y.abs(), limits.voltage_share, ticks);
        self.found.follow(if emf.y < Q::ZERO { -found } else { found }, limits.voltage_share, ticks);
    }

    fn explain_mismatch(&self, limits: &Limits, sample: &Sample) -> Q {
        // At rest with only a d current, it is the winding's data that are wrong.
        let [d, q] = [sample.reference.x, sample.reference.y].map(Q::abs);
        if self.has_dead_phase(largest(self.references) * const { Q::ratio(1, 4) }) {
            Fault::PhaseLost.into()
        } else if sample.speed.abs() < const { Q::ratio(1, 20) } && q >= d.min(limits.least_current) {
            Q::whole(Trip::Encoder as i32)
        } else if self.found.times(2) < -self.predicted && self.predicted.times(4) > self.excess {
            Fault::WrongDirection.into()
        } else {
            Fault::VoltageMismatch.into()
        }
    }
}

fn largest([a, b, c]: [Q; 3]) -> Q {
    a.max(b).max(c)
}
