//! A controller's side of one program: its state under a checksum, and the checkpoint from which a scan can be run
//! again.

use tautline_fbd::engine::Part;

use super::message::{Buffer, MAX_IMAGE, Order, Record, signals};
use super::self_test::SelfTest;
use super::transfer::{MAX_WORDS, Transfer};
use crate::base::{Change, Design, Engine, ParamId, Real, RunError, Signal, StateCopy, Wire, checksum};
use crate::config::{Fault, Start};
use crate::project::{Project, Standby};
use crate::scan::{Controller, MAX_ORDERS, alarms, write_wires};

/// The controllers' parameters that outlast their loss. A switch does not, unless it is retained: one that was left on
/// must start nothing.
pub(super) fn persistent_params<'a>(design: &'a Design, standby: &'a Standby) -> impl Iterator<Item = ParamId> + 'a {
    let retained = design.retained().params;
    standby.controller_params().filter(move |param| !design.is_command(*param) || retained.contains(param))
}

/// A controller's whole state, and its checksum.
pub(super) struct Checkpoint {
    pub words: Box<[u64]>,
    pub checksum: u64,
}

impl Checkpoint {
    fn take(&mut self, part: &Part, controller: &mut Controller) -> u64 {
        let count = part.copy_out(&mut controller.engine, &mut self.words);
        let mut rest = self.words.iter_mut().skip(count);
        controller.visit_own_state(&mut |word| *rest.next().unwrap_or(&mut 0) = *word);
        self.checksum = checksum(&self.words);
        self.checksum
    }
}

pub(crate) struct ReplicaProgram {
    pub(super) digest: u64,
    /// Which of the two controllers this is.
    pub(super) slot: usize,
    pub(super) period: u64,
    part: Part,
    /// How many of a checkpoint's words are the engine's.
    engine_words: usize,
    /// The states before and after the last scan, and that scan's time and inputs.
    before: Checkpoint,
    pub(super) after: Checkpoint,
    time: u64,
    inputs: Buffer,
    pub(super) outputs: Buffer,
    input_wires: Box<[Wire]>,
    output_wires: Box<[Wire]>,
    /// The output that a simulated fault corrupts.
    corrupted_output: Wire,
    /// Room for the parameters of one setting.
    changes: Vec<Change>,
    /// A fresh start uses the engine's state as the files make it, and the parameters and states that are kept.
    pristine: Box<[u64]>,
    persistent: Box<[ParamId]>,
    retained: StateCopy,
    warm_start: Option<usize>,
    pub(super) transfer: Transfer,
    pub(super) self_test: SelfTest,
}

impl ReplicaProgram {
    pub fn new(project: &Project, standby: &Standby, controller: &mut Controller) -> Result<Self, RunError> {
        let design = &project.design;
        let status = design.status_names().filter_map(|name| design.status_wire(name));
        let part = Part::new(design, 0, status.filter(|wire| !standby.inputs.contains(wire)));
        let mut fresh = Engine::new(design)?;
        fresh.keep_node(design, 0);
        let on_cards =
            standby.outputs.iter().filter(|output| design.channels().iter().any(|it| it.image == output.wire));
        write_wires(on_cards.map(|output| (output.wire, output.safe.unwrap_or_default())), &mut fresh);
        let engine_words = part.copy_out(&mut fresh, &mut []);
        let mut words = engine_words;
        controller.visit_own_state(&mut |_| words += 1);
        if words > MAX_WORDS {
            return Err(RunError::StateTooLarge { kib: words / 128, most: MAX_WORDS / 128 });
        }
        let mut pristine = vec![0; engine_words].into_boxed_slice();
        part.copy_out(&mut fresh, &mut pristine);

        let checkpoint = || Checkpoint { words: vec![0; words].into(), checksum: 0 };
        let persistent: Box<[ParamId]> = persistent_params(design, standby).collect();
        let mut retained = design.retained().states;
        retained.retain(|block| design.block_node(*block) == 0);
        let corrupted_output = standby.outputs.iter().find(|output| output.ramps).or(standby.outputs.first());
        Ok(Self {
            digest: project.digest,
            slot: project.named_node(),
            period: standby.cycle,
            part,
            engine_words,
            before: checkpoint(),
            after: checkpoint(),
            time: 0,
            inputs: Buffer::new(MAX_IMAGE),
            outputs: Buffer::new(MAX_IMAGE),
            input_wires: standby.inputs.clone().into(),
            output_wires: standby.outputs.iter().map(|output| output.wire).collect(),
            corrupted_output: corrupted_output.map_or(Wire::NONE, |output| output.wire),
            changes: Vec::with_capacity(persistent.len().max(2 * MAX_ORDERS)),
            pristine,
            persistent,
            retained: StateCopy::new(design, &retained),
            warm_start: Start::Warm.task(design),
            transfer: Transfer::new(words),
            self_test: SelfTest::new(&controller.engine),
        })
    }

    /// Takes the state as it is for the right one.
    pub(super) fn take_checkpoint(&mut self, controller: &mut Controller) {
        self.after.take(&self.part, controller);
    }

