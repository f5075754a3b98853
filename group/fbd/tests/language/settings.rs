use std::ops::ControlFlow;

use tautline_fbd::design::TagKind;
use tautline_fbd::{Real, Signal};

use crate::{rig, scans};

#[test]
fn a_setting_passes_the_checks_of_the_file() {
    let mut rig = rig("y LIM [9; hi=5 lo=1]\nu AIN [; 0]\nk = 2\ntwice = k * 2");
    for (tag, value) in
        [("y.hi", "0"), ("y.hi", "3e9"), ("y.lo", "1e-12"), ("y", "1"), ("u.channel", "1"), ("twice", "1")]
    {
        assert!(rig.set(tag, value).is_err(), "{tag} took {value}");
    }
    assert!(rig.set("k", "2e9").is_err(), "twice would not fit a signal");
    assert_eq!(scans(&mut rig, "y", 1), [5.0]);
}

#[test]
fn settings_are_made_together_or_not_at_all() {
    let mut rig = rig("y LIM [9; hi=5 lo=1]\nline DELAY [1; 0.1]");
    let mut set = |settings: &[(&str, &str)]| {
        let mut changes = rig.design.plan(&rig.engine.values().params, settings).unwrap();
        rig.engine.apply(&mut changes).is_ok()
    };
    assert!(set(&[("y.lo", "7"), ("y.hi", "8")]));
    assert!(!set(&[("y.hi", "20"), ("line.time", "1000")]), "the line is not that long");
    assert_eq!(scans(&mut rig, "y", 1), [8.0]);
}

#[test]
fn a_parameter_can_be_read_as_a_signal() {
    let mut rig = rig("a MUL [1 1; k=3]\ny = a.k + 1");
    rig.set("a.k", 5).unwrap();
    assert_eq!(scans(&mut rig, "y", 1), [6.0]);
}

#[test]
fn a_button_is_true_for_one_scan() {
    let mut rig = rig("go BUTTON [;]");
    rig.set("go", "TRUE").unwrap();
    assert_eq!(scans(&mut rig, "go", 3), [1.0, 0.0, 0.0]);
}

#[test]
fn every_printed_value_is_read_back_exactly() {
    let mut rig = rig("x ADJ [; 0]");
    let bits =
        (0..63).flat_map(|power| [1i64 << power, (1 << power) + 1, -(1 << power) - 1]).chain([i64::MAX, i64::MIN]);
    for signal in bits.map(Signal::from_bits) {
        rig.set("x", signal).unwrap();
        assert_eq!(rig.signal("x"), signal);
    }
}

#[test]
fn a_tag_is_described_by_its_line() {
    let rig = rig("! Speed of the line\nspeed ADJ [; 5 min=0 max=300 unit=\"m/min\" retain]\non SW [;] ! Power");
    let speed = rig.design.describe("SPEED", rig.engine.values()).unwrap();
    assert_eq!((speed.kind, &*speed.unit, &*speed.description), (TagKind::Setpoint, "m/min", "Speed of the line"));
    assert_eq!((speed.min, speed.max), (Some(Real::ZERO), Some(300.into())));
    assert_eq!(rig.design.describe("on", rig.engine.values()).unwrap().description, "Power");
}

#[test]
fn every_listed_tag_can_be_read() {
    let rig = rig("DEFINE D [x; k=1]\n t TON [x; k]\n OUTPUT done=t\nEND\nu DIN [; 2]\nd D [u;]");
    let mut names = Vec::new();
    rig.design.each_tag(|name| {
        assert!(rig.design.find(name).is_ok(), "{name}");
        names.push(name.to_owned());
        ControlFlow::Continue(())
    });
    for name in ["u", "u.ok", "d", "d.done", "d.x", "d.k", "d.t.et", "d.t.pt", "io.din2", "io.din2.ok"] {
        assert!(names.iter().any(|listed| listed == name), "{name} is not among {names:?}");
    }
}

#[test]
fn running_values_go_back_into_the_text_and_nothing_else_moves() {
    let define = "DEFINE D [x; k=1]\n  y MUL [x x; k=k]  ! inner\n  s ADJ [; 1]\nEND\n";
    let lines = "a  ADJ [;  40 retain]   ! kept\r\nb ADD [a a]\nc D [a; k=(1 + 1)]\nd D [a;]\nn = 3\ngo BUTTON [;]";
    let mut rig = rig(&format!("{define}{lines}"));
    let settings = [
        ("a", 41.5),
        ("a.retain", 0.0),
        ("b.ka", 2.0),
        ("b.p2", -3.0),
        ("c.k", 5.0),
        ("d.y.k", 6.0),
        ("d.s", 7.0),
        ("n", 4.0),
        ("go", 1.0),
    ];
    for (tag, value) in settings.iter() {
        rig.set(tag, value).unwrap();
    }

    let unsaved = rig.design.unsaved(&rig.engine.values().params);
    let text = rig.design.texts_with(&unsaved).into_values().next().unwrap();
    let lines = "a  ADJ [;  41.5 retain=0]   ! kept\r\nb ADD [a a; ka=2 kb=-3]\nc D [a; k=5]\nd D [a; y.k=6 s.value=7]\nn = 4\ngo BUTTON [;]";
    assert_eq!(text, format!("{define}{lines}"));
    let saved = crate::rig(&text);
    for (tag, value) in settings[..8].iter() {
        assert_eq!(saved.get(tag), *value, "{tag}");
    }
}
