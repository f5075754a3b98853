//! A node's end of the field bus. All of it runs on the scan thread: the exchange around each tick, and the medium in
//! the time between two.

mod exchange;
mod mail;
mod packing;
mod port;
mod sim_bus;
mod sim_slave;
mod slave_process;

use std::mem;
use std::path::Path;

use self::exchange::Exchange;
pub(crate) use self::exchange::Health;
pub(crate) use self::mail::ServerMail;
use self::mail::{ScanMail, open_mail};
use self::port::Port;
use self::sim_bus::{SimBus, SimWiring};
use self::sim_slave::SimSlave;
pub(crate) use self::slave_process::SlaveProcess;
use super::{Controller, Pacer};
use crate::base::{Engine, Listener, RunError};
use crate::config::Start;
use crate::project::{FieldBus, Project};

/// What carries the bytes.
enum Medium {
    /// Whoever holds the controller does.
    None,
    Port(Port),
    /// In simulation, the master holds the wire and keeps the time for all.
    SimBus(SimBus),
    SimSlave(SimSlave),
}

pub(crate) struct BusLink {
    pub exchange: Exchange,
    wiring: SimWiring,
    medium: Medium,
    mail: Option<ScanMail>,
}

/// The server's end of a link that runs in real time.
pub(crate) struct BusEndpoint {
    pub mail: ServerMail,
    /// It is set on the master of a simulation.
    pub sim_listener: Option<SimListener>,
}

/// The socket to which the slaves of a simulation connect, and the way to hand each to the scan.
pub(crate) type SimListener = (Listener, std::sync::mpsc::Sender<(usize, SlaveProcess)>);

impl Controller {
    /// Puts all the slaves of a field bus in this process, for virtual time.
    pub(crate) fn simulate_slaves(&mut self, project: &mut Project, start: Start) -> Result<(), RunError> {
        let (Some(link), Some(bus)) = (&mut self.bus, project.fieldbus.clone()) else { return Ok(()) };
        let slaves = (1..bus.members.len()).map(|node| {
            project.run_as(node);
            Self::new(project, start)
        });
        let slaves = slaves.collect::<Result<_, _>>()?;
        project.run_as(0);
        link.medium = Medium::SimBus(SimBus::local(project, &bus, slaves));
        Ok(())
    }

    /// The slaves that run in this process.
    pub(crate) fn slaves(&mut self) -> impl Iterator<Item = &mut Self> {
        let medium = self.bus.as_mut().map(|link| &mut link.medium);
        let sim_bus = if let Some(Medium::SimBus(sim_bus)) = medium { Some(sim_bus) } else { None };
        sim_bus.into_iter().flat_map(SimBus::controllers)
    }

    /// Joins the real bus, or the simulation that meets at `wire`.
    pub(crate) fn join_bus(&mut self, project: &Project, wire: Option<&Path>) -> Result<Option<BusEndpoint>, RunError> {
        let (Some(link), Some(bus)) = (&mut self.bus, &project.fieldbus) else { return Ok(None) };
        let mut sim_listener = None;
        link.medium = match (wire.filter(|_| project.simulated), project.node) {
            (None, _) => Medium::Port(Port::open(project, bus)?),
            (Some(wire), 0) => {
                let (slots, arrivals) = std::sync::mpsc::channel();
                sim_listener = Some((Listener::bind(wire).map_err(wire_taken)?, slots));
                Medium::SimBus(SimBus::new(bus, Some(arrivals)))
            }
            (Some(wire), node) => Medium::SimSlave(SimSlave::new(wire, bus.members[node].layout.address)),
        };
        let (mail, server_mail) = open_mail(bus.members.len());
        link.mail = Some(mail);
        Ok(Some(BusEndpoint { mail: server_mail, sim_listener }))
    }
}

impl BusLink {
    pub fn new(project: &Project, bus: &FieldBus) -> Self {
        let (exchange, wiring) = (Exchange::new(bus, project.node), SimWiring::new(project));
        Self { exchange, wiring, medium: Medium::None, mail: None }
    }

    /// Sends this node's values. It runs after the tasks, and before the plant.
    #[inline]
    pub fn send(&mut self, engine: &mut Engine, now: u64) {
        self.exchange.send(engine.values(), now);
        if let Some(mail) = &mut self.mail {
            mail.serve(&mut self.exchange);
        }
        if let Medium::SimBus(sim_bus) = &mut self.medium {
            sim_bus.tick(&self.wiring, engine, now);
            sim_bus.run_wire(self.exchange.station(), &self.wiring, engine.values(), now);
        }
    }

    /// Serves the bus until `until` on the clock at the latest. Gives `true` if the next tick is due before that.
    pub fn wait(&mut self, engine: &mut Engine, pacer: &mut Pacer, until: u64) -> bool {
        match &mut self.medium {
            Medium::Port(port) => port.serve(&mut self.exchange, pacer, until),
            Medium::SimSlave(slave) => {
                return self.wiring.own().is_some_and(|own| slave.serve(self.exchange.station(), own, engine, pacer));
            }
            Medium::None | Medium::SimBus(_) => {}
        }
        false
    }

    /// Carries on from `old`. If the same signals cross, no cycle is lost.
    pub fn take_over(&mut self, old: &mut Self) {
        mem::swap(&mut self.medium, &mut old.medium);
        mem::swap(&mut self.mail, &mut old.mail);
        self.exchange.take_over(&mut old.exchange);
    }
}

fn wire_taken(error: RunError) -> RunError {
    let RunError::SocketInUse(wire) = error else { return error };
    let cure = "stop it, or choose another with --wire";
    RunError::FieldBus(format!("the wire at {} already has a master: {cure}", wire.display()))
}
