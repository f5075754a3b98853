//! The friction of a roll's bearings, and of its brake.

use super::Params;

/// The speed by which smooth Coulomb friction has mostly set in, rad/s.
const SMOOTHING_SPEED: f64 = 0.01;

/// The friction that is a continuous function of the speed, N m.
#[inline]
pub fn smooth(p: &Params, speed: f64) -> f64 {
    let coulomb = if p.breakaway > 0.0 { 0.0 } else { p.coulomb * tanh(speed / SMOOTHING_SPEED) };
    coulomb + p.viscous * speed
}

/// The size of the friction that sticks, N m.
#[inline]
pub fn sticking(p: &Params, speed: f64) -> f64 {
    if p.breakaway == 0.0 {
        return 0.0;
    }
    let ratio = speed / p.fade;
    p.coulomb * (1.0 + p.breakaway / (1.0 + ratio * ratio))
}

/// The most that friction changes with speed, N m s.
pub fn steepest(p: &Params) -> f64 {
    p.viscous + if p.breakaway > 0.0 { p.coulomb * p.breakaway / p.fade } else { p.coulomb / SMOOTHING_SPEED }
}

/// What is left of `torque` on a body that friction of the size `grip` can hold still. The friction's direction is
/// settled for a whole step by the speed at its start, and [`stop_at_rest`] finds the moment at which the body stops.
#[inline]
pub fn net_torque(torque: f64, grip: f64, start_speed: f64) -> f64 {
    if grip == 0.0 {
        return torque;
    }
    torque - if start_speed == 0.0 { torque.clamp(-grip, grip) } else { grip.copysign(start_speed) }
}

/// The speed at the end of a step, which is 0 if a body under such friction has passed through rest.
#[inline]
pub fn stop_at_rest(end_speed: f64, grip: f64, start_speed: f64) -> f64 {
    if grip > 0.0 && end_speed * start_speed < 0.0 { 0.0 } else { end_speed }
}

/// tanh, which is 1 to the last bit from 20 on, where a running roll spends its time.
#[inline]
fn tanh(x: f64) -> f64 {
    if x.abs() > 20.0 { x.signum() } else { libm::tanh(x) }
}
