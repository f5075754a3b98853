//! The scan's side of the channels that links to other equipment fill and empty.

use std::sync::Arc;

use tautline_bio::exchange::Exchange;

use crate::base::{Channel, Engine, truth};
use crate::project::Project;

/// The scan's side of the exchange.
pub(crate) struct LinkImage {
    pub exchange: Arc<Exchange>,
    channels: Box<[Channel]>,
}

impl LinkImage {
    /// Other equipment is linked to one node alone.
    pub fn new(Project { links, design, node, .. }: &Project) -> Self {
        let places = links.channels.iter().filter(|_| *node == links.node);
        let channels = places.map(|place| design.channels()[*place].clone()).collect();
        Self { exchange: Arc::new(Exchange::new(links.channels.len())), channels }
    }

    #[inline]
    pub fn read(&self, engine: &mut Engine, now: u64) {
        for (cell, channel) in self.channels.iter().enumerate() {
            engine.write(channel.ok, truth(self.exchange.is_good(cell, now)));
            if !channel.usage.output {
                engine.write(channel.image, self.exchange.value(cell));
            }
        }
    }

    #[inline]
    pub fn write(&self, engine: &Engine, now: u64) {
        for (cell, channel) in self.channels.iter().enumerate().filter(|(_, channel)| channel.usage.output) {
            self.exchange.put(cell, engine.values().signal(channel.image));
        }
        if !self.channels.is_empty() {
            self.exchange.tick(now);
        }
    }
}
