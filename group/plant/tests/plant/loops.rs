//! Closed loops, and the faults that operators meet in them: bumps and wind-up.

use tautline_fbd::Rig;

use crate::{assert_near, rig_at, trace};

const PLANT: &str = "MODEL [valve; 2 2 0 3 2]";

/// How far `valve` moves on the scan after a setting.
fn bump(rig: &mut Rig, tag: &str, value: f64) -> f64 {
    let before = rig.get("valve");
    rig.set(tag, value).unwrap();
    rig.scan();
    (rig.get("valve") - before).abs()
}

fn largest_move(values: &[f64]) -> f64 {
    values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
}

#[test]
fn going_to_manual_and_back_does_not_bump_whatever_the_error() {
    for controller in
        ["PID [plant 60; 2 3 0.4]", "PID [plant 60; 2]", "PIDE [(60 - plant); 2 3]", "VPID [plant 60; 2 3 0.4]"]
    {
        let mut rig = rig_at(&format!("loop {controller}\nvalve AMS [loop;]\nplant {PLANT}"), 10);
        rig.run(1.0);
        assert_eq!(bump(&mut rig, "valve.manual", 1.0), 0.0, "{controller}");
        rig.set("valve.value", 10).unwrap();
        rig.run(40.0);
        assert_eq!([rig.get("loop"), rig.get("loop.status")], [10.0, 3.0]);
        assert_near(rig.get("plant"), 20.0, 1e-3);

        assert_eq!(bump(&mut rig, "valve.manual", 0.0), 0.0, "{controller}");
        // Only the integral moves it: kp h / ti times an error of 40.
        assert!(largest_move(&trace(&mut rig, "valve", 0.5)) < 0.27, "{controller}");
    }
}

#[test]
fn a_value_set_together_with_manual_is_taken() {
    let mut rig = rig_at("valve AMS [7;]", 10);
    for _ in 0..2 {
        rig.set("valve.manual", 0).unwrap();
        rig.run(2.0);
        assert_eq!([rig.get("valve"), rig.get("valve.value")], [7.0; 2]);
        rig.set("valve.manual", 1).unwrap();
        assert_eq!(bump(&mut rig, "valve.value", 0.0), 7.0);
    }
}

#[test]
fn a_station_whose_input_cannot_track_closes_the_gap_evenly() {
    let mut rig = rig_at("valve AMS [7; manual=1 value=3 balance=2]", 10);
    rig.scan();
    assert_eq!(bump(&mut rig, "valve.manual", 0.0), 0.0);
    rig.run(0.5);
    assert_eq!(rig.get("valve"), 4.0);
    rig.run(1.5);
    assert_eq!(rig.get("valve"), 7.0);
}

#[test]
fn changing_a_gain_in_mid_transient_does_not_bump() {
    let pid = [("kp", 8.0), ("ti", 1.0), ("ti", 0.0), ("td", 0.0), ("td", 1.0), ("b", 0.2), ("n", 4.0)];
    for (controller, changes) in [("PID", &pid[..]), ("VPID", &pid[..4])] {
        for (param, value) in changes {
            let mut rig = rig_at(&format!("valve {controller} [plant 60; 2 3 0.4]\nplant {PLANT}"), 1);
            rig.run(0.8);
            // The proportional term is about 60 here, and the derivative term about -40.
            assert!(bump(&mut rig, &format!("valve.{param}"), *value) < 1.5, "{controller} {param}");
            assert!(largest_move(&trace(&mut rig, "valve", 0.05)) < 1.5, "{controller} {param}");
        }
    }
}

#[test]
fn a_scheduled_gain_changes_without_a_bump_and_then_counts() {
    let mut rig = rig_at("factor ADJ [; 1]\npv ADJ [; 0]\nvalve PID [pv 10 gain=factor; 2 1e6]", 10);
    rig.scan();
    assert!(bump(&mut rig, "factor", 3.0) < 1e-5);
    assert_near(bump(&mut rig, "pv", 1.0), 6.0, 1e-5);
}

/// The seconds that the valve stays at its stop of 40 after a setpoint that was out of reach is lowered.
fn time_to_unwind(controller: &str) -> f64 {
    let program = format!("sp ADJ [; 100]\nloop {controller}\nvalve LIM [loop; 40 0]\nplant {PLANT}");
    let mut rig = rig_at(&program, 10);
    rig.run(300.0);
    assert_eq!(rig.get("valve"), 40.0);
    rig.set("sp", 50).unwrap();
    let valve = trace(&mut rig, "valve", 300.0);
    assert_near(rig.get("plant"), 50.0, 1e-3);
    valve.iter().take_while(|valve| **valve == 40.0).count() as f64 * 0.01
}

#[test]
fn there_is_no_wind_up_at_the_controllers_own_limit_or_behind_one_downstream() {
    assert!(time_to_unwind("PID [plant sp; 2 3]") > 100.0, "a loop that is not told of the limit must wind up");
    for controller in [
        "PID [plant sp; 2 3 hi=40]",
        "PID [plant sp applied=valve; 2 3]",
        "VPID [plant sp; 2 3 hi=40]",
        "VPID [plant sp applied=valve; 2 3]",
    ] {
        assert_eq!(time_to_unwind(controller), 0.0, "{controller}");
    }
}

#[test]
fn a_limit_downstream_that_is_fed_back_acts_as_the_controllers_own() {
    let run = |controller: &str| {
        let program = format!("loop PID [plant 60 {controller}]\nvalve LIM [loop; 40 0]\nplant {PLANT}");
        trace(&mut rig_at(&program, 10), "plant", 20.0)
    };
    let (own, downstream) = (run("; 4 2.5 0.4 lo=0 hi=40"), run("applied=valve; 4 2.5 0.4"));
    for (own, downstream) in own.iter().zip(downstream) {
        assert_near(downstream, *own, 1e-7);
    }
}
