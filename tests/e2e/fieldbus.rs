//! Projects with several nodes: in virtual time, as processes on the virtual wire, and on serial ports.

use std::fs::File;
use std::{io, thread};

use rustix::process::Signal;
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use serde_json::Value;
use tautline_api::{Acknowledge, Alarm, Alarms, Client, Request, Shelve};

use crate::support::{Running, Scratch, wait_until};

const MANIFEST: &str = r#"format = 1
[fieldbus]
rate = 1500000
[[node]]
name = "main"
[[node]]
name = "left"
[[node]]
name = "right"
[[task]]
name = "main"
period = "10ms"
programs = ["a.fbd"]
[[task]]
name = "left"
node = "left"
period = "10ms"
programs = ["b.fbd"]
[[task]]
name = "right"
node = "right"
period = "10ms"
programs = ["c.fbd"]
"#;

/// A value goes from the master to `left`, through the master to `right`, and back.
fn three_nodes(manifest: &str) -> Scratch {
    Scratch::with(&[
        ("project.toml", manifest),
        ("a.fbd", "x ADJ [; 0.1]\nback = c.z\ngood = c.z.ok"),
        ("b.fbd", "gain ADJ [; 2]\ny = gain * a.x\nhidden = y + 100\npush BUTTON [;]\npushes = pushes + push"),
        ("c.fbd", "z = b.y + 1\ngood = b.y.ok"),
    ])
}

/// Two drives on nodes of their own, which follow one ramp.
fn two_drives() -> Scratch {
    let drive = |node: &str| {
        format!("[[drive]]\nname = \"{node}_drive\"\ntype = \"lag\"\nmotor = \"induction-2.2kw\"\nnode = \"{node}\"\n")
    };
    let (nodes, _) = MANIFEST.split_once("[[task]]\nname = \"left\"").unwrap();
    let plant = "[plant]\nprogram = \"plant.fbd\"\nperiod = \"1ms\"\n";
    let program = "on SW [;]\nspeed INTEGRATOR [20;]\n\
        left_drive DRIVE [enable=on speed_ref=speed;]\nright_drive DRIVE [enable=on speed_ref=speed;]\n\
        running = left_drive.running\nturning DERIVATIVE [right_drive.position;]";
    Scratch::with(&[
        ("project.toml", &[nodes, plant, &drive("left"), &drive("right")].concat()),
        ("a.fbd", program),
        ("plant.fbd", "left_drive MOTOR [;]\nright_drive MOTOR [;]"),
    ])
}

/// 31 slaves at the default rate, each of which multiplies the master's value by its address.
fn full_bus() -> Scratch {
    let task = |name: &str| {
        format!(
            "[[node]]\nname = \"{name}\"\n[[task]]\nname = \"{name}\"\nnode = \"{name}\"\nperiod = \"100ms\"\nprograms = [\"{name}.fbd\"]\n"
        )
    };
    let slaves: Vec<String> = (2..=32).map(|address| format!("n{address}")).collect();
    let tasks: String = slaves.iter().map(|name| task(name)).collect();
    let sum: Vec<String> = slaves.iter().map(|name| format!("{name}.y")).collect();
    let project = Scratch::with(&[
        ("project.toml", &format!("format = 1\n{}{tasks}", task("main"))),
        ("main.fbd", &format!("x ADJ [; 1]\nsum = {}", sum.join(" + "))),
    ]);
    (2..=32).for_each(|address| project.write(&format!("n{address}.fbd"), format!("y = main.x * {address}")));
    project
}

/// Runs one node, with a socket of its name.
fn run_node(project: &Scratch, args: &str, node: &str) -> Running {
    let mut run = project.command(&format!("run {args} --node {node} --socket {node}.sock --state {node}.state"));
    Running::start(&mut run, &project.path(&format!("{node}.sock")))
}

fn wait_for(project: &Scratch, socket: &str, tag: &str, value: &str) {
    let get = format!("get {tag} --socket {socket}");
    wait_until(&format!("{tag} is {value}"), || project.tautline(&get).stdout.trim() == value);
}

fn slave_status(project: &Scratch, socket: &str, slave: usize) -> Value {
    let status: Value =
        serde_json::from_str(&project.tautline(&format!("status --json --socket {socket}")).ok()).unwrap();
    status["fieldbus"]["nodes"][slave].clone()
}

