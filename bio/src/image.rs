//! The process image: one value and one quality for each channel.

use std::any::Any;
use std::time::Duration;

use crate::cards::Cards;
use crate::channel::{Loopback, Point, Role, truth};
use crate::spare::{ChangeOver, Move};
use crate::{Backend, Layout, Limits, Linux, OpenError, Quality, Rack, Value};

struct Channel {
    /// The channel's place in the process image.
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
    /// The card of each channel, and its place among that card's.
    places: Vec<(usize, usize)>,
    /// Each with its output.
    loopbacks: Vec<(usize, Loopback)>,
    change_overs: Vec<ChangeOver>,
    /// For each card: whether a loop-back that itself works has shown one of its outputs wrong, and whether its
    /// channels pass for good because a spare is on its way.
    is_wrong: Vec<bool>,
    is_bridged: Vec<bool>,
    now_ns: u64,
}

impl Io {
    /// Real cards, on this machine's spidev devices.
    pub fn open(layout: &Layout) -> Result<Self, OpenError> {
        Ok(Self::new(layout, Linux::open(layout)?))
    }

    /// Virtual cards, whose field side is [`rack`](Self::rack).
    pub fn simulate(layout: &Layout) -> Self {
        Self::new(layout, Rack::new(layout, Limits::BEAGLEBONE))
    }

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
            is_wrong: vec![false; layout.cards.len()],
            is_bridged: vec![false; layout.cards.len()],
            now_ns: 0,
        };
        layout.spares.iter().for_each(|spare| io.cards.set_cold(spare.card, true));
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
            self.cards.wires.backend.wait(Duration::from_nanos(pulse_ns));
        }
    }

    fn drive_coils(&mut self, levels: impl Fn(&ChangeOver) -> [bool; 2]) {
        for (coil, level) in self.change_overs.iter().flat_map(|over| over.spare.coils.into_iter().zip(levels(over))) {
            self.points.get_mut(coil).into_iter().for_each(|point| point.value = truth(level));
        }
    }

    fn change_over(&mut self) {
        for place in 0..self.change_overs.len() {
            let Some(&ChangeOver { spare, .. }) = self.change_overs.get(place) else { return };
            let is_wrong = self.is_wrong.get(spare.main) == Some(&true);
            let main = if is_wrong { Quality::LoopbackFailed } else { self.card_quality(spare.main) };
            let coil = self.places.get(spare.coils[0]).map_or(Quality::NoAnswer, |(card, _)| self.card_quality(*card));
            let (own, Some(over)) = (self.card_quality(spare.card), self.change_overs.get_mut(place)) else { return };
            let step = over.advance([main, own, coil], self.now_ns);
            self.is_bridged.get_mut(over.serving()).into_iter().for_each(|it| *it = over.bridges());
            match step {
                Some(Move::Wake) => self.cards.set_cold(spare.card, false),
                Some(Move::Hand) => self.hand(spare.main, spare.card),
                None => {}
            }
        }
    }

    /// Gives one card's channels to another, and leaves the first with its outputs safe.
    fn hand(&mut self, from: usize, to: usize) {
        let Ok([channels, taken]) = self.channels.get_disjoint_mut([from, to]) else { return };
        for (channel, pin) in
            channels.iter().zip(self.cards.cards.get_mut(from).into_iter().flat_map(|card| &mut card.pins))
        {
            if let Role::Output { output, safe, .. } = &channel.role {
                pin.raw = output.encode(*safe).1;
            }
        }
        std::mem::swap(channels, taken);
        self.places.iter_mut().filter(|(card, _)| *card == from).for_each(|(card, _)| *card = to);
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
        let cards = self.cards.cards.iter().zip(&mut self.channels).zip(&mut self.is_wrong).zip(&self.is_bridged);
        for (at, (((card, channels), is_wrong), is_bridged)) in cards.enumerate() {
            let is_throwing = self.change_overs.iter().any(|over| over.spare.card == at && over.is_throwing());
            let quality = if is_throwing { Quality::Settling } else { card.quality };
            *is_wrong = false;
            for (channel, pin) in channels.iter_mut().zip(&card.pins) {
                let Some(point) = self.points.get_mut(channel.index) else { continue };
                match &mut channel.role {
                    Role::Input { input, safe } => {
                        if quality.is_good() {
                            input.read(pin.raw, point, now_ns);
                        } else {
                            point.quality = quality;
                        }
                        if !point.quality.is_good() && !is_bridged {
                            point.value = safe.unwrap_or(point.value);
                        }
                    }
                    Role::Output { .. } if quality.is_good() && pin.stuck => {
                        (point.quality, *is_wrong) = (Quality::LoopbackFailed, true);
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
                self.is_wrong.get_mut(card).into_iter().for_each(|is_wrong| *is_wrong |= seen.quality.is_good());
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

    #[inline]
    pub fn quality(&self, channel: usize) -> Quality {
        let is_bridged = || self.places.get(channel).and_then(|(card, _)| self.is_bridged.get(*card)) == Some(&true);
        match self.points.get(channel).map_or(Quality::NoAnswer, |point| point.quality) {
            Quality::NoAnswer | Quality::BusError | Quality::Settling | Quality::LoopbackFailed if is_bridged() => {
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

    pub fn card_quality(&self, card: usize) -> Quality {
        self.cards.cards.get(card).map_or(Quality::NoAnswer, |card| card.quality)
    }

    /// The field side, if the cards are virtual.
    pub fn rack(&mut self) -> Option<&mut Rack> {
        self.backend()
    }

    /// The back end, if it is a `B`.
    pub fn backend<B: Backend>(&mut self) -> Option<&mut B> {
        (&mut *self.cards.wires.backend as &mut dyn Any).downcast_mut()
    }
}

impl Drop for Io {
    fn drop(&mut self) {
        self.go_safe();
    }
}
