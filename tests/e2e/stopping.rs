//! A stop always stops, and nothing moves by itself.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use rustix::process::Signal;
use tautline_api::{
    Client, Events, GetStatus, Hold, LEASE_MS, Reason, Recipe, Recipes, Renew, SaveRecipe, Standing, TagValue,
};
use tautline_fbd::block::Library;
use tautline_fbd::design::Tag;
use tautline_fbd::{Engine, Rig};
use tautline_node::Loader;

use crate::pty::Pty;
use crate::support::{Running, Scratch, free_port, templates, wait_until};

const MASTER: &str = include_str!("../../configs/library/master.fbd");

/// The master alone, with drives that report a scan after they are enabled.
const LINE: &str = "
start BUTTON [;]
stop BUTTON [;]
fast_stop BUTTON [;]
estop SW [;]
jog SW [; retain]
thread SW [; retain]
hold SW [;]
drives SW [; 1]
zones SW [; 1]
late ADJ [; 0]
speed_ref ADJ [; 5 retain]
pace LINE_MASTER [speed_ref start stop fast_stop estop jog=jog thread=thread hold=hold
    drives_running=(pace.enable AND drives) zones_ready=zones late_drive=late; top_speed=5 ramp_time=15 fast_time=5]
";

const PERIOD: f64 = 0.1;

fn master() -> Rig {
    Rig::new(&Library::standard(), &format!("{MASTER}{LINE}"), Duration::from_secs_f64(PERIOD)).unwrap()
}

/// Scans until a tag has a value, and gives the seconds that took, unless that is more than `most`.
fn seconds_until(rig: &mut Rig, tag: &str, value: f64, most: f64) -> Option<f64> {
    let tag = rig.design.find(tag).unwrap();
    let scans = (1..=(most / PERIOD) as u32).find(|_| {
        rig.scan();
        tag.signal(rig.engine.values()).to_num::<f64>() == value
    });
    scans.map(|scans| f64::from(scans) * PERIOD)
}

/// Every tag within the master that can be set.
fn settable_tags(rig: &Rig) -> Vec<String> {
    let mut tags = Vec::new();
    rig.design.each_tag(|name| {
        if name.starts_with("pace.") && rig.design.describe(name, rig.engine.values()).unwrap().settable {
            tags.push(name.to_owned());
        }
        ControlFlow::Continue(())
    });
    tags
}

