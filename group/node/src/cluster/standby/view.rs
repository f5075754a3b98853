//! What a node of a pair knows and says of itself and of the others.

use std::rc::Rc;

use tautline_api::{Control, ControllerStatus, Decimal, HeldOutput, Refusal, StandbyStatus, Standing, Status};
use tokio::time::sleep;

use crate::base::{busy, clock, log, wait_until};
use crate::project::IO_NODE;
use crate::scan::{Overview, PairState};
use crate::service::{HOUSEKEEPING, READING, Runtime};
use crate::storage::Record;

/// A controller that has had no cycle for this long, or for three cycles, is alone. In nanoseconds.
const ALONE_AFTER: u64 = 500_000_000;

/// A snapshot may be this old, in nanoseconds.
const SNAPSHOT_AGE: u64 = 10_000_000;

/// The pair as one of its nodes sees it in its latest snapshot.
#[derive(Clone, Copy)]
pub(super) struct Pair<'a>(pub &'a Runtime);

impl Pair<'_> {
    pub fn state(self) -> PairState {
        self.0.read(|_, snapshot| snapshot.pair)
    }

    /// The I/O node's view. Its `control` is unknown while that node is silent.
    pub fn overview(self) -> Overview {
        let view = self.state().overview.unwrap_or_default();
        if self.reaches_io() { view } else { Overview { control: Control::Unknown, ..view } }
    }

    pub fn is_controller(self) -> bool {
        self.0.project().hub().is_some()
    }

    /// Whether a controller has had a cycle within so many cycles, or within `least` if that is longer.
    fn has_received(self, cycles: u64, least: u64) -> bool {
        let cycle = self.0.project().standby.as_ref().map_or(0, |standby| standby.cycle);
        self.state().overview.is_some()
            && clock().saturating_sub(self.state().received_at) < (cycles * cycle).max(least)
    }

    pub fn reaches_io(self) -> bool {
        !self.is_controller() || self.has_received(3, ALONE_AFTER)
    }

    pub fn is_in_step(self) -> bool {
        !self.is_controller() || (self.reaches_io() && self.overview().is_in_step(self.0.project().named_node()))
    }

    /// The controllers that are in step.
    pub fn in_step(self) -> impl Iterator<Item = usize> {
        (0..IO_NODE).filter(move |place| self.overview().is_in_step(*place))
    }

    /// The node that has what this one lacks: the I/O node, or there the active controller.
    pub fn counterpart(self) -> Result<usize, Refusal> {
        let node = self.0.project().hub().or(self.overview().active());
        node.ok_or_else(|| busy("no controller is in control: see `tautline standby`"))
    }

    pub async fn describe(self, status: &mut Status) {
        let project = self.0.project();
        let standing = || self.overview().standings[project.named_node()];
        if self.is_controller() {
            // The I/O node gives control away two cycles after the last that was answered, so `active` lasts no longer.
            let is_active = || standing() == Standing::Active && self.has_received(2, SNAPSHOT_AGE);
            // A cycle that is late gets its chance to come.
            wait_until(READING, || standing() != Standing::Active || !self.reaches_io() || is_active()).await;
            status.role = if is_active() { "active" } else { "standby" }.into();
            let state = match standing() {
                _ if !self.reaches_io() => "alone",
                Standing::Active | Standing::Standby => "running",
                Standing::Silent => "joining",
                other => other.word(),
            };
            status.state = state.into();
        }
        let view = self.overview();
        let controller = |place: usize| ControllerStatus {
            name: project.node_name(place).into(),
            standing: view.standings[place],
            fault: view.faults[place].map(|fault| fault.words().into()),
            missed_scans: view.missed[place],
        };
        let is_by_hand = view.control == Control::Manual && !self.is_controller();
        let held = project.standby.iter().flat_map(|it| &it.outputs).filter(|output| is_by_hand && output.held);
        let held = held.filter(|output| output.wire != project.design.nodes()[0].ok).filter_map(|output| {
            let value = self.0.read(|_, snapshot| snapshot.values.signal(output.wire));
            let [value, safe] = [value, output.safe?].map(|signal| Decimal(signal.to_string()));
            Some(HeldOutput { tag: output.name.clone(), value, safe })
        });
        status.standby = Some(StandbyStatus {
            node: project.node_name(project.named_node()).into(),
            io_node: project.node_name(IO_NODE).into(),
            control: view.control,
            epoch: view.epoch,
            controllers: vec![controller(0), controller(1)],
            undecided: view.undecided,
            switch_overs: view.switch_overs,
            gap_scans: view.gap,
            ignored: self.state().ignored,
            held: held.collect(),
        });
    }
}

/// Puts what changes in the pair into the history and the log.
pub(super) async fn report_changes(runtime: Rc<Runtime>) {
    let report = |place: usize, text: String| {
        log!(INFO, "`{}` {text}", runtime.project().node_name(place));
        runtime.history.add(Record::note("standby", runtime.project().node_name(place), text));
    };
    let mut before = Overview::default();
    loop {
        let now = Pair(&runtime).overview();
        // Settings reach a controller within the cycles, where the server does not see them pass.
        if (now.ordered, now.standings) != (before.ordered, before.standings) {
            runtime.changed.notify_one();
        }
        if now.control != before.control {
            report(IO_NODE, now.control.describe().into());
        }
        for place in (0..IO_NODE).filter(|place| now.standings[*place] != before.standings[*place]) {
            let text = match now.standings[place] {
                Standing::Active => format!("is active, in epoch {}", now.epoch),
                Standing::Standby => "is on standby".into(),
                Standing::Differs => "runs another program".into(),
                standing => format!("is {}", standing.word()),
            };
            report(place, text + &now.faults[place].map(|fault| format!(": {}", fault.words())).unwrap_or_default());
        }
        before = now;
        sleep(HOUSEKEEPING).await;
    }
}
