//! Fixed-point arithmetic and motor control for tautline, without the standard library.
//!
//! Everything here is a pure function or a small state struct. Nothing allocates, and nothing on the control path
//! uses floating point, so the crate can go into a microcontroller.
//!
//! [`num`] has the number types and [`math`] their functions. [`motor`] goes from a torque to the switches of an
//! inverter, and [`motion`] from an encoder and a reference to a torque. A `step` method runs one period. Its `ticks`
//! argument is the number of periods since the last call, which is 1 unless the scan was late.
//!
//! This turns three phase currents into d and q, and a voltage into the duties of an inverter on a 540 V link:
//!
//! ```
//! use tautline_drive::motor::modulation::modulate;
//! use tautline_drive::motor::vector::{Angle, Vector};
//! use tautline_drive::num::Q;
//!
//! // Phase a is at its peak of 10 A, and the flux is a quarter turn behind it, so all the current gives torque.
//! let flux = Angle::from_turns(Q::ratio(-1, 4));
//! let current = Vector::from_phases([10, -5, -5].map(Q::whole)).seen_from(flux);
//! assert!(current.x.abs() < Q::ratio(1, 1000));
//! assert!((current.y - Q::whole(10)).abs() < Q::ratio(1, 1000));
//!
//! // 180 V along q puts 270 V, which is half the link, between phase a and the other two.
//! let voltage = Vector::new(Q::ZERO, Q::whole(180)).turned(flux);
//! let [a, b, _] = modulate(voltage, Q::whole(540)).duties;
//! assert!((a - b - Q::HALF).abs() < Q::ratio(1, 1000));
//! ```

#![warn(missing_docs)]
#![cfg_attr(not(test), no_std)]

pub mod math;
pub mod motion;
pub mod motor;
pub mod num;
pub mod plain;
pub mod whole;
