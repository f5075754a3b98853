//! The controller's state and timing.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use tautline_api::{Saturation, Spread, Status, TagValue, TaskStatus};

use super::Runtime;
use crate::base::{Side, Tally, Task};
use crate::project::Project;
use crate::scan::Snapshot;

/// Percentiles tell apart times up to an hour, in nanoseconds.
const LONGEST_TIME: u64 = 3_600_000_000_000;

/// The most blocks that a status names.
const MOST_SATURATIONS: usize = 100;

/// Times since the start, in bounded memory. Percentiles are within 1 %, and the maximum is exact.
#[derive(Default)]
struct Times {
    histogram: Option<Histogram<u64>>,
    max: u64,
}

impl Times {
    fn record(&mut self, nanos: u64) {
        self.histogram = self.histogram.take().or_else(|| Histogram::new_with_max(LONGEST_TIME, 2).ok());
        if let Some(histogram) = &mut self.histogram {
            histogram.saturating_record(nanos);
        }
        self.max = self.max.max(nanos);
    }

    fn spread(&self) -> Spread {
        let at =
            |share| self.histogram.as_ref().map_or(0, |histogram| histogram.value_at_quantile(share).min(self.max));
        Spread { p50: at(0.5), p99: at(0.99), max: self.max }
    }
}

/// For each period, the execution time and the lateness of the wakings in which tasks of that period ran.
#[derive(Default)]
pub(crate) struct Timings(BTreeMap<u64, [Times; 2]>);

impl Timings {
    pub fn collect(&mut self, runtime: &Runtime) {
        for task in runtime.project().design.tasks() {
            self.0.entry(task.period.nanos()).or_default();
        }
        while let Ok(timing) = runtime.channel.borrow_mut().timings.pop() {
            let ran = |period: u64| timing.after.is_none_or(|after| after / period != timing.until / period);
            for (_, [exec, late]) in self.0.iter_mut().filter(|(period, _)| ran(**period)) {
                exec.record(timing.exec);
                late.record(timing.late);
            }
        }
    }
}

pub(crate) async fn status(runtime: &Runtime) -> Status {
    runtime.timings.borrow_mut().collect(runtime);
    let mut status = runtime.read(|project, snapshot| {
        let task_status = |(task, tally): (&Task, &Tally)| {
            let (name, period_ns) = (task.name.clone(), task.period.nanos());
            let spreads = runtime.timings.borrow().0.get(&period_ns).map(|times| times.each_ref().map(Times::spread));
            let [exec_ns, late_ns] = spreads.unwrap_or_default();
            let overruns = tally.skipped + snapshot.slips;
            TaskStatus { name, period_ns, scans: tally.scans, overruns, exec_ns, late_ns }
        };
        let tasks = project.design.tasks().iter().zip(&snapshot.tallies);
        let tasks = tasks.filter(|(task, _)| task.side != Side::Start && task.node == project.node);
        let saturations = project.design.saturations(&snapshot.values).take(MOST_SATURATIONS);
        Status {
            state: "running".into(),
            role: "single".into(),
            project: project.name.clone(),
            simulated: project.simulated,
            time_ns: snapshot.now,
            realtime: runtime.scan.granted.scheduling,
            memory_locked: runtime.scan.granted.memory_locked,
            forces: forces_in_effect(project, snapshot),
            tasks: tasks.map(task_status).collect(),
            saturations: saturations.map(|(block, count)| Saturation { block, count: count.into() }).collect(),
            ..Status::default()
        }
    });
    runtime.cluster.describe(runtime, &mut status).await;
    status
}

pub(crate) fn forces_in_effect(project: &Project, snapshot: &Snapshot) -> Vec<TagValue> {
    let channels = project.io.layout.channels().zip(&snapshot.channels);
    channels.filter_map(|((it, _), state)| Some(TagValue::new(format!("io.{}", it.name), state.force?))).collect()
}
