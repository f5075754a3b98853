//! The block types that a compiler knows.

use std::any::TypeId;
use std::collections::HashMap;

use super::slots::Slots;
use super::{Block, ChannelUse, Declaration, Declared, Partner, Refusal, Setup, Store, Value};

/// One type of block.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    /// Its name, ports and parameters.
    pub declaration: &'static Declaration,
    /// Whether it simulates a machine, and so may use floating point.
    pub plant: bool,
    /// Which channels it can be connected to, or `None` if it is no I/O block.
    pub channel: Option<ChannelUse>,
    /// Whether `retain` keeps its state as well as its parameters.
    pub retains_state: bool,
    pub(crate) partner: Partner,
    /// Checks parameters, and gives the bytes of buffer that they call for.
    validate: fn(&[Value], Setup) -> Result<u64, Refusal>,
    /// Makes a store for a run of so many blocks.
    pub(crate) new_store: fn(usize) -> Box<dyn Store>,
    pub(crate) store_type: TypeId,
    /// Whether its blocks share one store in each task, and must keep their order.
    pub(crate) ordered: bool,
}

impl Kind {
    /// The kind of an ordinary block, to list in a [`Family`].
    pub fn of<B: Block>() -> Self {
        Self {
            partner: B::PARTNER,
            validate: |values, setup| B::prepare(B::params(values), setup).map(|c| B::buffer_bytes(&c)),
            ordered: false,
            ..Self::stored::<B, Slots<B>>(|count| Box::new(Slots::<B>::new(count)))
        }
    }

    /// A block that is part of a system. In each task, the blocks of all kinds with the same `S` go into one store and
    /// run in the order written, so the last to run can advance them all together.
    pub fn coupled<D: Declared, S: Store + Default + 'static>() -> Self {
        Self::stored::<D, S>(|_| Box::new(S::default()))
    }

    fn stored<D: Declared, S: 'static>(new_store: fn(usize) -> Box<dyn Store>) -> Self {
        Self {
            declaration: D::DECLARATION,
            plant: false,
            channel: None,
            retains_state: false,
            partner: Partner::None,
            validate: |_, _| Ok(0),
            new_store,
            store_type: TypeId::of::<S>(),
            ordered: true,
        }
    }

    /// Says which channels the block's [`Channel`](super::Channel) parameter picks from.
    pub fn on_channel(self, channel: ChannelUse) -> Self {
        Self { channel: Some(channel), ..self }
    }

    /// Has `retain` keep the block's state too, as it should for a count or a total. The words of that state are then
    /// stored on users' machines, so their order and meaning must never change.
    pub fn retaining_state(self) -> Self {
        Self { retains_state: true, ..self }
    }

    /// Makes all the checks that need no running block, and gives the bytes of buffer that the parameters call for.
    pub fn check(&self, values: &[Value], setup: Setup) -> Result<u64, Refusal> {
        self.declaration.params.iter().zip(values).try_for_each(|(spec, value)| spec.check(*value))?;
        (self.validate)(values, setup)
    }
}

/// Blocks that share a heading in the manual.
#[derive(Clone, Debug)]
pub struct Family {
    /// The heading, such as `Filters`.
    pub title: &'static str,
    /// The blocks, in the order in which the manual lists them.
    pub kinds: Vec<Kind>,
}

impl Family {
    /// A family of controller blocks. Use [`plant`](Self::plant) for those that simulate a machine.
    pub fn new(title: &'static str, kinds: impl IntoIterator<Item = Kind>) -> Self {
        Self { title, kinds: kinds.into_iter().collect() }
    }

    /// A family of blocks that simulate a machine, and so may use floating point.
    pub fn plant(title: &'static str, kinds: impl IntoIterator<Item = Kind>) -> Self {
        Self::new(title, kinds.into_iter().map(|kind| Kind { plant: true, ..kind }))
    }
}

/// The block types that programs may use.
#[derive(Clone, Debug, Default)]
pub struct Library {
    families: Vec<Family>,
    by_name: HashMap<String, Kind>,
}

impl Library {
    /// This library with more blocks. One with the name of an earlier one takes its place.
    pub fn with(mut self, families: impl IntoIterator<Item = Family>) -> Self {
        for family in families {
            self.by_name.extend(family.kinds.iter().map(|kind| (kind.declaration.name.to_lowercase(), *kind)));
            self.families.push(family);
        }
        self
    }

    /// The families, in the order in which they were added.
    pub fn families(&self) -> &[Family] {
        &self.families
    }

    /// Every kind of every family, including any that a later one of the same name hides.
    pub fn kinds(&self) -> impl Iterator<Item = &Kind> {
        self.families.iter().flat_map(|family| &family.kinds)
    }

    /// The block of that name, in any letter case.
    pub fn find(&self, name: &str) -> Option<&Kind> {
        self.by_name.get(name).or_else(|| self.by_name.get(&name.to_lowercase()))
    }
}
