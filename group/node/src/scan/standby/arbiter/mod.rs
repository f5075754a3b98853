//! The I/O node's part: it numbers the cycles, compares the controllers, and obeys one of them or none.

mod decide;
mod orders;

use std::net::SocketAddr;

use tautline_api::{Control, Standing};
use tautline_fbd::engine::Values;
use tautline_fbd::{Engine, Signal};

pub(crate) use self::orders::Request;
use super::backlog::Backlog;
use super::envelope::{IoLinks, Transmit};
use super::injection::FaultState;
use super::io_program::IoProgram;
use super::key::Key;
use super::message::{Cycle, Duty, FromController, FromIo, Overview, split};
use super::slot::{ControllerSlot, MISSES};

/// A controller gets control only from its equal or with all outputs safe, so that they never jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// For so many cycles, a controller has been free.
    Safe(u64),
    /// A controller starts afresh, and is sent the settings that it has missed from this place on.
    Starting(Option<usize>),
    Automatic,
    /// Since this time. `all` includes the outputs that are otherwise held.
    Stopping {
        since: u64,
        all: bool,
    },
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
    /// The cycles since outputs were last obeyed, and since the two last agreed.
    held: u64,
    uncompared: u64,
    /// The cycle in which they disagreed, until that is settled.
    dispute: Option<u64>,
    wants_switch: bool,
    injected: FaultState,
    period: u64,
    /// When the next cycle begins, and whether the last has still to be closed.
    due: u64,
    is_open: bool,
    /// The controllers' time less the I/O node's. After a restart of the I/O node, theirs must not go back.
    lead: u64,
}

impl Arbiter {
    /// `seed` is random, and new at each start.
    pub fn new(program: Box<IoProgram>, period: u64, key: Key, seed: u64) -> Self {
        Self {
            program,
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
            period,
            due: 0,
            is_open: false,
            lead: 0,
        }
    }

    /// From the order of control to that of the nodes.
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
        now >= self.due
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
        let values = [
            view.active().map_or(0, |place| place as u64 + 1),
            view.standings.contains(&Standing::Standby).into(),
            view.epoch,
            matches!(view.control, Control::Stopping | Control::Manual).into(),
            view.undecided.into(),
            first,
            second,
        ];
        self.program
            .tags
            .iter()
            .zip(values)
            .for_each(|(wire, it)| engine.write(*wire, Signal::saturating_from_num(it)));
    }

    fn cycle_start(&self, now: u64) -> u64 {
        // The Cortex-A8 cannot divide, so a cycle that is on time must not need to.
        if now == self.due { now } else { now - now.checked_rem(self.period).unwrap_or(0) }
    }

    /// After the tick at `now`, if that is due: sends the inputs and the orders.
    pub fn open(&mut self, values: &Values, now: u64, transmit: Transmit) {
        if !self.is_due(now) {
            return;
        }
        let began = self.cycle_start(now);
        (self.due, self.is_open) = (began.saturating_add(self.period), true);
        self.program.fault_tags.iter().for_each(|fault_tags| self.injected.read(fault_tags, values));
        let recheck = self.dispute == Some(self.backlog.cycle);
        self.backlog.append(began.saturating_add(self.lead), recheck, &self.program.inputs, values);

        let (overview, program, [first, second]) = (self.overview(), self.program.digest, &self.slots);
        let send_state = (second.duty == Duty::Fetch && !second.is_following()).then_some(second.ticket);
        let injected = self.by_place(self.injected.corrupt);
        let messages =
            [(first, send_state, injected[0]), (second, None, injected[1])].map(|(slot, send_state, injected)| {
                (
                    Cycle { ticket: slot.ticket, duty: slot.duty, program, send_state, overview, injected },
                    slot.due(self.backlog.cycle),
                )
            });
        for ((message, records), place) in messages.into_iter().zip(self.places) {
            for cycle in records.filter(|_| !self.injected.loses(place)) {
                let record = if message.duty == Duty::Wait { &[] } else { self.backlog.record(cycle) };
                self.links.send(place, &FromIo::Cycle(message), record, transmit);
            }
        }
    }
}
