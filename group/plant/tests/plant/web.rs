//! The web against closed-form solutions.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::time::Duration;

use tautline_fbd::Rig;

/// A roll that friction holds at `speed` m/s, whatever the web does.
const PACED: &str = "
DEFINE PACED [from=none; speed]
  roll ROLL [from (speed * 1e6); radius=1 inertia=1e9 gear=1e6 viscous=1e12]
  OUTPUT roll
END
";
const FILM_REEL: &str = "core=0.085 inertia=0.15 thickness=50e-6 width=1 density=1390";

pub fn rig_at(program: &str, micros: u64) -> Rig {
    Rig::new(&crate::library(), &format!("{PACED}{program}"), Duration::from_micros(micros)).unwrap()
}

pub fn rig(program: &str) -> Rig {
    rig_at(program, 1000)
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}

#[test]
fn draw_builds_tension_with_the_time_that_the_web_takes_to_cross_the_span() {
    let mut rig =
        rig("a PACED [; 2]\ns SPAN [a; 4 200e3]\nb PACED [s; 2.002]\nt SPAN [b; 4 200e3]\nc PACED [t; 2.002]");
    let settled = 200e3 * 0.002 / 2.002;
    rig.run(2.0);
    assert_near(rig.get("s"), settled * (1.0 - (-2.002 * 2.0 / 4.0_f64).exp()), 0.1);
    rig.run(30.0);
    assert_near(rig.get("s"), settled, 0.01);
    // With no draw of its own, the next span inherits the tension.
    assert_near(rig.get("t"), settled, 0.01);
}

#[test]
fn slack_is_taken_up_before_tension_rises() {
    let mut rig = rig("a PACED [; 0]\ns SPAN [a; 4 200e3 slack0=0.01]\nb PACED [s; 0.01]");
    rig.run(0.5);
    assert_eq!(rig.get("s"), 0.0);
    assert_near(rig.get("s.slack"), 0.005, 2e-5);
    rig.run(0.7);
    assert_near(rig.get("s"), 200e3 / 4.0 * 0.002, 1.0);
}

#[test]
fn a_roll_on_a_span_rings_at_its_natural_frequency_and_decays_by_the_damping() {
    let mut rig = rig("a PACED [; 0]\ns SPAN [a; 4 200e3 0.001]\nb ROLL [s 0.5; 0.1 0.5 gear=3 rotor=0.015]");
    let natural = (200e3 / 4.0 / (0.635 / 0.01_f64)).sqrt();
    let decay = 0.001 * natural * natural / 2.0;
    let damped = (natural * natural - decay * decay).sqrt();
    for _ in 0..10 {
        rig.run(0.1);
        let (t, phase) = (rig.time(), damped * rig.time());
        assert_near(
            rig.get("s"),
            15.0 * (1.0 - (-decay * t).exp() * (phase.cos() + decay / damped * phase.sin())),
            0.01,
        );
    }
}

#[test]
fn halving_the_step_gives_the_same_tensions_on_steel_strip() {
    let helper = "0.15 2 gear=3 rotor=0.015 coulomb=2 viscous=0.05";
    // Written against the web's direction, which must not matter.
    let strip = format!(
        "d REEL [s3 400; 0.254 0.254 60 0.25e-3 1 7850 gear=5 rotor=6 coulomb=60]
         s3 SPAN [c; 5.3 52.5e6 0.001]\nc ROLL [s2; {helper}]\ns2 SPAN [b; 5.3 52.5e6 0.001]\nb ROLL [s1; {helper}]
         s1 SPAN [a; 5.3 52.5e6 0.001]\na REEL [; 0.9 0.254 60 0.25e-3 1 7850 gear=5 rotor=6 coulomb=60]"
    );
    let [mut coarse, mut fine, mut long] =
        [1000, 500, 10_000].map(|micros| rig_at(&strip.replace("\n         ", "\n"), micros));
    for _ in 0..20 {
        for rig in [&mut coarse, &mut fine, &mut long] {
            rig.run(0.1);
        }
        assert_near(coarse.get("s2"), fine.get("s2"), 0.5);
        assert_near(long.get("s2"), fine.get("s2"), 1.0);
    }
    assert!(fine.get("s2") > 1000.0);
}

#[test]
fn a_reel_gives_up_the_area_of_the_web_that_leaves_it_and_then_runs_out() {
    let mut rig = rig(&format!("a REEL [; 0.087 {FILM_REEL} viscous=0.1]\ns SPAN [a; 4 200e3 0.01]\nb PACED [s; 1]"));
    rig.run(15.0);
    assert_near(PI * (0.087_f64.powi(2) - rig.get("a.radius").powi(2)), 15.0 * 50e-6, 1e-6);
    assert_eq!(rig.get("s.parted"), 0.0);
    rig.run(7.0);
    assert_eq!((rig.get("s.parted"), rig.get("s")), (1.0, 0.0));
}

