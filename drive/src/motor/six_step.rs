//! Six-step commutation from Hall sensors.
//!
//! Driving one phase high and one low is the same as a q current in a frame that stands at the middle of the rotor's
//! sector and jumps with it. So the current loops of the other motors serve unchanged. In that frame a trapezoidal
//! back-EMF is constant along q, and along d it is the ramp of the idle phase.

use super::vector::{Angle, Vector};
use crate::num::{Gain, Q};

/// A sixth of a turn.
const SECTOR: u32 = 715_827_883;

/// The frame for one period of six-step commutation.
pub struct Commutation {
    /// The electrical angle of the middle of the rotor's sector.
    pub angle: Angle,
    /// How far `angle` has just jumped.
    pub jump: Angle,
    /// The back-EMF, where the top of a phase's trapezoid is 1.
    pub shape: Vector,
}

crate::plain! {
    /// Follows the rotor's sector from the Hall sensors, and its position within that from the speed.
    #[derive(Default)]
    pub struct SixStep {
        sector: u8,
        /// Where the rotor is in its sector, from -1 to 1.
        place: Q,
    }
}

impl SixStep {
    /// `hall` has the sensors A, B and C in bits 0, 1 and 2. Working sensors never read all alike: that gives `None`.
    /// `half_sectors` is how many of them pass in one period at 1 rad/s.
    #[inline]
    pub fn step(&mut self, hall: u32, speed: Q, half_sectors: Gain, ticks: u32) -> Option<Commutation> {
        let sector = [5, 1, 3, 2, 6, 4].iter().position(|code| *code == hall)? as u8;
        let angle = |sector: u8| u32::from(sector).wrapping_mul(SECTOR);
        let jump = angle(sector).wrapping_sub(angle(self.sector));
        let travel = (half_sectors * speed).times(ticks);
        self.place = match jump as i32 {
            0 => self.place + travel,
            1.. => travel * Q::HALF - Q::ONE,
            _ => travel * Q::HALF + Q::ONE,
        }
        .within(Q::ONE);
        self.sector = sector;
        // The voltage will act, on average, a period and a half after the sensors were read.
        let ahead = self.place + travel + travel * Q::HALF;
        let shape = Vector::new(ahead * const { Q::ratio(-2, 3) }, Q::FRAC_1_SQRT_3 + Q::FRAC_1_SQRT_3);
        Some(Commutation { angle: Angle(angle(sector)), jump: Angle(jump), shape })
    }
}
