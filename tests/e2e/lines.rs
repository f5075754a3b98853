//! The line templates and their library. Most runs swap the drives for `lag` ones, which simulate many times faster.

use std::f64::consts::PI;

use tautline_api::{Describe, state_name};

use crate::support::{Scratch, Trace, tautline};

const FILM_TENSIONS: [f64; 4] = [200.0, 250.0, 300.0, 220.0];
pub const SPANS: [&str; 4] =
    ["plant.span1.tension", "plant.span2.tension", "plant.span3.tension", "plant.span4.tension"];
const ROLLS: [&str; 5] =
    ["plant.unwind.speed", "plant.infeed.speed", "plant.master.speed", "plant.outfeed.speed", "plant.rewind.speed"];
/// The film line with its unwind nearly empty and its rewind nearly full.
pub const NEARLY_DONE: &str =
    "plant.unwind.radius0=0.11 line.unwind_preset=0.22 plant.rewind.radius0=0.39 line.rewind_preset=0.78";
const TORQUE_CONTROL: &str =
    "line.unwinder.torque_control=1 line.zone1.bandwidth=0 line.rewinder.torque_control=1 line.zone4.bandwidth=0";

/// A copy of a template, by default on lag drives.
pub struct Line(pub Scratch);

impl Line {
    /// On the template's own drives.
    pub fn as_shipped(template: &str) -> Self {
        let line = Self(Scratch::new());
        line.0.tautline(&format!("new line --from {template}")).ok();
        line
    }

    pub fn new(template: &str) -> Self {
        let line = Self::as_shipped(template);
        let manifest = line.0.read("line/project.toml").replace("type = \"induction\"", "type = \"lag\"");
        let lines: Vec<&str> = manifest.lines().filter(|line| !line.starts_with("current = ")).collect();
        line.0.write("line/project.toml", lines.join("\n"));
        line
    }

    pub fn film() -> Self {
        Self::new("film-line")
    }

    pub fn edited(self, old: &str, new: &str) -> Self {
        self.edited_in("line.fbd", old, new)
    }

    pub fn edited_in(self, file: &str, old: &str, new: &str) -> Self {
        let path = format!("line/{file}");
        let text = self.0.read(&path);
        assert!(text.contains(old), "{old}");
        self.0.write(&path, text.replace(old, new));
        self
    }

    /// Presses start at time 0. `settings` are separated by spaces.
    pub fn run(&self, seconds: u32, settings: &str, tags: &[&str]) -> Trace {
        let settings: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
        let tags = [&SPANS[..], &ROLLS, &["line.cause", "line.state"], tags].concat().join(",");
        self.0.tautline(&format!("sim line --for {seconds}s --trace {tags} --set line.start=1@0s{settings}")).trace()
    }
}

#[track_caller]
pub fn assert_within(trace: &Trace, tag: &str, (from, to): (f64, f64), wanted: f64, tolerance: f64) {
    let worst = trace.between(tag, from, to).iter().map(|value| (value - wanted).abs()).fold(0.0, f64::max);
    assert!(worst <= tolerance, "{tag} was {worst} from {wanted} between {from} s and {to} s");
}

#[track_caller]
pub fn assert_film_held(trace: &Trace, during: (f64, f64), share: f64) {
    SPANS
        .into_iter()
        .zip(FILM_TENSIONS)
        .for_each(|(tag, wanted)| assert_within(trace, tag, during, wanted, wanted * share));
}

#[track_caller]
fn assert_at_rest(trace: &Trace, during: (f64, f64)) {
    ROLLS.into_iter().for_each(|tag| assert_within(trace, tag, during, 0.0, 0.002));
}

#[test]
fn the_film_line_starts_and_stops_within_its_tolerances_on_induction_drives() {
    tautline("test configs/film-line configs/film-line/scenarios/start-stop.scenario").ok();
}

#[test]
fn the_film_line_passes_its_scenarios() {
    Line::film().0.tautline("test line").ok();
}

#[test]
fn the_tinplate_line_passes_its_scenarios() {
    tautline("test configs/tinplate-line").ok();
}

#[test]
fn the_dancer_winder_passes_its_scenarios() {
    Line::new("dancer-winder").0.tautline("test line").ok();
}

