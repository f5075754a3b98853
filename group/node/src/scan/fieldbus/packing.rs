//! Signals as the bytes of an image: the flags, eight to a byte, then the values, and then the ramps.

use crate::base::{Crossing, Engine, Form, Signal, Values, Wire, is_true, overwrite, truth};
use crate::project::{VALUE_BYTES, ramp_size};
use crate::scan::write_wires;

const SLOPE_SHIFT: u32 = 8;

/// What is remembered of a ramp from one cycle to the next.
#[derive(Clone, Copy, Default)]
struct Trend {
    last: Option<Signal>,
    slope: Signal,
}

impl Trend {
    fn follow(&mut self, value: Signal) {
        self.slope = value.saturating_sub(self.last.replace(value).unwrap_or(value));
    }
}

/// One direction of one slave's image.
pub(super) struct Packing {
    down: bool,
    flags: Box<[Wire]>,
    values: Box<[Wire]>,
    ramps: Box<[Wire]>,
    trends: Box<[Trend]>,
    /// What some read while the other end is lost.
    fallbacks: Box<[(Wire, Signal)]>,
}

fn value_in(bytes: &[u8]) -> Signal {
    bytes.first_chunk().map_or(Signal::ZERO, |bytes| Signal::from_be_bytes(*bytes))
}

impl Packing {
    pub fn new(crossings: &[Crossing], down: bool) -> Self {
        let wires = |form| crossings.iter().filter(|it| it.form == form).map(|it| it.wire).collect::<Box<[Wire]>>();
        let [flags, values, ramps] = [Form::Flag, Form::Value, Form::Ramp].map(wires);
        let trends = vec![Trend::default(); ramps.len()].into();
        let fallbacks = crossings.iter().filter_map(|it| Some((it.wire, it.fallback?))).collect();
        Self { down, flags, values, ramps, trends, fallbacks }
    }

    /// Where the values begin, and where the ramps do.
    fn starts(&self) -> (usize, usize) {
        let flags = self.flags.len().div_ceil(8);
        (flags, flags + VALUE_BYTES * self.values.len())
    }

    /// Writes the image. The master must call this exactly once in each cycle, as it works out the ramps' slopes.
    pub fn pack(&mut self, from: &Values, image: &mut [u8]) {
        for (byte, wires) in image.iter_mut().zip(self.flags.chunks(8)) {
            *byte = wires.iter().rev().fold(0, |bits, wire| (bits << 1) | u8::from(is_true(from.signal(*wire))));
        }
        let (values, ramps) = self.starts();
        for (place, wire) in image.get_mut(values..).unwrap_or_default().chunks_mut(VALUE_BYTES).zip(&self.values) {
            overwrite(place, from.signal(*wire).to_be_bytes());
        }
        let places = image.get_mut(ramps..).unwrap_or_default().chunks_mut(ramp_size(self.down));
        for ((place, wire), trend) in places.zip(&self.ramps).zip(&mut self.trends) {
            trend.follow(from.signal(*wire));
            let slope = (trend.slope.to_bits() >> SLOPE_SHIFT).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
            overwrite(place, from.signal(*wire).to_be_bytes().into_iter().chain(slope.to_be_bytes()));
        }
    }

    /// Writes all but the ramps, and gives their bytes.
    fn unpack_steps<'a>(&self, image: &'a [u8], engine: &mut Engine) -> std::slice::Chunks<'a, u8> {
        for (byte, wires) in image.iter().zip(self.flags.chunks(8)) {
            write_wires((0..).zip(wires).map(|(bit, wire)| (*wire, truth(byte >> bit & 1 == 1))), engine);
        }
        let (values, ramps) = self.starts();
        for (bytes, wire) in image.get(values..).unwrap_or_default().chunks(VALUE_BYTES).zip(&self.values) {
            engine.write(*wire, value_in(bytes));
        }
        image.get(ramps..).unwrap_or_default().chunks(ramp_size(self.down))
    }

    /// Reads the image on a slave, `cycles` after it was taken. A ramp runs from the value before to this one within a
    /// cycle, so that a step does not overshoot, and goes on at that rate if the next is late.
    pub fn unpack_setpoints(&self, image: &[u8], cycles: Signal, engine: &mut Engine) {
        let ahead = cycles.saturating_sub(Signal::ONE);
        for (bytes, wire) in self.unpack_steps(image, engine).zip(&self.ramps) {
            let slope = bytes.last_chunk().map_or(0, |slope| i64::from(i32::from_be_bytes(*slope)) << SLOPE_SHIFT);
            engine.write(*wire, value_in(bytes).saturating_add(Signal::from_bits(slope).saturating_mul(ahead)));
        }
    }

    /// Reads the image on the master, once in each cycle. If it is not `fresh`, the ramps go on as they were going.
    pub fn unpack_values(&mut self, image: &[u8], fresh: bool, engine: &mut Engine) {
        for ((bytes, wire), trend) in self.unpack_steps(image, engine).zip(&self.ramps).zip(&mut self.trends) {
            let value = trend.last.filter(|_| !fresh).map_or(value_in(bytes), |last| last.saturating_add(trend.slope));
            trend.follow(value);
            engine.write(*wire, value);
        }
    }

    /// The other end is lost.
    pub fn clear(&mut self, engine: &mut Engine) {
        write_wires(self.fallbacks.iter().map(|(wire, value)| (*wire, *value)), engine);
        self.trends.fill(Trend::default());
    }

    /// Takes the ramps' slopes from a packing of the same signals.
    pub fn take_over(&mut self, old: &mut Self) {
        std::mem::swap(&mut self.trends, &mut old.trends);
    }
}
