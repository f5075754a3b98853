//! The server's side of the field bus. Every setting passes through the master, which makes it on the slaves that it
//! concerns and then in its own copy.

mod packets;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::io;
use std::rc::Rc;

use async_trait::async_trait;
use futures_util::future::join_all;
use tautline_api::{BusStatus, NodeState, NodeStatus, Refusal, Set, Status, TagValue, Taken};
use tautline_link::{Errors, Presence};
use tokio::io::AsyncReadExt;
use tokio::net::UnixListener;
use tokio::task::{spawn_blocking, spawn_local};

use self::packets::carry_packets;
use super::{Dispatcher, Transport, keep_in_step};
use crate::base::{Change, show_number};
use crate::project::param_of;
use crate::scan::{BusEndpoint, Health, ServerMail, SimListener, SlaveProcess};
use crate::service::{Call, Cluster, READING, Runtime, copy_parameters, plan_setting, set_values, with_settings};

pub(super) struct Bus {
    mail: RefCell<ServerMail>,
    /// On the master of a simulation, until it is served.
    sim_listener: Cell<Option<SimListener>>,
    /// For each slave that does not run the master's program, why not.
    notes: RefCell<HashMap<usize, Option<String>>>,
}

impl Bus {
    pub fn new(BusEndpoint { mail, sim_listener }: BusEndpoint) -> Self {
        Self { mail: mail.into(), sim_listener: sim_listener.into(), notes: RefCell::default() }
    }

    fn health(&self, node: usize) -> Health {
        self.mail.borrow_mut().health.read()[node]
    }
}

#[async_trait(?Send)]
impl Transport for Bus {
    async fn start(self: Rc<Self>, dispatcher: Rc<Dispatcher>) -> io::Result<()> {
        let runtime = &dispatcher.services.runtime;
        let project = runtime.project();
        let addresses: Vec<u8> =
            project.fieldbus.iter().flat_map(|bus| &bus.members).map(|it| it.layout.address).collect();
        for slave in (1..addresses.len()).filter(|_| project.hub().is_none()) {
            spawn_local(keep_in_step(self.clone(), runtime.clone(), slave));
        }
        if let Some(listener) = self.sim_listener.take() {
            spawn_local(accept_sim_slaves(listener.0.register()?, listener, addresses.clone()));
        }
        spawn_local(carry_packets(self, dispatcher, addresses));
        Ok(())
    }

    fn note(&self, node: usize, why: Option<String>) {
        self.notes.borrow_mut().insert(node, why);
    }

    /// Gives a slave and the master the same settings, whichever of them has restarted. Commands that move the machine
    /// are not given again, and hold-to-run switches go off, as a master that has restarted has no leases.
    async fn joined(&self, runtime: &Runtime, slave: usize, is_first: bool) -> Result<(), Refusal> {
        let mut lock = runtime.lock().await;
        if is_first {
            copy_parameters(&mut lock, Some(slave)).await;
        }
        let project = runtime.project();
        let (design, own) = (&project.design, runtime.params());
        let theirs = runtime.rpc.call(slave, Call::Settings(project.digest), READING).await.unwrap_or_default();
        let set_on_either = [set_values(design, &own), set_values(design, &with_settings(&project, theirs))].concat();
        let own_value = |it: TagValue| Some((show_number(own[param_of(design, &it.tag)?.index()]?), it.tag));
        let held = design.hold_to_run_switches().into_iter().filter(|(_, it)| design.param_node(*it) == Some(slave));
        let values: BTreeSet<_> =
            set_on_either.into_iter().filter_map(own_value).chain(held.map(|it| ("0".into(), it.0))).collect();
        let mut values: Vec<TagValue> = values.into_iter().map(|(value, tag)| TagValue::new(tag, value)).collect();
        values.retain(|value| {
            let changes = plan_setting(runtime, &Set { values: vec![value.clone()] });
            changes.is_ok_and(|changes| design.nodes_concerned(&changes).contains(&slave))
        });
        if values.is_empty() { Ok(()) } else { apply(runtime, slave, &Set { values }).await.map(drop) }
    }
}

#[async_trait(?Send)]
impl Cluster for Bus {
    async fn write(&self, runtime: &Runtime, set: &Set, undo: &Set, changes: &[Change]) -> Result<bool, Refusal> {
        let slaves: Vec<usize> = runtime.project().design.nodes_concerned(changes).range(1..).copied().collect();
        for slave in &slaves {
            runtime.rpc.session(*slave)?;
        }
        for (count, slave) in slaves.iter().enumerate() {
            if let Err(refusal) = apply(runtime, *slave, set).await {
                join_all(slaves[..count].iter().map(|done| apply(runtime, *done, undo))).await;
                return Err(refusal);
            }
        }
        Ok(false)
    }

    async fn describe(&self, runtime: &Runtime, status: &mut Status) {
        let project = runtime.project();
        let Some(bus) = &project.fieldbus else { return };
        let of_node = |node: usize| {
            let Health { presence, errors: Errors { damaged, missing, missed_cycles, dropouts }, .. } =
                self.health(node);
            let state = match presence {
                Presence::Silent => NodeState::Silent,
                Presence::Differs => NodeState::Differs,
                Presence::Joining => NodeState::Joining,
                Presence::Online => NodeState::Online,
            };
            let (name, address) = (project.node_name(node).into(), bus.members[node].layout.address);
            let note = self.notes.borrow().get(&node).cloned().flatten();
            NodeStatus { name, address, state, note, damaged, missing, missed_cycles, dropouts }
        };
        let nodes = if project.node == 0 { 1..bus.members.len() } else { 0..1 }.map(of_node).collect();
        let (cycle_ns, needed_ns) = (bus.timing.cycle, bus.budget().total());
        let node = project.node_name(project.node).into();
        status.fieldbus = Some(BusStatus { node, rate: bus.rate, cycle_ns, needed_ns, nodes });
    }
}

async fn apply(runtime: &Runtime, slave: usize, set: &Set) -> Result<Taken, Refusal> {
    runtime.rpc.call(slave, Call::Apply(set.clone()), READING).await
}

/// Joins each simulated slave that connects to the virtual wire. The socket's file is removed when this ends.
async fn accept_sim_slaves(socket: UnixListener, (_file, arrivals): SimListener, addresses: Vec<u8>) {
    while let Ok((mut stream, _)) = socket.accept().await {
        let (addresses, arrivals) = (addresses.clone(), arrivals.clone());
        spawn_local(async move {
            let address = stream.read_u8().await.ok()?;
            let node = addresses.iter().position(|known| *known == address).filter(|node| *node != 0)?;
            let stream = stream.into_std().ok()?;
            let process = spawn_blocking(|| stream.set_nonblocking(false).and_then(|()| SlaveProcess::greet(stream)));
            arrivals.send((node, process.await.ok()?.ok()?)).ok()
        });
    }
}
