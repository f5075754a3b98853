//! Hot standby with real processes. The protocol's corners are tried in virtual time, in the node's own tests.

use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;

use rustix::process::Signal;
use tautline_api::{Acknowledge, Alarms, Client, Control, Events, GetStatus, Request, StandbyStatus, Standing, Status};

use crate::modbus::{mbpoll, values};
use crate::support::{Outcome, Running, Scratch, free_port, wait_until};

const NODES: [&str; 3] = ["a", "b", "io"];
const IO: usize = 2;

/// A project in `web`, and its three processes.
struct Pair {
    here: Scratch,
    nodes: [Option<Running>; 3],
}

impl Pair {
    fn start(here: Scratch) -> Self {
        let mut pair = Self { here, nodes: [None, None, None] };
        [IO, 0, 1].into_iter().for_each(|node| pair.start_node(node));
        pair.wait_for_a_standby();
        pair
    }

    /// A valve that follows a setpoint, with more keys for its `[standby]`.
    fn small(keys: &str) -> Self {
        let here = Scratch::with(&[("web/line.fbd", LINE), ("web/project.toml", &manifest(free_port(), keys))]);
        here.tautline("standby key web").ok();
        Self::start(here)
    }

    fn socket(&self, node: usize) -> PathBuf {
        self.here.path(NODES[node])
    }

    fn start_node(&mut self, node: usize) {
        let run = format!("run web --sim --node {0} --socket {0} --state state-{0}", NODES[node]);
        let run = if node == IO { run } else { format!("{run} --record {}.rec", NODES[node]) };
        self.nodes[node] = None;
        self.nodes[node] = Some(Running::start(&mut self.here.command(&run), &self.socket(node)));
    }

    fn signal(&self, node: usize, signal: Signal) {
        self.nodes[node].as_ref().unwrap().signal(signal);
    }

    fn on(&self, node: usize, args: &str) -> Outcome {
        self.here.tautline(&format!("{args} --socket {}", NODES[node]))
    }

    #[track_caller]
    fn get(&self, node: usize, tag: &str) -> f64 {
        self.on(node, &format!("get {tag}")).ok().trim().parse().unwrap()
    }

    #[track_caller]
    fn call<R: Request>(&self, node: usize, request: R) -> R::Reply {
        Client::connect(&self.socket(node), Client::TIMEOUT).unwrap().call(&request).unwrap()
    }

    fn status(&self, node: usize) -> Status {
        self.call(node, GetStatus {})
    }

    fn view(&self) -> StandbyStatus {
        self.status(IO).standby.unwrap()
    }

    fn place_of(&self, standing: Standing) -> Option<usize> {
        self.view().controllers.iter().position(|controller| controller.standing == standing)
    }

    /// Gives the active controller, once the other is ready and says so itself.
    #[track_caller]
    fn wait_for_a_standby(&self) -> usize {
        let mut standby = None;
        wait_until("a standby is ready", || {
            standby = self.place_of(Standing::Standby).filter(|node| self.status(*node).state == "running");
            standby.is_some() && self.place_of(Standing::Active).is_some()
        });
        1 - standby.unwrap()
    }

    #[track_caller]
    fn wait_for(&self, control: Control) {
        wait_until(control.describe(), || self.view().control == control);
    }
}

const LINE: &str = "opening ADJ [; 2 min=0 max=10 retain]\ncount = count + 1\nvalve AOUT [opening; valve]\n";

fn manifest(port: u16, keys: &str) -> String {
    format!(
        r#"format = 1
        node = [{{ name = "a" }}, {{ name = "b" }}, {{ name = "io" }}]
        task = [{{ name = "line", period = "10ms", programs = ["line.fbd"] }}]
        bus = [{{ name = "spi", device = "/dev/null" }}]
        card = [{{ name = "dac", chip = "ad5676", bus = "spi", volts = [0, 10] }}]
        channel = [{{ name = "valve", card = "dac", pin = 0, signal = "0-10V", safe = 0 }}]
        alarm = [{{ name = "wide", tag = "line.opening", high = 5 }}]
        [standby]
        address = "127.0.0.1:{port}"
        {keys}
        "#
    )
}

/// The plant keeps the worst error of any span and the largest step of a speed reference, since `plant.judging` was set.
const JUDGE: &str = "
judging SW [;]
astray  MAX [ABS(span1.tension / 200 - 1) ABS(span2.tension / 250 - 1) ABS(span3.tension / 300 - 1)
    ABS(span4.tension / 220 - 1);]
