//! What makes a datagram authentic and fresh.
//!
//! A link is named by two numbers that are never used twice: the controller's *call*, and the I/O node's *offer* in
//! answer to it. Every datagram has both, a count that only rises, and an HMAC-SHA-256. So one that is played again is
//! ignored, even after a restart of either end, and with no need for the clocks to agree.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::message::{MAX_RECORD, split};
use crate::scan::Key;

const VERSION: u8 = 1;

/// A record, with room for all the headers around it.
pub(crate) const MAX_DATAGRAM: usize = MAX_RECORD + 512;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Envelope {
    version: u8,
    slot: usize,
    from_io: bool,
    call: u64,
    offer: u64,
    /// 0 in the call and the offer themselves.
    count: u64,
}

/// Signs datagrams, and checks the signatures of those that come.
pub(super) struct Signer {
    key: Key,
    buffer: Box<[u8]>,
    /// How many have been refused.
    pub ignored: u64,
}

impl Signer {
    pub fn new(key: Key) -> Self {
        Self { key, buffer: vec![0; MAX_DATAGRAM].into(), ignored: 0 }
    }

    fn sign(&mut self, envelope: Envelope, message: &impl Serialize, payload: &[u8]) -> Option<&[u8]> {
        let headers = postcard::to_slice(&(envelope, message), &mut self.buffer).ok()?.len();
        let (signed, rest) = self.buffer.split_at_mut_checked(headers + payload.len())?;
        signed.get_mut(headers..)?.copy_from_slice(payload);
        rest.get_mut(..Key::TAG)?.copy_from_slice(self.key.sign(signed).as_ref());
        self.buffer.get(..headers + payload.len() + Key::TAG)
    }

    fn open<'a>(&self, datagram: &'a [u8], from_io: bool) -> Option<(Envelope, &'a [u8])> {
        let (envelope, body) = split::<Envelope>(self.key.open(datagram)?)?;
        (envelope.version == VERSION && envelope.from_io == from_io).then_some((envelope, body))
    }

    fn ignore<T>(&mut self) -> Option<T> {
        self.ignored = self.ignored.saturating_add(1);
        None
    }
}

struct Session {
    /// The envelope of the last datagram that was sent.
    sent: Envelope,
    /// The count of the last one taken.
    taken: u64,
}

impl Session {
    fn takes(&mut self, envelope: &Envelope) -> bool {
        let Envelope { slot, call, offer, .. } = self.sent;
        let is_next =
            (envelope.slot, envelope.call, envelope.offer) == (slot, call, offer) && envelope.count > self.taken;
        self.taken = if is_next { envelope.count } else { self.taken };
        is_next
    }

    fn next(&mut self) -> Envelope {
        self.sent.count = self.sent.count.saturating_add(1);
        self.sent
    }
}

/// A controller's end.
pub(super) struct ControllerLink {
    pub signer: Signer,
    call: Envelope,
    link: Option<Session>,
}

impl ControllerLink {
    /// `seed` is random, and new at each start.
    pub fn new(key: Key, slot: usize, seed: u64) -> Self {
        let call = Envelope { version: VERSION, slot, from_io: false, call: seed, offer: 0, count: 0 };
        Self { signer: Signer::new(key), call, link: None }
    }

    /// Whether the I/O node has sent anything on this link.
    pub fn is_answered(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.taken > 0)
    }

    pub fn disconnect(&mut self) {
        if self.link.take().is_some() {
            self.call.call = self.call.call.wrapping_add(1);
        }
    }

    /// The datagram for a message or, until there is a link, the call for one.
    pub fn sign(&mut self, message: &impl Serialize, payload: &[u8]) -> Option<&[u8]> {
        match &mut self.link {
            Some(link) => self.signer.sign(link.next(), message, payload),
            None => self.signer.sign(self.call, &(), &[]),
        }
    }

    /// The body of a datagram that is authentic and fresh. That of an offer is empty.
    pub fn open<'a>(&mut self, datagram: &'a [u8]) -> Option<&'a [u8]> {
        let Some((envelope, body)) = self.signer.open(datagram, true) else { return self.signer.ignore() };
        let is_offer = (envelope.slot, envelope.call, envelope.count) == (self.call.slot, self.call.call, 0);
        match &mut self.link {
            None if is_offer => self.link = Some(Session { sent: Envelope { from_io: false, ..envelope }, taken: 0 }),
            // A call that was repeated gets several.
            Some(_) if is_offer => return None,
            link => {
                let is_fresh = link.as_mut().is_some_and(|link| link.takes(&envelope));
                return if is_fresh { Some(body) } else { self.signer.ignore() };
            }
        }
        Some(body)
    }
}

/// The I/O node's end of both links.
pub(super) struct IoLinks {
    pub signer: Signer,
    /// For each slot, the offer that is open. An offer that has been taken is never made again.
    offers: [u64; 2],
    links: [Option<(Session, SocketAddr)>; 2],
}

