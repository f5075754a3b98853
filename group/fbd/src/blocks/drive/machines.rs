//! What differs from one kind of motor to another: where its flux is, and which currents make a torque.

use tautline_drive::motor::align::{Alignment, Tuning};
use tautline_drive::motor::induction::{Rotor, RotorFlux};
use tautline_drive::motor::references::{Demand, FieldWeakening, Limits, mtpa};
use tautline_drive::motor::six_step::SixStep;
use tautline_drive::motor::vector::{Angle, Vector};
use tautline_drive::motor::{Circuit, dc};
use tautline_drive::num::Q;

use super::{angle, numbers, register, signals};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![
        Kind::of::<RotorFlux>(),
        Kind::of::<Alignment>(),
        Kind::of::<SixStep>(),
        Kind::of::<DcField>(),
        Kind::of::<Mtpa>(),
        Kind::of::<FieldWeakening>(),
        Kind::of::<TorqueCurrent>(),
    ]
}

/// The electrical angle of a shaft that is at so many turns.
#[inline]
pub(super) fn electrical(turns: Q, pole_pairs: u32) -> Angle {
    Angle(angle(turns).0.wrapping_mul(pole_pairs))
}

block! {
    /// The rotor flux of an induction motor, and its slip, from the currents and the encoder. It asks for the `forcing`
    /// current until the flux is built, and then for what holds it.
    ROTOR_FLUX for RotorFlux {
        inputs {
            id;
            iq;
            /// Of the shaft, in turns
            shaft_angle;
            /// Of the shaft, rad/s
            speed;
            |
            /// True while the inverter is on
            on = 1;
            /// True while the voltage keeps the flux down
            weakened = 0;
        }
        outputs {
            /// Of the flux, in turns
            angle;
            /// Of the flux, rad/s
            frequency;
            /// V s
            flux;
            |
            emf_d;
            emf_q;
            id_ref;
            magnetised;
        }
        params {
            pole_pairs: u32 where >= 1;
            /// The rotor's resistance in the inverse-Gamma circuit
            rr: Real, "ohm" where > 0;
            /// The magnetising inductance in that circuit
            lm: Real, "H" where > 0;
            rated_flux: Real, "V s" where > 0;
            forcing: Real, "A" where > 0;
        }
    }
}

pub struct InductionMotor {
    rotor: Rotor,
    pole_pairs: u32,
    holding: Q,
    forcing: Q,
}

impl Block for RotorFlux {
    type Coefficients = InductionMotor;

    fn prepare(p: Self::Params, setup: Setup) -> Result<InductionMotor, Refusal> {
        let holding = p.rated_flux / p.lm;
        if p.forcing <= holding {
            return Err(Refusal::with_limit("forcing", "must be above the magnetising current, which is", holding));
        }
        let rotor = Rotor::new(p.rr, p.lm, p.rated_flux, setup.period.seconds());
        Ok(InductionMotor { rotor, pole_pairs: p.pole_pairs, holding: holding.into(), forcing: p.forcing.into() })
    }

    #[inline]
    fn step(&mut self, c: &InductionMotor, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id, iq, shaft, speed, on, weakened] = numbers(inputs);
        let (shaft, speed) = (electrical(shaft, c.pole_pairs), speed.times(c.pole_pairs));
        let frame = self.step(&c.rotor, Vector::new(id, iq), shaft, speed, scan.ticks);
        let magnetised = self.magnetised(&c.rotor, on.is_true(), weakened.is_true());
        let id_ref = if magnetised { c.holding } else { c.forcing };
        let Vector { x: emf_d, y: emf_q } = frame.emf;
        signals([frame.angle.turns(), frame.frequency, frame.flux, emf_d, emf_q, id_ref, magnetised.into()], scan)
    }
}

block! {
    /// The frame of a magnet motor, from its encoder. With `align`, it first finds the encoder's offset: while
    /// `aligning`, drive a d current and release the brake. The shaft turns by up to 16 degrees over its pole pairs,
    /// and should carry no load.
    MAGNET_FLUX for Alignment {
        inputs {
            /// Of the shaft, in turns
            shaft_angle;
            /// Of the shaft, rad/s
            speed;
            |
            /// True while the inverter is on
            on = 1;
            /// True forgets what the alignment found
            lost = 0;
        }
        outputs {
            /// Of the magnets, in turns
            angle;
            /// rad/s
            frequency;
            |
            emf_q;
            aligning;
            aligned;
            /// The encoder's offset, as given or as found, rad
            offset;
        }
        params {
            pole_pairs: u32 where >= 1;
            psi: Q, "V s" where > 0;
            |
            /// The shaft's angle, as the encoder reads it, with a magnet's axis on phase a
            encoder_offset: Real = 0, "rad";
            align: bool = 0;
            /// What the aligning current would give on the q axis
            torque: Real = 1, "N m" where > 0;
            inertia: Real = 1, "kg m2" where > 0;
        }
    }
}

