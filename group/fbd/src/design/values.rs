//! The values that a running design has, and changes to them. They are plain data that an engine and its users share.

use super::ParamId;
use crate::Signal;
use crate::block::{Value, Wire};

/// Everything that tags read. A copy of it is a snapshot of the running programs.
#[derive(Clone, Debug, Default)]
pub struct Values {
    /// The value of each wire, by [`Wire::index`].
    pub signals: Box<[Signal]>,
    /// The value of each parameter, by [`ParamId::index`].
    pub params: Box<[Value]>,
    /// For each block, how often it has saturated or divided by zero.
    pub saturations: Box<[u32]>,
    /// Rises with each change of parameters, so that a snapshot need not copy them otherwise.
    pub(crate) params_revision: u64,
}

impl Values {
    /// Brings a clone of `other` up to date, without allocating.
    pub fn refresh(&mut self, other: &Self) {
        fn copy<T: Copy>(to: &mut [T], from: &[T]) {
            if to.len() == from.len() {
                to.copy_from_slice(from);
            }
        }
        copy(&mut self.signals, &other.signals);
        copy(&mut self.saturations, &other.saturations);
        if self.params_revision != other.params_revision {
            copy(&mut self.params, &other.params);
            self.params_revision = other.params_revision;
        }
    }

    /// A wire's value, or 0 for a wire that is not of this design.
    #[inline]
    pub fn signal(&self, wire: Wire) -> Signal {
        self.signals.get(wire.index()).copied().unwrap_or_default()
    }
}

/// A new value for one parameter. Every setting, from a person or from a block, reaches the engine as a list of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    /// The parameter to change.
    pub param: ParamId,
    /// Its new value. After [`Engine::apply`](crate::Engine::apply) has succeeded, it is the former one.
    pub value: Value,
}
