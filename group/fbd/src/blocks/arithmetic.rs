//! Sums, products and limits.

use tautline_drive::math;

use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new(
        "Arithmetic",
        [
            Kind::of::<Add>(),
            Kind::of::<Add4>(),
            Kind::of::<Multiply>(),
            Kind::of::<Divide>(),
            Kind::of::<Modulo>(),
            Kind::of::<Average>(),
            Kind::of::<Absolute>(),
            Kind::of::<Truncate>(),
            Kind::of::<Limit>(),
            Kind::of::<DeadBand>(),
            Kind::of::<Scale>(),
        ],
    )
}

plain! {
    #[derive(Default)]
    pub struct Add {}
}

block! {
    /// ka a + kb b.
    ADD for Add {
        inputs { a; b; }
        outputs { out; }
        params { ka: Real = 1; kb: Real = 1; }
    }
}

/// Most sums have unit gains, and then need no product. The bits are the same either way.
pub enum Weights {
    Sum,
    Difference,
    Other(Gain, Gain),
}

impl Block for Add {
    type Coefficients = Weights;

    const HAS_SHORTCUT: bool = true;

    fn prepare(p: Self::Params, _: Setup) -> Result<Weights, Refusal> {
        Ok(match (p.ka, p.kb) {
            (Real::ONE, Real::ONE) => Weights::Sum,
            (Real::ONE, kb) if kb == -Real::ONE => Weights::Difference,
            (ka, kb) => Weights::Other(Gain::saturating(ka), Gain::saturating(kb)),
        })
    }

    fn step(&mut self, weights: &Weights, [a, b]: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        [match *weights {
            Weights::Sum => scan.add(a, b),
            Weights::Difference => scan.sub(a, b),
            Weights::Other(ka, kb) => scan.narrow(ka * a + kb * b),
        }]
    }

    #[inline(always)]
    fn shortcut(&mut self, weights: &Weights, [a, b]: [Signal; 2]) -> Option<[Signal; 1]> {
        Some([match *weights {
            Weights::Sum => a.checked_add(b)?,
            Weights::Difference => a.checked_sub(b)?,
            Weights::Other(ka, kb) => (ka * a + kb * b).checked()?,
        }])
    }
}

function! {
    /// a + b + c + d.
    ADD4 for Add4 {
        inputs { a; b; c; d; }
        outputs { out; }
        params {}
    }
    |_, inputs, scan| [scan.narrow(inputs.into_iter().fold(Wide::ZERO, |sum, input| sum + input.into()))]
}

plain! {
    #[derive(Default)]
    pub struct Multiply {}
}

block! {
    /// k a b, within half a step. The product a b may be outside the range of signals if k brings it back.
    MUL for Multiply {
        inputs { a; b; }
        outputs { out; }
        params { k: Real = 1; }
    }
}

impl Block for Multiply {
    /// k, unless it is 1, as it is in every expression.
    type Coefficients = Option<Gain>;

    fn prepare(p: Self::Params, _: Setup) -> Result<Option<Gain>, Refusal> {
        Ok((p.k != Real::ONE).then(|| Gain::saturating(p.k)))
    }

    #[inline]
    fn step(&mut self, k: &Option<Gain>, [a, b]: [Signal; 2], scan: &mut Scan) -> [Signal; 1] {
        let product = Wide::product(a, b);
        [scan.narrow(k.map_or(product, |k| k.of_wide(product)))]
    }
}

function! {
    /// k a / b, within half a step. A division by zero saturates with the numerator's sign, and 0/0 is 0.
    DIV for Divide {
        inputs { a; b; }
        outputs { out; }
        params { k: Gain = 1; }
    }
    |p, [a, b], scan| [scan.divide(p.k * a, b)]
}

function! {
    /// What is left of a after taking out b a whole number of times, with the sign of a. It is 0 where b is.
    MOD for Modulo {
        inputs { a; b; }
        outputs { out; }
        params {}
    }
    |_, [a, b], scan| [scan.or_zero(math::remainder(a, b))]
}

