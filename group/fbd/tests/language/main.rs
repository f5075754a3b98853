//! The language and the engine, through programs given as text.

mod chart_errors;
mod charts;
mod commands;
mod errors;
mod expressions;
mod forms;
mod handover;
mod ladder;
mod reordering;
mod rules;
mod saved_files;
mod settings;
mod timing;
mod user_blocks;

use std::time::Duration;

use tautline_fbd::Rig;
use tautline_fbd::block::Library;
use tautline_fbd::text::Report;

fn compile(program: &str) -> Result<Rig, Report> {
    compile_as("rig.fbd", program)
}

/// For a program in the language that the ending of `name` tells.
fn compile_as(name: &str, program: &str) -> Result<Rig, Report> {
    Rig::of_file(&Library::standard(), name, program, Duration::from_millis(10))
}

#[track_caller]
fn rig(program: &str) -> Rig {
    compile(program).unwrap()
}

/// A tag's value after each of so many scans.
#[track_caller]
fn scans(rig: &mut Rig, tag: &str, count: usize) -> Vec<f64> {
    let scan = |_| {
        rig.scan();
        rig.get(tag)
    };
    (0..count).map(scan).collect()
}

/// A Boolean tag after each of so many scans, as `#` for true and `_` for false.
#[track_caller]
fn wave(rig: &mut Rig, tag: &str, count: usize) -> String {
    scans(rig, tag, count).iter().map(|value| if *value == 0.0 { '_' } else { '#' }).collect()
}

/// Asserts that a program has exactly one error, on this line, and that its report holds these words.
#[track_caller]
fn refused(program: &str, line: usize, words: &str) {
    refused_as("rig.fbd", program, line, words);
}

#[track_caller]
fn refused_as(name: &str, program: &str, line: usize, words: &str) {
    let Err(report) = compile_as(name, program) else { panic!("accepted: {program}") };
    let lines: Vec<usize> = report.problems.iter().map(|problem| report.sources.line_number(problem.span)).collect();
    assert!(lines == [line] && report.to_string().contains(words), "`{words}` on line {line} only?\n{report}");
}