worst   = judging * MAX(worst, 100 * astray)
step    = line.unwinder.speed_ref - before
before  = line.unwinder.speed_ref + 0
jump    = judging * MAX(jump, ABS(step))
";

#[test]
fn killing_freezing_cutting_off_or_corrupting_the_active_controller_at_full_speed_leaves_the_web_alone() {
    let here = Scratch::new();
    here.tautline("new web --from redundant-line").ok();
    here.write("web/plant.fbd", here.read("web/plant.fbd") + JUDGE);
    let mut pair = Pair::start(here);
    pair.on(0, "set line.start 1").ok();
    wait_until("the line is at full speed", || pair.get(1, "line.pace") == 5.0);
    pair.on(IO, "set plant.judging 1").ok();

    for fault in ["kill", "freeze", "cut", "corrupt 1", "corrupt 2", "corrupt 6"] {
        let active = pair.wait_for_a_standby();
        let (name, epoch) = (NODES[active], pair.view().epoch);
        let upset = |value: &str| match fault {
            "cut" => format!("set upset.cut_{name} {value}"),
            _ => format!("set upset.corrupt_{name} {value}"),
        };
        match fault {
            "kill" => pair.signal(active, Signal::KILL),
            "freeze" => pair.signal(active, Signal::STOP),
            _ => drop(pair.on(IO, &upset(fault.strip_prefix("corrupt ").unwrap_or("1"))).ok()),
        }
        wait_until("the first is out", || {
            matches!(pair.view().controllers[active].standing, Standing::Silent | Standing::Faulty)
        });
        let view = pair.view();
        assert_eq!(
            (view.control, view.controllers[1 - active].standing),
            (Control::Automatic, Standing::Active),
            "{fault}"
        );
        assert!(view.epoch > epoch && view.gap_scans < 3, "{fault}: {view:?}");
        assert_eq!(view.controllers[active].fault.is_some(), fault.starts_with("corrupt"));
        println!("{fault}: outputs held for {} scans", view.gap_scans);

        pair.on(IO, &upset("0")).ok();
        match fault {
            "kill" | "corrupt 6" => pair.start_node(active),
            "freeze" => pair.signal(active, Signal::CONT),
            _ => drop(pair.on(IO, "standby reset").ok()),
        }
    }
    pair.wait_for_a_standby();
    let [worst, jump] = ["plant.worst", "plant.jump"].map(|tag| pair.get(IO, tag));
    println!("worst tension error {worst:.2} %, largest step of the unwind's speed reference {jump:.4} rad/s");
    // One corrupt scan would have added 16 rad/s to it.
    assert!(worst > 0.0 && worst < 2.0 && jump < 0.15, "{worst} %, {jump} rad/s");
    assert_eq!([pair.get(0, "line.fault"), pair.get(1, "line.pace")], [0.0, 5.0]);

    // Through every take-over, state transfer and crash, except that a scan which went wrong does not replay.
    let replayed = pair.here.tautline("replay web b.rec --trace line.speed,infeed.position --every 1s");
    assert!(replayed.status == Some(0) || replayed.stderr.contains("other outputs"), "{}", replayed.stderr);
    let speeds = crate::support::Trace::parse(&replayed.stdout).column("line.speed");
    assert!(speeds.len() > 15 && (speeds.last().unwrap() - 300.0).abs() < 3.0, "{speeds:?}");
}

#[test]
fn what_any_node_has_confirmed_outlives_the_active_controller() {
    for through in 0..3 {
        let pair = Pair::small("");
        pair.on(through, "set line.opening 7").ok();
        let waits =
            |node| pair.call(node, Alarms {}).alarms.iter().any(|alarm| alarm.name == "wide" && alarm.unacknowledged);
        assert!((0..3).all(waits));
        pair.call(through, Acknowledge { alarms: vec!["wide".into()] });
        pair.here.write("web/line.fbd", format!("{LINE}twice = 2 * opening\n"));
        assert!(pair.on(through, "load web").ok().contains("line.twice"));

        let active = pair.wait_for_a_standby();
        let count = pair.get(active, "line.count");
        pair.signal(active, Signal::KILL);
        let heir = 1 - active;
        wait_until("the standby is in control", || pair.status(heir).role == "active");
        assert_eq!(
            [pair.get(heir, "line.twice"), pair.get(IO, "line.twice"), pair.get(IO, "io.valve")],
            [14.0, 14.0, 7.0]
        );
        assert!(!waits(heir) && pair.get(heir, "line.count") > count);
        let events = pair.call(heir, Events::default()).events;
        assert!(
            ["set", "acknowledged", "loaded"].iter().all(|kind| events.iter().any(|event| event.kind == *kind)),
            "{events:?}"
        );

        pair.on(heir, "load --undo").ok();
        pair.on(IO, "get line.twice").refused(&["line.twice"]);
        wait_until("the recording has it all", || {
            let replayed = pair.here.tautline(&format!("replay web {}.rec --trace io.valve", NODES[heir]));
            replayed.ok().ends_with(",7\n")
        });
    }
}

