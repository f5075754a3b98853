//! Both controllers in the I/O node's process, on a network without delay, for `sim` and `test`.

use std::net::{Ipv4Addr, SocketAddr};
use std::panic::{AssertUnwindSafe, catch_unwind};

use tautline_api::Control;

use crate::base::{Change, Engine, ParamId, RunError, Wire};
use crate::config::{Fault, Start};
use crate::project::{IO_NODE, Project};
use crate::scan::{Arbiter, Controller, Key, MAX_DATAGRAM, Replica, copy_wires};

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
        for (slot, end) in self.ends.drain(..) {
            deliver(slot, &self.bytes[std::mem::replace(&mut start, end)..end]);
        }
        self.bytes.clear();
    }
}

/// A controller's place stands for its address.
pub(super) fn address_of(slot: usize) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, slot as u16).into()
}

pub(crate) struct SimulatedPair {
    pub arbiter: Arbiter,
    /// A controller that has panicked becomes `None`.
    controllers: [Option<(Replica, Controller)>; 2],
    up: Queue,
    down: Queue,
    /// What the I/O node is shown of the active controller, so that every tag can be traced there.
    wires: Vec<Wire>,
    params: Vec<ParamId>,
    changes: Vec<Change>,
    /// It is false until a controller has first had control. A setting that is made before would not reach it.
    pub has_begun: bool,
}

impl SimulatedPair {
    /// Builds both controllers for the I/O node `io`. It returns `None` if the project has no standby.
    pub fn new(project: &mut Project, io: &Controller, start: Start) -> Result<Option<Self>, RunError> {
        let Some(standby) = &project.standby else { return Ok(None) };
        let design = &project.design;
        let arbiter = Arbiter::new(project, standby, io, Key::new(&[]), 1);
        let status = design.status_names().filter_map(|name| design.status_wire(name));
        let mut wires: Vec<Wire> = design.wires_of(0).into_iter().chain(status).collect();
        wires.retain(|wire| !standby.inputs.contains(wire) && standby.outputs.iter().all(|it| it.wire != *wire));
        let params: Vec<ParamId> = standby.controller_params().collect();
        let mut controllers = [None, None];
        for (slot, place) in controllers.iter_mut().enumerate() {
            project.run_as(slot);
            *place = Some(Replica::start(project, start, Key::new(&[]), 1)?);
        }
        project.run_as(IO_NODE);
        let changes = Vec::with_capacity(params.len());
        let (up, down) = (Queue::new(), Queue::new());
        Ok(Some(Self { arbiter, controllers, up, down, wires, params, changes, has_begun: false }))
    }

    pub fn tick(&mut self, io: &mut Controller, now: u64) {
        if !self.arbiter.is_due(now) {
            return io.tick(now);
        }
        self.arbiter.close(io, now);
        io.tick(now);
        self.arbiter.open(io.engine.values(), now, &mut |to, bytes| self.down.push(to.port().into(), bytes));
        self.deliver(now);
        for (slot, member) in self.controllers.iter_mut().enumerate() {
            let Some((replica, controller)) = member else { continue };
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
        copy_wires(&self.wires, values, io);
    }
}
