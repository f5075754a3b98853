use std::f64::consts::TAU;
use std::time::Duration;

use crate::{WEEK, answers, assert_near, outputs, rig, rig_at};

#[test]
fn a_step_and_a_ramp_start_on_the_nearest_scan() {
    assert_eq!(outputs("STEP [; 0.024 5 7]", &[0.0; 4], "y"), [5.0, 5.0, 7.0, 7.0]);
    assert_eq!(outputs("RAMP [; at=0.016 slope=100 before=3]", &[0.0; 5], "y"), [3.0, 3.0, 3.0, 4.0, 5.0]);
}

#[test]
fn waves_are_still_in_phase_after_a_year() {
    let mut rig = rig_at("sine SINE [; 2 49.7 30]\nsquare SQUARE [; 1 0.3]", Duration::from_millis(1));
    for _ in 0..52 {
        // Both make a whole number of cycles in a week.
        for scan in 0..2000 {
            rig.scan();
            let time = f64::from(scan) / 1000.0;
            assert_near(rig.get("sine"), 2.0 * (TAU * (49.7 * time + 30.0 / 360.0)).sin(), 2e-6);
            assert_eq!(rig.get("square"), if 0.3 * time < 0.5 { 1.0 } else { -1.0 });
        }
        rig.skip(WEEK * 1000 - 2000);
    }
}

#[test]
fn a_sine_changes_frequency_without_a_jump() {
    let mut rig = rig("y SINE [; 1 1]");
    rig.run(100.25);
    rig.set("y.hz", 2).unwrap();
    rig.scan();
    assert_near(rig.get("y"), (TAU * 0.02).cos(), 1e-9);
}

#[test]
fn noise_has_its_rms_and_is_white_and_unrelated_to_that_of_another_seed() {
    let mut rig = rig("a NOISE [; 3 1]\nb NOISE [; 3 2]");
    let (mut sums, mut last) = ([0.0; 4], 0.0);
    for _ in 0..40_000 {
        rig.scan();
        let (a, b) = (rig.get("a") / 3.0, rig.get("b") / 3.0);
        for (sum, term) in sums.iter_mut().zip([a, a * a - 1.0, a * last, a * b]) {
            *sum += term / 40_000.0;
        }
        last = a;
    }
    // Four standard deviations of the least certain of these means.
    for mean in sums {
        assert_near(mean, 0.0, 4.0 * (2.0f64 / 40_000.0).sqrt());
    }
}

fn encoder(params: &str) -> tautline_fbd::Rig {
    rig(&format!("x ADJ [; 0]\nzero SW [;]\ncounter VTOAD [x; 0]\ny ENCODER [track=zero; 0 {params}]"))
}

/// The channel is read one scan after it is written, so each list starts with the counter at 0.
#[test]
fn an_encoder_loses_no_count_when_its_counter_wraps() {
    let unsigned = [65000.0, 35000.0, 65500.0, 100.0, 100.0];
    assert_eq!(answers(&mut encoder("bits=16"), &unsigned, "y"), [0.0, -536.0, -30536.0, -36.0, 100.0]);
    let signed = [2e9, -2e9, -2e9];
    assert_eq!(answers(&mut encoder("scale=0.25"), &signed, "y"), [0.0, 5e8, (2f64.powi(32) - 2e9) / 4.0]);
}

#[test]
fn an_encoders_speed_allows_for_missed_scans_and_its_position_can_be_zeroed() {
    let mut rig = encoder("scale=0.5");
    assert_eq!(answers(&mut rig, &[10.0, 50.0], "y.speed"), [0.0, 500.0]);
    rig.skip(3);
    assert_eq!(answers(&mut rig, &[60.0], "y.speed"), [500.0]);
    rig.set("zero", 1).unwrap();
    assert_eq!(answers(&mut rig, &[70.0], "y"), [0.0]);
    rig.set("zero", 0).unwrap();
    assert_eq!(answers(&mut rig, &[70.0], "y"), [5.0]);
}
