//! The wait-free way between the link and the server: packets both ways, and the health of the nodes outwards.

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_link::{Errors, Packet, Presence};
use triple_buffer::{Input, Output, triple_buffer};

use super::Exchange;
use super::exchange::End;

/// The packets that may wait in each direction.
const DEPTH: usize = 16;

/// Another node, as this one knows it. A slave knows only its master.
#[derive(Clone, Copy, Default)]
pub(crate) struct Health {
    pub presence: Presence,
    pub errors: Errors,
    /// Changes each time that mail to it may have been lost.
    pub session: u64,
}

pub(super) struct ScanMail {
    outgoing: Consumer<Packet>,
    incoming: Producer<Packet>,
    health: Input<Box<[Health]>>,
}

pub(crate) struct ServerMail {
    pub outgoing: Producer<Packet>,
    pub incoming: Consumer<Packet>,
    /// The health of each node.
    pub health: Output<Box<[Health]>>,
}

pub(super) fn open_mail(nodes: usize) -> (ScanMail, ServerMail) {
    let (outgoing, incoming) = (RingBuffer::new(DEPTH), RingBuffer::new(DEPTH));
    let health = triple_buffer(&vec![Health::default(); nodes].into_boxed_slice());
    let inside = ScanMail { outgoing: outgoing.1, incoming: incoming.0, health: health.0 };
    (inside, ServerMail { outgoing: outgoing.0, incoming: incoming.1, health: health.1 })
}

impl ScanMail {
    pub fn serve(&mut self, exchange: &mut Exchange) {
        let station = exchange.station();
        while self.outgoing.peek().is_ok_and(|packet| station.post(*packet).is_ok()) {
            let _ = self.outgoing.pop();
        }
        while !self.incoming.is_full() && station.collect().is_some_and(|packet| self.incoming.push(packet).is_ok()) {}

        let mut nodes = self.health.input_buffer_mut().iter_mut();
        match &exchange.end {
            End::Master(master) => {
                for (health, slave) in nodes.skip(1).zip(master.slaves()) {
                    let (presence, errors, session) = (slave.presence(), slave.errors(), slave.sessions().into());
                    *health = Health { presence, errors, session };
                }
            }
            End::Slave(slave) => {
                let presence = match slave.agreed() {
                    Some(true) => Presence::Online,
                    Some(false) => Presence::Differs,
                    None => Presence::Silent,
                };
                let errors = Errors { damaged: slave.damaged(), dropouts: slave.dropouts(), ..Errors::default() };
                if let Some(master) = nodes.next() {
                    *master = Health { presence, errors, session: errors.dropouts };
                }
            }
        }
        self.health.publish();
    }
}
