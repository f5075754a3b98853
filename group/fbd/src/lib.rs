//! The block language of tautline: compiler, engine and block library. It makes no calls to the operating system.
//!
//! A [`Blueprint`] names the files. [`compile()`] checks and flattens them into a [`Design`], which knows every tag.
//! An [`Engine`] runs a design, one scan at a time. The module [`block`](mod@block) says how to write a block, and
//! [`Rig`] tests one.
//!
//! This compiles a program of two lines, changes its setpoint, and scans it for a second:
//!
//! ```
//! use std::time::Duration;
//!
//! use tautline_fbd::Rig;
//! use tautline_fbd::block::Library;
//!
//! let program = "
//! speed  ADJ  [; 0 min=0 max=300]
//! ramp   RATE [speed; up=20 down=50]
//! ";
//! let mut rig = Rig::new(&Library::standard(), program, Duration::from_millis(10))?;
//! rig.scan();
//!
//! rig.set("speed", 100)?;
//! rig.run(1.0);
//! assert!((rig.get("ramp") - 20.0).abs() < 1e-6);
//!
//! // A value outside the setpoint's range is refused, as it would be in the file.
//! assert!(rig.set("speed", 400).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Each module uses only those before it in this list: [`text`], [`block`](mod@block), [`syntax`], [`blocks`],
//! [`design`], [`engine`], and the compiler.

#![warn(missing_docs)]

pub mod block;
pub mod blocks;
mod compile;
pub mod design;
pub mod engine;
mod rig;
pub mod syntax;
pub mod text;

pub use compile::{Blueprint, ChannelDeclaration, Program, Unit, UnitSetting, compile};
pub use design::Design;
pub use design::status::StatusTag;
pub use engine::Engine;
pub use rig::Rig;
pub use tautline_drive::num::{self, Gain, Real, Signal, Wide};
pub use tautline_drive::plain;
