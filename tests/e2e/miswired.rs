//! A drive on a wrong machine trips and says why, a healthy one does not, and no wait lasts for ever.

use std::f64::consts::{FRAC_PI_3, TAU};

use crate::drives::{Bench, worst};

const EVERY_DRIVE: [(&str, &str); 14] = [
    ("induction", "--current pi"),
    ("induction", "--current hysteresis"),
    ("induction", "--current external"),
    ("pmsm", "--current pi"),
    ("pmsm", "--current hysteresis"),
    ("pmsm", "--current external"),
    ("dc", "--current pi"),
    ("dc", "--current hysteresis"),
    ("dc", "--current external"),
    ("bldc", "--current pi"),
    ("bldc", "--current hysteresis"),
    ("lag", ""),
    ("analog", ""),
    ("modbus", ""),
];

/// The causes whose texts name a reversed or wrongly set encoder, or the motor's wiring.
const MISWIRED: &[u32] = &[10, 11, 12];

/// A bench for each current loop of these types.
fn benches(kinds: &[&str]) -> Vec<Bench> {
    let wanted = EVERY_DRIVE.into_iter().filter(|(kind, _)| kinds.contains(kind));
    wanted.map(|(kind, options)| Bench::new(kind, options)).collect()
}

impl Bench {
    fn edit(&self, file: &str, old: &str, new: &str) {
        let (path, text) = (format!("bench/{file}"), self.folder.read(&format!("bench/{file}")));
        assert!(text.contains(old), "`{old}` is not in {file}");
        self.folder.write(&path, text.replace(old, new));
    }

    fn with_counts(self, counts: u32) -> Self {
        self.edit("project.toml", "counts = 4194304", &format!("counts = {counts}\nspeed_bandwidth = 10"));
        self
    }

    /// By that time it has tripped with one of these causes, and gives no torque.
    #[track_caller]
    fn trips(&self, by: f64, causes: &[u32], settings: &str) {
        let trace = self.sim(&format!("{by}s --every {by}s"), "m1.cause,m1.ready,m1.brake_release", settings);
        let [cause, ready, released] = ["m1.cause", "m1.ready", "m1.brake_release"].map(|tag| trace.at(tag, by));
        assert!(causes.contains(&(cause as u32)), "{} with {settings}: cause {cause}", self.name);
        assert_eq!([ready, released], [0.0; 2]);
    }

    #[track_caller]
    fn runs(&self, until: f64, settings: &str) {
        let trace = self.sim(&format!("{until}s --every {until}s"), "m1.cause,m1.running", settings);
        let found = ["m1.cause", "m1.running"].map(|tag| trace.at(tag, until));
        assert_eq!(found, [0.0, 1.0], "{} with {settings}", self.name);
    }
}

#[test]
fn a_reversed_encoder_or_swapped_leads_trip_at_any_reference() {
    for (kind, options) in EVERY_DRIVE {
        let (faults, causes): (&[&str], &[u32]) = match kind {
            "dc" => (&["encoder_reversed", "leads_swapped"], &[10]),
            "bldc" => (&["encoder_reversed", "phases_swapped", "hall_swapped"], MISWIRED),
            "lag" => (&["encoder_reversed"], &[10]),
            "analog" => (&["encoder_reversed", "phases_swapped"], &[10]),
            "modbus" => (&["phases_swapped"], &[10]),
            _ => (&["encoder_reversed", "phases_swapped"], MISWIRED),
        };
        let bench = Bench::new(kind, options);
        for fault in faults {
            for reference in [1, 10, -140] {
                bench.trips(2.0, causes, &format!("plant.m1.{fault}=1 bench.speed_ref={reference}"));
            }
        }
    }
}

#[test]
fn a_shaft_that_runs_away_from_a_reference_of_0_trips_below_rated_speed() {
    let dc = benches(&["dc", "bldc"]).into_iter().map(|bench| (bench, "encoder_reversed=1"));
    let magnets = benches(&["pmsm"]).into_iter().map(|bench| (bench, "encoder_offset=1"));
    for (bench, fault) in dc.chain(magnets) {
        let trace = bench.sim("1s --every 1ms", "m1.cause,plant.m1.speed", &format!("plant.m1.{fault} bench.load=1"));
        assert_eq!(trace.at("m1.cause", 1.0), 10.0, "{}", bench.name);
        assert!(worst(&trace.column("plant.m1.speed"), 0.0) < 157.0, "{}", bench.name);
    }
}

