//! What a block is. One is declared with [`block!`](crate::block!), or [`function!`](crate::function!) if it has no
//! state, and listed in a [`Family`].

mod declaration;
mod library;
mod macros;
mod param;
mod scan;
mod slots;
mod store;

pub use declaration::{Bound, Declaration, Declared, ParamSpec, Port};
pub use library::{Family, Kind, Library};
pub use param::{Channel, ChannelUse, Param, ParamKind, Refusal, Text, Value};
pub use scan::{Period, Scan, Setup};
pub use store::{BlockId, Buffer, Member, Ports, Store, Wire, Wires};

pub(crate) use scan::{Mail, Settings};

use crate::Signal;
use crate::plain::Plain;

/// Everything that a file of blocks needs.
pub mod prelude {
    pub use super::{Block, Buffer, Family, Kind, Partner, Period, Refusal, Scan, Setup, Text};
    pub use crate::num::{is_true, limit, truth};
    pub use crate::{Gain, Real, Signal, Wide, block, choice, function, plain};
}

/// The behaviour of a block. `Self` is its state, and holds nothing that comes from its parameters.
///
/// All but [`start`](Self::start) may run within the scan, so they do not allocate or panic, and outside plant blocks
/// they use no floating point.
pub trait Block: Declared + Plain + Default + Send + 'static {
    /// What a scan needs of the parameters, ready to use.
    type Coefficients: Send + 'static;

    /// Whom this block tells things through its [`Scan`].
    const PARTNER: Partner = Partner::None;

    /// Whether it has a [`shortcut`](Self::shortcut). Only the commonest blocks need one.
    const HAS_SHORTCUT: bool = false;

    /// Works out the coefficients, at load and whenever a parameter changes. Each parameter has already passed its
    /// declared type and bounds; what is left to check is how they go together.
    fn prepare(params: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal>;

    /// One scan.
    fn step(&mut self, c: &Self::Coefficients, inputs: Self::Inputs, scan: &mut Scan) -> Self::Outputs;

    /// A quicker way through an ordinary scan, which is on time and saturates nothing. It does exactly what
    /// [`step`](Self::step) would, or else changes nothing and gives `None`.
    fn shortcut(&mut self, _c: &Self::Coefficients, _inputs: Self::Inputs) -> Option<Self::Outputs> {
        None
    }

    /// Takes the default state to the initial one, at load. This alone may allocate.
    fn start(&mut self, _c: &Self::Coefficients) {}

    /// The bytes that [`start`](Self::start) will allocate. They count against the limit on delay lines.
    fn buffer_bytes(_c: &Self::Coefficients) -> u64 {
        0
    }

    /// Refuses new coefficients that the running state cannot take, such as a delay longer than its line.
    fn admits(&self, _new: &Self::Coefficients) -> Result<(), Refusal> {
        Ok(())
    }

    /// Adjusts the state as new coefficients come into force, so that the output does not bump.
    fn retune(&mut self, _old: &Self::Coefficients, _new: &Self::Coefficients) {}

    /// Hears from a partner that `applied` goes to the process in place of this block's output.
    fn track(&mut self, _applied: Signal) {}
}

/// Whom a block can tell things. Any but `None` also lets it change its own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partner {
    None,
    Itself,
    /// The block whose first output feeds its first input.
    Feeder,
    /// The block that this parameter names, which must have the parameters listed.
    Named {
        param: &'static str,
        must_have: &'static [&'static str],
    },
}
