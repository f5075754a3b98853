//! Current loops.

use tautline_drive::motor::current::{CurrentLoop, Gains, Sample};
use tautline_drive::motor::hysteresis::{Band, Comparator, Trim};
use tautline_drive::motor::vector::{Angle, Vector};
use tautline_drive::num::Q;

use super::{angle, bandwidth, numbers, signals};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![
        Kind::of::<CurrentLoop>(),
        Kind::of::<WindingLoop>(),
        Kind::of::<Comparator>(),
        Kind::of::<Comparators>(),
        Kind::of::<Trim>(),
    ]
}

block! {
    /// PI control of the d and q currents, with decoupling. It allows for its voltage taking effect one scan after the
    /// currents were sampled, so a step settles without overshoot. The modulator limits the voltage: wire what it
    /// really gave to `applied_d` and `applied_q`, and the integral cannot wind up.
    CURRENT_PI_DQ for CurrentLoop {
        inputs {
            id_ref;
            iq_ref;
            id;
            iq;
            applied_d;
            applied_q;
            |
            /// False clears it
            on = 1;
            /// Of the frame, rad/s
            frequency = 0;
            /// The back-EMF, V
            emf_d = 0;
            emf_q = 0;
            /// How far the frame has just jumped, in turns
            jump = 0;
            /// The link's voltage. If given, it makes up for what SVM loses in overmodulation.
            link = 0;
        }
        outputs {
            ud;
            uq;
            |
            /// The integral part: the voltage that the motor's data do not explain
            offset_d;
            offset_q;
        }
        params {
            r: Real, "ohm" where >= 0;
            ld: Real, "H" where > 0;
            lq: Real, "H" where > 0;
            bandwidth: Real, "Hz" where > 0;
        }
    }
}

impl Block for CurrentLoop {
    type Coefficients = Gains;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Gains, Refusal> {
        Ok(Gains::new(p.r, [p.ld, p.lq], bandwidth(p.bandwidth, 5, setup)?, setup.period.seconds()))
    }

    #[inline]
    fn step(&mut self, gains: &Gains, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id_ref, iq_ref, id, iq, applied_d, applied_q, on, frequency, emf_d, emf_q, jump, link] = numbers(inputs);
        if !on.is_true() {
            *self = Self::default();
            return [Signal::ZERO; 4];
        }
        let sample = Sample {
            reference: Vector::new(id_ref, iq_ref),
            current: Vector::new(id, iq),
            applied: Vector::new(applied_d, applied_q),
            frequency,
            emf: Vector::new(emf_d, emf_q),
            jump: angle(jump),
            link,
        };
        let voltage = self.step(gains, sample);
        signals([voltage.x, voltage.y, self.offset.x, self.offset.y], scan)
    }
}

plain! {
    #[derive(Default)]
    pub struct WindingLoop {
        control: CurrentLoop,
        applied: Q,
    }
}

block! {
    /// PI control of the current in one winding on an H bridge, such as an armature or a field. It works as
    /// CURRENT_PI_DQ does.
    CURRENT_PI for WindingLoop {
        inputs {
            reference;
            current;
            /// The link's voltage
            link;
            |
            /// False clears it
            on = 1;
            /// The back-EMF, V
            emf = 0;
        }
        outputs {
            /// From 0, for the link's voltage in reverse, to 1
            duty;
            |
            /// The integral part: the voltage that the winding's data do not explain
            offset;
            /// True while the link cannot give the voltage wanted
            clipped;
        }
        params { r: Real, "ohm" where >= 0; l: Real, "H" where > 0; bandwidth: Real, "Hz" where > 0; }
    }
}

impl Block for WindingLoop {
    type Coefficients = Gains;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Gains, Refusal> {
        Ok(Gains::new(p.r, [p.l; 2], bandwidth(p.bandwidth, 5, setup)?, setup.period.seconds()))
    }