    /// Starts the program as after a restart, but with its settings, before the scan at `now`.
    pub(super) fn start_afresh(&mut self, controller: &mut Controller, has_scanned: bool, now: u64) {
        let engine = &mut controller.engine;
        let value = |engine: &Engine, param: ParamId| engine.values().params.get(param.index()).copied().flatten();
        self.retained.take(engine);
        self.changes.clear();
        self.changes.extend(self.persistent.iter().map(|param| Change { param: *param, value: value(engine, *param) }));
        self.part.copy_in(engine, &self.pristine);
        self.changes.retain(|change| change.value != value(engine, change.param));
        // These are the values that it has just run with.
        let _ = engine.apply(&mut self.changes);
        self.changes.clear();
        for (block, words) in self.retained.states() {
            engine.restore_state(block, words);
        }
        engine.begin_at(now);
        controller.alarms.resume(engine, now);
        controller.start = if has_scanned { self.warm_start } else { controller.start };
        controller.end_segment(now);
        self.take_checkpoint(controller);
    }

    /// Takes the state that has come, and gives whether it arrived in the engine as it left the other's.
    pub(super) fn end_transfer(&mut self, controller: &mut Controller) -> bool {
        restore(&mut self.part, self.engine_words, &self.transfer.words, controller);
        controller.end_segment(self.transfer.of.time.saturating_add(1));
        self.after.take(&self.part, controller) == self.transfer.of.checksum
    }

    /// Takes the checkpoint for the next scan, unless the state has changed since the last one.
    pub(super) fn verify(&mut self, controller: &mut Controller) -> Result<(), Fault> {
        if self.before.take(&self.part, controller) == self.after.checksum { Ok(()) } else { Err(Fault::State) }
    }

    /// Carries out an order before the scan at `now`, and gives whether the engine took it.
    pub(super) fn apply(&mut self, order: Order, controller: &mut Controller, now: u64) -> bool {
        let Controller { engine, alarms, .. } = controller;
        match order {
            Order::Param(param, value) if self.changes.len() < self.changes.capacity() => {
                let value = value.map(|(mantissa, exponent)| Real::new(mantissa.into(), exponent));
                self.changes.push(Change { param: ParamId::new(param), value });
            }
            Order::Set => {
                let outcome = controller.set(&mut self.changes);
                self.changes.clear();
                return outcome.is_ok();
            }
            Order::Acknowledge(alarm) => alarms.change(&[alarm], engine, |state| state.unacknowledged = false),
            Order::Latch(alarm) => alarms.change(&[alarm], engine, |state| state.latch(now)),
            Order::Shelve(alarm, nanos) => alarms.obey(&alarms::Order::Shelve { alarm, nanos }, engine, now),
            Order::Report(alarm, holds) => alarms.obey(&alarms::Order::Report { alarm, holds }, engine, now),
            Order::Param(..) | Order::Program(_) | Order::KeepProgram => {}
        }
        true
    }

    /// Scans a record, after [`verify`](Self::verify). If it had orders, the checkpoint is taken again to include them.
    pub(super) fn scan(&mut self, controller: &mut Controller, record: &Record, corrupted: bool) {
        let now = record.heading.time;
        if record.heading.order_bytes > 0 {
            self.before.take(&self.part, controller);
        }
        self.time = now;
        self.inputs.clear().extend(record.inputs);
        self.run(controller, corrupted);
        controller.note_waking(now, now);
        self.outputs.clear().pack(self.output_wires.iter().copied(), controller.engine.values());
    }

    fn run(&mut self, controller: &mut Controller, corrupted: bool) {
        let inputs = self.input_wires.iter().zip(signals(self.inputs.bytes()));
        for (wire, value) in inputs {
            controller.engine.write(*wire, value);
        }
        controller.tick(self.time);
        if corrupted {
            self.corrupt(&mut controller.engine);
        }
        self.take_checkpoint(controller);
    }

    /// Runs the last scan again from its checkpoint. History and the recording have seen it once, which is enough.
    pub(super) fn run_again(&mut self, controller: &mut Controller, corrupted: bool) -> Result<(), Fault> {
        if checksum(&self.before.words) != self.before.checksum {
            return Err(Fault::State);
        }
        let first = self.after.checksum;
        restore(&mut self.part, self.engine_words, &self.before.words, controller);
        let recorders = (controller.journal.take(), controller.recorder.take(), controller.alarms.transitions.take());
        self.run(controller, corrupted);
        (controller.journal, controller.recorder, controller.alarms.transitions) = recorders;
        let outputs = self.output_wires.iter().map(|wire| controller.engine.values().signal(*wire));
        let is_same = self.after.checksum == first && outputs.eq(signals(self.outputs.bytes()));
        if is_same { Ok(()) } else { Err(Fault::Rerun) }
    }

    /// Flips the bit of an output that is worth 16.
    pub(super) fn corrupt(&self, engine: &mut Engine) {
        engine
            .write(self.corrupted_output, engine.values().signal(self.corrupted_output) ^ const { Signal::lit("16") });
    }
}

fn restore(part: &mut Part, engine_words: usize, words: &[u64], controller: &mut Controller) {
    part.copy_in(&mut controller.engine, words);
    let mut rest = words.iter().skip(engine_words);
    controller.visit_own_state(&mut |word| *word = rest.next().copied().unwrap_or(*word));
    controller.alarms.settle(&mut controller.engine);
}
