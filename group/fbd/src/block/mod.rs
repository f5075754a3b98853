//! What a block is. One is declared with [`block!`](crate::block!), or [`function!`](crate::function!) if it has no
//! state, and listed in a [`Family`].
//!
//! This declares a block that keeps the highest or the lowest value of its input, and runs it:
//!
//! ```
//! # //! A crate that documents all its items gets no warning from the macros.
//! # #![deny(missing_docs)]
//! use std::time::Duration;
//!
//! use tautline_fbd::Rig;
//! use tautline_fbd::block::Library;
//! use tautline_fbd::block::prelude::*;
//!
//! choice! {
//!     /// Which extreme to keep.
//!     pub enum Extreme { Highest = "highest", Lowest = "lowest" }
//! }
//!
//! plain! {
//!     /// The state of PEAK.
//!     #[derive(Default)]
//!     pub struct Peak { peak: Option<Signal> }
//! }
//!
//! block! {
//!     /// The highest or the lowest input so far.
//!     PEAK for Peak {
//!         inputs { in; }
//!         outputs { out; }
//!         params { keep: Extreme = "highest"; }
//!     }
//! }
//!
//! impl Block for Peak {
//!     type Coefficients = Extreme;
//!
//!     fn prepare(params: Self::Params, _: Setup) -> Result<Extreme, Refusal> {
//!         Ok(params.keep)
//!     }
//!
//!     fn step(&mut self, keep: &Extreme, [input]: [Signal; 1], _: &mut Scan) -> [Signal; 1] {
//!         let peak = self.peak.get_or_insert(input);
//!         *peak = if *keep == Extreme::Highest { input.max(*peak) } else { input.min(*peak) };
//!         [*peak]
//!     }
//! }
//! # function! {
//! #     /// Its input.
//! #     COPY for Copied { inputs { in; } outputs { out; } params {} }
//! #     |_, [input], _| [input]
//! # }
//!
//! fn main() {
//!     let library = Library::standard().with([Family::new("My blocks", [Kind::of::<Peak>()])]);
//!     let program = "wave SINE [; amplitude=3 hz=1]\ntop PEAK [wave]";
//!     let mut rig = Rig::new(&library, program, Duration::from_millis(10)).unwrap();
//!     rig.run(1.0);
//!     assert!((rig.get("top") - 3.0).abs() < 1e-6);
//! }
//! ```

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

pub(crate) use scan::{Requests, Settings};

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

    /// The block that this one may track or tune through its [`Scan`].
    const PARTNER: Partner = Partner::None;

    /// Whether it has a [`shortcut`](Self::shortcut). Only the commonest blocks need one.
    const HAS_SHORTCUT: bool = false;

    /// Works out the coefficients, at load and whenever a parameter changes. Each parameter has already passed its
    /// declared type and bounds; what is left to check is how they go together.
    fn prepare(params: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal>;

    /// Runs one scan: it works out the outputs, and moves the state on.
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

    /// Takes note of a partner's report that `applied` goes to the process in place of this block's output.
    fn track(&mut self, _applied: Signal) {}
}

/// Which other block a block may track or tune. Any but `None` also lets it change its own parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Partner {
    /// It has no partner, and cannot change parameters.
    None,
    /// It has no partner, but may change its own parameters.
    Itself,
    /// The block whose first output feeds its first input.
    Feeder,
    /// The block that this parameter names, which must have the parameters listed.
    Named {
        /// The name of the [`Text`] parameter that holds the partner's label.
        param: &'static str,
        /// The parameters that a block must have to be accepted as the partner.
        must_have: &'static [&'static str],
    },
}
