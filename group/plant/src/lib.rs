//! Simulated motors, webs and sensors for tautline, as blocks.
//!
//! A plant block keeps its state and parameters in f64 and shares no arithmetic with the controller, so that a mistake
//! in one cannot hide in the other. It uses `libm`, which gives the same bits on every processor.

mod late;
mod motor;
mod process;
mod random;
mod web;

use tautline_fbd::Signal;
use tautline_fbd::block::Family;

/// Every plant block.
pub fn families() -> Vec<Family> {
    vec![process::family(), motor::family(), web::family()]
}

/// The nearest signal. Out of range it saturates, and what is not a number is 0.
#[inline]
fn signal(value: f64) -> Signal {
    Signal::from_bits((value * (1u64 << Signal::FRAC_NBITS) as f64 + 0.5_f64.copysign(value)) as i64)
}
