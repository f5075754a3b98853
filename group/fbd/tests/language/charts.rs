use tautline_fbd::Rig;

use crate::handover::hand_over;
use crate::{compile_as, scans, wave};

const FEEDER: &str = "
PROGRAM feeder
  VAR part : BOOL; belt : BOOL; count : INT := 0; END_VAR
  INITIAL_STEP idle: END_STEP
  STEP feed: belt(N); tally(P); END_STEP
  TRANSITION FROM idle TO feed := part; END_TRANSITION
  TRANSITION FROM feed TO idle := feed.T >= T#2s AND NOT part; END_TRANSITION
  ACTION tally: count := count + 1; END_ACTION
END_PROGRAM
";

#[track_caller]
fn chart(text: &str) -> Rig {
    compile_as("rig.sfc", text).unwrap()
}

/// A row of steps `s0`, `s1` and so on, each with its associations and the scans that it lasts. The last step stays.
fn row(steps: &[(&str, u32)], rest: &str) -> String {
    let mut text = String::from("VAR q : BOOL; n : INT; END_VAR\n");
    for (place, (actions, scans)) in steps.iter().enumerate() {
        text += &format!("{}STEP s{place}: {actions} END_STEP\n", if place == 0 { "INITIAL_" } else { "" });
        if place + 1 < steps.len() {
            text +=
                &format!("TRANSITION FROM s{place} TO s{} := s{place}.T >= T#{scans}0ms; END_TRANSITION\n", place + 1);
        }
    }
    text + rest
}

fn set(rig: &mut Rig, tag: &str, value: impl ToString) {
    rig.set(tag, value).unwrap();
    rig.scan();
}

#[test]
fn a_step_starts_in_the_scan_that_sees_its_condition_and_lasts_its_time_exactly() {
    let mut rig = chart(FEEDER);
    rig.run(1.0);
    set(&mut rig, "part", 1);
    assert_eq!(["idle.X", "feed.X", "feed.T", "belt", "count"].map(|tag| rig.get(tag)), [0.0, 1.0, 0.0, 1.0, 1.0]);
    rig.set("part", 0).unwrap();
    assert_eq!(wave(&mut rig, "belt", 201), "#".repeat(199) + "__");
    assert_eq!(["idle.X", "idle.T", "feed.T", "count"].map(|tag| rig.signal(tag).to_string()), ["1", "0.01", "2", "1"]);
}

#[test]
fn a_time_is_reached_on_the_very_scan_whatever_its_binary_fraction() {
    let steps: Vec<(&str, u32)> = (1..60).map(|scans| ("", scans)).chain([("q(N);", 0)]).collect();
    assert_eq!(wave(&mut chart(&row(&steps, "")), "q", 1771), "_".repeat(59 * 60 / 2) + "#");
}

#[test]
fn each_qualifier_gives_the_pulse_of_the_standard() {
    // The step is active on scans 1 to 4, and the action is reset on scan 9.
    let cases = [
        ("q();", "_####______"),
        ("q(N);", "_####______"),
        ("q(S);", "_########__"),
        ("q(P);", "_#_________"),
        ("q(L, T#20ms);", "_##________"),
        ("q(L, T#60ms);", "_####______"),
        ("q(D, T#20ms);", "___##______"),
        ("q(D, T#60ms);", "___________"),
        ("q(SD, T#20ms);", "___######__"),
        ("q(SD, T#60ms);", "_______##__"),
        ("q(SD, T#90ms);", "___________"),
        ("q(DS, T#20ms);", "___######__"),
        ("q(DS, T#60ms);", "___________"),
        ("q(SL, T#20ms);", "_##________"),
        ("q(SL, T#60ms);", "_######____"),
        ("q(SL, T#1s);", "_########__"),
        ("q(P); q(D, T#30ms);", "_#__#______"),
        ("q(S); q(R); q(N);", "___________"),
    ];
    for (association, expected) in cases {
        let text = row(&[("", 1), (association, 4), ("", 4), ("q(R);", 1), ("", 0)], "");
        assert_eq!(wave(&mut chart(&text), "q", 11), expected, "{association}");
    }
}

