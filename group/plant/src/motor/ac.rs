//! Three-phase motors, in a star with no neutral.

use std::f64::consts::TAU;

use tautline_fbd::block::prelude::*;

use super::floats;
use super::leads::{Leads, SQRT_3, without_axis};
use super::shaft::{Mechanics, Shaft, Supplied, Windings};
use crate::signal;

#[inline]
fn space_vector([a, b, c]: [f64; 3]) -> [f64; 2] {
    [(2.0 * a - b - c) * (1.0 / 3.0), (b - c) * (1.0 / SQRT_3)]
}

#[inline]
fn phases([alpha, beta]: [f64; 2]) -> [f64; 3] {
    [alpha, 0.5 * (SQRT_3 * beta - alpha), -0.5 * (SQRT_3 * beta + alpha)]
}

#[inline]
fn turned([x, y]: [f64; 2], [sin, cos]: [f64; 2]) -> [f64; 2] {
    [x * cos - y * sin, x * sin + y * cos]
}

/// The outputs of a three-phase motor. `currents` are those of this scan and of the next, as alpha and beta.
#[inline]
fn outputs([speed, torque, position, mean]: [f64; 4], leads: Leads, currents: [[f64; 2]; 2]) -> [Signal; 10] {
    let [now, next] = currents.map(|current| leads.across(phases(current)));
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
            |
            /// True swaps the leads b and c
            phases_swapped: bool = 0;
            /// 1, 2 or 3 opens the lead a, b or c
            phase_lost: u32 = 0 where <= 3;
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
    leads: Leads,
}

impl InductionMotor {
    #[inline]
    fn torque(&self, [ix, iy, fx, fy]: [f64; 4]) -> f64 {
        1.5 * self.pole_pairs * self.coupling * (fx * iy - fy * ix)
    }
}

impl Windings<4> for Supplied<'_, InductionMotor, 2> {
    #[inline]
    fn rates(&self, variables: [f64; 4], speed: f64, _: f64) -> ([f64; 4], f64) {
        let m = self.motor;
        let [ux, uy] = self.voltage;
        let [ix, iy, fx, fy] = variables;
        let w = m.pole_pairs * speed;
        let per_henry = m.per_henry * self.connected;
        let (dfx, dfy) = (m.rotor_rate * (m.lm * ix - fx) - w * fy, m.rotor_rate * (m.lm * iy - fy) + w * fx);
        let current_rate = |u: f64, i: f64, flux_rate: f64| per_henry * (u - m.rs * i - m.coupling * flux_rate);
        let [dix, diy] = without_axis([current_rate(ux, ix, dfx), current_rate(uy, iy, dfy)], m.leads.open_axis());
        ([dix, diy, dfx, dfy], m.torque(variables))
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
        let rotor_rate = p.rr / (p.lm + p.llr);
        let per_henry = 1.0 / (p.lls + coupling * p.llr);
        let pole_pairs = p.pole_pairs.into();
        let leads = Leads::new(p.phases_swapped, p.phase_lost);
        let motor = InductionMotor { pole_pairs, rs: p.rs, lm: p.lm, coupling, rotor_rate, per_henry, leads };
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
        let [ix, iy, fx, fy] = self.variables;
        let supplied = Supplied::new(motor, space_vector(motor.leads.across([ua, ub, uc])), connected);
        let [x, y] = without_axis([ix * supplied.connected, iy * supplied.connected], motor.leads.open_axis());
        self.variables = self.shaft.advance(mechanics, &supplied, [x, y, fx, fy], [load, brake], scan);
        outputs(shaft, motor.leads, [[ix, iy], [self.variables[0], self.variables[1]]])
    }
}

plain! {
    #[derive(Default)]
    pub struct MagnetModel {
        shaft: Shaft,
        /// The current along d and q.
        current: [f64; 2],
        /// The sine and the cosine of the electrical angle, or `None` until the first scan.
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
            |
            phases_swapped: bool = 0;
            phase_lost: u32 = 0 where <= 3;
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
    leads: Leads,
}

impl MagnetMotor {
    /// The axis of the open phase, as d and q.
    #[inline]
    fn open_axis(&self, position: f64) -> Option<[f64; 2]> {
        self.leads.open_axis().map(|axis| turned(axis, libm::sincos(-position * self.pole_pairs).into()))
    }

    #[inline]
    fn torque(&self, [id, iq]: [f64; 2]) -> f64 {
        1.5 * self.pole_pairs * (self.psi + (self.ld - self.lq) * id) * iq
    }
}

/// A voltage held in the stator turns backwards in the rotor's frame, so it is integrated beside the current.
impl Windings<4> for Supplied<'_, MagnetMotor, 0> {
    #[inline]
    fn rates(&self, [id, iq, ud, uq]: [f64; 4], speed: f64, position: f64) -> ([f64; 4], f64) {
        let m = self.motor;
        let w = m.pole_pairs * speed;
        let [per_ld, per_lq] = m.per_henry.map(|per| per * self.connected);
        let (mut did, mut diq) = (ud - m.rs * id + w * m.lq * iq, uq - m.rs * iq - w * (m.ld * id + m.psi));
        if let Some([d, q]) = m.open_axis(position) {
            // The open terminal floats to the voltage that keeps its current at zero.
            let rise = d * did * m.per_henry[0] + q * diq * m.per_henry[1] + w * (q * id - d * iq);
            let floating = -rise / (d * d * m.per_henry[0] + q * q * m.per_henry[1]);
            (did, diq) = (did + floating * d, diq + floating * q);
        }
        ([did * per_ld, diq * per_lq, w * uq, -w * ud], m.torque([id, iq]))
    }

    #[inline]
    fn fastest_squared(&self, _: [f64; 4], speed: f64, mobility: f64) -> f64 {
        let m = self.motor;
        let per_henry = self.motor.per_henry[0].max(self.motor.per_henry[1]);
        let decay = m.rs * per_henry;
        decay * decay + m.pole_pairs * m.pole_pairs * (speed * speed + 1.5 * m.psi * m.psi * per_henry * mobility)
    }
}

