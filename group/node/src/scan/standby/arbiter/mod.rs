//! The I/O node's part: it numbers the cycles, compares the controllers, and uses the outputs of one or none.

mod decide;
mod orders;

use std::net::SocketAddr;

use tautline_api::{Control, Standing};

pub(crate) use self::orders::Request;
use super::IoProgram;
use super::backlog::Backlog;
use super::envelope::{IoLinks, Transmit};
use super::injection::FaultState;
use super::message::{Cycle, Duty, FromController, FromIo, split};
use super::slot::{ControllerSlot, MISSES};
use crate::base::{Engine, PeriodTimer, Signal, Values};
use crate::project::{Project, Standby};
use crate::scan::{Controller, Key, Overview};

/// A controller gets control only from its equal or with all outputs safe, so that they never jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// All outputs are safe. A controller has been free to take control for so many cycles.
    Safe(u64),
    /// A controller starts afresh, and is sent the settings that it has missed from this place on.
    Starting(Option<usize>),
    /// The active controller gives the outputs.
    Automatic,
    /// The outputs have been ramping to safe `since` this time. `all` includes those that are otherwise held.
    Stopping { since: u64, all: bool },
    /// The held outputs stay where an operator puts them, and the others are safe.
    Manual,
}

pub(crate) struct Arbiter {
    program: Box<IoProgram>,
    links: IoLinks,
    backlog: Backlog,
    /// The first is the one that has control, or had it last. `places` gives each one's place among the nodes.
    slots: [ControllerSlot; 2],
    places: [usize; 2],
    phase: Phase,
    /// Its `standings`, `faults` and `missed` are filled in when it is asked for.
    view: Overview,
    /// The cycles since a controller's outputs were last used, and since the two last agreed.
    held: u64,
    uncompared: u64,
    /// The cycle in which they disagreed, until that is settled.
    dispute: Option<u64>,
    wants_switch: bool,
    /// When a controller's outputs were last used before the latest loss of both.
    lost_at: Option<u64>,
    injected: FaultState,

    /// Tells when the next cycle begins.
    timer: PeriodTimer,
    /// Whether the last cycle has still to be closed.
    is_open: bool,
    /// The controllers' time less the I/O node's. After a restart of the I/O node, theirs must not go back.
    lead: u64,
}

impl Arbiter {
    /// `seed` is random, and new at each start.
    pub fn new(project: &Project, standby: &Standby, io: &Controller, key: Key, seed: u64) -> Self {
        Self {
            program: Box::new(IoProgram::new(project, standby, io.engine.values())),
            lost_at: None,
            links: IoLinks::new(key, seed),
            backlog: Backlog::new(),
            slots: [ControllerSlot::new(seed), ControllerSlot::new(!seed)],
            places: [0, 1],
            phase: Phase::Safe(0),
            view: Overview::default(),
            held: 0,
            uncompared: 0,
            dispute: None,
            wants_switch: false,
            injected: FaultState::default(),
            timer: PeriodTimer::new(standby.cycle),
            is_open: false,
            lead: 0,
        }
    }

    /// Reorders a pair of values from the order of control to the order of the nodes.
    fn by_place<T>(&self, [first, second]: [T; 2]) -> [T; 2] {
        if self.places[0] == 0 { [first, second] } else { [second, first] }
    }

    pub fn overview(&self) -> Overview {
        let mut standings = self.slots.each_ref().map(|slot| slot.standing(self.program.digest));
        if self.phase == Phase::Automatic && self.slots[0].proven {
            standings[0] = Standing::Active;
        }
        Overview {
            control: match self.phase {
                Phase::Safe(_) | Phase::Starting(_) => Control::Safe,
                Phase::Automatic => Control::Automatic,
                Phase::Stopping { .. } => Control::Stopping,
                Phase::Manual => Control::Manual,
            },
            standings: self.by_place(standings),
            faults: self.by_place(self.slots.each_ref().map(|slot| slot.fault)),
            missed: self.by_place(self.slots.each_ref().map(|slot| slot.missed)),
            ordered: self.backlog.ordered,
            ..self.view
        }
    }

    pub fn ignored(&self) -> u64 {
        self.links.signer.ignored
    }