#[test]
fn a_controller_that_was_away_gets_the_program_and_a_planned_switch_over_holds_no_scan() {
    let mut pair = Pair::small("");
    let active = pair.wait_for_a_standby();
    pair.nodes[1 - active] = None;
    wait_until("the standby is missed", || pair.get(IO, "alarm.standby.missing") == 1.0);
    pair.on(IO, "standby switch").refused(&["cannot take over", "silent"]);
    pair.here.write("next/line.fbd", format!("{LINE}twice = 2 * opening\n"));
    pair.here.write("next/project.toml", pair.here.read("web/project.toml"));
    pair.on(active, "load next").ok();

    pair.start_node(1 - active);
    let active = pair.wait_for_a_standby();
    assert_eq!(pair.get(1 - active, "line.twice"), 4.0);
    // On a busy computer the standby may miss the very scan, and is asked again.
    wait_until("control has passed", || pair.on(active, "standby switch").status == Some(0));
    assert!(pair.view().switch_overs > 0);

    pair.here.write("next/project.toml", pair.here.read("web/project.toml").replace("10ms", "20ms"));
    pair.on(IO, "load next").refused(&["fastest task cannot change"]);
}

#[test]
fn with_both_lost_an_output_is_held_for_the_operator_and_the_setpoint_comes_back() {
    let mut pair = Pair::small("hold = ['io.valve']\nstop_time = '200ms'");
    pair.on(IO, "set line.opening 4").ok();
    pair.nodes[..IO].fill_with(|| None);
    pair.wait_for(Control::Manual);
    assert_eq!([pair.get(IO, "io.valve"), pair.get(IO, "standby.lost")], [4.0, 1.0]);
    pair.on(IO, "set line.opening 3").refused(&["no controller is in control"]);
    pair.on(IO, "set io.valve 11").refused(&["from 0 to 10"]);

    std::fs::remove_dir_all(pair.here.path("state-a")).unwrap();
    pair.start_node(0);
    pair.on(0, "set io.valve 1.5").ok();
    let held = pair.view().held;
    assert_eq!((&*held[0].tag, &*held[0].value.0, pair.status(0).state), ("io.valve", "1.5", "joining".into()));
    pair.on(0, "standby reset").ok();
    pair.wait_for(Control::Automatic);
    wait_until("the valve is back", || pair.get(IO, "io.valve") == 4.0);
}

#[test]
fn modbus_scada_on_the_io_node_reads_and_writes_through_a_take_over_and_gets_no_stale_value() {
    let registers = "[[register]]\ntag = 'line.opening'\ntable = 'holding'\naddress = 0\nwritable = true\n\
        [[register]]\ntag = 'line.count'\ntable = 'input'\naddress = 0\ntype = 'f32'";
    let (mut pair, port) = (Pair::small(registers), free_port());
    pair.nodes[IO] = None;
    let mut run = pair.here.command(&format!("run web --sim --node io --socket io --modbus 127.0.0.1:{port}"));
    pair.nodes[IO] = Some(Running::start(&mut run, &pair.socket(IO)));
    let call = |args: &str, value: &str| mbpoll(format!("-p {port} {args} 127.0.0.1 {value}").trim());
    let active = pair.wait_for_a_standby();
    call("-t 4 -r 0", "6").ok();
    let count = values(call("-t 3:float -r 0", ""))[0];

    pair.nodes[active] = None;
    wait_until("the standby is in control", || pair.place_of(Standing::Active) == Some(1 - active));
    assert!(values(call("-t 4 -r 0", "")) == [6.0] && values(call("-t 3:float -r 0", ""))[0] > count);
    pair.nodes[1 - active] = None;
    pair.wait_for(Control::Stopping);
    call("-t 3:float -r 0", "").refused(&["failure"]);
}

