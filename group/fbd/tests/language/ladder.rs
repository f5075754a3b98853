use tautline_fbd::Rig;

use crate::{compile_as, refused_as, wave};

const VARIABLES: &str = "VAR a, b, c, d, e, q, r : BOOL; n : INT; END_VAR\n";

#[track_caller]
fn ladder(rungs: &str) -> Rig {
    compile_as("rig.ld", &format!("{VARIABLES}{rungs}")).unwrap()
}

/// The wave of `q` while `a` follows this one.
fn response(rig: &mut Rig, input: &str) -> String {
    let scan = |level: char| {
        rig.set("a", level == '#').unwrap();
        wave(rig, "q", 1)
    };
    input.chars().map(scan).collect()
}

#[test]
fn contacts_in_series_are_and_and_branches_are_or_with_no_flow_to_the_left() {
    let mut rig = ladder(
        "|--[ a ]--+--[ b ]-----------+--( q )--|
         |         |                  |         |
         |         +--[/c ]--+--[ d ]-+--(/r )--|
         |                   |                  |
         |--[ e ]------------+                  |",
    );
    for bits in 0..32 {
        let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|bit| bits >> bit & 1 == 1);
        for (tag, on) in ["a", "b", "c", "d", "e"].iter().zip([a, b, c, d, e]) {
            rig.set(tag, on).unwrap();
        }
        rig.scan();
        let expected = (a && b) || (((a && !c) || e) && d);
        assert_eq!([rig.get("q") == 1.0, rig.get("r") == 1.0], [expected, !expected], "{bits:05b}");
    }
}

#[test]
fn a_rung_seals_itself_in() {
    let mut rig = ladder("|--[ a ]--+--[/b ]--( q )\n|--[ q ]--+");
    assert_eq!(response(&mut rig, "_#__"), "_###");
    rig.set("b", 1).unwrap();
    assert_eq!(response(&mut rig, "_#"), "__");
}

#[test]
fn edge_contacts_pass_one_scan_and_starting_up_is_no_edge() {
    assert_eq!(response(&mut ladder("|--[P a ]--( q )"), "##__##_#"), "____#__#");
    assert_eq!(response(&mut ladder("|--[N a ]--( q )"), "_##__#_"), "___#__#");
}

#[test]
fn set_and_reset_coils_latch_and_the_lower_one_wins() {
    let mut rig = ladder("|--[ a ]--+-----[ TRUE ]--(S q )\n|         +--[ b ]--(R q )");
    assert_eq!(response(&mut rig, "_#__"), "_###");
    rig.set("b", 1).unwrap();
    assert_eq!(response(&mut rig, "_#_"), "#__");
}

#[test]
fn timers_and_counters_take_power_and_hand_on_their_output() {
    assert_eq!(response(&mut ladder("|--[ a ]--[late TON; T#20ms]--( q )"), "##_####_"), "_____##_");
    assert_eq!(response(&mut ladder("|--[ a ]--[parts CTU b; 3]--( q )"), "#_##_#_"), "_____##");
}

#[test]
fn other_boxes_run_while_they_have_power_and_hand_it_on() {
    let mut rig = ladder("|--[ a ]--[ n := n + 1 ]--[loop PID n 10; kp=2]--[ loop < 16 ]--( q )");
    assert_eq!(response(&mut rig, "#_#_##_"), "____##_");
    assert_eq!([rig.get("n"), rig.get("loop")], [4.0, 2.0 * (10.0 - 4.0)]);
}

#[test]
fn columns_are_counted_as_an_editor_shows_them() {
    let mut rig = ladder("VAR 起動 : BOOL; END_VAR\n|--[ 起動 ]--+--( q ) ! seal\n|--[ a ]-----+");
    assert_eq!(response(&mut rig, "_#"), "_#");
}

#[test]
fn what_is_drawn_but_not_connected_is_refused() {
    let cases = [
        ("|--[ a ]--+--( q )\n|--[ b ]---+", 2, "same column"),
        ("|--[ a ]  --( q )", 2, "not connected on its left"),
        ("|--[ a ]--+--( q )\n|         +--[ b ]--", 3, "leads to no coil"),
        ("|--[ a ]--[ b ]--|", 2, "leads to no coil"),
        ("|--[ a ]--+\n|--[ b ]--+", 2, "leads to no coil"),
        ("|--[ a --( q )", 2, "not closed"),
        ("|--] a [--( q )", 2, "no part of a rung"),
        ("|--[ a ]\t--( q )", 2, "not connected"),
        ("|--[ ]--( q )", 2, "expected a value"),
        ("|--[ a ]--( qq )", 2, "did you mean `q`?"),
        ("|--[ z ]--( q )", 2, "nothing is named `z`"),
        ("|--[ a ]--( n )", 2, "needs a BOOL"),
        ("|--[ a ]--(P q )", 2, "transition-sensing coils"),
        ("|--[ a ]--[late TON]--( q )", 2, "needs the parameter `pt`"),
        ("|--[ a ]--( chart.stop )\n|--[ b ]--( q )", 2, "has no chart"),
    ];
    for (text, line, words) in cases.iter() {
        refused_as("rig.ld", &format!("{VARIABLES}{text}"), *line, words);
    }
}

#[test]
fn tabs_in_a_rung_are_as_wide_as_makes_its_branches_meet() {
    for gap in ["\t  ", "\t\t  "] {
        let mut rig = ladder(&format!("|--[ a ]--+--( q )\n|{gap}+--( r )"));
        assert_eq!((response(&mut rig, "_#"), rig.get("r")), ("_#".into(), 1.0));
    }
    let unsure = "|-----+---+--( q )\n|     +---+\n|\t  +--( r )";
    refused_as("rig.ld", &format!("{VARIABLES}{unsure}"), 4, "the width of a tab");
}
