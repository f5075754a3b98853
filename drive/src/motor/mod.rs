//! Motor control, which turns a torque into the switching of an inverter.
//!
//! Currents and voltages are peak values, in amplitude-invariant space vectors. A frequency is electrical, in rad/s.
//! Every machine is reduced to one circuit, in a frame that turns with its flux:
//!
//! ```text
//! u_d = R i_d + L_d di_d/dt - w L_q i_q + e_d
//! u_q = R i_q + L_q di_q/dt + w L_d i_d + e_q
//! ```

pub mod align;
pub mod current;
pub mod dc;
pub mod hysteresis;
pub mod induction;
pub mod modulation;
pub mod offset_search;
pub mod references;
pub mod six_step;
pub mod vector;

use crate::num::Q;
use vector::Vector;

/// The constants of the circuit above, in ohms and henries.
#[derive(Clone, Copy, Debug)]
pub struct Circuit {
    /// The resistance of one phase.
    pub r: Q,
    /// The inductance along the flux.
    pub ld: Q,
    /// The inductance across the flux.
    pub lq: Q,
}

impl Circuit {
    /// The voltage that keeps `current` as it is.
    #[inline(always)]
    pub fn steady_voltage(&self, current: Vector, frequency: Q, emf: Vector) -> Vector {
        let coupling = Vector::new(-(self.lq * current.y), self.ld * current.x);
        current * self.r + coupling * frequency + emf
    }
}
