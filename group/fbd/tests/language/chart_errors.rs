use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{compile_as, refused_as};

/// A chart with a step for each letter of `edges`, in which `a` is initial. `ab>c` joins a and b into c. The steps are
/// on line 1, and each transition has a line of its own.
fn drawn(edges: &str) -> String {
    let steps = ('a'..='z').filter(|step| edges.contains(*step));
    let mut text: String = steps.map(|step| format!("STEP {step}: END_STEP ")).collect();
    for (from, to) in edges.split(' ').filter_map(|edge| edge.split_once('>')) {
        let [from, to] = [from, to].map(|steps| steps.chars().map(String::from).collect::<Vec<_>>().join(", "));
        text += &format!("\nTRANSITION FROM ({from}) TO ({to}) := TRUE; END_TRANSITION");
    }
    format!("INITIAL_{text}")
}

fn warnings(text: &str) -> Vec<String> {
    compile_as("rig.sfc", text).unwrap().design.warnings().iter().map(|warning| warning.message.clone()).collect()
}

#[test]
fn unreachable_steps_and_branches_that_cannot_join_are_refused() {
    refused_as("rig.sfc", &drawn("a>b b>a c>a"), 1, "the step `c` is unreachable");
    refused_as("rig.sfc", &drawn("a>b a>c bc>a"), 4, "`b` and `c` cannot join");
    refused_as("rig.sfc", &drawn("a>bc c>d c>e bde>a"), 5, "cannot join");
    for jumping_out in ["a>bc b>d c>d", "a>bc b>a c>a", "a>bc bc>a c>a"] {
        let report = compile_as("rig.sfc", &drawn(jumping_out)).err().unwrap().to_string();
        assert!(report.contains("parallel branches do not join"), "{report}");
    }
}

#[test]
fn branches_that_might_not_join_are_warned_of_and_sound_ones_are_not() {
    assert_eq!(warnings(&drawn("a>bc c>d c>e bd>a")), ["`b` and `d` may never join, as one branch can go another way"]);
    assert_eq!(warnings(&drawn("a>bc")), ["the parallel branches `b` and `c` never join"]);
    for sound in ["a>bc b>de de>f c>g c>h g>i h>i fi>a", "a>bcm bm>d d>bm cm>e e>cm", "a>bc b>d d>b dc>a", "a>a"] {
        assert_eq!(warnings(&drawn(sound)), [""; 0], "{sound}");
    }
}

#[test]
fn long_parallel_branches_are_checked_in_full() {
    let ends = |place: usize| (0..20).map(|branch| format!("b{branch}_{place}")).collect::<Vec<_>>().join(", ");
    let mut text = format!("INITIAL_STEP a: END_STEP TRANSITION FROM a TO ({}) := 1; END_TRANSITION\n", ends(0));
    for (branch, place) in (0..20).flat_map(|branch| (0..50).map(move |place| (branch, place))) {
        text += &format!("STEP b{branch}_{place}: END_STEP\n");
        if place < 49 {
            text += &format!("TRANSITION FROM b{branch}_{place} TO b{branch}_{} := 1; END_TRANSITION\n", place + 1);
        }
    }
    assert_eq!(warnings(&format!("{text}TRANSITION FROM ({}) TO a := 1; END_TRANSITION", ends(49))), [""; 0]);
}

const FRAME: &str = "PROGRAM p VAR x : INT; b : BOOL; END_VAR VAR CONSTANT k : INT := 2; END_VAR
INITIAL_STEP s: act(N); END_STEP ACTION act: x := 1; END_ACTION
@
END_PROGRAM";

#[test]
fn what_the_standard_has_and_we_lack_is_refused_by_name() {
    let in_action = |text: &str| format!("ACTION more: {text} END_ACTION");
    let cases = [
        (in_action("CASE x OF 1: x := 2; 2: x := 3; END_CASE;"), "CASE is not supported"),
        (in_action("FOR x := 1 TO 3 DO b := TRUE; END_FOR;"), "FOR is not supported"),
        (in_action("WHILE b DO x := 1; END_WHILE;"), "WHILE is not supported"),
        (in_action("REPEAT x := 1; UNTIL b END_REPEAT;"), "REPEAT is not supported"),
        (in_action("RETURN;"), "RETURN is not supported"),
        (in_action("delay(IN := b, PT := T#1s);"), "calls of function blocks"),
        (in_action("x := REAL_TO_INT(2.5);"), "REAL_TO_INT"),
        (in_action("x := 16#FF;"), "16#FF"),
        ("VAR t : TON; END_VAR".into(), "type TON are not supported"),
        ("VAR t : STRING := 'hi'; END_VAR".into(), "type STRING are not supported"),
        ("VAR t : ARRAY [1..3] OF INT; END_VAR".into(), "ARRAY or a subrange type, are not supported"),
        ("VAR t AT %IX0.1 : BOOL; END_VAR".into(), "`AT %IX0.1`) are not supported"),
        ("VAR_EXTERNAL t : BOOL; END_VAR".into(), "VAR_EXTERNAL is not supported"),
        ("FUNCTION_BLOCK f VAR y : INT; END_VAR END_FUNCTION_BLOCK".into(), "FUNCTION_BLOCK is not supported"),
        ("STEP t: b(P1); END_STEP".into(), "qualifier P1 is not supported"),
        ("STEP t: act(N, b); END_STEP".into(), "indicator variables are not supported"),
        ("TRANSITION FROM s TO s : LD b END_TRANSITION".into(), "Instruction List"),
        ("{attribute 'hide'}".into(), "pragmas are not supported"),
        ("END_PROGRAM CONFIGURATION c END_CONFIGURATION".into(), "CONFIGURATION is not supported"),
    ];
    for (text, words) in cases.iter() {
        refused_as("rig.sfc", &FRAME.replace('@', text), 3, words);
    }
}

