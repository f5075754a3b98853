//! The tuners on 2 exp(-2 s) / (1 + 5 s)^2.

use std::f64::consts::E;

use tautline_fbd::Rig;

use crate::{assert_near, rig_at, trace};

/// The steepest point of the step response comes 5 s after the dead time.
const R: f64 = 2.0 / (5.0 * E);
const L: f64 = 2.0 + 5.0 * (3.0 - E);
/// Of the limit cycle under an ideal relay.
const KC: f64 = 2.687;
const TC: f64 = 14.755;

const EXAMPLE: &str = "2 2 2 10 25";
const STEP_TEST: &str = "ZTUNE [pv sp start cancel=cancel; step=1 time=60 pid=loop";
const RELAY_TEST: &str = "RTUNE [pv sp start cancel=cancel; amplitude=1 pid=loop";

/// A loop that has settled at a setpoint of 10 on timid gains.
fn settled(tuner: &str, process: &str, noise: f64, seed: u32, period_ms: u64) -> Rig {
    let kp = if process.contains(" -") { -0.2 } else { 0.2 };
    let program = format!(
        "sp ADJ [; 10]
         start BUTTON [;]
         cancel SW [;]
         noise NOISE [; {noise} {seed}]
         pv = plant + noise
         loop PID [pv sp; kp={kp} ti=8]
         tuner {tuner}]
         valve ASEL [loop tuner tuner.active;]
         plant MODEL [valve; {process}]"
    );
    let mut rig = rig_at(&program, period_ms);
    rig.run(200.0);
    rig
}

/// Runs a test to its end, and gives the output that was noted.
fn tune(rig: &mut Rig) -> f64 {
    rig.set("start", 1).unwrap();
    rig.scan();
    let noted = rig.get("loop");
    while rig.get("tuner.active") == 1.0 {
        assert!(rig.get("loop") == noted && rig.time() < 2000.0);
        rig.scan();
    }
    noted
}

fn gains(rig: &Rig) -> [f64; 3] {
    ["loop.kp", "loop.ti", "loop.td"].map(|tag| rig.get(tag))
}

#[track_caller]
fn assert_finds(rig: &Rig, expected: [(&str, f64); 2], share: f64) {
    assert_eq!([rig.get("tuner.error"), rig.get("tuner.done")], [0.0, 1.0]);
    for (output, value) in expected {
        let found = rig.get(&format!("tuner.{output}"));
        println!("{output} {:+.2} %", 100.0 * (found / value - 1.0));
        assert_near(found, value, share * value.abs());
    }
}

#[track_caller]
fn assert_settles(rig: &mut Rig, band: f64) {
    rig.set("sp", 12).unwrap();
    rig.run(150.0);
    for value in trace(rig, "plant", 30.0) {
        assert_near(value, 12.0, band);
    }
}

#[test]
fn ztune_finds_the_slope_and_the_lag_and_the_loop_settles_on_its_gains() {
    for (period, time) in [(10, 60), (1, 40), (10, 300), (50, 60)] {
        let mut rig = settled(&STEP_TEST.replace("60", &time.to_string()), EXAMPLE, 0.0, 1, period);
        tune(&mut rig);
        assert_near(rig.time(), 200.0 + 2.0 * f64::from(time), 0.1);
        assert_finds(&rig, [("r", R), ("l", L)], 0.03);
        assert_settles(&mut rig, 0.001);
    }
}

#[test]
fn rtune_finds_the_critical_gain_and_period_and_the_loop_settles_on_its_gains() {
    for period in [1, 10, 50] {
        let mut rig = settled(&format!("{RELAY_TEST} hysteresis=0"), EXAMPLE, 0.0, 1, period);
        tune(&mut rig);
        assert_finds(&rig, [("kc", KC), ("tc", TC)], 0.05);
        assert_settles(&mut rig, 0.001);
    }
}

/// A unit step moves the process by 2, so 1 % of the response is an rms of 0.02.
#[test]
fn both_tuners_cope_with_noise_of_one_percent() {
    for (seed, period) in (1..=20).zip([10, 50].into_iter().cycle()) {
        let mut rig = settled(STEP_TEST, EXAMPLE, 0.02, seed, period);
        tune(&mut rig);
        assert_finds(&rig, [("r", R), ("l", L)], 0.15);
        assert_settles(&mut rig, 0.05);
        for hysteresis in [0.0, 0.05] {
            let mut rig = settled(&format!("{RELAY_TEST} hysteresis={hysteresis}"), EXAMPLE, 0.02, seed, period);
            tune(&mut rig);
            assert_finds(&rig, [("kc", KC), ("tc", TC)], 0.15);
            assert_settles(&mut rig, 0.05);
        }
    }
}

