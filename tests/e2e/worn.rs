//! The line library on coarse encoders and on a worn machine, and what `check` says of loops that cannot work there.

use crate::lines::{Line, NEARLY_DONE, SPANS, assert_film_held, assert_within};
use crate::support::tautline;

const FINE: &str = "encoder_counts = 1048576";

fn with_counts(line: Line, counts: u32) -> Line {
    line.edited_in("project.toml", FINE, &format!("encoder_counts = {counts}"))
}

fn on_the_worn_machine(line: Line) -> Line {
    line.0.write("line/plant.fbd", include_str!("../../configs/film-worn/plant.fbd"));
    line
}

/// Runs up to speed and stops, and holds the tensions to a share of their setpoints when steady and at any time.
#[track_caller]
fn assert_holds(line: &Line, settings: &str, steady: f64, always: f64) {
    let trace = line.run(46, &format!("{settings} line.stop=1@28s"), &[]);
    assert_film_held(&trace, (21.0, 28.0), steady);
    assert_film_held(&trace, (4.0, 46.0), always);
    assert_within(&trace, "plant.master.speed", (22.0, 28.0), 5.0, 0.005);
}

#[test]
fn the_worn_line_passes_its_scenarios() {
    tautline("test configs/film-worn").ok();
}

#[test]
fn the_worn_line_holds_its_web_at_the_end_of_a_reel() {
    assert_holds(&Line::as_shipped("film-worn"), NEARLY_DONE, 0.02, 0.04);
}

#[test]
fn the_film_line_holds_its_web_with_only_the_counts_edited() {
    for counts in [4096, 16384] {
        assert_holds(&with_counts(Line::as_shipped("film-line"), counts), "", 0.02, 0.04);
    }
}

#[test]
fn the_film_line_as_it_is_holds_its_web_behind_stiff_shafts_too() {
    let line = on_the_worn_machine(Line::as_shipped("film-line"));
    assert_film_held(&line.run(10, "plant.shafts=5", &[]), (4.0, 10.0), 0.04);
}

#[test]
fn the_other_templates_work_with_only_the_counts_edited() {
    with_counts(Line::as_shipped("dancer-winder"), 4096)
        .0
        .tautline("test line line/scenarios/start-stop.scenario")
        .ok();
    let bench = Line::as_shipped("drive-bench").edited_in("project.toml", "4194304", "4096");
    bench.0.tautline("test line").ok();
    let trace = with_counts(Line::as_shipped("tinplate-line"), 4096).run(35, "", &[]);
    for (span, wanted) in SPANS.into_iter().zip([6000.0, 10_000.0, 13_000.0, 9000.0]) {
        assert_within(&trace, span, (26.0, 35.0), wanted, 0.02 * wanted);
        assert_within(&trace, span, (5.0, 35.0), wanted, 0.04 * wanted);
    }
}

#[test]
fn bought_drives_hold_the_web_of_the_worn_machine_with_their_encoders_read_late() {
    let line = on_the_worn_machine(Line::as_shipped("beaglebone"));
    let line = line.edited_in("project.toml", "elastic_shaft", "encoder_counts = 4096\nelastic_shaft");
    assert_holds(&line, "plant.late_encoders=1", 0.04, 0.08);
}

#[test]
fn a_break_in_any_span_of_the_worn_machine_is_named_within_100_ms() {
    let line = Line::as_shipped("film-worn");
    for span in 1..=4 {
        let trace = line.run(9, &format!("plant.span{span}.broken=1@8s"), &[]);
        assert_eq!([8.0, 8.1].map(|time| trace.at("line.cause", time)), [0.0, f64::from(10 + span)]);
    }
}

#[test]
fn each_roll_learns_how_far_it_is_out_of_round() {
    let sizes = ["line.infeed_roll.runout.size", "line.outfeed_roll.runout.size"];
    // At this speed the shafts hardly twist with the swing, so the motor must swing as far as the roll does.
    let trace = Line::as_shipped("film-worn").run(50, "line.speed_ref=100", &sizes);
    for size in sizes {
        assert_within(&trace, size, (45.0, 50.0), 0.02, 0.005);
    }
}

#[test]
fn a_winder_that_is_told_its_shaft_crosses_the_backlash_in_a_fast_stop() {
    let told = "line.rewinder.stiffness=40e3 line.rewinder.backlash=1.7e-3 line.rewinder.breakaway=0.5";
    let trace = Line::as_shipped("film-worn").run(27, &format!("{NEARLY_DONE} {told} line.fast_stop=1@22s"), &[]);
    assert_film_held(&trace, (22.0, 27.0), 0.05);
}

#[test]
fn check_warns_of_a_bandwidth_that_the_encoder_cannot_hold_or_that_sits_on_a_resonance() {
    let warnings = |file: &str, old: &str, new: &str| {
        let outcome = Line::as_shipped("film-worn").edited_in(file, old, new).0.tautline("check line");
        assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
        outcome.stderr
    };
    let infeed = "name = \"infeed\"\n";
    // The infeed's resonance on its spans is sqrt(200e3 * (1 / 4 + 1 / 6) * 0.1^2 / 0.635) / 2 pi, the full reel's is
    // sqrt(200e3 / 4 * 0.4^2 / 56.3), and the shaft's is sqrt(2e3 / 0.135 + 2e3 / 0.5) / 2 pi.
    for (file, old, new, parts) in [
        (
            "project.toml",
            infeed,
            format!("{infeed}speed_bandwidth = 60\n"),
            ["4096 counts cannot hold 60 Hz", "project.toml:"],
        ),
        ("project.toml", infeed, format!("{infeed}speed_bandwidth = 5\n"), ["on the web, at 5.77 Hz", "project.toml:"]),
        ("project.toml", "= 4096", "= 512".into(), ["with 512 counts", "fit an encoder"]),
        ("line.fbd", "number=1 ", "number=1 bandwidth=11 ".into(), ["resonance, at 11.9 rad/s", "line.fbd:"]),
        ("line.fbd", "radius=0.1 ", "radius=0.1 stiffness=2e3 ".into(), ["shaft's resonance, at 21.8 Hz", "or less"]),
    ] {
        let text = warnings(file, old, &new);
        assert!(parts.iter().all(|part| text.contains(part)), "{text}");
    }
    assert_eq!(warnings("project.toml", infeed, infeed), "");
}