function! {
    /// w a + (1 - w) b.
    AVE for Average {
        inputs { a; b; }
        outputs { out; }
        params { w: Gain = 0.5; }
    }
    |p, [a, b], scan| [scan.narrow(p.w * a - p.w * b + b.into())]
}

function! {
    /// k |in| + bias.
    ABS for Absolute {
        inputs { in; }
        outputs { out; }
        params { k: Gain = 1; bias: Signal = 0; }
    }
    |p, [input], scan| {
        let scaled = if input.is_negative() { -(p.k * input) } else { p.k * input };
        [scan.narrow(scaled + p.bias.into())]
    }
}

function! {
    /// The whole part, rounding toward zero.
    TRUNC for Truncate {
        inputs { in; }
        outputs { out; }
        params {}
    }
    |_, [input], _| [input.round_to_zero()]
}

plain! {
    #[derive(Default)]
    pub struct Limit {}
}

block! {
    /// Its input, held between lo and hi.
    LIM for Limit {
        inputs { in; }
        outputs { out; }
        params { hi: Signal; lo: Signal; }
    }
}

impl Block for Limit {
    type Coefficients = [Signal; 2];

    const HAS_SHORTCUT: bool = true;

    fn prepare(p: Self::Params, _: Setup) -> Result<[Signal; 2], Refusal> {
        limits(Some(p.lo), Some(p.hi))
    }

    #[inline]
    fn step(&mut self, [lo, hi]: &[Signal; 2], [input]: [Signal; 1], _: &mut Scan) -> [Signal; 1] {
        [limit(input, *lo, *hi)]
    }

    #[inline(always)]
    fn shortcut(&mut self, [lo, hi]: &[Signal; 2], [input]: [Signal; 1]) -> Option<[Signal; 1]> {
        Some([limit(input, *lo, *hi)])
    }
}

/// Checks the parameters `lo` and `hi` of any block. One that is left out does not limit.
pub(super) fn limits(lo: Option<Signal>, hi: Option<Signal>) -> Result<[Signal; 2], Refusal> {
    let (lo, hi) = (lo.unwrap_or(Signal::MIN), hi.unwrap_or(Signal::MAX));
    if hi < lo { Err(Refusal::with_limit("hi", "must not be below lo, which is", lo)) } else { Ok([lo, hi]) }
}

function! {
    /// 0 while its input is within ±width, and otherwise how far beyond that it is, so that it never jumps.
    DEADBAND for DeadBand {
        inputs { in; }
        outputs { out; }
        params { width: Signal where >= 0; }
    }
    |p, [input], _| [input - limit(input, -p.width, p.width)]
}

plain! {
    #[derive(Default)]
    pub struct Scale {}
}

block! {
    /// The straight line through (x1, y1) and (x2, y2), which goes on beyond them.
    SCALE for Scale {
        inputs { in; }
        outputs { out; }
        params { x1: Real; y1: Real; x2: Real; y2: Real; }
    }
}

/// A straight line through a point.
#[derive(Clone, Copy, Default)]
pub struct Line {
    pub(super) x: Signal,
    y: Signal,
    slope: Gain,
}

impl Line {
    /// The line through two points, or `None` where it is too steep.
    pub(super) fn through([x1, y1]: [Real; 2], [x2, y2]: [Real; 2]) -> Option<Self> {
        Some(Self { x: x1.to_signal(), y: y1.to_signal(), slope: Gain::checked((y2 - y1) / (x2 - x1))? })
    }

    pub(super) fn at(&self, x: Signal) -> Wide {
        self.slope * x - self.slope * self.x + self.y.into()
    }
}

impl Block for Scale {
    type Coefficients = Line;

    fn prepare(p: Self::Params, _: Setup) -> Result<Line, Refusal> {
        Line::through([p.x1, p.y1], [p.x2, p.y2])
            .filter(|_| p.x1 != p.x2)
            .ok_or(Refusal::new("x2", "must be further from x1"))
    }

    #[inline]
    fn step(&mut self, line: &Line, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        [scan.narrow(line.at(input))]
    }
}
