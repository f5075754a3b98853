//! The plant blocks against physics, one module per subject.

mod drive_blocks;
mod loops;
mod motors;
mod observer;
mod process;
mod tuners;
mod web;
mod worn;

use std::time::Duration;

use tautline_fbd::Rig;
use tautline_fbd::block::Library;
use tautline_fbd::text::Report;

/// The controller's blocks and the plant's.
fn library() -> Library {
    Library::standard().with(tautline_plant::families())
}

fn compile(program: &str, period_ms: u64) -> Result<Rig, Report> {
    Rig::new(&library(), program, Duration::from_millis(period_ms))
}

#[track_caller]
fn rig_at(program: &str, period_ms: u64) -> Rig {
    compile(program, period_ms).unwrap()
}

/// A tag's value after each scan for so many seconds.
fn trace(rig: &mut Rig, tag: &str, seconds: f64) -> Vec<f64> {
    let (end, mut values) = (rig.time() + seconds - 1e-9, Vec::new());
    while rig.time() < end {
        rig.scan();
        values.push(rig.get(tag));
    }
    values
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}
