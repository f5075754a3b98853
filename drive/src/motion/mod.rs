//! What every drive has, whatever its motor: the encoder, the speed and position loops, protection and the states.
//!
//! Speed is mechanical, in rad/s; torque is in N m, and position in rad.

pub mod damper;
pub mod encoder;
pub mod motor_check;
pub mod observer;
pub mod position;
pub mod protection;
pub mod ramp;
pub mod speed;
pub mod state;
pub mod supervisor;

use crate::num::Q;

crate::plain! {
    /// Which reference a drive follows.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub enum Mode {
        /// It holds a speed.
        #[default]
        Speed = 0,
        /// It gives a torque, whatever the speed.
        Torque = 1,
        /// It moves to a position and holds it.
        Position = 2,
    }
}

impl From<Q> for Mode {
    /// Any other code than 1 or 2 is speed mode, the one that cannot run away.
    #[inline]
    fn from(code: Q) -> Self {
        match code {
            Q::ONE => Self::Torque,
            _ if code == Q::whole(2) => Self::Position,
            _ => Self::Speed,
        }
    }
}
