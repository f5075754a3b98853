//! The blocks of a drive one at a time, against simulated sensors.

use std::f64::consts::TAU;
use std::time::Duration;

use tautline_fbd::Rig;

fn rig(program: &str) -> Rig {
    Rig::new(&crate::library(), program, Duration::from_micros(125)).unwrap()
}

fn encoder(counts: u32, speed: f64) -> Rig {
    rig(&format!(
        "speed ADJ [; {speed}]
         shaft TORQUE_MODEL [0 0 shaft_speed=speed; 1 1]
         counter ENCODER_MODEL [shaft.position; {counts}]
         read ENCODER_SPEED [counter; {counts} 400]"
    ))
}

#[test]
fn position_stays_exact_through_the_counters_wrap_either_way() {
    // This many counts do not divide 2^32, and wrap the counter every seven turns.
    let counts = 600_000_007;
    let mut rig = encoder(counts, 300.0);
    for (speed, seconds) in [(300.0, 1.0), (-300.0, 2.5)] {
        rig.set("speed", speed).unwrap();
        rig.run(seconds);
        assert!((rig.get("read.position") - rig.get("shaft.position")).abs() < TAU / f64::from(counts));
        assert!((rig.get("read.speed") / speed - 1.0).abs() < 1e-6);
    }
}

#[test]
fn speed_is_smooth_at_one_count_in_a_hundred_scans_and_zero_at_rest() {
    let mut rig = encoder(4096, 0.12);
    rig.run(0.2);
    for _ in 0..4000 {
        rig.scan();
        assert!((rig.get("read.speed") / 0.12 - 1.0).abs() < 0.01, "{}", rig.get("read.speed"));
    }
    rig.set("speed", 0).unwrap();
    rig.run(0.15);
    assert!(rig.get("read.speed") < 0.012);
    rig.run(0.4);
    assert_eq!([rig.get("read.speed"), rig.get("read.lost")], [0.0; 2]);
}

#[test]
fn speed_stays_true_over_missed_scans() {
    let mut rig =
        rig("position RAMP [; 0 slope=100]\nc ENCODER_MODEL [position; 4194304]\nread ENCODER_SPEED [c; 4194304 400]");
    rig.run(0.1);
    rig.skip(7);
    rig.scan();
    assert!((rig.get("read.rate") - 100.0).abs() < 0.01 && rig.get("read.lost") == 0.0);
}

#[test]
fn a_ramp_from_a_slower_task_is_joined_up() {
    let mut rig = rig("steps RAMP [; 0 slope=8 every=80 slot=0]\nline INTERPOLATE [steps; 0.01]");
    rig.run(0.05);
    for _ in 0..200 {
        let before = rig.get("line");
        rig.scan();
        assert!((rig.get("line") - before - 0.001).abs() < 1e-8);
    }
}