#[test]
fn a_controller_with_another_key_is_never_heard() {
    let mut pair = Pair::small("");
    pair.nodes[1] = None;
    let key = pair.here.read("web/standby.key");
    pair.here.tautline("standby key web").refused(&["standby.key", "exists"]);
    std::fs::remove_file(pair.here.path("web/standby.key")).unwrap();
    pair.here.tautline("run web --sim --node b --socket b").refused(&["standby.key", "tautline standby key"]);
    pair.here.tautline("standby key web").ok();
    assert_ne!(pair.here.read("web/standby.key"), key);
    assert_eq!(pair.here.path("web/standby.key").metadata().unwrap().permissions().mode() & 0o777, 0o600);

    pair.start_node(1);
    wait_until("its calls have been ignored", || pair.view().ignored > 20);
    assert_eq!((pair.view().controllers[1].standing, &*pair.status(1).state), (Standing::Silent, "alone"));
    pair.on(1, "set line.opening 9").refused(&["`io` does not answer"]);
    pair.on(1, "get line.opening").refused(&["`io` does not answer"]);
}

#[test]
fn one_command_starts_all_three_nodes_and_each_project_has_its_own_key() {
    let here = Scratch::new();
    ["web", "other"]
        .into_iter()
        .for_each(|name| drop(here.tautline(&format!("new {name} --from redundant-line")).ok()));
    assert_ne!(here.read("web/standby.key"), here.read("other/standby.key"));
    let _running = here.run("web --sim");
    here.tautline("set line.speed_ref 120").ok();
    for socket in ["socket", "socket.a", "socket.b"] {
        assert_eq!(
            here.tautline(&format!("get line.speed_ref plant.span1.ea --socket {socket}")).ok(),
            "120\n200000\n"
        );
    }
}

#[test]
fn a_pair_that_could_not_work_is_refused_with_the_cure() {
    let check = |edit: &dyn Fn(String) -> String, keys: &str, line: &str| {
        Scratch::with(&[("line.fbd", line), ("project.toml", &edit(manifest(4760, keys)))]).tautline("check .")
    };
    let with = |old: &'static str, new: &'static str| move |text: String| text.replace(old, new);
    assert!(check(&|text| text, "", LINE).ok().contains("In each cycle of 10ms"));
    check(&with("{ name = \"b\" }, ", ""), "", LINE).refused(&["project.toml:8", "three nodes"]);
    check(&with("127.0.0.1:4760", "io.local"), "", LINE).refused(&["project.toml:9", "IP address and a port"]);
    check(&with("device =", "node = 'a', device ="), "", LINE)
        .refused(&["`valve` is on a controller", "make that `io`"]);
    check(&with("programs =", "node = 'io', programs ="), "", LINE).refused(&["the controllers have no task"]);
    check(&|text| text, "hold = ['io.valv']", LINE).refused(&["project.toml:10", "did you mean `io.valve`"]);
    check(&|text| text, "keep_torque = ['reel']", LINE).refused(&["project.toml:10", "torque mode"]);
    check(&|text| text, "patience = '20ms'", LINE).refused(&["project.toml:10", "give it 40ms to 1s"]);
    check(&|text| text, "undecided = 'jump'", LINE).refused(&["project.toml:10", "stopping = "]);
    check(&|text| text, "", &format!("{LINE}late DELAY [opening; 1000]\n")).refused(&["KiB of state", "delay lines"]);
}

#[test]
fn the_redundant_line_passes_its_scenarios() {
    crate::support::tautline("test configs/redundant-line").ok();
}

#[test]
fn the_loss_of_any_node_stands_as_an_alarm_until_it_is_acknowledged() {
    let mut pair = Pair::small("stop_time = '200ms'");
    let stands = |pair: &Pair, node: usize, name: &str| {
        pair.call(node, Alarms {}).alarms.iter().any(|alarm| alarm.name == name && alarm.unacknowledged)
    };
    for controller in 0..IO {
        pair.signal(controller, Signal::STOP);
    }
    pair.wait_for(Control::Safe);
    for controller in 0..IO {
        pair.signal(controller, Signal::CONT);
    }
    pair.wait_for_a_standby();
    assert!((0..3).all(|node| stands(&pair, node, "standby.lost")));
    let raised = Events { search: "raised standby.lost".into(), ..Events::default() };
    for node in 0..3 {
        wait_until("the history has it", || !pair.call(node, raised.clone()).events.is_empty());
    }
    pair.call(0, Acknowledge { alarms: vec!["standby.lost".into()] });
    assert!(!stands(&pair, IO, "standby.lost"));

    pair.start_node(IO);
    pair.wait_for_a_standby();
    assert!(stands(&pair, IO, "node.io.lost"));
    pair.nodes[1] = None;
    wait_until("the controller is named", || pair.get(IO, "alarm.node.b.lost") == 1.0);
}

