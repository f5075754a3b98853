//! Changes of program: what is refused while a drive turns, what a load reports, and what an undo or a restart brings.

use rustix::process::Signal;
use tautline_api::{Pages, SaveFile};

use crate::support::{Scratch, wait_until};

const LINE: &str = "speed ADJ [; 300 max=400 retain]\ngain ADJ [; 1]\nwidth ADJ [; 5]\n";

const DRIVEN: &str = "on SW [;]\nspeed ADJ [; 80 max=100]\nroll DRIVE [enable=on speed_ref=speed;]\n";
const DRIVE: &str = "drive = [{ name = 'roll', type = 'lag', motor = 'induction-2.2kw' }]
plant = { program = 'plant.fbd', period = '1ms' }";

#[test]
fn what_would_disturb_a_turning_drive_is_refused_whichever_command_asks() {
    let here = Scratch::project(DRIVEN, DRIVE);
    here.write("plant.fbd", "roll MOTOR [;]");
    here.write("other.fbd", LINE);
    let manifest = here.read("project.toml");
    let _controller = here.run(". --sim");
    here.write("project.toml", manifest.replace("2.2kw", "11kw"));
    here.tautline("load .").ok();
    here.tautline("set line.speed 20").ok();
    here.tautline("set line.on 1").ok();
    wait_until("it turns", || here.get("roll.speed") > 10.0);

    let refused = |command: &str, why: &str| here.tautline(command).refused(&["`roll` is not stopped", why]);
    refused("load other.fbd", "removes it");
    refused("load other.fbd --dry-run", "removes it");
    refused("load --undo", "another type, motor");
    refused("swap . roll induction --socket socket", "another type, motor");
    let (name, base) = ("line.fbd".into(), Some(DRIVEN.into()));
    let narrowed = here.call(SaveFile { name, text: DRIVEN.replace("max=100", "min=50 max=100"), base });
    assert!(narrowed.unwrap_err().message.contains("does not allow `line.speed` its running value of 20"));
    assert_eq!(here.read("line.fbd"), DRIVEN);
    let (name, base) = ("line.fbd".into(), Some(DRIVEN.into()));
    let text = DRIVEN.replace("speed ADJ", "pace ADJ").replace("=speed", "=pace");
    let renamed = here.call(SaveFile { name, text, base }).unwrap_err();
    assert!(renamed.message.contains("drops `line.speed`, and starts `line.pace` afresh"), "{}", renamed.message);
    here.write("line.fbd", format!("{DRIVEN}shown FILTER [speed; 1]\n"));
    here.tautline("load .").ok();
    here.write("line.fbd", format!("{DRIVEN}smooth FILTER [speed; 1]\n"));
    here.tautline("load .").ok();
    here.write(
        "project.toml",
        here.read("project.toml").replace("['line.fbd']", "[{ name = 'web', file = 'line.fbd' }]"),
    );
    refused("load .", "removes the program `line`");
    assert_eq!([here.get("roll.running"), here.get("line.speed")], [1.0, 20.0]);

    here.tautline("set line.on 0").ok();
    wait_until("the change is taken at rest", || here.tautline("load .").status == Some(0));
}

#[test]
fn a_load_names_the_values_that_it_loses_and_an_undo_takes_back_only_the_load() {
    let here = Scratch::project(LINE, "");
    let _controller = here.run(".");
    here.tautline("set line.speed 60").ok();
    here.tautline("set line.width 6").ok();
    here.write("line.fbd", "speed ADJ [; 80 max=400 retain]\ngain ADJ [; 2]\n");
    for command in ["load . --dry-run", "load ."] {
        let said = here.tautline(command).stderr;
        assert!(said.contains("line.speed goes from 60 to 80"), "{said}");
        assert!(said.contains("line.width is gone, with its value of 6") && !said.contains("restart"), "{said}");
    }
    here.tautline("set line.gain 3").ok();
    here.tautline("save").ok();

    assert!(here.tautline("load --undo").stderr.contains("which is not this program"));
    assert_eq!(here.tautline("get line.speed line.gain line.width").ok(), "60\n3\n6\n");
    assert!(here.tautline("history --events loaded").ok().contains("line.speed goes from 60 to 80"));
    here.tautline("load --undo").ok();
    assert_eq!(here.tautline("get line.speed line.gain").ok(), "80\n3\n");
}

