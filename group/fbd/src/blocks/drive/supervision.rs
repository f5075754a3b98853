//! What starts, stops and protects a drive.

use tautline_drive::motion::protection::{self, Levels, Protection};
use tautline_drive::motion::state::{self, Sequence, State};
use tautline_drive::num::Q;

use super::{numbers, scans};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![Kind::of::<Protection>(), Kind::of::<Sequence>()]
}

block! {
    /// Watches for what trips a drive. While the drive is neither enabled nor powered, only over-current, over-voltage
    /// and heat count.
    PROTECTION for Protection {
        inputs {
            id;
            iq;
            speed;
            /// The link's voltage
            link;
            |
            enable = 1;
            powered = 0;
            /// True while the speed cannot be held for a limit of the drive's own
            straining = 0;
            encoder_lost = 0;
            hall_lost = 0;
            /// False while a current or the link's voltage cannot be trusted
            measured = 1;
        }
        outputs {
            /// Trip: 0 none, 1 over-current, 2 over-speed, 3 over-voltage, 4 under-voltage, 5 overload, 6 stall, 7 encoder, 8 Hall sensors, 9 measurement
            trip;
            |
            /// 1 after a long run at rated current. It trips at 1.15, until it is back at 1.
            heat;
            /// True while the link is at link_min or above
            supplied;
            /// Current, peak (A)
            current;
        }
        params {
            /// As the length of (id, iq)
            rated_current: Real, "A" where > 0;
            trip_current: Real, "A" where > 0;
            trip_speed: Q, "rad/s" where > 0;
            link_min: Q, "V" where >= 0;
            link_max: Q, "V" where > 0;
            |
            /// The time constant of the heat. 90 allows 150 % of rated current for a minute, from cold.
            thermal_time: Real = 90, "s" where >= 0.1;
            /// Straining below this speed is a stall
            stall_speed: Q = 1, "rad/s" where >= 0;
            stall_time: Real = 2, "s" where >= 0;
        }
    }
}

impl Block for Protection {
    type Coefficients = Levels;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Levels, Refusal> {
        if p.link_max <= p.link_min {
            return Err(Refusal::new("link_max", "must be above link_min"));
        }
        let overload = p.trip_current / p.rated_current;
        Ok(Levels {
            per_current: (Real::ONE / p.rated_current).into(),
            current_squared: (overload * overload).into(),
            speed: p.trip_speed,
            link_min: p.link_min,
            link_max: p.link_max,
            heating: Gain::saturating(setup.period.seconds() / p.thermal_time),
            stall_speed: p.stall_speed,
            stall_periods: scans(p.stall_time, setup),
        })
    }

    #[inline]
    fn step(&mut self, levels: &Levels, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [id, iq, speed, link, flags @ ..] = numbers(inputs);
        let [enable, powered, straining, encoder_lost, hall_lost, measured] = flags.map(Q::is_true);
        let active = enable || powered;
        let sample =
            protection::Sample { active, current: [id, iq], speed, link, straining, encoder_lost, hall_lost, measured };
        let trip = self.step(levels, sample, scan.ticks).map_or(0, |trip| trip as i32);
        [Q::whole(trip), self.heat, (link >= levels.link_min).into(), (id * id + iq * iq).sqrt()].map(Signal::from)
    }
}

block! {
    /// The states of CiA 402. A trip removes torque and latches until `reset` rises with its condition gone. After a
    /// trip or a loss of `torque_allowed`, `enable` must go off and on again before the motor starts.
    DRIVE_STATE for Sequence {
        inputs {
            enable;
            reset;
            /// The code of a condition that trips the drive, or 0
            trip;
            |
            torque_allowed = 1;
            /// True while the link is charged
            supplied = 1;
            /// True once the motor could give torque: it is magnetised, or its encoder aligned
            prepared = 1;
            /// True releases the brake while it is being prepared
            aligning = 0;
            speed = 0;
        }
        outputs {
            /// State: 0 not ready to switch on, 1 switch on disabled, 2 ready to switch on, 3 switched on, 4 operation enabled, 5 quick stop active, 6 fault reaction active, 7 fault
            state;
            |
            /// True while the inverter is to switch
            powered;
            /// True while the motor is to give torque
            ready;
            /// True while it is to follow its references
            running;
            fault;
            brake_release;
            /// First trip: 0 none, 1 over-current (short circuit or motor file wrong),
            /// 2 over-speed (load too high or encoder counts wrong), 3 over-voltage,
            /// 4 under-voltage (link not charged), 5 overload,
            /// 6 stall (brake shut or shaft jammed or encoder dead or reversed), 7 encoder, 8 Hall sensors,
            /// 9 measurement, 10 wrong direction (encoder reversed or its offset wrong or motor leads swapped),
            /// 11 following error (load too high or encoder reversed or its counts or motor wiring or file wrong),
            /// 12 wrong voltage (encoder counts or offset or motor or Hall wiring or motor file wrong),
            /// 13 phase lost (motor lead open), 14 no current (motor lead open or encoder or motor file wrong),
            /// 15 not magnetised (motor lead open or motor file wrong),
            /// 16 no field (field winding open or motor file wrong),
            /// 17 alignment failed (brake shut or shaft loaded or encoder dead)
            cause;
            /// The state's bits of object 6041h
            statusword;
        }
        params {
            |
            /// For how long it may brake to rest once enable is off. 0 removes torque at once.
            stop_time: Real = 0, "s" where >= 0;
            /// Below this speed a quick stop is over
            rest_speed: Q = 0.1, "rad/s" where >= 0;
            /// How long the brake takes to open. Meanwhile the drive holds zero speed.
            brake_time: Real = 0, "s" where >= 0;
        }
    }
}

pub struct Timing {
    stop: u32,
    brake: u32,
    rest_speed: Q,
}

impl Block for Sequence {
    type Coefficients = Timing;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Timing, Refusal> {
        Ok(Timing { stop: scans(p.stop_time, setup), brake: scans(p.brake_time, setup), rest_speed: p.rest_speed })
    }

    #[inline]
    fn step(&mut self, c: &Timing, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let [enable, reset, _, torque_allowed, supplied, prepared, aligning, _] = inputs.map(is_true);
        let [_, _, trip, .., speed] = numbers(inputs);
        let at_rest = speed.abs() <= c.rest_speed;
        self.step(
            state::Sample { enable, reset, torque_allowed, trip, supplied, prepared, at_rest },
            c.stop,
            scan.ticks,
        );
        let state = self.state;
        [
            Q::whole(state as i32),
            state.is_powered().into(),
            state.gives_torque().into(),
            (state == State::OperationEnabled && self.age >= c.brake).into(),
            state.is_faulted().into(),
            (state.gives_torque() || (state.is_powered() && aligning)).into(),
            self.cause,
            Q::whole(state.statusword().into()),
        ]
        .map(Signal::from)
    }
}
