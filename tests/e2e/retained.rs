//! What a controller keeps over a restart.

use std::fs;
use std::time::Duration;

use rustix::process::Signal;
use tautline_api::{Client, Set, TagValue};

use crate::support::{Running, Scratch, wait_until};
use crate::upgrade::released_line_on_lag_drives;

const LINE: &str = "
speed  ADJ [; 40 max=1e6 retain]
copy   ADJ [; 40 retain]
plain  ADJ [; 1]
board  BUTTON [;]
boards CTU [board; 100 retain]
loop   PID [0 0; kp=1 retain]
";
const RUN: &str = ". --state state";

fn line() -> Scratch {
    let manifest =
        "format = 1\nwarm_start = \"warm.fbd\"\n[[task]]\nname = \"t\"\nperiod = \"5ms\"\nprograms = [\"line.fbd\"]";
    Scratch::with(&[("project.toml", manifest), ("line.fbd", LINE), ("warm.fbd", "ran = ran + 1")])
}

fn is_on_disk(here: &Scratch, text: &str) -> bool {
    ["a", "b"]
        .iter()
        .any(|file| fs::read_to_string(here.path("state/retained").join(file)).is_ok_and(|kept| kept.contains(text)))
}

#[test]
fn marked_setpoints_gains_and_counts_come_back_unless_the_start_is_cold_or_the_file_was_edited() {
    let here = line();
    let values =
        || here.tautline("get line.speed line.plain line.boards.cv line.loop.kp warm.ran").ok().replace('\n', " ");
    let controller = here.run(RUN);
    assert_eq!(values(), "40 1 0 1 0 ");
    for setting in ["speed 120", "plain 2", "board 1", "loop.kp 3"] {
        here.tautline(&format!("set line.{setting}")).ok();
    }
    controller.stop(Signal::TERM);

    let controller = here.run(RUN);
    assert_eq!(values(), "120 1 1 3 1 ");
    controller.stop(Signal::TERM);

    here.write("line.fbd", LINE.replace("kp=1", "kp=2"));
    let controller = here.run(RUN);
    assert_eq!(values(), "120 1 1 2 1 ");
    controller.stop(Signal::TERM);

    here.write("project.toml", format!("name = \"another\"\n{}", here.read("project.toml")));
    here.tautline(&format!("run {RUN}")).refused(&["holds the values of the project", "--cold"]);
    let _controller = here.run(&format!("{RUN} --cold"));
    assert_eq!(values(), "40 1 0 2 0 ");
}

#[test]
fn a_damaged_file_is_kept_aside_and_reported_and_the_set_before_is_used() {
    let here = line();
    let controller = here.run(RUN);
    for speed in ["111", "222"] {
        here.tautline(&format!("set line.speed {speed}")).ok();
        wait_until("the setting is on disk", || is_on_disk(&here, &format!("\"{speed}\"")));
    }
    controller.stop(Signal::KILL);
    for file in ["state/retained/a", "state/retained/b"] {
        here.write(file, here.read(file).replace("\"222\"", "\"922\""));
    }

    let mut controller = here.run(RUN);
    assert_eq!(here.get("line.speed"), 111.0);
    let said = controller.0.stderr.take().unwrap();
    controller.stop(Signal::TERM);
    assert!(std::io::read_to_string(said).unwrap().contains("are damaged"));
    let files = here.path("state/retained").read_dir().unwrap().map(|entry| entry.unwrap().path());
    assert_eq!(files.filter(|path| fs::read_to_string(path).unwrap().contains("\"922\"")).count(), 1);
}

/// Kills a controller at moments all over its cycle of writing, while two setpoints are raised together without pause.
fn survives_kills(kills: std::ops::Range<u64>) {
    let (here, mut last) = (line(), 40.0);
    for kill in kills {
        let controller = here.run(RUN);
        let restored = here.get("line.speed");
        assert!(restored >= last && restored == here.get("line.copy"), "{restored} came back after {last}");
        last = restored;
        let mut client = Client::connect(&here.path("socket"), Client::TIMEOUT).unwrap();
        let raise = move |value: u64| {
            let values = ["line.speed", "line.copy"].map(|tag| TagValue::new(tag, value)).into();
            client.call(&Set { values }).is_ok()
        };
        let raising = std::thread::spawn(move || (restored as u64 + 1..).map(raise).take_while(|taken| *taken).count());
        std::thread::sleep(Duration::from_micros(200_000 + kill * 7919 % 100_000));
        controller.stop(Signal::KILL);
        raising.join().unwrap();
    }
    let mut files = here.path("state/retained").read_dir().unwrap();
    assert!(!files.any(|entry| entry.unwrap().file_name().to_string_lossy().contains("damaged")));
}

