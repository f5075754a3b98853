//! The I/O node's side of one program: its outputs with a controller and without, and the settings that it passes on.

use super::backlog::Backlog;
use super::injection::FaultTags;
use super::message::{Order, signals};
use super::replica_program::persistent_params;
use crate::base::{BlockId, Change, Engine, ParamId, Real, Signal, Tag, Values, Wire, overwrite};
use crate::config::lost_alarm;
use crate::project::{IO_NODE, Project, Standby};
use crate::scan::{alarms, write_wires};

/// Times are multiplied by `2^SCALE / stop_time`, as the Cortex-A8 cannot divide.
const SCALE: u32 = 62;

/// No block has as many parameters as this.
const BLOCK_PARAMS: usize = 64;

/// One of the controllers' parameters that outlasts their loss.
struct Persistent {
    param: ParamId,
    owner: Option<BlockId>,
    /// The cycle in which it was last set.
    set_in: u64,
}

pub(crate) struct IoProgram {
    pub(super) digest: u64,
    /// The alarms on tags that stay live without a controller.
    pub(super) own_alarms: Box<[usize]>,
    /// The alarm that says that the I/O node was lost.
    pub(super) restart_alarm: Option<usize>,
    pub(super) standby: Standby,
    pub(super) fault_tags: Option<FaultTags>,

    /// The `ok` of each controller's node. Both stand for the pair.
    oks: [Wire; 2],
    /// The value that each output had when the stop began.
    starts: Box<[Signal]>,
    per_stop: u64,

    /// These are sorted by parameter.
    persistent: Box<[Persistent]>,
}

impl IoProgram {
    /// Settings in `values` count as made before this run.
    pub fn new(project: &Project, standby: &Standby, values: &Values) -> Self {
        let design = &project.design;
        let persistent = |param: ParamId| {
            let is_set = values.params[param.index()] != design.values()[param.index()];
            Persistent { param, owner: design.owner(param), set_in: is_set.into() }
        };
        let is_own = |alarm: &usize| {
            let wire = project.alarms[*alarm].watched().and_then(Tag::wire);
            wire.is_some_and(|wire| standby.outputs.iter().all(|output| output.wire != wire))
        };
        Self {
            digest: project.digest,
            own_alarms: (0..project.alarms.len()).filter(is_own).collect(),
            restart_alarm: alarms::find(&project.alarms, &lost_alarm(project.node_name(IO_NODE))),
            standby: standby.clone(),
            fault_tags: FaultTags::of(project),

            oks: [0, 1].map(|node| design.nodes()[node].ok),
            starts: vec![Signal::ZERO; standby.outputs.len()].into(),

            per_stop: (1 << SCALE) / standby.stop_time,

            persistent: persistent_params(design, standby).map(persistent).collect(),
        }
    }

    pub(super) fn apply(&self, image: &[u8], engine: &mut Engine) {
        for (output, value) in self.standby.outputs.iter().zip(signals(image)) {
            engine.write(output.wire, value);
        }
        engine.write(self.oks[1], Signal::ONE);
    }

    /// Which of two images the project would blame, if any: the one that is further from the outputs as they are, where
    /// the two differ. A stuck output would always win that, so a controller that is stopping is never blamed.
    pub(super) fn blame(&self, images: [&[u8]; 2], values: &Values) -> Option<usize> {
        let stopping = self.standby.stopping?;
        let jump = |own: &[u8], other: &[u8]| {
            let pairs = self
                .standby
                .outputs
                .iter()
                .zip(signals(own).zip(signals(other)))
                .filter(|(_, (own, other))| own != other);
            pairs.map(|(output, (own, _))| own.saturating_dist(values.signal(output.wire))).max()
        };
        let [first, second] = [jump(images[0], images[1]), jump(images[1], images[0])];
        let (further, image) = if first > second { (0, images[0]) } else { (1, images[1]) };
        (first != second && signals(image).nth(stopping)? == 0).then_some(further)
    }

