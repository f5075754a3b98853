//! What a node of a pair says of itself and of the others.

use tautline_api::{Control, ControllerStatus, Decimal, HeldOutput, StandbyStatus, Standing, Status};

use super::READING;
use crate::base::{clock, log};
use crate::project::IO_NODE;
use crate::scan::PairState;
use crate::scan::standby::Overview;
use crate::server::node::Node;

/// A controller that has not heard the I/O node for this long, or for three cycles, is alone. In nanoseconds.
const LONELY: u64 = 500_000_000;

/// A snapshot may be this old, in nanoseconds.
const SNAPSHOT_AGE: u64 = 10_000_000;

impl Node {
    pub(in crate::server) fn pair_state(&self) -> PairState {
        self.read(|_, snapshot| snapshot.pair.unwrap_or_default())
    }

    pub(in crate::server) fn overview(&self) -> Overview {
        self.pair_state().overview.unwrap_or_default()
    }

    /// Whether a controller has heard the I/O node within so many cycles, or within `least` if that is longer.
    fn has_heard(&self, cycles: u64, least: u64) -> bool {
        let (state, cycle) = (self.pair_state(), self.project().standby.as_ref().map_or(0, |standby| standby.cycle));
        state.overview.is_some() && clock().saturating_sub(state.received_at) < (cycles * cycle).max(least)
    }

    pub(super) fn hears_io(&self) -> bool {
        !self.is_twin() || self.has_heard(3, LONELY)
    }

    /// False on a controller of a pair that is out of step, whose tags are old.
    pub(super) fn is_current(&self) -> bool {
        !self.is_twin()
            || (self.hears_io() && matches!(self.pair_state().standing, Standing::Active | Standing::Standby))
    }

    /// The I/O node gives control away two cycles after the last that it was answered, so the word lasts no longer.
    fn is_active(&self) -> bool {
        self.pair_state().standing == Standing::Active && self.has_heard(2, SNAPSHOT_AGE)
    }

    /// The status, once a cycle that is late has had its chance to come.
    pub(in crate::server) async fn patient_status(&self) -> Status {
        let is_in_doubt = || self.pair_state().standing == Standing::Active && self.hears_io() && !self.is_active();
        let mut status = self.status();
        if status.role != "active" && self.pair_state().standing == Standing::Active {
            self.until(READING, || !is_in_doubt()).await;
            status = self.status();
        }
        status
    }

    /// The words for `state` and `role`.
    pub(in crate::server) fn state_and_role(&self) -> (&'static str, &'static str) {
        match self.pair_state().standing {
            _ if !self.is_twin() => ("running", "single"),
            _ if self.is_active() => ("running", "active"),
            _ if !self.hears_io() => ("alone", "standby"),
            Standing::Active | Standing::Standby => ("running", "standby"),
            Standing::Silent => ("joining", "standby"),
            standing => (standing.word(), "standby"),
        }
    }

    /// As the I/O node sees it, unless that is silent.
    fn current_overview(&self) -> Overview {
        Overview {
            control: if self.hears_io() { self.overview().control } else { Control::Unknown },
            ..self.overview()
        }
    }

    pub(in crate::server) fn standby_status(&self) -> Option<StandbyStatus> {
        let (pair, view, project) = (self.pair.as_ref()?, self.current_overview(), self.project());
        let controller = |place: usize| ControllerStatus {
            name: self.name_of(place),
            standing: view.standings[place],
            fault: view.faults[place].map(|fault| fault.words().into()),
            missed_scans: view.missed[place],
        };
        let is_by_hand = view.control == Control::Manual && !self.is_twin();
        let held = project.standby.as_ref()?.outputs.iter().filter(|output| is_by_hand && output.held);
        let held = held.filter(|output| output.wire != project.design.nodes()[0].ok).filter_map(|output| {
            let value = self.read(|_, snapshot| snapshot.values.signal(output.wire));
            let [value, safe] = [value, output.safe?].map(|signal| Decimal(signal.to_string()));
            Some(HeldOutput { tag: output.name.clone(), value, safe })
        });
        Some(StandbyStatus {
            node: self.name_of(pair.place),
            io_node: self.name_of(IO_NODE),
            control: view.control,
            epoch: view.epoch,
            controllers: vec![controller(0), controller(1)],
            undecided: view.undecided,
            switch_overs: view.switch_overs,
            gap_scans: view.gap,
            ignored: self.pair_state().ignored,
            held: held.collect(),
        })
    }

    /// Puts what has changed in the pair into the history and the log.
    pub(in crate::server) fn watch_pair(&self) {
        let Some(pair) = &self.pair else { return };
        let now = self.current_overview();
        let before = pair.reported.replace(now);
        // Settings reach a controller within the cycles, where the server does not see them pass.
        if (now.ordered, now.standings) != (before.ordered, before.standings) {
            self.changed.notify_one();
        }
        let say = |place: usize, text: String| {
            log!(INFO, "`{}` {text}", self.name_of(place));
            self.note("standby", &self.name_of(place), text);
        };
        if now.control != before.control {
            say(IO_NODE, now.control.describe().into());
        }
        for place in (0..IO_NODE).filter(|place| now.standings[*place] != before.standings[*place]) {
            let text = match now.standings[place] {
                Standing::Active => format!("is active, in epoch {}", now.epoch),
                Standing::Standby => "is on standby".into(),
                Standing::Differs => "runs another program".into(),
                standing => format!("is {}", standing.word()),
            };
            say(place, text + &now.faults[place].map(|fault| format!(": {}", fault.words())).unwrap_or_default());
        }
    }
}
