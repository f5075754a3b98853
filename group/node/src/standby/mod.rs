//! Hot standby: two controllers that run one program on the same inputs, and an I/O node that obeys one of them.
//!
//! The I/O node's [`Arbiter`] numbers the cycles. Each cycle's record holds the inputs and the orders, such as a new
//! setpoint, so both [`Replica`]s see one history and, as the engine is deterministic, hold the same bits. The arbiter
//! alone decides whose outputs count. The controllers never speak to each other, so they have nothing to disagree on.
//!
//! Nothing here reads a clock or a socket, so real time and seeded trials in virtual time run the same code. Once it
//! is built, none of it allocates, locks or panics.

mod arbiter;
mod backlog;
mod desk;
mod envelope;
mod field;
mod key;
mod memory;
mod message;
mod replica;
mod seat;
mod self_test;
mod tampering;
mod transfer;
#[cfg(test)]
mod trials;
mod upset;

pub(crate) use self::arbiter::{Arbiter, Request};
pub(crate) use self::desk::Desk;
pub(crate) use self::envelope::MAX_DATAGRAM;
pub(crate) use self::field::Field;
pub(crate) use self::key::random;
pub use self::key::{Key, KeyError};
pub(crate) use self::memory::Memory;
pub(crate) use self::message::{Fault, MAX_ORDERS, MAX_SIGNALS, Overview};
pub(crate) use self::replica::Replica;
pub use self::tampering::run_tampered;
pub(crate) use self::upset::Upset;
use crate::project::{IO_NODE, Standby};
use crate::{Controller, Project, RunError, Start};

/// What a node of a pair needs of one program, made off the scan thread.
pub(crate) enum Share {
    Controller(Box<Memory>),
    Io(Box<Field>),
}

impl Share {
    pub fn of(project: &Project, controller: &mut Controller) -> Result<Option<Self>, RunError> {
        let Some(standby) = &project.standby else { return Ok(None) };
        Ok(Some(match project.node {
            IO_NODE => Self::Io(Box::new(Field::new(project, standby, controller.engine.values()))),
            _ => Self::Controller(Box::new(Memory::new(project, standby, controller)?)),
        }))
    }
}

/// The bytes of state that each controller of a pair copies and checks in every scan, if they are not too many.
pub fn state_bytes(project: &Project, standby: &Standby) -> Result<usize, RunError> {
    Ok(Memory::new(project, standby, &mut Controller::new(project, Start::Cold)?)?.bytes())
}
