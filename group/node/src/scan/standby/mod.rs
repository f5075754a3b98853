//! Hot standby: two controllers that run one program on the same inputs, and an I/O node that uses the outputs of one.
//!
//! The I/O node's [`Arbiter`] numbers the cycles. Each cycle's record holds the inputs and the orders, such as a new
//! setpoint, so both [`Replica`]s see one history and, as the engine is deterministic, hold the same bits. The arbiter
//! alone decides whose outputs count. The controllers never call each other, so they have nothing to disagree on.
//!
//! Nothing here reads a clock or a socket, so real time and seeded trials in virtual time run the same code. Once it
//! is built, none of it allocates, locks or panics.

mod arbiter;
mod backlog;
mod envelope;
mod injection;
mod io_program;
mod key;
mod message;
mod replica;
mod replica_program;
mod self_test;
mod simulated;
mod slot;
mod tampering;
mod transfer;
#[cfg(test)]
mod trials;

pub(crate) use self::arbiter::{Arbiter, Request};
pub(crate) use self::envelope::MAX_DATAGRAM;
use self::io_program::IoProgram;
pub use self::key::*;
pub(crate) use self::message::{MAX_ORDERS, Overview, Report};
pub(crate) use self::replica::Replica;
use self::replica_program::ReplicaProgram;
pub(crate) use self::simulated::SimulatedPair;
pub use self::tampering::run_tampered;
use super::Controller;
use crate::base::RunError;
use crate::config::Start;
use crate::project::{IO_NODE, Project, Standby};

/// What a node of a pair needs of one program, made off the scan thread.
pub(crate) enum PairProgram {
    Controller(Box<ReplicaProgram>),
    Io(Box<IoProgram>),
}

impl PairProgram {
    pub fn of(project: &Project, controller: &mut Controller) -> Result<Option<Self>, RunError> {
        let Some(standby) = &project.standby else { return Ok(None) };
        Ok(Some(match project.node {
            IO_NODE => Self::Io(Box::new(IoProgram::new(project, standby, controller.engine.values()))),
            _ => Self::Controller(Box::new(ReplicaProgram::new(project, standby, controller)?)),
        }))
    }
}

/// The bytes of state that each controller of a pair copies and checks in every scan, if they are not too many.
pub fn state_bytes(project: &Project, standby: &Standby) -> Result<usize, RunError> {
    let program = ReplicaProgram::new(project, standby, &mut Controller::new(project, Start::Cold)?)?;
    Ok(size_of_val(&*program.after.words))
}
