//! Between an engine's wires and a station's images.

use std::mem;

use tautline_fbd::engine::Values;
use tautline_fbd::{Engine, Signal};
use tautline_link::{Layout, Master, Slave, Station};

use super::packing::Packing;
use crate::project::{FieldBus, Member};

/// A ramp whose next value is late is carried on until so many cycles after it was taken.
const LONGEST_RAMP: u64 = 3;

/// Times are multiplied by `2^SCALE / cycle`, as the Cortex-A8 cannot divide.
const SCALE: u32 = 62;

pub(super) enum End {
    Master(Box<Master>),
    Slave(Box<Slave>),
}

struct Image {
    layout: Layout,
    down: Packing,
    up: Packing,
}

pub(crate) struct Exchange {
    pub end: End,
    /// On the master, one for each slave. On a slave, its own.
    images: Box<[Image]>,
    cycle: u64,
    per_cycle: u64,
    /// When the master's next cycle is due.
    due: u64,
}

impl Exchange {
    pub fn new(bus: &FieldBus, node: usize) -> Self {
        let (end, members) = match node {
            0 => (End::Master(Box::new(Master::new(bus.timing, &bus.slaves()))), &bus.members[1..]),
            _ => (End::Slave(Box::new(Slave::new(bus.timing, bus.members[node].layout))), &bus.members[node..=node]),
        };
        let image = |Member { layout, down, up, .. }: &Member| Image {
            layout: *layout,
            down: Packing::new(down, true),
            up: Packing::new(up, false),
        };
        let cycle = bus.timing.cycle;
        Self { end, images: members.iter().map(image).collect(), cycle, per_cycle: (1 << SCALE) / cycle, due: 0 }
    }

    pub fn station(&mut self) -> &mut dyn Station {
        match &mut self.end {
            End::Master(master) => &mut **master,
            End::Slave(slave) => &mut **slave,
        }
    }

    pub fn receive(&mut self, engine: &mut Engine, now: u64) {
        match &mut self.end {
            End::Master(_) if now < self.due => {}
            End::Master(master) => {
                master.end_cycle();
                for (slave, Image { up, .. }) in master.slaves().iter().zip(&mut self.images) {
                    match slave.values() {
                        Some((image, missed)) => up.unpack_values(image, missed == 0, engine),
                        None => up.clear(engine),
                    }
                }
            }
            End::Slave(slave) => {
                let Some(Image { down, .. }) = self.images.first_mut() else { return };
                let Some((image, taken)) = slave.setpoints(now) else { return down.clear(engine) };
                let elapsed = now.saturating_sub(taken).min(self.cycle.saturating_mul(LONGEST_RAMP));
                let cycles = elapsed.saturating_mul(self.per_cycle) >> (SCALE - Signal::FRAC_NBITS);
                down.unpack_setpoints(image, Signal::from_bits(cycles as i64), engine);
            }
        }
    }

    pub fn send(&mut self, values: &Values, now: u64) {
        match &mut self.end {
            End::Master(master) => {
                let Some(late) = now.checked_sub(self.due) else { return };
                let began = if late < self.cycle { self.due } else { now - late.checked_rem(self.cycle).unwrap_or(0) };
                self.due = began.saturating_add(self.cycle);
                for (slave, image) in master.slaves_mut().iter_mut().zip(&mut self.images) {
                    image.down.pack(values, slave.setpoints());
                }
                master.begin_cycle(began);
            }
            End::Slave(slave) => self.images.iter_mut().for_each(|image| image.up.pack(values, slave.values())),
        }
    }

    pub fn take_over(&mut self, old: &mut Self) {
        self.due = old.due;
        if self.images.iter().map(|image| image.layout).eq(old.images.iter().map(|image| image.layout)) {
            mem::swap(&mut self.end, &mut old.end);
            for (image, former) in self.images.iter_mut().zip(&mut old.images) {
                image.down.take_over(&mut former.down);
                image.up.take_over(&mut former.up);
            }
        }
    }
}
