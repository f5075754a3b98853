//! The drives on the bench, judged by the simulated motor's true values.

use crate::support::{Scratch, Trace};

const BASE_SPEED: f64 = 157.08;
const HALF_SPEED: f64 = BASE_SPEED / 2.0;
const TYPES: [&str; 4] = ["induction", "pmsm", "dc", "bldc"];

pub struct Bench {
    pub folder: Scratch,
    kind: &'static str,
    /// What it is, for messages.
    pub name: String,
}

impl Bench {
    pub fn new(kind: &'static str, options: &str) -> Self {
        let folder = Scratch::new();
        folder.tautline("new bench --from drive-bench").ok();
        if kind == "modbus" {
            // The link and the stop are the bought drive's own.
            let manifest = folder.read("bench/project.toml");
            folder.write("bench/project.toml", manifest.replace("link_volts", "#").replace("stop_time", "#"));
        }
        folder.tautline(&format!("swap bench m1 {kind} {options}")).ok();
        Self { folder, kind, name: format!("{kind} {options}") }
    }

    fn with_either_loop() -> impl Iterator<Item = Self> {
        TYPES
            .into_iter()
            .flat_map(|kind| ["--current pi", "--current hysteresis"].map(|current| Self::new(kind, current)))
    }

    fn rated_torque(&self) -> f64 {
        if self.kind == "pmsm" { 14.0 } else { 14.6 }
    }

    /// Starts at time 0. `timing` is the time to run for, and any more options; `settings` are separated by spaces.
    pub fn sim(&self, timing: &str, tags: &str, settings: &str) -> Trace {
        let settings: String = settings.split_whitespace().map(|setting| format!(" --set {setting}")).collect();
        // A drive on Modbus must first confirm its time-out.
        let start = if self.kind == "modbus" { "bench.start=1@50ms" } else { "bench.start=1" };
        self.folder.tautline(&format!("sim bench --for {timing} --trace {tags} --set {start}{settings}")).trace()
    }

    /// Runs forward, takes rated load, reverses under it, and goes to a position.
    fn exercise(&self, rated_torque: f64, machine: &str) {
        let settings = format!(
            "{machine} bench.speed_ref=120 bench.load={rated_torque}@1s bench.speed_ref=-60@1.4s \
             bench.position_ref=70 bench.mode=2@2.2s"
        );
        let trace = self.sim("3.6s --every 2ms", "plant.m1.speed,plant.m1.position,m1.cause", &settings);
        let context = format!("{} {machine}", self.name);
        assert_eq!(trace.at("m1.cause", 3.6), 0.0, "{context}");
        for (from, to, speed) in [(1.3, 1.4, 120.0), (2.1, 2.2, -60.0)] {
            let error = worst(&trace.between("plant.m1.speed", from, to), speed);
            assert!(error < 0.001 * f64::abs(speed), "{context}: {error} rad/s off {speed}");
        }
        let error = worst(&trace.between("plant.m1.position", 3.4, 3.6), 70.0);
        assert!(error < 0.01, "{context}: {error} rad off");
    }
}

