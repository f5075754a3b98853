//! What makes a datagram authentic and fresh.
//!
//! A link is named by two numbers that are never used twice: the controller's *call*, and the I/O node's *offer* in
//! answer to it. Every datagram has both, a count that only rises, and an HMAC-SHA-256. So one that is played again is
//! ignored, even after a restart of either end, and with no need for the clocks to agree.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::Key;
use super::message::{MAX_RECORD, split};

const VERSION: u8 = 1;

/// A record, with room for all the headers around it.
pub(crate) const MAX_DATAGRAM: usize = MAX_RECORD + 512;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Envelope {
    version: u8,
    seat: usize,
    from_io: bool,
    call: u64,
    offer: u64,
    /// 0 in the call and the offer themselves.
    count: u64,
}

/// Seals datagrams and opens them.
pub(super) struct Sealer {
    key: Key,
    buffer: Box<[u8]>,
    /// How many have been refused.
    pub ignored: u64,
}

impl Sealer {
    pub fn new(key: Key) -> Self {
        Self { key, buffer: vec![0; MAX_DATAGRAM].into(), ignored: 0 }
    }

    fn seal(&mut self, envelope: Envelope, message: &impl Serialize, payload: &[u8]) -> Option<&[u8]> {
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

struct Link {
    /// That of the last datagram sent.
    sent: Envelope,
    /// The count of the last one taken.
    taken: u64,
}

impl Link {
    fn takes(&mut self, envelope: &Envelope) -> bool {
        let Envelope { seat, call, offer, .. } = self.sent;
        let is_next =
            (envelope.seat, envelope.call, envelope.offer) == (seat, call, offer) && envelope.count > self.taken;
        self.taken = if is_next { envelope.count } else { self.taken };
        is_next
    }

    fn next(&mut self) -> Envelope {
        self.sent.count = self.sent.count.saturating_add(1);
        self.sent
    }
}

/// A controller's end.
pub(super) struct Caller {
    pub sealer: Sealer,
    call: Envelope,
    link: Option<Link>,
}

impl Caller {
    /// `seed` is random, and new at each start.
    pub fn new(key: Key, seat: usize, seed: u64) -> Self {
        let call = Envelope { version: VERSION, seat, from_io: false, call: seed, offer: 0, count: 0 };
        Self { sealer: Sealer::new(key), call, link: None }
    }

    /// Whether the I/O node has spoken on this link.
    pub fn is_answered(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.taken > 0)
    }

    pub fn hang_up(&mut self) {
        if self.link.take().is_some() {
            self.call.call = self.call.call.wrapping_add(1);
        }
    }

    /// The datagram for a message or, until there is a link, the call for one.
    pub fn seal(&mut self, message: &impl Serialize, payload: &[u8]) -> Option<&[u8]> {
        match &mut self.link {
            Some(link) => self.sealer.seal(link.next(), message, payload),
            None => self.sealer.seal(self.call, &(), &[]),
        }
    }

    /// The body of a datagram that is authentic and fresh. That of an offer is empty.
    pub fn open<'a>(&mut self, datagram: &'a [u8]) -> Option<&'a [u8]> {
        let Some((envelope, body)) = self.sealer.open(datagram, true) else { return self.sealer.ignore() };
        let is_offer = (envelope.seat, envelope.call, envelope.count) == (self.call.seat, self.call.call, 0);
        match &mut self.link {
            None if is_offer => self.link = Some(Link { sent: Envelope { from_io: false, ..envelope }, taken: 0 }),
            // A call that was repeated gets several.
            Some(_) if is_offer => return None,
            link => {
                return if link.as_mut().is_some_and(|link| link.takes(&envelope)) {
                    Some(body)
                } else {
                    self.sealer.ignore()
                };
            }
        }
        Some(body)
    }
}

/// The I/O node's end of both links.
pub(super) struct Switch {
    pub sealer: Sealer,
    /// For each seat, the offer that is open. One that has been taken is never made again.
    offers: [u64; 2],
    links: [Option<(Link, SocketAddr)>; 2],
}

/// Sends a datagram.
pub(super) type Post<'a> = &'a mut dyn FnMut(SocketAddr, &[u8]);

impl Switch {
    /// `seed` is random, and new at each start.
    pub fn new(key: Key, seed: u64) -> Self {
        Self { sealer: Sealer::new(key), offers: [seed; 2], links: [None, None] }
    }

    pub fn send(&mut self, seat: usize, message: &impl Serialize, payload: &[u8], post: Post) {
        if let Some(Some((link, address))) = self.links.get_mut(seat) {
            self.sealer.seal(link.next(), message, payload).into_iter().for_each(|datagram| post(*address, datagram));
        }
    }

