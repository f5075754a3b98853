use std::time::Duration;

use crate::{WEEK, assert_near, outputs, rig_at};

/// A timing diagram: the tag on each scan, as `x` takes each digit in turn.
fn diagram(block: &str, inputs: &str, tag: &str) -> String {
    let inputs: Vec<f64> = inputs.bytes().map(|digit| f64::from(digit - b'0')).collect();
    outputs(block, &inputs, tag).iter().map(f64::to_string).collect()
}

/// Two inputs from one digit: 1 is the first, 2 the second, 3 both.
const PAIR: &str = "(x MOD 2) (x >= 2)";

#[test]
fn gates_and_comparisons_have_their_truth_tables() {
    for (name, expected) in [
        ("AND", "0001"),
        ("OR", "0111"),
        ("XOR", "0110"),
        ("GT", "0100"),
        ("GE", "1101"),
        ("LT", "0010"),
        ("LE", "1011"),
        ("EQ", "1001"),
        ("NE", "0110"),
    ] {
        assert_eq!(diagram(&format!("{name} [{PAIR};]"), "0123", "y"), expected, "{name}");
    }
    assert_eq!(diagram("NOT [x;]", "017", "y"), "100");
}

#[test]
fn latches_differ_in_which_input_wins() {
    assert_eq!(diagram(&format!("SR [{PAIR};]"), "0102030", "y.q1"), "0110011");
    assert_eq!(diagram(&format!("RS [{PAIR};]"), "0102130", "y.q1"), "0110100");
}

#[test]
fn an_edge_lasts_one_scan() {
    assert_eq!(diagram("R_TRIG [x;]", "1100110", "y.q"), "1000100");
    assert_eq!(diagram("F_TRIG [x;]", "0110010", "y.q"), "0001001");
}

#[test]
fn timers_follow_the_diagrams_of_the_standard() {
    let input = "0111110000110100000";
    assert_eq!(diagram("TON [x; 0.03]", input, "y"), "0000110000000000000");
    assert_eq!(diagram("TOF [x; 0.03]", input, "y"), "0111111110111111100");
    assert_eq!(diagram("TP [x; 0.03]", input, "y"), "0111000000111000000");
    assert_eq!(diagram("TON [x; 0]", input, "y"), input);
    let elapsed = outputs("TON [x; 0.02]", &[1.0, 1.0, 1.0, 1.0, 0.0], "y.et");
    for (et, expected) in elapsed.into_iter().zip([0.0, 0.01, 0.02, 0.02, 0.0]) {
        assert_near(et, expected, 1e-9);
    }
}

#[test]
fn a_longer_preset_does_not_revive_a_timer_that_has_run_out() {
    for (block, inputs, expected) in [("TOF", [1, 0], 0.0), ("TP", [1, 1], 0.0), ("TON", [1, 1], 1.0)] {
        let mut rig = crate::rig(&format!("x ADJ [; 0]\ny {block} [x; 1]"));
        for input in inputs {
            rig.set("x", input).unwrap();
            rig.run(2.0);
        }
        rig.set("y.pt", 60).unwrap();
        rig.scan();
        assert_eq!(rig.get("y"), expected, "{block}");
    }
}

#[test]
fn a_timer_of_ten_weeks_ends_on_its_very_scan() {
    let mut rig = rig_at(&format!("y TON [1; {}]", 10 * WEEK), Duration::from_micros(250));
    rig.scan();
    for week in 1..=10 {
        rig.skip(WEEK * 4000 - 2);
        rig.scan();
        assert_eq!(rig.get("y"), 0.0);
        rig.scan();
        assert_near(rig.get("y.et"), (week * WEEK) as f64, 1e-8);
    }
    assert_eq!(rig.get("y"), 1.0);
}

#[test]
fn counters_count_rising_edges() {
    assert_eq!(diagram(&format!("CTU [{PAIR}; 2]"), "1101010230", "y.cv"), "1112233000");
    assert_eq!(diagram(&format!("CTU [{PAIR}; 2]"), "1101010230", "y.q"), "0001111000");
    assert_eq!(diagram(&format!("CTD [{PAIR}; 2]"), "020101", "y.q"), "100001");
    assert_eq!(diagram(&format!("CTUD [{PAIR}; 2]"), "10103020", "y.cv"), "11222211");
}
