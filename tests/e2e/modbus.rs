//! Modbus, against code that others wrote: mbpoll as the client, and a device on libmodbus.

use std::fs::File;
use std::process::Command;

use rustix::process::Signal;

use crate::support::{Outcome, Running, Scratch, free_port, wait_until};

const TASK: &str = "format = 1\n[[task]]\nname = \"t\"\nperiod = \"10ms\"\nprograms = [\"line.fbd\"]\n";

/// Two pseudo-terminals, `a` and `b`, joined as by a cable.
fn cable(here: &Scratch) -> Running {
    let ends = ["a", "b"].map(|end| format!("pty,raw,echo=0,link={}", here.path(end).display()));
    let cable = Running(Command::new("socat").args(ends).spawn().unwrap());
    wait_until("the cable is there", || here.path("a").exists() && here.path("b").exists());
    cable
}

/// Starts the device, which logs its requests to `requests`.
fn device(here: &Scratch, args: &str) -> Running {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/modbus_device.c");
    Outcome::of(Command::new("cc").args([source, "-lmodbus", "-o"]).arg(here.path("device"))).ok();
    let mut command = Command::new(here.path("device"));
    Running(
        command
            .args(args.split(' '))
            .current_dir(here.path(""))
            .stdout(File::create(here.path("requests")).unwrap())
            .spawn()
            .unwrap(),
    )
}

fn served() -> Scratch {
    let registers = r#"register = [
        { tag = "line.speed", table = "input", address = 0, type = "f32" },
        { tag = "line.speed", table = "input", address = 2, type = "i16", scale = -0.1 },
        { tag = "line.speed_ref", table = "holding", address = 0, type = "f32", writable = true },
        { tag = "line.width", table = "holding", address = 2 },
        { tag = "line.on", table = "coil", address = 5, writable = true },
    ]
    modbus_server = { unit = 7, parity = "none" }
    "#;
    let line = "speed_ref ADJ [; 120.5 min=0 max=300]\nspeed = speed_ref / 2\nwidth ADJ [; 9]\non SW [;]";
    Scratch::with(&[("project.toml", &format!("{registers}{TASK}")), ("line.fbd", line)])
}

pub fn mbpoll(args: &str) -> Outcome {
    Outcome::of(Command::new("mbpoll").args(["-0", "-1", "-q", "-B", "-o", "10"]).args(args.split(' ')))
}

#[track_caller]
pub fn values(outcome: Outcome) -> Vec<f64> {
    let printed = outcome.ok();
    let values =
        printed.lines().filter(|line| line.starts_with('[')).map(|line| line.split_whitespace().last().unwrap());
    values.map(|value| value.trim_matches(['(', ')']).parse().unwrap()).collect()
}

#[test]
fn scada_reads_the_listed_tags_and_writes_only_the_writable_ones_within_their_range() {
    let (here, port) = (served(), free_port());
    let _controller = here.run(&format!(". --modbus 127.0.0.1:{port}"));
    let call = |args: &str, value: &str| mbpoll(format!("-p {port} {args} 127.0.0.1 {value}").trim());
    assert_eq!(values(call("-t 3:float -r 0", "")), [60.25]);
    assert_eq!(values(call("-t 3 -r 2", "")), [-603.0]);

    call("-t 4:float -r 0", "200.1").ok();
    call("-t 0 -r 5", "1").ok();
    call("-t 4:float -r 0", "301").refused(&["Illegal data value"]);
    call("-t 4 -r 2", "5").refused(&["Illegal data address"]);
    call("-t 4 -r 0", "5").refused(&["Illegal data address"]);
    call("-t 3 -r 2 -c 2", "").refused(&["Illegal data address"]);
    assert_eq!(here.tautline("get line.speed_ref line.width line.on").ok(), "200.1\n9\n1\n");
    let trail = here.tautline("history --events modbus").ok();
    assert!(trail.contains("from 120.5 to 200.1") && trail.contains("modbus 127.0.0.1"), "{trail}");
}

#[test]
fn the_server_answers_on_a_serial_line_to_its_own_unit_only() {
    let here = served();
    let _cable = cable(&here);
    let _controller = here.run(". --modbus ./a");
    let call = |args: &str| mbpoll(&format!("-m rtu -P none -t 4:float -r 0 {args} {}", here.path("b").display()));
    call("-a 8 -o 0.2").refused(&["timed out"]);
    assert_eq!(values(call("-a 7")), [120.5]);
}

const POINTS: &str = r#"
point = [
    { name = "sent", table = "holding", address = 0, type = "f32", order = "cdab", write = true, safe = 1 },
    { name = "echo", table = "input", address = 0, type = "f32", order = "cdab" },
    { name = "high_word", table = "input", address = 1 },
    { name = "sign", table = "input", address = 1, bit = 15 },
    { name = "far", table = "input", address = 4, type = "i16", offset = 7 },
    { name = "lamp", table = "coil", address = 3, write = true },
    { name = "contact", table = "discrete", address = 3 },
    { name = "absent", table = "holding", address = 0x7000 },
]
"#;

fn polling(address: &str, dead: &str) -> Scratch {
    let live = format!(
        "[[modbus]]\nname = \"io\"\naddress = \"{address}\"\nparity = \"none\"\nperiod = \"20ms\"\ntimeout = \"1s\"\ngap = 2{POINTS}"
    );
    let dead = format!(
        "[[modbus]]\nname = \"dead\"\n{dead}\nparity = \"none\"\npoint = [{{ name = \"x\", table = \"input\", address = 0 }}]\n"
    );
    let line = "x ADJ [; -2.5]\nsent AOUT [x; io.sent]\nlamp DOUT [1; io.lamp]";
    Scratch::with(&[
        ("project.toml", &format!("{TASK}{live}{dead}").replace("\"io\"", "\"rack\"")),
        ("line.fbd", &line.replace("io.", "rack.")),
    ])
}

