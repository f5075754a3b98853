//! The conditions that trip a drive.

use crate::num::{Gain, Q};

/// Why a drive tripped. The numbers are what its `cause` output shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trip {
    /// The current is above its trip level.
    OverCurrent = 1,
    /// The speed is above its trip level, in either direction.
    OverSpeed = 2,
    /// The link's voltage is above its highest.
    OverVoltage = 3,
    /// The link's voltage is below its lowest.
    UnderVoltage = 4,
    /// The thermal model says that the motor is too hot.
    Overload = 5,
    /// The shaft has stood still for too long with the drive at its limit.
    Stall = 6,
    /// The encoder's counts cannot be trusted.
    Encoder = 7,
    /// The Hall sensors give a code that working ones never do.
    Hall = 8,
    /// A current or the link's voltage cannot be trusted.
    Measurement = 9,
}

/// The levels at which [`Protection`] trips.
pub struct Levels {
    /// One over the rated current.
    pub per_current: Q,
    /// The square of the current above which it trips, taking the rated current as 1.
    pub current_squared: Q,
    /// The speed above which it trips, in rad/s.
    pub speed: Q,
    /// The link's voltage below which it trips, in V.
    pub link_min: Q,
    /// The link's voltage above which it trips, in V.
    pub link_max: Q,
    /// The period over the thermal time constant.
    pub heating: Gain,
    /// The speed below which a drive at its limit counts as stalled, in rad/s.
    pub stall_speed: Q,
    /// For how many periods a stall may last.
    pub stall_periods: u32,
}

/// The heat at which a drive trips, where 1 is the end of a long run at rated current: 107 % of that current.
const TOO_HOT: Q = Q::ratio(115, 100);

/// What [`Protection`] is given in each period.
pub struct Sample {
    /// Whether the drive is on or is asked to be. Otherwise a turning shaft or an empty link is no fault.
    pub active: bool,
    /// The d and q currents, in A.
    pub current: [Q; 2],
    /// The shaft's speed, in rad/s.
    pub speed: Q,
    /// The link's voltage, in V.
    pub link: Q,
    /// Whether a speed or position loop is asking for more than the drive can give.
    pub straining: bool,
    /// Whether the encoder's counts cannot be trusted.
    pub encoder_lost: bool,
    /// Whether the Hall sensors give an impossible code.
    pub hall_lost: bool,
    /// Whether the currents and the link's voltage can be trusted.
    pub measured: bool,
}

crate::plain! {
    /// The state of a drive's protection: its thermal model and its stall timer.
    #[derive(Default)]
    pub struct Protection {
        /// I^2 t, as a first-order lag of the square of the current.
        pub heat: Q,
        overheated: bool,
        stalled_periods: u32,
    }
}

impl Protection {
    /// Takes one period's sample, and gives the first condition that holds now, if any does.
    #[inline]
    pub fn step(&mut self, levels: &Levels, sample: Sample, ticks: u32) -> Option<Trip> {
        let [d, q] = sample.current.map(|current| current * levels.per_current);
        let loss = d * d + q * q;
        let speed = sample.speed.abs();
        self.heat += (levels.heating * (loss - self.heat)).times(ticks);
        self.overheated = self.heat > if self.overheated { Q::ONE } else { TOO_HOT };
        let stalled = sample.straining && speed < levels.stall_speed;
        self.stalled_periods = if stalled { self.stalled_periods.saturating_add(ticks) } else { 0 };
        Some(match () {
            _ if loss > levels.current_squared => Trip::OverCurrent,
            _ if sample.link > levels.link_max => Trip::OverVoltage,
            _ if self.overheated => Trip::Overload,
            _ if !sample.active => return None,
            _ if !sample.measured => Trip::Measurement,
            _ if sample.link < levels.link_min => Trip::UnderVoltage,
            _ if sample.encoder_lost => Trip::Encoder,
            _ if sample.hall_lost => Trip::Hall,
            _ if speed > levels.speed => Trip::OverSpeed,
            _ if self.stalled_periods > levels.stall_periods => Trip::Stall,
            _ => return None,
        })
    }
}
