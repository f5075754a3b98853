//! The two ways in which a controller comes up.

use tautline_fbd::Design;
use tautline_fbd::design::Side;

/// How a controller comes up, which decides the start program that it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// With the values of the files.
    Cold,
    /// Where an earlier run left off.
    Warm,
}

impl Start {
    pub(crate) fn task_name(self) -> &'static str {
        match self {
            Self::Cold => "cold_start",
            Self::Warm => "warm_start",
        }
    }

    /// The task of its start program, if the project has one.
    pub(crate) fn task(self, design: &Design) -> Option<usize> {
        design.tasks().iter().position(|task| task.side == Side::Start && task.name == self.task_name())
    }
}
