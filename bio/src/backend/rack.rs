//! Virtual cards on virtual buses, with the sensors and actuators that are wired to them.
//!
//! This is part of the simulated machine, so it works in f64 and shares no arithmetic with the drivers.

use std::io;
use std::time::Duration;

use embedded_hal::spi::{MODE_0, Mode};

use super::{Backend, nth};
use crate::chips::{Chip, Twin};
use crate::layout::{LONGEST_FRAME, Select, Spare};
use crate::scale::Line;
use crate::{CardConfig, Kind, Layout, Limits, Message, Value};

/// A fault that [`Rack::set_fault`] can give a virtual card.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CardFault {
    /// The card's bus cable is off: it keeps its state and its outputs, and receives nothing.
    Unplugged,
    /// The card works, but its answers read as zeros.
    DataStuckLow,
    /// The card is dead and its outputs are at 0 V. It comes back as from power-up.
    PowerOff,
}

struct Card {
    chip: &'static Chip,
    config: CardConfig,
    bus: usize,
    select: Select,
    twin: Box<dyn Twin>,
    terminals: Vec<f64>,
    fault: Option<CardFault>,
}

impl Card {
    /// An empty frame changes nothing in a chip, but brings its terminals up to date.
    fn show_outputs(&mut self) {
        self.twin.frame(&[], &mut [], &mut self.terminals);
    }
}

/// The cable from a terminal to its sensor or actuator.
#[derive(Clone, Copy)]
struct Wire {
    card: usize,
    pin: usize,
    kind: Kind,
    /// These two convert from engineering units to what the terminal carries, and back.
    to_terminal: Line,
    to_value: Line,
    /// What an input's sensor measures.
    measured: f64,
    /// The output that an input is wired back from.
    source: Option<usize>,
    broken: bool,
}

/// The back end for simulation: virtual cards, and the cables to their sensors and actuators. Cards and channels have
/// the numbers of the layout.
pub struct Rack {
    cards: Vec<Card>,
    wires: Vec<Wire>,
    /// Pairs of an output and its loop-back input.
    loopbacks: Vec<(usize, usize)>,
    /// The latching relays, each with whether its coils are powered.
    relays: Vec<(Spare, [bool; 2])>,
    modes: Vec<Mode>,
    lines: Vec<bool>,
    limits: Limits,
}

impl Rack {
    /// Makes a virtual card for each card of the layout. Every sensor starts at zero, or at the end of its range that
    /// is nearest to zero.
    pub fn new(layout: &Layout, limits: Limits) -> Self {
        let cards = layout.cards.iter().map(|card| Card {
            chip: card.chip,
            config: card.config.clone(),
            bus: card.bus,
            select: card.select.clone(),
            twin: (card.chip.twin)(&card.config),
            terminals: vec![0.0; card.pins],
            fault: None,
        });
        let loopbacks: Vec<_> = (layout.channels.iter().enumerate())
            .filter_map(|(at, channel)| Some((at, channel.loopback.as_ref()?.input)))
            .collect();
        let wires = layout.channels.iter().enumerate().map(|(at, channel)| Wire {
            card: channel.card,
            pin: channel.pin.number,
            kind: channel.kind,
            to_terminal: channel.to_terminal,
            to_value: channel.to_terminal.inverse(),
            measured: channel.config.range.map_or(0.0, |[a, b]| 0f64.clamp(a.min(b), a.max(b))),
            source: loopbacks.iter().find(|(_, input)| *input == at).map(|(output, _)| *output),
            broken: false,
        });
        let mut rack = Self {
            cards: cards.collect(),
            wires: wires.collect(),
            loopbacks,
            relays: layout.spares.iter().map(|spare| (*spare, [false; 2])).collect(),
            modes: vec![MODE_0; layout.buses().len()],
            lines: vec![true; layout.lines().len()],
            limits,
        };
        for card in &mut rack.cards {
            card.show_outputs();
        }
        for channel in 0..rack.wires.len() {
            rack.drive_terminal(channel);
        }
        rack
    }

    /// Sets what an input's sensor measures. An input that is an output's loop-back follows that output instead.
    pub fn sense(&mut self, channel: usize, value: Value) {
        if let Some(wire) = self.wires.get_mut(channel).filter(|wire| wire.source.is_none()) {
            wire.measured = match wire.kind {
                Kind::DigitalIn => f64::from(!value.is_zero()),
                Kind::Counter => f64::from((value.to_bits() >> Value::FRAC_NBITS) as i32),
                _ => value.to_bits() as f64 / Value::ONE.to_bits() as f64,
            };
            self.drive_terminal(channel);
        }
    }

    /// What an output's actuator gets.
    pub fn actuator(&self, channel: usize) -> Value {
        Value::from_bits((self.delivered(channel).unwrap_or(0.0) * Value::ONE.to_bits() as f64) as i64)
    }

