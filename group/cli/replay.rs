//! `tautline replay`

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use tautline_fbd::Design;
use tautline_fbd::block::Period;
use tautline_fbd::design::Side;
use tautline_fbd::engine::Values;
use tautline_node::sim::seconds;
use tautline_node::{Loader, replay, replayed_projects};

use crate::args::period;

/// Run a recording again, and fail at the first bit that differs
#[derive(Args)]
pub struct Replay {
    /// The project that was recorded, or a changed one
    path: PathBuf,
    /// What `run --record` wrote
    #[arg(value_name = "F")]
    recording: PathBuf,
    /// Print these tags as CSV
    #[arg(long, value_name = "TAG,TAG", value_delimiter = ',')]
    trace: Vec<String>,
    /// The time between rows [default: the period of the slowest task]
    #[arg(long, value_name = "T", value_parser = period)]
    every: Option<Period>,
    /// Accepted as for `run`. The recording gives the period.
    #[arg(long, hide = true, value_parser = period)]
    period: Option<Period>,
}

impl Replay {
    /// Refuses a tag to trace that none of the programs in the replay has.
    fn check_tags(&self, loader: &Loader) -> Result<()> {
        let mut unknown: Vec<&str> = self.trace.iter().map(|name| name.trim()).collect();
        let mut refusal = None;
        if unknown.is_empty() {
            return Ok(());
        }
        for project in replayed_projects(loader, &self.path, &self.recording)? {
            unknown.retain(|name| project.design.find(name).is_err());
            refusal = unknown.first().and_then(|name| project.design.find(name).err());
        }
        refusal.map_or(Ok(()), |unknown| Err(unknown.into()))
    }

    pub fn run(self, loader: &Loader) -> Result<()> {
        self.check_tags(loader)?;
        let mut out = BufWriter::new(io::stdout().lock());
        // The interval that the last row was in, and the length of an interval.
        let mut last_row: Option<(u64, u64)> = None;
        let mut row = |design: &Design, values: &Values, now: u64| {
            if self.trace.is_empty() || last_row.is_some_and(|(last, every)| now / every == last) {
                return Ok(());
            }
            // A load may have added or removed a tag. Its cell is empty while the program lacks it.
            let cell = |name: &String| {
                let tag = design.knows(name.trim()).then(|| design.find(name.trim()).ok()).flatten();
                tag.map(|tag| design.read(tag, values).to_string()).unwrap_or_default()
            };
            let cells: Vec<String> = self.trace.iter().map(cell).collect();
            let slowest = design.tasks().iter().filter(|task| task.side != Side::Start).map(|task| task.period).max();
            let every = self.every.or(slowest).map_or(1, Period::nanos);
            if last_row.replace((now / every, every)).is_none() {
                writeln!(out, "time,{}", self.trace.join(","))?;
            }
            writeln!(out, "{},{}", seconds(now), cells.join(","))
        };
        let replayed = replay(loader, &self.path, &self.recording, &mut row);
        out.flush()?;
        let replayed = replayed?;
        let changed = if replayed.is_changed { ", although the project has changed" } else { "" };
        eprintln!("{} ticks gave the same outputs to the bit{changed}.", replayed.ticks);
        if replayed.spare_bytes > 0 {
            eprintln!(
                "The recording is cut short or damaged there: {} more bytes could not be read.",
                replayed.spare_bytes
            );
        }
        Ok(())
    }
}
