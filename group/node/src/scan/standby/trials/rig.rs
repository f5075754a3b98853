//! Three nodes in virtual time, on a network that loses, delays, repeats and reorders, with the servers' parts played.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::LazyLock;

use fastrand::Rng;
use tautline_api::{Control, Standing};

use crate::base::Value;
use crate::config::Start;
use crate::project::{IO_NODE, Loader, Project};
use crate::scan::standby::simulated::address_of;
use crate::scan::{Arbiter, Controller, Key, NextProgram, Overview, PairProgram, Replica, Request};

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
            for (name, text) in files.iter() {
                std::fs::write(folder.path().join(name), text).unwrap();
            }
            ["a", "b", "io"].map(|node| {
                let loader = Loader { node: Some(node.into()), ..Loader::new(&[]) };
                loader.load(folder.path()).unwrap_or_else(|error| panic!("{error}"))
            })
        }))
    }
}

pub static USUAL: LazyLock<Versions> = LazyLock::new(|| Versions::with(""));

pub struct Member {
    pub replica: Replica,
    pub controller: Controller,
    version: usize,
    pub project: &'static Project,
    /// What waits in its socket.
    inbox: Vec<Datagram>,
    /// The start of the I/O node that it last received from. After a freeze, that may be an earlier one.
    received_from: u64,
}

/// Chances are in percent.
#[derive(Clone, Copy, Default)]
pub struct Network {
    pub loses: u32,
    pub delays: u32,
    /// The chance that an old datagram is played again.
    pub replays: u32,
}

struct Datagram {
    /// The start of the I/O node that ran when it was sent.
    io_started: u64,
    arrives: u64,
    slot: usize,
    to_io: bool,
    bytes: Vec<u8>,
}

pub struct Rig {
    versions: &'static Versions,
    pub version: usize,
    pub random: Rng,
    pub clock: u64,
    /// The clock when the I/O node started.
    io_started: u64,
    pub io: Controller,
    pub arbiter: Arbiter,
    pub members: [Option<Member>; 2],
    pub frozen: [bool; 2],
    /// For each controller, whether the way to it and the way back are cut.
    pub cut: [[bool; 2]; 2],
    pub network: Network,
    in_transit: Vec<Datagram>,
    captured: Vec<Datagram>,
    /// The I/O node's next program, which the controllers in step have ready.
    pub next: Option<Box<NextProgram>>,
    /// For each start of the I/O node and each epoch, the controller that anyone has taken for active.
    masters: HashMap<(u64, u64), usize>,
}

fn start_io(project: &Project, seed: u64) -> (Controller, Arbiter) {
    let io = Controller::new(project, Start::Cold).unwrap();
    let arbiter = Arbiter::new(project, project.standby.as_ref().unwrap(), &io, Key::new(b"key"), seed);
    (io, arbiter)
}