#[test]
fn a_magnet_motors_voltage_shows_an_offset_that_the_speed_loop_hides() {
    // These are 34 and 69 electrical degrees, so the torque still has the right sign.
    for offset in [0.2, 0.4] {
        for options in ["--current pi", "--current hysteresis"] {
            Bench::new("pmsm", options).trips(
                2.0,
                &[12],
                &format!("plant.m1.encoder_offset={offset} bench.speed_ref=50"),
            );
        }
    }
}

#[test]
fn wrong_encoder_counts_trip() {
    for bench in benches(&["induction", "pmsm", "dc", "bldc", "analog"]) {
        // Under an external loop a DC motor only turns at another speed, and nothing in the drive can tell.
        if bench.name == "dc --current external" {
            continue;
        }
        for factor in [4.0, 2.0, 0.5, 0.25] {
            let settings = format!("plant.m1.encoder_counts={} bench.speed_ref=60", 4194304.0 * factor);
            bench.trips(2.0, &[2, 10, 11, 12, 14, 22], &settings);
        }
    }
}

#[test]
fn a_wrong_motor_file_trips() {
    for kind in ["induction", "pmsm"] {
        let bench = Bench::new(kind, "");
        for pole_pairs in [1, 4] {
            bench.trips(2.0, MISWIRED, &format!("plant.m1.pole_pairs={pole_pairs} bench.speed_ref=100"));
        }
    }
    // The file is that of 11 kW, and the motor is the one of 2.2 kW.
    let small = "plant.m1.rs=3.7 plant.m1.rr=2.3 plant.m1.lls=0.0107 plant.m1.llr=0.0107 plant.m1.lm=0.234";
    Bench::new("induction", "--motor induction-11kw").trips(2.0, &[12], small);
}

#[test]
fn a_lead_that_opens_under_load_is_named() {
    for bench in benches(&["induction", "pmsm", "bldc"]) {
        for (phase, reference) in [(1, 30), (2, -60), (3, 100)] {
            let settings = format!("bench.speed_ref={reference} bench.load=4 plant.m1.phase_lost={phase}@0.5s");
            bench.trips(1.0, &[13, 14], &settings);
        }
    }
    for bench in benches(&["dc"]) {
        bench.trips(1.0, &[14], "bench.speed_ref=50 bench.load=4 plant.m1.armature_open=1@0.5s");
        bench.trips(1.0, &[16], "bench.speed_ref=50 plant.m1.field_open=1@0.5s");
    }
}

#[test]
fn an_encoder_that_is_dead_from_the_start_trips() {
    for bench in benches(&["induction", "pmsm", "dc", "bldc", "lag", "analog"]) {
        for reference in [2, -100] {
            bench.trips(2.0, &[6, 7, 14, 22], &format!("plant.m1.encoder_broken=1 bench.speed_ref={reference}"));
        }
    }
    for kind in ["induction", "dc", "bldc"] {
        Bench::new(kind, "").trips(2.0, &[7], "plant.m1.encoder_broken=1 bench.mode=1 bench.torque_ref=14");
    }
}

#[test]
fn a_brake_that_stays_shut_trips() {
    for (kind, options) in EVERY_DRIVE {
        let cause = if matches!(kind, "analog" | "modbus") { 22 } else { 6 };
        let settings = "plant.m1.brake_stuck=1 plant.m1.brake_torque=60 bench.speed_ref=5";
        Bench::new(kind, options).trips(2.0, &[cause], settings);
    }
    let patient = "plant.m1.brake_stuck=1 plant.m1.brake_torque=60 bench.speed_ref=5 m1.motion.protection.stall_time=5";
    Bench::new("induction", "").runs(4.0, patient);
}

#[test]
fn a_bought_drive_that_ignores_its_reference_trips() {
    for bench in benches(&["analog", "modbus"]) {
        for reference in [1, -100] {
            bench.trips(2.0, &[22], &format!("plant.m1.local=1 bench.speed_ref={reference}"));
        }
    }
}

#[test]
fn a_load_that_drags_the_speed_down_is_a_following_error_unless_the_program_limits_the_torque() {
    // This friction takes 1.5 times rated torque at 50 rad/s.
    let drag = "bench.speed_ref=100 plant.m1.friction=0.44";
    Bench::new("induction", "").trips(2.0, &[11], drag);
    Bench::new("modbus", "").trips(2.0, &[22], drag);
    for bench in benches(&["induction", "lag", "modbus"]) {
        // The load then pulls it backwards, as the web does an unwinder.
        bench.runs(4.0, &format!("{drag} bench.torque_limit=5 bench.load=20@2s"));
    }
}

