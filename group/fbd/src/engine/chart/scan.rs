//! One scan of a chart.

use super::{Action, Chart, Machine, Step, StepState, nanos, seconds};
use crate::Signal;
use crate::block::Wires;
use crate::num::{is_true, truth};

impl Chart {
    pub(super) fn scan(&mut self, machine: &mut Machine, now: u64, ticks: u32) {
        if self.listed_at != Some(machine.values.params_revision) {
            self.listed_at = Some(machine.values.params_revision);
            self.list(&mut machine.wires());
        }
        if !std::mem::take(&mut self.state.held) {
            self.advance(&mut machine.wires(), self.period.saturating_mul(ticks.into()));
        }
        // Error management comes first, so that no transition fires and no action runs in the scan that it stops.
        self.run_actions(machine, now, ticks, |action| action.commands && action.state.stored);
        self.apply_commands(&mut machine.wires());
        if !self.state.held {
            self.fire(machine, now, ticks);
        }
        self.settle(machine, now, ticks);
        self.run_actions(machine, now, ticks, |action| action.commands && action.on);
        if self.apply_commands(&mut machine.wires()) {
            self.settle(machine, now, ticks);
        }
        self.run_actions(machine, now, ticks, |action| action.on);
        self.finish(&mut machine.wires());
    }

    /// Makes the lists anew, and takes in what has been set: the `X` and `T` of steps.
    #[cold]
    fn list(&mut self, wires: &mut Wires) {
        self.scheduled.clear();
        self.scheduled.extend(0..self.actions.len());
        for action in &mut self.actions {
            action.scheduled = true;
        }
        self.active.clear();
        self.active.extend(self.steps.iter().zip(0..).filter(|(step, _)| step.state.active).map(|(_, index)| index));

        // What is left of a chart that has lost an active step could wait for ever, with its actions on.
        if self.active.len() != self.state.active {
            self.clear(wires, |_| true);
            self.state.started = false;
        }
        let starts = !std::mem::replace(&mut self.state.started, true);
        self.active.clear();
        for (index, step) in self.steps.iter_mut().enumerate() {
            let time = wires.get(step.t);
            let was_set = wires.get(step.t) != seconds(step.state.nanos);
            let is_active = (is_true(wires.get(step.x)) || (starts && step.initial)) && !self.state.stopped;
            if !is_active {
                step.leave(wires);
            } else if !step.state.active {
                step.enter(wires);
            }
            if was_set {
                step.set_time(wires, nanos(time));
            }
            if is_active {
                self.active.push(index);
            }
        }
    }

    fn advance(&mut self, wires: &mut Wires, nanos: u64) {
        each(&mut self.steps, &self.active, |step| {
            if !step.just_entered {
                step.set_time(wires, step.state.nanos.saturating_add(nanos));
            }
        });
        each(&mut self.actions, &self.scheduled, |action| action.advance(nanos));
    }

    /// Runs the actions that are wanted and have not run in this scan, in the order of the file.
    fn run_actions(&mut self, machine: &mut Machine, now: u64, ticks: u32, wanted: impl Fn(&Action) -> bool) {
        each(&mut self.actions, &self.scheduled, |action| {
            if !action.ran && wanted(action) {
                action.ran = true;
                action.state.powered = action.has_rungs;
                machine.run(&action.work, now, ticks);
            }
        });
    }

    /// Carries out the commands that have been given, and clears them. It returns true if that changed the steps.
    fn apply_commands(&mut self, wires: &mut Wires) -> bool {
        let [.., stop, hold, reset] = self.wires;
        let [stop, hold, reset] = [stop, hold, reset].map(|command| {
            let given = is_true(wires.get(command));
            wires.set(command, Signal::ZERO);
            given
        });
        self.state.held |= hold;
        if stop {
            self.state.stopped = true;
            self.clear(wires, |action| !(action.commands && action.state.stored));
        } else if reset {
            self.state.stopped = false;
            self.clear(wires, |_| true);
            for (index, step) in self.steps.iter_mut().enumerate().filter(|(_, step)| step.initial) {
                step.enter(wires);
                self.active.push(index);
            }
        }
        stop || reset
    }

