//! Links to other equipment: Modbus devices, a Modbus server for SCADA, and an MQTT broker.
//!
//! What a link brings in or takes out is a channel, as on a card, with its `ok` beside it. It passes through an
//! [`Exchange`], so a link that is slow or dead delays no scan.

pub(crate) mod modbus;
pub(crate) mod mqtt;

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use tautline_bio::exchange::Exchange;
use tautline_bio::modbus::{Device, poll};
use tautline_fbd::block::ChannelUse;
use tautline_fbd::design::Channel;
use tautline_fbd::num::truth;
use tautline_fbd::text::{Problems, Span, same_name};
use tautline_fbd::{Blueprint, ChannelDeclaration, Design, Engine};
use tokio::sync::watch;

use crate::Project;
use crate::project::Draft;
use crate::project::table::Table;

/// What a project says about its links.
#[derive(Debug, Default)]
pub struct Links {
    /// For each cell of the exchange, its place among the design's channels.
    channels: Vec<usize>,
    /// The node that is linked.
    node: usize,
    pub(crate) devices: Vec<Device>,
    pub(crate) server: modbus::ServerMap,
    pub(crate) mqtt: mqtt::Settings,
}

impl Links {
    pub(crate) fn read(manifest: &mut Table, draft: &mut Draft) -> Self {
        let mut links = Self { node: draft.field_node, ..Self::default() };
        modbus::read(manifest, draft, &mut links);
        mqtt::read(manifest, draft, &mut links);
        links
    }

    /// Declares a channel. If it is `linked`, that gives its cell; otherwise it is wired straight to the plant.
    fn declare(
        &mut self,
        blueprint: &mut Blueprint,
        name: String,
        span: Span,
        usage: ChannelUse,
        linked: bool,
    ) -> usize {
        if blueprint.channels.iter().any(|known| same_name(&known.name, &name)) {
            blueprint.problems.error(
                span,
                format!("there is already a channel `{name}`"),
                "give this one another name",
            );
        }
        self.channels.extend(linked.then_some(blueprint.channels.len()));
        blueprint.channels.push(ChannelDeclaration { name, usage, on_card: linked, node: self.node });
        self.channels.len().saturating_sub(1)
    }

    pub(crate) fn check_tags(&self, design: &Design, problems: &mut Problems) {
        self.server.check_tags(design, problems);
        self.mqtt.check_tags(design, problems);
    }

    /// Whether the connections that were made for `running` serve these links too.
    pub(crate) fn connect_like(&self, running: &Self) -> bool {
        self.devices == running.devices && self.mqtt.connection == running.mqtt.connection
    }
}

/// The scan's side of the exchange.
pub(crate) struct LinkImage {
    pub exchange: Arc<Exchange>,
    channels: Box<[Channel]>,
}

impl LinkImage {
    /// Other equipment is linked to one node alone.
    pub fn new(Project { links, design, node, .. }: &Project) -> Self {
        let channels = links
            .channels
            .iter()
            .filter(|_| *node == links.node)
            .map(|place| design.channels()[*place].clone())
            .collect();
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

/// The Modbus master, on a thread of its own so that no client's request delays a drive's. Dropping it writes the safe
/// values and waits for that.
pub(crate) struct Master {
    stop: watch::Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Master {
    pub fn spawn(devices: &[Device], exchange: Arc<Exchange>) -> io::Result<Option<Self>> {
        if devices.is_empty() {
            return Ok(None);
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = watch::channel(());
        let polling = poll(devices.to_vec(), exchange, stopped);
        let thread = thread::Builder::new().name("modbus".into()).spawn(move || runtime.block_on(polling))?;
        Ok(Some(Self { stop, thread: Some(thread) }))
    }
}

impl Drop for Master {
    fn drop(&mut self) {
        self.stop.send_replace(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