    /// Whether the tick at `now` closes one cycle and opens the next.
    pub fn is_due(&self, now: u64) -> bool {
        now >= self.timer.due
    }

    /// Whether the next record is free for a command.
    pub fn takes_orders(&self) -> bool {
        !matches!(self.phase, Phase::Starting(_))
    }

    /// For each controller whose answer to this cycle is expected, whether it has come.
    pub fn answers(&self) -> impl Iterator<Item = bool> {
        let is_expected = |slot: &ControllerSlot| slot.proven || matches!(slot.duty, Duty::Start(_));
        let slots = self.slots.iter().zip(self.places);
        let slots = slots.filter(move |(slot, place)| is_expected(slot) && !self.injected.is_cut(*place));
        slots.filter(|(slot, _)| slot.misses < MISSES).map(|(slot, _)| slot.has_answered(self.backlog.cycle))
    }

    /// Whether the controller at this place among the nodes has answered this cycle.
    pub fn is_in_step(&self, place: usize) -> bool {
        self.slots.iter().zip(self.places).any(|(slot, own)| own == place && slot.has_answered(self.backlog.cycle))
    }

    pub fn receive(&mut self, datagram: &[u8], from: SocketAddr, transmit: Transmit) {
        let vacant = self.by_place(self.slots.each_ref().map(ControllerSlot::is_silent));
        let Some((place, body)) = self.links.open(datagram, from, vacant, transmit) else { return };
        let is_first = place == self.places[0];
        let [first, second] = &mut self.slots;
        match split(body).filter(|_| !self.injected.loses(place)) {
            Some((FromController::Report(report), outputs)) => {
                if is_first { first } else { second }.take(report, outputs)
            }
            Some((FromController::Piece(piece), words))
                if is_first && piece.ticket == second.ticket && !self.injected.loses(self.places[1]) =>
            {
                self.links.send(self.places[1], &FromIo::Piece(piece), words, transmit);
            }
            _ => {}
        }
    }

    fn write_tags(&self, engine: &mut Engine) {
        let view = self.overview();
        let [first, second] = view.faults.map(|fault| fault.map_or(0, |fault| fault as u64));
        let [first_online, second_online] = view.standings.map(|standing| (standing != Standing::Silent).into());
        let active = view.active().map_or(0, |place| place as u64 + 1);
        let redundant = view.standings.contains(&Standing::Standby).into();
        let lost = matches!(view.control, Control::Stopping | Control::Manual).into();
        let values =
            [active, redundant, view.epoch, lost, view.undecided.into(), first, second, first_online, second_online];
        for (wire, it) in self.program.standby.tags.iter().zip(values) {
            engine.write(*wire, Signal::saturating_from_num(it));
        }
    }

    /// Sends the inputs and the orders. It acts after the tick at `now`, if a cycle is due.
    pub fn open(&mut self, values: &Values, now: u64, transmit: Transmit) {
        if !self.timer.elapses(now) {
            return;
        }
        let began = self.timer.due.saturating_sub(self.timer.period);
        self.is_open = true;
        if let Some(tags) = &self.program.fault_tags {
            self.injected.read(tags, values);
        }
        let recheck = self.dispute == Some(self.backlog.cycle);
        self.backlog.append(began.saturating_add(self.lead), recheck, &self.program.standby.inputs, values);

        let (overview, program, second) = (self.overview(), self.program.digest, &self.slots[1]);
        let send_state = (second.duty == Duty::Fetch && !second.is_following()).then_some(second.ticket);
        let injected = self.by_place(self.injected.corrupt);
        for (rank, (slot, place)) in self.slots.iter().zip(self.places).enumerate() {
            let send_state = send_state.filter(|_| rank == 0);
            let message =
                Cycle { ticket: slot.ticket, duty: slot.duty, program, send_state, overview, injected: injected[rank] };
            for cycle in slot.due(self.backlog.cycle).filter(|_| !self.injected.loses(place)) {
                let record = if message.duty == Duty::Wait { &[] } else { self.backlog.record(cycle) };
                self.links.send(place, &FromIo::Cycle(message), record, transmit);
            }
        }
    }
}
