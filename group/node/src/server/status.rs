//! The controller's state and timing.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use tautline_api::{Saturation, Spread, Status, TaskStatus};
use tautline_fbd::design::{Side, Task};
use tautline_fbd::engine::Tally;

use super::node::Node;

/// Percentiles tell apart times up to an hour, in nanoseconds.
const LONGEST_TIME: u64 = 3_600_000_000_000;

/// The most blocks that a status names.
const MOST_SATURATIONS: usize = 100;

/// Times since the start, in bounded memory. Percentiles are within 1 %, and the maximum is exact.
struct Times {
    histogram: Option<Histogram<u64>>,
    max: u64,
}

impl Default for Times {
    fn default() -> Self {
        Self { histogram: Histogram::new_with_max(LONGEST_TIME, 2).ok(), max: 0 }
    }
}

impl Times {
    fn record(&mut self, nanos: u64) {
        self.histogram.iter_mut().for_each(|histogram| histogram.saturating_record(nanos));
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
pub(super) struct Timings(BTreeMap<u64, [Times; 2]>);

impl Node {
    pub fn collect_timings(&self) {
        let Timings(periods) = &mut *self.timings.borrow_mut();
        for task in self.project().design.tasks() {
            periods.entry(task.period.nanos()).or_default();
        }
        while let Ok(timing) = self.channel.borrow_mut().timings.pop() {
            let ran = |period: u64| timing.after.is_none_or(|after| after / period != timing.until / period);
            for (_, [exec, late]) in periods.iter_mut().filter(|(period, _)| ran(**period)) {
                exec.record(timing.exec);
                late.record(timing.late);
            }
        }
    }

    pub fn status(&self) -> Status {
        self.collect_timings();
        let ((state, role), standby) = (self.state_and_role(), self.standby_status());
        let Timings(periods) = &*self.timings.borrow();
        self.read(|project, snapshot| {
            let task_status = |(task, tally): (&Task, &Tally)| {
                let times = periods.get(&task.period.nanos());
                let [exec_ns, late_ns] = times.map(|times| times.each_ref().map(Times::spread)).unwrap_or_default();
                let (name, period_ns) = (task.name.clone(), task.period.nanos());
                TaskStatus {
                    name,
                    period_ns,
                    scans: tally.scans,
                    overruns: tally.skipped + snapshot.slips,
                    exec_ns,
                    late_ns,
                }
            };
            let tasks = project
                .design
                .tasks()
                .iter()
                .zip(&snapshot.tallies)
                .filter(|(task, _)| task.side != Side::Start && task.node == project.node);
            let saturations = project.design.saturations(&snapshot.values).take(MOST_SATURATIONS);
            Status {
                state: state.into(),
                role: role.into(),
                project: project.name.clone(),
                simulated: project.simulated,
                time_ns: snapshot.now,
                realtime: self.scan.granted.scheduling,
                memory_locked: self.scan.granted.memory_locked,
                forces: super::cards::forces_in_effect(project, snapshot),
                fieldbus: self.bus_status(),
                standby,
                tasks: tasks.map(task_status).collect(),
                saturations: saturations.map(|(block, count)| Saturation { block, count: count.into() }).collect(),
            }
        })
    }
}
