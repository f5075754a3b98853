//! Simulated motors, webs and sensors for tautline, as blocks.
//!
//! A plant block keeps its state and parameters in f64 and shares no arithmetic with the controller, so that a mistake
//! in one cannot hide in the other. It uses `libm`, which gives the same bits on every processor.
//!
//! Add [`families`] to a library, and programs can use these blocks like any other. Here a process with a gain of 2
//! and a lag of 0.5 s answers a step:
//!
//! ```
//! use std::time::Duration;
//!
//! use tautline_fbd::Rig;
//! use tautline_fbd::block::Library;
//!
//! let library = Library::standard().with(tautline_plant::families());
//! let mut rig = Rig::new(&library, "process MODEL [1; order=1 k=2 delay=0 a1=0.5]", Duration::from_millis(10))?;
//!
//! // After one time constant it has gone 63 % of the way.
//! rig.run(0.5);
//! assert!((rig.get("process") - 2.0 * (1.0 - (-1.0_f64).exp())).abs() < 1e-6);
//! # Ok::<(), tautline_fbd::text::Report>(())
//! ```

#![warn(missing_docs)]

mod late;
mod motor;
mod process;
mod random;
mod runge_kutta;
mod web;

use tautline_fbd::Signal;
use tautline_fbd::block::Family;

/// Every plant block, to add to a library with [`Library::with`](tautline_fbd::block::Library::with).
pub fn families() -> Vec<Family> {
    vec![process::family(), motor::family(), web::family()]
}

/// The nearest signal. Out of range it saturates, and what is not a number is 0.
#[inline]
fn signal(value: f64) -> Signal {
    Signal::from_bits((value * (1u64 << Signal::FRAC_NBITS) as f64 + 0.5_f64.copysign(value)) as i64)
}