impl Rig {
    /// Starts a pair, and runs it until `a` is active and `b` is on standby.
    pub fn new(versions: &'static Versions, seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let (io, arbiter) = start_io(&versions.0[0][IO_NODE], random.u64(..));
        let (members, frozen, cut, network, in_transit, captured, next, masters) = Default::default();
        let mut rig = Self {
            versions,
            version: 0,
            random,
            clock: 0,
            io_started: 0,
            io,
            arbiter,
            members,
            frozen,
            cut,
            network,
            in_transit,
            captured,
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
    pub fn start(&mut self, slot: usize) {
        let project = &self.versions.0[0][slot];
        let (replica, controller) =
            Replica::start(project, Start::Cold, Key::new(b"key"), self.random.u64(..)).unwrap();
        let member = Member { replica, controller, version: 0, project, inbox: Vec::new(), received_from: 0 };
        self.members[slot] = Some(member);
        self.frozen[slot] = false;
    }

    pub fn restart_io(&mut self) {
        (self.io, self.arbiter) = start_io(self.project(), self.random.u64(..));
        self.io_started = self.clock;
        self.next = None;
    }

    pub fn set(&mut self, tag: &str, value: impl ToString) {
        let mut changes =
            self.project().design.plan(&self.io.engine.values().params, &[(tag, &value.to_string())]).unwrap();
        self.io.engine.apply(&mut changes).unwrap();
        self.arbiter.set(&changes, self.io.engine.values());
    }

    pub fn request(&mut self, request: Request) {
        self.arbiter.request(request, &mut self.io.engine, self.clock - self.io_started);
    }

    fn next_program(&self, node: usize, from: usize, to: usize, running: &[Value]) -> Box<NextProgram> {
        let [old, new] = [from, to].map(|version| &self.versions.0[version][node]);
        Box::new(NextProgram::new(old, running, new, &[]).unwrap().0)
    }

    /// Changes to the other version in the next cycle, unless a controller that is in step cannot be reached.
    pub fn load(&mut self) {
        let in_step: Vec<usize> = (0..2).filter(|slot| self.view().is_in_step(*slot)).collect();
        let is_there = |slot: &usize| {
            !self.frozen[*slot] && self.members[*slot].as_ref().is_some_and(|it| it.version == self.version)
        };
        if !in_step.iter().all(is_there) || !self.arbiter.takes_orders() {
            return;
        }
        let running = self.io.engine.values().params.clone();
        for slot in in_step {
            let next = self.next_program(slot, self.version, 1 - self.version, &running);
            self.members[slot].as_mut().unwrap().replica.stage(next, self.clock);
        }
        self.next = Some(self.next_program(IO_NODE, self.version, 1 - self.version, &running));
    }

    fn transmit(&mut self, slot: usize, to_io: bool, bytes: Vec<u8>) {
        let (network, mut roll) = (self.network, |chance| self.random.u32(..100) < chance);
        let (is_lost, is_late, is_kept) = (roll(network.loses), roll(network.delays), roll(5));
        if is_kept {
            self.captured.push(Datagram { io_started: self.io_started, arrives: 0, slot, to_io, bytes: bytes.clone() });
        }
        if !is_lost && !self.cut[slot][usize::from(to_io)] {
            let arrives = self.clock + if is_late { self.random.u64(1..6) * CYCLE } else { 0 };
            self.in_transit.push(Datagram { io_started: self.io_started, arrives, slot, to_io, bytes });
        }
    }

    fn deliver(&mut self) {
        let (due, later): (Vec<_>, Vec<_>) =
            self.in_transit.drain(..).partition(|datagram| datagram.arrives <= self.clock);
        self.in_transit = later;
        for datagram @ Datagram { slot, to_io, .. } in due {
            let mut sent = Vec::new();
            let mut collect = |to: SocketAddr, bytes: &[u8]| sent.push((to, bytes.to_vec()));
            match &mut self.members[slot] {
                _ if to_io => self.arbiter.receive(&datagram.bytes, address_of(slot), &mut collect),
                Some(member) if member.inbox.len() < 60 => member.inbox.push(datagram),
                _ => {}
            }
            for (to, bytes) in sent {
                self.transmit(to.port().into(), false, bytes);
            }
        }
    }

    fn wake(&mut self, slot: usize) {
        let Some(mut member) = self.members[slot].take_if(|_| !self.frozen[slot]) else { return };
        let standing = |member: &Member| member.replica.overview().unwrap_or_default().standings[slot];
        if standing(&member) == Standing::Differs && member.version != self.version {
            let next = self.next_program(slot, member.version, self.version, &member.controller.engine.values().params);
            member.replica.stage(next, self.clock);
        }
        let mut sent = Vec::new();
        for Datagram { io_started, bytes, .. } in member.inbox.drain(..) {
            member.replica.received_at = u64::MAX;
            member.replica.receive(&bytes, &mut member.controller, self.clock);
            member.received_from =
                if member.replica.received_at == self.clock { io_started } else { member.received_from };
        }
        member.replica.send(&mut member.controller, self.clock, &mut |bytes| sent.push(bytes.to_vec()));
        for bytes in sent {
            self.transmit(slot, true, bytes);
        }
        if member.replica.retired.take().is_some_and(|next| next.has_taken_over) {
            member.version = 1 - member.version;
            member.project = &self.versions.0[member.version][slot];
        }
        if standing(&member) == Standing::Active {
            self.note_master(slot, member.received_from, member.replica.overview().unwrap().epoch);
        }
        self.members[slot] = Some(member);
    }

    fn note_master(&mut self, slot: usize, io_started: u64, epoch: u64) {
        assert_eq!(*self.masters.entry((io_started, epoch)).or_insert(slot), slot, "two masters in epoch {epoch}");
    }

    /// Runs one cycle.
    pub fn step(&mut self) {
        let now = self.clock - self.io_started;
        self.arbiter.close(&mut self.io, now);
        if let Some(mut next) = self.next.take_if(|_| self.arbiter.takes_orders()) {
            next.take_over(&mut self.io, now);
            let Some(PairProgram::Io(io_program)) = &mut next.pair else { panic!("it is no I/O node") };
            self.arbiter.replace(io_program, &mut self.io.engine, now);
            self.version = 1 - self.version;
        }
        if let Some(slot) = self.view().active() {
            self.note_master(slot, self.io_started, self.view().epoch);
        }
        self.io.tick(now);
        let mut sent = Vec::new();
        self.arbiter.open(self.io.engine.values(), now, &mut |to, bytes| sent.push((to, bytes.to_vec())));
        for (to, bytes) in sent {
            self.transmit(to.port().into(), false, bytes);
        }
        if self.random.u32(..100) < self.network.replays && !self.captured.is_empty() {
            let old = &self.captured[self.random.usize(..self.captured.len())];
            self.in_transit.push(Datagram { bytes: old.bytes.clone(), ..*old });
        }
        self.deliver();
        // The nodes run side by side, so messages can go to and fro several times in a cycle, in any order.
        let first = self.random.usize(..2);
        for turn in 0..self.random.usize(2..6) {
            self.wake((first + turn) % 2);
            self.deliver();
        }
        self.clock += CYCLE;
    }

    pub fn run(&mut self, cycles: usize) {
        for _ in 0..cycles {
            self.step();
        }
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