#[test]
fn tags_cross_between_any_two_nodes_to_the_bit() {
    let apart =
        three_nodes(MANIFEST).tautline("sim . --for 1s --every 1s --trace a.back,b.hidden --set b.gain=3@0.5s").ok();
    let together = three_nodes(&MANIFEST.replace("node = ", "# "));
    assert_eq!(
        apart.lines().last(),
        together.tautline("sim . --for 1s --trace a.back,b.hidden --set b.gain=3").ok().lines().last()
    );
}

#[test]
fn a_silent_node_is_flagged_within_three_cycles_and_its_values_hold() {
    let faults = "--set fieldbus.cut_left=1@1s --set a.x=5@1.2s --set fieldbus.cut_left=0@2s";
    let trace = three_nodes(MANIFEST)
        .tautline(&format!("sim . --for 3s --trace node.left.ok,c.good,a.good,a.back {faults}"))
        .trace();
    assert!(trace.between("node.left.ok", 0.1, 1.0).iter().all(|ok| *ok == 1.0));
    assert!(trace.between("node.left.ok", 1.03, 2.0).iter().all(|ok| *ok == 0.0));
    assert_eq!([0.9, 1.1, 2.2].map(|time| trace.at("c.good", time)), [1.0, 0.0, 1.0]);
    assert!(trace.between("a.good", 0.1, 3.0).iter().all(|ok| *ok == 1.0));
    assert!((trace.at("a.back", 2.0) - 1.2).abs() < 1e-8);
    assert_eq!(trace.at("a.back", 3.0), 11.0);
}

#[test]
fn drives_on_two_nodes_follow_a_ramp_without_skew_or_steps_over_a_noisy_wire() {
    let tags = "left_drive.motion.speed_in,right_drive.motion.speed_in,a.turning,plant.right_drive.speed";
    let noise = "--set fieldbus.damaged=1 --set fieldbus.lost=1";
    let trace =
        two_drives().tautline(&format!("sim . --for 5s --every 1ms --trace {tags} --set a.on=1@0.1s {noise}")).trace();
    let [left, right, measured, truth] = [0, 1, 2, 3].map(|place| trace.between(&trace.names[place + 1], 1.0, 5.0));
    // At 20 rad/s a second, 1e-5 rad/s is half a microsecond.
    assert!(left.iter().zip(&right).all(|(left, right)| (left - right).abs() < 1e-5));
    assert!(left.windows(2).all(|pair| (pair[1] - pair[0] - 0.02).abs() < 1e-5));
    // The position is sampled once in every cycle, so its slope is the speed of 15 to 35 ms ago.
    assert!(measured.iter().zip(&truth).all(|(measured, truth)| (0.25..0.75).contains(&(truth - measured))));
}

#[test]
fn a_drive_that_loses_its_master_stops_and_rejoins_without_moving() {
    let script =
        "--set a.on=1@0.1s --set fieldbus.cut_left=1@1s --set fieldbus.cut_left=0@2s --set a.on=0@3s --set a.on=1@3.1s";
    let tags = "left_drive.enable,a.running,node.left.ok,plant.left_drive.speed,right_drive.running";
    let trace = two_drives().tautline(&format!("sim . --for 4s --trace {tags} {script}")).trace();
    assert_eq!([trace.at("a.running", 1.0), trace.at("node.left.ok", 2.1), trace.at("a.running", 4.0)], [1.0; 3]);
    for tag in ["left_drive.enable", "a.running"] {
        assert!(trace.between(tag, 1.03, 3.1).iter().all(|value| *value == 0.0), "{tag}");
    }
    assert!(trace.between("plant.left_drive.speed", 1.5, 3.1).iter().all(|speed| speed.abs() < 0.01));
    assert!(trace.between("right_drive.running", 0.5, 3.0).iter().all(|running| *running == 1.0));
}

