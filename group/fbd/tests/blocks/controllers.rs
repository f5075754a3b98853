//! PID and VPID with the loop open.

use std::time::Duration;

use crate::{answers, assert_near, outputs, refused, rig, rig_at};

#[test]
fn the_derivative_does_not_kick_on_a_setpoint_step_or_on_the_first_scan() {
    for block in ["PID [5 x; kp=2 td=3]", "VPID [5 x; kp=2 td=3 lo=-100]"] {
        assert_eq!(outputs(block, &[5.0, 6.0, 6.0], "y"), [0.0, 2.0, 2.0], "{block}");
    }
}

#[test]
fn pide_is_pid_on_minus_the_error() {
    let errors = [1.0, 4.0, -2.0, -2.0, 9.0, 0.0];
    let gains = "2 0.5 0.1 lo=-3 hi=8";
    let expected = outputs(&format!("PID [(-x) 0; {gains}]"), &errors, "y");
    assert_eq!(outputs(&format!("PIDE [x; {gains}]"), &errors, "y"), expected);
}

#[test]
fn an_integral_does_not_stall_when_its_increment_is_below_one_step() {
    let program = "pid PID [0 0.01; 0.05 3000]\nvpid VPID [0 0.01; 0.05 3000]";
    let mut rig = rig_at(program, Duration::from_micros(10));
    rig.run(3.0);
    for tag in ["pid", "vpid"] {
        assert_near(rig.get(tag), 0.0005 * (1.0 + 3.0 / 3000.0), 3e-10);
    }
}

#[test]
fn a_slow_derivative_decays_to_nothing() {
    let mut rig = rig_at("x STEP [; 1]\ny PID [x x; kp=1 td=10]", Duration::from_millis(1));
    rig.run(30.0);
    assert_eq!(rig.get("y"), 0.0);
}

#[test]
fn an_overrun_neither_loses_integral_nor_kicks_the_derivative() {
    for block in
        ["PID [0 1; 2 4]", "PID [ramp ramp; 2 0 1]", "VPID [0 1; 2 4 ts=0.05]", "VPID [ramp ramp; 2 0 1 lo=-99]"]
    {
        let [mut steady, mut late] = [(); 2].map(|()| rig(&format!("ramp RAMP [; 0 3]\ny {block}")));
        steady.run(5.0);
        late.run(4.0);
        late.skip(49);
        late.scan();
        late.run(0.5);
        assert_near(late.get("y"), steady.get("y"), 1e-6);
    }
}

#[test]
fn feedforward_counts_toward_the_limits_which_the_status_names() {
    let block = "PID [0 1 feedforward=x; 2 lo=0 hi=10]";
    assert_eq!(outputs(block, &[3.0, 9.0, -5.0], "y"), [5.0, 10.0, 0.0]);
    assert_eq!(outputs(block, &[3.0, 9.0, -5.0], "y.status"), [0.0, 1.0, 2.0]);
}

#[test]
fn without_an_integral_a_scheduled_gain_leaves_no_bias() {
    assert_eq!(outputs("PID [0 5 gain=x; 2]", &[0.0, 1.0, 3.0, 1.0], "y"), [0.0, 10.0, 30.0, 10.0]);
}

#[test]
fn vpid_holds_between_samples_and_limits_each_move() {
    let block = "VPID [0 x; kp=1 ti=0.02 ts=0.02 hi=12 dmax=5]";
    assert_eq!(outputs(block, &[1.0, 9.0, 9.0, 9.0, 9.0, 9.0, 9.0], "y"), [2.0, 2.0, 7.0, 7.0, 12.0, 12.0, 12.0]);
}

#[test]
fn vpid_filters_its_measurement_and_acts_in_reverse() {
    let block = "VPID [x 8; kp=2 alpha=0.75 reverse=1]";
    assert_eq!(outputs(block, &[8.0, 24.0, 24.0], "y.filtered"), [8.0, 12.0, 15.0]);
    assert_eq!(outputs(block, &[8.0, 24.0, 24.0], "y"), [0.0, 8.0, 14.0]);
}

#[test]
fn vpid_reaches_a_new_setpoint_in_equal_steps() {
    let setpoints = [2.0, 10.0, 10.0, 10.0, 10.0, 10.0, 6.0];
    assert_eq!(outputs("VPID [0 x; 1 sv_steps=4]", &setpoints, "y"), [2.0, 4.0, 6.0, 8.0, 10.0, 10.0, 9.0]);
}

#[test]
fn vpid_goes_to_its_manual_value_unless_that_has_followed_and_returns_without_a_bump() {
    for (transfer, in_manual) in [(0, 500.0), (1, 80.0)] {
        let mut rig = rig(&format!("x ADJ [; 0]\ny VPID [0 x; 2 mv_manual=500 transfer={transfer}]"));
        assert_eq!(answers(&mut rig, &[40.0], "y"), [80.0]);
        rig.set("y.manual", 1).unwrap();
        assert_eq!(answers(&mut rig, &[40.0, 90.0], "y"), [in_manual; 2]);
        rig.set("y.manual", 0).unwrap();
        assert_eq!(answers(&mut rig, &[90.0, 91.0], "y"), [in_manual, in_manual + 2.0]);
    }
}

#[test]
fn a_time_proportioned_output_is_high_for_its_share_of_each_cycle() {
    for (mv, high) in [(100, 0), (130, 3), (176, 8), (200, 10)] {
        let block = format!("VPID [0 0; 1 lo=100 hi=200 cycle=0.1 manual=1 mv_manual={mv}]");
        let expected: Vec<f64> = (0..30).map(|scan| if scan % 10 < high { 200.0 } else { 100.0 }).collect();
        assert_eq!(outputs(&block, &[0.0; 30], "y"), expected);
    }
}

#[test]
fn settings_that_cannot_work_are_refused() {
    refused("PID [0 0; 1 -4]", "ti must be at least 0");
    refused("PID [0 0; 1 lo=5 hi=4]", "hi must not be below lo");
    refused("VPID [0 0; 1 alpha=1]", "alpha must be below 1");
    refused("VPID [0 0; 1 cycle=0.01]", "at least two scans");
    refused("ZTUNE [0 0 0; 0 10 p]\np PID [0 0; 1]", "step must not be 0");
    refused("ZTUNE [0 0 0; 1 10 p]\np FILTER [0; 1]", "`p` is a FILTER block");
    refused("RTUNE [0 0 0; 1 0 nobody]", "no block has the label `nobody`");
}
