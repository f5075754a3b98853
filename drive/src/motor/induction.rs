//! Rotor-flux orientation of an induction motor, from its currents and its shaft's angle.
//!
//! It works in the inverse-Gamma circuit, which has all the leakage on the stator's side:
//!
//! ```text
//! d flux/dt = R_R (i_d - flux / L_M)        slip = R_R i_q / flux
//! ```

use super::vector::{Angle, Vector};
use crate::num::{Gain, Q, Real};

/// The rotor's constants, ready for one period.
pub struct Rotor {
    /// The magnetising inductance L_M.
    inductance: Q,
    /// The rotor's resistance R_R.
    resistance: Q,
    /// R_R / L_M.
    rate: Q,
    share: Q,
    /// The turns in one period at 1 rad/s.
    turns_per_period: Gain,
    rated_flux: Q,
}

impl Rotor {
    /// `resistance` is R_R in ohms, `inductance` is L_M in henries, `rated_flux` is in V s, and `period` in seconds.
    pub fn new(resistance: Real, inductance: Real, rated_flux: Real, period: Real) -> Self {
        Self {
            inductance: inductance.into(),
            resistance: resistance.into(),
            rate: (resistance / inductance).into(),
            share: Q::lag_share(resistance / inductance, period),
            turns_per_period: Gain::saturating(period / Real::TAU),
            rated_flux: rated_flux.into(),
        }
    }
}

/// The frame of the rotor flux in one period.
pub struct Orientation {
    /// The electrical angle of the flux.
    pub angle: Angle,
    /// The electrical speed of the flux in rad/s, which is the rotor's plus the slip.
    pub frequency: Q,
    /// The size of the flux, in V s.
    pub flux: Q,
    /// The back-EMF, for a [`Circuit`](super::Circuit) with the resistance R_s + R_R and the leakage inductance.
    pub emf: Vector,
}

crate::plain! {
    /// A model of the rotor flux, driven by the measured currents.
    #[derive(Default)]
    pub struct RotorFlux {
        flux: Q,
        /// How far the flux is ahead of the rotor.
        slipped: u32,
        magnetised: bool,
    }
}

impl RotorFlux {
    /// Moves the model on by one period. `angle` and `speed` are the rotor's, in electrical measure.
    #[inline]
    pub fn step(&mut self, rotor: &Rotor, current: Vector, angle: Angle, speed: Q, ticks: u32) -> Orientation {
        let flux = self.flux.follow(rotor.inductance * current.x, rotor.share, ticks);
        // Without flux there is no direction to find, and noise in i_q must not spin the frame.
        let least = rotor.rated_flux * const { Q::ratio(1, 16) };
        let slip = rotor.resistance * current.y * flux.max(least).recip();
        let slipped = Angle(self.slipped) + Angle::from_turns((rotor.turns_per_period * slip).times(ticks));
        self.slipped = slipped.0;
        Orientation {
            angle: angle + slipped,
            frequency: speed + slip,
            flux,
            emf: Vector::new(-rotor.rate, speed) * flux,
        }
    }

    /// Whether the flux has been built up since the inverter came on: to its rated value, or as far as the voltage
    /// allows in a motor that was caught turning fast.
    #[inline]
    pub fn magnetised(&mut self, rotor: &Rotor, on: bool, weakened: bool) -> bool {
        let enough = if weakened { rotor.rated_flux * const { Q::ratio(1, 8) } } else { rotor.rated_flux };
        self.magnetised = on && (self.magnetised || self.flux >= enough);
        self.magnetised
    }
}