#[test]
fn a_break_in_any_span_is_named_within_100_ms_and_stops_everything() {
    let line = Line::film();
    for span in 1..=4 {
        let trace = line.run(28, &format!("plant.span{span}.broken=1@21s"), &[]);
        assert_eq!(trace.at("line.cause", 21.0), 0.0);
        assert_within(&trace, "line.cause", (21.1, 28.0), f64::from(10 + span), 0.0);
        ROLLS.into_iter().for_each(|tag| assert_within(&trace, tag, (21.0, 28.0), 0.0, 5.1));
        assert_at_rest(&trace, (27.0, 28.0));
    }
}

#[test]
fn each_kind_of_fault_is_named_and_keeps_the_line_from_starting() {
    let line = Line::film();
    for (setting, cause) in [
        ("plant.cell1.failure=open@6s", 21.0),
        ("plant.cell3.failure=dead", 23.0),
        ("line.zone2.high=0.2@6s", 32.0),
        ("plant.span4.slack0=5 line.zone4.takeup_time=4", 44.0),
        ("plant.outfeed_motor.encoder_broken=1@6s", 54.0),
        ("plant.cell4.gain=-1", 84.0),
        ("line.zone3.bandwidth=0 plant.span3.ea=100e3 line.zone3.settle_time=3", 73.0),
        ("plant.master.gear=3.3", 92.0),
        ("infeed.motion.state.brake_time=5", 102.0),
    ] {
        let trace = line.run(12, &format!("{setting} line.start=1@10s"), &[]);
        assert_within(&trace, "line.cause", (8.0, 12.0), cause, 0.0);
        assert_within(&trace, "plant.master.speed", (10.0, 12.0), 0.0, 0.002);
    }
}

#[test]
fn the_console_has_words_for_the_first_and_the_last_of_a_lines_faults() {
    let line = Line::film();
    let _controller = line.0.run("line --sim");
    let described = line.0.call(Describe { tags: vec!["line.cause".into()] }).unwrap().tags.remove(0).unwrap();
    assert_eq!(state_name(&described.description, 0.0), Some("none"));
    assert_eq!(state_name(&described.description, 105.0), Some("rewind drive did not start"));
}

#[test]
fn a_fast_stop_holds_tension_with_the_rewind_nearly_full() {
    let trace = Line::film().run(29, &format!("{NEARLY_DONE} line.fast_stop=1@23s"), &[]);
    assert_film_held(&trace, (5.0, 23.0), 0.01);
    assert_film_held(&trace, (21.5, 23.0), 0.003);
    assert_film_held(&trace, (23.0, 28.0), 0.1);
}

#[test]
fn under_wound_reels_in_torque_control_hold_tension_and_do_not_run_away() {
    let under =
        "plant.unwind.underwound=1 line.unwinder.underwound=1 plant.rewind.underwound=1 line.rewinder.underwound=1";
    let settings = format!("{TORQUE_CONTROL} {under} plant.friction=2 plant.span4.broken=1@24s");
    let trace = Line::film().run(31, &settings, &["line.rewinder.mode", "rewind.speed"]);
    assert_eq!(trace.at("line.rewinder.mode", 20.0), 1.0);
    assert!(trace.at("rewind.speed", 20.0) < -100.0);
    assert_film_held(&trace, (10.0, 23.9), 0.01);
    assert_eq!(trace.at("line.cause", 24.1), 14.0);
    assert_within(&trace, "plant.rewind.speed", (24.0, 31.0), 0.0, 5.3);
    assert_at_rest(&trace, (30.0, 31.0));
}

#[test]
fn a_winder_with_no_sensor_takes_up_slack_holds_tension_and_notices_a_break() {
    let line = Line::film().edited("[zone3 tension4 ", "[zone3 rewinder.pull ");
    let no_sensor = "line.rewinder.torque_control=1 line.rewinder.torque_trim=0 \
        line.zone4.bandwidth=0 line.zone4.frozen_time=0 line.zone4.grip=0.5";
    let faults = "plant.cell4.failure=dead plant.span4.slack0=0.03 plant.span4.broken=1@26s";
    let trace = line.run(27, &format!("{no_sensor} {faults}"), &[]);
    assert_within(&trace, SPANS[3], (0.0, 25.9), 0.0, 231.0);
    assert_film_held(&trace, (7.0, 25.9), 0.01);
    assert_eq!(trace.at("line.cause", 26.1), 14.0);
}

