//! Test signals, which are functions of the controller's time.

use tautline_drive::math;

use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new(
        "Sources",
        [Kind::of::<Step>(), Kind::of::<Ramp>(), Kind::of::<Sine>(), Kind::of::<Square>(), Kind::of::<Noise>()],
    )
}

/// A time in nanoseconds, rounded to the nearest scan.
fn on_a_scan(seconds: Real, period: Period) -> u64 {
    period.scans(seconds).saturating_mul(period.nanos())
}

plain! {
    #[derive(Default)]
    pub struct Step {}
}

block! {
    /// `after` from the time `at` on, and `before` until then.
    STEP for Step {
        inputs {}
        outputs { out; }
        params { at: Real, "s" where >= 0; before: Signal = 0; after: Signal = 1; }
    }
}

impl Block for Step {
    type Coefficients = (u64, Self::Params);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((on_a_scan(p.at, setup.period), p))
    }

    #[inline]
    fn step(&mut self, (at, p): &Self::Coefficients, []: [Signal; 0], scan: &mut Scan) -> [Signal; 1] {
        [if scan.now >= *at { p.after } else { p.before }]
    }
}

plain! {
    #[derive(Default)]
    pub struct Ramp {}
}

block! {
    /// `before` until the time `at`, and from then on changing at `slope`.
    RAMP for Ramp {
        inputs {}
        outputs { out; }
        params { at: Real, "s" where >= 0; slope: Real = 1, "1/s"; before: Real = 0; }
    }
}

impl Block for Ramp {
    /// When it starts, its slope per nanosecond, and its value until then.
    type Coefficients = (u64, Real, Real);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((on_a_scan(p.at, setup.period), p.slope / 1_000_000_000, p.before))
    }

    #[inline]
    fn step(&mut self, &(at, slope, before): &Self::Coefficients, []: [Signal; 0], scan: &mut Scan) -> [Signal; 1] {
        [scan.narrow((slope * Real::new(scan.now.saturating_sub(at).into(), 0) + before).to_wide())]
    }
}

/// A wave's frequency and phase, in 2^-128 and 2^-64 turns.
pub struct Wave {
    per_nanosecond: u128,
    offset: u64,
}

impl Wave {
    fn new(hz: Real, degrees: Real) -> Self {
        Self { per_nanosecond: (hz / 1_000_000_000).scaled(128) as u128, offset: (degrees / 360).scaled(64) as u64 }
    }
}

plain! {
    /// An angle that turns with the controller's time, and goes on from where it is when its frequency is changed.
    #[derive(Default)]
    pub struct Phase {
        turned: u128,
        at: u64,
    }
}

impl Phase {
    #[inline]
    fn advance(&mut self, wave: &Wave, now: u64) -> u64 {
        let elapsed = now.wrapping_sub(std::mem::replace(&mut self.at, now));
        self.turned = self.turned.wrapping_add(wave.per_nanosecond.wrapping_mul(elapsed.into()));
        ((self.turned >> 64) as u64).wrapping_add(wave.offset)
    }
}

plain! {
    #[derive(Default)]
    pub struct Sine {
        phase: Phase,
    }
}

block! {
    /// amplitude sin(2 pi hz t + phase). The frequency is right to one part in 10^16, however long it runs.
    SINE for Sine {
        inputs {}
        outputs { out; }
        params { amplitude: Signal; hz: Real, "Hz" where >= -1e8, <= 1e8; phase: Real = 0, "degrees"; }
    }
}

impl Block for Sine {
    type Coefficients = (Wave, Signal);

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Coefficients, Refusal> {
        Ok((Wave::new(p.hz, p.phase), p.amplitude))
    }

    #[inline]
    fn step(&mut self, (wave, amplitude): &Self::Coefficients, []: [Signal; 0], scan: &mut Scan) -> [Signal; 1] {
        [scan.narrow(math::sine_wave(*amplitude, self.phase.advance(wave, scan.now)))]
    }
}

plain! {
    #[derive(Default)]
    pub struct Square {
        phase: Phase,
    }
}

block! {
    /// +amplitude for the first part of each cycle, and -amplitude for the rest.
    SQUARE for Square {
        inputs {}
        outputs { out; }
        params {
            amplitude: Signal;
            hz: Real, "Hz" where >= 0, <= 1e8;
            phase: Real = 0, "degrees";
            /// The share of the cycle at +amplitude
            duty: Real = 0.5 where >= 0, <= 1;
        }
    }
}

impl Block for Square {
    /// The wave, the angle at which it falls, and its amplitude.
    type Coefficients = (Wave, i128, Signal);

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Coefficients, Refusal> {
        // The phase leads by a tiny angle, so that rounding does not delay an edge that falls exactly on a scan.
        Ok((Wave::new(p.hz, p.phase + Real::new(1, -16)), p.duty.scaled(64), p.amplitude))
    }

    #[inline]
    fn step(&mut self, (wave, falls, amplitude): &Self::Coefficients, []: [Signal; 0], scan: &mut Scan) -> [Signal; 1] {
        [if i128::from(self.phase.advance(wave, scan.now)) < *falls { *amplitude } else { amplitude.saturating_neg() }]
    }
}

plain! {
    #[derive(Default)]
    pub struct Noise {
        draws: u64,
    }
}

block! {
    /// White noise of zero mean: the sum of twelve even draws, which is close to normal and ends at 6 times `rms`. The
    /// same seed gives the same values, so give each source its own.
    NOISE for Noise {
        inputs {}
        outputs { out; }
        params { rms: Gain where >= 0; seed: u32 = 1; }
    }
}

impl Block for Noise {
    type Coefficients = Self::Params;

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Params, Refusal> {
        Ok(p)
    }

    #[inline]
    fn step(&mut self, p: &Self::Params, []: [Signal; 0], scan: &mut Scan) -> [Signal; 1] {
        let mut sum: i64 = -6 * 0xffff;
        for _ in 0..3 {
            // SplitMix64, each of whose words gives four draws.
            self.draws = self.draws.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let mixed = self.draws ^ (u64::from(p.seed) << 32);
            let mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            sum += [0, 16, 32, 48].map(|shift| ((mixed ^ mixed >> 31) >> shift & 0xffff) as i64).iter().sum::<i64>();
        }
        [scan.narrow(p.rms * Signal::from_bits(sum << 16))]
    }
}
