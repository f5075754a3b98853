//! The blocks that drives are made of. Their arithmetic is in the `drive` crate; here it gets ports and parameters.

mod current;
mod faults;
mod machines;
mod magnet;
mod motion;
mod observer;
mod supervision;
mod transforms;

use tautline_drive::motor::vector::Angle;
use tautline_drive::num::Q;

use crate::block::prelude::*;
use crate::block::{Param, ParamKind, Value};

pub fn family() -> Family {
    let kinds = [
        transforms::kinds(),
        machines::kinds(),
        magnet::kinds(),
        current::kinds(),
        motion::kinds(),
        observer::kinds(),
        supervision::kinds(),
        faults::kinds(),
    ];
    Family::new("Drives", kinds.concat())
}

impl Param for Q {
    const KIND: ParamKind = ParamKind::Number;

    fn read(value: Value) -> Self {
        value.unwrap_or_default().into()
    }
}

/// A block's inputs, ready for arithmetic.
#[inline]
fn numbers<const N: usize>(inputs: [Signal; N]) -> [Q; N] {
    inputs.map(Q::from)
}

/// A block's outputs. One that has ended up at either end of the range counts as a saturation.
#[inline]
fn signals<const N: usize>(outputs: [Q; N], scan: &mut Scan) -> [Signal; N] {
    if outputs.iter().any(|output| output.to_bits().wrapping_sub(i64::MAX) as u64 <= 1) {
        scan.saturated();
    }
    outputs.map(Signal::from)
}

/// An angle on a wire is in turns.
#[inline]
fn angle(turns: Q) -> Angle {
    Angle::from_turns(turns)
}

/// The whole part of a signal, as the bits of a register.
#[inline]
fn register(value: Q) -> u32 {
    (value.to_bits() >> 32) as u32
}

/// A time as a number of scans.
fn scans(seconds: Real, setup: Setup) -> u32 {
    u32::try_from(setup.period.scans(seconds)).unwrap_or(u32::MAX)
}

/// A bandwidth in rad/s, from one in Hz. It is refused above one `fraction`th of the scan rate.
fn bandwidth(hz: Real, fraction: i64, setup: Setup) -> Result<Real, Refusal> {
    let most = Real::ratio(1_000_000_000, fraction) / setup.period.nanos() as i64;
    if hz > most {
        return Err(Refusal::with_limit("bandwidth", "is too high for this period: in Hz it must be at most", most));
    }
    Ok(hz * Real::TAU)
}
