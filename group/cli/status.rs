//! `tautline status`

use std::io::{self, Write};

use anyhow::Result;
use clap::Args;
use tautline_api::{GetStatus, Spread};
use tautline_node::show_duration;

use crate::args::Socket;

/// Show the controller's state and timing
#[derive(Args)]
pub struct Status {
    /// Print JSON, with times in nanoseconds
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    socket: Socket,
}

impl Status {
    pub fn run(self) -> Result<()> {
        let status = self.socket.connect()?.call(&GetStatus {})?;
        let mut out = io::stdout().lock();
        if self.json {
            return Ok(writeln!(out, "{}", serde_json::to_string(&status)?)?);
        }
        let hardware = if status.simulated { " on simulated hardware" } else { "" };
        let seconds = status.time_ns / 1_000_000_000;
        writeln!(out, "{}: {}{hardware} for {seconds} s, role {}", status.project, status.state, status.role)?;
        let [realtime, locked] =
            [status.realtime, status.memory_locked].map(|granted| if granted { "yes" } else { "NO" });
        writeln!(out, "real-time scheduling: {realtime}, memory locked: {locked}\n")?;

        let mut row = |[task, period, scans, overruns, exec, late]: [&str; 6]| {
            writeln!(out, "{task:<16} {period:>6} {scans:>11} {overruns:>8}  {exec:>24}  {late:>24}")
        };
        row(["task", "period", "scans", "overruns", "exec us (p50 p99 max)", "late us (p50 p99 max)"])?;
        for task in &status.tasks {
            let [scans, overruns] = [task.scans, task.overruns].map(|count| count.to_string());
            row([
                &task.name,
                &show_duration(task.period_ns),
                &scans,
                &overruns,
                &micros(task.exec_ns),
                &micros(task.late_ns),
            ])?;
        }
        if let Some(bus) = &status.fieldbus {
            crate::fieldbus::write_status(&mut out, bus)?;
        }
        if let Some(pair) = &status.standby {
            writeln!(out)?;
            crate::standby::write_status(&mut out, pair)?;
        }
        for force in &status.forces {
            writeln!(out, "{} is FORCED to {}", force.tag, force.value.0)?;
        }
        for saturation in &status.saturations {
            writeln!(out, "{} saturated or divided by zero {} times", saturation.block, saturation.count)?;
        }
        Ok(())
    }
}

fn micros(spread: Spread) -> String {
    [spread.p50, spread.p99, spread.max].map(|nanos| format!("{:.1}", nanos as f64 / 1e3)).join(" ")
}
