//! What a controller keeps over a restart.

use std::fs;
use std::time::Duration;

use rustix::process::Signal;
use tautline_api::{Client, Set, TagValue};

use crate::support::{Scratch, wait_until};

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