pub struct MagnetMotor {
    pub(super) pole_pairs: u32,
    psi: Q,
    /// What to add to the encoder's electrical angle.
    offset: Angle,
    radians_per_turn: Q,
}

impl MagnetMotor {
    pub(super) fn new(pole_pairs: u32, psi: Q, encoder_offset: Real) -> Self {
        let offset = electrical((-encoder_offset / Real::TAU).into(), pole_pairs);
        Self { pole_pairs, psi, offset, radians_per_turn: (Real::TAU / i64::from(pole_pairs)).into() }
    }

    /// The outputs of MAGNET_FLUX. `found` is the offset from an alignment, and whether that is over.
    #[inline]
    pub(super) fn outputs(&self, shaft: Angle, speed: Q, on: Q, found: Option<(Angle, bool)>) -> [Q; 6] {
        let (offset, aligned) = found.unwrap_or((self.offset, true));
        let frequency = speed.times(self.pole_pairs);
        let aligning = on.is_true() && !aligned;
        let shown = Angle(offset.0.wrapping_neg()).turns() * self.radians_per_turn;
        [(shaft + offset).turns(), frequency, frequency * self.psi, aligning.into(), aligned.into(), shown]
    }
}

impl Block for Alignment {
    type Coefficients = (MagnetMotor, Option<Tuning>);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let tuning = p.align.then(|| Tuning::new(p.torque, p.inertia, p.pole_pairs, setup.period.seconds()));
        Ok((MagnetMotor::new(p.pole_pairs, p.psi, p.encoder_offset), tuning))
    }

    #[inline]
    fn step(&mut self, (motor, tuning): &Self::Coefficients, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [shaft, speed, on, lost] = numbers(inputs);
        let shaft = electrical(shaft, motor.pole_pairs);
        if lost.is_true() || tuning.is_none() {
            *self = Self::default();
        }
        let align = |tuning: &Tuning| (self.step(tuning, on.is_true(), shaft, speed, scan.ticks), self.is_done());
        signals(motor.outputs(shaft, speed, on, tuning.as_ref().map(align)), scan)
    }
}

block! {
    /// Six-step commutation from Hall sensors. It gives a frame that jumps from sector to sector, in which a q current
    /// of 2 / sqrt(3) drives 1 A into one phase and out of another.
    SIX_STEP for SixStep {
        inputs {
            /// A + 2 B + 4 C. Turning forward from position 0 it reads 5, 1, 3, 2, 6, 4.
            hall;
            /// Of the shaft, rad/s
            speed;
        }
        outputs {
            /// In turns
            angle;
            /// True for a code that working sensors never give
            invalid;
            |
            /// How far the angle has just jumped, in turns
            jump;
            emf_d;
            emf_q;
        }
        params {
            pole_pairs: u32 where >= 1;
            /// The flat top of one phase's back-EMF, at 1 rad/s
            ke: Q, "V s" where > 0;
        }
    }
}

impl Block for SixStep {
    type Coefficients = (Gain, Q);

    fn prepare(p: Self::Params, setup: Setup) -> Result<(Gain, Q), Refusal> {
        Ok((Gain::saturating(setup.period.seconds() * i64::from(p.pole_pairs) * 6 / Real::PI), p.ke))
    }

    #[inline]
    fn step(&mut self, &(half_sectors, ke): &(Gain, Q), inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [hall, speed] = numbers(inputs);
        let Some(step) = self.step(register(hall), speed, half_sectors, scan.ticks) else {
            return [false, true, false, false, false].map(truth);
        };
        let emf = step.shape * (ke * speed);
        signals([step.angle.turns(), Q::ZERO, step.jump.turns(), emf.x, emf.y], scan)
    }
}

plain! {
    #[derive(Default)]
    pub struct DcField {
        excited: bool,
    }
}

block! {
    /// The field of a DC motor: full up to base speed, and above it as much as leaves the armature room for its
    /// largest current.
    DC_FIELD for DcField {
        inputs {
            /// As measured
            field_current;
            /// Of the shaft, rad/s
            speed;
            /// The link's voltage
            link;
            |
            /// True while the bridges are on
            on = 1;
        }
        outputs {
            /// For the field current
            reference;
            /// The torque per ampere that the field now gives, N m/A
            flux;
            |
            emf;
            /// True once the field has been built up
            excited;
            weakened;
        }
        params {
            /// At the rated field current
            kphi: Real, "V s" where > 0;
            rated_field: Real, "A" where > 0;
            /// What the armature's resistance takes at the largest current
            drop: Q, "V" where >= 0;
            /// The most that the armature may have
            rated_volts: Q, "V" where > 0;
        }
    }
}

