//! A rotor and its windings, integrated together.

use tautline_fbd::block::{Scan, Setup};
use tautline_fbd::plain;

use crate::runge_kutta::{Stage, Step};

/// The time constant of the mean torque, s. It hides switching ripple from a web that is stepped more slowly.
const MEAN_TIME: f64 = 0.3e-3;

/// The most steps in one period. Data that need more are absurd, and keeping time matters more than accuracy.
const MAX_STEPS: f64 = 1000.0;

/// The electrical part of a motor with N variables, for one period and so with its voltages known.
pub trait Windings<const N: usize> {
    /// How fast the variables change, and the torque.
    fn rates(&self, variables: [f64; N], speed: f64, position: f64) -> ([f64; N], f64);

    /// The square of the fastest rate at which they can move, in 1/s. `mobility` is one over the inertia.
    fn fastest_squared(&self, variables: [f64; N], speed: f64, mobility: f64) -> f64;
}

/// A motor with its voltages for one period.
pub struct Supplied<'a, M, const N: usize> {
    pub motor: &'a M,
    pub voltage: [f64; N],
    /// 1, or 0 for open terminals: a factor on the currents and on their rates.
    pub connected: f64,
}

impl<'a, M, const N: usize> Supplied<'a, M, N> {
    #[inline]
    pub fn new(motor: &'a M, voltage: [f64; N], connected: f64) -> Self {
        Self { motor, voltage, connected: f64::from(connected != 0.0) }
    }
}

pub struct Mechanics {
    /// One over the inertia, and 0 where the speed is imposed.
    mobility: f64,
    friction: f64,
    period: f64,
    mean_share: f64,
}

impl Mechanics {
    pub fn new(j: f64, friction: f64, setup: Setup) -> Self {
        let period = setup.period.seconds().to_f64();
        let mobility = if setup.is_wired("shaft_speed") { 0.0 } else { 1.0 / j };
        Self { mobility, friction, period, mean_share: -libm::expm1(-period / MEAN_TIME) }
    }
}

plain! {
    #[derive(Default)]
    pub struct Shaft {
        pub speed: f64,
        pub position: f64,
        mean_torque: f64,
    }
}

impl Shaft {
    /// Speed, torque, position and mean torque at the scan's time.
    #[inline]
    pub fn outputs(&mut self, mechanics: &Mechanics, shaft_speed: f64, torque: f64) -> [f64; 4] {
        if mechanics.mobility == 0.0 {
            self.speed = shaft_speed;
        }
        self.mean_torque += mechanics.mean_share * (torque - self.mean_torque);
        [self.speed, torque, self.position, self.mean_torque]
    }

    /// Moves on to the next scan's time. `brake` is the torque that the brake can hold.
    #[inline]
    pub fn advance<const N: usize>(
        &mut self,
        mechanics: &Mechanics,
        windings: &impl Windings<N>,
        mut variables: [f64; N],
        [load, brake]: [f64; 2],
        scan: &Scan,
    ) -> [f64; N] {
        let &Mechanics { mobility, friction, period, .. } = mechanics;
        let time = period * f64::from(scan.ticks);
        let drag = friction * mobility;
        let brake = brake.abs();
        // A step covers at most half of the shortest time constant.
        let needed = 4.0 * time * time * (windings.fastest_squared(variables, self.speed, mobility) + drag * drag);
        let steps = if needed > 1.0 { libm::ceil(libm::sqrt(needed)).min(MAX_STEPS) } else { 1.0 };
        let stages = Stage::all(if steps > 1.0 { time / steps } else { time });
        for _ in 0..steps as u32 {
            let mut electrical = Step::from(variables);
            let mut mechanical = Step::from([self.speed, self.position]);
            for stage in stages {
                let [speed, position] = mechanical.trial;
                let (rates, torque) = windings.rates(electrical.trial, speed, position);
                let mut net = torque - load - friction * speed;
                if brake > 0.0 {
                    net -= if self.speed == 0.0 { net.max(-brake).min(brake) } else { brake.copysign(self.speed) };
                }
                electrical.take(stage, rates);
                mechanical.take(stage, [net * mobility, speed]);
            }
            let [speed, position] = mechanical.end;
            let stuck = brake > 0.0 && speed * self.speed < 0.0;
            variables = electrical.end;
            self.speed = if stuck { 0.0 } else { speed };
            self.position = position;
        }
        // A flux that dies away would end among the subnormal numbers, where arithmetic is a hundred times slower.
        self.mean_torque = flush_to_zero(self.mean_torque);
        self.speed = flush_to_zero(self.speed);
        variables.map(flush_to_zero)
    }
}

#[inline]
fn flush_to_zero(value: f64) -> f64 {
    if value.abs() < 1e-30 { 0.0 } else { value }
}
