//! Three-phase motors, in a star with no neutral.

use std::f64::consts::TAU;

use tautline_fbd::block::prelude::*;

use super::floats;
use super::shaft::{Fed, Mechanics, Shaft, Windings};
use crate::signal;

const SQRT_3: f64 = 1.732_050_807_568_877_2;

#[inline]
fn space_vector([a, b, c]: [f64; 3]) -> [f64; 2] {
    [(2.0 * a - b - c) * (1.0 / 3.0), (b - c) * (1.0 / SQRT_3)]
}

#[inline]
fn phases([alpha, beta]: [f64; 2]) -> [f64; 3] {
    [alpha, 0.5 * (SQRT_3 * beta - alpha), -0.5 * (SQRT_3 * beta + alpha)]
}

#[inline]
fn outputs([speed, torque, position, mean]: [f64; 4], now: [f64; 3], next: [f64; 3]) -> [Signal; 10] {
    [speed, torque, position, now[0], now[1], now[2], mean, next[0], next[1], next[2]].map(signal)
}

plain! {
    #[derive(Default)]
    pub struct InductionModel {
        shaft: Shaft,
        /// The stator current and the rotor flux, each as alpha and beta.
        variables: [f64; 4],
    }
}

block! {
    /// An induction motor, from its T-equivalent circuit, without saturation or iron loss. Voltages and currents are
    /// instantaneous phase values, and speed is mechanical, in rad/s.
    IM_MODEL for InductionModel {
        inputs {
            ua;
            ub;
            uc;
            /// Against positive speed, N m
            load;
            |
            /// If given, it is the speed, and the mechanics are left to another block
            shaft_speed = none;
            /// The torque that a brake holds, N m
            brake = 0;
            /// False opens the terminals, and the currents stop at once
            connected = 1;
        }
        outputs {
            speed;
            torque;
            position;
            ia;
            ib;
            ic;
            |
            /// The torque without switching ripple
            mean_torque;
            /// The currents at the next scan's time, for sensors that have no delay
            next_ia;
            next_ib;
            next_ic;
        }
        params {
            pole_pairs: u32 where >= 1;
            rs: f64, "ohm" where >= 0;
            rr: f64, "ohm" where >= 0;
            /// The stator's leakage
            lls: f64, "H" where >= 0;
            /// The rotor's leakage
            llr: f64, "H" where >= 0;
            lm: f64, "H" where > 0;
            j: f64, "kg m2" where > 0;
            friction: f64 = 0, "N m s" where >= 0;
        }
    }
}

pub struct InductionMotor {
    pole_pairs: f64,
    rs: f64,
    lm: f64,
    /// lm / lr.
    coupling: f64,
    /// rr / lr.
    rotor_rate: f64,
    /// One over the transient inductance.
    per_henry: f64,
}

impl InductionMotor {
    #[inline]
    fn torque(&self, [ix, iy, fx, fy]: [f64; 4]) -> f64 {
        1.5 * self.pole_pairs * self.coupling * (fx * iy - fy * ix)
    }
}

impl Windings<4> for Fed<'_, InductionMotor, 2> {
    #[inline]
    fn rates(&self, variables: [f64; 4], speed: f64, _: f64) -> ([f64; 4], f64) {
        let (m, [ux, uy], [ix, iy, fx, fy]) = (self.motor, self.voltage, variables);
        let (w, per_henry) = (m.pole_pairs * speed, m.per_henry * self.connected);
        let (dfx, dfy) = (m.rotor_rate * (m.lm * ix - fx) - w * fy, m.rotor_rate * (m.lm * iy - fy) + w * fx);
        let current_rate = |u: f64, i: f64, flux_rate: f64| per_henry * (u - m.rs * i - m.coupling * flux_rate);
        ([current_rate(ux, ix, dfx), current_rate(uy, iy, dfy), dfx, dfy], m.torque(variables))
    }

    #[inline]
    fn fastest_squared(&self, [_, _, fx, fy]: [f64; 4], speed: f64, mobility: f64) -> f64 {
        let m = self.motor;
        let decay = (m.rs + m.rotor_rate * m.lm) * m.per_henry + m.rotor_rate;
        decay * decay
            + m.pole_pairs * m.pole_pairs * (speed * speed + 1.5 * (fx * fx + fy * fy) * m.per_henry * mobility)
    }
}

impl Block for InductionModel {
    type Coefficients = (InductionMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        if p.lls + p.llr == 0.0 {
            return Err(Refusal::new("lls", "or llr must be above 0"));
        }
        let coupling = p.lm / (p.lm + p.llr);
        let (rotor_rate, per_henry) = (p.rr / (p.lm + p.llr), 1.0 / (p.lls + coupling * p.llr));
        let motor =
            InductionMotor { pole_pairs: p.pole_pairs.into(), rs: p.rs, lm: p.lm, coupling, rotor_rate, per_henry };
        Ok((motor, Mechanics::new(p.j, p.friction, setup)))
    }