#[test]
fn a_ripple_on_the_measurement_is_not_taken_for_the_relays_own_cycle() {
    for hz in [0.7, 3.3, 8.0] {
        let program = format!(
            "start STEP [; 0]
             ripple SINE [; 0.01 {hz}]
             loop PID [(plant + ripple) 0; 0.2 8]
             tuner RTUNE [loop.pv 0 start; 1 0 loop]
             plant MODEL [SEL(tuner.active, loop, tuner); {EXAMPLE}]"
        );
        let mut rig = rig_at(&program, 10);
        rig.run(200.0);
        println!("{hz} Hz");
        assert_finds(&rig, [("kc", KC), ("tc", TC)], 0.15);
    }
}

#[test]
fn a_first_order_process_gives_its_textbook_figures() {
    // For k exp(-L s) / (1 + T s), R = k / T. A relay gives a = k (1 - exp(-L/T)) and tc = 2 T ln(2 exp(L/T) - 1).
    let mut rig = settled(STEP_TEST, "1 2 3 10", 0.0, 1, 10);
    tune(&mut rig);
    assert_finds(&rig, [("r", 0.2), ("l", 3.0)], 0.03);
    let mut rig = settled(&format!("{RELAY_TEST} hysteresis=0"), "1 2 3 10", 0.0, 1, 10);
    tune(&mut rig);
    let amplitude = 2.0 * (1.0 - (-0.3f64).exp());
    let period = 20.0 * (2.0 * 0.3f64.exp() - 1.0).ln();
    assert_finds(&rig, [("kc", 4.0 / (std::f64::consts::PI * amplitude)), ("tc", period)], 0.02);
}

#[test]
fn each_rule_gives_its_gains_and_the_pid_takes_over_without_a_bump() {
    let step_rules = [[1.0, 0.0, 0.0], [0.9, 3.0, 0.0], [1.2, 2.0, 0.5]];
    let relay_rules = [[0.5, 0.0, 0.0], [0.4, 0.8, 0.0], [0.6, 0.5, 0.125]];
    for (rule, (for_step, for_relay)) in ["p", "pi", "pid"].iter().zip(step_rules.into_iter().zip(relay_rules)) {
        let by_step = (format!("{STEP_TEST} rule={rule}"), for_step, [1.0 / (R * L), L, L]);
        let by_relay = (format!("{RELAY_TEST} hysteresis=0 rule={rule}"), for_relay, [KC, TC, TC]);
        for (tuner, factors, bases) in [by_step, by_relay] {
            let mut rig = settled(&tuner, EXAMPLE, 0.0, 1, 10);
            let noted = tune(&mut rig);
            for i in 0..3 {
                assert_near(gains(&rig)[i], factors[i] * bases[i], 0.02 * factors[i] * bases[i]);
            }
            assert_eq!([rig.get("valve"), trace(&mut rig, "valve", 0.01)[0]], [noted; 2]);
            // Then the new derivative moves it by at most kp n h times the slope, which is below 2 R.
            assert_near(trace(&mut rig, "valve", 0.01)[0], noted, 0.6 * KC * 10.0 * 0.01 * 2.0 * R);
        }
    }
}

#[test]
fn a_process_that_acts_in_reverse_gets_a_negative_gain() {
    for tuner in [STEP_TEST, "RTUNE [pv sp start; -1 0 loop"] {
        let mut rig = settled(tuner, "2 -2 2 10 25", 0.0, 1, 10);
        tune(&mut rig);
        assert!(rig.get("loop.kp") < -1.0);
        assert_settles(&mut rig, 0.001);
    }
}

#[test]
fn a_test_that_fails_says_why_and_keeps_the_old_gains() {
    let relay = format!("{RELAY_TEST} hysteresis=0");
    for (tuner, process, noise, error) in [
        (format!("{RELAY_TEST} hysteresis=5 timeout=50"), EXAMPLE, 0.0, 2.0),
        (STEP_TEST.into(), "2 0 2 10 25", 0.0, 3.0),
        (STEP_TEST.into(), "2 0 2 10 25", 0.02, 3.0),
        (STEP_TEST.replace("60", "10"), EXAMPLE, 0.0, 4.0),
        (relay.clone(), "1 2 0 5", 0.0, 5.0),
        (format!("{STEP_TEST} max_deviation=1"), EXAMPLE, 0.0, 6.0),
    ] {
        let mut rig = settled(&tuner, process, noise, 1, 10);
        let (before, noted) = (gains(&rig), tune(&mut rig));
        assert_eq!([rig.get("tuner.error"), rig.get("tuner.done"), rig.get("valve")], [error, 0.0, noted], "{tuner}");
        assert_eq!(gains(&rig), before);
    }
}