pub struct DcMotor {
    kphi: Q,
    flux_per_ampere: Q,
    rated_field: Q,
    drop: Q,
    rated_volts: Q,
}

impl Block for DcField {
    type Coefficients = DcMotor;

    fn prepare(p: Self::Params, _: Setup) -> Result<DcMotor, Refusal> {
        let [kphi, flux_per_ampere, rated_field] = [p.kphi, p.kphi / p.rated_field, p.rated_field].map(Q::from);
        Ok(DcMotor { kphi, flux_per_ampere, rated_field, drop: p.drop, rated_volts: p.rated_volts })
    }

    #[inline]
    fn step(&mut self, c: &DcMotor, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        const MOST: Q = Q::ratio(9, 10);
        let [field, speed, link, on] = numbers(inputs);
        let share = dc::field_share(c.kphi * speed, c.drop, (link * MOST).min(c.rated_volts + c.drop).max(Q::ZERO));
        let reference = share * c.rated_field;
        let flux = field * c.flux_per_ampere;
        self.excited = on.is_true() && (self.excited || field >= reference * MOST);
        signals([reference, flux, flux * speed, self.excited.into(), (share < Q::ONE).into()], scan)
    }
}

function! {
    /// The d current that gives a salient magnet motor the most torque per ampere, beside a q current.
    MTPA for Mtpa {
        inputs { iq; }
        outputs { id; }
        params {
            psi: Q, "V s" where > 0;
            /// ld - lq
            saliency: Q, "H";
        }
    }
    |p, [iq], scan| signals([mtpa(iq.into(), p.psi, p.saliency)], scan)
}

block! {
    /// Lowers the d current of an AC motor until the link can give the voltage that it needs, and tells how much q
    /// current the limits of current and voltage then leave.
    FIELD_WEAKENING for FieldWeakening {
        inputs {
            /// As wanted at low speed
            id_ref;
            iq_ref;
            /// rad/s
            frequency;
            /// The link's voltage
            link;
            |
            emf_d = 0;
            emf_q = 0;
            /// True while more torque is wanted than the limits give
            starved = 0;
        }
        outputs { id; iq_max; weakened; }
        params {
            r: Q, "ohm" where >= 0;
            ld: Q, "H" where > 0;
            lq: Q, "H" where > 0;
            /// Peak
            current_limit: Q, "A" where > 0;
            |
            /// The share of link / sqrt(3) to use
            modulation: Real = 0.95 where > 0, <= 1.1;
            /// The share to use while starved. Above 1 the currents ripple; 1.1 is a square wave.
            overmodulation: Real = 1.05 where > 0, <= 1.1;
        }
    }
}

impl Block for FieldWeakening {
    type Coefficients = Limits;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Limits, Refusal> {
        let of_link = |share: Real| Q::from(share / Real::from(3).sqrt());
        Ok(Limits {
            circuit: Circuit { r: p.r, ld: p.ld, lq: p.lq },
            current: p.current_limit,
            voltage: of_link(p.modulation),
            boost: of_link((p.overmodulation - p.modulation).max(Real::ZERO)),
            boost_share: Q::lag_share(Real::from(50), setup.period.seconds()),
        })
    }

    #[inline]
    fn step(&mut self, limits: &Limits, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id, iq, frequency, link, emf_d, emf_q, starved] = numbers(inputs);
        let (current, emf) = (Vector::new(id, iq), Vector::new(emf_d, emf_q));
        let allowed =
            self.step(limits, Demand { current, frequency, emf, link, starved: starved.is_true() }, scan.ticks);
        signals([allowed.id, allowed.iq_max, allowed.weakened.into()], scan)
    }
}

function! {
    /// The q current for a torque, from torque = k (flux + saliency id) iq.
    TORQUE_CURRENT for TorqueCurrent {
        inputs {
            torque_ref;
            flux;
            iq_max;
            /// As measured
            iq;
            |
            id_ref = 0;
            /// As measured
            id = 0;
        }
        outputs {
            iq_ref;
            /// The torque that iq_max would give
            available;
            /// The torque that the measured currents give
            torque;
        }
        params {
            /// For an AC motor, 1.5 times its pole pairs
            k: Q = 1 where > 0;
            /// ld - lq
            saliency: Q = 0, "H";
        }
    }
    |p, inputs, scan| {
        let [torque_ref, flux, iq_max, iq, id_ref, id] = numbers(inputs);
        let per_ampere = |id: Q| (p.k * (flux + p.saliency * id)).max(Q::ZERO);
        let iq_ref = (torque_ref * per_ampere(id_ref).recip()).within(iq_max);
        signals([iq_ref, per_ampere(id_ref) * iq_max, per_ampere(id) * iq], scan)
    }
}
