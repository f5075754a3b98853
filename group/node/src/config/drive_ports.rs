//! What the controller knows about the ports that every type of drive has.

use crate::base::{Signal, same_name};

/// The output that is true while a drive runs.
pub(crate) const RUNNING: &str = "running";

/// Something that is true of a port.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum PortUse {
    /// A bought drive may lack this output, and a page may name it all the same.
    Optional,
    /// An I/O node that has lost its controllers takes this input to zero.
    ZeroedOnLoss,
    /// It does so along a ramp.
    RampedOnLoss,
    /// Above this magnitude the drive is not stopped, for the reason given.
    ShowsMotion(Signal, &'static str),
}

pub(crate) const DRIVE_PORTS: [(&str, PortUse); 12] = [
    (RUNNING, PortUse::ShowsMotion(Signal::ZERO, "it is running")),
    ("enable", PortUse::ShowsMotion(Signal::ZERO, "it is enabled")),
    ("brake_release", PortUse::ShowsMotion(Signal::ZERO, "its brake is open")),
    ("speed", PortUse::ShowsMotion(Signal::lit("0.1"), "its shaft is turning")),
    ("speed_ref", PortUse::RampedOnLoss),
    ("speed_ref", PortUse::ZeroedOnLoss),
    ("torque_ref", PortUse::ZeroedOnLoss),
    ("enable", PortUse::ZeroedOnLoss),
    ("reset", PortUse::ZeroedOnLoss),
    ("limit", PortUse::Optional),
    ("current", PortUse::Optional),
    ("heat", PortUse::Optional),
];

impl PortUse {
    pub fn applies_to(self, port: &str) -> bool {
        DRIVE_PORTS.iter().any(|(name, usage)| *usage == self && same_name(name, port))
    }
}