#[test]
fn noise_alone_never_passes_for_a_response() {
    for seed in 1..=30 {
        for tuner in [STEP_TEST.into(), format!("{RELAY_TEST} hysteresis=0")] {
            let mut rig = settled(&tuner, "2 0 2 10 25", 0.02, seed, 50);
            rig.set("sp", 0).unwrap();
            tune(&mut rig);
            assert_eq!(rig.get("tuner.done"), 0.0, "{tuner} {seed}");
        }
    }
}

#[test]
fn a_cancelled_test_keeps_the_old_gains_and_can_be_run_again() {
    for tuner in [STEP_TEST.into(), format!("{RELAY_TEST} hysteresis=0")] {
        let mut rig = settled(&tuner, EXAMPLE, 0.0, 1, 10);
        let before = gains(&rig);
        rig.set("start", 1).unwrap();
        rig.run(20.0);
        rig.set("cancel", 1).unwrap();
        rig.scan();
        assert_eq!(([rig.get("tuner.active"), rig.get("tuner.error")], gains(&rig)), ([0.0, 1.0], before));
        rig.set("cancel", 0).unwrap();
        rig.run(200.0);
        tune(&mut rig);
        assert!(rig.get("tuner.error") == 0.0 && gains(&rig) != before);
    }
}

#[test]
fn without_write_the_gains_are_only_shown() {
    let mut rig = settled(&format!("{STEP_TEST} write=0"), EXAMPLE, 0.0, 1, 10);
    let before = gains(&rig);
    tune(&mut rig);
    assert_eq!(gains(&rig), before);
    assert_near(rig.get("tuner.ti"), 2.0 * L, 0.05);
}

fn loop_card(params: &str, k: f64, noise: f64) -> Rig {
    let program = format!(
        "sv ADJ [; 9000]
         noise NOISE [; {noise}]
         loop VPID [(plant + noise) sv; kp=0.1 ti=50 ts=0.1 tune=1 {params}]
         plant MODEL [loop; 2 {k} 2 10 25]"
    );
    rig_at(&program, 10)
}

#[test]
fn vpid_tunes_itself_on_the_way_to_its_setpoint() {
    for (params, noise, share) in [("", 0.0, 0.05), ("dmax=1500", 0.0, 0.05), ("", 90.0, 0.15)] {
        let mut rig = loop_card(params, 1.0, noise);
        rig.run(2.0);
        assert_eq!([rig.get("loop"), rig.get("loop.tuning"), rig.get("loop.status")], [16000.0, 1.0, 5.0]);
        while rig.get("loop.tuning") == 1.0 {
            rig.scan();
        }
        assert_near(rig.get("plant"), 0.63 * 9000.0, 150.0 + 2.0 * noise);
        assert_eq!([rig.get("loop.tune"), rig.get("loop.tune_error")], [0.0; 2]);
        for (found, expected) in gains(&rig).into_iter().zip([1.2 / (R / 2.0 * L), 2.0 * L, 0.5 * L]) {
            assert_near(found, expected, share * expected);
        }
        // Unfiltered, such noise would throw mv from limit to limit through the derivative.
        rig.set("loop.alpha", if noise > 0.0 { 0.9 } else { 0.0 }).unwrap();
        rig.run(200.0);
        assert_near(rig.get("plant"), 9000.0, 1.0 + 2.0 * noise);
    }
}

#[test]
fn vpid_says_why_it_could_not_tune_and_keeps_its_gains() {
    for (params, k, error) in [
        ("tune_timeout=30", 0.2, 2.0),
        ("manual=1", 1.0, 7.0),
        ("reverse=1", 1.0, 8.0),
        ("", -1.0, 8.0),
        ("tune_min=10000", 1.0, 9.0),
    ] {
        let mut rig = loop_card(params, k, 0.0);
        rig.run(40.0);
        assert_eq!([rig.get("loop.tune_error"), rig.get("loop.tuning"), rig.get("loop.tune")], [error, 0.0, 0.0]);
        assert_near(rig.get("loop.kp") + rig.get("loop.ti") + rig.get("loop.td"), 50.1, 1e-9);
    }
}

#[test]
fn clearing_tune_takes_vpid_off_its_limit() {
    let mut rig = loop_card("", 1.0, 0.0);
    rig.run(1.0);
    rig.set("loop.tune", 0).unwrap();
    rig.run(0.1);
    assert_eq!([rig.get("loop.tuning"), rig.get("loop.tune_error"), rig.get("loop.ti")], [0.0, 0.0, 50.0]);
    assert_near(rig.get("loop"), 0.1 * 9000.0, 1e-3);
}
