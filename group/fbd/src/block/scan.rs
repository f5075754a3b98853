//! What a block knows of time and of its wiring, and what it can ask of the engine.

use super::{BlockId, Port, Wire};
use crate::num::{end_of_range, rarely};
use crate::{Real, Signal, Wide};

const NANOS_PER_SECOND: i64 = 1_000_000_000;

/// The time from one scan of a block to the next: a whole number of nanoseconds, at least 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(u64);

impl Period {
    /// The period of so many nanoseconds. 0 is taken as 1.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(if nanos == 0 { 1 } else { nanos })
    }

    /// Its length in nanoseconds, which is never 0.
    pub const fn nanos(self) -> u64 {
        self.0
    }

    /// Its length in seconds, to work out coefficients with.
    pub fn seconds(self) -> Real {
        Real::new(self.0.into(), 0) / NANOS_PER_SECOND
    }

    /// The whole number of scans nearest to a time, and 0 for a negative one. Half a scan rounds up.
    pub fn scans(self, seconds: Real) -> u64 {
        let nanos = u64::try_from((seconds * NANOS_PER_SECOND).round()).unwrap_or(0);
        nanos.saturating_add(self.0 / 2) / self.0
    }
}

/// A block's period and wiring, which do not change while it runs.
#[derive(Clone, Copy, Debug)]
pub struct Setup<'a> {
    /// The time between the block's scans: that of its task, times any `every=`.
    pub period: Period,
    ports: &'static [Port],
    inputs: &'a [Wire],
}

impl<'a> Setup<'a> {
    /// Describes a block whose declared inputs are `ports`, with one wire for each in `inputs`.
    pub fn new(period: Period, ports: &'static [Port], inputs: &'a [Wire]) -> Self {
        Self { period, ports, inputs }
    }

    /// False for an input that defaults to `none` and was left out. Such an input reads 0.
    pub fn is_wired(&self, input: &str) -> bool {
        self.ports.iter().zip(self.inputs).any(|(port, wire)| port.name == input && *wire != Wire::NONE)
    }
}

/// The most parameters of one block that a scan can change.
const MAX_SETTINGS: usize = 6;

/// What a block with a [`Partner`](super::Partner) has asked for. The engine acts on it straight after that block.
#[derive(Default)]
pub(crate) struct Requests {
    pub partner_output: Signal,
    pub applied: Option<Signal>,
    pub own: Settings,
    pub partners: Settings,
}

/// New values for some parameters of one block, by name.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settings(pub [Option<(&'static str, Real)>; MAX_SETTINGS]);

impl Settings {
    fn push(&mut self, name: &'static str, value: Real) {
        if let Some(free) = self.0.iter_mut().find(|setting| setting.is_none()) {
            *free = Some((name, value));
        }
    }
}

/// One scan, as a block sees it.
pub struct Scan<'a> {
    /// This scan's time, in nanoseconds from the first.
    pub now: u64,
    /// The periods since this block's last scan: 1, or more after an overrun. Timers, ramps, integrals and speeds
    /// stay true by taking it into account.
    pub ticks: u32,
    pub(crate) block: BlockId,
    pub(crate) saturations: &'a mut [u32],
    pub(crate) requests: &'a mut Requests,
}

impl Scan<'_> {
    /// Counts a saturation, or a division by zero, against this block.
    #[inline(always)]
    pub fn saturated(&mut self) {
        rarely();
        if let Some(count) = self.saturations.get_mut(self.block.index()) {
            *count = count.saturating_add(1);
        }
    }

    /// The nearest signal. Out of range it saturates, and that is counted.
    #[inline]
    pub fn narrow(&mut self, wide: Wide) -> Signal {
        match wide.checked() {
            Some(signal) => signal,
            None => self.overflow(wide < Wide::ZERO),
        }
    }

    /// `a + b`, saturating and counted.
    #[inline]
    pub fn add(&mut self, a: Signal, b: Signal) -> Signal {
        let (sum, wrapped) = a.overflowing_add(b);
        if wrapped { self.overflow(!sum.is_negative()) } else { sum }
    }

    /// `a - b`, saturating and counted.
    #[inline]
    pub fn sub(&mut self, a: Signal, b: Signal) -> Signal {
        let (difference, wrapped) = a.overflowing_sub(b);
        if wrapped { self.overflow(!difference.is_negative()) } else { difference }
    }

    /// `a * b`, rounded to the nearest, saturating and counted.
    #[inline]
    pub fn mul(&mut self, a: Signal, b: Signal) -> Signal {
        self.narrow(Wide::product(a, b))
    }

    /// `a / b`, saturating and counted. A division by zero saturates with the sign of `a`, and 0/0 is 0.
    pub fn divide(&mut self, a: Wide, b: Signal) -> Signal {
        match tautline_drive::math::divide(a, b) {
            None if a != Wide::ZERO => self.overflow((a < Wide::ZERO) != b.is_negative()),
            quotient => self.or_zero(quotient),
        }
    }

    /// A result, or 0 where there is none, which is counted.
    pub fn or_zero(&mut self, result: Option<Signal>) -> Signal {
        result.unwrap_or_else(|| {
            self.saturated();
            Signal::ZERO
        })
    }

    /// Counts a saturation, and gives the smallest or the largest signal.
    #[inline(always)]
    pub fn overflow(&mut self, negative: bool) -> Signal {
        self.saturated();
        end_of_range(negative)
    }

    /// Names the block that saturations count against. A [`Store`](super::Store) does this before each of its members.
    #[inline]
    pub fn enter(&mut self, block: BlockId) {
        self.block = block;
    }

    /// The latest value of the partner's first output.
    pub fn partner_output(&self) -> Signal {
        self.requests.partner_output
    }

    /// Tells the partner that `applied` goes to the process in place of its output, so that it tracks.
    pub fn override_partner(&mut self, applied: Signal) {
        self.requests.applied = Some(applied);
    }

    /// Changes a parameter of the partner, from its next scan on. Up to six changes in one scan are taken together,
    /// or not at all if the partner refuses them.
    pub fn set_partner(&mut self, param: &'static str, value: Real) {
        self.requests.partners.push(param, value);
    }

    /// Like [`set_partner`](Self::set_partner), for this block's own parameters.
    pub fn set_own(&mut self, param: &'static str, value: Real) {
        self.requests.own.push(param, value);
    }
}
