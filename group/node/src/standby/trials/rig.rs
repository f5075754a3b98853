//! Three nodes in virtual time, on a network that loses, delays, repeats and reorders, with the servers' parts played.

use std::collections::HashMap;
use std::sync::LazyLock;

use fastrand::Rng;
use tautline_api::{Control, Standing};
use tautline_fbd::block::Value;
use tautline_fbd::engine::Handover;

use crate::project::IO_NODE;
use crate::run::door::{Snapshot, Successor};
use crate::run::pace::Pace;
use crate::standby::desk::address_of;
use crate::standby::{Arbiter, Key, Overview, Replica, Request, Share};
use crate::{Controller, Loader, Project, Start};

pub const CYCLE: u64 = 10_000_000;

/// `count` tells which scan an output comes from, and `echo` which setpoint that had.
const LINE: &str = "
    setpoint ADJ [; 0]
    go       SW [;]
    start    BUTTON [;]
    stop     BUTTON [;]
    level    AIN [; level]
    count    = count + 1
    echo     = setpoint + 0
    running  RS [start stop;]
    noise    FILTER [level; 0.2 every=3]
    loop     PID [level (5 * running); kp=0.5 ti=0.4 lo=0 hi=8]
    station  AMS [loop;]
    valve    AOUT [station; valve]
    lamp     AOUT [(1 + go + steps.busy); lamp]";

const STEPS: &str = "
    PROGRAM steps
    VAR busy : BOOL; END_VAR
    INITIAL_STEP rest: END_STEP
    STEP work: busy(N); END_STEP
    TRANSITION FROM rest TO work := rest.T >= T#70ms; END_TRANSITION
    TRANSITION FROM work TO rest := work.T >= T#110ms; END_TRANSITION
    END_PROGRAM";

const PLANT: &str = "
    valve DATOV [; valve]
    tank  FILTER [valve; 0.3]
    level VTOAD [tank; level]";

const MANIFEST: &str = r#"
    format = 1
    node = [{ name = "a" }, { name = "b" }, { name = "io", watch = ["line.count", "line.echo"] }]
    task = [{ name = "line", period = "10ms", programs = ["line.fbd", "steps.sfc"] }]
    plant = { program = "plant.fbd", period = "10ms" }
    bus = [{ name = "spi", device = "/dev/null" }]
    card = [{ name = "dac", chip = "ad5676", bus = "spi", volts = [0, 10] }]
    channel = [
        { name = "valve", card = "dac", pin = 0, signal = "0-10V", safe = 0 },
        { name = "lamp", card = "dac", pin = 1, signal = "0-10V", safe = 0 },
        { name = "level", direction = "in" },
    ]
    alarm = [{ tag = "line.level", high = 3, delay = "30ms" }]
    [standby]
    address = "127.0.0.1:1"
    stop_time = "200ms"
"#;

/// Two versions of a project, each as its three nodes load it. `keys` go into its `[standby]`.
pub struct Versions(pub [[Project; 3]; 2]);

impl Versions {
    pub fn with(keys: &str) -> Self {
        let (folder, manifest) = (tempfile::tempdir().unwrap(), format!("{MANIFEST}{keys}"));
        Self(["", "extra INTEGRATOR [standby.epoch;]\nshown AOUT [extra; 7]\n"].map(|more| {
            let line = format!("{more}{LINE}");
            let files = [("project.toml", &*manifest), ("line.fbd", &line), ("steps.sfc", STEPS), ("plant.fbd", PLANT)];
            files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
            ["a", "b", "io"].map(|node| {
                let loader = Loader { node: Some(node.into()), ..Loader::new(&[]) };
                loader.load(folder.path()).unwrap_or_else(|error| panic!("{error}"))
            })
        }))
    }
}

pub static USUAL: LazyLock<Versions> = LazyLock::new(|| Versions::with(""));

pub struct Twin {
    pub replica: Replica,
    pub controller: Controller,
    version: usize,
    pub project: &'static Project,
    /// What waits in its socket.
    inbox: Vec<Flight>,
    /// Which start of the I/O node it last heard. One that wakes from a freeze may still hear the one that was.
    heard_from: u64,
}

/// Chances are in percent.
#[derive(Clone, Copy, Default)]
pub struct Network {
    pub loses: u32,
    pub delays: u32,
    /// That of an old datagram being played again.
    pub replays: u32,
}

struct Flight {
    /// The start of the I/O node that ran when it was sent.
    born: u64,
    arrives: u64,
    seat: usize,
    to_io: bool,
    bytes: Vec<u8>,
}

pub struct Rig {
    versions: &'static Versions,
    pub version: usize,
    pub dice: Rng,
    pub clock: u64,
    /// The clock when the I/O node started.
    born: u64,
    pub io: Controller,
    pub arbiter: Arbiter,
    pub twins: [Option<Twin>; 2],
    pub frozen: [bool; 2],
    /// For each controller, whether the way to it and the way back are cut.
    pub cut: [[bool; 2]; 2],
    pub network: Network,
    flights: Vec<Flight>,
    overheard: Vec<Flight>,
    /// The I/O node's next program, which the controllers in step have ready.
    next: Option<Box<Successor>>,
    /// For each start of the I/O node and each epoch, the controller that anyone has taken for active.
    masters: HashMap<(u64, u64), usize>,
}

