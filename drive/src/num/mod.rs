//! The numbers of a controller.
//!
//! | Type | Holds | Used for |
//! |---|---|---|
//! | [`Signal`] | Q32.32 | Everything on a wire, in engineering units |
//! | [`Q`] | Q32.32, with saturating operators | The control laws of drives |
//! | [`Wide`] | Q64.64 | Sums of products, and integrators |
//! | [`Gain`] | A scaled coefficient | Multiplying a signal on every scan |
//! | [`Real`] | 63 bits and an exponent | Parameters, and working out coefficients from them |

mod q;
mod real;
mod wide;

pub use q::Q;
pub use real::Real;
pub use wide::{Gain, Wide};

use crate::plain::Plain;

/// A Q32.32 number in engineering units. False is 0, true is 1, and any other value reads as true.
pub type Signal = fixed::types::I32F32;

impl Plain for Signal {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        let mut bits = self.to_bits();
        bits.visit(word);
        *self = Self::from_bits(bits);
    }
}

/// Whether a signal reads as true.
#[inline]
pub fn is_true(signal: Signal) -> bool {
    signal != Signal::ZERO
}

/// 1 for true and 0 for false.
#[inline]
pub fn truth(value: bool) -> Signal {
    Signal::from_bits(i64::from(value) << 32)
}

/// `signal` held between `lo` and `hi`. Unlike `Ord::clamp` it cannot panic: where the limits cross, `hi` wins.
#[inline]
pub fn limit(signal: Signal, lo: Signal, hi: Signal) -> Signal {
    Signal::from_bits(signal.to_bits().max(lo.to_bits()).min(hi.to_bits()))
}

/// Marks a branch as rare, so that its code is laid aside. It compiles to nothing: a real call there would cost the
/// common case its registers.
#[cold]
#[inline]
pub fn rarely() {}

/// Where a result that is out of range ends up.
#[inline(always)]
pub fn end_of_range(negative: bool) -> Signal {
    rarely();
    if negative { Signal::MIN } else { Signal::MAX }
}