    #[inline]
    fn step(
        &mut self,
        (motor, mechanics): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let [ua, ub, uc, load, shaft_speed, brake, connected] = floats(inputs);
        let shaft = self.shaft.outputs(mechanics, shaft_speed, motor.torque(self.variables));
        let ([ix, iy, fx, fy], fed) = (self.variables, Fed::new(motor, space_vector([ua, ub, uc]), connected));
        let start = [ix * fed.connected, iy * fed.connected, fx, fy];
        self.variables = self.shaft.advance(mechanics, &fed, start, [load, brake], scan);
        outputs(shaft, phases([ix, iy]), phases([self.variables[0], self.variables[1]]))
    }
}

plain! {
    #[derive(Default)]
    pub struct MagnetModel {
        shaft: Shaft,
        /// Along d and q.
        current: [f64; 2],
        /// Of the electrical angle; `None` until the first scan.
        sin_cos: Option<[f64; 2]>,
    }
}

block! {
    /// A permanent-magnet synchronous motor, round or salient. Position 0 puts a magnet's axis on phase a. Its ports
    /// are those of IM_MODEL.
    PMSM_MODEL for MagnetModel {
        inputs { ua; ub; uc; load; | shaft_speed = none; brake = 0; connected = 1; }
        outputs { speed; torque; position; ia; ib; ic; | mean_torque; next_ia; next_ib; next_ic; }
        params {
            pole_pairs: u32 where >= 1;
            rs: f64, "ohm" where >= 0;
            ld: f64, "H" where > 0;
            lq: f64, "H" where > 0;
            /// The magnets' flux linkage, peak
            psi: f64, "V s" where >= 0;
            j: f64, "kg m2" where > 0;
            friction: f64 = 0, "N m s" where >= 0;
        }
    }
}

pub struct MagnetMotor {
    pole_pairs: f64,
    rs: f64,
    ld: f64,
    lq: f64,
    psi: f64,
    /// One over ld, and over lq.
    per_henry: [f64; 2],
}

impl MagnetMotor {
    #[inline]
    fn torque(&self, [id, iq]: [f64; 2]) -> f64 {
        1.5 * self.pole_pairs * (self.psi + (self.ld - self.lq) * id) * iq
    }
}

/// A voltage held in the stator turns backwards in the rotor's frame, so it is integrated beside the current.
impl Windings<4> for Fed<'_, MagnetMotor, 0> {
    #[inline]
    fn rates(&self, [id, iq, ud, uq]: [f64; 4], speed: f64, _: f64) -> ([f64; 4], f64) {
        let m = self.motor;
        let (w, [per_ld, per_lq]) = (m.pole_pairs * speed, m.per_henry.map(|per| per * self.connected));
        let (did, diq) = (ud - m.rs * id + w * m.lq * iq, uq - m.rs * iq - w * (m.ld * id + m.psi));
        ([did * per_ld, diq * per_lq, w * uq, -w * ud], m.torque([id, iq]))
    }

    #[inline]
    fn fastest_squared(&self, _: [f64; 4], speed: f64, mobility: f64) -> f64 {
        let (m, per_henry) = (self.motor, self.motor.per_henry[0].max(self.motor.per_henry[1]));
        let decay = m.rs * per_henry;
        decay * decay + m.pole_pairs * m.pole_pairs * (speed * speed + 1.5 * m.psi * m.psi * per_henry * mobility)
    }
}

impl Block for MagnetModel {
    type Coefficients = (MagnetMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let (pole_pairs, per_henry) = (p.pole_pairs.into(), [1.0 / p.ld, 1.0 / p.lq]);
        let motor = MagnetMotor { pole_pairs, rs: p.rs, ld: p.ld, lq: p.lq, psi: p.psi, per_henry };
        Ok((motor, Mechanics::new(p.j, p.friction, setup)))
    }

    #[inline]
    fn step(
        &mut self,
        (motor, mechanics): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let turned = |[x, y]: [f64; 2], [sin, cos]: [f64; 2]| [x * cos - y * sin, x * sin + y * cos];
        let [ua, ub, uc, load, shaft_speed, brake, connected] = floats(inputs);
        let shaft = self.shaft.outputs(mechanics, shaft_speed, motor.torque(self.current));
        let ([sin, cos], [id, iq]) = (self.sin_cos.unwrap_or([0.0, 1.0]), self.current);
        let ([ud, uq], fed) = (turned(space_vector([ua, ub, uc]), [-sin, cos]), Fed::new(motor, [], connected));
        let start = [id * fed.connected, iq * fed.connected, ud, uq];
        let [next_id, next_iq, ..] = self.shaft.advance(mechanics, &fed, start, [load, brake], scan);
        let next = libm::sincos(TAU * fraction(self.shaft.position * motor.pole_pairs * (1.0 / TAU))).into();
        (self.current, self.sin_cos) = ([next_id, next_iq], Some(next));
        outputs(shaft, phases(turned([id, iq], [sin, cos])), phases(turned(self.current, next)))
    }
}

