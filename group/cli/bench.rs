//! `tautline bench`

use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::Args;
use tautline_node::{Controller, Loader, Start};

use crate::args::Source;

const WARM_UP: Duration = Duration::from_millis(100);
const MEASURED: Duration = Duration::from_secs(1);

/// Time unpaced scans. In a project, a scan is one tick of its fastest task, with the plant
#[derive(Args)]
pub struct Bench {
    #[command(flatten)]
    source: Source,
    /// Print {"blocks": N, "scan_ns": MEAN}
    #[arg(long)]
    json: bool,
}

impl Bench {
    pub fn run(self, mut loader: Loader) -> Result<()> {
        let project = self.source.load(&mut loader)?;
        let mut controller = Controller::new(&project, Start::Cold)?;
        let tick = controller.tick_nanos();
        let mut now = 0;
        let mut mean_scan = |at_least: Duration| {
            let started = Instant::now();
            let mut scans = 0u64;
            while started.elapsed() < at_least {
                // The batches of scans grow, so that the time spent reading the clock becomes negligible.
                for _ in 0..=scans / 8 {
                    controller.tick(now);
                    now = now.saturating_add(tick);
                    scans += 1;
                }
            }
            started.elapsed().as_nanos() as f64 / scans as f64
        };
        mean_scan(WARM_UP);
        let blocks = project.design.block_count();
        let scan = mean_scan(MEASURED);
        let line = if self.json {
            serde_json::json!({ "blocks": blocks, "scan_ns": (scan * 10.0).round() / 10.0 }).to_string()
        } else {
            format!("{blocks} blocks: {scan:.1} ns a scan, {:.1} times real time", tick as f64 / scan)
        };
        Ok(writeln!(io::stdout(), "{line}")?)
    }
}
