//! The states of a drive, as CiA 402 has them, worked by `enable`, `reset` and `torque_allowed`.

use crate::num::Q;

crate::plain! {
    /// A state of CiA 402. The numbers are what a drive's `state` output shows.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub enum State {
        /// The link is not charged.
        #[default]
        NotReadyToSwitchOn = 0,
        /// It cannot start, as torque is not allowed or `enable` must first go off.
        SwitchOnDisabled = 1,
        /// It waits for `enable`.
        ReadyToSwitchOn = 2,
        /// The inverter is on, and the motor is being magnetised or aligned.
        SwitchedOn = 3,
        /// It follows its references.
        OperationEnabled = 4,
        /// It brakes to rest, as `enable` has gone off.
        QuickStopActive = 5,
        /// It has just tripped. This lasts for one period.
        FaultReactionActive = 6,
        /// It has tripped, and waits for a reset.
        Fault = 7,
    }
}

impl State {
    /// The state's bits of the statusword, object 6041h.
    #[inline]
    pub fn statusword(self) -> u8 {
        match self {
            Self::NotReadyToSwitchOn => 0x00,
            Self::SwitchOnDisabled => 0x40,
            Self::ReadyToSwitchOn => 0x21,
            Self::SwitchedOn => 0x23,
            Self::OperationEnabled => 0x27,
            Self::QuickStopActive => 0x07,
            Self::FaultReactionActive => 0x0f,
            Self::Fault => 0x08,
        }
    }

    /// Whether the inverter is switching.
    #[inline]
    pub fn is_powered(self) -> bool {
        self == Self::SwitchedOn || self.gives_torque()
    }

    /// Whether the motor is under control, either running or in a quick stop.
    #[inline]
    pub fn gives_torque(self) -> bool {
        matches!(self, Self::OperationEnabled | Self::QuickStopActive)
    }

    /// Whether the drive has tripped and has not been reset.
    #[inline]
    pub fn is_faulted(self) -> bool {
        matches!(self, Self::FaultReactionActive | Self::Fault)
    }
}

/// The commands and conditions that a [`Sequence`] is given in each period.
pub struct Sample {
    /// The command to run.
    pub enable: bool,
    /// Its rising edge clears a fault whose condition has gone.
    pub reset: bool,
    /// False removes torque at once, and `enable` must then be given anew.
    pub torque_allowed: bool,
    /// The code of a condition that trips the drive, or 0.
    pub trip: Q,
    /// Whether the link is charged.
    pub supplied: bool,
    /// Whether the motor could give torque: it is magnetised, or its encoder aligned.
    pub prepared: bool,
    /// Whether the shaft is slow enough for a quick stop to end.
    pub at_rest: bool,
}

crate::plain! {
    /// The state machine that starts, stops and trips a drive.
    #[derive(Default)]
    pub struct Sequence {
        /// The state after the latest step.
        pub state: State,
        /// The code of the first trip since the last reset, or 0.
        pub cause: Q,
        /// Whether `enable` has stayed on through a fault or a loss of `torque_allowed`, and so is no start command.
        stale: bool,
        resetting: bool,
        /// For how many periods it has been in its state.
        pub age: u32,
    }
}

impl Sequence {
    /// Makes at most one transition. A quick stop lasts for at most `stop_periods`, and with 0 there is none.
    #[inline]
    pub fn step(&mut self, sample: Sample, stop_periods: u32, ticks: u32) {
        use State::*;
        let Sample { enable, reset, torque_allowed, trip, supplied, prepared, at_rest } = sample;
        let reset = !core::mem::replace(&mut self.resetting, reset) && reset;
        self.stale = enable && (self.stale || self.state.is_faulted() || !torque_allowed);
        self.age = self.age.saturating_add(ticks);
        let next = match self.state {
            Fault if reset && !trip.is_true() => SwitchOnDisabled,
            Fault | FaultReactionActive => Fault,
            _ if trip.is_true() => FaultReactionActive,
            _ if !supplied => NotReadyToSwitchOn,
            _ if !torque_allowed || self.stale => SwitchOnDisabled,
            NotReadyToSwitchOn => SwitchOnDisabled,
            SwitchOnDisabled => ReadyToSwitchOn,
            ReadyToSwitchOn if enable => SwitchedOn,
            SwitchedOn if enable && prepared => OperationEnabled,
            SwitchedOn | OperationEnabled if enable => self.state,
            OperationEnabled if stop_periods > 0 => QuickStopActive,
            QuickStopActive if enable => OperationEnabled,
            QuickStopActive if !at_rest && self.age < stop_periods => QuickStopActive,
            QuickStopActive => SwitchOnDisabled,
            ReadyToSwitchOn | SwitchedOn | OperationEnabled => ReadyToSwitchOn,
        };
        if next != self.state {
            self.state = next;
            self.age = 0;
            if next != Fault {
                self.cause = trip;
            }
        }
    }
}