#[test]
fn a_card_on_a_node_with_no_program_is_read_and_its_outputs_go_safe_when_the_master_is_lost() {
    let cards = r#"
        [plant]
        program = "plant.fbd"
        period = "10ms"
        [[bus]]
        name = "spi"
        device = "/dev/spidev0.0"
        node = "right"
        [[card]]
        name = "contacts"
        chip = "mcp23s17"
        bus = "spi"
        [[channel]]
        name = "guard"
        card = "contacts"
        pin = 0
        direction = "in"
        [[channel]]
        name = "horn"
        card = "contacts"
        pin = 8
        direction = "out"
        safe = 1"#;
    let project = Scratch::with(&[
        ("project.toml", &[MANIFEST.split_once("[[task]]\nname = \"left\"").unwrap().0, cards].concat()),
        ("a.fbd", "guard DIN [; guard]\nhorn DOUT [(NOT guard); horn]"),
        ("plant.fbd", "guard VTODI [1; guard]\nhorn DOTOV [; horn]"),
    ]);
    let trace = project.tautline("sim . --for 2s --trace a.guard.ok,plant.horn --set fieldbus.cut_main=1@1s").trace();
    assert_eq!([0.0, 1.0, 1.05].map(|time| trace.at("plant.horn", time)), [1.0, 0.0, 1.0]);
    assert_eq!([0.0, 1.0, 1.03].map(|time| trace.at("a.guard.ok", time)), [0.0, 1.0, 0.0]);
}

/// `left` gets a flag and a value, and sends the same. `right` gets a flag more. So a cycle is 9 bytes of broadcast,
/// three polls of 38 with the retry, and 144 of mail, with 15 turnarounds: 267 * 53.334 us + 3 ms.
#[test]
fn check_works_out_the_cycle_and_refuses_what_does_not_fit() {
    let usual_rate = MANIFEST.replace("rate = 1500000", "");
    let cures = ["at 187500 bit/s a bus cycle takes 17.24ms, and has 10ms", "`rate = 750000` or `cycle = \"20ms\"`"];
    three_nodes(&usual_rate).tautline("check .").refused(&cures);
    let report =
        three_nodes(&MANIFEST.replace("rate = 1500000", "cycle = \"20ms\"")).tautline("check . --crossings").ok();
    assert!(
        report.contains("17.24ms: 86 % of 20ms") && report.contains("to right: b.y node.left.ok node.main.ok"),
        "{report}"
    );
}

#[test]
fn mistakes_about_nodes_are_named_with_their_cures() {
    let cases = [
        ("node = \"left\"", "node = \"lfet\"", "did you mean `left`?"),
        ("[[node]]\nname = \"right\"", "[[node]]\nname = \"right\"\naddress = 2", "the address 2 is taken"),
        ("[[node]]\nname = \"right\"", "[[node]]\nname = \"right\"\naddress = 33", "from 2 to 32"),
        ("[[node]]\nname = \"right\"", "[[node]]\nname = \"right\"\nadress = 9", "did you mean `address`?"),
        ("[[node]]\nname = \"right\"", "[[node]]\nname = \"right\"\nwatch = [\"a.bak\"]", "did you mean `a.back`?"),
        ("rate = 1500000", "rate = 0", "from 1200"),
        ("rate = 1500000", "cycle = \"25ms\"", "out of step"),
    ];
    for (right, wrong, cure) in cases {
        three_nodes(&MANIFEST.replace(right, wrong)).tautline("check .").refused(&["project.toml:", cure]);
    }
    let project = three_nodes(MANIFEST);
    project.tautline("run .").refused(&["--node: main, left, right"]);
    project.tautline("run . --node lft").refused(&["did you mean `left`?"]);
    project.tautline("run . --node left").refused(&["has no serial port"]);
}

/// The sum of the addresses from 2 to 32 is 527.
#[test]
fn all_32_nodes_run_in_virtual_time_and_as_processes() {
    let project = full_bus();
    let noisy = "sim . --for 60s --trace main.sum --set main.x=2@30s --set fieldbus.damaged=1 --set fieldbus.lost=1";
    let trace = project.tautline(noisy).trace();
    assert_eq!([trace.at("main.sum", 30.0), trace.at("main.sum", 31.0)], [527.0, 1054.0]);

    let running = project.run(". --sim");
    project.tautline("set main.x 3").ok();
    wait_for(&project, "socket", "main.sum", "1581");
    assert!(running.stop(Signal::TERM).success());
    assert!(!project.path("socket.n32").exists());
}