#[test]
fn an_action_of_two_steps_in_a_row_does_not_drop_between_them() {
    assert_eq!(wave(&mut chart(&row(&[("q(N);", 2), ("q(N);", 2), ("", 0)], "")), "q", 5), "####_");
}

#[test]
fn transitions_that_are_always_true_skip_no_action_and_pulse_once_for_each_activation() {
    let mut rig = chart(
        "VAR log : DINT; END_VAR
         INITIAL_STEP a: one(P); END_STEP  STEP b: two(N); END_STEP  STEP c: two(P); END_STEP
         TRANSITION FROM a TO b := TRUE; END_TRANSITION
         TRANSITION FROM b TO c := TRUE; END_TRANSITION
         TRANSITION FROM c TO c := TRUE; END_TRANSITION
         ACTION one: log := log * 10 + 1; END_ACTION
         ACTION two: log := log * 10 + 2; END_ACTION",
    );
    assert_eq!(scans(&mut rig, "log", 5), [1.0, 12.0, 122.0, 1222.0, 12222.0]);
}

#[test]
fn of_alternatives_the_first_true_one_wins_unless_priorities_say_otherwise() {
    let text = "INITIAL_STEP a: END_STEP STEP b: END_STEP STEP c: END_STEP STEP d: END_STEP
         TRANSITION FROM a TO b := FALSE; END_TRANSITION
         TRANSITION FROM a TO c := TRUE; END_TRANSITION
         TRANSITION last FROM a TO d := TRUE; END_TRANSITION";
    for (text, expected) in [(text, [0.0, 1.0, 0.0]), (&text.replace("last", "last (PRIORITY := 1)"), [0.0, 0.0, 1.0])]
    {
        let mut rig = chart(text);
        rig.run(0.1);
        assert_eq!(["b.X", "c.X", "d.X"].map(|tag| rig.get(tag)), expected);
    }
}

#[test]
fn a_join_waits_for_every_branch_and_a_reset_in_one_wins_over_the_other() {
    let text = "VAR q : BOOL; END_VAR
         INITIAL_STEP start: END_STEP
         STEP left: q(N); END_STEP  STEP right: q(R); END_STEP  STEP ready: END_STEP  STEP done: END_STEP
         TRANSITION FROM start TO (left, right) := TRUE; END_TRANSITION
         TRANSITION FROM right TO ready := right.T >= T#30ms; END_TRANSITION
         TRANSITION FROM (left, ready) TO done := TRUE; END_TRANSITION";
    for (tag, expected) in [("left.X", "_####__"), ("q", "____#__"), ("done.X", "_____##")] {
        assert_eq!(wave(&mut chart(text), tag, 7), expected, "{tag}");
    }
}

#[test]
fn if_runs_one_branch_and_works_out_no_condition_that_it_does_not_reach() {
    let action = "VAR out : REAL; END_VAR ACTION sort:
           IF n = 0 THEN out := -1; n := 50;
           ELSIF 100 / n > 10 THEN IF q THEN out := 1; ELSE out := 2; END_IF;
           ELSE out := 3;
           END_IF
         END_ACTION";
    let mut rig = chart(&row(&[("sort(N);", 0)], action));
    for (n, q, out) in [(0, 0, -1.0), (5, 1, 1.0), (5, 0, 2.0), (10, 1, 3.0)] {
        rig.set("q", q).unwrap();
        set(&mut rig, "n", n);
        assert_eq!(rig.get("out"), out);
    }
    assert_eq!(rig.design.saturations(rig.engine.values()).count(), 0);
}

#[test]
fn integers_divide_without_remainder_round_what_they_are_given_and_saturate() {
    let action = "VAR a, b, c : REAL; big : INT := 32767; rounded : INT; END_VAR ACTION sums:
           n := -7; a := n / 2; b := n / 2.0; c := (n - 2) / 4 * 4; rounded := 2.7; big := big + 1; q := 5;
         END_ACTION";
    let mut rig = chart(&row(&[("sums(P);", 0)], action));
    rig.scan();
    assert_eq!(["a", "b", "c", "rounded", "big", "q"].map(|tag| rig.get(tag)), [-3.0, -3.5, -8.0, 3.0, 32767.0, 1.0]);
    assert_eq!(rig.design.saturations(rig.engine.values()).count(), 1);
    for (tag, value, reason) in [("n", "1.5", "whole number"), ("n", "40000", "32767"), ("q", "2", "from 0 to 1")] {
        assert!(rig.set(tag, value).unwrap_err().to_string().contains(reason));
    }
}