#[test]
fn hard_use_of_a_healthy_drive_does_not_trip_it() {
    let reversals: String = (1..12).map(|n| format!(" bench.speed_ref={}@{}ms", 150 - n % 2 * 300, n * 130)).collect();
    for (kind, options) in EVERY_DRIVE {
        let mut benches = vec![Bench::new(kind, options)];
        if kind != "modbus" && !options.contains("hysteresis") {
            benches.push(Bench::new(kind, options).with_counts(4096));
        }
        for (bench, inertia) in benches.iter().flat_map(|bench| [(bench, 0.015), (bench, 0.15)]) {
            // Each is held for longer than the trip takes: the top speed, a reversal, a hanging load and a crawl.
            let steps = "bench.speed_ref=350 bench.speed_ref=-100@2s bench.load=18@3.5s bench.speed_ref=0@4s \
                         bench.load=0@5.5s bench.speed_ref=0.3@5.5s";
            bench.runs(7.0, &format!("plant.m1.j={inertia} {steps}"));
            let moves = "bench.mode=2@1.6s bench.position_ref=60 bench.position_ref=-3@2.5s";
            bench.runs(4.0, &format!("plant.m1.j={inertia}{reversals} {moves}"));
        }
    }
}

#[test]
fn a_heavy_roll_on_a_soft_shaft_with_backlash_does_not_trip() {
    for kind in ["induction", "pmsm", "dc"] {
        // With these shafts the rotor rings at about 14 and 43 Hz, against ten times its inertia.
        for stiffness in [100, 1000] {
            let bench = Bench::new(kind, "").with_counts(4096);
            let plant = format!(
                "m1 MOTOR [shaft_speed=roll.motor_speed;]\n\
                 roll ROLL [torque=m1.mean_torque; radius=0.1 inertia=0.15 rotor=0.015 coulomb=0.3 breakaway=0.5 \
                 stiffness={stiffness} damping=0.02 backlash=0.01]"
            );
            bench.folder.write("bench/plant.fbd", plant);
            bench.runs(7.0, "bench.speed_ref=150 bench.speed_ref=-150@1.5s bench.speed_ref=0@4s");
        }
    }
}

#[test]
fn an_encoder_that_is_read_late_does_not_trip_and_a_cut_cable_does_within_4_ms() {
    for (kind, counts) in [("induction", 4096), ("pmsm", 4096), ("dc", 1048576), ("bldc", 1048576)] {
        let bench = Bench::new(kind, "").with_counts(counts);
        // One scan in a thousand is more than 1 ms late.
        let late = "  late LATE [position 30e-6 400e-6;]\n  counter  ENCODER_MODEL [late;";
        bench.edit("drives/simulated.fbd", "  counter  ENCODER_MODEL [position;", late);
        let settings = "bench.speed_ref=8 bench.speed_ref=25@1s bench.speed_ref=150@2s plant.m1.encoder_broken=1@3s";
        let trace = bench.sim("3.01s --every 1ms", "m1.cause,m1.position,plant.m1.position", settings);
        assert_eq!([3.0, 3.004].map(|time| trace.at("m1.cause", time)), [0.0, 7.0], "{kind}");
        let lost = trace.at("m1.position", 2.999) - trace.at("plant.m1.position", 2.999);
        assert!(lost.abs() < 0.05, "{kind}: {lost} rad are lost");
    }
}

#[test]
fn each_wait_ends_with_a_cause_that_names_it() {
    let waits = [
        ("induction", 0.1, 4, "plant.m1.link_volts=100"),
        ("induction", 1.5, 15, "plant.m1.phase_lost=1"),
        ("dc", 1.5, 16, "plant.m1.field_open=1"),
        ("pmsm", 2.0, 17, "m1.align=1 plant.m1.brake_stuck=1"),
        ("pmsm", 2.0, 17, "m1.align=1 plant.m1.encoder_broken=1"),
        ("pmsm", 0.2, 17, "m1.align=1 bench.load=20"),
        ("pmsm", 1.1, 17, "m1.align=1 m1.align_time=1 plant.m1.j=1 plant.m1.encoder_offset=0.7"),
        ("analog", 3.1, 26, "plant.m1.never_ready=1"),
        ("modbus", 3.2, 26, "plant.m1.never_ready=1"),
        ("modbus", 3.2, 27, "plant.m1.never_enabled=1"),
    ];
    for (kind, by, cause, settings) in waits {
        Bench::new(kind, "").trips(by, &[cause], settings);
    }
}