#[test]
fn any_node_reads_and_sets_any_tag_and_a_button_acts_once_over_a_bad_wire() {
    let project = three_nodes(MANIFEST);
    let _running = project.run(". --sim");
    wait_for(&project, "socket", "a.good", "1");
    wait_for(&project, "socket", "c.good", "1");
    project.tautline("set a.x 4 --socket socket.right").ok();
    project.tautline("set b.gain 5 --socket socket.right").ok();
    wait_for(&project, "socket.right", "b.hidden", "120");
    project.tautline("set b.gain x").refused(&["not a number"]);

    project.tautline("set fieldbus.damaged 2").ok();
    project.tautline("set fieldbus.lost 2").ok();
    (0..40).for_each(|_| drop(project.tautline("set b.push 1").ok()));
    wait_until("replies have been damaged", || slave_status(&project, "socket", 0)["damaged"].as_u64() > Some(0));
    assert_eq!(project.get("b.pushes"), 40.0);
}

#[test]
fn a_node_that_restarts_has_the_program_it_was_sent_and_gets_its_settings_back() {
    let (project, own_copy) = (three_nodes(MANIFEST), three_nodes(MANIFEST));
    let args = format!(". --sim --wire {}", project.path("wire").display());
    let (_main, _right) = (run_node(&project, &args, "main"), run_node(&project, &args, "right"));
    let left = run_node(&own_copy, &args, "left");
    wait_for(&project, "main.sock", "c.good", "1");
    project.tautline("set a.x 1 --socket main.sock").ok();
    project.tautline("set b.gain 7 --socket main.sock").ok();

    // The same tags cross, so no cycle is lost.
    project.write("b.fbd", project.read("b.fbd").replace("gain * a.x", "gain * a.x + 10"));
    project.tautline("load . --socket main.sock").ok();
    wait_for(&project, "main.sock", "a.back", "18");
    assert_eq!(slave_status(&project, "main.sock", 0)["missed_cycles"], 0);
    own_copy.tautline("load . --socket left.sock").refused(&["from the master"]);

    left.stop(Signal::KILL);
    wait_for(&project, "main.sock", "node.left.ok", "0");
    project.tautline("set b.gain 1 --socket main.sock").refused(&["`left` does not answer"]);
    project.tautline("get b.hidden --socket main.sock").refused(&["`left` does not answer"]);
    let alone = run_node(&own_copy, ". --sim --wire nowhere", "left");
    wait_for(&own_copy, "left.sock", "b.y", "10");
    drop(alone);

    project.write("a.fbd", project.read("a.fbd") + "\nmore = b.hidden");
    project.tautline("load . --socket main.sock").ok();
    let _left = run_node(&own_copy, &args, "left");
    wait_for(&project, "main.sock", "a.more", "117");
}

#[test]
fn a_change_to_what_crosses_is_refused_while_a_drive_runs() {
    let project = two_drives();
    let _running = project.run(". --sim");
    wait_for(&project, "socket.left", "node.main.ok", "1");
    project.tautline("set a.on 1").ok();
    wait_for(&project, "socket", "a.running", "1");
    project.write("a.fbd", project.read("a.fbd") + "\ntorque = left_drive.torque");
    project.tautline("load .").refused(&["would stop the drive `left_drive`"]);
}

#[test]
fn two_nodes_talk_in_real_time_over_serial_ports() {
    let ports = [(); 2].map(|()| {
        let near = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
        grantpt(&near).and_then(|()| unlockpt(&near)).unwrap();
        (ptsname(&near, Vec::new()).unwrap().into_string().unwrap(), File::from(near))
    });
    let [(main, _), (left, _)] = &ports;
    let manifest = MANIFEST
        .replace("rate = 1500000", &format!("cycle = \"500ms\"\nturnaround = \"25ms\"\nport = \"{main}\""))
        .replace("[[node]]\nname = \"left\"", &format!("[[node]]\nname = \"left\"\nport = \"{left}\""));
    three_nodes(&manifest).tautline("run . --node main").refused(&["cannot set RS-485 mode", "`rs485 = false`"]);

    let project = three_nodes(&manifest.replace("[fieldbus]", "[fieldbus]\nrs485 = false"));
    let (main, _left) = (run_node(&project, ".", "main"), run_node(&project, ".", "left"));
    for (from, to) in [(0, 1), (1, 0)] {
        let [mut from, mut to] = [from, to].map(|port: usize| ports[port].1.try_clone().unwrap());
        thread::spawn(move || io::copy(&mut from, &mut to));
    }
    project.tautline("set a.x 4 --socket main.sock").ok();
    wait_for(&project, "main.sock", "b.y", "8");
    wait_for(&project, "main.sock", "b.hidden", "108");
    assert_eq!(slave_status(&project, "main.sock", 1)["state"], "silent");
    drop(main);
    wait_for(&project, "left.sock", "node.main.ok", "0");
}

