use tautline_fbd::Real;
use tautline_fbd::engine::Handover;

use crate::{compile, refused, rig};

const RAMP: &str = "DEFINE RAMP [x; time > 0 rounding=0.5 >= 0 < 10 limit=none > time]
  REQUIRE time > rounding \"time must be above {rounding} s\"
  rate = 2 / (time - rounding)
  out RATE [x; up=rate down=rate]
  OUTPUT out
END
";

#[test]
fn each_end_of_a_range_is_open_or_closed_as_written() {
    let define = "DEFINE D [; a=1 > 0 <= 2, b=0>=-1<1 c=1 <> 0 flag=0 : BOOL n=1: int >= (PERIOD * 100)]\nEND\n";
    let cases = [
        ("a", "1e-9 2", "0 -1 2.000001"),
        ("b", "-1 0.999", "1 -1.001"),
        ("c", "-1 1", "0"),
        ("flag", "0 1 TRUE", "2 -1 0.5"),
        ("n", "1 7", "0 1.5"),
    ];
    for (name, good, bad) in cases {
        for (value, is_good) in good.split(' ').map(|it| (it, true)).chain(bad.split(' ').map(|it| (it, false))) {
            assert_eq!(compile(&format!("{define}d D [; {name}={value}]")).is_ok(), is_good, "{name}={value}");
            let set = rig(&format!("{define}d D [;]")).set(&format!("d.{name}"), value);
            assert_eq!(set.is_ok(), is_good, "set {name} {value}");
        }
    }
}

#[test]
fn a_broken_rule_is_the_only_error_and_points_at_the_callers_value() {
    refused(&format!("{RAMP}r RAMP [1; time=-1]"), 7, "in r, time must be above 0, not -1");
    refused(&format!("{RAMP}r RAMP [1; time=2 limit=1]"), 7, "limit must be above time, which is 2, not 1");
    // The rate would be negative, and then infinite.
    refused(&format!("{RAMP}r RAMP [1; time=0.4]"), 7, "in r, time must be above 0.5 s");
    refused(&format!("{RAMP}r RAMP [1; time=0.5]"), 7, "the rule is `time > rounding`, on line 2 of rig.fbd");
    refused(&format!("{RAMP}r RAMP [1; time=fast]"), 7, "`fast` is not a number");
}

#[test]
fn a_value_is_followed_up_through_the_user_blocks_that_hand_it_down() {
    let outer = format!("{RAMP}DEFINE OUTER [; t=4 r=0.5]\n  inner RAMP [1; time=(t / 2) rounding=r]\nEND\n");
    refused(&format!("{outer}o OUTER [;\n  t=0.8]"), 11, "in o.inner, time must be above 0.5 s");
    refused(&format!("{outer}o OUTER [;\n  r=3]"), 11, "must be above 3 s");
    refused(&format!("{outer}slow = 0.8\no OUTER [; t=slow]"), 10, "in o.inner");
    refused(&format!("{outer}o OUTER [;\n  inner.time=0.1]"), 11, "time must be above 0.5 s (line 2 of rig.fbd)");
    refused(&format!("{RAMP}DEFINE OWN [;]\n  inner RAMP [1; time=0.1]\nEND\no OWN [;]"), 8, "in o.inner");
    refused("DEFINE D [; k=1]\n  REQUIRE k < PERIOD \"too fast\"\nEND\nd D [;]", 4, "in d, too fast");
}

#[test]
fn an_override_can_cure_a_value_that_is_handed_down() {
    let text = "DEFINE A [; k > 0]\nEND\nDEFINE B [; k]\n  a A [; k]\nEND\nb B [; k=0 a.k=2]";
    assert_eq!(rig(text).get("b.a.k"), 2.0);
}

#[test]
fn a_setting_that_breaks_a_rule_changes_nothing_but_values_may_move_together() {
    let mut rig = rig(&format!("{RAMP}r RAMP [1; time=2.5]"));
    for (tag, value) in [("r.time", "0.5"), ("r.time", "0.4"), ("r.rounding", "3")] {
        assert!(rig.set(tag, value).unwrap_err().to_string().contains("time must be above"), "{tag} {value}");
    }
    assert_eq!(rig.get("r.rate"), 1.0);
    assert!(rig.design.plan(rig.design.values(), &[("r.rounding", "3"), ("r.time", "4")]).is_ok());
    assert!(rig.design.preset(&[("r.time", "0.4")]).is_err());
    let rounding = rig.design.describe("r.rounding", rig.engine.values()).unwrap();
    assert_eq!((rounding.min, rounding.max), (Some(Real::ZERO), Some(10.into())));
}

#[test]
fn a_running_value_that_a_new_program_forbids_is_not_carried_over() {
    let mut old = rig(&format!("{RAMP}r RAMP [1; time=5]"));
    old.set("r.time", 1).unwrap();
    let mut new = rig(&format!("{RAMP}r RAMP [1; time=5 rounding=2]"));
    let mut handover = Handover::prepare(&old.design, &old.engine.values().params, &new.design, &mut new.engine);
    new.engine.take_over(&mut old.engine, &mut handover, 0);
    assert_eq!(new.get("r.time"), 5.0);
}

#[test]
fn advice_refuses_nothing_and_gives_its_figures() {
    let text = "counts = 16384\nk = 50\nADVISE k <= most \"with {counts} counts,\"\n\n  ! a comment\n  \"use {most} at {PERIOD} s\"
most = counts / 3000";
    let mut rig = rig(text);
    let [advice] = rig.design.advice() else { panic!("{:?}", rig.design.advice()) };
    assert_eq!(advice.message, "with 16384 counts, use 5.46 at 0.01 s");
    assert_eq!(rig.design.sources().slice(advice.span), "50");
    assert_eq!(rig.design.block_count(), 0);
    rig.set("k", 60).unwrap();
    assert!(crate::rig(&text.replace("50", "5")).design.advice().is_empty());
}

#[test]
fn the_keywords_are_still_names() {
    let mut rig = rig("DEFINE REQUIRE [advise;]\n  OUTPUT advise\nEND\nrequire = 2 * advise\nadvise REQUIRE [3;]");
    rig.scan();
    rig.scan();
    assert_eq!(rig.get("require"), 6.0);
}

#[test]
fn a_rule_that_is_wrongly_written_says_how() {
    refused("k = 1\nREQUIRE k > 0", 2, "expected a text in quotes");
    refused("REQUIRE \"text\"", 1, "expected a condition");
    refused("k = 1\nREQUIRE k > 0 \"{k + 1}\"", 2, "not followed by a name");
    refused("speed = 1\nADVISE speed > 0 \"{sped}\"", 2, "did you mean `speed`?");
    refused("x AIN [; 0]\nREQUIRE x > 0 \"text\"", 2, "`x` is not a constant");
    refused("DEFINE D [; k : REAL]\nEND", 1, "expected BOOL or INT");
    refused("DEFINE UNUSED [; k > nothing]\nEND", 1, "nothing is named `nothing`");
}
