//! The position loop.

use crate::num::Q;

/// The speed at which to close a position `error`: `gain * error` near the target, and further off the speed from
/// which `deceleration` just joins that line. `per_gain` is one over the gain.
#[inline]
pub fn approach_speed(error: Q, gain: Q, per_gain: Q, deceleration: Q) -> Q {
    let distance = error.abs();
    let knee = deceleration * per_gain * per_gain;
    if distance <= knee {
        return gain * error;
    }
    let speed = (deceleration * (distance + distance - knee)).sqrt();
    if error < Q::ZERO { -speed } else { speed }
}