#[test]
fn the_diameter_comes_from_the_ratio_the_layers_or_a_sensor() {
    let line = Line::film().edited("zone4.storing rewind.torque", "zone4.storing rewind.torque sensor=0.1705");
    let made = |settings: &str| {
        let trace = line.run(15, settings, &["line.rewind_diameter", "line.length"]);
        (trace.at("line.rewind_diameter", 15.0), trace.at("line.length", 15.0))
    };
    let wound_on = |core: f64, length: f64| (core * core + 4.0 * length * 50e-6 / PI).sqrt();
    let (diameter, length) = made("line.rewind_preset=0.19 line.rewinder.thickness=100e-6");
    assert!((diameter / wound_on(0.17, length) - 1.0).abs() < 0.015, "{diameter}");
    let (diameter, length) = made("line.rewinder.source=1");
    assert!((diameter - wound_on(0.17, length)).abs() < 1e-5, "{diameter}");
    let (diameter, _) = made("line.rewinder.source=2 line.speed_ref=5");
    assert!((diameter - 0.1705).abs() < 5e-5, "{diameter}");
}

#[test]
fn taper_and_stall_tension_follow_their_formulas() {
    let half_full = "plant.rewind.radius0=0.2425 line.rewind_preset=0.485 line.taper=40 line.speed_ref=10";
    let trace = Line::film().run(16, &format!("{half_full} line.hyperbolic=1@8s line.stall=50 line.stop=1@11s"), &[]);
    let hyperbolic = 220.0 * (1.0 - 0.4 * (1.0 - 0.17 / 0.485));
    assert_within(&trace, SPANS[3], (6.0, 8.0), 220.0 * (1.0 - 0.4 / 2.0), 1.0);
    assert_within(&trace, SPANS[3], (10.0, 11.0), hyperbolic, 1.0);
    assert_within(&trace, SPANS[3], (15.0, 16.0), hyperbolic / 2.0, 1.0);
}

#[test]
fn a_reel_change_with_no_diameter_entered_takes_the_preset_or_measures() {
    let half_used = "plant.unwind.radius0=0.3 line.unwind_preset=0.6 line.unwind_preset=0.8@1s line.speed_ref=60";
    let change = format!("{half_used} line.unwind_change=1@6s line.unwind_change=0@17s line.start=1@25s");
    let trace = Line::film().run(33, &change, &["line.unwind_diameter"]);
    assert_within(&trace, "line.unwind_diameter", (18.0, 25.0), 0.8, 1e-4);
    assert_film_held(&trace, (25.0, 33.0), 0.01);

    let unwired = Line::film().edited("(unwind_loaded OR unwind_clamp.changed)", "unwind_loaded");
    let trace = unwired.run(33, &change, &["line.unwind_diameter"]);
    assert_within(&trace, "line.unwind_diameter", (30.0, 33.0), 0.8, 0.008);
    assert_within(&trace, "line.cause", (0.0, 33.0), 0.0, 0.0);
}

#[test]
fn a_drive_that_does_not_start_after_a_reel_change_is_named() {
    let change = "line.unwind_change=1@4s unwind.motion.state.brake_time=20@8s line.unwind_change=0@9s";
    let trace = Line::film().run(13, change, &[]);
    assert_eq!([11.9, 12.1].map(|time| trace.at("line.cause", time)), [0.0, 51.0]);
}

#[test]
fn a_dancer_that_reads_backwards_or_cannot_keep_up_is_named() {
    let cause = |line: Line, settings: &str| {
        let sim = format!("sim line --for 12s --every 1s --trace line.cause --set line.start=1 {settings}");
        line.0.tautline(&sim).trace().at("line.cause", 12.0)
    };
    assert_eq!(cause(Line::new("dancer-winder").edited("(dancer / 100)", "(-dancer / 100)"), ""), 81.0);
    assert_eq!(cause(Line::new("dancer-winder"), "--set plant.rewind.gear=9"), 91.0);
}

#[test]
fn with_no_web_the_line_jogs_but_will_not_run() {
    let no_web: String = (1..=4).map(|span| format!("plant.span{span}.broken=1 ")).collect();
    let trace = Line::film().run(6, &format!("{no_web} line.tension_on=0 line.jog=1@2s"), &[]);
    assert_at_rest(&trace, (0.0, 2.0));
    ROLLS.into_iter().for_each(|tag| assert_within(&trace, tag, (5.0, 6.0), 0.1, 0.002));
}

