//! Requests to a running controller, which listens at the bench's `socket`. Each line must get one reply.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use tautline_api::{Incoming, Load, refusal_in};
use tautline_node::RunOptions;

use super::{Bench, Target};

pub const SOCKET: Target = Target { name: "socket", seeds, run };

impl Bench {
    /// Runs the project in this process, so that the fuzzer sees which of the server's branches a request takes.
    pub fn start_controller(&self) {
        let (loader, project) = (self.loader.clone(), self.loader.load(&self.path("project")).unwrap());
        let options = RunOptions {
            socket: self.path("socket"),
            state: Some(self.path("state")),
            cold: false,
            record: None,
            modbus: None,
            mqtt: None,
            metrics: None,
            wire: None,
        };
        std::thread::spawn(move || tautline_node::run(project, loader, &options).unwrap());
        while UnixStream::connect(self.path("socket")).is_err() {
            std::thread::sleep(Duration::from_millis(20));
        }
    }
}

fn seeds(_: &Bench) -> Vec<Vec<u8>> {
    include_str!("requests.jsonl").lines().map(Vec::from).collect()
}

fn run(bench: &Bench, input: &[u8]) -> bool {
    let mut stream = BufReader::new(UnixStream::connect(bench.path("socket")).unwrap());
    // A project from a path that the fuzzer made up could reach outside the scratch folder.
    let loads_elsewhere = |line: &[u8]| {
        Incoming::parse(line).is_ok_and(|request| request.body().is_ok_and(|load: Load| load.path.is_some()))
    };
    let mut all_taken = true;
    for line in input.split(|byte| *byte == b'\n').filter(|line| !loads_elsewhere(line)).take(4) {
        let mut reply = Vec::new();
        stream.get_mut().write_all(&[line, b"\n"].concat()).unwrap();
        stream.read_until(b'\n', &mut reply).unwrap();
        let is_taken = reply.starts_with(br#"{"ok":"#);
        assert!(is_taken || refusal_in(&reply).is_some(), "every request is answered");
        all_taken &= is_taken;
    }
    all_taken
}