    /// The seat and the body of a datagram that is authentic and fresh. A call is answered here. A seat takes a new
    /// link only while it is `vacant`, so a second process of the same name cannot push out the first.
    pub fn open<'a>(
        &mut self,
        datagram: &'a [u8],
        from: SocketAddr,
        vacant: [bool; 2],
        post: Post,
    ) -> Option<(usize, &'a [u8])> {
        let Some((envelope, body)) = self.sealer.open(datagram, false) else { return self.sealer.ignore() };
        let seat = envelope.seat;
        let (offer, link, vacant) = (self.offers.get_mut(seat)?, self.links.get_mut(seat)?, *vacant.get(seat)?);
        let reply = Envelope { from_io: true, offer: *offer, count: 0, ..envelope };
        if envelope.count == 0 {
            self.sealer.seal(reply, &(), &[]).filter(|_| vacant).into_iter().for_each(|offer| post(from, offer));
            return None;
        }
        if envelope.offer == *offer && vacant {
            (*link, *offer) = (Some((Link { sent: reply, taken: 0 }, from)), offer.wrapping_add(1));
        }
        if link.as_mut().is_some_and(|(link, _)| link.takes(&envelope)) {
            Some((seat, body))
        } else {
            self.sealer.ignore()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const THERE: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 1);

    /// Gives the switch a datagram, and returns its body and the answer.
    fn deliver(switch: &mut Switch, datagram: &[u8], vacant: bool) -> (Option<Vec<u8>>, Vec<u8>) {
        let mut answer = Vec::new();
        let opened = switch.open(datagram, THERE, [vacant; 2], &mut |_, bytes| answer = bytes.to_vec());
        (opened.map(|(_, body)| body.to_vec()), answer)
    }

    /// All that a new caller sends until its first message, which is 7.
    fn connect(switch: &mut Switch, seed: u64) -> (Caller, [Vec<u8>; 2]) {
        let mut caller = Caller::new(Key::new(b"k"), 0, seed);
        let call = caller.seal(&7u8, &[]).unwrap().to_vec();
        caller.open(&deliver(switch, &call, true).1).unwrap();
        let first = caller.seal(&7u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(switch, &first, true).0, Some(vec![7]));
        (caller, [call, first])
    }

    #[test]
    fn a_datagram_counts_once_even_across_restarts_of_either_end() {
        let mut switch = Switch::new(Key::new(b"k"), 100);
        let (mut first, overheard) = connect(&mut switch, 1);
        let mut down = Vec::new();
        switch.send(0, &8u8, &[], &mut |_, bytes| down = bytes.to_vec());
        assert_eq!((first.open(&down), first.open(&down)), (Some(&[8][..]), None));

        let is_deaf_to_it = |switch: &mut Switch| overheard.iter().all(|old| deliver(switch, old, true).0.is_none());
        assert!(is_deaf_to_it(&mut switch));
        let (mut second, _) = connect(&mut switch, 2);
        assert!(is_deaf_to_it(&mut switch));
        assert_eq!(second.open(&down), None);
        assert!(is_deaf_to_it(&mut Switch::new(Key::new(b"k"), 200)));
    }

    #[test]
    fn any_changed_bit_another_key_and_an_echo_are_ignored() {
        let mut switch = Switch::new(Key::new(b"k"), 100);
        let (mut caller, _) = connect(&mut switch, 1);
        let datagram = caller.seal(&9u8, b"outputs").unwrap().to_vec();
        for bit in 0..8 * datagram.len() {
            let mut damaged = datagram.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(deliver(&mut switch, &damaged, true), (None, Vec::new()));
        }
        assert_eq!(switch.sealer.ignored, 8 * datagram.len() as u64);
        assert_eq!(caller.open(&datagram), None);
        let stranger = Caller::new(Key::new(b"other"), 0, 5).seal(&0u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(&mut switch, &stranger, true), (None, Vec::new()));
        assert_eq!(deliver(&mut switch, &datagram, true).0.unwrap(), b"\x09outputs");
    }

    #[test]
    fn a_second_process_gets_no_offer_while_the_first_answers() {
        let mut switch = Switch::new(Key::new(b"k"), 100);
        connect(&mut switch, 1);
        let call = Caller::new(Key::new(b"k"), 0, 2).seal(&0u8, &[]).unwrap().to_vec();
        assert_eq!(deliver(&mut switch, &call, false), (None, Vec::new()));
    }
}