#[test]
fn block_lines_run_before_the_chart_within_an_action_or_after_it() {
    let text = format!(
        "before = s1.X\n{}",
        row(
            &[("", 1), ("sum(N);", 3), ("", 0)],
            "ACTION sum:\n total INTEGRATOR [100; k=1]\n END_ACTION\nafter = s1.X"
        )
    );
    assert_eq!(wave(&mut chart(&text), "before", 6), "__###_");
    assert_eq!(wave(&mut chart(&text), "after", 6), "_###__");
    let mut rig = chart(&text);
    rig.run(1.0);
    assert!((rig.get("total") - 3.0).abs() < 1e-6);
}

#[test]
fn variables_steps_and_step_times_can_be_set() {
    let mut rig = chart(FEEDER);
    rig.scan();
    rig.set("count", 41).unwrap();
    rig.set("idle.X", 0).unwrap();
    set(&mut rig, "feed.X", 1);
    assert_eq!(["idle.X", "belt", "count"].map(|tag| rig.get(tag)), [0.0, 1.0, 42.0]);
    rig.set("feed.T", 1.97).unwrap();
    assert_eq!(wave(&mut rig, "belt", 3), "##_");
    set(&mut rig, "belt", 1);
    assert_eq!(rig.get("belt"), 0.0, "no step drives it");
}

#[test]
fn times_stay_true_over_an_overrun() {
    let mut rig = chart(&row(&[("q(SL, T#100ms);", 0)], ""));
    rig.scan();
    rig.skip(7);
    assert_eq!(wave(&mut rig, "q", 3), "##_");
    assert_eq!(rig.signal("s0.T").to_string(), "0.1");
}

const MANAGED: &str = "
VAR estop, pause, again, motor, lamp : BOOL; turns : INT; END_VAR
INITIAL_STEP arm: guard(S); END_STEP
STEP run: motor(N); lamp(S); count(N); END_STEP
STEP rest: END_STEP
STEP free: guard(R); motor(N); END_STEP
TRANSITION FROM arm TO run := TRUE; END_TRANSITION
TRANSITION FROM run TO rest := run.T >= T#50ms; END_TRANSITION
TRANSITION FROM rest TO free := rest.T >= T#50ms; END_TRANSITION
ACTION count: turns := turns + 1; END_ACTION
ACTION guard:
  |--[ estop ]--( chart.stop )
  |--[ turns > 99 ]--( chart.stop )
  |--[ pause ]--( chart.hold )
  |--[ again ]--( chart.reset )
END_ACTION
";

#[test]
fn a_stop_acts_in_the_scan_that_sees_it_wherever_the_chart_is_and_lasts_until_a_reset() {
    for scans_before in 0..11 {
        let mut rig = chart(MANAGED);
        for _ in 0..scans_before {
            rig.scan();
        }
        let turns = rig.get("turns");
        set(&mut rig, "estop", 1);
        let all_off = |rig: &Rig| ["arm.X", "run.X", "rest.X", "motor", "lamp"].iter().all(|tag| rig.get(tag) == 0.0);
        assert!(all_off(&rig) && rig.get("turns") == turns && rig.get("chart.stopped") == 1.0, "{scans_before}");
        set(&mut rig, "again", 1);
        assert!(all_off(&rig), "a stop wins over a reset");
        rig.set("again", 0).unwrap();
        set(&mut rig, "estop", 0);
        set(&mut rig, "run.X", 1);
        assert!(all_off(&rig));
        set(&mut rig, "again", 1);
        rig.set("again", 0).unwrap();
        assert_eq!((rig.get("arm.X"), wave(&mut rig, "motor", 6)), (1.0, "#####_".into()));
    }
}