#[track_caller]
fn comes_to(here: &Scratch, tags: &str, expected: &str) {
    wait_until(&format!("{tags} are {expected}"), || {
        here.tautline(&format!("get {tags}")).ok().replace('\n', " ").trim() == expected
    });
}

fn exchanges_values(here: &Scratch) {
    // -2.5 is C0 20 00 00, and here the high word comes second.
    comes_to(here, "io.rack.echo io.rack.high_word io.rack.sign io.rack.far io.rack.contact", "-2.5 49184 1 7 1");
    comes_to(here, "io.rack.echo.ok io.rack.sent.ok io.rack.absent.ok io.dead.x.ok", "1 1 0 0");
}

#[test]
fn the_master_polls_over_tcp_and_a_device_that_goes_away_turns_bad_and_comes_back() {
    let (port, silent) = (free_port(), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let here = polling(
        &format!("127.0.0.1:{port}"),
        &format!("address = \"{}\"\ntimeout = \"1h\"", silent.local_addr().unwrap()),
    );
    let rack = device(&here, &format!("tcp {port}"));
    let controller = here.run(". --state state");
    exchanges_values(&here);
    assert!(here.read("requests").contains("\n4 0 5\n"), "the four input points are one read");

    rack.stop(Signal::KILL);
    comes_to(&here, "io.rack.echo.ok io.rack.sent.ok", "0 0");
    let _rack = device(&here, &format!("tcp {port}"));
    exchanges_values(&here);

    controller.stop(Signal::TERM);
    assert_eq!(
        values(mbpoll(&format!("-p {port} -t 4 -r 1 127.0.0.1"))),
        [0x3f80 as f64],
        "the safe value, 1, is 3F 80 00 00"
    );
}

#[test]
fn the_master_polls_over_a_serial_line_that_it_shares_with_a_dead_unit() {
    let here = polling("./a", "address = \"./a\"\nunit = 2\ntimeout = \"700ms\"");
    let _cable = cable(&here);
    let _rack = device(&here, "rtu ./b");
    let _controller = here.run(". --state state");
    exchanges_values(&here);
}

#[test]
fn a_map_that_cannot_work_is_refused() {
    let registers = r#"register = [
        { tag = "line.speed", table = "input", address = 0, type = "f32" },
        { tag = "line.speed", table = "input", address = 1, order = "acbd" },
        { tag = "line.speed", table = "input", address = 9, writable = true },
    ]
    "#;
    let here = Scratch::with(&[("project.toml", &format!("{registers}{TASK}")), ("line.fbd", "speed = speed + 1")]);
    here.tautline("check .").refused(&["overlaps the value at address 0", "did you mean `abcd`?", "cannot be written"]);
    here.write("project.toml", TASK);
    here.tautline("run . --state state --modbus 127.0.0.1:0").refused(&["lists no [[register]]"]);
}

/// One bought drive, on the register map that is shipped.
fn stand(address: &str) -> Scratch {
    let manifest = format!(
        "plant = {{ program = \"plant.fbd\", period = \"10ms\" }}\n{TASK}\
         [[drive]]\nname = \"m1\"\ntype = \"modbus\"\nmotor = \"induction-2.2kw\"\n\
         [[modbus]]\nname = \"m1\"\naddress = \"{address}\"\nperiod = \"10ms\"\ntimeout = \"5s\"\n\
         map = \"drives/modbus/cia402.toml\""
    );
    let line = "on SW [;]\nreset BUTTON [;]\nm1 DRIVE [on reset speed_ref=100;]";
    Scratch::with(&[("project.toml", &manifest), ("line.fbd", line), ("plant.fbd", "m1 MOTOR [;]")])
}

#[test]
fn the_modbus_drive_steps_through_the_states_and_never_starts_unarmed() {
    let sim = |more: &str| {
        let tags = "plant.m1.speed,m1.cause,io.m1.controlword";
        stand("127.0.0.1:502").tautline(&format!("sim . --for 4s --trace {tags} --set line.on=1@0.1s {more}")).trace()
    };
    let trace = sim("--set plant.m1.tripped=1@3s");
    let mut words = trace.column("io.m1.controlword");
    words.dedup();
    assert_eq!(words, [0.0, 6.0, 7.0, 15.0, 0.0]);
    assert!((trace.at("plant.m1.speed", 2.9) - 100.0).abs() < 0.1);
    assert_eq!([trace.at("m1.cause", 4.0), trace.at("plant.m1.speed", 4.0).round()], [20.0, 0.0]);

    let unarmed = sim("--set plant.m1.takes_timeout=0");
    assert!(unarmed.column("io.m1.controlword").iter().all(|word| *word == 0.0));
    assert_eq!(unarmed.at("m1.cause", 4.0), 25.0);
}

#[test]
fn a_real_drives_time_out_is_written_before_it_is_told_to_switch_on() {
    let port = free_port();
    let here = stand(&format!("127.0.0.1:{port}"));
    let _drive = device(&here, &format!("tcp {port}"));
    let _controller = here.run(". --state state");
    comes_to(&here, "m1.armed m1.linked", "1 1");
    here.tautline("set line.on 1").ok();
    // Function 6 writes one register: 500 ms to 2000h, and "shut down" to 6040h.
    wait_until("the drive is told to shut down", || here.read("requests").contains("6 24640 6\n"));
    assert!(here.read("requests").starts_with("6 8192 500\n6 24640 0\n"));
}
