//! The speed observer and the load damper against their formulas, and against a simulated shaft.

use std::f64::consts::TAU;

use crate::web::rig_at;
use crate::{assert_near, trace};

fn worst(values: &[f64], wanted: f64) -> f64 {
    values.iter().map(|value| (value - wanted).abs()).fold(0.0, f64::max)
}

#[test]
fn one_count_moves_the_observed_speed_by_four_fifths_of_the_bandwidth_times_its_angle() {
    let mut rig = rig_at("rate ADJ [; 0]\nseen SPEED_OBSERVER [rate; 50 0.015]", 25);
    let count = TAU / 4096.0;
    // The scan at time 0 comes first, so that the rate then lasts for exactly one scan.
    rig.scan();
    rig.set("rate", count / 25e-6).unwrap();
    let mut speeds = trace(&mut rig, "seen", 25e-6);
    rig.set("rate", 0).unwrap();
    speeds.extend(trace(&mut rig, "seen", 0.2));
    // The impulse response of (3 o^2 s + o^3) / (s + o)^3 is o (3 x - x^2) exp(-x), with x = o t.
    let x = (5.0 - f64::sqrt(13.0)) / 2.0;
    assert_near(worst(&speeds, 0.0) / (TAU * 50.0 * count), (3.0 * x - x * x) * (-x).exp(), 0.005);
    // The response is over after 60 ms, where x is 19, and has then added up to the one count.
    let (response, rest) = speeds.split_at(2400);
    assert_near(response.iter().sum::<f64>() * 25e-6, count, 1e-7);
    // The load's correction, g^3 times the error with g = o h, rounds to 0 below half a step of a signal. An error
    // of that size stays, and shows as a speed of 3 g times itself.
    let g = TAU * 50.0 * 25e-6;
    assert!(worst(rest, 0.0) < 3.0 * 2f64.powi(-33) / (g * g));
}

#[test]
fn the_observer_follows_its_own_torque_at_once_and_learns_the_load() {
    let mut rig = rig_at(
        "torque ADJ [; 0]\nload ADJ [; 0]
         speed INTEGRATOR [((torque - load) / 0.015);]
         rate = (speed + before) / 2\nbefore = speed
         seen SPEED_OBSERVER [rate torque; 50 0.015]\nmiss = seen - speed",
        125,
    );
    rig.set("torque", 10).unwrap();
    assert!(worst(&trace(&mut rig, "miss", 0.05), 0.0) < 1e-5);
    rig.set("load", 4).unwrap();
    rig.run(0.1);
    assert_near(rig.get("seen.load"), 4.0, 1e-4);
    assert_near(rig.get("miss"), 0.0, 1e-5);
}

#[test]
fn the_notch_takes_out_its_frequency_and_keeps_the_mean() {
    let mut rig = rig_at(
        &format!("time INTEGRATOR [1;]\nseen SPEED_OBSERVER [(10 + SIN({TAU} * 120 * time)); 0 1 notch_hz=120]"),
        125,
    );
    rig.run(0.2);
    assert!(worst(&trace(&mut rig, "seen", 0.1), 10.0) < 1e-3);
}

#[test]
fn a_light_load_gets_its_whole_inertia_and_no_damping() {
    let mut rig = rig_at("damper LOAD_DAMPER [1 0 inertia=0.05; bandwidth=10 j=0.015 gain=10 spring=100]", 125);
    rig.run(0.01);
    assert_eq!(rig.get("damper"), 0.0);
    assert_near(rig.get("damper.held"), 0.05, 1e-9);
    assert_near(rig.get("damper.stiffness"), (TAU * 10.0).powi(2) * 0.05, 1e-6);
}

/// The swing of a full reel, 150 times as heavy as its rotor, that is left a second after a blow, in rad/s at the
/// motor.
fn swing_left(stiffness: f64, gain: f64, spring: f64) -> f64 {
    let mut rig = rig_at(
        &format!(
            "blow ADJ [; 0]
             damper LOAD_DAMPER [0 reel.motor_speed inertia=9; 23 0.06 {gain} {spring}]
             speed SPEED_PI [0 reel.motor_speed torque_ref=damper inertia=damper.held; 23 0.06 108 filter=1e5]
             lagged FILTER [speed; 0.0005]
             reel ROLL [torque=lagged drag=blow; 0.4 56 gear=2.5 rotor=0.06 stiffness={stiffness} damping=6]"
        ),
        125,
    );
    rig.set("blow", 100).unwrap();
    rig.run(0.05);
    rig.set("blow", 0).unwrap();
    rig.run(1.0);
    worst(&trace(&mut rig, "reel.motor_speed", 1.0), 0.0)
}

#[test]
fn the_damper_settles_a_heavy_reel_whatever_its_shaft() {
    // The blow gives 100 N * 0.05 s * 0.4 m * 2.5 / 56 kg m2.
    let given = 0.089;
    for stiffness in [20e3, 40e3, 400e3] {
        assert!(swing_left(stiffness, 12.0, 600.0) < 0.25 * given, "{stiffness}");
        // The speed loop's own damping lets a swing decay by no more than 12 / (2 * 9) a second.
        assert!(swing_left(stiffness, 12.0, 0.0) > 0.35 * given, "{stiffness}");
    }
    // Gains for the whole inertia make the rotor ring on its shaft.
    assert!(swing_left(40e3, 1e6, 0.0) > given);
}
