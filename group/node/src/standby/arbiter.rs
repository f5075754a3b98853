//! The I/O node's part: it numbers the cycles, compares the controllers, and obeys one of them or none.

use std::net::SocketAddr;

use tautline_api::{Control, Standing};
use tautline_fbd::engine::{Change, Values};
use tautline_fbd::{Engine, Signal};

use super::backlog::Backlog;
use super::envelope::{Post, Switch};
use super::message::{Cycle, Duty, Fault, FromController, FromIo, Order, Overview, split};
use super::seat::{MISSES, Seat};
use super::upset::Weather;
use super::{Field, Key};
use crate::alarms;

/// With one controller there, the I/O node waits so many cycles for the other, which may have the later settings.
const GRACE: u64 = 20;

/// What an operator asks of it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Request {
    SwitchOver,
    Reset,
    /// Sets the held output at this place.
    Operate(usize, Signal),
    /// Tells the controllers to drop a program that they have made ready.
    KeepProgram,
}

/// A controller gets control only from its equal or with all outputs safe, so that they never jump.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// For so many cycles, a controller has been free.
    Safe(u64),
    /// A controller starts afresh, and is sent the settings that it has missed from this place on.
    Founding(Option<usize>),
    Obeying,
    /// Since this time. `all` includes the outputs that are otherwise held.
    Stopping {
        since: u64,
        all: bool,
    },
    Manual,
}

pub(crate) struct Arbiter {
    field: Box<Field>,
    switch: Switch,
    backlog: Backlog,
    /// The first is the one that has control, or had it last. `places` gives each one's place among the nodes.
    seats: [Seat; 2],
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
    weather: Weather,
    period: u64,
    /// When the next cycle begins, and whether the last has still to be closed.
    due: u64,
    is_open: bool,
    /// The controllers' time less the I/O node's. After a restart of the I/O node, theirs must not go back.
    lead: u64,
}