    /// Leaves every step, and has the chosen actions forget that they were stored.
    fn clear(&mut self, wires: &mut Wires, chosen: impl Fn(&Action) -> bool) {
        each(&mut self.steps, &self.active, |step| step.leave(wires));
        self.active.clear();
        each(&mut self.actions, &self.scheduled, |action| {
            if chosen(action) {
                action.clear_stored();
            }
        });
    }

    /// Fires the transitions that can. Every condition sees the steps as they were before any transition fired.
    fn fire(&mut self, machine: &mut Machine, now: u64, ticks: u32) {
        let Self { steps, transitions, active, enabled, .. } = self;
        enabled.clear();
        each(steps, active, |step| enabled.extend_from_slice(&step.exits));
        enabled.sort_unstable();
        enabled.retain(|index| {
            let Some(transition) = transitions.get(*index) else { return false };
            let is_ready = |step: &Step| step.state.active && !step.just_entered && !step.leaving;
            if !transition.from.iter().all(|step| steps.get(*step).is_some_and(is_ready)) {
                return false;
            }
            machine.run(&transition.work, now, ticks);
            let fires = is_true(machine.values.signal(transition.condition));
            each(steps, &transition.from, |step| step.leaving = fires);
            fires
        });
        let wires = &mut machine.wires();
        let fired = enabled.iter().filter_map(|index| transitions.get(*index));
        for transition in fired.clone() {
            each(steps, &transition.from, |step| step.leave(wires));
        }
        active.retain(|index| steps.get(*index).is_some_and(|step| step.state.active));
        for index in fired.flat_map(|transition| &transition.to) {
            let Some(step) = steps.get_mut(*index) else { continue };
            if !step.state.active {
                active.push(*index);
            }
            step.enter(wires);
        }
    }

    /// Turns actions on and off. The rungs of one that goes off run once more without power, which drops its coils and
    /// clears its timers.
    fn settle(&mut self, machine: &mut Machine, now: u64, ticks: u32) {
        let Self { steps, actions, active, scheduled, .. } = self;
        each(steps, active, |step| {
            for &(index, qualifier, preset) in &step.associations {
                let Some(action) = actions.get_mut(index) else { continue };
                action.add_association(
                    qualifier,
                    machine.values.signal(preset),
                    machine.values.signal(step.t),
                    step.just_entered,
                );
                if !action.scheduled {
                    action.scheduled = true;
                    scheduled.push(index);
                }
            }
        });
        scheduled.sort_unstable();
        each(actions, scheduled, |action| {
            action.settle();
            machine.wires().set(action.wire, truth(action.on));
        });
        each(actions, scheduled, |action| {
            if !action.on && std::mem::take(&mut action.state.powered) {
                machine.run(&action.work, now, ticks);
            }
        });
    }

    fn finish(&mut self, wires: &mut Wires) {
        let Self { state, steps, actions, active, scheduled, wires: [running, held, stopped, ..], .. } = self;
        each(steps, active, |step| step.just_entered = false);
        scheduled.retain(|index| {
            actions.get_mut(*index).is_some_and(|action| {
                action.ran = false;
                action.scheduled = action.stays_scheduled();
                action.scheduled
            })
        });
        state.active = active.len();
        state.held = state.held && !state.stopped;
        wires.set(*running, truth(!state.held && !state.stopped));
        wires.set(*held, truth(state.held));
        wires.set(*stopped, truth(state.stopped));
    }
}

impl Step {
    fn enter(&mut self, wires: &mut Wires) {
        self.state = StepState { active: true, nanos: 0 };
        self.just_entered = true;
        wires.set(self.x, Signal::ONE);
        wires.set(self.t, Signal::ZERO);
    }

    fn leave(&mut self, wires: &mut Wires) {
        self.state.active = false;
        self.just_entered = false;
        self.leaving = false;
        wires.set(self.x, Signal::ZERO);
    }

    fn set_time(&mut self, wires: &mut Wires, nanos: u64) {
        self.state.nanos = nanos;
        wires.set(self.t, seconds(nanos));
    }
}

/// Acts on the items at these indexes.
#[inline]
fn each<T>(items: &mut [T], places: &[usize], mut act: impl FnMut(&mut T)) {
    for index in places {
        if let Some(item) = items.get_mut(*index) {
            act(item);
        }
    }
}
