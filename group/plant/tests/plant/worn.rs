//! What a worn machine adds to the web, against closed-form solutions.

use std::f64::consts::TAU;

use crate::web::{rig, rig_at};
use crate::{assert_near, compile, trace};

/// A nip's roll, gear and rotor. At the roll, the rotor has 0.135 kg m2.
const NIP: &str = "radius=0.1 inertia=0.5 gear=3 rotor=0.015";

/// The amplitude of the part of a trace, sampled every millisecond, that has this frequency in Hz.
fn amplitude(values: &[f64], hz: f64) -> f64 {
    let along = |wave: fn(f64) -> f64| -> f64 {
        values.iter().enumerate().map(|(n, value)| value * wave(TAU * hz * n as f64 / 1000.0)).sum()
    };
    2.0 * along(f64::sin).hypot(along(f64::cos)) / values.len() as f64
}

#[test]
fn a_rotor_and_its_roll_ring_at_the_two_mass_resonance() {
    let mut rig = rig(&format!("r ROLL [torque=1; {NIP} stiffness=8e3 damping=2]"));
    let mobility = 1.0 / 0.135 + 1.0 / 0.5;
    let decay = 2.0 * mobility / 2.0;
    let damped = f64::sqrt(8e3 * mobility - decay * decay);
    for _ in 0..20 {
        rig.run(0.007);
        let t = rig.time();
        let (rotor, roll) = (rig.get("r.motor_speed") / 3.0, rig.get("r") / 0.1);
        assert_near(rotor - roll, 3.0 / 0.135 / damped * (-decay * t).exp() * (damped * t).sin(), 1e-4);
        assert_near(0.135 * rotor + 0.5 * roll, 3.0 * t, 1e-7);
    }
}

#[test]
fn a_rotor_crosses_half_the_backlash_before_the_roll_moves() {
    let mut rig = rig_at(&format!("r ROLL [torque=0.01; {NIP} stiffness=8e3 damping=2 backlash=1.7e-3]"), 100);
    let touch = f64::sqrt(1.7e-3 * 0.135 / 0.03);
    rig.run(touch - 0.001);
    assert_eq!(rig.get("r"), 0.0);
    assert_near(rig.get("r.motor_speed"), 0.01 / 0.015 * rig.time(), 1e-8);
    rig.run(0.002);
    assert!(rig.get("r") > 0.0);
}

#[test]
fn a_braked_rotor_holds_its_reel_through_the_shaft() {
    let reel = "0.4 0.4 1 0 0 0 gear=2.5 rotor=0.06 brake_torque=72 stiffness=40e3 damping=100 backlash=1.7e-3";
    let mut rig = rig(&format!("r REEL [brake=1; {reel}]\ns SPAN [r; 4 200e3 0.01]\nb ROLL [s 20; 0.1 0.5 viscous=9]"));
    rig.run(3.0);
    assert_eq!(rig.get("r.motor_speed"), 0.0);
    assert_near(rig.get("r.angle"), 1.7e-3 / 2.0 + rig.get("s") * 0.4 / 40e3, 1e-6);
    assert_near(rig.get("s"), 200.0, 0.01);
}

#[test]
fn a_roll_sticks_until_its_breakaway_and_then_the_extra_friction_fades() {
    let mut rig = rig("push ADJ [; 1.49]\nr ROLL [torque=push; 1 0.5 coulomb=1 viscous=2 breakaway=0.5 fade=0.1]");
    rig.run(1.0);
    assert_eq!(rig.get("r.angle"), 0.0);
    rig.set("push", "1.51").unwrap();
    rig.run(0.5);
    assert!(rig.get("r") > 0.0);
    // At 0.3 rad/s a tenth of the extra is left.
    rig.set("push", 1.0 + 0.05 + 2.0 * 0.3).unwrap();
    rig.run(6.0);
    assert_near(rig.get("r"), 0.3, 1e-6);
    rig.set("push", "0.9").unwrap();
    rig.run(2.0);
    assert_eq!(rig.get("r"), 0.0);
}

