use std::time::Duration;

use crate::{assert_near, outputs, refused, rig, rig_at};

#[test]
fn lags_and_ramps_are_where_their_formulas_say_with_or_without_an_overrun() {
    for skipped in [0, 57] {
        let mut rig = rig("
            filter FILTER [10; 2]
            lead LDLG [10; 5 2]
            up RATE [100; 3 1]
            down RATE [-100; 3 1]
            sum INTEGRATOR [4; 0.5 initial=1]
            ramp RAMP [; 0 7]
            slope DERIVATIVE [ramp;]");
        rig.run(0.41);
        rig.skip(skipped);
        for _ in skipped..58 {
            rig.scan();
        }
        // The first scan counts as a period, so 100 have passed.
        let left = (-0.5f64).exp();
        let expected = [10.0 - 10.0 * left, 10.0 + 15.0 * left, 3.0, -1.0, 3.0, 7.0];
        for (tag, value) in ["filter", "lead", "up", "down", "sum", "slope"].into_iter().zip(expected) {
            assert_near(rig.get(tag), value, 1e-7);
        }
    }
}

#[test]
fn increments_below_one_step_of_a_signal_still_add_up() {
    let program = "filter FILTER [0.001; 3000]\nrate RATE [1; 1e-6 1e-6]\nsum INTEGRATOR [0.001; 0.001]";
    let mut rig = rig_at(program, Duration::from_micros(10));
    rig.run(3.0);
    assert_near(rig.get("filter"), 0.001 * -(-0.001f64).exp_m1(), 3e-10);
    assert_near(rig.get("rate"), 3e-6, 3e-10);
    assert_near(rig.get("sum"), 3e-6, 3e-10);
}

#[test]
fn while_tracking_a_lag_is_its_input() {
    for block in ["FILTER [x (x > 2); 5]", "LDLG [x (x > 2); 9 5]"] {
        assert_eq!(outputs(block, &[3.0, 8.0], "y"), [3.0, 8.0]);
    }
}

#[test]
fn an_integrator_leaves_its_limit_at_once() {
    assert_eq!(outputs("INTEGRATOR [x; 100 hi=2]", &[1.0, 5.0, 5.0, -1.0], "y"), [1.0, 2.0, 2.0, 1.0]);
}

#[test]
fn a_delay_is_a_whole_number_of_scans_and_cannot_outgrow_its_line() {
    assert_eq!(outputs("DELAY [x; 0.016]", &[1.0, 2.0, 3.0, 4.0], "y"), [0.0, 0.0, 1.0, 2.0]);
    assert_eq!(outputs("DELAY [x; 0]", &[1.0, 2.0], "y"), [1.0, 2.0]);
    let mut rig = rig("y DELAY [1; 1]");
    assert!(rig.set("y.time", 2).is_ok() && rig.set("y.time", 2.1).is_err());
    refused("DELAY [1; 1e6]", "256 MiB");
}

/// The steady amplitude of a biquad at 10 Hz with q = 2, for a unit sine.
fn biquad_gain(shape: &str, hz: f64) -> f64 {
    let mut rig = rig_at(&format!("x SINE [; 1 {hz}]\ny BIQUAD [x; 10 2 {shape}]"), Duration::from_micros(100));
    rig.run(2.0);
    let square = |_| {
        rig.scan();
        rig.get("y").powi(2)
    };
    ((0..10_000).map(square).sum::<f64>() / 5000.0).sqrt()
}

#[test]
fn a_biquad_has_the_gain_of_its_analog_prototype() {
    for hz in [1.0, 10.0, 30.0] {
        let ratio: f64 = hz / 10.0;
        let denominator = (1.0 - ratio * ratio).hypot(ratio / 2.0);
        assert_near(biquad_gain("lowpass", hz), 1.0 / denominator, 1e-4);
        assert_near(biquad_gain("notch", hz), (1.0 - ratio * ratio).abs() / denominator, 1e-4);
    }
    refused("BIQUAD [1; 50]", "hz must be at most 49");
}

const S_CURVE: &str = "x ADJ [; 300]\nrate ADJ [; 20]\njerk ADJ [; 10]\ny SCURVE [x rate jerk;]";

/// Runs until the curve rests, checking its limits and that the acceleration is its slope. Gives its lowest value.
#[track_caller]
fn run_to_rest(rig: &mut tautline_fbd::Rig) -> f64 {
    let mut lowest = f64::MAX;
    loop {
        let (out, acceleration) = (rig.get("y"), rig.get("y.acceleration"));
        rig.scan();
        assert_near(rig.get("y.acceleration"), (rig.get("y") - out) / 0.01, 1e-7);
        assert!(rig.get("y.acceleration").abs() <= rig.get("rate").max(acceleration.abs()) + 1e-9);
        if rig.get("y") != 0.0 {
            assert_near(rig.get("y.acceleration"), acceleration, 0.01 * rig.get("jerk") + 1e-9);
        }
        lowest = lowest.min(rig.get("y"));
        if rig.signal("y") == rig.signal("x") && rig.get("y.acceleration") == 0.0 {
            return lowest;
        }
    }
}

#[test]
fn an_s_curve_lands_exactly_in_the_shortest_time() {
    let mut rig = rig(S_CURVE);
    run_to_rest(&mut rig);
    assert_near(rig.time(), 300.0 / 20.0 + 20.0 / 10.0, 0.02);
}

#[test]
fn an_s_curve_takes_a_fast_stop_while_it_accelerates() {
    let mut rig = rig(S_CURVE);
    rig.run(8.0);
    for (tag, value) in [("x", 0), ("rate", 100), ("jerk", 200)] {
        rig.set(tag, value).unwrap();
    }
    assert_eq!(run_to_rest(&mut rig), 0.0);
    // 0.1 s to stop rising, at 141, and then 141 / 100 + 100 / 200.
    assert_near(rig.time(), 8.0 + 0.1 + 1.41 + 0.5, 0.03);
}

#[test]
fn an_s_curve_that_is_told_to_stop_does_not_reverse_when_its_limits_soften() {
    let mut rig = rig(S_CURVE);
    run_to_rest(&mut rig);
    for (tag, value) in [("x", 0), ("rate", 100), ("jerk", 200)] {
        rig.set(tag, value).unwrap();
    }
    rig.run(2.0);
    for (tag, value) in [("rate", 20), ("jerk", 10)] {
        rig.set(tag, value).unwrap();
    }
    let lowest = (0..3000).fold(f64::MAX, |lowest, _| {
        rig.scan();
        lowest.min(rig.get("y"))
    });
    assert_eq!((lowest, rig.get("y")), (0.0, 0.0));
}
