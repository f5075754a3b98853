//! Changing parameters while running.

use super::{Change, Engine, Machine};
use crate::block::{BlockId, Refusal, Settings, Wire, Wires};
use crate::design::ParamId;

/// What depends on a parameter.
#[derive(Clone, Copy)]
pub(super) struct ParamUses {
    pub owner: Option<BlockId>,
    /// A wire that carries its value.
    pub mirror: Option<Wire>,
}

impl Engine {
    /// Makes all the changes or none. They come from [`Design::plan`](crate::Design::plan), which has made every check
    /// that needs no running state. After success, `changes` holds the former values.
    pub fn apply(&mut self, changes: &mut [Change]) -> Result<(), (BlockId, Refusal)> {
        self.machine.apply(changes)
    }
}

impl Machine {
    fn apply(&mut self, changes: &mut [Change]) -> Result<(), (BlockId, Refusal)> {
        for change in changes.iter_mut() {
            self.swap(change);
        }
        if let Err(refused) = self.each_owner(changes, Self::admits) {
            for change in changes.iter_mut().rev() {
                self.swap(change);
            }
            return Err(refused);
        }
        for change in changes.iter() {
            let index = change.param.index();
            if let (Some(ParamUses { mirror: Some(wire), .. }), Some(value)) =
                (self.uses.get(index), self.values.params.get(index))
            {
                Wires(&mut self.values.signals).set(*wire, value.unwrap_or_default().to_signal());
            }
        }
        self.values.params_revision += 1;
        self.each_owner(changes, Self::retune)
    }

    fn swap(&mut self, change: &mut Change) {
        if let Some(value) = self.values.params.get_mut(change.param.index()) {
            std::mem::swap(value, &mut change.value);
        }
    }

    /// Acts on each block that the changes touch. A block's changes are neighbours, so it is met once.
    fn each_owner(
        &mut self,
        changes: &[Change],
        act: fn(&mut Self, BlockId) -> Option<Refusal>,
    ) -> Result<(), (BlockId, Refusal)> {
        let mut previous = None;
        for change in changes {
            let owner = self.uses.get(change.param.index()).and_then(|uses| uses.owner);
            if let Some(block) = owner.filter(|_| owner != previous)
                && let Some(refusal) = act(self, block)
            {
                return Err((block, refusal));
            }
            previous = owner;
        }
        Ok(())
    }

    fn admits(&mut self, block: BlockId) -> Option<Refusal> {
        let location = self.locations.get(block.index())?;
        let values = self.values.params.get(location.params.clone())?;
        let declared = location.declaration.params.iter().zip(values).try_for_each(|(spec, value)| spec.check(*value));
        declared.and(self.stores.get(location.store)?.admits(location.member, values)).err()
    }

    fn retune(&mut self, block: BlockId) -> Option<Refusal> {
        let location = self.locations.get(block.index())?;
        self.stores.get_mut(location.store)?.retune(location.member, self.values.params.get(location.params.clone())?);
        None
    }

    /// Makes the changes that a block asked for. A refusal counts as a saturation of the block that refused.
    pub(super) fn set_by_name(&mut self, block: BlockId, settings: Settings) {
        let Some(location) = self.locations.get(block.index()) else { return };
        let mut changes = settings.0.map(|_| Change { param: ParamId::default(), value: None });
        let wanted = settings.0.iter().flatten().filter_map(|(name, value)| {
            let param = ParamId::new(location.params.start + location.declaration.param(name)?);
            (self.values.params.get(param.index())? != &Some(*value)).then_some(Change { param, value: Some(*value) })
        });
        let mut count = 0;
        for (free, change) in changes.iter_mut().zip(wanted) {
            *free = change;
            count += 1;
        }
        if count > 0
            && self.apply(changes.get_mut(..count).unwrap_or_default()).is_err()
            && let Some(refusals) = self.values.saturations.get_mut(block.index())
        {
            *refusals = refusals.saturating_add(1);
        }
    }
}