/// Ten controllers share the kills, as each mostly waits.
#[test]
fn a_whole_set_comes_back_after_each_of_200_kills() {
    std::thread::scope(|scope| {
        (0..10).for_each(|part| drop(scope.spawn(move || survives_kills(20 * part..20 * part + 20))))
    });
}

const SIMULATE: &str = ". --sim --state state";

/// Stops a controller, and gives what it printed.
fn last_words(mut controller: Running) -> String {
    let said = controller.0.stderr.take().unwrap();
    controller.stop(Signal::TERM);
    std::io::read_to_string(said).unwrap()
}

fn wait_for(here: &Scratch, tag: &str, value: f64) {
    let is_there =
        || here.tautline(&format!("get {tag}")).stdout.trim().parse().is_ok_and(|now: f64| (now - value).abs() < 1e-3);
    wait_until(&format!("{tag} is {value}"), is_there);
}

/// Leaves a film line's machine and controller with a rewind of 0.356 m, as five minutes of winding would.
fn wind(here: &Scratch) {
    for setting in ["plant.rewind.radius0 0.178", "line.rewind_preset 0.356", "line.rewind_loaded 1"] {
        here.tautline(&format!("set {setting}")).ok();
    }
    wait_for(here, "line.rewind_diameter", 0.356);
    here.tautline("set line.rewind_preset 0.17").ok();
}

#[test]
fn a_simulated_line_starts_again_with_the_reels_that_it_had() {
    let here = released_line_on_lag_drives();
    let controller = here.run(SIMULATE);
    wind(&here);
    assert!(!last_words(controller).contains("--cold"));

    let controller = here.run(SIMULATE);
    assert_eq!(here.get("plant.rewind.radius0"), 0.085);
    here.tautline("set line.start 1").ok();
    wait_until("it runs or trips", || here.get("line.speed") > 20.0 || here.get("line.cause") != 0.0);
    assert_eq!(here.get("line.cause"), 0.0);
    let said = last_words(controller);
    assert!(
        said.contains("plant.rewind 0.356 m") && said.contains("--cold") && !said.contains("warning: these"),
        "{said}"
    );

    // It was stopped while it turned.
    here.write("plant.fbd", here.read("plant.fbd").replace("radius0=0.4", "radius0=0.3"));
    let controller = here.run(SIMULATE);
    wait_for(&here, "plant.unwind.radius", 0.3);
    assert!(here.get("plant.rewind.radius") > 0.178 && here.get("plant.rewind.angle") == 0.0);
    assert!(last_words(controller).contains("are fresh, and the retained values are not: plant.unwind."));

    let _controller = here.run(&format!("{SIMULATE} --cold"));
    wait_for(&here, "plant.rewind.radius", 0.085);
    wait_for(&here, "line.rewind_diameter", 0.17);
}

#[test]
fn the_reels_and_their_diameters_agree_after_a_restart_of_several_nodes() {
    for (template, is_up) in [("bus-line", "rewind.state.ok"), ("redundant-line", "standby.redundant")] {
        let here = Scratch::new();
        here.tautline(&format!("new . --from {template}")).ok();
        for drive in ["unwind", "infeed", "master", "outfeed", "rewind"] {
            here.tautline(&format!("swap . {drive} lag")).ok();
        }
        let run = format!("{SIMULATE} --wire wire");
        let nodes = here.run(&run);
        wait_for(&here, is_up, 1.0);
        wind(&here);
        nodes.stop(Signal::TERM);

        let nodes = here.run(&run);
        wait_for(&here, is_up, 1.0);
        wait_for(&here, "line.rewind_diameter", 0.356);
        wait_for(&here, "plant.rewind.radius", 0.178);
        nodes.stop(Signal::TERM);
    }
}
