//! Random numbers that are the same on every run and processor.

use std::f64::consts::TAU;

use tautline_fbd::plain;

plain! {
    /// The generator SplitMix64, whose state is one word.
    #[derive(Default)]
    pub struct Random {
        place: u64,
    }
}

impl Random {
    pub fn at(place: u64) -> Self {
        Self { place }
    }

    /// The next number, uniform over (0, 1].
    fn uniform(&mut self, seed: u32) -> f64 {
        self.place = self.place.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mut z = self.place.wrapping_add(u64::from(seed) << 32);
        z = (z ^ z >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        (((z ^ z >> 31) >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// The next number from the standard normal distribution, by the Box-Muller transform.
    pub fn normal(&mut self, seed: u32) -> f64 {
        libm::sqrt(-2.0 * libm::log(self.uniform(seed))) * libm::cos(TAU * self.uniform(seed))
    }
}
