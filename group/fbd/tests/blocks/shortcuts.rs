//! The engine's quick ways through a scan, each against a way round that must give the same bits.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tautline_fbd::Signal;

use crate::rig;

/// Of every size, and often at an end of the range.
fn any_signal() -> impl Strategy<Value = Signal> {
    (any::<i64>(), -8..64i32)
        .prop_map(|(bits, shift)| Signal::from_bits(if shift < 0 { bits.saturating_mul(4) } else { bits >> shift }))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), cases: 300, ..ProptestConfig::default() })]

    #[test]
    fn a_shortcut_gives_what_the_long_way_gives(
        gains in prop::sample::select(&["2 0.2 0.05 lo=-10 hi=10", "-0.3 7 b=0.4", "9e5 0.01 3 b=2", "0.7 hi=0"][..]),
        inputs in prop::collection::vec((any_signal(), any_signal()), 30),
    ) {
        // A PID with an extra input takes no shortcut, and LDLG and ADD4 have none.
        let mut rig = rig(&format!(
            "a ADJ [; 0]\nb ADJ [; 0]
            quick0 PID [a b; {gains}]\nlong0 PID [a b feedforward=0; {gains}]
            quick1 FILTER [a; 0.03]\nlong1 LDLG [a; lead=0 lag=0.03]
            quick2 ADD [a b;]\nlong2 ADD4 [a b 0 0;]"
        ));
        for (a, b) in inputs {
            rig.set("a", a).unwrap();
            rig.set("b", b).unwrap();
            rig.scan();
            for pair in 0..3 {
                prop_assert_eq!(rig.signal(&format!("quick{pair}")), rig.signal(&format!("long{pair}")));
            }
            prop_assert_eq!(rig.signal("quick0.status"), rig.signal("long0.status"));
            prop_assert_eq!(["quick0", "quick2"].map(|it| rig.saturations(it)), ["long0", "long2"].map(|it| rig.saturations(it)));
        }
    }
}

#[test]
fn blocks_that_start_alike_are_tuned_one_by_one() {
    for tuned in 0..3 {
        let mut rig = rig("y0 LIM [9; hi=5 lo=0]\ny1 LIM [9; hi=5 lo=0]\ny2 LIM [9; hi=5 lo=0]");
        rig.scan();
        rig.set(&format!("y{tuned}.hi"), 7).unwrap();
        rig.scan();
        assert_eq!([0, 1, 2].map(|n| rig.get(&format!("y{n}"))), [0, 1, 2].map(|n| if n == tuned { 7.0 } else { 5.0 }));
    }
}

#[test]
fn blocks_with_the_same_parameters_still_differ_in_their_inputs() {
    let mut rig = rig("plain PID [1 4; kp=2]\nfed PID [1 4 feedforward=10; kp=2]");
    rig.run(0.02);
    assert_eq!([rig.get("plain"), rig.get("fed")], [6.0, 16.0]);
}
