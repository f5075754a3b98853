//! How long things take on the wire, in nanoseconds.

/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u64 = 10;

/// The times that all nodes of one bus agree on, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// The time of one byte.
    byte: u64,
    /// The longest that a node takes from the end of a frame to the start of its own.
    pub turnaround: u64,
    /// The time from one broadcast of the master to the next.
    pub cycle: u64,
}

impl Timing {
    /// Makes the timing of a bus at `rate` bit/s. `turnaround` and `cycle` are in nanoseconds.
    pub fn new(rate: u32, turnaround: u64, cycle: u64) -> Self {
        Self { byte: (BITS_PER_BYTE * 1_000_000_000).div_ceil(rate.max(1).into()), turnaround, cycle }
    }

    /// The time that `count` bytes take on the wire, with their start and stop bits.
    pub fn bytes(&self, count: usize) -> u64 {
        self.byte.saturating_mul(count as u64)
    }

    /// The longest pause within a frame. It lies between the pause before a reply and that after a failed exchange.
    pub fn silence(&self) -> u64 {
        self.turnaround.saturating_add(self.turnaround / 2)
    }
}