#[test]
fn no_value_that_can_be_set_defeats_a_stop() {
    // The limits of the backstop, with the longest times that the ranges allow.
    let longest_fast = 1.2 * (120.0 + 60.0) + 30.0 + 1.0;
    let longest = 1.2 * (3600.0 + 2.0 * 60.0) + 1.0 + longest_fast;
    let mut rig = master();
    let tags = settable_tags(&rig);
    assert!(["pace.parked.pt", "pace.fast_time", "pace.top_speed"].iter().all(|tag| tags.contains(&tag.to_string())));
    let mut accepted = 0;
    for (tag, value) in tags.iter().flat_map(|tag| [-1.0, 0.0, 1e-6, 0.61, 60.0, 1e9].map(|value| (tag, value))) {
        for (command, is_set_first) in [("stop", true), ("stop", false), ("fast_stop", true), ("estop", false)] {
            rig.engine = Engine::new(&rig.design).unwrap();
            rig.engine.begin_at(((rig.time() + PERIOD) * 1e9).round() as u64);
            rig.set("start", 1).unwrap();
            rig.run(6.0);
            assert!(rig.get("pace.acceleration") > 0.3);
            let mut steps = [(tag.as_str(), value), (command, 1.0)];
            steps.rotate_left(usize::from(!is_set_first));
            for (tag, value) in steps {
                accepted += usize::from(rig.set(tag, value).is_ok() && tag != command);
                rig.run(0.5);
            }
            rig.set("hold", 1).unwrap();
            let ended = match command {
                "stop" => seconds_until(&mut rig, "pace.at_rest", 1.0, longest),
                _ => seconds_until(&mut rig, "pace.enable", 0.0, longest_fast),
            };
            assert!(ended.is_some() && rig.get("pace") == 0.0, "{command} with {tag} = {value}");
        }
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn a_stop_whose_times_change_on_the_way_is_no_fault_and_never_passes_top_speed() {
    for (first, then) in [(100, 2), (2, 3600)] {
        let mut rig = master();
        rig.set("start", 1).unwrap();
        rig.run(20.0);
        rig.set("pace.ramp_time", first).unwrap();
        rig.set("stop", 1).unwrap();
        rig.run(0.7 * f64::from(first));
        rig.set("pace.ramp_time", then).unwrap();
        assert!(seconds_until(&mut rig, "pace.at_rest", 1.0, 10.0).is_some() && rig.get("pace.cause") == 0.0);
    }
    let mut rig = master();
    rig.set("start", 1).unwrap();
    rig.run(6.0);
    rig.set("pace.ramp_time", 3600).unwrap();
    for _ in 0..600 {
        rig.scan();
        assert!(rig.get("pace") < 5.1);
    }
}

#[test]
fn waiting_for_drives_or_for_tension_ends_in_a_fault() {
    for (settings, cause, seconds) in
        [(&[("zones", 0)][..], 61.0, 45.0), (&[("drives", 0)], 50.0, 3.0), (&[("drives", 0), ("late", 73)], 73.0, 3.0)]
    {
        let mut rig = master();
        settings.iter().chain(&[("start", 1)]).for_each(|(tag, value)| rig.set(tag, value).unwrap());
        let waited = seconds_until(&mut rig, "pace.cause", cause, 60.0).unwrap();
        assert!((seconds..seconds + 0.6).contains(&waited), "{cause} after {waited} s");
        assert!(seconds_until(&mut rig, "pace.enable", 0.0, 1.5).is_some());
    }
}

#[test]
fn an_emergency_stop_that_overruns_sets_the_brakes_of_a_simulated_line() {
    let here = Scratch::new();
    here.tautline("new web --from film-line").ok();
    for drive in ["unwind", "infeed", "master", "outfeed", "rewind"] {
        here.tautline(&format!("swap web {drive} lag")).ok();
    }
    // With so low a top speed, the ramp would take more than an hour to come down from 60 m/min.
    let start = "--set line.speed_ref=60 --set line.start=1@0";
    let stop = "--set line.pace.top_speed=0.001@14s --set line.estop=1@14s";
    let tags = "plant.line_speed,line.pace.enable,line.pace.cause";
    let trace = here.tautline(&format!("sim web --for 26s --every 100ms --trace {tags} {start} {stop}")).trace();
    // The limit is 1.2 times the fast stop of 5 s and the 0.18 s to level off, then 0.8 s to park and 1 s more.
    assert!(trace.at("plant.line_speed", 21.9) > 50.0 && trace.at("line.pace.enable", 21.9) == 1.0);
    assert_eq!([trace.at("line.pace.enable", 22.1), trace.at("line.pace.cause", 22.1)], [0.0, 60.0]);
    assert!(trace.at("plant.line_speed", 26.0).abs() < 0.01);
}

/// The master alone as a project, with more lines for its manifest.
fn project(manifest: &str) -> Scratch {
    let here = Scratch::project(LINE, &format!("libraries = ['master.fbd']\n{manifest}"));
    here.write("master.fbd", MASTER);
    here
}

#[test]
fn a_time_that_cannot_work_is_refused_wherever_it_is_given() {
    let (here, why) = (project("recipes = ['quick.toml']"), "make fast_time longer than fast_rounding");
    here.write("quick.toml", "format = 1\n[set]\n'line.pace.fast_time' = 0.5");
    here.tautline("check .").refused(&["quick.toml:3", why]);
    here.write("quick.toml", "format = 1\n[set]\n'line.pace.fast_time' = 2");
    here.tautline("sim . --for 1s --set line.pace.fast_time=0.5@0.5s").refused(&[why]);
    here.tautline("sim . --for 1s --set line.pace.ramp_time=-15").refused(&["ramp_time must be above 0, not -15"]);
    let controller = here.run(".");
    here.tautline("set line.pace.fast_rounding 5").refused(&[why, "of ./master.fbd"]);
    here.tautline("set line.pace.fast_time 100").ok();
    drop(controller);
    here.write("line.fbd", LINE.replace("fast_time=5", "fast_time=0.6"));
    here.tautline("check .").refused(&["line.fbd:14", "in line.pace", why]);
    here.write("line.fbd", LINE.replace("fast_time=5", "fast_time=100"));
    let checked = here.tautline("check .");
    assert!(checked.status == Some(0) && checked.stderr.contains("make fast_time 16.8 s or less"), "{checked:?}");
}

#[test]
fn a_rule_of_a_drive_points_at_the_key_in_the_project() {
    let here = Scratch::project("m DRIVE [;]", "[[drive]]\nname = 'm'\ntype = 'own'\nlines = 0");
    here.write("drives/own/drive.toml", "format = 1\nfiles = ['own.fbd']\ndrive = 'OWN'\nperiod = '1ms'");
    here.write(
        "own.fbd",
        "DEFINE OWN [; lines]\n  inner COUNTER [; (4 * lines)]\nEND\nDEFINE COUNTER [; counts > 0]\nEND",
    );
    here.tautline("check .").refused(&["project.toml:6", "in m.inner, counts must be above 0", "line 4 of ./own.fbd"]);
}

#[test]
fn a_command_is_not_saved_or_retained_whichever_library_the_project_has() {
    let without_statements = MASTER.replace("COMMAND start thread", "").replace("HOLD_TO_RUN jog", "");
    assert!(!without_statements.contains("COMMAND"));
    for library in [MASTER, &without_statements] {
        let here = project("");
        here.write("master.fbd", library);
        let controller = here.run(". --state state");
        for setting in ["line.thread 1", "line.jog 1", "line.speed_ref 2"] {
            here.tautline(&format!("set {setting}")).ok();
        }
        let saved = here.tautline("save");
        assert!(saved.stderr.contains("never saved: line.jog, line.thread"), "{saved:?}");
        assert_eq!(here.read("line.fbd"), LINE.replace("[; 5 retain]", "[; 2 retain]"));
        assert_eq!(here.get("line.thread"), 1.0);
        assert!(controller.stop(Signal::TERM).success());
        let _controller = here.run(". --state state");
        assert_eq!(["line.thread", "line.jog", "line.pace.enable"].map(|tag| here.get(tag)), [0.0; 3]);
    }
}

#[test]
fn a_command_that_a_file_has_on_is_reported_and_moves_nothing() {
    let here = project("");
    here.write("line.fbd", LINE.replace("thread SW [; retain]", "thread SW [; retain value=1]"));
    let checked = here.tautline("check .");
    assert!(checked.stderr.contains("`line.thread` moves the machine") && checked.stderr.contains("line.fbd:7"));
    let speed =
        |flags: &str| here.tautline(&format!("sim . --for 5s --trace line.pace {flags}")).trace().at("line.pace", 5.0);
    assert_eq!([speed(""), speed("--set line.thread=1")], [0.0, 0.25]);
}

#[test]
fn a_recipe_with_a_command_is_refused_but_its_project_opens() {
    let here = project("recipes = ['slow.toml']");
    here.write("slow.toml", "format = 1\n[set]\n'line.speed_ref' = 1\n'line.thread' = 1");
    let checked = here.tautline("check .");
    assert!(checked.status == Some(0) && checked.stderr.contains("slow.toml:4"), "{checked:?}");
    let _controller = here.run(".");
    here.tautline("recipe slow").refused(&["`line.thread` moves the machine", "remove line 4 of"]);
    let mut console = Pty::spawn(&here.command("console"));
    console.sees("fast_stop").keys("r").sees("slow").keys("\r").sees("Refused: the recipe `slow`");
    assert_eq!([here.get("line.speed_ref"), here.get("line.thread")], [5.0, 0.0]);

    let listed = here.call(Recipes {}).unwrap().recipes.remove(0);
    assert_eq!(listed.values, [TagValue::new("line.speed_ref", 1)]);
    let with_command = Recipe { values: vec![TagValue::new("line.start", 1)], ..listed.clone() };
    assert_eq!(here.call(SaveRecipe { recipe: with_command }).unwrap_err().reason, Reason::BadValue);
    here.call(SaveRecipe { recipe: listed }).unwrap();
    assert_eq!(here.tautline("recipe slow").ok(), "line.speed_ref = 1\n");
}

#[test]
fn every_template_knows_its_commands_and_takes_no_setting_for_one() {
    for template in templates() {
        let here = Scratch::new();
        here.tautline(&format!("new project --from {template}")).ok();
        let design = Loader::new(&[]).load(&here.path("project")).unwrap().design;
        let mut found = Vec::new();
        design.each_tag(|name| {
            let is_command = design.find(name).ok().and_then(Tag::param).is_some_and(|it| design.moves_machine(it));
            let label = name.split_once('.').map_or("", |(_, label)| label);
            let is_step = design.knows(&format!("{name}.X"));
            found.extend((is_command && !label.contains('.') && !is_step).then(|| label.to_owned()));
            ControlFlow::Continue(())
        });
        let expected = match &*template {
            "drive-bench" => "start",
            "process" => "temperature_tune pressure_tune",
            "film-coater" => "running roller cylinder_a cylinder_b spray start",
            "dancer-winder" => "start jog thread rewind_change",
            _ => "start jog thread unwind_change rewind_change",
        };
        assert_eq!(found.join(" "), expected, "{template}");
    }
}

/// Turns jog on with `turn_on`, and sees that `renew` keeps it on for two leases. A machine that is so busy that a
/// lease runs out has it tried again.
fn keeps_jog_on<T>(is_on: impl Fn() -> bool, mut turn_on: impl FnMut() -> T, mut renew: impl FnMut(&mut T)) -> T {
    for _ in 0..5 {
        let (mut held, started) = (turn_on(), Instant::now());
        while is_on() {
            if started.elapsed() > Duration::from_millis(2 * LEASE_MS) {
                return held;
            }
            renew(&mut held);
            std::thread::sleep(Duration::from_millis(50));
        }
    }
    panic!("jog does not stay on");
}

fn expired_leases(here: &Scratch) -> usize {
    let events = here.call(Events { search: "jog".into(), ..Events::default() }).unwrap().events;
    events.iter().filter(|event| event.user.starts_with("expired lease of") && event.text == "from 1 to 0").count()
}

#[test]
fn jog_drops_when_its_console_hangs_up_dies_freezes_or_goes_silent() {
    let here = project("pages = ['jog.page']");
    here.write("jog.page", "page format=1\nbutton at=0,0 size=12x1 label=Jog tag=line.jog key=J confirm=no");
    let _controller = here.run(". --state state");
    let ways: [fn(&mut Pty); 4] = [
        |console| _ = console.hang_up(),
        |console| _ = console.signal(Signal::KILL),
        |console| _ = console.signal(Signal::STOP),
        |_| {},
    ];
    for (place, lose) in ways.into_iter().enumerate() {
        // Only the last terminal answers queries, and then falls silent with its connection still open.
        let answer = if place == 3 { "\x1b[1;1R" } else { "" };
        let press = || {
            let mut console = Pty::spawn(&here.command("console"));
            console.sees("Jog ○").changes("J", "line.jog is now on");
            console
        };
        let before = expired_leases(&here);
        let mut console = keeps_jog_on(|| here.get("line.jog") == 1.0, press, |it| _ = it.keys(answer).screen());
        lose(&mut console);
        wait_until("jog drops, with an entry in the audit trail", || {
            console.screen();
            here.get("line.jog") == 0.0 && expired_leases(&here) > before
        });
    }
}

/// Holds `line.jog` through one socket and watches it through another. It gives the lease.
fn hold_jog(here: &Scratch, through: &str, watched: &str) -> u64 {
    let mut client = Client::connect(&here.path(through), Client::TIMEOUT).unwrap();
    let hold = || {
        let mut lease = None;
        wait_until("the hold is taken", || {
            let mut client = Client::connect(&here.path(through), Client::TIMEOUT).unwrap();
            lease = client.call(&Hold { tag: "line.jog".into() }).ok();
            lease.is_some()
        });
        lease.unwrap().lease
    };
    keeps_jog_on(|| jog(here, watched) == "1", hold, |lease| _ = client.call(&Renew { lease: *lease }))
}

fn jog(here: &Scratch, socket: &str) -> String {
    here.tautline(&format!("get line.jog --socket {socket}")).stdout.trim().into()
}

#[test]
fn a_plain_setting_ends_a_lease_and_stays_and_a_late_renewal_moves_nothing() {
    let here = project("");
    let _controller = here.run(".");
    assert_eq!(here.call(Hold { tag: "line.thread".into() }).unwrap_err().reason, Reason::NotSettable);
    let lease = hold_jog(&here, "socket", "socket");
    wait_until("jog drops", || jog(&here, "socket") == "0");
    assert!(!here.call(Renew { lease }).unwrap().held && jog(&here, "socket") == "0");

    let lease = hold_jog(&here, "socket", "socket");
    here.tautline("set line.jog 1").ok();
    assert!(!here.call(Renew { lease }).unwrap().held);
    keeps_jog_on(|| jog(&here, "socket") == "1", || (), |()| {});
}

fn start_node(here: &Scratch, node: &str) -> Running {
    let mut run = here.command(&format!("run . --sim --node {node} --socket {node}.sock --state {node}.state"));
    Running::start(&mut run, &here.path(&format!("{node}.sock")))
}

#[test]
fn jog_drops_when_the_slave_that_its_console_is_on_is_lost() {
    let here = project("node = [{ name = 'main' }, { name = 'far' }]\n[fieldbus]\nrate = 1500000");
    let (_main, far) = (start_node(&here, "main"), start_node(&here, "far"));
    hold_jog(&here, "far.sock", "main.sock");
    far.stop(Signal::KILL);
    wait_until("jog drops", || jog(&here, "main.sock") == "0");
}

#[test]
fn a_slave_that_restarts_gets_its_settings_again_but_not_its_commands() {
    let here = project("node = [{ name = 'main' }, { name = 'far' }]\n[fieldbus]\nrate = 1500000");
    let tasks = "programs = ['line.fbd'], node = 'far' }, { name = 'main', period = '10ms', programs = ['main.fbd'] }";
    here.write("project.toml", here.read("project.toml").replace("programs = ['line.fbd'] }", tasks));
    here.write("main.fbd", "x = 1");
    let (_main, far) = (start_node(&here, "main"), start_node(&here, "far"));
    for setting in ["line.thread 1", "line.late 7"] {
        wait_until("it is set", || here.tautline(&format!("set {setting} --socket main.sock")).status == Some(0));
    }
    far.stop(Signal::KILL);
    let _far = start_node(&here, "far");
    let get = |tag: &str| here.tautline(&format!("get {tag} --socket far.sock")).stdout;
    wait_until("the slave has its settings", || get("line.late") == "7\n");
    assert_eq!(get("line.thread"), "0\n");
}

#[test]
fn jog_drops_when_the_controller_of_a_pair_that_its_console_is_on_is_lost() {
    let nodes = "node = [{ name = 'a' }, { name = 'b' }, { name = 'io' }]";
    let here = project(&format!("{nodes}\n[standby]\naddress = '127.0.0.1:{}'", free_port()));
    here.tautline("standby key .").ok();
    let [_io, a, _b] = ["io", "a", "b"].map(|node| start_node(&here, node));
    wait_until("a standby is ready", || {
        let status = Client::connect(&here.path("io.sock"), Client::TIMEOUT).unwrap().call(&GetStatus {});
        status.unwrap().standby.unwrap().controllers.iter().any(|it| it.standing == Standing::Standby)
    });
    hold_jog(&here, "a.sock", "b.sock");
    a.stop(Signal::KILL);
    wait_until("jog drops", || jog(&here, "b.sock") == "0");
}
