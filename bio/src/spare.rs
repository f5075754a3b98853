//! The change-over from a card that has failed to its cold spare. It happens once, and lasts until the next start.

use crate::Quality;
use crate::layout::Spare;

/// A stage that is timed has the time at which it began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stage {
    Cold,
    /// The card has been bad since then.
    Suspect(u64),
    /// The spare is being set up.
    Waking,
    /// The relay has its pulse, and then as long again for its contacts to come to rest.
    Pulsing(u64),
    Bouncing(u64),
    Serving,
}

/// What the cards must do in this scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Move {
    Wake,
    /// The spare takes the channels, so that its outputs are right by the time that the relay throws.
    Hand,
}

pub(crate) struct ChangeOver {
    pub spare: Spare,
    stage: Stage,
    /// Whether the relay's card, or the spare once it has been woken, does not answer.
    is_hopeless: bool,
}

impl ChangeOver {
    pub fn new(spare: Spare) -> Self {
        Self { spare, stage: Stage::Cold, is_hopeless: false }
    }

    /// After the cards have been read. The qualities are those of the card, which a failed loop-back spoils, of its
    /// spare, and of the card that drives the relay.
    pub fn advance(&mut self, [main, spare, coil]: [Quality; 3], now_ns: u64) -> Option<Move> {
        // A broken sensor is no fault of the card's, and a spare has none connected yet.
        let works = |quality| matches!(quality, Quality::Good | Quality::SensorFault);
        let has_lasted = |since: u64, time: u64| now_ns.saturating_sub(since) >= time;
        let step;
        (self.stage, step) = match self.stage {
            Stage::Cold | Stage::Suspect(_) | Stage::Waking if works(main) => (Stage::Cold, None),
            Stage::Cold => (Stage::Suspect(now_ns), None),
            // A card that answers again is given its time to settle.
            Stage::Suspect(since) if has_lasted(since, self.spare.timeout_ns) && main != Quality::Settling => {
                (Stage::Waking, Some(Move::Wake))
            }
            Stage::Waking if works(spare) && coil.is_good() => (Stage::Pulsing(now_ns), Some(Move::Hand)),
            // A pulse that may not have reached the relay whole is given again.
            Stage::Pulsing(_) | Stage::Bouncing(_) if !coil.is_good() => (Stage::Pulsing(now_ns), None),
            Stage::Pulsing(since) if has_lasted(since, self.spare.pulse_ns) => (Stage::Bouncing(now_ns), None),
            Stage::Bouncing(since) if has_lasted(since, self.spare.pulse_ns) => (Stage::Serving, None),
            stage => (stage, None),
        };
        self.is_hopeless = !coil.is_good() || (step.is_none() && !works(spare) && spare != Quality::Settling);
        step
    }

    pub fn is_pulsing(&self) -> bool {
        matches!(self.stage, Stage::Pulsing(_))
    }

    /// Whether the spare has the channels, and the relay may not have brought it their wires yet.
    pub fn is_throwing(&self) -> bool {
        matches!(self.stage, Stage::Pulsing(_) | Stage::Bouncing(_))
    }

    pub fn is_switched(&self) -> bool {
        self.is_throwing() || self.stage == Stage::Serving
    }

    /// The card that has the channels.
    pub fn serving(&self) -> usize {
        if self.is_switched() { self.spare.card } else { self.spare.main }
    }

    /// Whether those channels are to pass for good, with their last values.
    pub fn bridges(&self) -> bool {
        self.spare.rides_through && !self.is_hopeless && !matches!(self.stage, Stage::Cold | Stage::Serving)
    }
}
