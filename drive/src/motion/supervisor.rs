//! Whether the shaft does as it is told, and whether a wait has lasted too long.
//!
//! A large speed error is no fault by itself: a healthy drive has one after every step of its reference. What marks a
//! fault is an error that the shaft does not reduce, although the drive is giving all it has.

use super::protection::Trip;
use super::state::State;
use crate::num::{Q, Real};

/// The trips beside those of [`Trip`]. The numbers are what a drive's `cause` output shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The shaft turns against its reference, as with a reversed encoder or swapped motor leads.
    WrongDirection = 10,
    /// The speed stays away from its reference although the drive is at its limit.
    FollowingError = 11,
    /// The motor takes a voltage that its data and its encoder do not explain.
    VoltageMismatch = 12,
    /// One phase carries no current.
    PhaseLost = 13,
    /// The current stays far below its reference although there is voltage to spare.
    NoCurrent = 14,
    /// The search for the encoder's offset has failed, or has taken too long.
    NotAligned = 17,
    /// A bought drive's speed stays away from its reference.
    BoughtDriveNotFollowing = 22,
}

impl From<Fault> for Q {
    #[inline]
    fn from(fault: Fault) -> Self {
        Q::whole(fault as i32)
    }
}

/// What holds a drive back.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// It is at no limit, or only at one that the program has asked for.
    Free,
    /// It is at its own limit of torque or current.
    AtLimit,
    /// The link cannot give the voltage that the current loop asks for.
    OutOfVoltage,
    /// It is a bought drive, which does not report its limits.
    Unknown,
}

/// What a [`Supervisor`] allows.
pub struct Limits {
    /// The periods over which the counts are added up to one speed.
    window: u32,
    following_periods: u32,
    prepare_periods: u32,
    /// For how long an over-speed must last, as an encoder that is read late gives a short one.
    over_speed_periods: u32,
    /// The error that is always allowed, and the one that is allowed as a share of the reference.
    least_error: Q,
    error_share: Q,
    /// What the shaft must gain in `following_periods`, and that for one window.
    progress: Q,
    progress_per_window: Q,
    rated_speed: Q,
}

impl Limits {
    /// `errors` are the speed errors that are allowed: in rad/s, and as a share of the reference. Times are in seconds.
    pub fn new(rated_speed: Real, errors: [Real; 2], following_time: Real, prepare_time: Real, period: Real) -> Self {
        let periods = |time: Real| (time / period).to_count().clamp(1, u32::MAX - 1);
        let window = periods(Real::ratio(1, 100));
        let progress = rated_speed / 100;
        Self {
            window,
            following_periods: periods(following_time),
            prepare_periods: periods(prepare_time),
            over_speed_periods: periods(Real::ratio(1, 100)),
            least_error: errors[0].into(),
            error_share: errors[1].into(),
            progress: progress.into(),
            progress_per_window: (progress * period * i64::from(window) / following_time).into(),
            rated_speed: rated_speed.into(),
        }
    }
}

/// Below this share of rated speed a shaft at the limit is left to the stall trip.
const STILL: Q = Q::ratio(1, 100);

/// From this share of rated speed it is normal to run out of voltage.
const VOLTAGE_MAY_END: Q = Q::HALF;

/// A shaft runs away once it has lost this share of rated speed, in so many windows in a row, and turns backwards.
const RUNAWAY: Q = Q::ratio(1, 5);
const RUNAWAY_WINDOWS: u32 = 5;

crate::plain! {
    /// For how long the speed has been away from its reference without progress.
    #[derive(Default)]
    struct FollowingError {
        /// Rises while the error is too large, and falls while it is not.
        periods: u32,
        /// How much of the error the shaft has taken away since its last progress. A change of the reference does not
        /// count, and an oscillation adds up to nothing.
        gained: Q,
        /// The most that the error has lately grown. Progress must be larger by half of it, or a growing swing would
        /// pass.
        setback: Q,
        losing_windows: u32,
    }
}

impl FollowingError {
    /// Takes one window, in which the shaft took `gain` off the error. Gives whether that completes some progress.
    fn step(&mut self, limits: &Limits, limited: bool, behind: bool, gain: Q, periods: u32) -> bool {
        if !limited && self.periods == 0 {
            *self = Self::default();
            return false;
        }
        self.gained += gain;
        self.setback = (self.setback * const { Q::ratio(49, 50) }).max(-self.gained);
        self.losing_windows = if behind && gain < Q::ZERO { self.losing_windows.saturating_add(1) } else { 0 };
        self.periods = count_up_down(self.periods, behind, periods);
        let progress = self.gained >= limits.progress + self.setback * Q::HALF;
        if progress {
            self.gained = Q::ZERO;
            self.periods = 0;
        }
        progress
    }
}