#[test]
fn the_bus_line_passes_its_scenarios() {
    crate::support::tautline("test configs/bus-line").ok();
}

/// Starts `main`, `left` and `right` in processes of their own, and waits until they have joined.
fn run_three(project: &Scratch) -> [Running; 3] {
    let nodes = ["main", "left", "right"].map(|node| run_node(project, ". --sim --wire wire", node));
    for node in ["left", "right"] {
        wait_for(project, "main.sock", &format!("node.{node}.ok"), "1");
        wait_for(project, &format!("{node}.sock"), "node.main.ok", "1");
    }
    nodes
}

#[test]
fn a_node_that_is_lost_or_never_joins_is_named_by_an_alarm_that_stands() {
    let trace = |cuts: &str| {
        let tags = "alarm.node.left.lost,alarm.node.left.lost.unacknowledged,alarm.unacknowledged";
        three_nodes(MANIFEST).tautline(&format!("sim . --for 6s --trace {tags} {cuts}")).trace()
    };
    let brief = trace("--set fieldbus.cut_left=1@1s --set fieldbus.cut_left=0@1.1s");
    assert!(brief.between("alarm.unacknowledged", 0.0, 1.0).iter().all(|count| *count == 0.0));
    assert_eq!([1.05, 2.0].map(|time| brief.at("alarm.node.left.lost", time)), [1.0, 0.0]);
    assert_eq!(brief.at("alarm.node.left.lost.unacknowledged", 6.0), 1.0);
    let absent = trace("--set fieldbus.cut_left=1");
    assert_eq!([4.9, 5.1].map(|time| absent.at("alarm.node.left.lost", time)), [0.0, 1.0]);
}

#[test]
fn every_node_shows_the_whole_audit_trail_with_its_users() {
    let project = three_nodes(MANIFEST);
    let _nodes = run_three(&project);
    project.tautline("set a.x 2 --socket main.sock").ok();
    project.tautline("set b.gain 9 --socket right.sock").ok();
    project.tautline("set b.gain x --socket left.sock").refused(&["not a number"]);
    let entries = |node: &str| {
        let events = project.tautline(&format!("history --events --socket {node}.sock")).ok();
        let of_users = events.lines().skip(1).filter(|line| !line.ends_with(','));
        of_users.map(|line| line.split(',').skip(1).map(String::from).collect()).collect::<Vec<Vec<String>>>()
    };
    wait_until("the master has the refusal", || entries("main").len() == 3);
    let trail = entries("main");
    assert_eq!(
        [&*trail[1][0], &*trail[1][1], &*trail[1][2], &*trail[2][0]],
        ["set", "b.gain", "from 2 to 9", "refused"]
    );
    assert!(trail.iter().all(|entry| entry.last() == trail[0].last()), "{trail:?}");
    assert_eq!([entries("left"), entries("right")], [trail.clone(), trail]);
}

#[test]
fn a_master_that_restarts_shows_and_saves_what_its_slaves_run() {
    let project = three_nodes(MANIFEST);
    project.write(
        "b.fbd",
        project.read("b.fbd")
            + "
limit = 4
limited = limit + 0 * a.x",
    );
    let [main, _left, _right] = run_three(&project);
    project.tautline("set b.gain 7 --socket main.sock").ok();
    project.tautline("set b.limit 5 --socket main.sock").ok();
    main.stop(Signal::KILL);

    let _main = run_node(&project, ". --sim --wire wire", "main");
    wait_for(&project, "main.sock", "b.limit", "5");
    wait_for(&project, "main.sock", "b.limited", "5");
    project.tautline("save --socket main.sock").ok();
    assert!(project.read("b.fbd").starts_with("gain ADJ [; 7]"));
}

