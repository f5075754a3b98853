//! The process image: one value and one quality for each channel.

use std::any::Any;
use std::time::Duration;

use crate::cards::Cards;
use crate::channel::{Loopback, Point, Role, truth};
use crate::spare::{Action, ChangeOver};
use crate::{Backend, Layout, Limits, Linux, OpenError, Quality, Rack, Value};

struct Channel {
    /// The channel's index in the process image.
    index: usize,
    role: Role,
    /// What the latest write put on an output's terminal.
    sent: Value,
}

/// A layout in service. Channels and cards are numbered as the project lists them.
///
/// A scan is [`read`](Self::read), the programs, then [`write`](Self::write). Neither allocates nor panics. The
/// outputs are safe from the start, and go safe when this is dropped.
pub struct Io {
    cards: Cards,
    /// Each card's channels, in the order of its pins.
    channels: Vec<Vec<Channel>>,
    points: Vec<Point>,
    /// The card of each channel, and its index among that card's.
    places: Vec<(usize, usize)>,
    /// Each loop-back, after the number of its output channel.
    loopbacks: Vec<(usize, Loopback)>,
    change_overs: Vec<ChangeOver>,
    /// For each card, whether a loop-back that itself works has shown one of its outputs to be wrong.
    has_wrong_output: Vec<bool>,
    /// For each card, whether its channels count as good because a spare is being switched in.
    is_riding_through: Vec<bool>,
    now_ns: u64,
}

impl Io {
    /// Opens real cards, on this machine's spidev devices.
    pub fn open(layout: &Layout) -> Result<Self, OpenError> {
        Ok(Self::new(layout, Linux::open(layout)?))
    }

    /// Makes virtual cards, whose field side is [`rack`](Self::rack).
    pub fn simulate(layout: &Layout) -> Self {
        Self::new(layout, Rack::new(layout, Limits::BEAGLEBONE))
    }

    /// Sets up the cards on any back end, makes their outputs safe and reads them once. It waits for them to settle.
    pub fn new(layout: &Layout, backend: impl Backend) -> Self {
        let mut places = vec![(0, 0); layout.channels.len()];
        let channels = (0..layout.cards.len()).map(|card| {
            let channels = layout.channels_of(card).into_iter().enumerate().map(|(place, index)| {
                places[index] = (card, place);
                Channel { index, role: layout.channels[index].role.clone(), sent: Value::ZERO }
            });
            channels.collect()
        });
        let loopbacks =
            layout.channels.iter().enumerate().filter_map(|(at, output)| Some((at, output.loopback.clone()?)));
        let mut io = Self {
            cards: Cards::new(layout, Box::new(backend)),
            channels: channels.collect(),
            points: vec![Point { value: Value::ZERO, quality: Quality::Settling }; layout.channels.len()],
            places,
            loopbacks: loopbacks.collect(),
            change_overs: layout.spares.iter().copied().map(ChangeOver::new).collect(),
            has_wrong_output: vec![false; layout.cards.len()],
            is_riding_through: vec![false; layout.cards.len()],
            now_ns: 0,
        };
        for spare in &layout.spares {
            io.cards.set_cold(spare.card, true);
        }
        io.cards.start();
        io.go_safe();
        io.reset_relays();
        // Counters take their origin here, and every channel gets its quality.
        io.read(0);
        io
    }

    /// A latching relay is where the last run left it, so each gets the pulse that takes it back to its card.
    fn reset_relays(&mut self) {
        let Some(pulse_ns) = self.change_overs.iter().map(|over| over.spare.pulse_ns).max() else { return };
        for level in [true, false] {
            self.drive_coils(|_| [false, level]);
            self.send(false);
            self.cards.cached.backend.wait(Duration::from_nanos(pulse_ns));
        }
    }

    fn drive_coils(&mut self, levels: impl Fn(&ChangeOver) -> [bool; 2]) {
        for (coil, level) in self.change_overs.iter().flat_map(|over| over.spare.coils.into_iter().zip(levels(over))) {
            if let Some(point) = self.points.get_mut(coil) {
                point.value = truth(level);
            }
        }
    }

    fn change_over(&mut self) {
        for place in 0..self.change_overs.len() {
            let Some(&ChangeOver { spare, .. }) = self.change_overs.get(place) else { return };
            let has_wrong_output = self.has_wrong_output.get(spare.main) == Some(&true);
            let main = if has_wrong_output { Quality::LoopbackFailed } else { self.card_quality(spare.main) };
            let coil = self.places.get(spare.coils[0]).map_or(Quality::NoAnswer, |(card, _)| self.card_quality(*card));
            let own = self.card_quality(spare.card);
            let Some(over) = self.change_overs.get_mut(place) else { return };
            let step = over.advance([main, own, coil], self.now_ns);
            if let Some(it) = self.is_riding_through.get_mut(over.serving()) {
                *it = over.is_riding_through();
            }
            match step {
                Some(Action::SetUp) => self.cards.set_cold(spare.card, false),
                Some(Action::HandOver) => self.hand_over(spare.main, spare.card),
                None => {}
            }
        }
    }

    /// Gives one card's channels to another, and leaves the first with its outputs safe.
    fn hand_over(&mut self, from: usize, to: usize) {
        let Ok([channels, taken]) = self.channels.get_disjoint_mut([from, to]) else { return };
        for (channel, pin) in
            channels.iter().zip(self.cards.cards.get_mut(from).into_iter().flat_map(|card| &mut card.pins))
        {
            if let Role::Output { output, safe, .. } = &channel.role {
                pin.raw = output.encode(*safe).1;
            }
        }
        std::mem::swap(channels, taken);
        for (card, _) in self.places.iter_mut().filter(|(card, _)| *card == from) {
            *card = to;
        }
    }

