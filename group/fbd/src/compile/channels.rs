//! Wires I/O blocks to the process image.

use super::builder::{Builder, Feed, Site};
use crate::block::{BlockId, ChannelUse, ParamKind, Port};
use crate::design::{Channel, ParamId};
use crate::text::{did_you_mean, fold};

impl Builder<'_> {
    pub fn add_channel(&mut self, name: &str, usage: ChannelUse, on_card: bool) -> usize {
        let (image, ok) = (self.add_wire(), self.add_wire());
        // What the plant writes is read a scan later. What the controller writes, the plant reads at once.
        let field = if usage.output && !on_card { image } else { self.add_wire() };
        self.design.channel_indexes.insert((fold(name).into(), usage.output), self.design.channels.len());
        self.design.channels.push(Channel { name: name.into(), usage, on_card, node: 0, image, field, ok });
        self.design.channels.len() - 1
    }

    /// Connects a block's hidden ports to the channel that its parameter names.
    pub fn wire_channel(&mut self, site: Site, block: BlockId, param: ParamId) {
        let kind = *self.design.kind(block);
        let Some(index) = kind.channel.and_then(|usage| self.channel_meant(site, param, usage)) else { return };
        let channel = &self.design.channels[index];
        let reads = kind.declaration.inputs.iter().any(Port::is_hidden);
        let is_controller = reads != channel.usage.output;
        let ports = kind.declaration.inputs.iter().chain(kind.declaration.outputs);
        for (feed, port) in self.feeds[self.design.input_pins(block).start..].iter_mut().zip(ports) {
            match port.name {
                "_image" => *feed = Feed::Wire(if is_controller { channel.image } else { channel.field }),
                "_ok" => *feed = Feed::Wire(channel.ok),
                _ => {}
            }
        }
    }

    fn channel_meant(&mut self, site: Site, param: ParamId, usage: ChannelUse) -> Option<usize> {
        let span = self.design.params[param.index()].span;
        let (name, may_be_new) = match self.design.words.get(&param) {
            Some(word) => (word.text.to_string(), self.blueprint.is_lone() || site.drive.is_some() || self.is_dry_run),
            None => {
                let number = self.design.values[param.index()]?;
                if let Some(objection) = ParamKind::Count.objection(number) {
                    self.problems.error(span, format!("a channel's number {objection}"), "or give it a name");
                    return None;
                }
                let [kind, way] = [if usage.digital { "d" } else { "a" }, if usage.output { "out" } else { "in" }];
                (format!("{kind}{way}{}", number.round()), true)
            }
        };
        let name = site.drive.map_or(name.clone(), |drive| format!("{drive}.{name}"));
        let find = |output: bool| self.design.channel_indexes.get(&(fold(&name).into(), output)).copied();
        let declared_otherwise = find(!usage.output).is_some_and(|index| index < self.blueprint.channels.len());
        match find(usage.output) {
            Some(index) => return Some(index),
            None if declared_otherwise => {
                let (way, blocks) = if usage.output { ("input", "AIN or DIN") } else { ("output", "AOUT or DOUT") };
                self.problems.error(span, format!("the channel `{name}` is an {way}"), format!("use {blocks}"));
            }
            None if may_be_new => return Some(self.add_channel(&name, usage, false)),
            None => {
                let known = self.design.channels.iter().filter(|channel| channel.usage.output == usage.output);
                let cure = did_you_mean(&name, known.map(|channel| &channel.name));
                let cure = cure.unwrap_or("add a [[channel]] with that name to project.toml".into());
                self.problems.error(span, format!("the project has no channel `{name}`"), cure);
            }
        }
        None
    }
}
