//! What a controller records, how it is exported, and what a failing disk does.

use rustix::process::{Pid, Resource, Rlimit, Signal, getrlimit, prlimit};
use tautline_api::{Captures, Shelve};

use crate::support::{Scratch, wait_until};

const PROGRAM: &str = "
speed ADJ [; value=40]
kick  BUTTON [;]
spike = 5 - 1000 * kick
scans = scans + 1
trip  SW [;]
";

/// The rows of an export, without their header.
fn export(here: &Scratch, args: &str) -> Vec<Vec<String>> {
    let text = here.tautline(&format!("history {args}")).ok();
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_peak_of_one_scan_outlasts_a_restart_and_any_decimation() {
    let here = Scratch::project(PROGRAM, "");
    let controller = here.run(". --state kept");
    here.tautline("set line.kick 1").ok();
    controller.stop(Signal::TERM);
    let extremes = |args| {
        let rows = export(&here, args);
        let column = |place: usize| rows.iter().map(move |row| row[place].parse::<f64>().unwrap());
        (column(1).fold(f64::MAX, f64::min), column(2).fold(f64::MIN, f64::max))
    };
    assert_eq!(extremes("line.spike --state kept"), (-995.0, 5.0));
    let _controller = here.run(". --state kept");
    assert_eq!(extremes("LINE.spike,line.speed --every 1h --from 1h"), (-995.0, 5.0));
    assert!(export(&here, "line.spike --to 2001-01-01").is_empty());
    here.tautline("history line.spoke").refused(&["not recorded", "did you mean `line.spike`?"]);
    here.tautline("history --state .").refused(&["holds no history"]);
}

#[test]
fn the_audit_trail_says_who_changed_what_and_no_text_becomes_a_formula() {
    let alarm = r#"alarm = [{ tag = "line.trip", message = "=1+1;@SUM(A1)\u001b[2J" }]"#;
    let here = Scratch::project(PROGRAM, alarm);
    let _controller = here.run(".");
    here.tautline("set line.speed -2.5").ok();
    here.tautline("set line.trip 1").ok();
    here.tautline("set line.spike 1").refused(&[]);
    let user = String::from_utf8(std::process::Command::new("id").arg("-un").output().unwrap().stdout).unwrap();
    assert_eq!(export(&here, "--events line.speed")[0][1..], ["set", "line.speed", "from 40 to -2.5", user.trim()]);
    assert_eq!(
        export(&here, "--events SUM")[0][1..4],
        ["raised", "line.trip", "'=1+1;'@SUM(A1) [2J (medium, first out)"]
    );
    assert_eq!(export(&here, "--events line.spike")[0][1], "refused");
}

#[test]
fn the_scope_catches_every_scan_around_each_trip() {
    let scope =
        "scope = [{ trigger = 'line.trip', tags = ['line.scans', 'line.trip'], before = '200ms', after = '100ms' }]";
    let here = Scratch::project(PROGRAM, scope);
    let _controller = here.run(".");
    for id in 1..=3 {
        here.tautline("set line.trip 0").ok();
        let start = here.get("line.scans");
        wait_until("the ring has gone round", || here.get("line.scans") > start + 35.0);
        here.tautline("set line.trip 1").ok();
        wait_until("it is caught", || here.call(Captures {}).unwrap().captures.len() == id);

        let trace = here.tautline(&format!("history --capture {id}")).trace();
        assert!(trace.column("line.scans").windows(2).all(|pair| pair[1] == pair[0] + 1.0));
        let rows: Vec<(f64, f64)> = trace.column("time").into_iter().zip(trace.column("line.trip")).collect();
        assert!(rows.iter().all(|(time, trip)| (*time >= 0.0) == (*trip == 1.0)), "{rows:?}");
        assert!(rows[0].0 >= -0.2 && rows[rows.len() - 1].0 >= 0.1, "{rows:?}");
    }
    assert_eq!(export(&here, "--captures")[2][2..], ["line.trip", "line.scans line.trip"]);
    Scratch::project(PROGRAM, &scope.replace("200ms", "1h")).tautline("check .").refused(&["shorten `before`"]);
}

#[test]
fn a_full_disk_raises_an_alarm_and_what_waited_is_written_once_there_is_room() {
    let here = Scratch::project(PROGRAM, "");
    let controller = here.run(". --state kept");
    let allow = |current| {
        let limit = Rlimit { current, ..getrlimit(Resource::Fsize) };
        prlimit(Some(Pid::from_child(&controller.0)), Resource::Fsize, limit).unwrap();
    };
    allow(Some(0));
    here.tautline("set line.speed 77").ok();
    here.tautline("set line.speed 78").ok();
    wait_until("the alarm is raised", || here.get("alarm.disk") == 1.0);
    let scans = here.get("line.scans");
    wait_until("it scans on", || here.get("line.scans") > scans);

    allow(getrlimit(Resource::Fsize).current);
    wait_until("the alarm clears", || here.get("alarm.disk") == 0.0);
    controller.stop(Signal::KILL);
    assert_eq!(export(&here, "--state kept --events line.speed").len(), 2);
    assert!(export(&here, "--state kept --events failed")[0][3].contains("kept/"));
}

#[test]
fn a_damaged_file_is_kept_aside_and_recording_goes_on() {
    let here = Scratch::project(PROGRAM, "");
    let rubbish = "not a database ".repeat(100);
    here.write("kept/audit.db", &rubbish);
    let _controller = here.run(". --state kept");
    here.tautline("set line.speed 77").ok();
    wait_until("it is reported", || here.tautline("history --events damaged").stdout.contains("audit.damaged-1.db"));
    assert_eq!(here.read("kept/audit.damaged-1.db"), rubbish);
    assert_eq!(export(&here, "--events line.speed").len(), 1);
}

#[test]
fn repeats_are_listed_but_take_no_room_from_the_changes() {
    let here = Scratch::project(PROGRAM, "alarm = [{ name = 'tripped', tag = 'line.trip' }]");
    let controller = here.run(". --state kept");
    for _ in 0..3 {
        here.call(Shelve { alarm: "tripped".into(), seconds: 600 }).unwrap();
        here.tautline("set line.kick 1").ok();
        here.tautline("load .").ok();
    }
    for speed in [41, 40, 41] {
        here.tautline(&format!("set line.speed {speed}")).ok();
    }
    here.write("line.fbd", format!("{PROGRAM}more = speed + 1"));
    here.tautline("load .").ok();
    controller.stop(Signal::TERM);
    let counts = || {
        let rows = export(&here, "--events --state kept");
        ["shelved", "pressed", "loaded", "set"].map(|kind| rows.iter().filter(|row| row[1] == kind).count())
    };
    assert_eq!(counts(), [3, 3, 4, 3]);
    // Without the audit trail's own file, only the repeats are left, and the setting that makes a new file.
    std::fs::remove_file(here.path("kept/audit.db")).unwrap();
    let _controller = here.run(". --state kept");
    here.tautline("set line.trip 1").ok();
    here.tautline("history --events").ok();
    assert_eq!(counts(), [2, 2, 2, 1]);
}
