//! Frames and their bytes.
//!
//! ```text
//! link destination, total length, final destination, control, source, data length, data, CRC high, CRC low
//! ```

use core::ops::Deref;

use crc::{CRC_16_IBM_3740, Crc};

use crate::Timing;

/// The most data bytes that one frame carries.
pub const MAX_DATA: usize = 128;
const HEADER: usize = 6;
/// The bytes of a frame besides its data.
pub const OVERHEAD: usize = HEADER + 2;
/// The length of the longest frame in bytes, with its header and CRC.
pub const MAX_FRAME: usize = MAX_DATA + OVERHEAD;

/// This CRC finds any three flipped bits in a frame whose length is known.
static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_IBM_3740);

/// A list of up to `N` bytes that needs no allocator.
#[derive(Clone, Copy, Debug)]
pub struct Bytes<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

/// The data bytes of one frame.
pub type Data = Bytes<MAX_DATA>;
/// A whole frame as it is on the wire.
pub type Encoded = Bytes<MAX_FRAME>;

impl<const N: usize> Bytes<N> {
    /// Holds no bytes yet.
    pub const EMPTY: Self = Self { bytes: [0; N], len: 0 };

    /// Joins the parts in order. Bytes beyond `N` are dropped.
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut joined = Self::EMPTY;
        for byte in parts.iter().copied().flatten() {
            joined.push(*byte);
        }
        joined
    }

    /// Appends a byte. It is dropped if there are `N` already.
    pub fn push(&mut self, byte: u8) {
        if let Some(free) = self.bytes.get_mut(self.len) {
            *free = byte;
            self.len += 1;
        }
    }

    /// Inverts a bit, counted from the first byte's lowest.
    pub fn flip(&mut self, bit: usize) {
        if let Some(byte) = self.bytes.get_mut(bit / 8) {
            *byte ^= 1 << (bit % 8);
        }
    }
}

impl<const N: usize> Deref for Bytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.bytes.get(..self.len).unwrap_or_default()
    }
}

impl<const N: usize> PartialEq for Bytes<N> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

/// What a frame is for. It takes the lowest two bits of the control byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// A part of a node's image.
    #[default]
    Cyclic,
    /// A packet or its acknowledgement, sent in the time that the polls leave over.
    Mail,
    /// Starts a node's link afresh.
    Hello,
    /// Has all nodes take their setpoints and sample their values.
    Sync,
}

/// The fields of a frame's control byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Control {
    /// What the frame is for.
    pub kind: Kind,
    /// The number of the packet in this frame, modulo 2.
    pub sequence: bool,
    /// The number of the packet that its sender expects next.
    pub expects: bool,
    /// Set by a slave that has a packet to send.
    pub has_mail: bool,
}

/// One message on the bus, without its lengths and its CRC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// The address of the node that takes it off the wire.
    pub link: u8,
    /// The address of its final receiver. It differs from `link` where the master forwards a packet.
    pub destination: u8,
    /// Its kind, and the state of its sender's mail.
    pub control: Control,
    /// The address of its original sender.
    pub source: u8,
    /// A part of an image, a packet or a greeting, according to its kind.
    pub data: Data,
}

/// The error for bytes whose lengths or CRC do not fit a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damaged;

/// The top two bits of the control byte: the parity of each length.
///
/// A flipped length moves the place of the CRC, and there it matches by chance once in 65,536. With these bits, two
/// headers of different lengths differ in at least four bits, so no three flips can move it.
fn length_checks(total: u8, length: u8) -> u8 {
    (((total.count_ones() & 1) << 7) | ((length.count_ones() & 1) << 6)) as u8
}

impl Frame {
    /// A frame that goes no further than its link.
    pub fn direct(source: u8, link: u8, control: Control, data: &[&[u8]]) -> Self {
        Self { link, destination: link, control, source, data: Data::of(data) }
    }

    /// The bytes to send, with the lengths, their parity bits and the CRC filled in.
    pub fn encode(&self) -> Encoded {
        let (length, total) = (self.data.len() as u8, (self.data.len() + OVERHEAD) as u8);
        let Control { kind, sequence, expects, has_mail } = self.control;
        let flags = (u8::from(sequence) << 2) | (u8::from(expects) << 3) | (u8::from(has_mail) << 4);
        let control = kind as u8 | flags | length_checks(total, length);
        let body = Encoded::of(&[&[self.link, total, self.destination, control, self.source, length], &self.data]);
        Encoded::of(&[&body, &CRC.checksum(&body).to_be_bytes()])
    }

    /// Reads the frame that `bytes` start with. `Ok(None)` means that more are needed.
    pub fn decode(bytes: &[u8]) -> Result<Option<Self>, Damaged> {
        let Some(&[link, total, destination, control, source, length]) = bytes.first_chunk() else { return Ok(None) };
        let size = usize::from(length) + OVERHEAD;
        if size > MAX_FRAME || usize::from(total) != size || control & 0xc0 != length_checks(total, length) {
            return Err(Damaged);
        }
        let Some((body, crc)) = bytes.get(..size).and_then(<[u8]>::split_last_chunk) else { return Ok(None) };
        if CRC.checksum(body) != u16::from_be_bytes(*crc) {
            return Err(Damaged);
        }
        let kind = match control & 3 {
            0 => Kind::Cyclic,
            1 => Kind::Mail,
            2 => Kind::Hello,
            _ => Kind::Sync,
        };
        let [sequence, expects, has_mail] = [2, 3, 4].map(|bit| control & (1 << bit) != 0);
        let data = Data::of(&[body.get(HEADER..).unwrap_or_default()]);
        Ok(Some(Self { link, destination, control: Control { kind, sequence, expects, has_mail }, source, data }))
    }
}

/// Cuts the bytes of a wire into frames. After damage it waits for silence, so that it never takes data for a header.
#[derive(Clone, Debug)]
pub struct Receiver {
    timing: Timing,
    bytes: Encoded,
    /// Whether bytes are being dropped after damage, until the next silence.
    discarding: bool,
    /// When the last byte arrived.
    last: u64,
}

impl Receiver {
    /// A receiver that takes the next byte as the start of a frame. `timing` says how long a silence is.
    pub fn new(timing: Timing) -> Self {
        Self { timing, bytes: Encoded::EMPTY, discarding: false, last: 0 }
    }

    /// Notes that `count` bytes are about to be pushed, the last of which arrived at `now`.
    pub fn arrive(&mut self, count: usize, now: u64) {
        let began = now.saturating_sub(self.timing.bytes(count));
        if began.saturating_sub(self.last) > self.timing.silence() {
            self.reset();
        }
        self.last = now;
    }

    /// Takes the next byte for the start of a frame.
    pub fn reset(&mut self) {
        self.bytes.len = 0;
        self.discarding = false;
    }

    /// Takes one byte. It gives a frame or an error if this byte completes one, and otherwise `None`.
    pub fn push(&mut self, byte: u8) -> Option<Result<Frame, Damaged>> {
        if self.discarding {
            return None;
        }
        self.bytes.push(byte);
        let outcome = Frame::decode(&self.bytes).transpose()?;
        self.bytes.len = 0;
        self.discarding = outcome.is_err();
        Some(outcome)
    }
}
