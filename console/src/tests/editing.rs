//! What an engineer does to pages and programs, and the files that result.

use serde_json::json;

use super::fake::PROGRAM;
use super::*;

const MACHINE: &str = include_str!("machine.page");

fn saved(console: &TestConsole, name: &str) -> String {
    console.fake().file(name).unwrap().text.clone()
}

#[test]
fn moving_resizing_and_binding_change_those_words_and_keep_the_comments() {
    let mut console = TestConsole::new();
    console.keys("e\t→→↓z←").keys("\rspeed\rine.spe\t\r").shows("(not saved)").keys("s").does_not_show("(not saved)");
    let expected = MACHINE
        .replace("at=20,0 size=8x6 label=Pull drive=m2", "at=22,1 size=7x6 label=Pull drive=m2 speed=line.speed");
    assert_eq!(saved(&console, "machine.page"), expected);
    // The second save is based on the first.
    console.keys("uuus").shows("is saved");
    assert_eq!(saved(&console, "machine.page"), MACHINE);
}

#[test]
fn the_mouse_moves_a_symbol_and_resizes_it_by_its_corner() {
    let mut console = TestConsole::new();
    console.keys("e");
    for (from, to) in [((22, 11), (25, 12)), ((46, 14), (40, 13))] {
        console.input(Input::Click(from.into()));
        console.input(Input::Drag(to.into()));
    }
    console.keys("s");
    assert_eq!(saved(&console, "machine.page"), MACHINE.replace("at=20,9 size=24x3", "at=23,10 size=18x2"));
}

#[test]
fn a_new_page_shows_live_values_before_it_is_saved() {
    let mut console = TestConsole::new();
    console
        .keys(":edit oven\rnvalue\rline.temperature\r")
        .shows("79.5 °C")
        .keys("cx")
        .keys("s")
        .keys("⎋3")
        .shows("79.5 °C");
    assert_eq!(
        saved(&console, "oven.page"),
        "page format=1 title=oven\n\nvalue at=0,0 size=20x1 tag=line.temperature\n"
    );
}

#[test]
fn an_edit_that_would_spoil_the_page_is_refused() {
    let mut console = TestConsole::new();
    console
        .keys("e\rfull\r⌫0.1\r")
        .shows("`full` is not above `core`")
        .keys("x")
        .shows("is named `unwind`")
        .does_not_show("(not saved)");
}

#[test]
fn unsaved_work_is_not_left_without_a_question() {
    for leave in ["⎋", "q", "2"] {
        let mut console = TestConsole::new();
        console.keys("e→").keys(leave).shows("lose the changes?").keys("⎋").shows("(not saved)");
        assert!(!console.app.has_quit());
        console.keys(leave).keys("\r").does_not_show("Editing");
        assert_eq!(console.app.has_quit(), leave == "q");
    }
}

#[test]
fn a_page_that_another_has_saved_meanwhile_is_not_overwritten() {
    let mut console = TestConsole::new();
    console.keys("e→");
    console.fake().files[0].text += "! theirs\n";
    console.fake().revision += 1;
    console.wait(200);
    console.keys("s").shows("changed by someone else").shows("(not saved)");
}

#[test]
fn alarm_limits_start_from_those_in_force() {
    let mut console = TestConsole::new();
    console.keys("e").input(Input::Click((22, 11).into()));
    console.keys("l").shows("100 400").keys("⌫500 400\r").shows("must be under").keys("⌫- 380\r\r");
    assert_eq!(
        console.take_changes(),
        [json!({"request": "set_limits", "tag": "line.tension", "low": null, "high": "380"})]
    );
}

#[test]
fn edits_of_blocks_and_wires_are_saved_together() {
    let mut console = TestConsole::new();
    console.keys("b").keys("\r").keys("→").keys("wpv\rline.temperature\r").keys("←x").keys("→nhot = pid > 90\r");
    assert_eq!(saved(&console, "line.fbd"), PROGRAM);
    console.keys("s").shows("- smooth FILTER").keys("\r").does_not_show("(not saved)");
    assert_eq!(
        saved(&console, "line.fbd"),
        "! The oven.\npid PID [temperature temperature_ref; kp=2]  ! tuned\nhot = pid > 90\n"
    );
}