#[test]
fn a_save_through_any_node_reaches_the_folder_of_each() {
    let mut pair = Pair::small("");
    Outcome::of(std::process::Command::new("cp").args(["-r", "web", "own"]).current_dir(pair.here.path(""))).ok();
    pair.nodes[0] = None;
    let mut run = pair.here.command("run own --sim --node a --socket a --state state-own");
    pair.nodes[0] = Some(Running::start(&mut run, &pair.socket(0)));
    for (node, opening) in [(0, 4), (IO, 3), (1, 1)] {
        pair.wait_for_a_standby();
        pair.on(IO, &format!("set line.opening {opening}")).ok();
        pair.on(node, "save").ok();
        let is_saved = |file: &&str| pair.here.read(file).starts_with(&format!("opening ADJ [; {opening} "));
        wait_until("both folders hold it", || ["web/line.fbd", "own/line.fbd"].iter().all(is_saved));
    }
}

#[test]
fn an_undo_on_a_pair_brings_back_the_setpoint_that_ran() {
    let pair = Pair::small("");
    pair.on(IO, "set line.opening 4").ok();
    pair.here.write("web/line.fbd", LINE.replace("[; 2", "[; 3"));
    assert!(pair.on(0, "load web").stderr.contains("line.opening goes from 4 to 3"));
    pair.on(1, "load --undo").ok();
    assert_eq!([0, 1, IO].map(|node| pair.get(node, "line.opening")), [4.0; 3]);
    assert!(pair.view().controllers.iter().all(|controller| controller.fault.is_none()));
}

#[test]
fn a_controller_that_was_away_goes_on_from_the_others_retained_state() {
    let mut pair = Pair::small("stop_time = '200ms'");
    pair.here.write("web/line.fbd", format!("{LINE}push BUTTON [;]\npushes CTU [push; 99 retain]\n"));
    pair.on(IO, "load web").ok();
    pair.nodes[0] = None;
    wait_until("the other is in control", || pair.place_of(Standing::Active) == Some(1));
    pair.on(IO, "set line.push 1").ok();
    assert!(pair.nodes[1].take().unwrap().stop(Signal::TERM).success());
    assert!(pair.nodes[IO].take().unwrap().stop(Signal::TERM).success());

    pair.start_node(IO);
    pair.start_node(0);
    pair.wait_for(Control::Automatic);
    assert_eq!(pair.get(IO, "line.pushes.cv"), 1.0);
}

#[test]
fn an_io_node_that_restarts_takes_its_settings_back_but_no_command() {
    let task = "{ name = 'field', node = 'io', period = '10ms', programs = ['field.fbd'] }, { name = \"line\"";
    let here = Scratch::with(&[
        ("web/line.fbd", LINE),
        ("web/field.fbd", "gain ADJ [; 10]\nlimit ADJ [; 1]\non SW [;]\n"),
        ("web/project.toml", &manifest(free_port(), "").replace("{ name = \"line\"", task)),
    ]);
    here.tautline("standby key web").ok();
    let mut pair = Pair::start(here);
    for gain in [11.0, 12.0] {
        for setting in ["on 1", "limit 2", "limit 1", &format!("gain {gain}")] {
            pair.on(IO, &format!("set field.{setting}")).ok();
        }
        pair.start_node(IO);
        pair.wait_for_a_standby();
        wait_until("the setting is back", || pair.get(IO, "field.gain") == gain);
        assert_eq!([pair.get(IO, "field.limit"), pair.get(IO, "field.on")], [1.0, 0.0]);
    }
}

#[test]
fn the_loss_of_the_io_node_is_shown_meanwhile_and_is_in_the_history_afterwards() {
    let mut pair = Pair::small("");
    pair.nodes[IO] = None;
    let is_shown = |pair: &Pair, node| {
        pair.call(node, Alarms {}).alarms.iter().any(|alarm| alarm.name == "node.io.lost" && alarm.active)
    };
    wait_until("both controllers show it", || is_shown(&pair, 0) && is_shown(&pair, 1));
    pair.start_node(IO);
    pair.wait_for_a_standby();
    let raised = Events { search: "raised node.io.lost".into(), ..Events::default() };
    for node in 0..3 {
        wait_until("the history has it", || pair.call(node, raised.clone()).events.len() == 1);
        assert!(!is_shown(&pair, node));
    }
}
