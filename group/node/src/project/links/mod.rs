//! Links to other equipment: Modbus devices, a Modbus server for SCADA, and an MQTT broker.
//!
//! What a link brings in or takes out is a channel, as on a card, with its `ok` beside it. It passes through an
//! [`Exchange`](tautline_bio::exchange::Exchange), so a link that is slow or dead delays no scan.

mod modbus;
mod mqtt;

use tautline_bio::modbus::Device;

pub(crate) use self::modbus::{Register, ServerMap};
pub(crate) use self::mqtt::{Subscription, level, topic};
use super::Draft;
use crate::base::{Blueprint, ChannelDeclaration, ChannelUse, Design, Name, Problems};
use crate::config::Table;

/// What a project says about its links.
#[derive(Debug, Default)]
pub struct Links {
    /// For each cell of the exchange, its place among the design's channels.
    pub(crate) channels: Vec<usize>,
    /// The node that is linked.
    pub(crate) node: usize,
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
    fn declare(&mut self, blueprint: &mut Blueprint, name: Name, usage: ChannelUse, linked: bool) -> usize {
        if blueprint.channels.iter().any(|known| name.is(&known.name)) {
            let cure = "give this one another name";
            blueprint.problems.error(name.span, format!("there is already a channel `{name}`"), cure);
        }
        self.channels.extend(linked.then_some(blueprint.channels.len()));
        blueprint.channels.push(ChannelDeclaration { name: name.to_string(), usage, on_card: linked, node: self.node });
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
