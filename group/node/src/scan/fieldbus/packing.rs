//! Signals as the bytes of an image: the flags, eight to a byte, then the values, and then the ramps.

use tautline_fbd::block::Wire;
use tautline_fbd::design::{Crossing, Form};
use tautline_fbd::engine::Values;
use tautline_fbd::num::{is_true, truth};
use tautline_fbd::{Engine, Signal};

use crate::project::{VALUE_BYTES, ramp_size};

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

fn put(place: &mut [u8], bytes: impl IntoIterator<Item = u8>) {
    place.iter_mut().zip(bytes).for_each(|(to, from)| *to = from);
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

    /// Going down, this must be called once in each cycle.
    pub fn pack(&mut self, from: &Values, image: &mut [u8]) {
        for (byte, wires) in image.iter_mut().zip(self.flags.chunks(8)) {
            *byte = wires.iter().rev().fold(0, |bits, wire| (bits << 1) | u8::from(is_true(from.signal(*wire))));
        }
        let (values, ramps) = self.starts();
        for (place, wire) in image.get_mut(values..).unwrap_or_default().chunks_mut(VALUE_BYTES).zip(&self.values) {
            put(place, from.signal(*wire).to_be_bytes());
        }
        let places = image.get_mut(ramps..).unwrap_or_default().chunks_mut(ramp_size(self.down));
        for ((place, wire), trend) in places.zip(&self.ramps).zip(&mut self.trends) {
            trend.follow(from.signal(*wire));
            let slope = (trend.slope.to_bits() >> SLOPE_SHIFT).clamp(i32::MIN.into(), i32::MAX.into()) as i32;
            put(place, from.signal(*wire).to_be_bytes().into_iter().chain(slope.to_be_bytes()));
        }
    }

    /// Writes all but the ramps, and gives their bytes.
    fn unpack_steps<'a>(&self, image: &'a [u8], engine: &mut Engine) -> std::slice::Chunks<'a, u8> {
        for (byte, wires) in image.iter().zip(self.flags.chunks(8)) {
            (0..).zip(wires).for_each(|(bit, wire)| engine.write(*wire, truth(byte >> bit & 1 == 1)));
        }
        let (values, ramps) = self.starts();
        for (bytes, wire) in image.get(values..).unwrap_or_default().chunks(VALUE_BYTES).zip(&self.values) {
            engine.write(*wire, value_in(bytes));
        }
        image.get(ramps..).unwrap_or_default().chunks(ramp_size(self.down))
    }

    /// On a slave, `cycles` after they were taken. A ramp runs from the value before to this one within a cycle, so
    /// that a step does not overshoot, and goes on at that rate if the next is late.
    pub fn unpack_setpoints(&self, image: &[u8], cycles: Signal, engine: &mut Engine) {
        let ahead = cycles.saturating_sub(Signal::ONE);
        for (bytes, wire) in self.unpack_steps(image, engine).zip(&self.ramps) {
            let slope = bytes.last_chunk().map_or(0, |slope| i64::from(i32::from_be_bytes(*slope)) << SLOPE_SHIFT);
            engine.write(*wire, value_in(bytes).saturating_add(Signal::from_bits(slope).saturating_mul(ahead)));
        }
    }

    /// On the master, once in each cycle. If the image is not `fresh`, the ramps go on as they were going.
    pub fn unpack_values(&mut self, image: &[u8], fresh: bool, engine: &mut Engine) {
        for ((bytes, wire), trend) in self.unpack_steps(image, engine).zip(&self.ramps).zip(&mut self.trends) {
            let value = trend.last.filter(|_| !fresh).map_or(value_in(bytes), |last| last.saturating_add(trend.slope));
            trend.follow(value);
            engine.write(*wire, value);
        }
    }

    /// The other end is lost.
    pub fn clear(&mut self, engine: &mut Engine) {
        self.fallbacks.iter().for_each(|(wire, value)| engine.write(*wire, *value));
        self.trends.fill(Trend::default());
    }

    /// From a packing of the same signals.
    pub fn take_over(&mut self, old: &mut Self) {
        std::mem::swap(&mut self.trends, &mut old.trends);
    }
}