#[test]
fn a_load_names_a_saved_setpoint_that_it_changes() {
    let here = Scratch::project(LINE, "");
    let _controller = here.run(".");
    here.tautline("set line.speed 40").ok();
    here.tautline("save").ok();
    here.write("line.fbd", LINE);
    let said = here.tautline("load . --dry-run").stderr;
    assert!(said.contains("line.speed goes from 40 to 300"), "{said}");
}

#[test]
fn an_undo_keeps_later_edits_to_other_files() {
    let here = Scratch::project(LINE, "pages = ['a.page']");
    here.write("a.page", "page format=1 title=First\n");
    let _controller = here.run(".");
    here.write("line.fbd", format!("{LINE}extra ADJ [; 1]\n"));
    here.tautline("load .").ok();
    let (text, base) = ("page format=1 title=Second\n".into(), Some(here.read("a.page")));
    here.call(SaveFile { name: "a.page".into(), text, base }).unwrap();

    assert!(here.tautline("load --undo").ok().contains("1 removed: line.extra"));
    assert!(here.call(Pages {}).unwrap().pages[0].text.contains("Second"));
}

#[test]
fn a_start_says_so_when_an_edited_file_wins_over_a_retained_value() {
    let here = Scratch::project(LINE, "");
    let controller = here.run(". --state state");
    here.tautline("set line.speed 55").ok();
    controller.stop(Signal::TERM);
    here.write("line.fbd", LINE.replace("300", "80"));

    let mut controller = here.run(". --state state");
    let stderr = controller.0.stderr.take().unwrap();
    controller.stop(Signal::TERM);
    assert!(std::io::read_to_string(stderr).unwrap().contains("line.speed no longer takes its retained value 55"));
}

#[test]
fn a_project_has_its_retained_values_again_after_another_was_loaded_in_its_place() {
    let here = Scratch::project(LINE, "");
    here.write("other.fbd", "level ADJ [; 1 retain]");
    let controller = here.run(". --state state");
    here.tautline("set line.speed 55").ok();
    assert!(here.tautline("load other.fbd").stderr.contains("a restart runs ."));
    controller.stop(Signal::TERM);

    let _controller = here.run(". --state state");
    assert_eq!(here.get("line.speed"), 55.0);
}

#[test]
fn a_recording_is_whole_across_loads_and_traces_tags_that_come_and_go() {
    let here =
        Scratch::with(&[("a.fbd", "scans = scans + 1\nold = 7 + 0"), ("b.fbd", "scans = scans + 1\nnew = 8 + 0")]);
    let controller = here.run("a.fbd --record run.rec");
    for command in ["load b.fbd", "load --undo"] {
        here.tautline(command).ok();
    }
    controller.stop(Signal::TERM);

    let trace = here.tautline("replay a.fbd run.rec --trace scans,old,new").ok();
    let mut cells = Vec::new();
    for (row, scan) in trace.lines().skip(1).zip(1..) {
        let (_, rest) = row.split_once(',').unwrap();
        cells.push(rest.strip_prefix(&format!("{scan},")).unwrap_or_else(|| panic!("scan {scan} is missing")));
    }
    cells.dedup();
    assert_eq!(cells, ["7,", ",8", "7,"]);
    here.tautline("replay a.fbd run.rec --trace scan").refused(&["did you mean `scans`?"]);
}

#[test]
fn rust_log_chooses_the_messages_and_a_link_is_opened_by_its_name() {
    let here = Scratch::project(LINE, "[access]\nviewers = ['no such group']");
    here.tautline("run . --link opc=here").refused(&["choose from: metrics, modbus, mqtt"]);
    for (level, says_it_runs) in [("", true), ("warn", false)] {
        let mut run = here.command("run . --link metrics=127.0.0.1:0");
        let mut controller = crate::support::Running::start(run.env("RUST_LOG", level), &here.path("socket"));
        let stderr = controller.0.stderr.take().unwrap();
        controller.stop(Signal::TERM);
        let said = std::io::read_to_string(stderr).unwrap();
        assert!(said.lines().any(|line| line.starts_with("warning: [access] names the group")), "{said}");
        assert_eq!(said.contains(" is running; its socket is "), says_it_runs, "{said}");
    }
}