fn start_io(project: &Project, seed: u64) -> (Controller, Arbiter) {
    let mut io = Controller::new(project, Start::Cold).unwrap();
    let Some(Share::Io(field)) = Share::of(project, &mut io).unwrap() else { panic!("it is no I/O node") };
    (io, Arbiter::new(field, CYCLE, Key::new(b"key"), seed))
}

impl Rig {
    /// With `a` active and `b` on standby.
    pub fn new(versions: &'static Versions, seed: u64) -> Self {
        let mut dice = Rng::with_seed(seed);
        let (io, arbiter) = start_io(&versions.0[0][IO_NODE], dice.u64(..));
        let (twins, frozen, cut, network, flights, overheard, next, masters) = Default::default();
        let mut rig = Self {
            versions,
            version: 0,
            dice,
            clock: 0,
            born: 0,
            io,
            arbiter,
            twins,
            frozen,
            cut,
            network,
            flights,
            overheard,
            next,
            masters,
        };
        rig.start(0);
        rig.start(1);
        rig.until(30, Self::is_redundant);
        rig
    }

    pub fn project(&self) -> &'static Project {
        &self.versions.0[self.version][IO_NODE]
    }

    pub fn view(&self) -> Overview {
        self.arbiter.overview()
    }

    pub fn is_redundant(&self) -> bool {
        self.view().active().is_some() && self.view().standings.contains(&Standing::Standby)
    }

    /// A tag as the I/O node has it.
    pub fn get(&self, tag: &str) -> f64 {
        self.project().design.find(tag).unwrap().signal(self.io.engine.values()).to_num()
    }

    /// Starts a controller's process, with the first version, in place of any that runs.
    pub fn start(&mut self, seat: usize) {
        let project = &self.versions.0[0][seat];
        let mut controller = Controller::new(project, Start::Cold).unwrap();
        let Some(Share::Controller(memory)) = Share::of(project, &mut controller).unwrap() else {
            panic!("it is no controller")
        };
        let replica = Replica::new(memory, seat, CYCLE, Key::new(b"key"), self.dice.u64(..));
        (self.twins[seat], self.frozen[seat]) =
            (Some(Twin { replica, controller, version: 0, project, inbox: Vec::new(), heard_from: 0 }), false);
    }

    pub fn restart_io(&mut self) {
        (self.io, self.arbiter) = start_io(self.project(), self.dice.u64(..));
        (self.born, self.next) = (self.clock, None);
    }

    pub fn set(&mut self, tag: &str, value: impl ToString) {
        let mut changes =
            self.project().design.plan(&self.io.engine.values().params, &[(tag, &value.to_string())]).unwrap();
        self.io.engine.apply(&mut changes).unwrap();
        self.arbiter.set(&changes, self.io.engine.values());
    }

    pub fn request(&mut self, request: Request) {
        self.arbiter.request(request, &mut self.io.engine, self.clock - self.born);
    }

    fn successor(&self, node: usize, from: usize, to: usize, running: &[Value]) -> Box<Successor> {
        let [old, new] = [from, to].map(|version| &self.versions.0[version][node]);
        let mut controller = Controller::new(new, Start::Warm).unwrap();
        let handover = Handover::prepare(&old.design, running, &new.design, &mut controller.engine);
        controller.alarms.follow(&old.alarms);
        let (share, snapshots) = (Share::of(new, &mut controller).unwrap(), Snapshot::buffer(&controller).0);
        Box::new(Successor { controller, handover, pace: Pace::of(new, CYCLE), snapshots, share, is_in: false })
    }

    /// Changes to the other version in the next cycle, unless a controller that is in step cannot be reached.
    pub fn load(&mut self) {
        let in_step: Vec<usize> = (0..2)
            .filter(|seat| matches!(self.view().standings[*seat], Standing::Active | Standing::Standby))
            .collect();
        let is_there = |seat: &usize| {
            !self.frozen[*seat] && self.twins[*seat].as_ref().is_some_and(|it| it.version == self.version)
        };
        if !in_step.iter().all(is_there) || !self.arbiter.takes_orders() {
            return;
        }
        let running = self.io.engine.values().params.clone();
        for seat in in_step {
            let successor = self.successor(seat, self.version, 1 - self.version, &running);
            self.twins[seat].as_mut().unwrap().replica.park(successor, self.clock);
        }
        self.next = Some(self.successor(IO_NODE, self.version, 1 - self.version, &running));
    }

    pub fn is_loading(&self) -> bool {
        self.next.is_some()
    }

    fn post(&mut self, seat: usize, to_io: bool, bytes: Vec<u8>) {
        let (network, mut roll) = (self.network, |chance| self.dice.u32(..100) < chance);
        let (is_lost, is_late, is_kept) = (roll(network.loses), roll(network.delays), roll(5));
        if is_kept {
            self.overheard.push(Flight { born: self.born, arrives: 0, seat, to_io, bytes: bytes.clone() });
        }
        if !is_lost && !self.cut[seat][usize::from(to_io)] {
            let arrives = self.clock + if is_late { self.dice.u64(1..6) * CYCLE } else { 0 };
            self.flights.push(Flight { born: self.born, arrives, seat, to_io, bytes });
        }
    }

    fn deliver(&mut self) {
        let (due, later): (Vec<_>, Vec<_>) = self.flights.drain(..).partition(|flight| flight.arrives <= self.clock);
        self.flights = later;
        for flight @ Flight { seat, to_io, .. } in due {
            let mut sent = Vec::new();
            match &mut self.twins[seat] {
                _ if to_io => {
                    self.arbiter.hear(&flight.bytes, address_of(seat), &mut |to, bytes| sent.push((to, bytes.to_vec())))
                }
                Some(twin) if twin.inbox.len() < 60 => twin.inbox.push(flight),
                _ => {}
            }
            sent.into_iter().for_each(|(to, bytes)| self.post(to.port().into(), false, bytes));
        }
    }

    fn wake(&mut self, seat: usize) {
        let Some(mut twin) = self.twins[seat].take_if(|_| !self.frozen[seat]) else { return };
        if twin.replica.standing() == Standing::Differs && twin.version != self.version {
            let successor = self.successor(seat, twin.version, self.version, &twin.controller.engine.values().params);
            twin.replica.park(successor, self.clock);
        }
        let mut sent = Vec::new();
        for Flight { born, bytes, .. } in twin.inbox.drain(..) {
            twin.replica.heard_at = u64::MAX;
            twin.replica.hear(&bytes, &mut twin.controller, self.clock);
            twin.heard_from = if twin.replica.heard_at == self.clock { born } else { twin.heard_from };
        }
        twin.replica.speak(&mut twin.controller, self.clock, &mut |bytes| sent.push(bytes.to_vec()));
        sent.into_iter().for_each(|bytes| self.post(seat, true, bytes));
        if twin.replica.retired.take().is_some_and(|successor| successor.is_in) {
            twin.version = 1 - twin.version;
            twin.project = &self.versions.0[twin.version][seat];
        }
        if twin.replica.standing() == Standing::Active {
            self.note_master(seat, twin.heard_from, twin.replica.overview().unwrap().epoch);
        }
        self.twins[seat] = Some(twin);
    }

    fn note_master(&mut self, seat: usize, born: u64, epoch: u64) {
        assert_eq!(*self.masters.entry((born, epoch)).or_insert(seat), seat, "two masters in epoch {epoch}");
    }

    /// One cycle.
    pub fn step(&mut self) {
        let now = self.clock - self.born;
        self.arbiter.close(&mut self.io.engine, now);
        if let Some(mut next) = self.next.take_if(|_| self.arbiter.takes_orders()) {
            next.step_in(&mut self.io, now);
            let Some(Share::Io(field)) = &mut next.share else { panic!("it is no I/O node") };
            self.arbiter.replace(field, &mut self.io.engine, now);
            self.version = 1 - self.version;
        }
        self.view().active().into_iter().for_each(|seat| self.note_master(seat, self.born, self.view().epoch));
        self.io.tick(now);
        let mut sent = Vec::new();
        self.arbiter.open(self.io.engine.values(), now, &mut |to, bytes| sent.push((to, bytes.to_vec())));
        sent.into_iter().for_each(|(to, bytes)| self.post(to.port().into(), false, bytes));
        if self.dice.u32(..100) < self.network.replays && !self.overheard.is_empty() {
            let old = &self.overheard[self.dice.usize(..self.overheard.len())];
            self.flights.push(Flight { bytes: old.bytes.clone(), ..*old });
        }
        self.deliver();
        // The nodes run side by side, so messages can go to and fro several times in a cycle, in any order.
        let first = self.dice.usize(..2);
        for turn in 0..self.dice.usize(2..6) {
            self.wake((first + turn) % 2);
            self.deliver();
        }
        self.clock += CYCLE;
    }

    pub fn run(&mut self, cycles: usize) {
        (0..cycles).for_each(|_| self.step());
    }

    /// Runs until something holds, which must be within so many cycles, and gives how many it took.
    #[track_caller]
    pub fn until(&mut self, most: usize, holds: impl Fn(&Self) -> bool) -> usize {
        let taken = (1..=most).find(|_| {
            self.step();
            holds(self)
        });
        taken.unwrap_or_else(|| panic!("not within {most} cycles: {:?}", self.view()))
    }

    #[track_caller]
    pub fn until_control(&mut self, most: usize, control: Control) -> usize {
        self.until(most, |rig| rig.view().control == control)
    }
}
