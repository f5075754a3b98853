//! A pair of wires in simulation: every byte takes its true time, every node its longest turnaround, and frames are
//! damaged and lost at given rates.

use crate::Timing;
use crate::frame::Encoded;

/// The chances of a fault in each frame, where 2^32 is certainty.
#[derive(Clone, Copy, Debug, Default)]
pub struct Noise {
    /// The chance that one to three of the frame's bits are flipped.
    pub damaged: u64,
    /// The chance that the frame never arrives.
    pub lost: u64,
}

/// One frame's bytes, as every node but its sender receives them.
#[derive(Clone, Copy, Debug)]
pub struct Burst {
    /// The bytes as they arrive, with any damage.
    pub bytes: Encoded,
    /// The number that was given to [`VirtualWire::send`] for its sender.
    pub from: usize,
    /// When its last stop bit ends.
    pub ends: u64,
}

/// A simulated bus that carries one frame at a time.
pub struct VirtualWire {
    timing: Timing,
    /// How often frames are damaged and lost. It may be changed at any time.
    pub noise: Noise,
    in_flight: Option<Burst>,
    random: u64,
    collisions: u64,
}

impl VirtualWire {
    /// A wire without noise. The same `seed` gives the same damage to the same frames.
    pub fn new(timing: Timing, seed: u64) -> Self {
        Self { timing, noise: Noise::default(), in_flight: None, random: seed, collisions: 0 }
    }

    /// A node decides at `now` to send. If another's frame has not arrived by then, both are garbled.
    pub fn send(&mut self, from: usize, mut bytes: Encoded, now: u64) {
        let ends = now.saturating_add(self.timing.turnaround).saturating_add(self.timing.bytes(bytes.len()));
        if let Some(other) = &mut self.in_flight {
            for byte in 0..other.bytes.len() {
                other.bytes.flip(8 * byte);
            }
            other.ends = other.ends.max(ends);
            self.collisions += 1;
            return;
        }
        let chance = self.next_random();
        if chance < self.noise.damaged {
            for _ in 0..=(self.next_random() * 3) >> 32 {
                bytes.flip(((self.next_random() * 8 * bytes.len() as u64) >> 32) as usize);
            }
        } else if chance - self.noise.damaged < self.noise.lost {
            return;
        }
        self.in_flight = Some(Burst { bytes, from, ends });
    }

    /// When the frame on the wire will have arrived.
    pub fn next_arrival(&self) -> Option<u64> {
        self.in_flight.as_ref().map(|burst| burst.ends)
    }

    /// Takes the frame off the wire, if its last byte has arrived by `now`.
    pub fn arrived(&mut self, now: u64) -> Option<Burst> {
        self.in_flight.take_if(|burst| burst.ends <= now)
    }

    /// How often two nodes have sent at once.
    pub fn collisions(&self) -> u64 {
        self.collisions
    }

    /// The next 32 random bits, by SplitMix64.
    fn next_random(&mut self) -> u64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mix = |bits: u64, shift: u32, factor: u64| (bits ^ (bits >> shift)).wrapping_mul(factor);
        mix(mix(mix(self.random, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1) >> 32
    }
}
