//! The change-over from a card that has failed to its cold spare. It happens once, and lasts until the next start.

use crate::Quality;
use crate::layout::Spare;

/// How far a change-over has come. A stage that is timed holds the time at which it began, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Cold,
    /// The card has been bad since then.
    Suspect(u64),
    /// The spare is being set up.
    SettingUp,
    /// The relay has its pulse, and then as long again for its contacts to come to rest.
    Pulsing(u64),
    Bouncing(u64),
    Serving,
}

/// What the cards must do in this scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// The spare is to be set up.
    SetUp,
    /// The spare takes the channels, so that its outputs are right by the time that the relay throws.
    HandOver,
}

pub(crate) struct ChangeOver {
    pub spare: Spare,
    stage: Stage,
    /// Whether the relay's card, or the spare once it has been set up, does not answer.
    is_blocked: bool,
}

impl ChangeOver {
    pub fn new(spare: Spare) -> Self {
        Self { spare, stage: Stage::Cold, is_blocked: false }
    }

    /// Takes one scan's step, after the cards have been read. The qualities are those of the main card, which is bad if
    /// a loop-back has failed, of its spare, and of the card that drives the relay.
    pub fn advance(&mut self, [main, spare, coil]: [Quality; 3], now_ns: u64) -> Option<Action> {
        // A broken sensor is no fault of the card's, and a spare has none connected yet.
        let works = |quality| matches!(quality, Quality::Good | Quality::SensorFault);
        let has_lasted = |since: u64, time: u64| now_ns.saturating_sub(since) >= time;
        let step;
        (self.stage, step) = match self.stage {
            Stage::Cold | Stage::Suspect(_) | Stage::SettingUp if works(main) => (Stage::Cold, None),
            Stage::Cold => (Stage::Suspect(now_ns), None),
            // A card that answers again is given its time to settle.
            Stage::Suspect(since) if has_lasted(since, self.spare.timeout_ns) && main != Quality::Settling => {
                (Stage::SettingUp, Some(Action::SetUp))
            }
            Stage::SettingUp if works(spare) && coil.is_good() => (Stage::Pulsing(now_ns), Some(Action::HandOver)),
            // A pulse that may not have reached the relay whole is given again.
            Stage::Pulsing(_) | Stage::Bouncing(_) if !coil.is_good() => (Stage::Pulsing(now_ns), None),
            Stage::Pulsing(since) if has_lasted(since, self.spare.pulse_ns) => (Stage::Bouncing(now_ns), None),
            Stage::Bouncing(since) if has_lasted(since, self.spare.pulse_ns) => (Stage::Serving, None),
            stage => (stage, None),
        };
        self.is_blocked = !coil.is_good() || (step.is_none() && !works(spare) && spare != Quality::Settling);
        step
    }

    pub fn is_pulsing(&self) -> bool {
        matches!(self.stage, Stage::Pulsing(_))
    }

    /// Whether the spare has the channels, and the relay may not have brought it their wires yet.
    pub fn is_switching(&self) -> bool {
        matches!(self.stage, Stage::Pulsing(_) | Stage::Bouncing(_))
    }

    pub fn is_switched(&self) -> bool {
        self.is_switching() || self.stage == Stage::Serving
    }

    /// The card that has the channels.
    pub fn serving(&self) -> usize {
        if self.is_switched() { self.spare.card } else { self.spare.main }
    }

    /// Whether those channels are to count as good, with their last values.
    pub fn is_riding_through(&self) -> bool {
        self.spare.rides_through && !self.is_blocked && !matches!(self.stage, Stage::Cold | Stage::Serving)
    }
}
