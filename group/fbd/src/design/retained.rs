//! What the lines that are marked `retain` keep over a restart.

use std::collections::HashSet;

use super::{Design, Item, ParamId, TagKind};
use crate::block::BlockId;

/// What a node is to keep over a restart.
#[derive(Debug, Default)]
pub struct Retained {
    /// The parameters whose values are kept.
    pub params: HashSet<ParamId>,
    /// The blocks whose state is kept too.
    pub states: Vec<BlockId>,
}

impl Design {
    /// Whether a parameter is a command, or something that its program writes, rather than a setting.
    pub fn is_command(&self, param: ParamId) -> bool {
        self.moves_machine(param)
            || self.params[param.index()].owner.is_some_and(|block| {
                matches!(self.kind(block).declaration.name, "BUTTON" | "SW")
                    || self.is_written_variable(block)
                    || self.kind_of_variable(block) == Some(TagKind::Switch)
            })
    }

    /// The block that a parameter belongs to. A user block's parameter, or a constant, has none.
    pub fn owner(&self, param: ParamId) -> Option<BlockId> {
        self.params[param.index()].owner
    }

    /// Commands that [move the machine](Self::moves_machine) are left out, whatever their lines say.
    pub fn retained(&self) -> Retained {
        let is_marked = |block: &BlockId| {
            let own = self.kind(*block).declaration.param("retain");
            own.and_then(|index| self.values[self.param_range(*block).start + index])
                .is_some_and(|mark| !mark.is_zero())
        };
        let mut items: Vec<Item> =
            self.blocks().filter(is_marked).map(Item::Block).chain(self.retained.iter().copied()).collect();
        let mut retained = Retained::default();
        while let Some(item) = items.pop() {
            match item {
                Item::Block(block) => {
                    retained.params.extend(self.param_range(block).map(ParamId::new));
                    // A variable that is only ever set is kept as a setpoint is, so that an edit of its file wins.
                    let has_state = self.kind(block).retains_state && self.kind_of_variable(block).is_none();
                    if has_state {
                        retained.states.push(block);
                    }
                }
                Item::Scope(scope) => {
                    let first = self.scopes[scope.0].first_param.index();
                    retained.params.extend((first..first + self.body(scope).params.len()).map(ParamId::new));
                    items.extend(self.items(scope));
                }
                Item::Constant(param) => retained.params.extend([param]),
                Item::Broken => {}
            }
        }
        retained.params.retain(|param| !self.moves_machine(*param));
        retained.states.retain(|block| !self.param_range(*block).any(|param| self.moves_machine(ParamId::new(param))));
        retained.states.sort();
        retained.states.dedup();
        retained
    }
}
