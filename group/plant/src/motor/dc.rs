//! The DC motor, and a motor seen only as a source of torque.

use tautline_fbd::block::prelude::*;

use super::floats;
use super::shaft::{Mechanics, Shaft, Supplied, Windings};
use crate::signal;

plain! {
    #[derive(Default)]
    pub struct DcModel {
        shaft: Shaft,
        /// The currents in the armature and in the field.
        currents: [f64; 2],
    }
}

block! {
    /// A DC motor. Its flux is constant unless `uf` is given; then it is proportional to the field current. Its other
    /// ports are as for IM_MODEL.
    DC_MODEL for DcModel {
        inputs {
            u;
            load;
            |
            shaft_speed = none;
            brake = 0;
            /// False opens the armature, and lets the field's current die away in its own resistance
            connected = 1;
            /// The field's voltage
            uf = none;
        }
        outputs { speed; torque; position; i; | mean_torque; next_i; field_current; }
        params {
            ra: f64, "ohm" where >= 0;
            la: f64, "H" where > 0;
            /// At the rated field
            kphi: f64, "V s" where >= 0;
            j: f64, "kg m2" where > 0;
            friction: f64 = 0, "N m s" where >= 0;
            |
            rf: Option<f64>, "ohm" where >= 0;
            lf: Option<f64>, "H" where > 0;
            rated_field: Option<f64>, "A" where > 0;
            /// True swaps the leads of the armature, or those of the field
            reversed: bool = 0;
            /// True opens a lead of the armature
            armature_open: bool = 0;
        }
    }
}

pub struct DcMotor {
    resistance: [f64; 2],
    per_henry: [f64; 2],
    /// The constant part of the flux, and the part for each ampere in the field.
    flux: [f64; 2],
    /// 1, or 0 for an open armature: a factor on its current.
    closed: f64,
}

impl DcMotor {
    #[inline]
    fn flux(&self, field: f64) -> f64 {
        self.flux[0] + self.flux[1] * field
    }
}

impl Windings<2> for Supplied<'_, DcMotor, 2> {
    #[inline]
    fn rates(&self, [i, field]: [f64; 2], speed: f64, _: f64) -> ([f64; 2], f64) {
        let m = self.motor;
        let [u, uf] = self.voltage;
        let flux = m.flux(field);
        let armature = (u - m.resistance[0] * i - flux * speed) * m.per_henry[0] * self.connected;
        ([armature, (uf * self.connected - m.resistance[1] * field) * m.per_henry[1]], flux * i)
    }

    #[inline]
    fn fastest_squared(&self, [_, field]: [f64; 2], _: f64, mobility: f64) -> f64 {
        let m = self.motor;
        let flux = m.flux(field);
        let decay = (m.resistance[0] * m.per_henry[0]).max(m.resistance[1] * m.per_henry[1]);
        decay * decay + flux * flux * m.per_henry[0] * mobility
    }
}

impl Block for DcModel {
    type Coefficients = (DcMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let (rf, per_lf, flux) = match (setup.is_wired("uf"), p.rf, p.lf, p.rated_field) {
            (false, ..) => (0.0, 0.0, [p.kphi, 0.0]),
            (true, Some(rf), Some(lf), Some(rated)) => (rf, 1.0 / lf, [0.0, p.kphi / rated]),
            _ => return Err(Refusal::new("rf", "is needed for a field winding, and so are lf and rated_field")),
        };
        let flux = flux.map(|flux| if p.reversed { -flux } else { flux });
        let closed = f64::from(!p.armature_open);
        let motor = DcMotor { resistance: [p.ra, rf], per_henry: [closed / p.la, per_lf], flux, closed };
        Ok((motor, Mechanics::new(p.j, p.friction, setup)))
    }

    #[inline]
    fn step(
        &mut self,
        (motor, mechanics): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let [u, load, shaft_speed, brake, connected, uf] = floats(inputs);
        let [i, field] = self.currents;
        let supplied = Supplied::new(motor, [u, uf], connected);
        let [speed, torque, position, mean] = self.shaft.outputs(mechanics, shaft_speed, motor.flux(field) * i);
        let start = [i * supplied.connected * motor.closed, field];
        self.currents = self.shaft.advance(mechanics, &supplied, start, [load, brake], scan);
        [speed, torque, position, i, mean, self.currents[0], field].map(signal)
    }
}

plain! {
    #[derive(Default)]
    pub struct TorqueModel {
        shaft: Shaft,
        torque: f64,
    }
}

block! {
    /// A motor under a torque loop, as one first-order lag. Its other ports are as for IM_MODEL.
    TORQUE_MODEL for TorqueModel {
        inputs { torque_ref; load; | shaft_speed = none; brake = 0; connected = 1; }
        outputs { speed; torque; position; }
        params { lag: f64, "s" where > 0; j: f64, "kg m2" where > 0; friction: f64 = 0, "N m s" where >= 0; }
    }
}

/// Here the motor is one over the lag, and its voltage the torque asked for.
impl Windings<1> for Supplied<'_, f64, 1> {
    #[inline]
    fn rates(&self, [torque]: [f64; 1], _: f64, _: f64) -> ([f64; 1], f64) {
        ([(self.voltage[0] - torque) * self.motor * self.connected], torque)
    }

    #[inline]
    fn fastest_squared(&self, _: [f64; 1], _: f64, _: f64) -> f64 {
        self.motor * self.motor
    }
}

impl Block for TorqueModel {
    type Coefficients = (f64, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((1.0 / p.lag, Mechanics::new(p.j, p.friction, setup)))
    }

    #[inline]
    fn step(&mut self, (rate, mechanics): &Self::Coefficients, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [torque_ref, load, shaft_speed, brake, connected] = floats(inputs);
        let [speed, torque, position, _] = self.shaft.outputs(mechanics, shaft_speed, self.torque);
        let supplied = Supplied::new(rate, [torque_ref], connected);
        [self.torque] = self.shaft.advance(mechanics, &supplied, [torque * supplied.connected], [load, brake], scan);
        [speed, torque, position].map(signal)
    }
}
