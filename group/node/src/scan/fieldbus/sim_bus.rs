//! The field bus in simulation. The master holds the virtual wire and the machine, and takes the slaves through each
//! tick with it, whether they are in its process or in their own. So a run gives the same bits either way, however busy
//! the computer is.

use std::sync::mpsc::Receiver;

use tautline_link::frame::Encoded;
use tautline_link::{Burst, Noise, Station, VirtualWire};

use crate::base::{Crossing, Engine, Signal, Tag, Values, Wire, is_true};
use crate::project::{FIELDBUS, FieldBus, Project, digest};
use crate::scan::{Controller, SlaveProcess, copy_wires, write_wires};

/// What joins a slave to the simulated machine: its sensors and its actuators.
pub(super) struct Cables {
    pub inputs: Box<[Wire]>,
    pub outputs: Box<[Wire]>,
    pub digest: u32,
    cut: Option<Tag>,
    /// The time from one of its ticks to the next.
    tick: u64,
}

/// What a simulation needs to know of one version of a project.
pub(super) struct SimWiring {
    /// The cables of each node.
    cables: Box<[Cables]>,
    own: usize,
    /// The percentages of frames that are damaged and lost.
    noise: [Option<Tag>; 2],
}

impl SimWiring {
    pub fn new(project: &Project) -> Self {
        let fault = |name: &str| project.design.find(&format!("{FIELDBUS}.{name}")).ok();
        // Where the plant and a program read one signal, the program's copy comes over the bus.
        let is_carried = |it: &Crossing| {
            project.crossings.iter().any(|other| !other.physical && (other.wire, other.to) == (it.wire, it.to))
        };
        let physical: Vec<&Crossing> = project.crossings.iter().filter(|it| it.physical && !is_carried(it)).collect();
        let cables = project.design.nodes().iter().enumerate().map(|(place, node)| Cables {
            inputs: physical.iter().filter(|it| it.to == place).map(|it| it.wire).collect(),
            outputs: physical.iter().filter(|it| it.from == place).map(|it| it.wire).collect(),
            digest: digest(physical.iter().copied().filter(|it| it.to == place || it.from == place)),
            tick: project.tick_of(place),
            cut: fault(&format!("cut_{}", node.name)),
        });
        Self { cables: cables.collect(), own: project.node, noise: ["damaged", "lost"].map(fault) }
    }

    pub fn own(&self) -> Option<&Cables> {
        self.cables.get(self.own)
    }
}

enum Slot {
    /// A node that is switched off.
    Empty,
    /// A slave in this process, with the wires that it drives and the bus does not carry. The master's engine gets a
    /// copy of those, so that any tag can be traced; none of its blocks reads that.
    Local(Box<Controller>, Box<[Wire]>),
    SlaveProcess(SlaveProcess),
}

pub(super) struct SimBus {
    wire: VirtualWire,
    /// Each node's address and slot. The master's slot stays empty.
    slots: Box<[(u8, Slot)]>,
    arrivals: Option<Receiver<(usize, SlaveProcess)>>,
    /// How far the wire has run.
    now: u64,
}

impl SimBus {
    pub fn new(bus: &FieldBus, arrivals: Option<Receiver<(usize, SlaveProcess)>>) -> Self {
        let slots = bus.members.iter().map(|member| (member.layout.address, Slot::Empty)).collect();
        Self { wire: VirtualWire::new(bus.timing, 1), slots, arrivals, now: 0 }
    }

    pub fn local(project: &Project, bus: &FieldBus, slaves: Vec<Controller>) -> Self {
        let mut sim_bus = Self::new(bus, None);
        for (node, slave) in (1..).zip(slaves) {
            let mut unseen = project.design.wires_of(node);
            unseen.retain(|wire| bus.members[node].up.iter().all(|crossing| crossing.wire != *wire));
            sim_bus.slots[node].1 = Slot::Local(Box::new(slave), unseen.into());
        }
        sim_bus
    }

