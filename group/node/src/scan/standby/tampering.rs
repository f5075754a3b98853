//! For fuzzing: a pair and its I/O node in virtual time, whose messages go wrong before they are signed, as those of a
//! failing processor would.

use super::simulated::address_of;
use crate::config::Start;
use crate::project::{IO_NODE, Project};
use crate::scan::{Arbiter, Controller, Key, Replica};

const CYCLES: u64 = 24;

/// Runs a project, as each of its three nodes has loaded it, and makes a setting half way. `tamper` may change each
/// datagram. Gives whether a controller is active at the end.
#[doc(hidden)]
pub fn run_tampered(nodes: &[Project; 3], setting: (&str, &str), mut tamper: impl FnMut(&mut Vec<u8>)) -> Option<bool> {
    let key = Key::new(b"known");
    let (design, period) = (&nodes[IO_NODE].design, nodes[0].tick_of(0));
    let mut io = Controller::new(&nodes[IO_NODE], Start::Cold).ok()?;
    let mut arbiter = Arbiter::new(&nodes[IO_NODE], nodes[IO_NODE].standby.as_ref()?, &io, key.clone(), 2);
    let [first, second] = [0, 1].map(|slot| Replica::start(&nodes[slot], Start::Cold, key.clone(), 1).ok());
    let mut members = [first?, second?];
    let mut tampered = |mut datagram: Vec<u8>| {
        datagram.truncate(datagram.len() - Key::TAG);
        tamper(&mut datagram);
        [&datagram, key.sign(&datagram).as_ref()].concat()
    };
    let mut down = Vec::new();
    for cycle in 0..CYCLES {
        let now = cycle * period;
        arbiter.close(&mut io, now);
        if cycle == CYCLES / 2 && arbiter.takes_orders() {
            let mut changes = design.plan(&io.engine.values().params, &[setting]).ok()?;
            io.engine.apply(&mut changes).ok()?;
            arbiter.set(&changes, io.engine.values());
        }
        io.tick(now);
        arbiter.open(io.engine.values(), now, &mut |to, bytes| down.push((to, bytes.to_vec())));
        let arrived = std::mem::take(&mut down);
        for (slot, (replica, controller)) in members.iter_mut().enumerate() {
            for (_, bytes) in arrived.iter().filter(|(to, _)| *to == address_of(slot)) {
                replica.receive(&tampered(bytes.clone()), controller, now);
            }
            replica.send(controller, now, &mut |bytes| {
                let answer = &mut |to, bytes: &[u8]| down.push((to, bytes.to_vec()));
                arbiter.receive(&tampered(bytes.into()), address_of(slot), answer);
            });
        }
    }
    Some(arbiter.overview().active().is_some())
}