#[test]
fn a_roll_that_is_out_of_round_swings_the_tension_once_a_turn() {
    let speed = 0.1 * TAU * 5.0;
    let mut rig = rig(&format!(
        "a PACED [; {speed}]\ns SPAN [a; 4 200e3]
         b ROLL [s ({speed} * 10.01e6); radius=0.1 inertia=1e9 gear=1e6 viscous=1e12 eccentricity=2e-5 phase=1]"
    ));
    rig.run(20.0);
    // The web that the high side takes is the eccentricity itself, and the span's renewal takes a little of it away.
    let renewal = f64::hypot(1.0, speed / 4.0 / (TAU * 5.0));
    let values = trace(&mut rig, "s", 0.2);
    let swing = values.iter().copied().fold(f64::MIN, f64::max) - values.iter().copied().fold(f64::MAX, f64::min);
    assert_near(swing / 2.0, 200e3 / 4.0 * 2e-5 / renewal, 0.005);
}

#[test]
fn the_web_slips_at_the_capstan_limit_either_way() {
    let limit = |lower: f64| lower * f64::exp(0.25 * 3.0) + 0.25 * 400.0;
    // The outer rolls alone would give 200 N after the middle one.
    let line = |middle: f64| {
        let mut rig = rig(&format!(
            "a PACED [; 2]\ns SPAN [a; 4 200e3]
             b ROLL [s ({middle} * 1e6); radius=1 inertia=1e9 gear=1e6 viscous=1e12 traction=0.25 wrap=3 nip_force=400]
             t SPAN [b; 4 200e3]\nc PACED [t; (2 / (1 - 200 / 200e3))]"
        ));
        rig.run(80.0);
        assert_near(rig.get("t"), 200.0, 0.01);
        rig.get("s")
    };
    assert_near(line(2.002), 200e3 * (1.0 - 2.0 / 2.002), 0.01);
    assert_near(line(2.2), limit(200.0), 0.05);
    assert_near(limit(line(1.8)), 200.0, 0.05);
}

#[test]
fn a_cell_picks_up_the_mains_and_its_idler_and_lags() {
    let mut rig = rig(&format!(
        "pull ADJ [; 0]\nrippled CELL_RIPPLE [200 (0.05 * {TAU} * 16); hum=2 mains_hz=60 idler=3 idler_radius=0.05]
         lagged CELL_RIPPLE [pull; lag=0.005]"
    ));
    rig.run(0.01);
    let values = trace(&mut rig, "rippled", 1.0);
    assert_near(values.iter().sum::<f64>() / 1000.0, 200.0, 1e-6);
    assert_near(amplitude(&values, 60.0), 2.0, 1e-6);
    assert_near(amplitude(&values, 16.0), 3.0, 1e-6);
    rig.set("pull", "100").unwrap();
    assert_near(trace(&mut rig, "lagged", 0.005)[4], 100.0 * (1.0 - f64::exp(-1.0)), 1e-6);
}

#[test]
fn late_scans_have_their_median_and_99th_percentile_and_read_all_inputs_together() {
    let mut rig = rig("time INTEGRATOR [1000;]\na LATE [time 30e-6 200e-6;]\nb LATE [(2 * time) 30e-6 200e-6;]
         micros = 1000 * (a - time)");
    let mut late = trace(&mut rig, "micros", 40.0);
    assert_near(rig.get("b"), 2.0 * rig.get("a"), 1e-8);
    late.sort_by(f64::total_cmp);
    assert_near(late[20_000], 30.0, 0.6);
    assert_near(late[39_600], 200.0, 12.0);
}

#[test]
fn a_shaft_needs_a_rotor() {
    let report = compile("r ROLL [; 0.1 0.5 stiffness=8e3]", 1).err().unwrap().to_string();
    assert!(report.contains("rotor must be above 0 where the shaft has a stiffness"), "{report}");
}
