//! State as plain data: a row of 64-bit words that can be copied out and in.

/// State that is a fixed row of words, the same on every processor. Declare one with [`plain!`](crate::plain!).
pub trait Plain {
    /// Shows each word in turn to `word`, which may read it or replace it.
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64));
}

/// Declares a struct of [`Plain`] fields, or an enum without fields, and makes it `Plain`. The words of a struct are
/// those of its fields in the order written, so reordering the fields changes what is stored.
#[macro_export]
macro_rules! plain {
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty),* $(,)?
    }) => {
        $(#[$meta])*
        $vis struct $name { $($(#[$field_meta])* $field_vis $field: $type),* }

        impl $crate::plain::Plain for $name {
            fn visit(&mut self, _word: &mut dyn FnMut(&mut u64)) {
                $($crate::plain::Plain::visit(&mut self.$field, _word);)*
            }
        }
    };
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident $(= $code:literal)?),* $(,)?
    }) => {
        $(#[$meta])*
        $vis enum $name { $($(#[$variant_meta])* $variant $(= $code)?),* }

        impl $crate::plain::Plain for $name {
            fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
                let mut code = *self as u64;
                word(&mut code);
                $(if code == Self::$variant as u64 { *self = Self::$variant })*
            }
        }
    };
}

/// Implements [`Plain`] for types that fit one word, given the conversions to the word and back.
macro_rules! one_word {
    ($($type:ty: $to_word:expr, $from_word:expr;)*) => {$(
        impl Plain for $type {
            fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
                let mut bits: u64 = $to_word(*self);
                word(&mut bits);
                *self = $from_word(bits);
            }
        }
    )*};
}

one_word! {
    bool: u64::from, |bits| bits != 0;
    u8: u64::from, |bits| bits as u8;
    u32: u64::from, |bits| bits as u32;
    u64: |value| value, |bits| bits;
    usize: |value| value as u64, |bits| bits as usize;
    i32: |value| value as u64, |bits| bits as i32;
    i64: |value| value as u64, |bits| bits as i64;
    f64: f64::to_bits, f64::from_bits;
}

impl Plain for u128 {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        let mut halves = [*self as u64, (*self >> 64) as u64];
        halves.visit(word);
        *self = u128::from(halves[0]) | u128::from(halves[1]) << 64;
    }
}

impl<T: Plain> Plain for [T] {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        for item in self {
            item.visit(word);
        }
    }
}

impl<T: Plain, const N: usize> Plain for [T; N] {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        self.as_mut_slice().visit(word);
    }
}

impl<T: Plain + Default> Plain for Option<T> {
    fn visit(&mut self, word: &mut dyn FnMut(&mut u64)) {
        let mut present = self.is_some();
        let mut value = self.take().unwrap_or_default();
        present.visit(word);
        value.visit(word);
        *self = present.then_some(value);
    }
}
