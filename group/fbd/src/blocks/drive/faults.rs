//! What finds a machine that is wired or described wrongly, and ends a drive's waits.

use tautline_drive::motion::motor_check::{self, MotorCheck};
use tautline_drive::motion::state::State;
use tautline_drive::motion::supervisor::{self, Effort, Fault, Supervisor};
use tautline_drive::motor::Circuit;
use tautline_drive::motor::vector::Vector;
use tautline_drive::num::Q;

use super::{angle, numbers, register};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![Kind::of::<Supervisor>(), Kind::of::<MotorCheck>()]
}

block! {
    /// Trips a drive whose speed does not follow, and ends its waits. It goes between the other trips and DRIVE_STATE.
    /// A speed error counts while the drive is at a limit of its own, and trips unless the shaft takes 1 % of rated
    /// speed off it within `following_time`. A shaft that runs away backwards trips sooner. One that stands still is
    /// left to the stall trip of PROTECTION.
    DRIVE_SUPERVISOR for Supervisor {
        inputs {
            /// The code of any other trip, which comes first. Under torque, an over-speed must last 10 ms.
            protection;
            /// Of DRIVE_STATE
            state;
            speed_ref;
            /// It may be coarse, such as the rate of ENCODER_SPEED
            speed;
            |
            /// At 1, torque mode, the speed need not follow
            mode = 0;
            /// Of SPEED_PI. Leave it out for a bought drive: then every error counts, and trips with code 22.
            limit = none;
            /// The code of a trip from the motor's side, such as that of MOTOR_CHECK
            motor_trip = 0;
            /// The code to trip with if the motor is not prepared in time
            awaited = 15;
            /// True makes that code 17
            aligning = 0;
        }
        outputs {
            trip;
            |
            /// True while it is at its limit, and the shaft neither gains on its reference nor turns backwards
            stuck;
            /// True once a quick stop has not taken 1 % of rated speed off for `following_time`
            stop_failed;
        }
        params {
            rated_speed: Real, "rad/s" where > 0;
            |
            /// The speed error that is allowed, as a share of the reference
            following_error: Real = 0.05 where >= 0;
            /// The error that is allowed at any reference, as a share of rated speed
            least_error: Real = 0.002 where > 0;
            following_time: Real = 1, "s" where >= 0.05, <= 60;
            /// For how long it may stay in state 3, switched on
            prepare_time: Real = 10, "s" where > 0, <= 600;
        }
    }
}

impl Block for Supervisor {
    /// The limits, and whether the drive reports what holds it back.
    type Coefficients = (supervisor::Limits, bool);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let errors = [p.least_error * p.rated_speed, p.following_error];
        let period = setup.period.seconds();
        let limits = supervisor::Limits::new(p.rated_speed, errors, p.following_time, p.prepare_time, period);
        Ok((limits, setup.is_wired("limit")))
    }

    #[inline]
    fn step(
        &mut self,
        (limits, reports_limits): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let [protection, state, speed_ref, speed, mode, limit, motor_trip, awaited, aligning] = numbers(inputs);
        let state = match register(state) {
            3 => State::SwitchedOn,
            4 => State::OperationEnabled,
            5 => State::QuickStopActive,
            _ => State::SwitchOnDisabled,
        };
        let effort = match register(limit) {
            _ if !reports_limits => Effort::Unknown,
            2 | 3 => Effort::AtLimit,
            4 => Effort::OutOfVoltage,
            _ => Effort::Free,
        };
        self.follow(limits, state, (mode != Q::ONE).then_some(speed_ref), speed, effort, scan.ticks);
        let other = if protection.is_true() || !state.is_powered() { protection } else { motor_trip };
        let awaited = if aligning.is_true() { Fault::NotAligned.into() } else { awaited };
        let trip = self.trip(limits, state, other, awaited, scan.ticks);
        [trip.into(), truth(self.is_stuck()), truth(self.stop_has_failed(limits))]
    }
}

block! {
    /// Trips a drive whose currents do not flow as asked, or whose motor takes a voltage that its data and its encoder
    /// do not explain. Its inputs are those of the current loop. A scan of 1 ms is enough.
    MOTOR_CHECK for MotorCheck {
        inputs {
            id_ref;
            iq_ref;
            id;
            iq;
            /// Of the shaft, rad/s
            speed;
            /// The link's voltage
            link;
            |
            /// False clears it
            on = 1;
            /// Of the frame, in turns
            angle = 0;
            /// Of the currents, rad/s
            frequency = 0;
            /// The back-EMF that the data predict, V
            emf_d = 0;
            emf_q = 0;
            /// The voltage that the data do not explain
            offset_d = 0;
            offset_q = 0;
        }
        outputs {
            /// Trip: 0 none, 7 encoder, 10 wrong direction, 12 wrong voltage, 13 phase lost, 14 no current
            trip;
        }
        params {
            r: Q, "ohm" where >= 0;
            ld: Q, "H" where > 0;
            lq: Q, "H" where > 0;
            /// Peak. References below a twentieth of it are not judged.
            current_limit: Q, "A" where > 0;
            |
            /// The largest voltage, as a share of the link's: 1 for an H bridge
            reach: Q = 0.577 where > 0;
            /// The unexplained voltage that is allowed, as a share of the induced one.
            tolerance: Q = 0.4 where > 0;
            /// The unexplained voltage that is always allowed, as a share of the link's
            least: Q = 0.01 where > 0;
            /// For how long the voltage may be wrong. A current may be missing for a quarter of it.
            time: Real = 0.4, "s" where >= 0;
        }
    }
}

impl Block for MotorCheck {
    type Coefficients = motor_check::Limits;

    fn prepare(p: Self::Params, setup: Setup) -> Result<motor_check::Limits, Refusal> {
        let circuit = Circuit { r: p.r, ld: p.ld, lq: p.lq };
        let allowed = [p.tolerance, p.least];
        Ok(motor_check::Limits::new(circuit, p.current_limit, p.reach, allowed, p.time, setup.period.seconds()))
    }

    fn step(&mut self, limits: &motor_check::Limits, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id_ref, iq_ref, id, iq, speed, link, on, turns, frequency, emf_d, emf_q, offset_d, offset_q] =
            numbers(inputs);
        if !on.is_true() {
            *self = Self::default();
            return [Signal::ZERO];
        }
        let mut sample = motor_check::Sample::default();
        (sample.reference, sample.current) = (Vector::new(id_ref, iq_ref), Vector::new(id, iq));
        (sample.emf, sample.offset) = (Vector::new(emf_d, emf_q), Vector::new(offset_d, offset_q));
        sample.angle = angle(turns);
        sample.frequency = frequency;
        sample.link = link;
        sample.speed = speed;
        [self.step(limits, &sample, scan.ticks).into()]
    }
}
