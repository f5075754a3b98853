//! Files beyond each limit are refused within 1 GiB of memory. `scripts/bench-limits.sh` times these and more.

use std::process::Command;

use crate::support::{BINARY, Outcome, Scratch};

const MIB: usize = 1 << 20;

#[track_caller]
fn refused(here: &Scratch, path: &str, words: &str) {
    let mut check = Command::new("sh");
    check.args(["-c", r#"ulimit -v 1048576 && exec "$0" check "$1""#, BINARY]).arg(here.path(path));
    assert!(Outcome::of(&mut check).refused(&[words]).len() < MIB);
}

#[test]
fn programs_beyond_a_limit_are_refused_before_they_fill_the_memory() {
    let level = |n: usize| format!("DEFINE L{} [;]\n a L{n} [;]\n b L{n} [;]\n OUTPUT a\nEND\n", n + 1);
    let doubling = |leaf: &str, levels: usize| {
        format!(
            "DEFINE L0 [;]\n a {leaf}\n OUTPUT a\nEND\n{}top L{levels} [;]",
            (0..levels).map(level).collect::<String>()
        )
    };
    let cases = [
        ("big.fbd", " ".repeat(16 * MIB + 1), "larger than 16 MiB"),
        ("doubling.fbd", doubling("SW [;]", 30), "more than 1,000,000 blocks"),
        ("deep.fbd", doubling("SW [;]", 40), "more than 32 deep"),
        ("delays.fbd", doubling("DELAY [1; 1000]", 12), "more than 256 MiB"),
        ("lines.fbd", "a=1\n".repeat(4 * MIB), "more than 1,000,000 blocks"),
        ("sums.fbd", format!("a=a{}\n", "+a".repeat(999)).repeat(8000), "more than 1,000,000 blocks"),
        ("line.fbd", format!("a={}", "(".repeat(15 * MIB)), "more than 4,000,000 words"),
        ("rubbish.fbd", "?\n".repeat(8 * MIB), "too many errors"),
        ("wide.fbd", format!("a MAX [{};]", "x ".repeat(2000)), "wide.fbd:1:8"),
        ("rungs.ld", "|-[a]-[a]-[a]-(a)\n".repeat(400_000), "more than 4,000,000 words"),
    ];
    for (name, text, words) in cases {
        refused(&Scratch::with(&[(name, &text)]), name, words);
    }
}

#[test]
fn a_projects_other_files_are_bounded_too() {
    let cases = [
        ("recipes", "a.toml", "[".repeat(16 * MIB), "more than 500,000 keys"),
        ("pages", "a.page", "a ".repeat(8 * MIB), "more than 100000 words"),
        ("scenarios", "a.scenario", "a\n".repeat(8 * MIB), "too many errors"),
    ];
    for (key, name, text, words) in cases {
        let here = Scratch::project("a SW [;]", &format!("{key} = ['{name}']"));
        here.write(name, text);
        refused(&here, "", words);
    }
}
