//! For fuzzing: a pair and its I/O node in virtual time, whose messages go wrong before they are signed, as those of a
//! failing processor would.

use super::desk::address_of;
use super::{Arbiter, Key, Replica, Share};
use crate::project::IO_NODE;
use crate::{Controller, Project, Start};

const CYCLES: u64 = 24;

/// Runs a project, as each of its three nodes has loaded it, and makes a setting half way. `tamper` may change each
/// datagram. Gives whether a controller is active at the end.
#[doc(hidden)]
pub fn run_tampered(nodes: &[Project; 3], setting: (&str, &str), mut tamper: impl FnMut(&mut Vec<u8>)) -> Option<bool> {
    let (key, design, period) = (|| Key::new(b"known"), &nodes[IO_NODE].design, nodes[0].tick_of(0));
    let start = |node: usize| {
        let mut controller = Controller::new(&nodes[node], Start::Cold).ok()?;
        Some((Share::of(&nodes[node], &mut controller).ok()??, controller))
    };
    let twin = |seat: usize| match start(seat)? {
        (Share::Controller(memory), controller) => Some((Replica::new(memory, seat, period, key(), 1), controller)),
        _ => None,
    };
    let (Share::Io(field), mut io) = start(IO_NODE)? else { return None };
    let (mut arbiter, mut twins, signer) = (Arbiter::new(field, period, key(), 2), [twin(0)?, twin(1)?], key());
    let mut tampered = |mut datagram: Vec<u8>| {
        datagram.truncate(datagram.len() - Key::TAG);
        tamper(&mut datagram);
        [&datagram, signer.sign(&datagram).as_ref()].concat()
    };
    let mut down = Vec::new();
    for cycle in 0..CYCLES {
        let now = cycle * period;
        arbiter.close(&mut io.engine, now);
        if cycle == CYCLES / 2 && arbiter.takes_orders() {
            let mut changes = design.plan(&io.engine.values().params, &[setting]).ok()?;
            io.engine.apply(&mut changes).ok()?;
            arbiter.set(&changes, io.engine.values());
        }
        io.tick(now);
        arbiter.open(io.engine.values(), now, &mut |to, bytes| down.push((to, bytes.to_vec())));
        let arrived = std::mem::take(&mut down);
        for (seat, (replica, controller)) in twins.iter_mut().enumerate() {
            let own = arrived.iter().filter(|(to, _)| *to == address_of(seat));
            own.for_each(|(_, bytes)| replica.hear(&tampered(bytes.clone()), controller, now));
            replica.speak(controller, now, &mut |bytes| {
                let answer = &mut |to, bytes: &[u8]| down.push((to, bytes.to_vec()));
                arbiter.hear(&tampered(bytes.into()), address_of(seat), answer);
            });
        }
    }
    Some(arbiter.overview().active().is_some())
}