#[test]
fn a_hold_freezes_steps_and_their_times_and_leaves_actions_on() {
    let mut rig = chart(MANAGED);
    rig.run(0.02);
    rig.set("pause", 1).unwrap();
    assert_eq!((wave(&mut rig, "motor", 20), rig.get("chart.held")), ("#".repeat(20), 1.0));
    rig.set("pause", 0).unwrap();
    assert_eq!(wave(&mut rig, "motor", 4), "###_");
}

#[test]
fn error_management_ends_where_its_action_is_reset() {
    let mut rig = chart(MANAGED);
    rig.run(0.2);
    set(&mut rig, "estop", 1);
    assert_eq!(["free.X", "motor", "chart.running"].map(|tag| rig.get(tag)), [1.0; 3]);
}

#[test]
fn rungs_of_an_action_that_goes_off_drop_their_coils_and_clear_their_timers() {
    let action = "ACTION watch:\n|--[late TON; T#20ms]--( q )\nEND_ACTION";
    let text = row(&[("watch(N);", 4), ("", 1), ("watch(N);", 4), ("", 0)], action);
    assert_eq!(wave(&mut chart(&text), "q", 10), "__##___##_");
}

#[test]
fn steps_times_stored_actions_and_variables_carry_over_an_online_change() {
    let steps = [("count(P); q(SD, T#150ms);", 3), ("count(S);", 10), ("", 10), ("count(R); q(R);", 0)];
    let text = row(&steps, "ACTION count: n := n + 1; END_ACTION");
    let mut lines: Vec<&str> = text.lines().collect();
    lines[1..].reverse();
    let moved = format!("VAR other : INT; END_VAR\n{}", lines.join("\n"));
    let started = || {
        let mut rig = chart(&text);
        rig.set("n", 100).unwrap();
        rig.run(0.07);
        rig
    };
    for tag in ["n", "q", "s1.T", "s2.X", "s0.X"] {
        let (mut new, handover) = hand_over(&mut started(), chart(&moved));
        assert_eq!(scans(&mut new, tag, 30), scans(&mut started(), tag, 30), "{tag}");
        assert_eq!((handover.added, handover.removed.len(), handover.changed.len()), (vec!["other".into()], 0, 0));
    }
}

#[test]
fn a_chart_that_loses_its_active_step_in_an_online_change_starts_again() {
    let mut old = chart(FEEDER);
    old.scan();
    set(&mut old, "part", 1);
    old.set("part", 0).unwrap();
    let (mut new, _) = hand_over(&mut old, chart(&FEEDER.replace("feed", "carry")));
    new.scan();
    assert_eq!(["idle.X", "carry.X", "belt", "count"].map(|tag| new.get(tag)), [1.0, 0.0, 0.0, 1.0]);
}

#[test]
fn saving_writes_what_was_set_and_not_what_the_program_counted() {
    let text = row(&[("count(N);", 0)], "VAR a, b : TIME := T#1s; END_VAR ACTION count: n := n + 1; END_ACTION");
    let mut rig = chart(&text);
    for (tag, value) in [("n", 5), ("q", 1), ("b", 3), ("s0.T", 2)].iter() {
        set(&mut rig, tag, value);
    }
    let saved = rig.design.texts_with(&rig.design.unsaved(&rig.engine.values().params));
    let expected = text
        .replace("q : BOOL", "q : BOOL := TRUE")
        .replace("a, b : TIME := T#1s", "a : TIME := T#1s; b : TIME := T#3s");
    assert_eq!(saved.into_values().collect::<Vec<_>>(), [expected]);
}

#[test]
fn case_comments_and_line_ends_do_not_matter() {
    let text = FEEDER.replace("TO", "(* a (* nested *) remark: don't ! *) TO").replace("AND", "&").to_lowercase();
    for text in [text.replace('\n', " "), text.replace(' ', "\r\n"), text.replace('\n', " // END_VAR\r")] {
        let mut rig = chart(&text);
        rig.set("PART", 1).unwrap();
        assert_eq!(wave(&mut rig, "Feed.x", 2), "_#");
    }
}
