//! The tutorial, followed from its own page.

use crate::support::{Running, Scratch};

const PAGE: &str = include_str!("../../docs/tutorial.md");

/// Replaces the text after each `-` with that after the next `+`. A `+` alone adds a line.
fn edit(here: &Scratch, diff: &str) {
    let mut lines = diff.lines();
    let path = lines.next().unwrap().strip_prefix("--- ").unwrap();
    let mut text = std::fs::read_to_string(here.path(path)).unwrap_or_default();
    while let Some(line) = lines.next() {
        match line.split_at(1) {
            ("-", old) => {
                assert_eq!(text.matches(old).count(), 1, "`{old}` in {path}");
                text = text.replace(old, &lines.next().unwrap()[1..]);
            }
            (_, new) => text += &format!("{new}\n"),
        }
    }
    here.write(path, text);
}

#[test]
fn every_step_does_as_it_says() {
    let (here, mut controller, mut last) = (Scratch::new(), None::<Running>, String::new());
    for block in PAGE.split("```").skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        if kind == "diff" {
            edit(&here, body);
            continue;
        }
        for line in body.lines() {
            let (command, remark) = line.strip_prefix("tautline ").unwrap().split_once('#').unwrap_or((&line[9..], ""));
            match (command.split_once(' ').unwrap_or((command, "")), remark.strip_prefix(" fails: ")) {
                (("run", args), _) => controller = Some(here.run(args)),
                // It needs a terminal, and has tests of its own.
                (("console", _), _) => assert!(controller.is_some()),
                (_, Some(said)) => {
                    let outcome = here.tautline(command);
                    assert!(outcome.status == Some(1) && outcome.stdout.contains(said), "{line}: {outcome:?}");
                }
                (_, None) => last = here.tautline(command).ok(),
            }
        }
    }
    assert_eq!(last, "0\n1\n", "the order is not done, and the line still runs");
    assert!(here.read("winder/line.fbd").contains("bandwidth=6"));
}