#[test]
fn each_mistake_gives_one_error_with_its_cure() {
    let cases = [
        ("TRANSITION FROM s TO z := b; END_TRANSITION", "there is no step `z`"),
        ("TRANSITION FROM s TO s := bb; END_TRANSITION", "did you mean `b`?"),
        ("TRANSITION FROM s TO s := x != 1; END_TRANSITION", "write `<>`"),
        ("TRANSITON FROM s TO s := b; END_TRANSITION", "did you mean TRANSITION?"),
        ("STEP t: acr(N); END_STEP", "did you mean `act`?"),
        ("STEP t: x(N); END_STEP", "neither an action nor a Boolean variable"),
        ("STEP t: b(L); END_STEP", "needs a time"),
        ("STEP t: b(S, T#1s); END_STEP", "S takes no time"),
        ("STEP t: b(N);", "has no END_STEP"),
        ("STEP s: END_STEP", "`s` is already"),
        ("INITIAL_STEP t: b(D, x * 2); END_STEP", "a constant or one tag"),
        ("VAR y : INT := 1.5; END_VAR", "must be a whole number"),
        ("VAR chart : INT; END_VAR", "stands for the chart itself"),
        ("ACTION t: x = 2; END_ACTION", "written with `:=`"),
        ("ACTION t: y := 2; END_ACTION", "there is no variable `y`"),
        ("ACTION t: k := 2; END_ACTION", "is a CONSTANT"),
        ("ACTION t: s.X := 1; END_ACTION", "cannot be written"),
        ("ACTION t: IF b THEN x := 2; END_ACTION", "has no END_IF"),
        ("ACTION t: chart.stp := b; END_ACTION", "did you mean `stop`?"),
    ];
    for (text, words) in cases {
        let report = compile_as("rig.sfc", &FRAME.replace('@', text)).err().unwrap_or_else(|| panic!("{text}"));
        let errors = report.to_string().matches("error: ").count();
        assert!(errors == 1 && report.to_string().contains(words), "{text}{report:?}");
    }
    refused_as("rig.sfc", "\nSTEP a: END_STEP", 2, "no INITIAL_STEP");
}

const EVERYTHING: &str = "PROGRAM p VAR RETAIN x , y : INT := 1 ; END_VAR VAR b : BOOL ; END_VAR
go BUTTON [ ; ]
INITIAL_STEP s : act ( S ) ; b ( SL , T#1s ) ; END_STEP STEP t : END_STEP STEP u : END_STEP
TRANSITION ( PRIORITY := 1 ) FROM s TO ( t , u ) := NOT b ; END_TRANSITION (* é *)
TRANSITION FROM ( t , u ) TO s := t.T > 1 ; END_TRANSITION
ACTION act : IF b THEN x := x / 2 ; ELSIF go THEN y := 1 ; ELSE y := 2 ; END_IF ;
|--[P go ]--+--[ w TON ; 1 ]--+--( chart.reset )--|
|           |                 +--(S b )
|--[/ b ]---+--[ x := 3 ]
END_ACTION END_PROGRAM";

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(8), ..ProptestConfig::default() })]

    #[test]
    fn a_garbled_chart_is_refused_or_runs_but_never_panics(edits in prop::collection::vec(any::<(u8, u8, u8)>(), 1..4)) {
        let mut words: Vec<&str> = EVERYTHING.split(' ').collect();
        for (kind, at, other) in edits {
            let (at, other) = (usize::from(at) % words.len(), usize::from(other) % words.len());
            match kind % 4 {
                0 => drop(words.drain(at..=at)),
                1 => words.swap(at, other),
                2 => words.insert(at, words[other]),
                _ => words.truncate(at.max(other) + 2),
            }
        }
        match compile_as("rig.sfc", &words.join(" ")) {
            Ok(mut rig) => rig.run(0.05),
            Err(report) => prop_assert!(report.to_string().contains("rig.sfc:")),
        }
    }
}
