//! The frame of a magnet motor, with an alignment that ends.

use tautline_drive::motion::supervisor::Fault;
use tautline_drive::motor::offset_search::{OffsetSearch, Stage, Tuning};
use tautline_drive::motor::vector::Angle;
use tautline_drive::num::Q;

use super::machines::{MagnetMotor, electrical};
use super::{numbers, signals};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![Kind::of::<OffsetSearch>()]
}

block! {
    /// As MAGNET_FLUX, with an alignment that copes with a coarse encoder and with a load's inertia. It gives up if the
    /// shaft does not move, or runs off.
    MAGNET_FRAME for OffsetSearch {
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
            /// In place of `inertia`, if it is more
            present_inertia = 0;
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
            /// The share of the aligning current to drive
            current_share;
            /// 17 once the alignment has failed, until the inverter is off
            trip;
        }
        params {
            pole_pairs: u32 where >= 1;
            psi: Q, "V s" where > 0;
            /// Of the encoder, in one turn
            counts: u32 where >= 2;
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

impl Block for OffsetSearch {
    type Coefficients = (MagnetMotor, Option<Tuning>);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let tuning = p.align.then(|| Tuning::new(p.torque, p.inertia, p.pole_pairs, p.counts, setup.period.seconds()));
        Ok((MagnetMotor::new(p.pole_pairs, p.psi, p.encoder_offset), tuning))
    }

    #[inline]
    fn step(&mut self, (motor, tuning): &Self::Coefficients, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [shaft, speed, on, lost, inertia] = numbers(inputs);
        let shaft = electrical(shaft, motor.pole_pairs);
        if lost.is_true() || tuning.is_none() {
            *self = Self::default();
        }
        let search = |tuning: &Tuning| -> (Angle, bool) {
            (self.step(tuning, on.is_true(), shaft, inertia, scan.ticks), self.stage == Stage::Done)
        };
        let found = tuning.as_ref().map(search);
        let [angle, frequency, emf, aligning, aligned, offset] = motor.outputs(shaft, speed, on, found);
        let share = tuning.as_ref().map_or(Q::ONE, |tuning| tuning.current_share);
        let trip = if self.stage == Stage::Failed { Fault::NotAligned.into() } else { Q::ZERO };
        signals([angle, frequency, emf, aligning, aligned, offset, share, trip], scan)
    }
}
