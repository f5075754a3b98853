//! Bulk I/O for tautline: the process image, SPI cards and their virtual twins.
//!
//! A project's buses, cards and channels are checked into a [`Layout`]. An [`Io`] scans that layout over a
//! [`Backend`]: Linux's spidev, any `embedded-hal` bus, or a [`Rack`] of virtual chips. Nothing above the back end
//! knows which it has.

mod backend;
mod budget;
mod cards;
mod channel;
mod chips;
mod config;
mod frames;
mod image;
mod layout;
mod scale;
mod spare;

pub use backend::{Backend, CardFault, Hal, Linux, OpenError, Rack};
pub use budget::{Budget, BusTime};
pub use channel::Quality;
pub use chips::Kind;
pub use config::{BusConfig, CardConfig, ChannelConfig, Direction, GpioLine, Wiring};
pub use frames::{Limits, Message};
pub use image::Io;
pub use layout::{Layout, Problem, Table};

/// A channel's value in engineering units.
pub type Value = fixed::types::I32F32;

pub mod exchange;
pub mod modbus;