    pub fn controllers(&mut self) -> impl Iterator<Item = &mut Controller> {
        self.slots
            .iter_mut()
            .filter_map(|(_, slot)| if let Slot::Local(slave, _) = slot { Some(&mut **slave) } else { None })
    }

    /// All that happens on the wire from the tick at `now` to the next.
    pub fn run_wire(&mut self, master: &mut dyn Station, wiring: &SimWiring, values: &Values, now: u64) {
        let until = now.saturating_add(wiring.own().map_or(0, |master| master.tick));
        self.now = self.now.max(now);
        let read = |tag: Option<Tag>| tag.map_or(Signal::ZERO, |tag| tag.signal(values));
        let [damaged, lost] = wiring.noise.map(|percent| read(percent).to_bits().unsigned_abs() / 100);
        self.wire.noise = Noise { damaged, lost };
        let is_joined = |node: usize| wiring.cables.get(node).is_some_and(|cables| !is_true(read(cables.cut)));
        while let Some(next) = self.wire.next_arrival().into_iter().chain(master.wake()).min().filter(|at| *at < until)
        {
            self.now = self.now.max(next);
            if let Some(burst) = self.wire.arrived(self.now) {
                if burst.from != 0 && is_joined(0) {
                    master.hear(&burst.bytes, self.now);
                }
                for (node, (address, slot)) in self.slots.iter_mut().enumerate() {
                    let reply = (node != burst.from && is_joined(node)).then(|| slot.receive(*address, &burst));
                    if let Some(frame) = reply.flatten() {
                        self.wire.send(node, frame, self.now);
                    }
                }
            }
            if let Some(frame) = master.speak(self.now).filter(|_| is_joined(0)) {
                self.wire.send(0, frame, self.now);
            }
        }
    }

    /// Has every slave run its tick, between the machine's sensors and its actuators.
    pub fn tick(&mut self, wiring: &SimWiring, engine: &mut Engine, now: u64) {
        if let Some((node, remote)) = self.arrivals.as_ref().and_then(|arrivals| arrivals.try_recv().ok())
            && let Some((_, slot @ Slot::Empty)) = self.slots.get_mut(node)
        {
            *slot = Slot::SlaveProcess(remote);
        }
        let is_due = |cables: &Cables| now.is_multiple_of(cables.tick);
        // All are started before any is waited for, so that their processes work at once.
        for ((_, slot), cables) in self.slots.iter_mut().zip(&wiring.cables).filter(|(_, cables)| is_due(cables)) {
            slot.with_remote(|remote| remote.start_tick(cables, engine.values(), now));
        }
        let slaves = self.slots.iter_mut().zip(&wiring.cables).skip(1);
        for ((_, slot), cables) in slaves.filter(|(_, cables)| is_due(cables)) {
            if let Slot::Local(slave, unseen) = slot {
                copy_wires(&cables.inputs, engine.values(), &mut slave.engine);
                slave.tick(now);
                copy_wires(unseen, slave.engine.values(), engine);
            } else if slot.with_remote(|remote| remote.finish_tick(cables, engine)).is_none() {
                write_wires(cables.outputs.iter().map(|wire| (*wire, Signal::ZERO)), engine);
            }
        }
    }
}

impl Slot {
    /// A process that fails to answer is a node that has been switched off.
    fn with_remote<T>(&mut self, act: impl FnOnce(&mut SlaveProcess) -> std::io::Result<T>) -> Option<T> {
        let Self::SlaveProcess(remote) = self else { return None };
        act(remote).map_err(|_| *self = Self::Empty).ok()
    }

    fn receive(&mut self, address: u8, burst: &Burst) -> Option<Encoded> {
        let Self::Local(slave, _) = self else { return self.with_remote(|remote| remote.receive(address, burst))? };
        let station = slave.bus.as_mut()?.exchange.station();
        station.hear(&burst.bytes, burst.ends);
        station.speak(burst.ends)
    }
}
