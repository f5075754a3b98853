//! The records of the latest cycles, from which a controller that has missed some catches up.

use super::message::{Buffer, Heading, MAX_RECORD, ORDER_BYTES, Order};
use crate::base::{Values, Wire};
use crate::scan::MAX_ORDERS;

/// A controller that is further behind needs the other's state.
pub(super) const KEPT: u64 = 256;

pub(super) struct Backlog {
    records: Box<[Buffer]>,
    /// The orders that will go into the next record.
    orders: Buffer,
    order_count: usize,
    /// The number of the latest record. There is none with 0 or 1, which stand for "never" and "before this run".
    pub cycle: u64,
    /// The latest record that has orders, or will have.
    pub ordered: u64,
}

impl Backlog {
    pub fn new() -> Self {
        let records = (0..KEPT).map(|_| Buffer::new(MAX_RECORD)).collect();
        Self { records, orders: Buffer::new(ORDER_BYTES), order_count: 0, cycle: 1, ordered: 0 }
    }

    /// How many more orders the next record is sure to hold.
    pub fn room(&self) -> usize {
        MAX_ORDERS.saturating_sub(self.order_count)
    }

    pub fn order(&mut self, order: Order) {
        self.orders.push(&order);
        self.order_count += 1;
        self.ordered = self.cycle + 1;
    }

    pub fn append(&mut self, time: u64, recheck: bool, inputs: &[Wire], values: &Values) {
        self.cycle += 1;
        let heading = Heading { cycle: self.cycle, time, recheck, order_bytes: self.orders.bytes().len() };
        if let Some(record) = self.records.get_mut((self.cycle % KEPT) as usize) {
            record.clear().push(&heading).extend(self.orders.bytes()).pack(inputs.iter().copied(), values);
        }
        self.orders.clear();
        self.order_count = 0;
    }

    /// The record of a cycle, which must be among the last [`KEPT`].
    pub fn record(&self, cycle: u64) -> &[u8] {
        self.records.get((cycle % KEPT) as usize).map_or(&[], Buffer::bytes)
    }
}
