//! The controller's blocks, one at a time. Closed loops are tested with the plant's blocks.

mod arithmetic;
mod controllers;
mod dynamics;
mod extremes;
mod logic;
mod shortcuts;
mod sources;

use std::time::Duration;

use tautline_fbd::Rig;
use tautline_fbd::block::Library;

const WEEK: u64 = 7 * 24 * 3600;

#[track_caller]
fn rig_at(program: &str, period: Duration) -> Rig {
    Rig::new(&Library::standard(), program, period).unwrap()
}

/// With a period of 10 ms.
#[track_caller]
fn rig(program: &str) -> Rig {
    rig_at(program, Duration::from_millis(10))
}

#[track_caller]
fn refused(block: &str, words: &str) {
    let result = Rig::new(&Library::standard(), &format!("y {block}"), Duration::from_millis(10));
    let report = result.err().map(|report| report.to_string()).unwrap_or_default();
    assert!(report.contains(words), "{block}: {report}");
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance} of {expected}");
}

/// A tag's value after each scan, as the setpoint `x` takes each of these values in turn.
fn answers(rig: &mut Rig, inputs: &[f64], tag: &str) -> Vec<f64> {
    let scan = |input| {
        rig.set("x", input).unwrap();
        rig.scan();
        rig.get(tag)
    };
    inputs.iter().map(scan).collect()
}

/// The same for a single block `y` that reads `x`.
fn outputs(block: &str, inputs: &[f64], tag: &str) -> Vec<f64> {
    answers(&mut rig(&format!("x ADJ [; 0]\ny {block}")), inputs, tag)
}