impl Block for MagnetModel {
    type Coefficients = (MagnetMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let pole_pairs = p.pole_pairs.into();
        let per_henry = [1.0 / p.ld, 1.0 / p.lq];
        let leads = Leads::new(p.phases_swapped, p.phase_lost);
        let motor = MagnetMotor { pole_pairs, rs: p.rs, ld: p.ld, lq: p.lq, psi: p.psi, per_henry, leads };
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
        let shaft = self.shaft.outputs(mechanics, shaft_speed, motor.torque(self.current));
        let [sin, cos] = self.sin_cos.unwrap_or([0.0, 1.0]);
        let [id, iq] = self.current;
        let [ud, uq] = turned(space_vector(motor.leads.across([ua, ub, uc])), [-sin, cos]);
        let supplied = Supplied::new(motor, [], connected);
        let [d, q] =
            without_axis([id * supplied.connected, iq * supplied.connected], motor.open_axis(self.shaft.position));
        let [next_id, next_iq, ..] = self.shaft.advance(mechanics, &supplied, [d, q, ud, uq], [load, brake], scan);
        let next = libm::sincos(TAU * fraction(self.shaft.position * motor.pole_pairs * (1.0 / TAU))).into();
        self.current = [next_id, next_iq];
        self.sin_cos = Some(next);
        outputs(shaft, motor.leads, [turned([id, iq], [sin, cos]), turned(self.current, next)])
    }
}

plain! {
    #[derive(Default)]
    pub struct BrushlessModel {
        shaft: Shaft,
        /// The currents in phases a and b.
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
            |
            phases_swapped: bool = 0;
            phase_lost: u32 = 0 where <= 3;
            /// True swaps the Hall wires B and C
            hall_swapped: bool = 0;
        }
    }
}

pub struct BrushlessMotor {
    pole_pairs: f64,
    rs: f64,
    ke: f64,
    per_henry: f64,
    leads: Leads,
    /// What the sensors B and C count for in the Hall code.
    hall_weights: [f64; 2],
}

impl BrushlessMotor {
    /// What an open lead leaves of the currents in a and b, or of their rates.
    #[inline]
    fn through_leads(&self, [a, b]: [f64; 2]) -> [f64; 2] {
        match self.leads.open {
            None => [a, b],
            Some(0) => [0.0, b + 0.5 * a],
            Some(1) => [a + 0.5 * b, 0.0],
            Some(_) => [0.5 * (a - b), 0.5 * (b - a)],
        }
    }

    /// The rotor's angle plus `offset`, in electrical turns from 0 up to 1.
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

impl Windings<2> for Supplied<'_, BrushlessMotor, 3> {
    #[inline]
    fn rates(&self, current: [f64; 2], speed: f64, position: f64) -> ([f64; 2], f64) {
        let m = self.motor;
        let (emf, torque) = self.motor.emf_and_torque(current, position);
        let left = [0, 1, 2].map(|phase| self.voltage[phase] - emf[phase] * speed);
        let star = (left[0] + left[1] + left[2]) * (1.0 / 3.0);
        let rates = [0, 1].map(|phase| (left[phase] - star - m.rs * current[phase]) * m.per_henry * self.connected);
        (m.through_leads(rates), torque)
    }

    #[inline]
    fn fastest_squared(&self, _: [f64; 2], speed: f64, mobility: f64) -> f64 {
        let m = self.motor;
        let decay = m.rs * m.per_henry;
        let corners = 3.0 * m.pole_pairs * speed;
        decay * decay + corners * corners + 3.0 * m.ke * m.ke * m.per_henry * mobility
    }
}

impl Block for BrushlessModel {
    type Coefficients = (BrushlessMotor, Mechanics);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let pole_pairs = p.pole_pairs.into();
        let leads = Leads::new(p.phases_swapped, p.phase_lost);
        let hall_weights = if p.hall_swapped { [4.0, 2.0] } else { [2.0, 4.0] };
        let motor = BrushlessMotor { pole_pairs, rs: p.rs, ke: p.ke, per_henry: 1.0 / p.ls, leads, hall_weights };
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
        let [ia, ib] = self.current;
        let position = self.shaft.position;
        let [speed, torque, _, mean] =
            self.shaft.outputs(mechanics, shaft_speed, motor.emf_and_torque([ia, ib], position).1);
        let sensor = |offset: f64| f64::from(motor.place(position, 1.0 / 12.0 + offset) < 0.5);
        let hall = sensor(0.0) + motor.hall_weights[0] * sensor(-1.0 / 3.0) + motor.hall_weights[1] * sensor(1.0 / 3.0);
        let supplied = Supplied::new(motor, motor.leads.across([ua, ub, uc]), connected);
        let start = motor.through_leads([ia * supplied.connected, ib * supplied.connected]);
        self.current = self.shaft.advance(mechanics, &supplied, start, [load, brake], scan);
        let [[ia, ib, ic], [a, b, c]] = [[ia, ib], self.current].map(|[a, b]| motor.leads.across([a, b, -a - b]));
        [speed, torque, position, ia, ib, ic, hall, mean, a, b, c].map(signal)
    }
}

/// What is left of `turns` above the whole number below it.
#[inline]
fn fraction(turns: f64) -> f64 {
    let rest = turns - turns as i64 as f64;
    if rest < 0.0 { rest + 1.0 } else { rest }
}
