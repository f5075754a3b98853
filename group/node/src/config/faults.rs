//! The faults of a standby's controllers: those that are found, and those that a simulation can inject.

use serde::{Deserialize, Serialize};

/// Why a controller may not be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Fault {
    State = 1,
    Rerun,
    Program,
    Memory,
    Arithmetic,
    Pulse,
    Panic,
    Jump,
    Disagrees,
}

impl Fault {
    pub const ALL: [Self; 9] = {
        use Fault::*;
        [State, Rerun, Program, Memory, Arithmetic, Pulse, Panic, Jump, Disagrees]
    };

    pub fn words(self) -> &'static str {
        match self {
            Self::State => "its state failed its checksum",
            Self::Rerun => "a scan gave another result when run again",
            Self::Program => "its program failed its checksum",
            Self::Memory => "it failed the memory test",
            Self::Arithmetic => "it failed the arithmetic test",
            Self::Pulse => "its pulse stopped",
            Self::Panic => "it panicked",
            Self::Jump => "its outputs jumped",
            Self::Disagrees => "it disagreed with the other",
        }
    }
}

/// What goes wrong within a controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum InjectedFault {
    #[default]
    None,
    FlippedBit,
    OneScan,
    EveryScan,
    Arithmetic,
    StuckPulse,
    Panic,
}

impl InjectedFault {
    pub const LAST: u8 = Self::Panic as u8;
    pub const CODES: &str = "Fault: 0 none, 1 a bit of state flips, 2 one scan is wrong, 3 every scan is wrong, \
        4 the arithmetic test fails, 5 the pulse sticks, 6 the scan panics";

    pub fn of(code: u8) -> Self {
        let all = [Self::FlippedBit, Self::OneScan, Self::EveryScan, Self::Arithmetic, Self::StuckPulse, Self::Panic];
        all.into_iter().find(|upset| *upset as u8 == code).unwrap_or_default()
    }
}
