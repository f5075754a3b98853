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
