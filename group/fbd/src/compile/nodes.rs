//! Gives each channel its node, and each drive on another node than the first its interlock.

use super::builder::{Builder, Feed};
use crate::design::{Interlock, ScopeId, Side};

impl Builder<'_> {
    /// Adds an interlock to a drive on another node than the first. It comes before linking, so that all that reads the
    /// drive's `enable` reads the interlock.
    pub fn add_interlock(&mut self, drive: ScopeId) {
        let scope = &self.design.scopes[drive.0];
        let index = self.design.body(drive).inputs.iter().position(|input| input.name.is("enable"));
        let Some(pin) = index.filter(|_| scope.node != 0).map(|index| scope.first_pin + index) else { return };
        let interlock =
            Interlock { drive, requested: self.feeds.len(), closed: self.add_wire(), enable: self.add_wire() };
        let requested = std::mem::replace(&mut self.feeds[pin], Feed::Wire(interlock.enable));
        self.feeds.push(requested);
        self.design.interlocks.push(interlock);
    }

    /// A channel is on the node of its card, or without a card on that of the first block that uses it.
    pub fn place_channels(&mut self) {
        let design = &mut self.design;
        let blocks = design.tasks.iter().filter(|task| task.side == Side::Controller).flat_map(|task| task.blocks());
        let users: Vec<_> = blocks.filter(|block| design.kind(*block).channel.is_some()).collect();
        for index in 0..design.channels.len() {
            let channel = &design.channels[index];
            let card = self.blueprint.channels.get(index).filter(|declared| declared.on_card);
            let uses = |block: &&_| {
                design.inputs(**block).iter().chain(design.outputs(**block)).any(|wire| *wire == channel.image)
            };
            let user = || users.iter().find(uses).map(|block| design.block_node(*block));
            design.channels[index].node = card.map(|declared| declared.node).or_else(user).unwrap_or(0);
        }
    }

    /// A block that tunes or tracks another reaches into it, which no link can carry.
    pub fn refuse_distant_partners(&mut self) {
        let design = &self.design;
        for (block, partner) in design.blocks().filter_map(|block| Some((block, design.partner(block)?))) {
            if design.block_node(block) != design.block_node(partner) {
                let name = design.block_name(partner);
                let node = &design.nodes[design.block_node(partner)].name;
                let message = format!("this block works on {name}, which is on the node `{node}`");
                self.problems.error(design.span(block), message, "put both on one node");
            }
        }
    }
}
