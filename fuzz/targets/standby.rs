//! The datagrams between a pair of controllers and their I/O node, spoilt and yet authentic.
//!
//! The input is a row of changes: how many datagrams to let pass, where in the next to cut, how many bytes to take out
//! and to put in, and those bytes.

use std::fs;

use tautline_node::{Loader, Project, run_tampered};

use super::{Bench, Target};

pub const STANDBY: Target = Target { name: "standby", seeds, run };

const PROGRAM: &str = "
setpoint ADJ [; 1]
late     DELAY [setpoint; 0.03]
level    AIN [; level]
loop     PID [level late; kp=0.5 ti=0.4]
valve    AOUT [loop; valve]";

const MANIFEST: &str = r#"
format = 1
node = [{ name = "a" }, { name = "b" }, { name = "io" }]
task = [{ name = "line", period = "10ms", programs = ["line.fbd"] }]
channel = [{ name = "valve", direction = "out" }, { name = "level", direction = "in" }]
alarm = [{ tag = "line.loop", high = 0.6 }]
standby = { address = "127.0.0.1:1" }"#;

fn load_nodes(bench: &Bench) -> [Project; 3] {
    fs::create_dir(bench.path("pair")).unwrap();
    fs::write(bench.path("pair/project.toml"), MANIFEST).unwrap();
    fs::write(bench.path("pair/line.fbd"), PROGRAM).unwrap();
    ["a", "b", "io"]
        .map(|node| Loader { node: Some(node.into()), ..bench.loader.clone() }.load(&bench.path("pair")).unwrap())
}

/// The largest number, as a varint, at each place of datagrams early and late.
fn seeds(_: &Bench) -> Vec<Vec<u8>> {
    let largest = |(passing, at)| [&[passing, at, 0x1a][..], &[0xff; 9], &[1]].concat();
    let places = [10, 11, 50, 51].into_iter().flat_map(|passing| (0..40).step_by(5).map(move |at| (passing, at)));
    places.map(largest).collect()
}

fn run(bench: &Bench, mut input: &[u8]) -> bool {
    let mut passed = 0;
    let tamper = |datagram: &mut Vec<u8>| {
        passed += 1;
        while let [passing, at, counts, rest @ ..] = input
            && passed > usize::from(*passing)
        {
            let (new, at) = (&rest[..rest.len().min((counts & 15).into())], datagram.len().min((*at).into()));
            datagram.splice(at..datagram.len().min(at + usize::from(counts >> 4)), new.iter().copied());
            (input, passed) = (&rest[new.len()..], 1);
        }
    };
    let is_active = run_tampered(bench.pair.get_or_init(|| load_nodes(bench)), ("line.setpoint", "2"), tamper).unwrap();
    is_active && input.is_empty()
}