    /// Cuts a channel's cable, or mends it. A cut cable carries 0 V; a cut encoder stands still.
    pub fn break_wire(&mut self, channel: usize, broken: bool) {
        if let Some(wire) = self.wires.get_mut(channel) {
            wire.broken = broken;
            self.drive_terminal(channel);
        }
    }

    /// Gives a card a fault, or with `None` ends it. Only the return of power allocates.
    pub fn set_fault(&mut self, card: usize, fault: Option<CardFault>) {
        let Some(target) = self.cards.get_mut(card).filter(|target| target.fault != fault) else { return };
        if std::mem::replace(&mut target.fault, fault) == Some(CardFault::PowerOff) {
            for wire in self.wires.iter().filter(|wire| wire.card == card && wire.kind.is_output()) {
                if let Some(terminal) = target.terminals.get_mut(wire.pin) {
                    *terminal = 0.0;
                }
            }
            target.twin = (target.chip.twin)(&target.config);
            target.show_outputs();
        }
    }

    /// A relay throws as a pulse ends, so a coil's output that sticks at either level moves nothing.
    fn throw_relays(&mut self) {
        for index in 0..self.relays.len() {
            let Some(&(Spare { main, card, coils, .. }, was)) = self.relays.get(index) else { return };
            let is = coils.map(|coil| self.delivered(coil).is_some_and(|level| level > 0.5));
            if let Some((_, powered)) = self.relays.get_mut(index) {
                *powered = is;
            }
            for (coil, (from, to)) in [(main, card), (card, main)].into_iter().enumerate() {
                for channel in (0..self.wires.len()).filter(|_| was[coil] && !is[coil]) {
                    if let Some(wire) = self.wires.get_mut(channel).filter(|wire| wire.card == from) {
                        wire.card = to;
                    }
                    self.drive_terminal(channel);
                }
            }
        }
    }

    fn delivered(&self, channel: usize) -> Option<f64> {
        let wire = self.wires.get(channel)?;
        let card = self.cards.get(wire.card)?;
        let dead = wire.broken || card.fault == Some(CardFault::PowerOff);
        Some(wire.to_value.at(if dead { 0.0 } else { *card.terminals.get(wire.pin)? }))
    }

    fn drive_terminal(&mut self, channel: usize) {
        let Some(wire) = self.wires.get(channel).filter(|wire| !wire.kind.is_output()) else { return };
        let level = match (wire.broken, wire.kind) {
            (false, _) => wire.to_terminal.at(wire.source.and_then(|out| self.delivered(out)).unwrap_or(wire.measured)),
            (true, Kind::Counter) => return,
            (true, Kind::Temperature) => f64::INFINITY,
            (true, _) => 0.0,
        };
        if let Some(terminal) = self.cards.get_mut(wire.card).and_then(|card| card.terminals.get_mut(wire.pin)) {
            *terminal = level;
        }
    }
}

impl Backend for Rack {
    fn limits(&self) -> Limits {
        self.limits
    }

    fn set_mode(&mut self, bus: usize, mode: Mode) -> io::Result<()> {
        nth(&mut self.modes, bus).map(|current| *current = mode)
    }

    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()> {
        nth(&mut self.lines, line).map(|level| *level = high)
    }

    /// A chip that is clocked too fast or in the wrong mode receives nothing. Where two answer at once, low wins.
    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()> {
        if !self.limits.admit(message.lengths) {
            return Err(rustix::io::Errno::MSGSIZE.into());
        }
        for at in 0..self.loopbacks.len() {
            if let Some((_, input)) = self.loopbacks.get(at).copied() {
                self.drive_terminal(input);
            }
        }
        let mode = *nth(&mut self.modes, bus)?;
        let clock_hz = message.clock_hz;
        let mut answer = [0; LONGEST_FRAME];
        for (tx, rx) in message.frames() {
            rx.fill(0xFF);
            let answer = answer.get_mut(..rx.len()).ok_or(io::ErrorKind::InvalidInput)?;
            for card in self.cards.iter_mut().filter(|card| card.bus == bus) {
                let selected = card.select.levels().all(|(line, high)| self.lines.get(line) == Some(&high));
                let connected = matches!(card.fault, None | Some(CardFault::DataStuckLow));
                if selected && connected && card.chip.mode == mode && clock_hz <= card.chip.max_clock_hz {
                    answer.fill(0xFF);
                    card.twin.frame(tx, answer, &mut card.terminals);
                    let mask = if card.fault.is_some() { 0 } else { 0xFF };
                    for (line, answer) in rx.iter_mut().zip(&*answer) {
                        *line &= answer & mask;
                    }
                }
            }
        }
        self.throw_relays();
        Ok(())
    }

    fn wait(&mut self, _time: Duration) {}
}
