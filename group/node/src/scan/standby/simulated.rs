//! Both controllers in the I/O node's process, on a network without delay, for `sim` and `test`.

use std::net::{Ipv4Addr, SocketAddr};
use std::panic::{AssertUnwindSafe, catch_unwind};

use tautline_api::Control;
use tautline_fbd::Engine;
use tautline_fbd::block::Wire;
use tautline_fbd::design::ParamId;
use tautline_fbd::engine::{Change, Values};

use super::PairProgram;
use super::arbiter::Arbiter;
use super::envelope::MAX_DATAGRAM;
use super::key::Key;
use super::replica::Replica;
use crate::base::RunError;
use crate::config::{Fault, Start};
use crate::project::{IO_NODE, Project};
use crate::scan::controller::Controller;

/// Datagrams that wait, one after another, each with its controller's place.
struct Queue {
    bytes: Vec<u8>,
    ends: Vec<(usize, usize)>,
}

impl Queue {
    fn new() -> Self {
        Self { bytes: Vec::with_capacity(32 * MAX_DATAGRAM), ends: Vec::with_capacity(32) }
    }

    fn push(&mut self, slot: usize, datagram: &[u8]) {
        self.bytes.extend(datagram);
        self.ends.push((slot, self.bytes.len()));
    }

    fn drain(&mut self, mut deliver: impl FnMut(usize, &[u8])) {
        let mut start = 0;
        self.ends.drain(..).for_each(|(slot, end)| deliver(slot, &self.bytes[std::mem::replace(&mut start, end)..end]));
        self.bytes.clear();
    }
}

/// A controller's place stands for its address.
pub(super) fn address_of(slot: usize) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, slot as u16).into()
}

pub(crate) struct SimulatedPair {
    arbiter: Arbiter,
    /// One that has panicked is gone.
    controllers: [Option<(Replica, Controller)>; 2],
    up: Queue,
    down: Queue,
    /// What the I/O node is shown of the active controller, so that every tag can be traced there.
    wires: Vec<Wire>,
    params: Vec<ParamId>,
    changes: Vec<Change>,
    has_begun: bool,
}

impl SimulatedPair {
    /// For a project that runs as the I/O node, which `io` is. `None` if it has no standby.
    pub fn new(project: &mut Project, io: &mut Controller, start: Start) -> Result<Option<Self>, RunError> {
        let (Some(PairProgram::Io(io_program)), Some(standby)) = (PairProgram::of(project, io)?, &project.standby)
        else {
            return Ok(None);
        };
        let (design, cycle, key) = (&project.design, standby.cycle, Key::new(&[]));
        let status = design.status_names().filter_map(|name| design.status_wire(name));
        let mut wires: Vec<Wire> = design.wires_of(0).into_iter().chain(status).collect();
        wires.retain(|wire| !standby.inputs.contains(wire) && standby.outputs.iter().all(|it| it.wire != *wire));
        let homes = standby.param_homes.iter().enumerate();
        let params: Vec<ParamId> =
            homes.filter(|(_, home)| **home == Some(0)).map(|(it, _)| ParamId::new(it)).collect();
        let mut controllers = [None, None];
        for (slot, place) in controllers.iter_mut().enumerate() {
            project.run_as(slot);
            let mut controller = Controller::new(project, start)?;
            if let Some(PairProgram::Controller(program)) = PairProgram::of(project, &mut controller)? {
                *place = Some((Replica::new(program, slot, cycle, key.clone(), 1), controller));
            }
        }
        project.run_as(IO_NODE);
        let (arbiter, changes) = (Arbiter::new(io_program, cycle, key, 1), Vec::with_capacity(params.len()));
        let (up, down) = (Queue::new(), Queue::new());
        Ok(Some(Self { arbiter, controllers, up, down, wires, params, changes, has_begun: false }))
    }

    /// False until a controller has first had control. A setting that is made before would not reach it.
    pub fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Passes on a setting that the I/O node's engine has just taken.
    pub fn set(&mut self, changes: &[Change], values: &Values) {
        self.arbiter.set(changes, values);
    }

    pub fn tick(&mut self, io: &mut Controller, now: u64) {
        if !self.arbiter.is_due(now) {
            return io.tick(now);
        }
        self.arbiter.close(&mut io.engine, now);
        io.tick(now);
        self.arbiter.open(io.engine.values(), now, &mut |to, bytes| self.down.push(to.port().into(), bytes));
        self.deliver(now);
        for (slot, (replica, controller)) in
            self.controllers.iter_mut().enumerate().filter_map(|(at, it)| Some((at, it.as_mut()?)))
        {
            replica.send(controller, now, &mut |bytes| self.up.push(slot, bytes));
        }
        self.up.drain(|slot, bytes| {
            self.arbiter.receive(bytes, address_of(slot), &mut |to, bytes| self.down.push(to.port().into(), bytes));
        });
        self.deliver(now);
        self.has_begun |= self.arbiter.overview().control == Control::Automatic;
        self.show_active(&mut io.engine);
    }

    fn deliver(&mut self, now: u64) {
        self.down.drain(|slot, bytes| {
            let Some((replica, controller)) = &mut self.controllers[slot] else { return };
            if catch_unwind(AssertUnwindSafe(|| replica.receive(bytes, controller, now))).is_err() {
                replica.fail(Fault::Panic, &mut |bytes| self.up.push(slot, bytes));
                self.controllers[slot] = None;
            }
        });
    }

    fn show_active(&mut self, io: &mut Engine) {
        let active = self.arbiter.overview().active().filter(|slot| self.arbiter.is_in_step(*slot));
        let Some((_, active)) = active.and_then(|slot| self.controllers[slot].as_ref()) else { return };
        let values = active.engine.values();
        let differing =
            self.params.iter().filter(|param| values.params[param.index()] != io.values().params[param.index()]);
        self.changes.clear();
        self.changes.extend(differing.map(|param| Change { param: *param, value: values.params[param.index()] }));
        // The active controller runs with these very values.
        let _ = io.apply(&mut self.changes);
        self.wires.iter().for_each(|wire| io.write(*wire, values.signal(*wire)));
    }
}
