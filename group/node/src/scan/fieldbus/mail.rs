//! The wait-free way between the link and the server: packets both ways, and the health of the nodes outwards.

use rtrb::{Consumer, Producer, RingBuffer};
use tautline_link::Packet;
use triple_buffer::{Input, Output, triple_buffer};

use super::{Exchange, Health};
use crate::base::overwrite;

/// The packets that may wait in each direction.
const DEPTH: usize = 16;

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

        overwrite(self.health.input_buffer_mut(), (0..).map(|node| exchange.health(node)));
        self.health.publish();
    }
}