#[test]
fn a_full_reel_has_the_inertia_of_its_material_and_its_brake_stops_it_dead() {
    let mut rig = rig(&format!(
        "set SW [;]\ntorque ADJ [; -36]\nr REEL [torque=torque brake=set; 0.4 {FILM_REEL} gear=2.5 rotor=0.06 brake_torque=72 underwound]"
    ));
    let inertia = 0.15 + 0.06 * 6.25 + FRAC_PI_2 * 1390.0 * (0.4_f64.powi(4) - 0.085_f64.powi(4));
    rig.run(1.0);
    assert_near(rig.get("r"), 36.0 * 2.5 / inertia * 0.4, 1e-4);
    assert_near(rig.get("r.motor_speed"), -rig.get("r") / 0.4 * 2.5, 1e-3);
    rig.set("set", 1).unwrap();
    rig.set("torque", 0).unwrap();
    rig.run(0.49);
    assert!(rig.get("r") > 0.0);
    rig.run(0.02);
    assert_eq!(rig.get("r"), 0.0);
}

#[test]
fn eccentricity_swings_the_speed_of_the_web_once_a_turn() {
    let mut rig = rig("r REEL [torque=1e3; 0.4 0.1 1 0 0 0 viscous=100 eccentricity=0.001]");
    rig.run(1.0);
    for _ in 0..7 {
        rig.run(TAU / 70.0);
        assert_near(rig.get("r"), 10.0 * (0.4 + 0.001 * rig.get("r.angle").sin()), 1e-6);
    }
}

#[test]
fn too_much_tension_tears_the_web_until_it_is_threaded_again() {
    let mut rig = rig("a PACED [; 0]\ns SPAN [a; 4 200e3 breaks_at=1200]\nb PACED [s; 0.01]");
    rig.run(2.39);
    assert!(rig.get("s") > 1180.0);
    rig.run(0.1);
    assert_eq!((rig.get("s.parted"), rig.get("s")), (1.0, 0.0));
    rig.set("s.broken", 1).unwrap();
    rig.set("s.broken", 0).unwrap();
    rig.run(1.0);
    assert_near(rig.get("s"), 500.0, 2.0);
}

#[test]
fn a_clamp_keeps_the_tension_while_the_reel_is_changed() {
    let mut rig = rig(&format!(
        "clamp SW [;]\nchange SW [;]\ntorque ADJ [; -20]
a REEL [torque=torque clamp=clamp change=change; 0.1 {FILM_REEL} viscous=3 fresh=0.4 splice_slack=0.02]
s SPAN [a; 4 200e3]\nb PACED [s; 0]"
    ));
    rig.run(2.0);
    for (tag, value) in [("clamp", 1), ("torque", 0), ("change", 1)] {
        rig.set(tag, value).unwrap();
        rig.run(0.5);
        assert_near(rig.get("s"), 200.0, 0.1);
    }
    assert_near(rig.get("a.radius"), 0.4, 1e-9);
    rig.set("clamp", 0).unwrap();
    rig.run(0.01);
    // The splice's slack, less the stretch of the 3 m of web that the clamp held at 200 N.
    assert_near(rig.get("s.slack"), 0.02 - 3.0 * 200.0 / 200e3, 1e-4);
}

#[test]
fn a_dancer_sets_the_tension_and_gives_up_twice_its_travel() {
    let mut rig = rig("a PACED [; 0]\ns SPAN [a; 3 50e3 0.002]\nb PACED [s; 0.1]\nd DANCER [s 160; 4 0.4 40]");
    rig.run(3.0);
    assert_near(rig.get("s"), (160.0 + 40.0 * 0.05) / 2.0, 0.05);
    assert_near(rig.get("d"), 0.2 - (0.3 - 3.0 * 81.0 / 50e3) / 2.0, 1e-3);
}

#[test]
fn a_load_cell_has_its_stated_noise_and_fails_as_told() {
    let mut rig = rig("a LOAD_CELL [200; 1000 0.5]\nb LOAD_CELL [200; 1000 0.5 seed=2]");
    let mut sums = [0.0; 3];
    for _ in 0..10_000 {
        rig.scan();
        let (a, b) = (rig.get("a") - 200.0, rig.get("b") - 200.0);
        sums = [sums[0] + a, sums[1] + a * a, sums[2] + a * b];
    }
    for (sum, expected) in sums.into_iter().zip([0.0, 0.25, 0.0]) {
        assert_near(sum / 1e4, expected, 0.015);
    }
    let last = rig.get("a");
    for (failure, reading) in [("frozen", last), ("open", 1100.0), ("dead", 0.0)] {
        rig.set("a.failure", failure).unwrap();
        rig.run(0.01);
        assert_near(rig.get("a"), reading, 1000.0 / 65536.0);
    }
}

#[test]
fn a_web_that_does_not_join_up_is_refused() {
    for (program, reason) in [
        ("a ROLL [; 1 1]\ns SPAN [a; 1 1]", "leads nowhere"),
        ("s SPAN [5; 1 1]\nb ROLL [s; 1 1]", "the REEL or ROLL that the web comes from"),
        ("a ROLL [; 1 1]\nb ROLL [a; 1 1]", "the label of a SPAN"),
        ("a ROLL [; 1 1]\ns SPAN [a; 1 1]\nb ROLL [s; 1 1]\nc ROLL [s; 1 1]", "already leads"),
        ("a ROLL [; 1 1e-9]\ns SPAN [a; 1 1e9]\nb ROLL [s; 1 1]", "too stiff"),
    ] {
        let report = Rig::new(&crate::library(), program, Duration::from_millis(1)).err().expect(program);
        assert!(report.to_string().contains(reason), "{report}");
    }
}
