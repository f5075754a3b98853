//! Bulk I/O for tautline: the process image, SPI cards and their virtual twins.
//!
//! A project's buses, cards and channels are checked into a [`Layout`]. An [`Io`] scans that layout over a
//! [`Backend`]: Linux's spidev, any `embedded-hal` bus, or a [`Rack`] of virtual chips. Nothing above the back end
//! knows which it has.
//!
//! Values that come over a network do not pass through a back end. [`modbus`] polls devices for them, and
//! [`exchange`] hands them to the scan.
//!
//! This reads a load cell through a virtual MCP3208, with the same SPI frames that a real one would get:
//!
//! ```
//! use tautline_bio::{Io, Layout, Value};
//!
//! let bus = toml::from_str("name = 'spi0' \n device = '/dev/spidev0.0'")?;
//! let card = toml::from_str("name = 'adc' \n chip = 'mcp3208' \n bus = 'spi0' \n volts = [0, 10]")?;
//! let cell = toml::from_str("name = 'tension' \n card = 'adc' \n pin = 0 \n signal = '0-10V' \n range = [0, 500]")?;
//! let layout = Layout::new(&[bus], &[card], &[cell]).expect("the entries are valid");
//!
//! let mut io = Io::simulate(&layout);
//! io.rack().expect("the cards are virtual").sense(0, Value::from_num(120));
//! io.read(1_000_000);
//!
//! // One step of the 12-bit converter is 500 / 4096 N.
//! assert!(io.quality(0).is_good());
//! assert!((io.value(0).to_num::<f64>() - 120.0).abs() < 500.0 / 4096.0);
//! # Ok::<(), toml::de::Error>(())
//! ```

#![warn(missing_docs)]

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
