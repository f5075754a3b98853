//! The I/O node's side of one program: its outputs with a controller and without, and the settings that it passes on.

use tautline_fbd::block::{BlockId, Wire};
use tautline_fbd::design::ParamId;
use tautline_fbd::engine::{Change, Values};
use tautline_fbd::{Engine, Real, Signal};

use super::backlog::Backlog;
use super::injection::FaultTags;
use super::message::{Order, signals};
use super::replica_program::persistent_params;
use crate::project::{Output, Project, Standby};

/// Times are multiplied by `2^SCALE / stop_time`, as the Cortex-A8 cannot divide.
const SCALE: u32 = 62;

/// More parameters than any block has.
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
    pub(super) timeout: u64,
    pub(super) inputs: Box<[Wire]>,
    pub(super) tags: Box<[Wire]>,
    pub(super) fault_tags: Option<FaultTags>,
    outputs: Box<[Output]>,
    stopping: Option<usize>,
    /// The `ok` of each controller's node. Both stand for the pair.
    oks: [Wire; 2],
    /// Each output as a stop began.
    starts: Box<[Signal]>,
    stop_time: u64,
    per_stop: u64,
    /// For each parameter, whether it is the controllers'.
    is_theirs: Box<[bool]>,
    /// In order of parameter.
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
        Self {
            digest: standby.program,
            timeout: standby.timeout,
            inputs: standby.inputs.clone().into(),
            tags: standby.tags.clone().into(),
            fault_tags: FaultTags::of(project),
            outputs: standby.outputs.clone().into(),
            stopping: standby.stopping,
            oks: [0, 1].map(|node| design.nodes()[node].ok),
            starts: vec![Signal::ZERO; standby.outputs.len()].into(),
            stop_time: standby.stop_time,
            per_stop: (1 << SCALE) / standby.stop_time,
            is_theirs: standby.param_homes.iter().map(|home| *home == Some(0)).collect(),
            persistent: persistent_params(design, standby).map(persistent).collect(),
        }
    }

    pub(super) fn apply(&self, image: &[u8], engine: &mut Engine) {
        self.outputs.iter().zip(signals(image)).for_each(|(output, value)| engine.write(output.wire, value));
        engine.write(self.oks[1], Signal::ONE);
    }

    /// Which of two images the project would blame, if any: the one that is further from the outputs as they are, where
    /// the two differ. A stuck output would always win that, so a controller that is stopping is never blamed.
    pub(super) fn blame(&self, images: [&[u8]; 2], values: &Values) -> Option<usize> {
        let stopping = self.stopping?;
        let jump = |own: &[u8], other: &[u8]| {
            let pairs =
                self.outputs.iter().zip(signals(own).zip(signals(other))).filter(|(_, (own, other))| own != other);
            pairs.map(|(output, (own, _))| own.saturating_dist(values.signal(output.wire))).max()
        };
        let [first, second] = [jump(images[0], images[1]), jump(images[1], images[0])];
        let (further, image) = if first > second { (0, images[0]) } else { (1, images[1]) };
        (first != second && signals(image).nth(stopping)? == 0).then_some(further)
    }

    /// Notes where the ramps begin.
    pub(super) fn begin_stop(&mut self, values: &Values) {
        self.starts.iter_mut().zip(&self.outputs).for_each(|(start, output)| *start = values.signal(output.wire));
    }

    /// Sets the outputs for a time into a stop, those that are held only if `all`. Gives whether they are safe now.
    /// All ramps keep their proportions, so the rolls keep their draws.
    pub(super) fn stop(&self, elapsed: u64, all: bool, engine: &mut Engine) -> bool {
        let outputs = || self.outputs.iter().zip(&self.starts).filter(|(output, _)| all || !output.held);
        outputs()
            .filter_map(|(output, _)| Some((output.wire, output.first?)))
            .for_each(|(wire, it)| engine.write(wire, it));
        let outputs = || outputs().filter_map(|(output, start)| Some((output, *start, output.safe?)));
        let ramps = || outputs().filter(|(output, start, safe)| output.ramps && start != safe);
        let is_over = elapsed >= self.stop_time || ramps().next().is_none();
        if is_over {
            outputs().for_each(|(output, _, safe)| engine.write(output.wire, safe));
            engine.write(self.oks[1], engine.values().signal(self.oks[0]));
            return true;
        }
        let share = Signal::from_bits((elapsed.saturating_mul(self.per_stop) >> (SCALE - Signal::FRAC_NBITS)) as i64);
        ramps().for_each(|(output, start, safe)| engine.write(output.wire, share.saturating_lerp(start, safe)));
        false
    }

    /// Whether any output is held away from its safe value.
    pub(super) fn holds(&self, values: &Values) -> bool {
        let mut held = self.outputs.iter().filter(|output| output.held && output.wire != self.oks[0]);
        held.any(|output| output.safe.is_some_and(|safe| values.signal(output.wire) != safe))
    }

    /// Sets a held output by hand.
    pub(super) fn operate(&self, place: usize, value: Signal, engine: &mut Engine) {
        self.outputs.get(place).filter(|output| output.held).inspect(|output| engine.write(output.wire, value));
    }

    /// Orders those of the parameters that are the controllers', with their values in `values`.
    pub(super) fn pass_on(&mut self, changes: &[Change], values: &Values, backlog: &mut Backlog) {
        let mut any = false;
        for Change { param, .. } in changes.iter().filter(|it| self.is_theirs.get(it.param.index()) == Some(&true)) {
            backlog.order(setting(*param, values));
            let place = self.persistent.binary_search_by_key(param, |persistent| persistent.param).ok();
            place
                .and_then(|place| self.persistent.get_mut(place))
                .into_iter()
                .for_each(|it| it.set_in = backlog.ordered);
            any = true;
        }
        if any {
            backlog.order(Order::Set);
        }
    }

    /// Orders the settings made after the cycle `known`, from the place `from` on, as far as one record holds them.
    /// Gives the place to go on from, unless that was all.
    pub(super) fn resend_settings(
        &self,
        known: u64,
        from: usize,
        values: &Values,
        backlog: &mut Backlog,
    ) -> Option<usize> {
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
        last.inspect(|_| backlog.order(Order::Set));
        rest
    }

    /// As it takes over from another program in a cycle: a controller that has missed that may lack any setting.
    pub(super) fn date_settings(&mut self, cycle: u64) {
        self.persistent
            .iter_mut()
            .filter(|persistent| persistent.set_in > 0)
            .for_each(|persistent| persistent.set_in = cycle);
    }
}

fn setting(param: ParamId, values: &Values) -> Order {
    Order::Param(param.index(), values.params.get(param.index()).copied().flatten().map(Real::to_parts))
}
