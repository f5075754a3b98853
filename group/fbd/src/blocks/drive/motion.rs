//! The encoder, and the position and speed loops.

use tautline_drive::motion::Mode;
use tautline_drive::motion::encoder::{Data, Encoder, Scale};
use tautline_drive::motion::position::approach_speed;
use tautline_drive::motion::ramp::Interpolator;
use tautline_drive::motion::speed::{Gains, Sample, SpeedLoop};
use tautline_drive::num::Q;

use super::{bandwidth, numbers, register, scans, signals};
use crate::block::prelude::*;

pub fn kinds() -> Vec<Kind> {
    vec![Kind::of::<Encoder>(), Kind::of::<Interpolator>(), Kind::of::<PositionLoop>(), Kind::of::<LimitedSpeedLoop>()]
}

block! {
    /// Speed and position from an encoder's counter, exact through its wrap. At a crawl it times the counts, and half a
    /// second without one reads as 0.
    ENCODER_SPEED for Encoder {
        inputs {
            /// The counter, signed or not
            count;
            |
            /// False while the count cannot be trusted
            ok = 1;
        }
        outputs {
            /// Speed (rad/s)
            speed;
            /// Position (rad)
            position;
            |
            /// This scan's counts as a speed: coarse, but with no lag and nothing lost, rad/s
            rate;
            /// Of the shaft, from 0 up to 1 turn
            angle;
            /// True when not ok, and as the counts stop dead from 2 % of max_speed or leap at four times it
            lost;
        }
        params {
            /// In one turn
            counts: u32 where >= 2;
            max_speed: Real, "rad/s" where > 0;
            |
            /// The width of the counter
            bits: u32 = 32 where >= 8, <= 32;
            /// Of each of the two lags on the speed
            smoothing: Real = 0.001, "s" where >= 0;
            /// How late the counter may be read. A stop of the counts must last longer, and a leap go further.
            late: Real = 0, "s" where >= 0, <= 1;
        }
    }
}

impl Block for Encoder {
    type Coefficients = Scale;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Scale, Refusal> {
        let period = setup.period.seconds();
        if p.max_speed * period / Real::TAU * i64::from(p.counts) >= Real::from(1 << (p.bits - 1)) {
            return Err(Refusal::new("bits", "is too few: at max_speed the counter would go half round in one scan"));
        }
        let data =
            Data { counts_per_turn: p.counts, counter_bits: p.bits, smoothing: p.smoothing, max_speed: p.max_speed };
        Ok(Scale::new(&data, period).allowing_lateness(p.late, data.max_speed, period))
    }

    #[inline]
    fn step(&mut self, scale: &Scale, [count, ok]: Self::Inputs, scan: &mut Scan) -> Self::Outputs {
        let read = self.step(scale, register(count.into()), scan.ticks);
        signals([read.speed, read.position, read.rate, read.angle.turns(), (read.lost || !is_true(ok)).into()], scan)
    }
}

block! {
    /// Goes to each new value of its input in a straight line. With `time` the period of a slower task, it joins up
    /// the steps of a ramp that comes from there.
    INTERPOLATE for Interpolator {
        inputs {
            in;
            |
            /// As it changes, the output goes to the input at once
            mode = 0;
        }
        outputs { out; }
        params { time: Real, "s" where >= 0; }
    }
}

impl Block for Interpolator {
    type Coefficients = (u32, Q);

    fn prepare(p: Self::Params, setup: Setup) -> Result<(u32, Q), Refusal> {
        let periods = scans(p.time, setup).max(1);
        Ok((periods, Real::ratio(1, periods.into()).into()))
    }

    #[inline]
    fn step(&mut self, &(periods, share): &(u32, Q), [input, mode]: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        [self.step(input.into(), mode.into(), periods, share, scan.ticks).into()]
    }
}

plain! {
    #[derive(Default)]
    pub struct PositionLoop {}
}

block! {
    /// The speed that a drive is to follow. In position mode that is proportional to the error near the target, and
    /// further off it is the speed from which `torque` can still stop the shaft there.
    POSITION_LOOP for PositionLoop {
        inputs {
            /// 0 speed, 1 torque, 2 position
            mode;
            speed_ref;
            position_ref;
            position;
            |
            /// False asks for standstill
            follow = 1;
            /// In place of j, if above 0
            inertia = 0;
        }
        outputs {
            speed;
            |
            /// The mode in force: speed, while it does not follow
            active_mode;
            /// True while a speed limit holds it
            limited;
        }
        params {
            bandwidth: Real, "Hz" where > 0;
            j: Q, "kg m2" where > 0;
            /// To plan on for braking
            torque: Q, "N m" where > 0;
            /// In position mode
            travel_speed: Q, "rad/s" where > 0;
            max_speed: Q, "rad/s" where > 0;
        }
    }
}