/// Sends a datagram.
pub(super) type Transmit<'a> = &'a mut dyn FnMut(SocketAddr, &[u8]);

impl IoLinks {
    /// `seed` is random, and new at each start.
    pub fn new(key: Key, seed: u64) -> Self {
        Self { signer: Signer::new(key), offers: [seed; 2], links: [None, None] }
    }

    pub fn send(&mut self, slot: usize, message: &impl Serialize, payload: &[u8], transmit: Transmit) {
        if let Some(Some((link, address))) = self.links.get_mut(slot)
            && let Some(datagram) = self.signer.sign(link.next(), message, payload)
        {
            transmit(*address, datagram);
        }
    }

    /// Returns the slot and the body of a datagram that is authentic and fresh. A call is answered here. A slot takes a
    /// new link only while it is `vacant`, so a second process of the same name cannot push out the first.
    pub fn open<'a>(
        &mut self,
        datagram: &'a [u8],
        from: SocketAddr,
        vacant: [bool; 2],
        transmit: Transmit,
    ) -> Option<(usize, &'a [u8])> {
        let Some((envelope, body)) = self.signer.open(datagram, false) else { return self.signer.ignore() };
        let slot = envelope.slot;
        let (offer, link, vacant) = (self.offers.get_mut(slot)?, self.links.get_mut(slot)?, *vacant.get(slot)?);
        let reply = Envelope { from_io: true, offer: *offer, count: 0, ..envelope };
        if envelope.count == 0 {
            if let Some(offer) = self.signer.sign(reply, &(), &[]).filter(|_| vacant) {
                transmit(from, offer);
            }
            return None;
        }
        if envelope.offer == *offer && vacant {
            *link = Some((Session { sent: reply, taken: 0 }, from));
            *offer = offer.wrapping_add(1);
        }
        let is_fresh = link.as_mut().is_some_and(|(link, _)| link.takes(&envelope));
        if is_fresh { Some((slot, body)) } else { self.signer.ignore() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const THERE: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 1);

    /// Gives the I/O node a datagram, and returns its body and the answer.
    fn deliver(links: &mut IoLinks, datagram: &[u8], vacant: bool) -> (Option<Vec<u8>>, Vec<u8>) {
        let mut answer = Vec::new();
        let opened = links.open(datagram, THERE, [vacant; 2], &mut |_, bytes| answer = bytes.to_vec());
        (opened.map(|(_, body)| body.to_vec()), answer)
    }

    /// All that a new caller sends until its first message, which is 7.
    fn connect(links: &mut IoLinks, seed: u64) -> (ControllerLink, [Vec<u8>; 2]) {
        let mut link = ControllerLink::new(Key::new(b"k"), 0, seed);
        let call = link.sign(&7u8, &[]).unwrap().to_vec();
        link.open(&deliver(links, &call, true).1).unwrap();
        let first = link.sign(&7u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(links, &first, true).0, Some(vec![7]));
        (link, [call, first])
    }

    #[test]
    fn a_datagram_counts_once_even_across_restarts_of_either_end() {
        let mut links = IoLinks::new(Key::new(b"k"), 100);
        let (mut first, captured) = connect(&mut links, 1);
        let mut down = Vec::new();
        links.send(0, &8u8, &[], &mut |_, bytes| down = bytes.to_vec());
        assert_eq!((first.open(&down), first.open(&down)), (Some(&[8][..]), None));

        let ignores_it = |links: &mut IoLinks| captured.iter().all(|old| deliver(links, old, true).0.is_none());
        assert!(ignores_it(&mut links));
        let (mut second, _) = connect(&mut links, 2);
        assert!(ignores_it(&mut links));
        assert_eq!(second.open(&down), None);
        assert!(ignores_it(&mut IoLinks::new(Key::new(b"k"), 200)));
    }

    #[test]
    fn any_changed_bit_another_key_and_an_echo_are_ignored() {
        let mut links = IoLinks::new(Key::new(b"k"), 100);
        let (mut link, _) = connect(&mut links, 1);
        let datagram = link.sign(&9u8, b"outputs").unwrap().to_vec();
        for bit in 0..8 * datagram.len() {
            let mut damaged = datagram.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(deliver(&mut links, &damaged, true), (None, Vec::new()));
        }
        assert_eq!(links.signer.ignored, 8 * datagram.len() as u64);
        assert_eq!(link.open(&datagram), None);
        let stranger = ControllerLink::new(Key::new(b"other"), 0, 5).sign(&0u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(&mut links, &stranger, true), (None, Vec::new()));
        assert_eq!(deliver(&mut links, &datagram, true).0.unwrap(), b"\x09outputs");
    }

    #[test]
    fn a_second_process_gets_no_offer_while_the_first_answers() {
        let mut links = IoLinks::new(Key::new(b"k"), 100);
        connect(&mut links, 1);
        let call = ControllerLink::new(Key::new(b"k"), 0, 2).sign(&0u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(&mut links, &call, false), (None, Vec::new()));
    }
}
