//! The tests that a controller makes of itself while it waits for the next cycle, one at a time.

use std::hint::black_box;

use crate::base::{Engine, Real, Signal, overwrite};
use crate::config::Fault;

const TEST_WORDS: usize = 256;

pub(super) struct SelfTest {
    /// The program's checksum when it was loaded.
    fingerprint: u64,
    cells: Box<[u64]>,
    turn: u8,
}

impl SelfTest {
    pub fn new(engine: &Engine) -> Self {
        Self { fingerprint: engine.fingerprint(), cells: vec![0; TEST_WORDS].into(), turn: 0 }
    }

    /// Makes the next test. In simulation, `skew` makes the arithmetic go wrong.
    pub fn run(&mut self, engine: &Engine, skew: bool) -> Result<(), Fault> {
        self.turn = (self.turn + 1) % 3;
        let (passed, fault) = match self.turn {
            0 => (engine.fingerprint() == self.fingerprint, Fault::Program),
            1 => (march(&mut self.cells), Fault::Memory),
            _ => (arithmetic_is_right(Signal::from_bits(skew.into())), Fault::Arithmetic),
        };
        if passed { Ok(()) } else { Err(fault) }
    }
}

/// MATS+, with each cell's own place in its pattern: it finds a stuck bit, and two addresses that reach one cell.
fn march(cells: &mut [u64]) -> bool {
    let pattern = |place: usize| 0x5555_5555_5555_5555 ^ place as u64;
    overwrite(cells, (0..).map(pattern));
    let flip = |cell: &mut u64, was: u64| std::mem::replace(black_box(cell), !was) == was;
    black_box(&mut *cells).iter_mut().enumerate().all(|(place, cell)| flip(cell, pattern(place)))
        && black_box(cells).iter_mut().enumerate().rev().all(|(place, cell)| flip(cell, !pattern(place)))
}

/// Carries through every bit, both halves of a product, a quotient, saturation and a root.
fn arithmetic_is_right(skew: Signal) -> bool {
    let given = |bits: i64| black_box(Signal::from_bits(bits)).wrapping_add(skew);
    // (2^31 - 1) (2^32 + 1) = 2^63 - 2^31 - 1, in units of 2^-32.
    given(0x7fff_ffff << 32).saturating_mul(given(0x1_0000_0001)).to_bits() == 0x7fff_ffff_7fff_ffff
        && given(0x5555_5555_5555_5555).saturating_add(given(0x2aaa_aaaa_aaaa_aaaa)) == Signal::MAX
        && given(-1).saturating_add(given(1)) == Signal::ZERO
        && given(-7 << 32).checked_div(given(2 << 32)) == Some(const { Signal::lit("-3.5") })
        && given(1 << 62).saturating_mul(given(-4 << 32)) == Signal::MIN
        && black_box(Real::from(152_399_025_i64)).sqrt().round() == 12_345
}

#[cfg(test)]
mod tests {
    use tautline_fbd::block::Library;
    use tautline_fbd::{Blueprint, compile};

    use super::*;
    use crate::project::Loader;

    fn engine(text: &str) -> Engine {
        let mut blueprint = Blueprint::default();
        let file = blueprint.sources.add("test.fbd", text.to_owned());
        let blueprint = blueprint.with_lone_program(file, Loader::new(&[]).period);
        Engine::new(&compile(&Library::standard(), blueprint).unwrap()).unwrap()
    }

    #[test]
    fn one_crossed_wire_fails_the_programs_checksum_and_nothing_else() {
        let [mut sound, crossed] = ["a - b", "b - a"].map(|sum| engine(&format!("a = a + 1\nb = b + 2\nc = {sum}")));
        let mut test = SelfTest::new(&sound);
        sound.run_task(0, 0);
        assert_eq!([(); 3].map(|()| test.run(&sound, false)), [Ok(()); 3]);
        assert_eq!([(); 3].map(|()| test.run(&crossed, false)), [Ok(()), Ok(()), Err(Fault::Program)]);
    }
}