    /// Whether a card's channels have been moved to its spare.
    pub fn is_on_spare(&self, card: usize) -> bool {
        self.change_overs.iter().any(|over| over.spare.main == card && over.is_switched())
    }

    /// Reads every input, and checks every card and loop-back. `now_ns` counts from the first scan.
    pub fn read(&mut self, now_ns: u64) {
        self.now_ns = now_ns;
        self.cards.read(now_ns);
        self.change_over();
        let cards = self
            .cards
            .cards
            .iter()
            .zip(&mut self.channels)
            .zip(&mut self.has_wrong_output)
            .zip(&self.is_riding_through);
        for (at, (((card, channels), has_wrong_output), is_riding_through)) in cards.enumerate() {
            let is_switching = self.change_overs.iter().any(|over| over.spare.card == at && over.is_switching());
            let quality = if is_switching { Quality::Settling } else { card.quality };
            *has_wrong_output = false;
            for (channel, pin) in channels.iter_mut().zip(&card.pins) {
                let Some(point) = self.points.get_mut(channel.index) else { continue };
                match &mut channel.role {
                    Role::Input { input, safe } => {
                        if quality.is_good() {
                            input.read(pin.raw, point, now_ns);
                        } else {
                            point.quality = quality;
                        }
                        if !point.quality.is_good() && !is_riding_through {
                            point.value = safe.unwrap_or(point.value);
                        }
                    }
                    Role::Output { .. } if quality.is_good() && pin.stuck => {
                        point.quality = Quality::LoopbackFailed;
                        *has_wrong_output = true;
                    }
                    Role::Output { .. } => point.quality = quality,
                }
            }
        }
        self.check_loopbacks();
    }

    fn check_loopbacks(&mut self) {
        for (output, loopback) in &mut self.loopbacks {
            if let Some(&(card, at)) = self.places.get(*output)
                && let Some(channel) = self.channels.get(card).and_then(|channels| channels.get(at))
                && let Some(&seen) = self.points.get(loopback.input)
                && !loopback.holds(channel.sent, seen, self.now_ns)
                && let Some(point) = self.points.get_mut(channel.index).filter(|point| point.quality.is_good())
            {
                point.quality = Quality::LoopbackFailed;
                if let Some(has_wrong_output) = self.has_wrong_output.get_mut(card) {
                    *has_wrong_output |= seen.quality.is_good();
                }
            }
        }
    }

    /// Sends every output, and toggles the heartbeat. A card that is out of service is sent its safe values.
    pub fn write(&mut self) {
        self.drive_coils(|over| [over.is_pulsing(), false]);
        self.send(false);
    }

    /// Sets every output to its safe value and sends it. The heartbeat stands still.
    pub fn go_safe(&mut self) {
        self.send(true);
    }

    fn send(&mut self, all_safe: bool) {
        for (card, channels) in
            self.cards.cards.iter_mut().zip(&mut self.channels).filter(|(card, _)| card.has_outputs())
        {
            for (channel, pin) in channels.iter_mut().zip(&mut card.pins) {
                let Role::Output { output, safe, heartbeat } = &channel.role else { continue };
                let Some(point) = self.points.get_mut(channel.index) else { continue };
                if all_safe {
                    point.value = *safe;
                } else if *heartbeat {
                    point.value = truth(channel.sent.is_zero());
                }
                (channel.sent, pin.raw) = output.encode(if card.quality.is_good() { point.value } else { *safe });
            }
        }
        self.cards.write(self.now_ns);
    }

    /// An input's reading, or what an output was last set to. A bad input reads its safe or its last good value.
    #[inline]
    pub fn value(&self, channel: usize) -> Value {
        self.points.get(channel).map_or(Value::ZERO, |point| point.value)
    }

    /// Sets an output, for the next [`write`](Self::write).
    #[inline]
    pub fn set(&mut self, channel: usize, value: Value) {
        if let Some(point) = self.points.get_mut(channel) {
            point.value = value;
        }
    }

    /// Whether a channel's value can be trusted, as of the latest [`read`](Self::read).
    #[inline]
    pub fn quality(&self, channel: usize) -> Quality {
        let is_riding_through =
            || self.places.get(channel).and_then(|(card, _)| self.is_riding_through.get(*card)) == Some(&true);
        match self.points.get(channel).map_or(Quality::NoAnswer, |point| point.quality) {
            Quality::NoAnswer | Quality::BusError | Quality::Settling | Quality::LoopbackFailed
                if is_riding_through() =>
            {
                Quality::Good
            }
            quality => quality,
        }
    }

    /// The code, level or count on the wire.
    pub fn raw(&self, channel: usize) -> i32 {
        let pin = |&(card, place): &(usize, usize)| self.cards.cards.get(card)?.pins.get(place);
        self.places.get(channel).and_then(pin).map_or(0, |pin| pin.raw)
    }

    /// Whether a card answers, as of the latest transfer. A card that does not exist gives [`Quality::NoAnswer`].
    pub fn card_quality(&self, card: usize) -> Quality {
        self.cards.cards.get(card).map_or(Quality::NoAnswer, |card| card.quality)
    }

    /// The field side, if the cards are virtual.
    pub fn rack(&mut self) -> Option<&mut Rack> {
        self.backend()
    }

    /// The back end, if it is a `B`.
    pub fn backend<B: Backend>(&mut self) -> Option<&mut B> {
        (&mut *self.cards.cached.backend as &mut dyn Any).downcast_mut()
    }
}

impl Drop for Io {
    fn drop(&mut self) {
        self.go_safe();
    }
}
