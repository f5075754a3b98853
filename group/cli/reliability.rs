//! `tautline reliability`
//!
//! A Markov model with constant failure rates and no repair. Its state is how many controllers and how many I/O cards
//! still work, and the line runs while there is one of each. The two kinds fail independently.

use std::io::{self, Write};

use anyhow::{Result, ensure};
use clap::Args;

/// Work out the chance that a line runs for a time, with and without spares
#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct Reliability {
    /// A controller's failures in an hour. Its spare is hot, and fails as often
    #[arg(long, value_name = "RATE", default_value_t = 0.00035)]
    controller: f64,
    /// The I/O's failures in an hour. Its spare is cold, and does not fail while it waits
    #[arg(long, value_name = "RATE", default_value_t = 0.00015)]
    io: f64,
    /// How long the line must run
    #[arg(long, default_value_t = 1000.0)]
    hours: f64,
    /// The share of failures that are found, so that the spare takes over. Any other stops the line
    #[arg(long, value_name = "SHARE", default_value_t = 1.0)]
    coverage: f64,
}

/// The units of one kind. With a spare it goes from two to one at the rate `first`, or straight to none if that failure
/// is not covered, and from one to none at the rate `last`.
#[derive(Clone, Copy)]
struct Stage {
    first: f64,
    last: f64,
    /// The share of first failures that the line survives. It is 0 if there is no spare.
    coverage: f64,
}

impl Stage {
    /// The chance that one works after `hours`: P2 + P1, from P2' = -first P2 and P1' = coverage first P2 - last P1.
    fn reliability(self, hours: f64) -> f64 {
        let Self { first, last, coverage } = self;
        let excess = first - last;
        let waited = if excess == 0.0 { hours } else { -(-excess * hours).exp_m1() / excess };
        (-first * hours).exp() + coverage * first * waited * (-last * hours).exp()
    }
}

/// The mean time for which both stages work: the sum of the mean times in each state of the model, each weighted by the
/// chance of reaching that state.
fn mean_hours([a, b]: [Stage; 2]) -> f64 {
    let without_spares = 1.0 / (a.last + b.last);
    let with_one_spare = |failed: Stage, other: Stage| {
        (1.0 + other.coverage * other.first * without_spares) / (failed.last + other.first)
    };
    (1.0 + a.coverage * a.first * with_one_spare(a, b) + b.coverage * b.first * with_one_spare(b, a))
        / (a.first + b.first)
}

impl Reliability {
    pub fn run(self) -> Result<()> {
        let Self { controller, io, hours, coverage } = self;
        for (flag, rate) in [("--controller", controller), ("--io", io)] {
            ensure!(
                (0.0..=1.0).contains(&rate),
                "{flag} is in failures an hour, from 0 to 1: for an MTBF of 20,000 h, give 0.00005"
            );
        }
        ensure!(controller + io > 0.0, "nothing ever fails: give --controller or --io a rate above 0");
        ensure!((0.0..=1e9).contains(&hours), "--hours must be from 0 to 1e9");
        ensure!((0.0..=1.0).contains(&coverage), "--coverage is a share, from 0 to 1: for 95 %, give 0.95");

        let single = |rate: f64| Stage { first: rate, last: rate, coverage: 0.0 };
        let hot = Stage { first: 2.0 * controller, last: controller, coverage };
        let cold = Stage { coverage, ..single(io) };
        let designs = [
            ("single", [single(controller), single(io)]),
            ("two controllers", [hot, single(io)]),
            ("two I/O", [single(controller), cold]),
            ("both", [hot, cold]),
        ];
        let mut out = io::stdout().lock();
        writeln!(out, "{:<16} {:>20} {:>22}", "design", format!("runs for {hours} h"), "mean time to failure")?;
        for (name, stages) in designs {
            let chance: f64 = stages.iter().map(|stage| stage.reliability(hours)).product();
            writeln!(out, "{name:<16} {chance:>20.5} {:>20.0} h", mean_hours(stages))?;
        }
        Ok(())
    }
}