plain! {
    #[derive(Default)]
    pub struct BrushlessModel {
        shaft: Shaft,
        /// In phases a and b.
        current: [f64; 2],
    }
}

block! {
    /// A brushless DC motor: its back-EMF is a trapezoid, flat for 120 electrical degrees. With a current I into one
    /// flat phase and out of the other, the torque is 2 ke I. Its other ports are those of IM_MODEL.
    BLDC_MODEL for BrushlessModel {
        inputs { ua; ub; uc; load; | shaft_speed = none; brake = 0; connected = 1; }
        outputs {
            speed;
            torque;
            position;
            ia;
            ib;
            ic;
            /// A + 2 B + 4 C. Turning forward from position 0 it reads 5, 1, 3, 2, 6, 4.
            hall;
            |
            mean_torque;
            next_ia;
            next_ib;
            next_ic;
        }
        params {
            pole_pairs: u32 where >= 1;
            /// Of one phase
            rs: f64, "ohm" where >= 0;
            /// Of one phase, less the mutual inductance
            ls: f64, "H" where > 0;
            /// The flat top of one phase's back-EMF, at 1 rad/s of the shaft
            ke: f64, "V s" where >= 0;
            j: f64, "kg m2" where > 0;
            friction: f64 = 0, "N m s" where >= 0;
        }
    }
}

pub struct BrushlessMotor {
    pole_pairs: f64,
    rs: f64,
    ke: f64,
    per_henry: f64,
}

impl BrushlessMotor {
    /// In electrical turns, from 0 up to 1.
    #[inline]
    fn place(&self, position: f64, offset: f64) -> f64 {
        fraction(position * self.pole_pairs * (1.0 / TAU) + offset)
    }

    /// Each phase's back-EMF at 1 rad/s, and the torque.
    #[inline]
    fn emf_and_torque(&self, [ia, ib]: [f64; 2], position: f64) -> ([f64; 3], f64) {
        // A triangle that falls through zero as the magnet passes the phase, with its tips cut off.
        let trapezoid = |offset| self.ke * (12.0 * (self.place(position, offset) - 0.5).abs() - 3.0).clamp(-1.0, 1.0);
        let [a, b, c] = [0.25, 0.25 - 1.0 / 3.0, 0.25 + 1.0 / 3.0].map(trapezoid);
        ([a, b, c], (a - c) * ia + (b - c) * ib)
    }
}

impl Windings<2> for Fed<'_, BrushlessMotor, 3> {
    #[inline]
    fn rates(&self, current: [f64; 2], speed: f64, position: f64) -> ([f64; 2], f64) {
        let (m, (emf, torque)) = (self.motor, self.motor.emf_and_torque(current, position));
        let left = [0, 1, 2].map(|phase| self.voltage[phase] - emf[phase] * speed);
        let star = (left[0] + left[1] + left[2]) * (1.0 / 3.0);
        ([0, 1].map(|phase| (left[phase] - star - m.rs * current[phase]) * m.per_henry * self.connected), torque)
    }

    #[inline]
    fn fastest_squared(&self, _: [f64; 2], speed: f64, mobility: f64) -> f64 {
        let m = self.motor;
        let (decay, corners) = (m.rs * m.per_henry, 3.0 * m.pole_pairs * speed);
        decay * decay + corners * corners + 3.0 * m.ke * m.ke * m.per_henry * mobility
    }
}

impl Block for BrushlessModel {
    type Coefficients = (BrushlessMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let motor = BrushlessMotor { pole_pairs: p.pole_pairs.into(), rs: p.rs, ke: p.ke, per_henry: 1.0 / p.ls };
        Ok((motor, Mechanics::new(p.j, p.friction, setup)))
    }

    #[inline]
    fn step(
        &mut self,
        (motor, mechanics): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let [ua, ub, uc, load, shaft_speed, brake, connected] = floats(inputs);
        let ([ia, ib], position) = (self.current, self.shaft.position);
        let [speed, torque, _, mean] =
            self.shaft.outputs(mechanics, shaft_speed, motor.emf_and_torque([ia, ib], position).1);
        let sensor = |offset: f64| f64::from(motor.place(position, 1.0 / 12.0 + offset) < 0.5);
        let hall = sensor(0.0) + 2.0 * sensor(-1.0 / 3.0) + 4.0 * sensor(1.0 / 3.0);
        let fed = Fed::new(motor, [ua, ub, uc], connected);
        self.current =
            self.shaft.advance(mechanics, &fed, [ia * fed.connected, ib * fed.connected], [load, brake], scan);
        let [a, b] = self.current;
        [speed, torque, position, ia, ib, -ia - ib, hall, mean, a, b, -a - b].map(signal)
    }
}

/// What is left of `turns` above the whole number below it.
#[inline]
fn fraction(turns: f64) -> f64 {
    let rest = turns - turns as i64 as f64;
    if rest < 0.0 { rest + 1.0 } else { rest }
}
