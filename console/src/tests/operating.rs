//! What an operator does, and what reaches the controller.

use serde_json::json;
use tautline_api::Role;

use super::*;

const NOTHING: [Value; 0] = [];

fn set(values: &[(&str, &str)]) -> Value {
    json!({"request": "set", "values": values.iter().map(|(tag, value)| json!({"tag": tag, "value": value})).collect::<Vec<_>>()})
}

#[test]
fn an_edit_is_confirmed_before_it_is_sent_and_reports_what_was_taken() {
    let mut console = TestConsole::new();
    console.keys("\r").shows("50 to 500 N").keys("250.12345\r").shows("Change it to 250.12345 N?");
    assert_eq!(console.take_changes(), NOTHING);
    console.keys("\r").shows("line.tension_ref is now 250.123 N");
    assert_eq!(console.take_changes(), [set(&[("line.tension_ref", "250.12345")])]);
}

#[test]
fn a_wrong_value_or_tag_is_named_and_nothing_is_sent() {
    let mut console = TestConsole::new();
    for (typed, error) in [
        ("line.tension_ref 501", "501 is above the maximum of 500 N"),
        ("line.tension_ref 49.9", "49.9 is below the minimum of 50 N"),
        ("line.tension_ref 100,5", "Type a decimal point"),
        ("line.tension_ref nan", "`nan` is not a number"),
        ("line.tension 100", "line.tension is worked out by the program"),
        ("line.tensoin 100", "There is no tag line.tensoin"),
    ] {
        console.keys(&format!(":set {typed}\r")).shows(error).keys("\r⎋");
    }
    console.keys("\r300\r⎋");
    assert_eq!(console.take_changes(), NOTHING);
}

#[test]
fn a_pasted_line_break_confirms_nothing() {
    let mut console = TestConsole::new();
    console.input(Input::Paste("S\r\r".into()));
    console.keys("\r").input(Input::Paste("300\r\r".into()));
    console.shows("New    300");
    assert_eq!(console.take_changes(), NOTHING);
}

#[test]
fn a_start_asks_first_and_a_stop_acts_at_once_from_any_page() {
    let mut console = TestConsole::new();
    console.keys("S").shows("Press it?");
    assert_eq!(console.take_changes(), NOTHING);
    console.keys("\r2X").shows("line.stop pressed").keys("mX").shows("Press it?");
    assert_eq!(console.take_changes(), [set(&[("line.start", "1")]), set(&[("line.stop", "1")])]);
}

#[test]
fn a_refused_start_names_the_missing_permissive() {
    let mut console = TestConsole::new();
    console.force("line.permit_guard", "0");
    console.keys("S").shows("Not met: The guard is shut").keys("\r").shows("Start refused. Not met: The guard is shut");
    assert_eq!(console.take_changes(), NOTHING);
}

#[test]
fn a_click_on_a_switch_offers_its_other_position() {
    let mut console = TestConsole::new();
    for (word, value) in [("on", "1"), ("off", "0")] {
        console.input(Input::Click((27, 21).into()));
        console.shows(&format!("Change it to {word}?")).keys("\r");
        assert_eq!(console.take_changes(), [set(&[("line.jog", value)])]);
    }
}

#[test]
fn a_viewer_and_a_read_only_console_change_nothing() {
    let viewer = TestConsole::with(Fake { role: Role::Viewer, ..Fake::slitter() }, false);
    for (mut console, why) in
        [(viewer, "role, and yours is viewer"), (TestConsole::with(Fake::slitter(), true), "read-only")]
    {
        console.trip();
        for keys in ["\r", "X", "S", "e", "a\r", "r\r", ":set line.jog 1\r"] {
            console.keys("⎋⎋").keys(&keys[..keys.len() - 1]).keys(&keys[keys.len() - 1..]).shows("Refused").shows(why);
        }
        assert_eq!(console.take_changes(), NOTHING);
    }
}

#[test]
fn a_scan_that_stands_still_marks_every_value_within_a_second() {
    let mut console = TestConsole::new();
    console.wait_without_scans(600);
    console.does_not_show("STALE");
    console.wait_without_scans(150);
    console.shows("STALE");
    insta::assert_snapshot!("stale", console.screen());
}