impl Block for PositionLoop {
    type Coefficients = (Self::Params, [Q; 2]);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let gain = bandwidth(p.bandwidth, 20, setup)?;
        Ok((p, [gain.into(), (Real::ONE / gain).into()]))
    }

    #[inline]
    fn step(
        &mut self,
        (p, [gain, per_gain]): &Self::Coefficients,
        inputs: Self::Inputs,
        _: &mut Scan,
    ) -> Self::Outputs {
        let [mode, speed_ref, position_ref, position, follow, inertia] = numbers(inputs);
        let (mode, speed_ref) = if follow.is_true() { (mode.into(), speed_ref) } else { (Mode::Speed, Q::ZERO) };
        let (wanted, most) = if mode == Mode::Position {
            let deceleration = p.torque * if inertia > Q::ZERO { inertia } else { p.j }.recip();
            (approach_speed(position_ref - position, *gain, *per_gain, deceleration), p.travel_speed.min(p.max_speed))
        } else {
            (speed_ref, p.max_speed)
        };
        let limited = mode != Mode::Torque && wanted.abs() > most;
        [wanted.within(most), Q::whole(mode as i32), limited.into()].map(Signal::from)
    }
}

plain! {
    #[derive(Default)]
    pub struct LimitedSpeedLoop {
        control: SpeedLoop,
    }
}

block! {
    /// PI speed control with both poles at the bandwidth a: kp = 2 a j and ki = a^2 j. In torque mode it passes
    /// `torque_ref` on. The torque does not jump as the mode, the inertia or a gain changes, and nothing winds up.
    SPEED_PI for LimitedSpeedLoop {
        inputs {
            speed_ref;
            /// Unfiltered, such as the rate of ENCODER_SPEED
            speed;
            |
            /// False gives no torque
            on = 1;
            /// 0 speed, 1 torque, 2 position
            mode = 0;
            /// The reference in torque mode, and otherwise feed-forward
            torque_ref = 0;
            torque_limit = 1e9;
            /// In place of j, if above 0
            inertia = 0;
            /// What the current limit allows, N m
            available = 1e9;
            /// True while it is the voltage that sets what is available
            weakened = 0;
            /// True while the current loop is out of voltage
            clipped = 0;
            /// The motor's torque, which counts while clipped
            achieved = 0;
            /// True while speed_ref is held by a limit
            speed_limited = 0;
        }
        outputs {
            torque;
            |
            /// What holds the drive back: 0 nothing, 1 torque limit, 2 overload limit, 3 current, 4 voltage, 5 speed
            limit;
            /// True while more torque is wanted than is available
            starved;
            /// True while the speed cannot be held for a limit of the drive's own
            straining;
        }
        params {
            bandwidth: Real, "Hz" where > 0;
            j: Q, "kg m2" where > 0;
            max_torque: Q, "N m" where > 0;
            |
            /// 0.5 follows a step without overshoot, and 1 a ramp without lag
            setpoint_weight: Real = 0.5 where >= 0, <= 1;
            /// Of two lags on both speed and reference; 16 times the bandwidth if left out
            filter: Option<Real>, "Hz" where > 0;
        }
    }
}

impl Block for LimitedSpeedLoop {
    type Coefficients = (Gains, Q, Q);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let rate = bandwidth(p.bandwidth, 20, setup)?;
        let filter = p.filter.map_or(rate * 16, |hz| hz * Real::TAU);
        Ok((Gains::new(rate, p.setpoint_weight, filter, setup.period.seconds()), p.j, p.max_torque))
    }

    #[inline]
    fn step(
        &mut self,
        (gains, j, max_torque): &Self::Coefficients,
        inputs: Self::Inputs,
        scan: &mut Scan,
    ) -> Self::Outputs {
        let [reference, speed, on, mode, torque_ref, torque_limit, inertia, available, rest @ ..] = numbers(inputs);
        let [weakened, clipped, achieved, speed_limited] = rest;
        let mode = on.is_true().then(|| Mode::from(mode));
        let most = torque_limit.min(*max_torque).min(available).max(Q::ZERO);
        let inertia = if inertia > Q::ZERO { inertia } else { *j };
        let achieved = clipped.is_true().then_some(achieved);
        let sample = Sample { mode, reference, speed, torque_ref, inertia, limit: most, achieved };
        let (torque, held) = self.control.step(gains, sample, scan.ticks);
        let by_user = held && torque_limit <= most;
        let starved = held && available <= most;
        let limit = match () {
            _ if mode.is_none() => 0,
            _ if clipped.is_true() || (starved && weakened.is_true()) => 4,
            _ if by_user => 1,
            _ if starved => 3,
            _ if held => 2,
            _ if speed_limited.is_true() => 5,
            _ => 0,
        };
        let straining = held && !by_user && mode != Some(Mode::Torque);
        [torque, Q::whole(limit), starved.into(), straining.into()].map(Signal::from)
    }
}
