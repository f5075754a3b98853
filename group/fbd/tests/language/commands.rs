use tautline_fbd::Rig;

use crate::{compile_as, refused, rig};

const MOVER: &str = "DEFINE MOVER [go inch=0 allowed=1;]
  COMMAND go
  HOLD_TO_RUN inch
  moving = (go OR inch) AND allowed
  OUTPUT moving
END
";

/// Those of the tags that move the machine.
fn commands(rig: &Rig, tags: &str) -> String {
    let moves = |tag: &&str| rig.design.moves_machine(rig.design.find(tag).unwrap().param().unwrap());
    tags.split(' ').filter(moves).collect::<Vec<_>>().join(" ")
}

#[test]
fn what_can_turn_a_marked_input_on_is_a_command_and_what_only_permits_or_stops_it_is_not() {
    let sources = "a SW [;]\nb SW [;]\non SW [; 1]\npush BUTTON [;]\nlevel ADJ [; 0]";
    for (lines, expected) in [
        ("m MOVER [a allowed=b;]", "a"),
        ("m MOVER [(a OR b);]", "a b"),
        ("m MOVER [(a AND b);]", "a b"),
        ("m MOVER [(on AND a AND NOT b);]", "a"),
        ("run RS [(push OR run) a;]\nm MOVER [(run AND b);]", "push"),
        ("late TON [SEL(b, a, level); 1]\nm MOVER [late;]", "a level"),
        ("COMMAND a\nm MOVER [(a AND b);]", "a"),
        ("m MOVER [(level > 1);]", ""),
        ("m MOVER [(1 - on) (on XOR 1);]", ""),
        ("copy = a\nm MOVER [copy;]", "a"),
        ("COMMAND b, level", "b level"),
    ] {
        let rig = rig(&format!("{MOVER}{sources}\n{lines}"));
        assert_eq!(commands(&rig, "a b on push level"), expected, "{lines}");
    }
}

#[test]
fn only_a_switch_behind_a_hold_to_run_input_is_held() {
    let rig = rig(&format!("{MOVER}a SW [;]\nb SW [;]\npush BUTTON [;]\nm MOVER [a (b OR push);]"));
    let held: Vec<String> = rig.design.hold_to_run_switches().into_iter().map(|(tag, _)| tag).collect();
    assert_eq!(held, ["b"]);
}

#[test]
fn a_command_is_neither_saved_nor_retained() {
    let mut rig = rig(&format!("{MOVER}a SW [; retain]\nb SW [; retain]\nm MOVER [a allowed=b;]"));
    rig.set("a", 1).unwrap();
    rig.set("b", 1).unwrap();
    let (design, running) = (&rig.design, &rig.engine.values().params);
    assert_eq!(design.unsaved(running).iter().map(|value| &*value.tag).collect::<Vec<_>>(), ["b.value"]);
    assert_eq!(design.commands_given(running), ["a"]);
    let is_retained = |tag| design.retained().params.contains(&design.find(tag).unwrap().param().unwrap());
    assert_eq!(["a", "b"].map(is_retained), [false, true]);
}

#[test]
fn a_declared_command_that_its_file_has_on_starts_off_and_can_still_be_preset() {
    let mut rig = rig(&format!("{MOVER}a SW [; value=1]\nm MOVER [a;]"));
    rig.scan();
    assert_eq!(rig.get("m"), 0.0);
    let [warning] = rig.design.warnings() else { panic!("{:?}", rig.design.warnings()) };
    assert!(warning.message.contains("`a` moves the machine") && rig.design.sources().slice(warning.span) == "1");
    rig.design.preset(&[("a", "1")]).unwrap();
    rig.engine = tautline_fbd::Engine::new(&rig.design).unwrap();
    rig.scan();
    assert_eq!(rig.get("m"), 1.0);
}

#[test]
fn a_line_master_without_statements_has_its_commands_found_and_runs_as_written() {
    let old = "DEFINE LINE_MASTER [jog thread hold;]\n  OUTPUT thread\nEND\n";
    let mut rig = rig(&format!("{old}a SW [;]\nb SW [; 1]\nc SW [;]\npace LINE_MASTER [a b c;]"));
    rig.scan();
    assert_eq!((commands(&rig, "a b c"), rig.get("pace")), ("a b".into(), 1.0));
    assert_eq!(rig.design.hold_to_run_switches()[0].0, "a");
    assert!(rig.design.warnings()[0].message.contains("acts at every start"));
}

#[test]
fn a_chart_marks_its_variables_and_its_steps_are_commands() {
    let chart = "VAR feed, wide : BOOL; END_VAR\nVAR RETAIN running, done : BOOL; END_VAR
COMMAND feed, running;
INITIAL_STEP idle: work(N); END_STEP
ACTION work: running := running OR feed; done := running; END_ACTION";
    let mut rig = compile_as("rig.sfc", chart).unwrap();
    assert_eq!(commands(&rig, "feed wide running done idle.X"), "feed running idle.X");
    assert_eq!(rig.design.retained().states, [rig.design.find_block("done").unwrap()]);
    rig.set("feed", 1).unwrap();
    rig.set("wide", 1).unwrap();
    let saved = rig.design.texts_with(&rig.design.unsaved(&rig.engine.values().params));
    assert!(saved.values().next().unwrap().starts_with("VAR feed : BOOL := 0; wide : BOOL := TRUE;"));
}

#[test]
fn the_keywords_are_still_names_and_a_wrong_name_is_refused() {
    assert_eq!(rig("command = 2\nhold_to_run ADJ [; command]").get("hold_to_run"), 2.0);
    assert_eq!(commands(&rig("1 SW [;]\n2 SW [;]\nCOMMAND 2"), "1 2"), "2");
    refused("feed SW [;]\nCOMMAND fed", 2, "did you mean `feed`?");
    refused("HOLD_TO_RUN", 1, "expected a name");
}
