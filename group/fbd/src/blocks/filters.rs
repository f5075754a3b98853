//! Linear dynamics: lags, leads, dead time, integrals and derivatives.

use tautline_drive::math;

use super::arithmetic::limits;
use super::delay::Delay;
use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new(
        "Filters",
        [
            Kind::of::<Filter>(),
            Kind::of::<LeadLag>(),
            Kind::of::<Biquad>(),
            Kind::of::<Delay>(),
            Kind::of::<Integrator>().retaining_state(),
            Kind::of::<Derivative>(),
        ],
    )
}

/// The share of its way that a first-order lag goes in one period: 1 - exp(-h / tau).
pub(super) fn share(tau: Real, period: Period) -> Gain {
    Gain::saturating(-(-period.seconds() / tau).exp_m1())
}

/// The share for several periods, 1 - (1 - share)^ticks.
#[cold]
fn share_over(share: Gain, ticks: u32) -> Gain {
    let left = Real::ONE - share.to_real();
    let left = (0..u32::BITS - ticks.leading_zeros())
        .rev()
        .fold(Real::ONE, |power, bit| if ticks >> bit & 1 == 1 { power * power * left } else { power * power });
    Gain::saturating(Real::ONE - left)
}

plain! {
    /// Its state is wider than a signal, so that it settles on its input however slow it is.
    #[derive(Default)]
    pub struct Filter {
        level: Wide,
    }
}

impl Filter {
    #[inline]
    pub(super) fn follow(&mut self, share: Gain, input: Signal, track: bool, scan: &Scan) -> Signal {
        let share = if scan.ticks == 1 { share } else { share_over(share, scan.ticks) };
        // A share is at most 1, so the level stays between the inputs that it has had.
        self.level = if track { input.into() } else { self.level + share * input.saturating_sub(self.level.nearest()) };
        self.level.nearest()
    }
}

block! {
    /// A first-order lag: y += (1 - exp(-h / tau)) (in - y), with h the period.
    FILTER for Filter {
        inputs {
            in;
            /// While true, the output is the input
            track = 0;
        }
        outputs { out; }
        params { tau: Real, "s" where >= 0; }
    }
}

impl Block for Filter {
    type Coefficients = Gain;

    const HAS_SHORTCUT: bool = true;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Gain, Refusal> {
        Ok(share(p.tau, setup.period))
    }

    fn step(&mut self, share: &Gain, [input, track]: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        [self.follow(*share, input, is_true(track), scan)]
    }

    #[inline(always)]
    fn shortcut(&mut self, share: &Gain, [input, track]: [Signal; 2]) -> Option<[Signal; 1]> {
        let gap = input.checked_sub(self.level.nearest()).filter(|_| !is_true(track))?;
        self.level = self.level.checked_add(*share * gap)?;
        Some([self.level.nearest()])
    }
}

plain! {
    #[derive(Default)]
    pub struct LeadLag {
        lag: Filter,
    }
}

block! {
    /// (1 + lead s) / (1 + lag s). With no lead it is FILTER, and with no lag the lead is a backward difference.
    LDLG for LeadLag {
        inputs {
            in;
            /// While true, the output is the input
            track = 0;
        }
        outputs { out; }
        params { lead: Real, "s"; lag: Real, "s" where >= 0; }
    }
}

impl Block for LeadLag {
    /// The lag's share, and the weight of what it has still to go.
    type Coefficients = (Gain, Gain, bool);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let weight = p.lead / if p.lag.is_zero() { setup.period.seconds() } else { p.lag };
        let weight = Gain::checked(weight).ok_or(Refusal::new("lead", "is too long for this lag"))?;
        Ok((share(p.lag, setup.period), weight, p.lag.is_zero()))
    }

    #[inline]
    fn step(
        &mut self,
        &(share, weight, no_lag): &Self::Coefficients,
        [input, track]: [Signal; 2],
        scan: &mut Scan,
    ) -> [Signal; 1] {
        let before = self.lag.level.saturating();
        let lagged = self.lag.follow(share, input, is_true(track), scan);
        let behind = if no_lag && !is_true(track) { before } else { lagged };
        [scan.narrow(weight * input - weight * behind + lagged.into())]
    }
}

choice! {
    pub enum Shape { LowPass = "lowpass", Notch = "notch", HighPass = "highpass", BandPass = "bandpass" }
}

plain! {
    /// A state-variable filter of two trapezoidal integrators, which stays precise far below the scan rate.
    #[derive(Default)]
    pub struct Biquad {
        band: Wide,
        low: Wide,
    }
}

block! {
    /// A second-order filter, by the bilinear transform with `hz` kept exact. It takes no account of missed scans.
    BIQUAD for Biquad {
        inputs { in; }
        outputs { out; }
        params {
            /// The corner, or the centre of the notch or band
            hz: Real, "Hz" where > 0;
            /// For a notch or a band, hz over its width
            q: Real = 0.7071067811865476 where >= 0.01;
            shape: Shape = "lowpass";
        }
    }
}

