//! Whether an action is on, from the qualifiers of all the active steps that name it.

use super::{Work, seconds};
use crate::block::Wire;
use crate::design::chart;
use crate::syntax::sequence::Qualifier;
use crate::{Signal, plain};

pub(super) struct Action {
    pub state: ActionState,
    /// The wire of its `Q`, or of its Boolean variable.
    pub wire: Wire,
    pub work: Box<[Work]>,
    pub has_rungs: bool,
    /// Whether it can stop, hold or reset the chart.
    pub commands: bool,
    /// Whether it is a variable that others write too.
    pub has_other_writers: bool,
    /// Whether it is in the chart's list of the actions to evaluate.
    pub scheduled: bool,
    pub on: bool,
    /// Whether it has run in this scan.
    pub ran: bool,
    /// What the active steps have asked for since it was last settled.
    driven: bool,
    reset: bool,
}

plain! {
    #[derive(Default)]
    pub(super) struct ActionState {
        pub stored: bool,
        /// Whether its rungs had power when they last ran.
        pub powered: bool,
        /// The timer of the qualifier SD, which runs until the action is stored.
        delay: Option<Timer>,
        /// The timer of the qualifier SL, which runs until the action goes off.
        limit: Option<Timer>,
    }
}

plain! {
    #[derive(Clone, Copy, Default)]
    struct Timer {
        nanos: u64,
        preset: Signal,
    }
}

impl Timer {
    fn is_over(&mut self) -> bool {
        seconds(self.nanos) >= self.preset
    }
}

impl Action {
    pub fn new(design: &chart::Action, wire: Wire, work: Box<[Work]>) -> Self {
        let chart::Action { has_rungs, commands, has_other_writers, .. } = *design;
        Self {
            state: ActionState::default(),
            wire,
            work,
            has_rungs,
            commands,
            has_other_writers,
            scheduled: false,
            on: false,
            ran: false,
            driven: false,
            reset: false,
        }
    }

    /// Takes in one association of an active step, which has been active for `elapsed` seconds.
    pub fn add_association(&mut self, qualifier: Qualifier, preset: Signal, elapsed: Signal, just_entered: bool) {
        let timer = Timer { nanos: 0, preset };
        match qualifier {
            Qualifier::NonStored => self.driven = true,
            Qualifier::Pulse => self.driven |= just_entered,
            Qualifier::Limited => self.driven |= elapsed < preset,
            Qualifier::Delayed => self.driven |= elapsed >= preset,
            Qualifier::Set => self.state.stored = true,
            Qualifier::DelayedStored => self.state.stored |= elapsed >= preset,
            Qualifier::StoredDelayed if just_entered => self.state.delay = self.state.delay.or(Some(timer)),
            Qualifier::StoredLimited if just_entered => self.state.limit = Some(timer),
            Qualifier::StoredDelayed | Qualifier::StoredLimited => {}
            Qualifier::Reset => self.reset = true,
        }
    }

    /// Decides whether it is on, from all the associations that were added.
    pub fn settle(&mut self) {
        if std::mem::take(&mut self.reset) {
            self.clear_stored();
        }
        let state = &mut self.state;
        state.stored |= state.delay.take_if(Timer::is_over).is_some();
        state.limit.take_if(Timer::is_over);
        self.on = std::mem::take(&mut self.driven) || state.stored || state.limit.is_some();
    }

    pub fn clear_stored(&mut self) {
        self.driven = false;
        self.state = ActionState { powered: self.state.powered, ..ActionState::default() };
    }

    pub fn advance(&mut self, nanos: u64) {
        for timer in self.state.delay.iter_mut().chain(&mut self.state.limit) {
            timer.nanos = timer.nanos.saturating_add(nanos);
        }
    }

    /// Whether the next scan has to look at it even if no step names it.
    pub fn stays_scheduled(&self) -> bool {
        self.on || self.has_other_writers || self.state.delay.is_some()
    }
}
