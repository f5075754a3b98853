//! The part of the process image that comes over a network, at its own pace. The scan and the links share it without
//! either waiting for the other.

use std::sync::atomic::{AtomicI64, AtomicU64, Ordering};
use std::time::Duration;

use fixed::types::I32F32;

#[derive(Debug, Default)]
struct Cell {
    bits: AtomicI64,
    /// The controller's time up to which the value is good. So a link that hangs goes bad without having to say so.
    good_until: AtomicU64,
}

/// The values that the scan shares with network links, in one lock-free cell for each channel.
#[derive(Debug)]
pub struct Exchange {
    cells: Box<[Cell]>,
    /// One more than the time of the latest tick, and 0 before the first.
    pulse: AtomicU64,
}

impl Exchange {
    /// An exchange of so many cells, which are all 0 and bad at first.
    pub fn new(cells: usize) -> Self {
        Self { cells: (0..cells).map(|_| Cell::default()).collect(), pulse: AtomicU64::new(0) }
    }

    /// Records that the scan has written its outputs for the tick at `now`, in nanoseconds.
    #[inline]
    pub fn tick(&self, now: u64) {
        self.pulse.store(now + 1, Ordering::Release);
    }

    /// A number that changes with every tick, and is 0 before the first.
    pub fn pulse(&self) -> u64 {
        self.pulse.load(Ordering::Acquire)
    }

    /// Whether a cell is good at `now`. Ask this before its [`value`](Self::value).
    pub fn is_good(&self, cell: usize, now: u64) -> bool {
        self.cells.get(cell).is_some_and(|cell| now < cell.good_until.load(Ordering::Acquire))
    }

    /// The value that was last put in a cell, good or not. A cell that does not exist reads 0.
    pub fn value(&self, cell: usize) -> I32F32 {
        I32F32::from_bits(self.cells.get(cell).map_or(0, |cell| cell.bits.load(Ordering::Relaxed)))
    }

    /// Stores a cell's value and leaves its quality as it is. The scan does this for outputs.
    pub fn put(&self, cell: usize, value: I32F32) {
        if let Some(cell) = self.cells.get(cell) {
            cell.bits.store(value.to_bits(), Ordering::Relaxed);
        }
    }

    /// Sets a cell's quality: good for so long from the latest tick, or with `None` bad.
    pub fn vouch(&self, cell: usize, valid_for: Option<Duration>) {
        let until = valid_for.map_or(0, |valid_for| self.pulse().saturating_add(valid_for.as_nanos() as u64));
        if let Some(cell) = self.cells.get(cell) {
            cell.good_until.store(until, Ordering::Release);
        }
    }

    /// Stores an input's value as good for so long. `None` marks the cell bad, and its last good value stays.
    pub fn deliver(&self, cell: usize, value: Option<I32F32>, valid_for: Duration) {
        if let Some(value) = value {
            self.put(cell, value);
        }
        self.vouch(cell, value.map(|_| valid_for));
    }
}
