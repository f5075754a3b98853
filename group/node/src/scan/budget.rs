//! How long each task takes, measured on the machine that asks.

use std::time::{Duration, Instant};

use crate::base::{Design, Engine, Report, Task};

/// Each task is scanned for about this long, and three times at least.
const TRIAL: Duration = Duration::from_millis(2);

/// The time of one scan of each task, with warm caches. It is the mean over the best of three trials, so that a busy
/// machine does not pass for a slow one. A task's blocks under `when=` count only if they run from the start.
pub fn scan_times(design: &Design) -> Result<Vec<Duration>, Report> {
    let mut engine = Engine::new(design)?;
    let time = |(place, task): (usize, &Task)| {
        let mut now = 0;
        let mut trial = || {
            let (started, mut scans) = (Instant::now(), 0);
            while started.elapsed() < TRIAL {
                for _ in 0..=scans / 4 {
                    engine.run_task(place, now);
                    now = now.saturating_add(task.period.nanos());
                    scans += 1;
                }
            }
            started.elapsed() / scans.max(1)
        };
        trial().min(trial()).min(trial())
    };
    Ok(design.tasks().iter().enumerate().map(time).collect())
}
