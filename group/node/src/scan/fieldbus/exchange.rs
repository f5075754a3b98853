//! Between an engine's wires and a station's images.

use std::mem;

use tautline_link::{Errors, Layout, Master, Presence, Slave, Station};

use super::packing::Packing;
use crate::base::{Engine, PeriodTimer, Signal, Values};
use crate::project::{FieldBus, Member};

/// A ramp whose next value is late is carried on until so many cycles after it was taken.
const LONGEST_RAMP: u64 = 3;

/// Times are multiplied by `2^SCALE / cycle`, as the Cortex-A8 cannot divide.
const SCALE: u32 = 62;

pub(crate) enum End {
    Master(Box<Master>),
    Slave(Box<Slave>),
}

/// Another node, as this one knows it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Health {
    pub presence: Presence,
    pub errors: Errors,
    /// Changes each time that mail to it may have been lost.
    pub session: u64,
}

struct Image {
    layout: Layout,
    down: Packing,
    up: Packing,
}

pub(crate) struct Exchange {
    pub end: End,
    /// The master has an image for each slave, and a slave has its own.
    images: Box<[Image]>,
    cycle: u64,
    per_cycle: u64,
    /// Tells when the master's next cycle is due.
    timer: PeriodTimer,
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
        let images = members.iter().map(image).collect();
        Self { end, images, cycle, per_cycle: (1 << SCALE) / cycle, timer: PeriodTimer::new(cycle) }
    }

    pub fn station(&mut self) -> &mut dyn Station {
        match &mut self.end {
            End::Master(master) => &mut **master,
            End::Slave(slave) => &mut **slave,
        }
    }

    /// A slave reaches every other node through its master, so it gives the master's health for each.
    pub fn health(&self, node: usize) -> Health {
        match &self.end {
            End::Master(master) => master.slaves().get(node.wrapping_sub(1)).map_or_else(Health::default, |slave| {
                Health { presence: slave.presence(), errors: slave.errors(), session: slave.sessions().into() }
            }),
            End::Slave(slave) => {
                let presence = match slave.agreed() {
                    Some(true) => Presence::Online,
                    Some(false) => Presence::Differs,
                    None => Presence::Silent,
                };
                let errors = Errors { damaged: slave.damaged(), dropouts: slave.dropouts(), ..Errors::default() };
                Health { presence, errors, session: errors.dropouts }
            }
        }
    }

    /// Brings in the values of other nodes. It runs before the tasks.
    pub fn receive(&mut self, engine: &mut Engine, now: u64) {
        match &mut self.end {
            End::Master(_) if now < self.timer.due => {}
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
            End::Master(_) if !self.timer.elapses(now) => {}
            End::Master(master) => {
                for (slave, image) in master.slaves_mut().iter_mut().zip(&mut self.images) {
                    image.down.pack(values, slave.setpoints());
                }
                master.begin_cycle(self.timer.due.saturating_sub(self.cycle));
            }
            End::Slave(slave) => {
                if let Some(image) = self.images.first_mut() {
                    image.up.pack(values, slave.values());
                }
            }
        }
    }

    pub fn take_over(&mut self, old: &mut Self) {
        self.timer = old.timer;
        if self.images.iter().map(|image| image.layout).eq(old.images.iter().map(|image| image.layout)) {
            mem::swap(&mut self.end, &mut old.end);
            for (image, former) in self.images.iter_mut().zip(&mut old.images) {
                image.down.take_over(&mut former.down);
                image.up.take_over(&mut former.up);
            }
        }
    }
}
