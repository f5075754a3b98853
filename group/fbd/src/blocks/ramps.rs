//! Following a setpoint no faster than a machine can.

use tautline_drive::whole::{quotient, root};

use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new("Ramps", [Kind::of::<Rate>(), Kind::of::<SCurve>()])
}

plain! {
    #[derive(Default)]
    pub struct Rate {
        out: Wide,
    }
}

block! {
    /// Follows its input, from 0, no faster than the given rates.
    RATE for Rate {
        inputs {
            in;
            |
            /// While true, the output is the input
            track = 0;
        }
        outputs { out; }
        params { up: Real, "1/s" where >= 0; down: Real, "1/s" where >= 0; }
    }
}

impl Block for Rate {
    /// The most that it rises, and falls, in one scan.
    type Coefficients = [Wide; 2];

    const HAS_SHORTCUT: bool = true;

    fn prepare(p: Self::Params, setup: Setup) -> Result<[Wide; 2], Refusal> {
        Ok([p.up, p.down].map(|rate| (rate * setup.period.seconds()).to_wide()))
    }

    fn step(&mut self, most: &[Wide; 2], [input, track]: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        if is_true(track) {
            self.out = input.into();
        }
        [self.approach(input, &most.map(|most| most.times(scan.ticks)))]
    }

    #[inline(always)]
    fn shortcut(&mut self, most: &[Wide; 2], [input, track]: [Signal; 2]) -> Option<[Signal; 1]> {
        (!is_true(track)).then(|| [self.approach(input, most)])
    }
}

impl Rate {
    #[inline(always)]
    fn approach(&mut self, input: Signal, [rise, fall]: &[Wide; 2]) -> Signal {
        let target = Wide::from(input);
        // Both lie within the range of signals, so neither their gap nor a move within it can overflow.
        let out = self.out.to_bits();
        let gap = target.to_bits().wrapping_sub(self.out.to_bits());
        let (lands, moved) = if gap < 0 {
            (gap.wrapping_add(fall.to_bits()) >= 0, out.wrapping_sub(fall.to_bits()))
        } else {
            (gap <= rise.to_bits(), out.wrapping_add(rise.to_bits()))
        };
        if lands {
            self.out = target;
            return input;
        }
        self.out = Wide::from_bits(moved);
        self.out.nearest()
    }
}

/// The most scans of an S-curve that are made up for after an overrun. The ramp is late by any more.
const MAX_CATCH_UP_SCANS: u32 = 100;

plain! {
    #[derive(Default)]
    pub struct SCurve {
        out: Wide,
        /// How far the output moved in the last scan.
        stride: Wide,
    }
}

block! {
    /// A ramp with rounded corners, which lands exactly on its input. The limits are inputs, so that a fast stop can
    /// change them on the way. If the input jumps to where it cannot stop in time, it overshoots and comes back,
    /// but it never crosses zero unless its input has: a machine that is told to stop does not reverse.
    /// From rest, a change by d takes d / rate + rate / jerk, provided that it is large enough to reach the rate.
    SCURVE for SCurve {
        inputs {
            in;
            /// The most that the output changes in a second
            rate;
            /// The most that the acceleration changes in a second, or 0 for square corners
            jerk;
            |
            /// While true, the output is value, at rest
            track = 0;
            value = 0;
        }
        outputs {
            out;
            /// The output's change per second, for feed-forward
            acceleration;
        }
        params {}
    }
}

impl SCurve {
    /// One scan, with moves of at most `longest` that change by at most `change`.
    fn advance(&mut self, target: Wide, longest: Wide, change: Wide) {
        let (way, distance) = if target >= self.out { (1, target - self.out) } else { (-1, self.out - target) };
        let (distance, step) = (distance.to_bits(), change.to_bits());
        // The longest move after which n more, each shorter by `change`, end exactly on the target.
        let stoppable = quotient(distance, step).and_then(|steps| {
            let n = i128::from((root(steps.unsigned_abs() << 3 | 1) - 1) / 2);
            quotient(distance + step * ((n * (n + 1)) >> 1), n + 1)
        });
        let wanted = Wide::from_bits(way * stoppable.unwrap_or(distance).min(longest.to_bits()));
        self.stride = if step == 0 { wanted } else { wanted.max(self.stride - change).min(self.stride + change) };
        let [from, to, aim] = [self.out, self.out + self.stride, target].map(|place| place.to_bits().signum());
        if to == from || to == aim || to == 0 {
            self.out += self.stride;
        } else {
            *self = Self::default();
        }
    }
}

impl Block for SCurve {
    /// h, h^2 and 1 / h.
    type Coefficients = [Gain; 3];

    fn prepare(_: Self::Params, setup: Setup) -> Result<[Gain; 3], Refusal> {
        let h = setup.period.seconds();
        Ok([h, h * h, Real::ONE / h].map(Gain::saturating))
    }

    #[inline]
    fn step(&mut self, &[h, h_squared, per_second]: &[Gain; 3], inputs: [Signal; 5], scan: &mut Scan) -> [Signal; 2] {
        let [input, rate, jerk, track, value] = inputs;
        if is_true(track) {
            *self = Self { out: value.into(), stride: Wide::ZERO };
        } else if (self.out, self.stride) != (input.into(), Wide::ZERO) {
            for _ in 0..scan.ticks.min(MAX_CATCH_UP_SCANS) {
                self.advance(input.into(), h * rate.max(Signal::ZERO), h_squared * jerk.max(Signal::ZERO));
                self.out = self.out.max(Signal::MIN.into()).min(Signal::MAX.into());
            }
        }
        [self.out.saturating(), scan.narrow(per_second.of_wide(self.stride))]
    }
}
