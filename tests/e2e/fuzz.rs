//! The fuzz targets, on their seeds alone. So they keep compiling, and keep reaching what they are meant to.

#[allow(dead_code, reason = "only the fuzzer starts a controller in its own process")]
#[path = "../../fuzz/targets/mod.rs"]
mod targets;

use crate::support::{Running, command};

#[test]
fn each_fuzz_target_has_seeds_that_are_taken_and_refuses_rubbish() {
    let bench = targets::Bench::new(env!("CARGO_MANIFEST_DIR").as_ref());
    let mut run = command();
    run.args("run project --sim --socket socket --state state".split(' ')).current_dir(bench.path(""));
    let _controller = Running::start(&mut run, &bench.path("socket"));
    for target in targets::ALL {
        let taken = (target.seeds)(&bench).iter().filter(|seed| (target.run)(&bench, seed)).count();
        assert!(taken > 0, "no seed of `{}` gets past its parser", target.name);
        assert!(!(target.run)(&bench, b"\xff?!?"), "`{}` takes rubbish", target.name);
    }
}

#[test]
fn a_controller_that_reports_the_highest_epoch_does_not_stop_the_io_node() {
    let bench = targets::Bench::new(env!("CARGO_MANIFEST_DIR").as_ref());
    let standby = targets::ALL.iter().find(|target| target.name == "standby").unwrap();
    // The epoch is the eleventh byte of a report, and this puts the largest varint there, in each early datagram in turn.
    for passing in 0..10 {
        assert!((standby.run)(&bench, &[&[passing, 10, 0x1a][..], &[0xff; 9], &[1]].concat()), "{passing}");
    }
}
