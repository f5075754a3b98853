//! What earlier releases stored must open whole. `tests/stored/README.md` says how each sample came about.

use tautline_api::{Pages, Recipes};

use crate::support::{Outcome, Scratch, copy_of};

/// A copy, as opening a state folder writes to it.
fn samples() -> Scratch {
    copy_of("tests/stored/0.1.0")
}

#[test]
fn projects_of_0_1_0_pass_their_scenarios() {
    let here = samples();
    assert!(here.tautline("test project").ok().contains("1 passed"));
    assert!(here.tautline("test drive drive/scenarios/trip.scenario").ok().contains("1 passed"));
}

#[test]
fn pages_recipes_and_settings_that_0_1_0_saved_are_served() {
    let here = samples();
    let _controller = here.run("project --sim");
    let pages: Vec<String> = here.call(Pages {}).unwrap().pages.into_iter().map(|page| page.name).collect();
    assert_eq!(pages, ["overview.page", "second.page"]);
    assert_eq!(here.call(Recipes {}).unwrap().recipes[1].description, "Full speed");
    here.tautline("recipe fast").ok();
    assert_eq!(here.tautline("get line.speed_ref numbered.1 line.ramp.smooth.tau").ok(), "180.5\n7\n0.04\n");
}

#[test]
fn retained_values_of_0_1_0_are_restored() {
    let here = samples();
    let _controller = here.run("project --sim --state state");
    let settings = [("line.speed_ref", 123.5), ("line.loop.kp", 0.75)];
    let counts = [("line.steps.cv", 3.0), ("line.spare.cv", -3.0), ("line.both.cv", 3.0), ("cycle.batches", 3.0)];
    let others = [("line.length", 3.0 * 250.0 / 100.0), ("line.latest", 250.0), ("line.entry", 250.0)];
    for (tag, value) in [&settings[..], &counts, &others].concat() {
        assert_eq!(here.get(tag), value, "{tag}");
    }
}

#[test]
fn the_history_of_0_1_0_is_read_and_added_to() {
    let here = samples();
    let _controller = here.run("project --sim --state state");
    here.tautline("set line.speed_ref 77").ok();
    let history = |args: &str| {
        let mut command = here.command(&format!("history {args}"));
        command.env("TZ", "UTC").args(["--from", "2026-12-18 04:07", "--to", "2026-12-18 04:08"]);
        Outcome::of(&mut command).ok()
    };
    let events = history("--events");
    assert!(events.contains("2026-12-18T04:07:44.033+00:00,set,line.speed_ref,from 100 to 250,root"), "{events}");
    assert!(events.contains("04:07:44.033+00:00,raised,fast,\"Too fast (high, at 250, first out)\""), "{events}");
    assert!(history("line.speed_ref").contains("2026-12-18T04:07:46.000+00:00,123.5,250\n"));
    assert!(history("line.speed_ref --every 1min").contains("2026-12-18T04:07:00.000+00:00,100,250\n"));
    assert!(here.tautline("history --capture 1").ok().ends_with("-0.02,100\n-0.01,100\n0,250\n0.01,250\n0.02,250\n"));
    assert!(here.tautline("history --events speed_ref").ok().contains("from 123.5 to 77"));
}

#[test]
fn recordings_of_0_1_0_replay_to_the_bit_from_checkpoints_in_mid_run() {
    let here = samples();
    let line = here.tautline("replay project line.rec --trace line.speed_ref").trace();
    assert_eq!([0.41, 0.53, 0.54, 0.68].map(|time| line.at("line.speed_ref", time)), [100.0, 100.0, 42.0, 42.0]);
    let speeds = here.tautline("replay drive drive.rec --trace m1.speed").trace().column("m1.speed");
    assert!(speeds.len() == 824 && speeds.iter().all(|speed| (speed - 100.0).abs() < 0.1));
}

#[test]
fn a_slave_starts_with_the_program_that_0_1_0_downloaded() {
    let here = samples();
    let _slave = here.run("nodes --sim --node far --wire wire --state far-state");
    assert_eq!(here.get("far.edition"), 2.0);
}