pub struct Section {
    /// tan(pi hz h)
    g: Gain,
    /// 1 / q, that plus g, and 1 / (1 + g (g + 1 / q)).
    damping: Gain,
    feedback: Gain,
    norm: Gain,
    shape: Shape,
}

impl Section {
    /// `param` names the parameter that gave `hz`, and `period` is in seconds.
    pub(super) fn new(param: &'static str, hz: Real, q: Real, shape: Shape, period: Real) -> Result<Self, Refusal> {
        let highest = Real::ratio(49, 100) / period;
        Refusal::unless_within(param, hz, None, Some(highest))?;
        let angle = (hz * period).scaled(63) as u64;
        let [sine, cosine] = [angle, angle + (1 << 62)].map(|angle| Real::from(math::sine_wave(Signal::ONE, angle)));
        let g = sine / cosine;
        let damping = Real::ONE / q;
        let [g, damping, feedback, norm] =
            [g, damping, g + damping, Real::ONE / (g * (g + damping) + 1)].map(Gain::saturating);
        Ok(Self { g, damping, feedback, norm, shape })
    }
}

impl Biquad {
    /// Settles on a value, and gives it.
    pub(super) fn track(&mut self, value: Signal) -> Signal {
        *self = Self { band: Wide::ZERO, low: value.into() };
        value
    }
}

impl Block for Biquad {
    type Coefficients = Section;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Section, Refusal> {
        Section::new("hz", p.hz, p.q, p.shape, setup.period.seconds())
    }

    #[inline]
    fn step(&mut self, c: &Section, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        let high = c.norm.of_wide(Wide::from(input) - c.feedback.of_wide(self.band) - self.low);
        let integrate = |state: &mut Wide, input: Wide| {
            let half = c.g.of_wide(input);
            *state += half + half;
            *state - half
        };
        let band = integrate(&mut self.band, high);
        let low = integrate(&mut self.low, band);
        [scan.narrow(match c.shape {
            Shape::LowPass => low,
            Shape::Notch => low + high,
            Shape::HighPass => high,
            Shape::BandPass => c.damping.of_wide(band),
        })]
    }
}

plain! {
    #[derive(Default)]
    pub struct Integrator {
        sum: Wide,
    }
}

block! {
    /// y += k h in, held between lo and hi, with h the period. The sum is kept to 2^-64, so no increment is too small.
    INTEGRATOR for Integrator {
        inputs {
            in;
            /// While true, the output is value
            track = 0;
            value = 0;
        }
        outputs { out; }
        params { k: Real = 1, "1/s"; | lo: Option<Signal>; hi: Option<Signal>; initial: Signal = 0; }
    }
}

pub struct Accumulation {
    per_scan: Gain,
    limits: [Wide; 2],
    initial: Signal,
}

impl Block for Integrator {
    type Coefficients = Accumulation;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Accumulation, Refusal> {
        let per_scan = Gain::saturating(p.k * setup.period.seconds());
        Ok(Accumulation { per_scan, limits: limits(p.lo, p.hi)?.map(Wide::from), initial: p.initial })
    }

    fn start(&mut self, c: &Accumulation) {
        self.sum = c.initial.into();
    }

    #[inline]
    fn step(&mut self, c: &Accumulation, [input, track, value]: [Signal; 3], scan: &mut Scan) -> [Signal; 1] {
        let sum = if is_true(track) { value.into() } else { self.sum + (c.per_scan * input).times(scan.ticks) };
        if sum.checked().is_none() {
            scan.saturated();
        }
        self.sum = sum.max(c.limits[0]).min(c.limits[1]);
        [self.sum.saturating()]
    }
}

plain! {
    #[derive(Default)]
    pub struct Derivative {
        previous: Option<Signal>,
        filter: Filter,
    }
}

block! {
    /// k s / (1 + tau s): the change since the last scan, per second, through a FILTER. It is 0 on the first scan.
    DERIVATIVE for Derivative {
        inputs { in; }
        outputs { out; }
        params { tau: Real = 0, "s" where >= 0; k: Real = 1, "s"; }
    }
}

impl Block for Derivative {
    /// k / h, and the filter's share.
    type Coefficients = (Gain, Gain);

    fn prepare(p: Self::Params, setup: Setup) -> Result<Self::Coefficients, Refusal> {
        let per_scan =
            Gain::checked(p.k / setup.period.seconds()).ok_or(Refusal::new("k", "is too large for this period"))?;
        Ok((per_scan, share(p.tau, setup.period)))
    }

    #[inline]
    fn step(&mut self, &(per_scan, share): &Self::Coefficients, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        let change = scan.sub(input, self.previous.replace(input).unwrap_or(input));
        let slope = scan.narrow((per_scan * change).over(scan.ticks));
        [self.filter.follow(share, slope, false, scan)]
    }
}