    /// Notes where the ramps begin.
    pub(super) fn begin_stop(&mut self, values: &Values) {
        overwrite(&mut self.starts, self.standby.outputs.iter().map(|output| values.signal(output.wire)));
    }

    /// Sets the outputs for a time into a stop, those that are held only if `all`. Gives whether they are safe now.
    /// All ramps keep their proportions, so the rolls keep their draws.
    pub(super) fn stop(&self, elapsed: u64, all: bool, engine: &mut Engine) -> bool {
        let outputs = || self.standby.outputs.iter().zip(&self.starts).filter(|(output, _)| all || !output.held);
        write_wires(outputs().filter_map(|(output, _)| Some((output.wire, output.first?))), engine);
        let outputs = || outputs().filter_map(|(output, start)| Some((output, *start, output.safe?)));
        let ramps = || outputs().filter(|(output, start, safe)| output.ramps && start != safe);
        let is_over = elapsed >= self.standby.stop_time || ramps().next().is_none();
        if is_over {
            write_wires(outputs().map(|(output, _, safe)| (output.wire, safe)), engine);
            engine.write(self.oks[1], engine.values().signal(self.oks[0]));
            return true;
        }
        let share = Signal::from_bits((elapsed.saturating_mul(self.per_stop) >> (SCALE - Signal::FRAC_NBITS)) as i64);
        for (output, start, safe) in ramps() {
            engine.write(output.wire, share.saturating_lerp(start, safe));
        }
        false
    }

    /// Whether any output is held away from its safe value.
    pub(super) fn holds(&self, values: &Values) -> bool {
        let mut held = self.standby.outputs.iter().filter(|output| output.held && output.wire != self.oks[0]);
        held.any(|output| output.safe.is_some_and(|safe| values.signal(output.wire) != safe))
    }

    /// Sets a held output by hand.
    pub(super) fn operate(&self, place: usize, value: Signal, engine: &mut Engine) {
        if let Some(output) = self.standby.outputs.get(place).filter(|output| output.held) {
            engine.write(output.wire, value);
        }
    }

    /// Orders those of the parameters that are the controllers', with their values in `values`.
    pub(super) fn pass_on(&mut self, changes: &[Change], values: &Values, backlog: &mut Backlog) {
        let mut any = false;
        for Change { param, .. } in changes.iter().filter(|it| self.standby.is_of_controllers(it.param)) {
            backlog.order(setting(*param, values));
            let place = self.persistent.binary_search_by_key(param, |persistent| persistent.param).ok();
            if let Some(persistent) = place.and_then(|place| self.persistent.get_mut(place)) {
                persistent.set_in = backlog.ordered;
            }
            any = true;
        }
        if any {
            backlog.order(Order::Set);
        }
    }

    /// Orders the settings made after the cycle `known`, from the place `from` on, as far as one record holds them.
    /// Gives the place to go on from, unless that was all.
    pub(super) fn resend(&self, known: u64, from: usize, values: &Values, backlog: &mut Backlog) -> Option<usize> {
        let mut last: Option<&Persistent> = None;
        let missed = self.persistent.iter().enumerate().skip(from).filter(|(_, persistent)| persistent.set_in > known);
        let mut rest = None;
        for (place, persistent) in missed {
            // Two limits of one block may each be refused alone.
            let is_apart = last.is_none_or(|last| last.owner.is_none() || last.owner != persistent.owner);
            if is_apart && backlog.room() < BLOCK_PARAMS {
                rest = Some(place);
                break;
            }
            backlog.order(setting(persistent.param, values));
            last = Some(persistent);
        }
        if last.is_some() {
            backlog.order(Order::Set);
        }
        rest
    }

    /// Dates every setting to the cycle in which this program takes over, as a controller that missed it may lack any.
    pub(super) fn date_settings(&mut self, cycle: u64) {
        for persistent in self.persistent.iter_mut().filter(|persistent| persistent.set_in > 0) {
            persistent.set_in = cycle;
        }
    }
}

fn setting(param: ParamId, values: &Values) -> Order {
    Order::Param(param.index(), values.params.get(param.index()).copied().flatten().map(Real::to_parts))
}