crate::plain! {
    /// Counts lurches: times at which the shaft leaves a steady reference against all of the drive's torque. A magnet
    /// motor whose encoder is wrong does that again and again, and follows in between.
    #[derive(Default)]
    struct Lurches {
        /// Each lurch adds the periods of the following time, and they run out as time passes.
        periods: u32,
        was_limited: bool,
        /// Whether this stay at the limit has been counted.
        counted: bool,
        /// The windows until the next may be counted. One shock is one lurch, and a lost phase has time to be named.
        pause: u32,
    }
}

impl Lurches {
    fn step(&mut self, limits: &Limits, limited: bool, losing: bool, periods: u32) {
        self.periods = self.periods.saturating_sub(periods);
        self.pause = self.pause.saturating_sub(1);
        let was_limited = core::mem::replace(&mut self.was_limited, limited);
        if was_limited && limited && losing && !self.counted && self.pause == 0 {
            self.periods = self.periods.saturating_add(limits.following_periods);
            self.counted = true;
            self.pause = 15;
        }
        self.counted &= limited;
    }

    fn are_too_many(&self, limits: &Limits) -> bool {
        self.periods / 5 > limits.following_periods / 2
    }
}

/// Counts up while a condition holds and down while it does not, so that one which comes and goes still adds up.
pub(super) fn count_up_down(periods: u32, holds: bool, ticks: u32) -> u32 {
    if holds { periods.saturating_add(ticks) } else { periods.saturating_sub(ticks) }
}

crate::plain! {
    /// Compares the speed with its reference, about every 10 ms.
    #[derive(Default)]
    pub struct Supervisor {
        /// The sum of the speeds in this window, its periods so far, and those at a limit.
        sum: Q,
        periods: u32,
        limited_periods: u32,
        /// The mean speed of the last window.
        mean: Q,
        /// Speed and reference through like filters, and the speed through a slower one.
        speed: Q,
        reference: Q,
        drift: Q,
        lag: FollowingError,
        lurches: Lurches,
        stuck: bool,
        following_trip: Q,
        preparing_periods: u32,
        /// In a stop: the lowest speed so far, and the periods since it was reached.
        slowest: Q,
        stopping_periods: u32,
        over_speed_periods: u32,
    }
}

impl Supervisor {
    /// Takes one period's speed, which may be coarse. `reference` is `None` while the speed need not follow one.
    #[inline]
    pub fn follow(&mut self, limits: &Limits, state: State, reference: Option<Q>, rate: Q, effort: Effort, ticks: u32) {
        self.sum += rate.times(ticks);
        self.periods = self.periods.saturating_add(ticks);
        if effort != Effort::Free {
            self.limited_periods = self.limited_periods.saturating_add(ticks);
        }
        if self.periods >= limits.window {
            self.compare_speed(limits, reference.filter(|_| state.gives_torque()), effort);
            self.watch_stop(limits, state);
            self.sum = Q::ZERO;
            self.periods = 0;
            self.limited_periods = 0;
        }
    }

    /// The code of the trip that is due, or 0. `protection` is that of the other trips, which come first. `awaited` is
    /// the one for a motor that takes too long to be prepared.
    #[inline]
    pub fn trip(&mut self, limits: &Limits, state: State, protection: Q, awaited: Q, ticks: u32) -> Q {
        let count = |periods: u32, counts: bool| if counts { periods.saturating_add(ticks) } else { 0 };
        let over_speed = state.gives_torque() && protection == Q::whole(Trip::OverSpeed as i32);
        self.over_speed_periods = count(self.over_speed_periods, over_speed);
        self.preparing_periods = count(self.preparing_periods, state == State::SwitchedOn);
        if protection == Fault::VoltageMismatch.into() && self.lag.periods > 0 && self.is_backwards(limits) {
            Fault::WrongDirection.into()
        } else if protection.is_true() && (!over_speed || self.over_speed_periods >= limits.over_speed_periods) {
            protection
        } else if self.preparing_periods > limits.prepare_periods {
            awaited
        } else if state.gives_torque() {
            self.following_trip
        } else {
            Q::ZERO
        }
    }

