//! MODEL against step responses worked out by hand, and SMITH against MODEL.

use crate::{assert_near, rig_at, trace};

/// Compares the response to a unit step at time 0 with a formula, for 10 s.
#[track_caller]
fn responds(params: &str, period_ms: u64, formula: impl Fn(f64) -> f64) {
    let mut rig = rig_at(&format!("y MODEL [1; {params}]"), period_ms);
    while rig.time() < 10.0 {
        rig.scan();
        assert_near(rig.get("y"), formula(rig.time()), 1e-8);
    }
}

#[test]
fn a_model_follows_its_step_response_exactly_at_any_period() {
    for period in [1, 10, 500] {
        responds("0 3 1", period, |t| if t < 1.0 { 0.0 } else { 3.0 });
        responds("1 2 0 4", period, |t| 2.0 * (1.0 - (-t / 4.0).exp()));
        responds("1 1 0 a1=2 b1=6", period, |t| 1.0 + 2.0 * (-t / 2.0).exp());
        responds("2 1 0 a2=0.25", period, |t| 1.0 - (2.0 * t).cos());
        responds("2 1 0 a1=2 a2=1 b1=-1", period, |t| 1.0 - (1.0 + 2.0 * t) * (-t).exp());
        responds("4 1 0 4 6 4 1", period, |t| 1.0 - (1.0 + t + t * t / 2.0 + t * t * t / 6.0) * (-t).exp());
    }
}

#[test]
fn a_lag_far_shorter_than_the_period_is_no_trouble() {
    let (slow, fast) = (2.0, 1e-6);
    let formula = |t: f64| 1.0 - (slow * (-t / slow).exp() - fast * (-t / fast).exp()) / (slow - fast);
    responds("2 1 0 a1=2.000001 a2=2e-6", 100, formula);
}

#[test]
fn an_unstable_model_saturates_and_stays_there() {
    let mut rig = rig_at("y MODEL [1; 1 1 0 a1=-0.01]", 10);
    rig.run(60.0);
    assert!(rig.get("y") < -2e9 && rig.saturations("y") > 0);
}

#[test]
fn a_transfer_function_must_be_of_its_order() {
    for (line, words) in [
        ("MODEL [1; 2 1 0 10]", "a2 must not be 0 where order is 2"),
        ("MODEL [1; 1 1 0 10 25]", "a2 must be 0 where order is 1"),
        ("SMITH [1; 1 1 0 10 b2=1]", "b2 must be 0 where order is 1"),
        ("SMITH [1; 5 1 0 10]", "order must be at most 4"),
        ("SMITH [1; 3 1 0 1 1 2]", "settles by itself"),
    ] {
        let report = crate::compile(&format!("y {line}"), 10).err().unwrap().to_string();
        assert!(report.contains(words), "{report}");
    }
}

#[test]
fn smith_is_the_model_without_its_delay_minus_the_model_with_it_even_through_overruns() {
    for shape in [
        "order=0 k=2",
        "order=1 k=-3 a1=2 b1=5",
        "order=2 k=2 a1=10 a2=25",
        "order=3 k=1 a1=0.111 a2=0.00111 a3=1e-6 b1=-0.05",
        "order=4 k=100 a1=4 a2=6 a3=4 a4=1 b1=1 b2=2 b3=0.5 b4=0.1",
        "order=4 k=1 a1=4e-3 a2=6e-6 a3=4e-9 a4=1e-12",
        "order=4 k=1e6 a1=4e3 a2=6e6 a3=4e9 a4=1e12",
    ] {
        let mut rig = rig_at(
            &format!(
                "u SQUARE [; 5 0.2]
                 prompt MODEL [u; delay=0 {shape}]
                 late MODEL [u; delay=1.5 {shape}]
                 smith SMITH [u; delay=1.5 {shape}]"
            ),
            10,
        );
        for scan in 0..2000 {
            rig.skip(if scan % 100 == 99 { 13 } else { 0 });
            rig.scan();
            assert_near(rig.get("smith"), rig.get("prompt") - rig.get("late"), 1e-8);
        }
    }
}

#[test]
fn a_model_keeps_time_through_an_overrun() {
    let mut rig = rig_at("y MODEL [1; 1 1 0 4]", 10);
    rig.scan();
    rig.skip(299);
    rig.scan();
    assert_near(rig.get("y"), 1.0 - (-0.75f64).exp(), 1e-9);
}

#[test]
fn changing_smiths_model_while_running_does_not_bump_it() {
    let mut rig = rig_at("smith SMITH [1; 2 1 5 4 3.9]", 10);
    rig.run(2.0);
    let before = trace(&mut rig, "smith", 0.02);
    rig.set("smith.a2", 4.1).unwrap();
    let after = trace(&mut rig, "smith", 0.02);
    assert_near(after[1] - after[0], before[1] - before[0], 1e-5);
}

#[test]
fn with_a_matching_smith_the_loop_responds_as_if_without_dead_time_only_later() {
    let program = "
        sp STEP [; at=1 after=10]
        ideal_loop PID [ideal sp; kp=4 ti=8 td=1.5]
        ideal MODEL [ideal_loop; 2 2 0 10 25]
        loop PID [(plant + smith) sp; kp=4 ti=8 td=1.5]
        plant MODEL [loop; 2 2 6 10 25]
        smith SMITH [loop; 2 2 6 10 25]";
    let ideal = trace(&mut rig_at(program, 10), "ideal", 60.0);
    let delayed = trace(&mut rig_at(program, 10), "plant", 66.0);
    for (ideal, delayed) in ideal.iter().zip(&delayed[600..]) {
        assert_near(*delayed, *ideal, 1e-6);
    }
    assert_near(*delayed.last().unwrap(), 10.0, 0.01);
}