#[test]
fn an_edit_during_an_outage_is_refused_and_does_not_act_after_it() {
    let mut console = TestConsole::new();
    console.keys("\r300\r");
    console.fake().dead = true;
    console.wait(200);
    console.shows("STALE").keys("\r").shows("not answering");
    console.fake().dead = false;
    console.force("line.speed", "77");
    console.does_not_show("STALE").shows("77.0 m/min");
    assert_eq!(console.take_changes(), NOTHING);
}

#[test]
fn a_slow_task_is_not_taken_for_a_stale_link() {
    let mut console = TestConsole::new();
    let Message::Polled(Ok(mut poll)) = Poller::new(&console.socket).poll(&[]) else { panic!("no poll") };
    poll.project.as_mut().unwrap().fastest_period_ns = 2_000_000_000;
    console.app.receive(Message::Polled(Ok(poll)));
    console.wait_without_scans(2100);
    console.does_not_show("STALE");
}

#[test]
fn the_banner_shows_the_most_urgent_alarm_and_its_value_is_marked() {
    let mut console = TestConsole::new();
    console.trip();
    console.shows("HIGH 12:00:00 Tension out of limits").shows("2 alarms, 2 new").shows("!431.2 N");
    console.keys("a").shows("FIRST OUT: Tension").keys("\r").keys("↓s⌫1.5\r").keys("c");
    let expected = [
        json!({"request": "acknowledge", "alarms": ["tension"]}),
        json!({"request": "shelve", "alarm": "oven", "seconds": 90}),
        json!({"request": "acknowledge", "alarms": ["tension", "oven"]}),
    ];
    assert_eq!(console.take_changes(), expected);
}

#[test]
fn rejecting_an_auto_tune_puts_the_old_gains_back_in_one_scan() {
    let mut console = TestConsole::new();
    console.keys("→\r").keys("u\r");
    console.force("line.tuning", "1");
    console.shows("Auto-tune is at work");
    for (tag, value) in [("line.pid.kp", "5.5"), ("line.pid.td", "1"), ("line.tuning", "0")] {
        console.force(tag, value);
    }
    // The old gains outlive the faceplate.
    console
        .keys("⎋\r")
        .shows("were kp 2 ti 30 td 0")
        .keys("n")
        .shows("The old gains are back")
        .does_not_show("were kp");
    let back = set(&[("line.pid.kp", "2"), ("line.pid.ti", "30"), ("line.pid.td", "0"), ("line.tune", "0")]);
    assert_eq!(console.take_changes(), [set(&[("line.tune", "1")]), back]);
}

#[test]
fn a_recipe_shows_what_it_will_change_and_is_applied_whole() {
    let mut console = TestConsole::new();
    console
        .keys("r")
        .keys("\r")
        .shows("line.tension_ref  200 → 350 N")
        .does_not_show("80 →")
        .keys("\r")
        .shows("in force");
    assert_eq!(console.take_changes(), [set(&[("line.tension_ref", "350"), ("line.temperature_ref", "80")])]);
    console.force("line.tension_ref", "120");
    console.keys("nthin\r\r");
    assert_eq!(console.take_changes()[0]["recipe"]["values"][0], json!({"tag": "line.tension_ref", "value": "120"}));
}

#[test]
fn a_frozen_trend_stands_still_and_its_cursor_reads_a_peak() {
    let mut console = TestConsole::new();
    // 144 buckets of 417 ms put the spike of 30.2 s ago 73 buckets back, in the 36th column.
    console.keys("t").input(Input::Click((7 + 36, 5).into()));
    console.shows("FROZEN").shows("199 to 333 N");
    let chart = |console: &TestConsole| console.screen().lines().skip(2).collect::<String>();
    let before = chart(&console);
    console.wait(5000);
    assert_eq!(chart(&console), before);
    console.keys(" ").shows("Live, 60 s").keys("-").shows("Live, 2 min");
}

#[test]
fn the_drive_table_sorts_by_size_whatever_the_sign() {
    let mut console = TestConsole::new();
    let first = |console: &mut TestConsole| {
        console.screen().lines().nth(3).unwrap().split_whitespace().next().unwrap().to_owned()
    };
    assert_eq!(first(console.keys("d→→→→")), "›m2");
    assert_eq!(first(console.keys("→→")), "›m1");
    assert_eq!(first(console.keys("v")), "›m2");
}

#[test]
fn forces_show_on_every_view() {
    let mut console = TestConsole::new();
    console.does_not_show("FORCED").force("io.forces", "2");
    console.shows("FORCED 2").keys("m").shows("FORCED 2");
}
