//! Gates, comparisons, latches and edges. Any value but 0 reads as true, and outputs are 0 or 1.

use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new(
        "Logic",
        [
            Kind::of::<And>(),
            Kind::of::<Or>(),
            Kind::of::<Xor>(),
            Kind::of::<Not>(),
            Kind::of::<Greater>(),
            Kind::of::<AtLeast>(),
            Kind::of::<Less>(),
            Kind::of::<AtMost>(),
            Kind::of::<Equal>(),
            Kind::of::<Unequal>(),
            Kind::of::<SetFirst>(),
            Kind::of::<ResetFirst>(),
            Kind::of::<Rising>(),
            Kind::of::<Falling>(),
        ],
    )
}

/// Declares blocks whose output is a condition on two inputs.
macro_rules! binary {
    ($($(#[doc = $doc:literal])* $name:ident for $state:ident: |$a:ident, $b:ident| $holds:expr;)*) => {$(
        function! {
            $(#[doc = $doc])*
            $name for $state { inputs { a; b; } outputs { out; } params {} }
            |_, [$a, $b], _| [truth($holds)]
        }
    )*};
}

binary! {
    /// True if both are.
    AND for And: |a, b| is_true(a) & is_true(b);
    /// True if either is.
    OR for Or: |a, b| is_true(a) | is_true(b);
    /// True if exactly one is.
    XOR for Xor: |a, b| is_true(a) ^ is_true(b);
    /// a > b.
    GT for Greater: |a, b| a > b;
    /// a >= b.
    GE for AtLeast: |a, b| a >= b;
    /// a < b.
    LT for Less: |a, b| a < b;
    /// a <= b.
    LE for AtMost: |a, b| a <= b;
    /// a = b, to the last bit.
    EQ for Equal: |a, b| a == b;
    /// a <> b.
    NE for Unequal: |a, b| a != b;
}

function! {
    /// True if its input is false.
    NOT for Not {
        inputs { in; }
        outputs { out; }
        params {}
    }
    |_, [input], _| [truth(!is_true(input))]
}

/// A block that remembers one bit. `$next` gives that bit and the output, from the bit before and the inputs.
macro_rules! one_bit {
    ($($(#[doc = $doc:literal])* $name:ident for $state:ident [$($input:ident)*] -> $output:ident: $next:expr;)*) => {$(
        plain! {
            #[derive(Default)]
            pub struct $state { bit: bool }
        }

        block! {
            $(#[doc = $doc])*
            $name for $state { inputs { $($input;)* } outputs { $output; } params {} }
        }

        impl Block for $state {
            type Coefficients = ();

            fn prepare(_: Self::Params, _: Setup) -> Result<(), Refusal> {
                Ok(())
            }

            fn step(&mut self, (): &(), [$($input),*]: Self::Inputs, _: &mut Scan) -> [Signal; 1] {
                let [bit, output] = $next(self.bit, $(is_true($input)),*);
                self.bit = bit;
                [truth(output)]
            }
        }
    )*};
}

one_bit! {
    /// A latch in which setting wins.
    SR for SetFirst [s1 r] -> q1: |q: bool, set: bool, reset: bool| [set || (q && !reset); 2];
    /// A latch in which resetting wins.
    RS for ResetFirst [s r1] -> q1: |q: bool, set: bool, reset: bool| [!reset && (set || q); 2];
    /// True for the one scan in which its input rises. An input that is true on the first scan has risen.
    R_TRIG for Rising [clk] -> q: |was: bool, is: bool| [is, is && !was];
    /// True for the one scan in which its input falls. An input that is false on the first scan has not fallen.
    F_TRIG for Falling [clk] -> q: |was: bool, is: bool| [is, was && !is];
}