impl Arbiter {
    /// `seed` is random, and new at each start.
    pub fn new(field: Box<Field>, period: u64, key: Key, seed: u64) -> Self {
        Self {
            field,
            switch: Switch::new(key, seed),
            backlog: Backlog::new(),
            seats: [Seat::new(seed), Seat::new(!seed)],
            places: [0, 1],
            phase: Phase::Safe(0),
            view: Overview::default(),
            held: 0,
            uncompared: 0,
            dispute: None,
            wants_switch: false,
            weather: Weather::default(),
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
        let mut standings = self.seats.each_ref().map(|seat| seat.standing(self.field.program));
        if self.phase == Phase::Obeying && self.seats[0].proven {
            standings[0] = Standing::Active;
        }
        Overview {
            control: match self.phase {
                Phase::Safe(_) | Phase::Founding(_) => Control::Safe,
                Phase::Obeying => Control::Automatic,
                Phase::Stopping { .. } => Control::Stopping,
                Phase::Manual => Control::Manual,
            },
            standings: self.by_place(standings),
            faults: self.by_place(self.seats.each_ref().map(|seat| seat.fault)),
            missed: self.by_place(self.seats.each_ref().map(|seat| seat.missed)),
            ordered: self.backlog.ordered,
            ..self.view
        }
    }

    pub fn ignored(&self) -> u64 {
        self.switch.sealer.ignored
    }

    /// Whether the tick at `now` closes one cycle and opens the next.
    pub fn is_due(&self, now: u64) -> bool {
        now >= self.due
    }

    /// Whether the next record is free for a command.
    pub fn takes_orders(&self) -> bool {
        !matches!(self.phase, Phase::Founding(_))
    }

    /// For each controller whose answer to this cycle is expected, whether it has come.
    pub fn answers(&self) -> impl Iterator<Item = bool> {
        let is_expected = |seat: &Seat| seat.proven || matches!(seat.duty, Duty::Found(_));
        let seats = self.seats.iter().zip(self.places);
        let seats = seats.filter(move |(seat, place)| is_expected(seat) && !self.weather.is_cut(*place));
        seats.filter(|(seat, _)| seat.misses < MISSES).map(|(seat, _)| seat.has_answered(self.backlog.cycle))
    }

    /// Whether the controller at this place among the nodes has answered this cycle.
    pub fn is_in_step(&self, place: usize) -> bool {
        self.seats.iter().zip(self.places).any(|(seat, own)| own == place && seat.has_answered(self.backlog.cycle))
    }

    pub fn hear(&mut self, datagram: &[u8], from: SocketAddr, post: Post) {
        let vacant = self.by_place(self.seats.each_ref().map(Seat::is_silent));
        let Some((place, body)) = self.switch.open(datagram, from, vacant, post) else { return };
        let is_first = place == self.places[0];
        let [first, second] = &mut self.seats;
        match split(body).filter(|_| !self.weather.loses(place)) {
            Some((FromController::Report(report), outputs)) => {
                if is_first { first } else { second }.take(report, outputs)
            }
            Some((FromController::Piece(piece), words)) if is_first && piece.ticket == second.ticket => {
                self.send(self.places[1], FromIo::Piece(piece), Err(words), post);
            }
            _ => {}
        }
    }

    /// Sends a message with a cycle's record, or with other bytes.
    fn send(&mut self, place: usize, message: FromIo, payload: Result<u64, &[u8]>, post: Post) {
        if !self.weather.loses(place) {
            self.switch.send(place, &message, payload.map_or_else(|bytes| bytes, |it| self.backlog.record(it)), post);
        }
    }

    /// Before the tick at `now`, if that is due: decides on the answers to the last cycle, and sets the outputs.
    pub fn close(&mut self, engine: &mut Engine, now: u64) {
        if !self.is_due(now) || !std::mem::take(&mut self.is_open) {
            return;
        }
        self.seats.iter_mut().for_each(|seat| seat.review(self.backlog.cycle, self.view.epoch, self.field.program));
        // After a restart of the I/O node, the epoch goes on from the highest that a controller has heard of.
        self.view.epoch = self.seats.iter().fold(self.view.epoch, |epoch, seat| epoch.max(seat.report.epoch));
        match self.phase {
            Phase::Safe(waited) => self.choose_founder(waited, now),
            Phase::Founding(None) if self.seats[0].timely => {
                (self.phase, self.seats[0].proven) = (Phase::Obeying, true);
                self.obey(engine);
            }
            Phase::Founding(_) if self.seats[0].duty == Duty::Wait || self.seats[0].misses >= self.field.patience => {
                self.seats[0].assign(Duty::Wait);
                self.phase = Phase::Safe(0);
            }
            Phase::Obeying => self.arbitrate(engine, now),
            Phase::Founding(_) | Phase::Stopping { .. } | Phase::Manual => {}
        }
        match self.phase {
            Phase::Founding(Some(from)) => {
                let rest = self.field.remind(self.seats[0].knows, from, engine.values(), &mut self.backlog);
                self.phase = Phase::Founding(rest);
            }
            Phase::Obeying if self.seats[1].is_free(self.field.program) => self.seats[1].assign(Duty::Fetch),
            Phase::Stopping { since, all } if self.field.stop(now.saturating_sub(since), all, engine) => {
                self.phase = if self.field.holds(engine.values()) { Phase::Manual } else { Phase::Safe(0) };
                if self.phase != Phase::Manual {
                    self.field.stop(u64::MAX, true, engine);
                }
            }
            _ => {}
        }
        self.write_tags(engine);
    }

    fn choose_founder(&mut self, waited: u64, now: u64) {
        let [first, second] = self.seats.each_ref().map(|seat| {
            (seat.is_free(self.field.program) && !self.view.undecided).then_some((seat.knows, seat.report.time))
        });
        if first.or(second).is_none() || (first.and(second).is_none() && waited < GRACE) {
            self.phase = Phase::Safe(first.or(second).map_or(0, |_| waited + 1));
            return;
        }
        if second > first {
            self.trade_seats();
        }
        let theirs = self.seats[0].report.time.max(self.seats[1].report.time).saturating_add(self.period);
        self.lead = self.lead.max(theirs.saturating_sub(self.cycle_start(now)));
        self.view.epoch = self.view.epoch.saturating_add(1);
        self.seats[0].assign(Duty::Found(self.backlog.cycle + 1));
        self.phase = Phase::Founding(Some(0));
    }

    fn trade_seats(&mut self) {
        self.seats.swap(0, 1);
        self.places.swap(0, 1);
    }

    fn arbitrate(&mut self, engine: &mut Engine, now: u64) {
        if !self.compare(engine.values()) {
            self.view.undecided = true;
            return self.lose(engine.values(), now, true);
        }
        if self.dispute.is_some() {
            // One that has passed its check is believed once the other has failed, or has not answered.
            match &mut self.seats {
                [winner, loser] | [loser, winner] if winner.timely && loser.is_out() => loser.assign(Duty::Wait),
                _ => return self.hold(engine.values(), now),
            }
            self.dispute = None;
        }
        let [active, standby] = &self.seats;
        let is_asked = std::mem::take(&mut self.wants_switch) || active.is_out();
        if standby.timely && standby.proven && is_asked {
            self.trade_seats();
            let Overview { epoch, switch_overs, gap, .. } = &mut self.view;
            (*epoch, *switch_overs, *gap) = (epoch.saturating_add(1), *switch_overs + 1, self.held);
        }
        if self.seats[0].timely { self.obey(engine) } else { self.hold(engine.values(), now) }
    }

    /// Compares the answers if there are two. False if they differ for good, with no way to tell which is right.
    fn compare(&mut self, values: &Values) -> bool {
        let [active, standby] = &mut self.seats;
        self.uncompared += 1;
        if !(active.timely && standby.timely) {
            return true;
        }
        let images = [active.outputs.bytes(), standby.outputs.bytes()];
        if images[0] == images[1] && active.report.checksum == standby.report.checksum {
            (standby.proven, self.uncompared, self.dispute) = (true, 0, None);
        } else if self.dispute.is_some() {
            match self.field.blame(images, values) {
                Some(0) => active.condemn(Fault::Jump),
                Some(_) => standby.condemn(Fault::Jump),
                None => return false,
            }
        } else if standby.proven && self.uncompared <= MISSES {
            self.dispute = Some(self.backlog.cycle);
        } else {
            // They parted in a scan that is too long ago to run again, and a newcomer must not stop the line.
            standby.condemn(Fault::Disagrees);
        }
        true
    }

    fn obey(&mut self, engine: &mut Engine) {
        let ([active, standby], cycle) = (&mut self.seats, self.backlog.cycle);
        self.field.obey(active.outputs.bytes(), engine);
        (self.held, self.view.refused, active.knows) = (0, active.report.refused, cycle);
        if standby.timely {
            standby.knows = cycle;
        }
        // A standby that is out will have these orders too before it can take over.
        if standby.timely || standby.is_out() {
            self.view.settled = cycle;
        }
    }

    fn hold(&mut self, values: &Values, now: u64) {
        self.held += 1;
        if self.held >= self.field.patience {
            self.lose(values, now, false);
        }
    }

    fn lose(&mut self, values: &Values, now: u64, all: bool) {
        self.seats.iter_mut().for_each(|seat| seat.assign(Duty::Wait));
        (self.dispute, self.wants_switch, self.view.losses) = (None, false, self.view.losses + 1);
        self.begin_stop(values, now, all);
    }

    fn begin_stop(&mut self, values: &Values, now: u64, all: bool) {
        self.field.begin_stop(values);
        self.phase = Phase::Stopping { since: now, all };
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
        self.field.tags.iter().zip(values).for_each(|(wire, it)| engine.write(*wire, Signal::saturating_from_num(it)));
    }

    fn cycle_start(&self, now: u64) -> u64 {
        // The Cortex-A8 cannot divide, so a cycle that is on time must not need to.
        if now == self.due { now } else { now - now.checked_rem(self.period).unwrap_or(0) }
    }

    /// After the tick at `now`, if that is due: sends the inputs and the orders.
    pub fn open(&mut self, values: &Values, now: u64, post: Post) {
        if !self.is_due(now) {
            return;
        }
        let began = self.cycle_start(now);
        (self.due, self.is_open) = (began.saturating_add(self.period), true);
        self.field.dials.iter().for_each(|dials| self.weather.read(dials, values));
        let recheck = self.dispute == Some(self.backlog.cycle);
        self.backlog.append(began.saturating_add(self.lead), recheck, &self.field.inputs, values);

        let (overview, program, [first, second]) = (self.overview(), self.field.program, &self.seats);
        let donate = (second.duty == Duty::Fetch && !second.is_following()).then_some(second.ticket);
        let upsets = self.by_place(self.weather.corrupt);
        let messages = [(first, donate, upsets[0]), (second, None, upsets[1])].map(|(seat, donate, upset)| {
            (
                Cycle { ticket: seat.ticket, duty: seat.duty, program, donate, overview, upset },
                seat.due(self.backlog.cycle),
            )
        });
        for ((message, records), place) in messages.into_iter().zip(self.places) {
            for cycle in records {
                let payload = if message.duty == Duty::Wait { Err(&[][..]) } else { Ok(cycle) };
                self.send(place, FromIo::Cycle(message), payload, post);
            }
        }
    }

    /// Passes on a setting that the I/O node's engine has just taken.
    pub fn set(&mut self, changes: &[Change], values: &Values) {
        self.field.pass_on(changes, values, &mut self.backlog);
    }

    pub fn order(&mut self, order: &alarms::Order) {
        match *order {
            alarms::Order::Acknowledge(ref alarms) => {
                alarms.iter().for_each(|alarm| self.backlog.order(Order::Acknowledge(*alarm)));
            }
            alarms::Order::Shelve { alarm, nanos } => self.backlog.order(Order::Shelve(alarm, nanos)),
            alarms::Order::Report { alarm, holds } => self.backlog.order(Order::Report(alarm, holds)),
        }
    }

    /// Goes on with another program, between closing a cycle and opening the next. `field` gets the former one's.
    pub fn replace(&mut self, field: &mut Box<Field>, engine: &mut Engine, now: u64) {
        std::mem::swap(&mut self.field, field);
        self.backlog.order(Order::Program(self.field.program));
        self.field.date_settings(self.backlog.ordered);
        if self.seats[1].duty == Duty::Fetch && !self.seats[1].is_following() {
            self.seats[1].assign(Duty::Wait);
        }
        if let Phase::Stopping { all, .. } = self.phase {
            self.begin_stop(engine.values(), now, all);
        }
        self.write_tags(engine);
    }

    pub fn request(&mut self, request: Request, engine: &mut Engine, now: u64) {
        match (request, self.phase) {
            (Request::SwitchOver, phase) => self.wants_switch = phase == Phase::Obeying,
            (Request::Operate(place, value), Phase::Manual) => self.field.operate(place, value, engine),
            (Request::Operate(..), _) => {}
            (Request::KeepProgram, _) => self.backlog.order(Order::KeepProgram),
            (Request::Reset, phase) => {
                self.view.undecided = false;
                for seat in self.seats.iter_mut().filter(|seat| seat.fault.is_some()) {
                    seat.fault = None;
                    seat.assign(Duty::Wait);
                }
                if phase == Phase::Manual {
                    self.begin_stop(engine.values(), now, true);
                }
            }
        }
    }
}