#[test]
fn an_undo_brings_a_slave_its_former_setting() {
    let project = three_nodes(MANIFEST);
    let _nodes = run_three(&project);
    project.tautline("set b.gain 7 --socket main.sock").ok();
    project.write("b.fbd", project.read("b.fbd").replace("[; 2]", "[; 3]"));
    project.tautline("load . --socket main.sock").ok();
    wait_for(&project, "left.sock", "b.gain", "3");
    project.tautline("load --undo --socket main.sock").ok();
    wait_for(&project, "left.sock", "b.gain", "7");
}

#[test]
fn a_slave_rejoins_after_a_swap_to_a_shorter_period_and_back() {
    let project = two_drives();
    let _nodes = run_three(&project);
    for (kind, period_ns) in [("induction", 125_000), ("lag", 1_000_000)] {
        project.tautline(&format!("swap . left_drive {kind} --socket main.sock")).ok();
        wait_until("the slave runs the new drive", || {
            let status = project.tautline("status --json --socket left.sock").ok();
            serde_json::from_str::<Value>(&status).unwrap()["tasks"][0]["period_ns"] == period_ns
        });
        wait_until("it is online", || slave_status(&project, "main.sock", 0)["state"] == "online");
    }
}

#[track_caller]
fn call<R: Request>(project: &Scratch, node: &str, request: R) -> R::Reply {
    Client::connect(&project.path(&format!("{node}.sock")), Client::TIMEOUT).unwrap().call(&request).unwrap()
}

fn alarm(project: &Scratch, node: &str, name: &str) -> Alarm {
    call(project, node, Alarms {}).alarms.into_iter().find(|alarm| alarm.name == name).unwrap()
}

#[test]
fn slaves_that_are_taking_a_program_with_other_crossings_are_not_lost() {
    let project = three_nodes(MANIFEST);
    let [_main, left, _right] = run_three(&project);
    wait_until("the time to join is over", || {
        call(&project, "main", tautline_api::GetStatus {}).time_ns > 5_000_000_000
    });
    project.write("a.fbd", project.read("a.fbd") + "\nmore = b.hidden\nrest = c.good");
    project.tautline("load . --socket main.sock").ok();
    wait_until("its new tag crosses", || project.tautline("get a.more --socket main.sock").ok().starts_with("100"));
    wait_for(&project, "main.sock", "a.rest", "1");
    for node in ["main", "left", "right"] {
        let events = project.tautline(&format!("history --events --socket {node}.sock")).ok();
        assert!(!events.contains(".lost"), "{node}: {events}");
    }
    drop(left);
    wait_until("a real loss is named", || alarm(&project, "main", "node.left.lost").active);
}

#[test]
fn any_node_shows_acknowledges_and_shelves_the_alarms_of_all() {
    let project = three_nodes(&format!("{MANIFEST}[[alarm]]\nname = 'deep'\ntag = 'b.hidden'\nhigh = 110"));
    let [main, left, _right] = run_three(&project);
    // Only `left` has the tag of this alarm.
    project.tautline("set a.x 6 --socket main.sock").ok();
    for node in ["main", "left", "right"] {
        wait_until("it is shown", || alarm(&project, node, "deep").unacknowledged);
    }
    call(&project, "right", Acknowledge { alarms: vec!["deep".into()] });
    assert!(["main", "left", "right"].iter().all(|node| !alarm(&project, node, "deep").unacknowledged));

    drop(left);
    wait_until("the loss is shown", || alarm(&project, "right", "node.left.lost").unacknowledged);
    call(&project, "right", Acknowledge { alarms: vec!["node.left.lost".into()] });
    assert!(!alarm(&project, "main", "node.left.lost").unacknowledged);
    call(&project, "right", Shelve { alarm: "node.left.lost".into(), seconds: 600 });
    assert!(alarm(&project, "main", "node.left.lost").shelved_until_ms.is_some());

    drop(main);
    wait_until("the slave shows its own", || alarm(&project, "right", "node.main.lost").unacknowledged);
    call(&project, "right", Acknowledge { alarms: vec!["node.main.lost".into()] });
    assert!(!alarm(&project, "right", "node.main.lost").unacknowledged);
}
