//! Completions and the manual page.

use std::process::Command;

use crate::support::{Outcome, Scratch, tautline};

#[test]
fn bash_completes_a_command_and_its_flags() {
    let here = Scratch::with(&[("script", &tautline("completions bash").ok())]);
    let complete = |words: &str| {
        let script = format!(
            "source ./script; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _tautline tautline \"${{COMP_WORDS[-1]}}\" \"${{COMP_WORDS[-2]}}\"; echo ${{COMPREPLY[*]}}"
        );
        Outcome::of(Command::new("bash").args(["-c", &script]).current_dir(here.path(""))).ok()
    };
    assert_eq!([complete("tautline reli"), complete("tautline sim --tr")], ["reliability\n", "--trace\n"]);
}

#[test]
fn the_manual_page_has_every_command_with_its_flags() {
    let (page, help) = (tautline("manual").ok(), tautline("--help").ok());
    let commands =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = commands.filter(|command| *command != "help").collect();
    assert!(
        commands.len() > 20 && commands.iter().all(|command| page.contains(&format!(".SH \"tautline {command}\"")))
    );
    assert!(
        page.contains(".TH tautline 1")
            && page.contains(r"\-\-record\-limit")
            && page.contains("tautline standby switch")
    );
}