    #[inline]
    fn step(&mut self, gains: &Gains, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [reference, current, link, on, emf] = numbers(inputs);
        if !on.is_true() {
            *self = Self::default();
            return [Q::HALF.into(), Signal::ZERO, Signal::ZERO];
        }
        let [reference, current, applied, emf] =
            [reference, current, self.applied, emf].map(|q| Vector::new(Q::ZERO, q));
        let sample = Sample { reference, current, applied, frequency: Q::ZERO, emf, jump: Angle(0), link: Q::ZERO };
        let wanted = self.control.step(gains, sample).y;
        let link = link.max(Q::ONE);
        self.applied = wanted.within(link);
        let duty = ((self.applied * link.recip()).within(Q::ONE) + Q::ONE) * Q::HALF;
        signals([duty, self.control.offset.y, (self.applied != wanted).into()], scan)
    }
}

fn band(width: Q, max_switching: Real, setup: Setup) -> Band {
    // Rounded up, so that the cap is never exceeded.
    let spacing = ((Real::from(1_000_000_000) / max_switching).round() as u64).div_ceil(setup.period.nanos());
    Band { width, spacing: u32::try_from(spacing).unwrap_or(u32::MAX) }
}

block! {
    /// Hysteresis current control of one leg: 1 from when the current is `band` below its reference until it is `band`
    /// above. A turn-on waits if it would exceed `max_switching`.
    HYSTERESIS_1 for Comparator {
        inputs { reference; current; }
        outputs { out; }
        params { band: Q, "A" where >= 0; max_switching: Real, "Hz" where > 0; }
    }
}

impl Block for Comparator {
    type Coefficients = Band;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Band, Refusal> {
        Ok(band(p.band, p.max_switching, setup))
    }

    #[inline]
    fn step(&mut self, band: &Band, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [reference, current] = numbers(inputs);
        [truth(self.step(*band, reference - current, scan.ticks))]
    }
}

plain! {
    #[derive(Default)]
    pub struct Comparators {
        legs: [Comparator; 3],
    }
}

block! {
    /// HYSTERESIS_1 for three legs. In a star with no neutral each leg also moves the other phases, so an error can
    /// reach twice the band.
    HYSTERESIS_3 for Comparators {
        inputs { a_ref; b_ref; c_ref; ia; ib; ic; }
        outputs { a; b; c; }
        params { band: Q, "A" where >= 0; max_switching: Real, "Hz" where > 0; }
    }
}

impl Block for Comparators {
    type Coefficients = Band;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Band, Refusal> {
        Ok(band(p.band, p.max_switching, setup))
    }

    #[inline]
    fn step(&mut self, band: &Band, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [a_ref, b_ref, c_ref, ia, ib, ic] = numbers(inputs);
        let [a, b, c] = &mut self.legs;
        [(a, a_ref - ia), (b, b_ref - ib), (c, c_ref - ic)]
            .map(|(leg, error)| truth(leg.step(*band, error, scan.ticks)))
    }
}

block! {
    /// Adds a slow integral of the current error to the references of hysteresis comparators. Without it the mean
    /// current falls short of its reference as the back-EMF rises.
    CURRENT_TRIM for Trim {
        inputs {
            id_ref;
            iq_ref;
            id;
            iq;
            |
            /// False clears it
            on = 1;
        }
        outputs {
            d;
            q;
            |
            /// True while the trim of q has run out, as it does when the voltage has
            clipped;
        }
        params {
            /// The largest trim
            reach: Q, "A" where > 0;
            bandwidth: Real, "Hz" where >= 0;
        }
    }
}

impl Block for Trim {
    type Coefficients = (Q, Q);

    fn prepare(p: Self::Params, setup: Setup) -> Result<(Q, Q), Refusal> {
        Ok(((bandwidth(p.bandwidth, 10, setup)? * setup.period.seconds()).into(), p.reach))
    }

    #[inline]
    fn step(&mut self, &(share, reach): &(Q, Q), inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id_ref, iq_ref, id, iq, on] = numbers(inputs);
        if !on.is_true() {
            *self = Self::default();
            return [Signal::ZERO; 3];
        }
        let (trimmed, clipped) = self.step(Vector::new(id_ref, iq_ref), Vector::new(id, iq), share, reach);
        signals([trimmed.x, trimmed.y, clipped.into()], scan)
    }
}
