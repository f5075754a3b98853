//! Lists of SPI frames, built once and cut into the messages that the kernel accepts.

use std::ops::Range;

/// What one `SPI_IOC_MESSAGE` call can carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// The size of spidev's bounce buffer, a module parameter.
    pub bufsiz: usize,
    /// The kernel rounds each transfer up to this when it fills that buffer.
    pub align: usize,
    /// The most frames in one call.
    pub transfers: usize,
}

impl Limits {
    /// The limits of a stock ARMv7 kernel. The ioctl's 14-bit size field holds 511 transfers of 32 bytes.
    pub const BEAGLEBONE: Self = Self { bufsiz: 4096, align: 64, transfers: 511 };

    /// Whether frames of these lengths, in bytes, fit in one call.
    pub fn admit(&self, lengths: &[usize]) -> bool {
        let bytes: usize = lengths.iter().map(|length| length.next_multiple_of(self.align)).sum();
        lengths.len() <= self.transfers && bytes <= self.bufsiz
    }
}

/// Frames that go out in one call. Chip select is released after each.
pub struct Message<'a> {
    /// The SPI clock for all the frames.
    pub clock_hz: u32,
    /// The length of each frame in bytes. They add up to the length of `tx`, and of `rx`.
    pub lengths: &'a [usize],
    /// The bytes to send, one frame after another.
    pub tx: &'a [u8],
    /// The room for the bytes that come back meanwhile.
    pub rx: &'a mut [u8],
}

impl<'a> Message<'a> {
    /// The bytes to send and the room for the answer, frame by frame.
    pub fn frames(self) -> impl Iterator<Item = (&'a [u8], &'a mut [u8])> {
        let (mut tx, mut rx) = (self.tx, self.rx);
        self.lengths.iter().map_while(move |&length| Some((tx.split_off(..length)?, rx.split_off_mut(..length)?)))
    }
}

#[derive(Debug, Default)]
pub(crate) struct Frames {
    pub tx: Vec<u8>,
    pub rx: Vec<u8>,
    lengths: Vec<usize>,
    /// The frames and the bytes of each message.
    messages: Vec<(Range<usize>, Range<usize>)>,
}

impl Frames {
    pub fn push(&mut self, frame: &[u8]) {
        self.tx.extend(frame);
        self.rx.resize(self.tx.len(), 0);
        self.lengths.push(frame.len());
    }

    /// Calls `build`, and gives the range of the bytes that it added.
    pub fn record(&mut self, build: impl FnOnce(&mut Self)) -> Range<usize> {
        let start = self.tx.len();
        build(self);
        start..self.tx.len()
    }

    /// Cuts the list into as few messages as the limits allow.
    pub fn split(&mut self, limits: Limits) {
        for (frame, length) in self.lengths.iter().enumerate() {
            match self.messages.last_mut() {
                Some((frames, bytes)) if limits.admit(&self.lengths[frames.start..=frame]) => {
                    frames.end += 1;
                    bytes.end += length;
                }
                last => {
                    let start = last.map_or(0, |(_, bytes)| bytes.end);
                    self.messages.push((frame..frame + 1, start..start + length));
                }
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.lengths.is_empty()
    }

    /// Hands each message to `send`, until one fails.
    pub fn send<E>(&mut self, clock_hz: u32, mut send: impl FnMut(Message<'_>) -> Result<(), E>) -> Result<(), E> {
        for (frames, bytes) in &self.messages {
            if let (Some(lengths), Some(tx), Some(rx)) =
                (self.lengths.get(frames.clone()), self.tx.get(bytes.clone()), self.rx.get_mut(bytes.clone()))
            {
                send(Message { clock_hz, lengths, tx, rx })?;
            }
        }
        Ok(())
    }
}
