//! The bulk scan: every card's frames, sent a chip select at a time, and each card's health.

use std::io;
use std::ops::Range;

use embedded_hal::spi::{Mode, Phase};

use crate::chips::{Driver, Pin};
use crate::frames::Frames;
use crate::layout::Select;
use crate::{Backend, Layout, Limits, Quality};

/// How to reach the cards on one chip select.
#[derive(Clone, PartialEq)]
struct Route {
    bus: usize,
    select: Select,
    mode: Mode,
    clock_hz: u32,
}

/// A back end, with the modes and levels that it was last given, so that only changes cost a call.
pub(crate) struct CachedBackend {
    pub backend: Box<dyn Backend>,
    modes: Vec<Option<Mode>>,
    lines: Vec<Option<bool>>,
}

impl CachedBackend {
    fn send(&mut self, route: &Route, frames: &mut Frames) -> io::Result<()> {
        if frames.is_empty() {
            return Ok(());
        }
        change(self.modes.get_mut(route.bus), route.mode, || self.backend.set_mode(route.bus, route.mode))?;
        frames.send(route.clock_hz, |message| {
            let selected = route.select.levels().try_for_each(|(line, high)| self.set_line(line, high));
            let sent = selected.and_then(|()| self.backend.transfer(route.bus, message));
            match route.select {
                Select::Gpio(line) => self.set_line(line, true).and(sent),
                _ => sent,
            }
        })
    }

    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()> {
        change(self.lines.get_mut(line), high, || self.backend.set_line(line, high))
    }
}

fn change<T: PartialEq>(known: Option<&mut Option<T>>, to: T, set: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    if let Some(known) = known.filter(|known| known.as_ref() != Some(&to)) {
        *known = None;
        set()?;
        *known = Some(to);
    }
    Ok(())
}

/// The frames of all the cards on one chip select.
struct Port {
    route: Route,
    read: Frames,
    write: Frames,
    /// Whether the latest read or write was transferred without an error.
    sent: bool,
    /// Whether it belongs to a cold spare, to which nothing is sent.
    is_cold: bool,
}

pub(crate) struct Card {
    driver: Box<dyn Driver>,
    port: usize,
    setup: Frames,
    /// The card's bytes among those of its port.
    read: Range<usize>,
    write: Range<usize>,
    pub pins: Vec<Pin>,
    pub quality: Quality,
    health: Health,
    settle_ns: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    InService,
    /// It is a spare that is not needed yet.
    Cold,
    NeedsSetup,
    /// It has been set up again, and goes back into service at this time if it is healthy then.
    Settling(u64),
}

impl Card {
    pub fn has_outputs(&self) -> bool {
        !self.write.is_empty()
    }

    /// Moves the card's health on, given the quality of its latest answer.
    fn update_health(&mut self, answer: Quality, now_ns: u64) {
        (self.health, self.quality) = match (self.health, answer) {
            (Health::Cold | Health::NeedsSetup, _) => return,
            // A converter has no result yet, and to set it up once more would only start it over.
            (Health::Settling(until), Quality::SensorFault) if now_ns < until => return,
            (Health::Settling(until), Quality::Good) if now_ns < until => (self.health, Quality::Settling),
            (_, Quality::Good) => (Health::InService, Quality::Good),
            (_, fault) => (Health::NeedsSetup, fault),
        };
    }
}

pub(crate) struct Cards {
    pub cached: CachedBackend,
    ports: Vec<Port>,
    /// The cards, in the layout's order.
    pub cards: Vec<Card>,
    /// The card that was last set up. Failed cards take turns, one in each scan, which bounds the time of a scan.
    last_set_up: usize,
}

