//! The field of a DC motor. Its flux is taken as proportional to the field current.

use crate::num::Q;

/// The share of its rated field that lets a motor take `drop` volts in its armature's resistance and stay within
/// `available`, where the rated field would give `emf`.
#[inline]
pub fn field_share(emf: Q, drop: Q, available: Q) -> Q {
    let emf = emf.abs();
    let room = (available - drop).max(available * Q::HALF);
    if emf <= room { Q::ONE } else { room * emf.recip() }
}