#[test]
fn alignment_ends_with_a_coarse_encoder_and_a_loads_inertia() {
    for (options, counts) in [("pi", 1024), ("pi", 4096), ("external", 4096), ("external", 4194304)] {
        let bench = Bench::new("pmsm", &format!("--current {options}")).with_counts(counts);
        let machines = ["", "plant.m1.j=0.075", "plant.m1.j=0.6 m1.j=0.6"];
        let slow_brake = "plant.m1.brake_stuck=1 plant.m1.brake_stuck=0@0.4s";
        for (machine, offset) in
            machines.into_iter().flat_map(|it| [(it, 0.7), (it, FRAC_PI_3)]).chain([(slow_brake, 0.4)])
        {
            let settings = format!("m1.align=1 bench.mode=1 plant.m1.encoder_offset={offset} {machine}");
            let trace = bench.sim("4s --every 10ms", "m1.running,m1.flux.offset,plant.m1.position", &settings);
            let context = format!("{options}, {counts} counts, {settings}");
            assert_eq!(trace.at("m1.running", 4.0), 1.0, "{context}");
            let electrical_error = 3.0 * (trace.at("m1.flux.offset", 4.0) - offset);
            assert!(electrical_error.cos() > (TAU / 120.0).cos(), "{context}: more than 3 degrees off");
            let aligning = trace.column("m1.running").iter().take_while(|running| **running == 0.0).count();
            assert!(worst(&trace.column("plant.m1.position")[..aligning], 0.0) < 0.2, "{context}");
        }
    }
}

#[test]
fn a_stop_that_cannot_slow_the_shaft_ends_whatever_stop_time_is() {
    let bench = Bench::new("induction", "");
    for hindrance in ["bench.torque_limit=0@0.5s", "m1.motion.state.rest_speed=0 bench.load=5"] {
        let settings = format!("m1.stop_time=1e6 bench.speed_ref=100 bench.stop=1@0.5s {hindrance}");
        let trace = bench.sim("2s --every 0.5s", "m1.ready,plant.m1.speed,plant.m1.brake", &settings);
        assert_eq!(trace.at("m1.ready", 0.5), 1.0);
        assert_eq!(["m1.ready", "plant.m1.speed", "plant.m1.brake"].map(|tag| trace.at(tag, 2.0)), [0.0, 0.0, 1.0]);
    }
    // A long stop that does slow the shaft goes on: 1 N m takes 1.5 s for 100 rad/s.
    let gentle = "m1.stop_time=10 bench.speed_ref=100 bench.stop=1@0.5s bench.torque_limit=1@0.5s";
    let trace = bench.sim("2.2s --every 100ms", "m1.state", gentle);
    assert_eq!([1.9, 2.2].map(|time| trace.at("m1.state", time)), [5.0, 2.0]);
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let refusals = [
        ("induction", "m1.current_limit=4", "cannot be magnetised"),
        ("dc", "m1.link_volts=200", "the field cannot be built up"),
        ("lag", "m1.reference_period=1000", "reference_period"),
        ("modbus", "m1.link_timeout=0", "link_timeout"),
    ];
    for (kind, setting, reason) in refusals {
        Bench::new(kind, "").folder.tautline(&format!("sim bench --for 1ms --set {setting}")).refused(&[reason]);
    }
}

#[test]
fn the_tag_of_the_cause_has_a_text_for_each_code() {
    let own = [(6, "brake"), (10, "encoder reversed"), (12, "counts"), (13, "lead"), (17, "alignment")];
    let bought = [(10, "wrong direction"), (22, "local mode"), (26, "ready")];
    for (kind, texts) in [("pmsm", &own[..]), ("analog", &bought), ("modbus", &bought)] {
        let bench = Bench::new(kind, "");
        let _controller = bench.folder.run("bench --sim");
        let tags = bench.folder.call(tautline_api::Describe { tags: vec!["m1.cause".into()] }).unwrap().tags;
        for &(code, text) in texts {
            let name = tautline_api::state_name(&tags[0].as_ref().unwrap().description, code.into());
            assert!(name.is_some_and(|name| name.contains(text)), "{kind} {code}: {name:?}");
        }
    }
}