impl Cards {
    pub fn new(layout: &Layout, backend: Box<dyn Backend>) -> Self {
        let route = |card: &crate::layout::Card| Route {
            bus: card.bus,
            select: card.select.clone(),
            mode: card.chip.mode,
            clock_hz: card.clock_hz,
        };
        let limits = |route: &Route| match route.select {
            // Only a system call can move a GPIO select, so each frame is a message.
            Select::Gpio(_) => Limits { transfers: 1, ..backend.limits() },
            _ => backend.limits(),
        };
        let mut ports: Vec<Port> = Vec::new();
        for route in layout.cards.iter().map(route) {
            if !ports.iter().any(|port| port.route == route) {
                ports.push(Port {
                    route,
                    read: Frames::default(),
                    write: Frames::default(),
                    sent: false,
                    is_cold: false,
                });
            }
        }
        ports.sort_by_key(|port| (port.route.bus, port.route.mode.phase == Phase::CaptureOnSecondTransition));

        let cards = layout.cards.iter().enumerate().map(|(index, card)| {
            let spare = layout.spares.iter().find(|spare| spare.card == index);
            let channels = layout.channels_of(spare.map_or(index, |spare| spare.main));
            let used: Vec<_> = channels.iter().map(|&at| layout.channels[at].pin).collect();
            let driver: Box<dyn Driver> =
                if used.is_empty() { Box::new(Unused) } else { (card.chip.driver)(&card.config, &used) };
            let port = ports.iter().position(|port| port.route == route(card)).expect("every route has a port");
            let mut setup = Frames::default();
            driver.setup_frames(&mut setup);
            setup.split(limits(&ports[port].route));
            Card {
                port,
                setup,
                read: ports[port].read.record(|frames| driver.read_frames(frames)),
                write: ports[port].write.record(|frames| driver.write_frames(frames)),
                driver,
                pins: used.iter().map(|pin| Pin { raw: pin.safe, stuck: false }).collect(),
                quality: Quality::Good,
                health: Health::InService,
                settle_ns: card.chip.settle.as_nanos() as u64,
            }
        });
        let cards = cards.collect();
        for port in &mut ports {
            port.read.split(limits(&port.route));
            port.write.split(limits(&port.route));
        }
        let (modes, lines) = (vec![None; layout.buses().len()], vec![Some(true); layout.lines().len()]);
        Self { cached: CachedBackend { backend, modes, lines }, ports, cards, last_set_up: 0 }
    }

    /// Leaves a spare alone from now on or, with `false`, has the next scan set it up.
    pub fn set_cold(&mut self, card: usize, is_cold: bool) {
        if let Some(card) = self.cards.get_mut(card)
            && let Some(port) = self.ports.get_mut(card.port)
        {
            card.health = if is_cold { Health::Cold } else { Health::NeedsSetup };
            card.quality = Quality::Settling;
            port.is_cold = is_cold;
        }
    }

    /// Sets every card up and writes its pins, which are still safe. Faults show in the scans that follow.
    pub fn start(&mut self) {
        for card in 0..self.cards.len() {
            self.set_up(card, 0);
        }
        self.write(0);
        let settle_ns = self.cards.iter().map(|card| card.settle_ns).max().unwrap_or(0);
        self.cached.backend.wait(std::time::Duration::from_nanos(settle_ns));
        self.clear_faults();
    }

    pub fn clear_faults(&mut self) {
        for card in self.cards.iter_mut().filter(|card| card.health != Health::Cold) {
            card.health = Health::InService;
            card.quality = Quality::Good;
        }
    }

    pub fn set_up(&mut self, card: usize, now_ns: u64) {
        self.last_set_up = card;
        if let Some(card) = self.cards.get_mut(card)
            && let Some(port) = self.ports.get(card.port).filter(|port| !port.is_cold)
        {
            match self.cached.send(&port.route, &mut card.setup) {
                Ok(()) => card.health = Health::Settling(now_ns.saturating_add(card.settle_ns)),
                Err(_) => card.quality = Quality::BusError,
            }
        }
    }

    pub fn read(&mut self, now_ns: u64) {
        let failed = self.cards.iter().enumerate().filter(|(_, card)| card.health == Health::NeedsSetup);
        if let Some(card) = failed.map(|(at, _)| at).min_by_key(|&at| at <= self.last_set_up) {
            self.set_up(card, now_ns);
        }
        for port in self.ports.iter_mut().filter(|port| !port.is_cold) {
            port.sent = self.cached.send(&port.route, &mut port.read).is_ok();
        }
        for card in self.cards.iter_mut().filter(|card| !card.read.is_empty()) {
            let rx = self.ports.get(card.port).filter(|port| port.sent).and_then(|p| p.read.rx.get(card.read.clone()));
            let answer = rx.map_or(Quality::BusError, |rx| card.driver.unpack(rx, &mut card.pins));
            card.update_health(answer, now_ns);
        }
    }

    pub fn write(&mut self, now_ns: u64) {
        for card in self.cards.iter_mut().filter(|card| card.has_outputs()) {
            if let Some(tx) = self.ports.get_mut(card.port).and_then(|port| port.write.tx.get_mut(card.write.clone())) {
                card.driver.pack(&card.pins, tx);
            }
        }
        for port in self.ports.iter_mut().filter(|port| !port.is_cold) {
            port.sent = self.cached.send(&port.route, &mut port.write).is_ok();
        }
        for card in self.cards.iter_mut().filter(|card| card.has_outputs()) {
            let rx =
                self.ports.get(card.port).filter(|port| port.sent).and_then(|p| p.write.rx.get(card.write.clone()));
            let answer = rx.map_or(Quality::BusError, |rx| card.driver.confirm(rx));
            // The health of a card that is also read is decided by that read, unless this write failed.
            if card.read.is_empty() || !answer.is_good() {
                card.update_health(answer, now_ns);
            }
        }
    }
}

/// The driver of a card without channels, which sends nothing.
struct Unused;

impl Driver for Unused {}