pub fn worst(values: &[f64], wanted: f64) -> f64 {
    values.iter().map(|value| (value - wanted).abs()).fold(0.0, f64::max)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// When a tag first rises through a level after `from`, between two rows.
fn crossing(trace: &Trace, tag: &str, level: f64, from: f64) -> f64 {
    let [times, values] = ["time", tag].map(|name| trace.between(name, from, f64::INFINITY));
    let row = values.windows(2).position(|pair| pair[0] < level && level <= pair[1]).expect("it gets there");
    times[row] + (times[row + 1] - times[row]) * (level - values[row]) / (values[row + 1] - values[row])
}

/// The rise time from 10 to 90 % in ms, and the overshoot in %, of a step at 0.4 s.
fn step_response(trace: &Trace, tag: &str, from: f64, size: f64) -> (f64, f64) {
    let [low, high] = [0.1, 0.9].map(|share| crossing(trace, tag, from + share * size, 0.4));
    (1e3 * (high - low), 100.0 * (worst(&trace.between(tag, 0.4, 1.0), from) / size - 1.0))
}

#[test]
fn rated_torque_comes_within_a_millisecond_and_does_not_overshoot() {
    for (kind, longest) in [("induction", 0.65), ("pmsm", 0.85)] {
        let bench = Bench::new(kind, "");
        let settings = format!("bench.mode=1 bench.torque_ref={}@0.4s", bench.rated_torque());
        let trace = bench.sim("0.42s", "plant.m1.torque", &settings);
        let (rise, overshoot) = step_response(&trace, "plant.m1.torque", 0.0, bench.rated_torque());
        println!("{kind}: torque rises in {rise:.2} ms and overshoots by {overshoot:.2} %");
        assert!(rise <= longest && overshoot.abs() < 5.0);
    }
}

#[test]
fn a_small_speed_step_is_followed_in_milliseconds() {
    for kind in ["induction", "pmsm"] {
        let settings = format!("bench.speed_ref={HALF_SPEED} bench.speed_ref={}@0.4s", 0.51 * BASE_SPEED);
        let trace = Bench::new(kind, "").sim("0.5s", "plant.m1.speed", &settings);
        let (rise, overshoot) = step_response(&trace, "plant.m1.speed", HALF_SPEED, 0.01 * BASE_SPEED);
        println!("{kind}: speed rises in {rise:.2} ms and overshoots by {overshoot:.2} %");
        assert!(rise <= 5.6 && overshoot < 10.0);
    }
}

#[test]
fn a_step_of_rated_load_dips_the_speed_briefly_and_leaves_no_error() {
    for kind in ["induction", "pmsm"] {
        let bench = Bench::new(kind, "");
        let settings = format!("bench.speed_ref={HALF_SPEED} bench.load={}@0.4s", bench.rated_torque());
        let speeds = bench.sim("0.7s", "plant.m1.speed", &settings).between("plant.m1.speed", 0.4, 0.7);
        let errors: Vec<f64> = speeds.iter().map(|speed| 100.0 * (speed - HALF_SPEED) / BASE_SPEED).collect();
        let back = 0.125 * (errors.iter().rposition(|error| error.abs() > 0.1).unwrap() + 1) as f64;
        let (dip, left) = (worst(&errors, 0.0), mean(&errors[800..]).abs());
        println!("{kind}: speed dips by {dip:.3} %, is back in {back:.1} ms, and is then off by {left:.6} %");
        assert!(dip <= 0.78 && back <= 13.0 && left <= 0.001);
    }
}

#[test]
fn field_weakening_leaves_torque_at_twice_base_speed() {
    // The DC motor keeps its armature current and has half its field: 0.75 times its rated torque.
    for (kind, least) in [("induction", 8.5), ("pmsm", 11.0), ("dc", 10.9)] {
        let trace =
            Bench::new(kind, "").sim("1s", "plant.m1.speed,plant.m1.torque,m1.limit", "bench.speed_ref=350@0.4s");
        let time = crossing(&trace, "plant.m1.speed", 2.0 * BASE_SPEED, 0.4);
        let torques = trace.between("plant.m1.torque", time - 0.002, time + 0.002);
        let lowest = torques.iter().copied().fold(f64::INFINITY, f64::min);
        println!("{kind}: {:.2} N m at twice base speed, and {lowest:.2} at the bottom of its ripple", mean(&torques));
        assert!(lowest >= least);
        assert_eq!(trace.between("m1.limit", time, 1.0)[0], 4.0, "the voltage is what holds it");
        assert!(worst(&trace.between("plant.m1.speed", 0.95, 1.0), 350.0) < 0.1);
    }
}

#[test]
fn every_type_holds_speed_reverses_and_positions_on_a_machine_that_is_not_as_it_was_told() {
    for bench in Bench::with_either_loop() {
        let hot = match bench.kind {
            "induction" => "plant.m1.rs=5.18 plant.m1.rr=3.2156",
            "pmsm" => "plant.m1.rs=5.04",
            "dc" => "plant.m1.ra=7.557 plant.m1.rf=1428.4",
            _ => "plant.m1.rs=3.69",
        };
        for machine in ["", "plant.m1.j=0.0105", "plant.m1.j=0.045", hot] {
            bench.exercise(bench.rated_torque(), machine);
        }
    }
}

#[test]
fn the_largest_motors_work_with_gains_from_their_files_alone() {
    for (kind, kw, torque) in [("induction", 315, 2000.0), ("pmsm", 315, 2000.0), ("dc", 45, 290.0), ("bldc", 11, 72.0)]
    {
        let bench = Bench::new(kind, &format!("--motor {kind}-{kw}kw"));
        let trace =
            bench.sim("4s --every 10ms", "plant.m1.speed", &format!("bench.speed_ref=120 bench.load={torque}@3s"));
        assert!(worst(&trace.between("plant.m1.speed", 3.5, 4.0), 120.0) < 0.12, "{kind}");
    }
}

#[test]
fn an_external_current_loop_holds_speed_under_load_at_a_period_of_1_ms() {
    for kind in ["induction", "pmsm", "dc"] {
        let bench = Bench::new(kind, "--current external");
        let settings = format!("bench.speed_ref=100 bench.load={}@0.5s", bench.rated_torque());
        let speeds = bench.sim("1.2s --every 125us", "plant.m1.speed", &settings).between("plant.m1.speed", 0.8, 1.2);
        println!("{kind}, external: speed within {:.3} %", worst(&speeds, 100.0));
        assert!(worst(&speeds, 100.0) < 0.5);
        let limit = "the highest electrical frequency of the drive m1 is 50 Hz";
        assert_eq!(bench.folder.tautline("check bench").ok().contains(limit), kind != "dc");
    }
}

#[test]
fn an_external_current_loop_works_through_cards_and_trips_when_one_is_unplugged() {
    let mut cards = String::new();
    for (bus, (card, chip)) in
        [("dac", "ad5676"), ("adc", "ads8688"), ("counter", "ls7366r"), ("relays", "mcp23s17")].iter().enumerate()
    {
        cards += &format!("[[bus]]\nname = 'spi{bus}'\ndevice = '/dev/spidev{bus}.0'\n");
        cards += &format!("[[card]]\nname = '{card}'\nchip = '{chip}'\nbus = 'spi{bus}'\n");
        cards += if *card == "dac" { "volts = [-10, 10]\n" } else { "" };
    }
    let mut channel = |name: &str, card: &str, rest: String| {
        cards += &format!("[[channel]]\nname = 'm1.{name}'\ncard = '{card}'\n{rest}\n");
    };
    for (pin, phase) in ["ia", "ib", "ic"].into_iter().enumerate() {
        let amperes = format!("pin = {pin}\nsignal = '+-10V'\nrange = [-20, 20]");
        channel(&format!("{phase}_ref"), "dac", format!("{amperes}\nsafe = 0"));
        channel(phase, "adc", amperes);
    }
    channel("link", "adc", "pin = 3\nsignal = '0-10V'\nrange = [0, 1000]".into());
    channel("encoder", "counter", String::new());
    channel("gate", "relays", "pin = 0\ndirection = 'out'\nsafe = 0".into());
    channel("brake_release", "relays", "pin = 1\ndirection = 'out'\nsafe = 0".into());

    let bench = Bench::new("induction", "--current external");
    let manifest = bench.folder.read("bench/project.toml").replace("125us", "1ms");
    bench.folder.write("bench/project.toml", manifest + &cards);
    bench.folder.write("bench/plant.fbd", bench.folder.read("bench/plant.fbd") + "adc_fault STEP [; 1.3]\n");
    let trace = bench.sim("1.4s", "plant.m1.speed,m1.cause", "bench.speed_ref=100 bench.load=14.6@0.5s");
    let error = worst(&trace.between("plant.m1.speed", 0.8, 1.2), 100.0);
    println!("induction, external, through cards: speed within {error:.3} %");
    assert!(error < 0.5);
    assert_eq!([1.29, 1.31].map(|time| trace.at("m1.cause", time)), [0.0, 9.0]);
}

#[test]
fn changing_mode_under_load_does_not_bump_the_torque() {
    for kind in TYPES {
        // Torque mode is entered with a reference that matches the load, and left as that reference is cleared.
        let settings = "bench.speed_ref=20 bench.load=8@0.3s bench.mode=1@0.5s bench.torque_ref=8@0.45s \
                        bench.mode=0@0.6s bench.torque_ref=0@0.6s bench.speed_ref=0@0.7s bench.position_ref=12 \
                        bench.mode=2@0.8s bench.mode=0@1.3s";
        let trace = Bench::new(kind, "").sim("1.4s --every 500us", "plant.m1.torque,m1.motion", settings);
        for change in [0.5, 0.6, 1.3] {
            let bump = worst(&trace.between("plant.m1.torque", change, change + 0.05), 8.0);
            assert!(bump < 0.2, "{kind}: {bump} N m at {change} s");
        }
        assert!(
            (trace.at("m1.motion", 0.8) - 8.0).abs() < 0.5,
            "{kind}: a far target is set off for from the same torque"
        );
    }
}

#[test]
fn a_reference_that_comes_with_its_mode_is_not_ramped_in_from_its_last_value() {
    let settings = "m1.reference_period=0.01 bench.mode=2 bench.position_ref=5 bench.mode=0@0.6s bench.position_ref=0@0.6s \
                    bench.mode=2@0.7s bench.position_ref=5@0.7s";
    let trace = Bench::new("pmsm", "").sim("0.8s --every 1ms", "plant.m1.position", settings);
    assert!(worst(&trace.between("plant.m1.position", 0.6, 0.8), 5.0) < 1e-4);
}

#[test]
fn induction_under_hysteresis_holds_base_speed_with_a_hot_rotor() {
    let settings = "plant.m1.rs=5.18 plant.m1.rr=3.2156 bench.speed_ref=157.08 bench.load=14.6@0.5s";
    let trace = Bench::new("induction", "--current hysteresis").sim("1.2s --every 1ms", "plant.m1.speed", settings);
    assert!(worst(&trace.between("plant.m1.speed", 1.0, 1.2), BASE_SPEED) < 0.001 * BASE_SPEED);
}

#[test]
fn hysteresis_keeps_the_current_near_its_reference_and_honours_its_cap() {
    let (bench, band) = (Bench::new("induction", "--current hysteresis"), 0.5);
    let tags = "m1.regulator.wanted.a,plant.m1.ia,m1.regulator.a";
    let trace = |cap| {
        let settings =
            format!("m1.regulator.band={band} m1.regulator.max_switching={cap} bench.speed_ref=60 bench.load=10");
        bench.sim("0.4s --every 25us", tags, &settings)
    };
    let shortest_cycle = |trace: &Trace| {
        let switch = trace.between("m1.regulator.a", 0.3, 0.4);
        let ons: Vec<usize> = (1..switch.len()).filter(|row| switch[*row] > switch[row - 1]).collect();
        ons.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap()
    };
    let free = trace(20_000);
    let [wanted, current] = ["m1.regulator.wanted.a", "plant.m1.ia"].map(|tag| free.between(tag, 0.3, 0.4));
    let errors: Vec<f64> = wanted.iter().zip(current).map(|(wanted, current)| wanted - current).collect();
    // Two thirds of the link and the back-EMF, across the leakage inductance.
    let slew = (360.0 + 120.0) / 0.021 * 25e-6;
    println!("hysteresis: error up to {:.2} A, of {:.2} allowed", worst(&errors, 0.0), 2.0 * band + slew);
    assert!(worst(&errors, 0.0) <= 2.0 * band + slew);
    assert!(shortest_cycle(&free) < 14);
    assert_eq!(shortest_cycle(&trace(3000)), 14, "333 us is 14 steps, rounded up");
}

#[test]
fn induction_and_dc_motors_are_magnetised_before_they_are_ready() {
    for kind in ["induction", "dc"] {
        let trace =
            Bench::new(kind, "").sim("0.2s", "m1.ready,m1.state,plant.m1.torque", "bench.mode=1 bench.torque_ref=10");
        let ready = crossing(&trace, "m1.ready", 0.5, 0.0);
        assert!(ready > 0.03 && trace.at("m1.state", 0.03) == 3.0);
        assert!(worst(&trace.between("plant.m1.torque", 0.0, ready), 0.0) < 0.01);
        assert!(worst(&trace.between("plant.m1.torque", ready + 0.003, ready + 0.02), 10.0) < 0.3, "{kind}");
    }
}

#[test]
fn a_magnet_motor_finds_its_encoders_offset_and_hardly_moves() {
    let bench = Bench::new("pmsm", "");
    // The third is half an electrical turn, where the aligning current pulls neither way.
    for offset in [0.0, 0.4, std::f64::consts::FRAC_PI_3, 1.9] {
        let settings = format!("m1.align=1 plant.m1.encoder_offset={offset} bench.mode=1 bench.torque_ref=10@1s");
        let trace =
            bench.sim("1.02s --every 1ms", "m1.flux.offset,plant.m1.position,plant.m1.torque,m1.running", &settings);
        let electrical_error = 3.0 * (trace.at("m1.flux.offset", 1.0) - offset);
        assert!(electrical_error.cos() > 0.01f64.cos(), "{offset}: {electrical_error}");
        assert!(worst(&trace.between("plant.m1.position", 0.0, crossing(&trace, "m1.running", 0.5, 0.0)), 0.0) < 0.1);
        assert!((trace.at("plant.m1.torque", 1.02) - 10.0).abs() < 0.1);
    }
}

#[test]
fn each_fault_trips_the_drive_and_is_named() {
    let faults = [
        ("induction", 1.0, "plant.m1.lls=1e-4@0.3s plant.m1.llr=1e-4@0.3s"),
        ("induction", 2.0, "bench.load=-40@0.3s"),
        ("pmsm", 3.0, "plant.m1.link_volts=700@0.3s"),
        ("pmsm", 4.0, "plant.m1.link_volts=350@0.3s"),
        ("dc", 5.0, "m1.motion.protection.thermal_time=1 bench.load=21@0.3s"),
        ("induction", 6.0, "m1.motion.protection.stall_time=0.5 plant.m1.j=1e6"),
        ("induction", 7.0, "plant.m1.encoder_broken=1@0.3s"),
        ("dc", 7.0, "bench.speed_ref=0 plant.m1.encoder_broken=1@0.3s bench.speed_ref=50@0.4s"),
        ("bldc", 8.0, "plant.m1.hall_broken=1@0.3s"),
    ];
    for (kind, cause, fault) in faults {
        let tags = "m1.cause,m1.fault,m1.state,plant.m1.brake,plant.m1.torque";
        let trace = Bench::new(kind, "").sim("1.5s --every 100ms", tags, &format!("bench.speed_ref=50 {fault}"));
        assert_eq!(trace.at("m1.fault", 0.2), 0.0, "{fault}");
        assert_eq!(
            tags.split(',').map(|tag| trace.at(tag, 1.5)).collect::<Vec<_>>(),
            [cause, 1.0, 7.0, 1.0, 0.0],
            "{fault}"
        );
    }
}

#[test]
fn the_drive_says_which_limit_holds_it() {
    let limits = [
        ("induction", 0.0, "bench.speed_ref=10"),
        ("induction", 1.0, "bench.speed_ref=150 bench.torque_limit=2"),
        ("induction", 2.0, "bench.speed_ref=150 m1.overload=0.2"),
        ("induction", 3.0, "bench.speed_ref=150 plant.m1.j=1"),
        ("bldc", 4.0, "bench.speed_ref=180 plant.m1.link_volts=400"),
        ("pmsm", 5.0, "bench.speed_ref=150 m1.max_speed=100"),
    ];
    for (kind, limit, settings) in limits {
        assert_eq!(
            Bench::new(kind, "").sim("0.5s --every 0.5s", "m1.limit", settings).at("m1.limit", 0.5),
            limit,
            "{settings}"
        );
    }
}

#[test]
fn the_benchs_own_scenarios_pass_with_every_type() {
    for kind in TYPES {
        Bench::new(kind, "").folder.tautline("test bench").ok();
    }
}
