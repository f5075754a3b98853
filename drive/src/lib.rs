//! Fixed-point arithmetic and motor control for tautline, without the standard library.
//!
//! Everything here is a pure function or a small state struct. Nothing allocates, and nothing on the control path
//! uses floating point, so the crate can go into a microcontroller.

#![cfg_attr(not(test), no_std)]

pub mod math;
pub mod motion;
pub mod motor;
pub mod num;
pub mod plain;
pub mod whole;
