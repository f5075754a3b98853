//! Runs the target that `FUZZ_TARGET` names under libFuzzer, in the current folder. `scripts/fuzz.sh` drives it.
//!
//! A panic on any thread does not end the run: the input is kept in `findings/`, once for each place in the code.

#![no_main]

mod targets;

use std::sync::{LazyLock, Mutex};
use std::{fs, panic};

use targets::Target;

const REPOSITORY: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/..");

static INPUT: Mutex<Vec<u8>> = Mutex::new(Vec::new());

static TARGET: LazyLock<&Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").unwrap_or_default();
    targets::ALL.iter().find(|target| target.name == name).expect("FUZZ_TARGET names a target")
});

static BENCH: LazyLock<targets::Bench> = LazyLock::new(|| targets::Bench::new(REPOSITORY.as_ref()));

fn prepare() {
    for (number, seed) in (TARGET.seeds)(&BENCH).iter().enumerate() {
        fs::write(format!("corpus/seed-{number}"), seed).unwrap();
    }
    if TARGET.name == "socket" {
        BENCH.start_controller();
    }
    panic::set_hook(Box::new(|panic| {
        let place = panic.location().map(|place| place.to_string().replace(['/', ':'], "-")).unwrap_or_default();
        let finding = format!("findings/panic-{}", place.trim_start_matches(['.', '-']));
        if !fs::exists(&finding).unwrap() {
            eprintln!("{panic}");
            fs::write(finding, &*INPUT.lock().unwrap()).unwrap();
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: prepare(), |input: &[u8]| {
    input.clone_into(&mut INPUT.lock().unwrap());
    let _ = panic::catch_unwind(panic::AssertUnwindSafe(|| (TARGET.run)(&BENCH, input)));
});