#[test]
fn with_a_setpoint_weight_of_1_a_ramp_is_followed_without_lag_while_the_inertia_changes() {
    let mut rig = rig("wanted RAMP [; 0 slope=10]
                       j ADJ [; 2]
                       loop SPEED_PI [wanted shaft.speed inertia=j; 10 1 1000 setpoint_weight=1]
                       shaft TORQUE_MODEL [loop 30; 0.001 2]");
    rig.run(1.0);
    rig.set("j", 3).unwrap();
    rig.run(0.002);
    // The loop reads the speed of the scan before, so the shaft is that much ahead.
    assert!((rig.get("shaft.speed") - rig.get("wanted") - 10.0 * 125e-6).abs() < 1e-5);
    assert!((rig.get("loop") - 50.0).abs() < 1e-3);
}

#[test]
fn one_and_a_half_times_rated_current_trips_after_a_minute() {
    let program = "p PROTECTION [0 15 0 540; 10 30 400 400 700]";
    let mut rig = Rig::new(&crate::library(), program, Duration::from_millis(10)).unwrap();
    // 2.25 (1 - exp(-t / 90)) = 1.15
    rig.run(64.3);
    assert_eq!(rig.get("p.trip"), 0.0);
    rig.run(0.2);
    assert_eq!(rig.get("p.trip"), 5.0);
}

#[test]
fn nothing_but_a_fresh_enable_restarts_a_drive() {
    let mut rig = rig("enable SW [;]\nreset SW [;]\ntrip ADJ [; 0]\nallowed SW [; 1]\nprepared SW [;]
                       drive DRIVE_STATE [enable reset trip torque_allowed=allowed prepared=prepared;]");
    // Each step is a setting, and then the statusword of CiA 402 and the cause.
    let steps = [
        ("enable", 0, 0x21, 0),
        ("enable", 1, 0x23, 0),
        ("prepared", 1, 0x27, 0),
        ("trip", 3, 0x08, 3),
        ("trip", 5, 0x08, 3),
        ("reset", 1, 0x08, 3),
        ("trip", 0, 0x08, 3),
        ("reset", 0, 0x08, 3),
        ("reset", 1, 0x40, 0),
        ("enable", 0, 0x21, 0),
        ("enable", 1, 0x27, 0),
        ("allowed", 0, 0x40, 0),
        ("allowed", 1, 0x40, 0),
        ("enable", 0, 0x21, 0),
    ];
    for (step, (tag, value, statusword, cause)) in steps.into_iter().enumerate() {
        rig.set(tag, value).unwrap();
        rig.run(0.001);
        let wanted = [statusword, cause, i32::from(statusword == 0x27)].map(f64::from);
        assert_eq!(
            ["drive.statusword", "drive.cause", "drive.brake_release"].map(|tag| rig.get(tag)),
            wanted,
            "step {step}"
        );
    }
}

#[test]
fn no_input_however_wild_makes_a_drive_block_panic() {
    let library = crate::library();
    let families = library.families().iter().filter(|family| ["Drives", "Simulated motors"].contains(&family.title));
    let wild = ["0", "1", "-1", "2", "5", "3e-10", "70000", "2147483647.9", "-2147483648"];
    let mut seed = 1u32;
    for declaration in families.flat_map(|family| &family.kinds).map(|kind| kind.declaration) {
        let inputs: Vec<&str> = declaration.inputs.iter().map(|port| port.name).collect();
        let value = |name| match name {
            "forcing" | "link_max" | "counts" => 5,
            "bits" => 32,
            _ => 1,
        };
        let mut program: String = (0..inputs.len()).map(|place| format!("in{place} ADJ [; 0]\n")).collect();
        program += &format!("it {} [", declaration.name);
        program.extend(inputs.iter().enumerate().map(|(place, name)| format!("{name}=in{place} ")));
        program += ";";
        program.extend(declaration.params.iter().map(|param| format!(" {}={}", param.name, value(param.name))));
        let mut rig = rig(&(program + "]"));
        for _ in 0..1000 {
            seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
            rig.set(&format!("in{}", (seed >> 8) as usize % inputs.len()), wild[(seed >> 20) as usize % wild.len()])
                .unwrap();
            rig.skip(u64::from(seed >> 31));
            rig.scan();
        }
    }
}

#[test]
fn a_reading_that_is_1_ms_late_is_neither_a_leap_nor_a_stop() {
    // One scan sees the counts of nine, and the next eight see none.
    let mut rig = rig("count ADJ [; 0]
                       strict ENCODER_SPEED [count; 65536 400]
                       lenient ENCODER_SPEED [count; 65536 400 late=0.003]");
    let (mut count, mut lost) = (0, [0.0; 2]);
    for counts in [[500; 200].as_slice(), &[4500], &[0; 8], &[500; 200]].concat() {
        count += counts;
        rig.set("count", count).unwrap();
        rig.scan();
        lost = [lost[0] + rig.get("strict.lost"), lost[1] + rig.get("lenient.lost")];
    }
    assert_eq!(lost, [1.0, 0.0]);
    assert!((rig.get("lenient.position") - f64::from(count) * TAU / 65536.0).abs() < 1e-6);

    // At this speed, 3 ms explain a fifth of a turn and no more.
    rig.set("count", count + 20_000).unwrap();
    rig.scan();
    assert_eq!(rig.get("lenient.lost"), 1.0);
}