    /// Whether the drive is at its limit, and the shaft neither gains on its reference nor turns backwards.
    #[inline]
    pub fn is_stuck(&self) -> bool {
        self.stuck
    }

    /// Whether a stop has ceased to slow the shaft, so that the brake must take over.
    #[inline]
    pub fn stop_has_failed(&self, limits: &Limits) -> bool {
        self.stopping_periods > limits.following_periods
    }

    /// Whether the shaft has on the whole been turning against its reference.
    #[inline]
    fn is_backwards(&self, limits: &Limits) -> bool {
        self.against(limits, self.drift) > limits.least_error
    }

    /// How much of a speed is against the reference. With a reference of 0, either way is against it.
    fn against(&self, limits: &Limits, speed: Q) -> Q {
        match self.reference {
            wanted if wanted > limits.least_error => -speed,
            wanted if wanted < -limits.least_error => speed,
            _ => speed.abs(),
        }
    }

    /// Compares one window's mean speed with the reference, and decides on `following_trip`.
    #[inline(never)]
    fn compare_speed(&mut self, limits: &Limits, reference: Option<Q>, effort: Effort) {
        const FAST: Q = Q::ratio(2, 5);
        const SLOW: Q = Q::ratio(1, 20);
        let last_mean = self.mean;
        let last_speed = self.speed;
        let last_wanted = self.reference;
        self.mean = self.sum * Q::ONE.times(self.periods).recip();
        let speed = self.speed.follow(self.mean, FAST, 1);
        self.drift.follow(speed, SLOW, 1);
        let Some(reference) = reference else {
            self.reference = speed;
            self.stuck = false;
            self.following_trip = Q::ZERO;
            self.lag = FollowingError::default();
            self.lurches = Lurches::default();
            return;
        };
        let wanted = self.reference.follow(reference, FAST, 1);
        let error = wanted - speed;
        let against = self.against(limits, speed);
        let gain = (wanted - last_speed).abs() - error.abs();

        let at_top_speed = effort == Effort::OutOfVoltage
            && -against > limits.rated_speed * VOLTAGE_MAY_END
            && speed.abs() < wanted.abs();
        let limited = self.limited_periods >= self.periods.div_ceil(4) && !at_top_speed;
        let behind = limited && error.abs() > limits.least_error.max(limits.error_share * wanted.abs());
        let mut progress = self.lag.step(limits, limited, behind, gain, self.periods);
        if effort == Effort::Unknown {
            // A bought drive whose speed rings about the reference is following it.
            if (error < Q::ZERO) != (last_wanted < last_speed) {
                self.lag = FollowingError::default();
                progress = true;
            }
        } else if (wanted - last_wanted).abs() > limits.progress {
            self.lurches = Lurches::default();
        } else {
            let losing = behind && (wanted - self.mean).abs() - (wanted - last_mean).abs() > limits.progress * Q::HALF;
            self.lurches.step(limits, self.limited_periods > self.periods / 2, losing, self.periods);
        }

        let backwards = against > limits.least_error && self.is_backwards(limits);
        self.stuck = limited && !progress && !backwards;
        let too_long = behind && self.lag.periods >= limits.following_periods && gain < limits.progress_per_window;
        let running_away = effort != Effort::Unknown
            && self.lag.losing_windows >= RUNAWAY_WINDOWS
            && against.min(-self.lag.gained) > limits.rated_speed * RUNAWAY;
        let stalled = self.limited_periods == self.periods && speed.abs() < limits.rated_speed * STILL;
        self.following_trip = match () {
            _ if running_away || (too_long && backwards) => Fault::WrongDirection.into(),
            _ if too_long && effort == Effort::Unknown => Fault::BoughtDriveNotFollowing.into(),
            _ if (too_long && !stalled) || self.lurches.are_too_many(limits) => Fault::FollowingError.into(),
            _ => Q::ZERO,
        };
    }

    fn watch_stop(&mut self, limits: &Limits, state: State) {
        let speed = self.speed.abs();
        if state == State::QuickStopActive && speed + limits.progress > self.slowest {
            self.stopping_periods = self.stopping_periods.saturating_add(self.periods);
        } else {
            self.slowest = speed;
            self.stopping_periods = 0;
        }
    }
}