#[test]
fn a_switch_or_a_button_that_stays_on_does_not_restart_the_line() {
    let settings = "line.jog=1@1s plant.start=1@1s line.estop=1@5s line.estop=0@8s line.reset=1@9s";
    let trace = Line::film().run(12, settings, &[]);
    assert_at_rest(&trace, (8.0, 12.0));
    assert_eq!(trace.at("line.state", 12.0), 0.0);
}

/// The two rolls of a tinplate bridle, 0.2 % apart in diameter, pulling 4 kN between them through the strip's creep.
const BRIDLE_PLANT: &str = "
first_motor  MOTOR [shaft_speed=first.motor_speed; drive=first]
second_motor MOTOR [shaft_speed=second.motor_speed; drive=second]
creep  = 2e6 * (second - first) / (2 * 7.5)
first  ROLL [torque=first_motor.torque drag=(2000 - creep); 0.4 120 gear=8 rotor=0.45 coulomb=30 viscous=1]
second ROLL [torque=second_motor.torque drag=(2000 + creep); 0.4008 120 gear=8 rotor=0.45 coulomb=30 viscous=1]
gap    = (second_motor.torque - first_motor.torque) / 290
";

/// The worst difference between the motors' torques at full speed, as a share of rated torque.
fn bridle_imbalance(second_inputs: &str) -> f64 {
    let drive = |name| {
        format!(
            "[[drive]]\nname = '{name}'\ntype = 'lag'\nmotor = 'induction-45kw'\n\
             speed_bandwidth = 12\nsetpoint_weight = 1\nreference_period = 0.01\n"
        )
    };
    let manifest = "format = 1\nname = 'bridle'\nlibraries = ['library/section.fbd']\n\
        [[task]]\nname = 'line'\nperiod = '10ms'\nprograms = ['line.fbd']\n[plant]\nprogram = 'plant.fbd'\nperiod = '1ms'\n";
    let program = format!(
        "pace SCURVE [7.5 1 2;]
rolls SECTION [pace first.position 4000 0; 0.4 8 120 0.45 52.5e6 30 1 motors=2]
shared LOAD_SHARE [rolls second.torque first.torque second.running; 290 150]
drooped DROOP [rolls second.torque rolls.torque_ref; 290 150 droop=0.5]
copied FOLLOWER [rolls rolls.torque_ref rolls.inertia second.speed first.torque;]
first DRIVE [enable=1 speed_ref=rolls torque_ref=rolls.torque_ref inertia=rolls.inertia;]
second DRIVE [enable=1 inertia=rolls.inertia {second_inputs};]"
    );
    let manifest = manifest.to_owned() + &drive("first") + &drive("second");
    let scratch = Scratch::with(&[("project.toml", &manifest), ("line.fbd", &program), ("plant.fbd", BRIDLE_PLANT)]);
    let trace = scratch.tautline("sim . --for 12s --trace plant.gap,plant.first.speed").trace();
    assert_within(&trace, "plant.first.speed", (10.0, 12.0), 7.5, 0.01);
    trace.between("plant.gap", 10.0, 12.0).into_iter().map(f64::abs).fold(0.0, f64::max)
}

#[test]
fn a_bridle_shares_its_load_although_its_rolls_differ() {
    // Left alone, the creep moves 2e6 N * 0.2 % / 2 from one roll to the other: 200 N m between the motors.
    let alone = bridle_imbalance("speed_ref=rolls torque_ref=rolls.torque_ref");
    assert!((alone - 200.0 / 290.0).abs() < 0.03, "{alone}");
    let shared = bridle_imbalance("speed_ref=shared torque_ref=rolls.torque_ref");
    assert!(shared < 0.05, "{shared}");
    let copied = bridle_imbalance("mode=1 torque_ref=copied");
    assert!(copied < 0.05, "{copied}");
    // Droop acts on half the gap, so by itself it would yield the 0.2 % at a gap of 0.8. The creep yields in series.
    let drooped = bridle_imbalance("speed_ref=drooped torque_ref=rolls.torque_ref");
    assert!((drooped - 1.0 / (1.0 / alone + 1.0 / 0.8)).abs() < 0.03, "{drooped}");
}
