//! Where running blocks live: their wires, and the stores that hold them.

use std::ops::{Deref, DerefMut, Range};

use super::{Declaration, Period, Refusal, Scan, Setup, Value};
use crate::Signal;
use crate::plain::Plain;

/// A block's index among all the blocks of an engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(pub(crate) u32);

impl BlockId {
    /// Its index into lists by block, such as [`Values::saturations`](crate::engine::Values::saturations).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A signal's index among all the signals of an engine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(pub(crate) u32);

impl Wire {
    /// What an input that was left out is wired to. It reads 0.
    pub const NONE: Self = Self(0);

    /// Its index into [`Values::signals`](crate::engine::Values::signals).
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The values of all signals. Their number is a power of two, so that a mask keeps any index in range without a branch.
pub struct Wires<'a>(pub(crate) &'a mut [Signal]);

#[allow(unsafe_code, reason = "the compiler keeps a bounds check after the mask, which costs a fifth of a scan")]
impl Wires<'_> {
    /// The value that was last written to a wire.
    #[inline]
    pub fn get(&self, wire: Wire) -> Signal {
        let Some(mask) = self.0.len().checked_sub(1) else { return Signal::ZERO };
        // SAFETY: the masked index is at most the mask, which is the last index.
        unsafe { *self.0.get_unchecked(wire.index() & mask) }
    }

    /// Writes a wire. Blocks that run later in this scan read the new value.
    #[inline]
    pub fn set(&mut self, wire: Wire, value: Signal) {
        let Some(mask) = self.0.len().checked_sub(1) else { return };
        // SAFETY: as in `get`.
        unsafe { *self.0.get_unchecked_mut(wire.index() & mask) = value }
    }
}

/// A block's inputs or its outputs: an array of signals.
pub trait Ports {
    /// One wire for each port.
    type Wiring: AsRef<[Wire]> + Send;

    /// Takes the wires in order. Ports beyond the end of the list get [`Wire::NONE`].
    fn wiring(wires: &[Wire]) -> Self::Wiring;
    /// Reads the value of each port's wire.
    fn read(wiring: &Self::Wiring, wires: &Wires) -> Self;
    /// Writes each port's value to its wire.
    fn write(self, wiring: &Self::Wiring, wires: &mut Wires);
}

impl<const N: usize> Ports for [Signal; N] {
    type Wiring = [Wire; N];

    fn wiring(wires: &[Wire]) -> [Wire; N] {
        std::array::from_fn(|port| wires.get(port).copied().unwrap_or(Wire::NONE))
    }

    #[inline]
    fn read(wiring: &[Wire; N], wires: &Wires) -> Self {
        let mut signals = [Signal::ZERO; N];
        for (signal, wire) in signals.iter_mut().zip(wiring) {
            *signal = wires.get(*wire);
        }
        signals
    }

    #[inline]
    fn write(self, wiring: &[Wire; N], wires: &mut Wires) {
        for (wire, signal) in wiring.iter().zip(&self) {
            wires.set(*wire, *signal);
        }
    }
}

/// State whose length is fixed at load, such as a delay line.
#[derive(Default)]
pub struct Buffer<T>(Box<[T]>);

impl<T: Clone + Default> Buffer<T> {
    /// A buffer of `length` default values. It allocates, so call it only in [`Block::start`](super::Block::start).
    pub fn new(length: usize) -> Self {
        Self(vec![T::default(); length].into())
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Buffer<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Plain> Plain for Buffer<T> {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        self.0.visit(word);
    }
}

/// A block as it joins a [`Store`].
#[derive(Clone, Copy)]
pub struct Member<'a> {
    /// The block's identity, for [`Scan::enter`] and for errors.
    pub id: BlockId,
    /// Its type. The members of a coupled store may have different ones.
    pub declaration: &'static Declaration,
    /// Its parameters in the declared order, already checked against their types and bounds.
    pub values: &'a [Value],
    /// The time between its scans.
    pub period: Period,
    /// One wire for each declared input.
    pub inputs: &'a [Wire],
    /// One wire for each declared output.
    pub outputs: &'a [Wire],
    /// Whether its parameters and its [`Setup`] are those of the first block of its run.
    pub(crate) is_like_first: bool,
}

impl Member<'_> {
    /// Its period and wiring, as [`Block::prepare`](super::Block::prepare) takes them.
    pub fn setup(&self) -> Setup<'_> {
        Setup::new(self.period, self.declaration.inputs, self.inputs)
    }
}

/// The running blocks of one task that share their code, numbered from 0 in the order in which they run.
///
/// A [`Block`](super::Block) gets its store for free. Implement this only for blocks that must be worked as one system,
/// as the rolls and spans of a web must: see [`Kind::coupled`](super::Kind::coupled).
pub trait Store: Send {
    /// Adds the next member, at load. It may allocate.
    fn add(&mut self, member: Member) -> Result<(), Refusal>;

    /// Checks the members once all are in. An error gives a member that does not fit with the rest, and why.
    fn finish(&mut self) -> Result<(), (BlockId, String)> {
        Ok(())
    }

    /// Runs one scan of these members, in order.
    fn run(&mut self, members: Range<usize>, wires: Wires, scan: &mut Scan);

    /// Runs one scan of a store that is a single run, as that of a [`Block`](super::Block) is.
    #[doc(hidden)]
    fn run_all(&mut self, _wires: Wires, _scan: &mut Scan) {}

    /// Whether a running member would take these parameters.
    fn admits(&self, member: usize, values: &[Value]) -> Result<(), Refusal>;

    /// Gives a member parameters that it [admits](Self::admits).
    fn retune(&mut self, member: usize, values: &[Value]);

    /// See [`Block::track`](super::Block::track).
    fn track(&mut self, _member: usize, _applied: Signal) {}

    /// A member's state, to copy out or in. `None` means that there is no such member.
    fn state(&mut self, member: usize) -> Option<&mut dyn Plain>;

    /// Shows the wires of its members, for [`Engine::fingerprint`](crate::Engine::fingerprint).
    fn visit_wiring(&self, _wire: &mut dyn FnMut(Wire)) {}
}
