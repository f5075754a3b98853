//! The Smith predictor: a model of the process, in fixed point.

use std::array::from_fn;

use super::coefficient;
use crate::block::prelude::*;
use crate::block::{Param, ParamKind, Value};
use crate::blocks::delay::{DeadTime, DelayLine};

const MAX_ORDER: usize = 4;

type Matrix<T> = [[T; MAX_ORDER]; MAX_ORDER];

/// A coefficient of a polynomial in s. As a product of up to four times, it may be far outside the range of signals.
#[derive(Clone, Copy)]
pub struct Term(Real);

impl Param for Term {
    const KIND: ParamKind = ParamKind::Float;

    fn read(value: Value) -> Self {
        Self(Real::read(value))
    }
}

plain! {
    #[derive(Default)]
    pub struct Smith {
        /// z = in / (1 + a1 s + ...) and its derivatives, with time in [`Model::unit`] so that all are of a size.
        state: [Wide; MAX_ORDER],
        input: Signal,
        line: DelayLine,
    }
}

block! {
    /// A Smith predictor: the response of
    ///
    /// ```text
    /// k (1 + b1 s + ... + b4 s^4) / (1 + a1 s + ... + a4 s^4)
    /// ```
    ///
    /// to its input, minus the same response `delay` ago. Feed it what goes to the process, and add its output to the
    /// measurement: the loop then behaves as if the process had no dead time. It is exact for an input that is held
    /// between scans, and is timed as MODEL is. The process must be one that settles by itself.
    SMITH for Smith {
        inputs { in; }
        outputs {
            out;
            |
            /// The model with its delay, to compare with the measurement
            model;
        }
        params {
            /// The highest power of s in the denominator
            order: u32 where <= 4;
            /// The steady gain
            k: Real;
            /// Dead time, rounded to the nearest scan
            delay: Real, "s" where >= 0;
            a1: Term = 0; a2: Term = 0; a3: Term = 0; a4: Term = 0;
            b1: Term = 0; b2: Term = 0; b3: Term = 0; b4: Term = 0;
            |
            /// The most that delay may be set to while running. By default it is twice the delay in the file.
            longest: Option<Real>, "s" where >= 0;
        }
    }
}

pub struct Model {
    order: usize,
    /// The unit of time is 2 to this power, in seconds.
    unit: i32,
    /// exp(A h) - 1: what a scan adds to the state, for each unit of its distance from the steady state.
    change: Matrix<Gain>,
    weights: [Gain; MAX_ORDER],
    feedthrough: Gain,
    delay: DeadTime,
}

/// Checks that a transfer function is of the order that it says, given which of a1 to a4 and b1 to b4 are not zero.
pub fn check_order(order: usize, a: [bool; MAX_ORDER], b: [bool; MAX_ORDER]) -> Result<(), Refusal> {
    let names = [("a1", "b1"), ("a2", "b2"), ("a3", "b3"), ("a4", "b4")];
    for (power, ((a_name, b_name), (a, b))) in (1..).zip(names.into_iter().zip(a.into_iter().zip(b))) {
        if power == order && !a {
            return Err(Refusal::with_limit(a_name, "must not be 0 where order is", order as i64));
        }
        if power > order && (a || b) {
            return Err(Refusal::with_limit(if a { a_name } else { b_name }, "must be 0 where order is", order as i64));
        }
    }
    Ok(())
}

/// Hurwitz's conditions: whether every root of a polynomial of this order, which starts with 1, decays.
fn is_stable(order: usize, [_, a1, a2, a3, a4]: [Real; MAX_ORDER + 1]) -> bool {
    [a1, a2, a3, a4].iter().take(order).all(|a| *a > Real::ZERO) && (order < 3 || a1 * a2 * a3 > a3 * a3 + a1 * a1 * a4)
}

impl Block for Smith {
    type Coefficients = Model;

    fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Model, Refusal> {
        let order = p.order as usize;
        let (a, b) = ([p.a1, p.a2, p.a3, p.a4].map(|a| a.0), [p.b1, p.b2, p.b3, p.b4].map(|b| b.0));
        check_order(order, a.map(|a| !a.is_zero()), b.map(|b| !b.is_zero()))?;
        let last = |terms: &[Real]| terms.iter().take(order + 1).next_back().copied().unwrap_or_default();
        let in_unit = |[c1, c2, c3, c4]: [Real; 4], unit: i32| {
            let terms = [Real::ONE, c1, c2, c3, c4];
            from_fn::<_, { MAX_ORDER + 1 }, _>(|power| terms[power] * Real::new(1, -unit * power as i32))
        };
        let unit = (-40..40).find(|unit| last(&in_unit(a, *unit)) <= Real::ONE).unwrap_or(40);
        let (a, b) = (in_unit(a, unit), in_unit(b, unit));
        if !is_stable(order, a) {
            return Err(Refusal::new("a1", "and the other a must describe a process that settles by itself"));
        }

        let h = period.seconds() * Real::new(1, -unit);
        let rates = matrix(|row, column| match row + 1 {
            next if next < order && column == next => h,
            next if next == order && column < order => -h * a[column] / last(&a),
            _ => Real::ZERO,
        });
        let change = exp_m1(&rates).ok_or(Refusal::new("a1", "and the other a are too far apart in size"))?;
        // The highest derivative of z is no state: it comes from the input and the others.
        let direct = last(&b) / last(&a);
        let mut weights = [Gain::ZERO; MAX_ORDER];
        for (weight, (a, b)) in weights.iter_mut().zip(a.into_iter().zip(b)).take(order) {
            *weight = coefficient("k", p.k * (b - direct * a))?;
        }
        Ok(Model {
            order,
            unit,
            change: change.map(|row| row.map(Gain::saturating)),
            weights,
            feedthrough: coefficient("k", p.k * direct)?,
            delay: DeadTime::new(p.delay, p.longest, period),
        })
    }

    fn buffer_bytes(model: &Model) -> u64 {
        DelayLine::bytes(model.delay.room)
    }

    fn start(&mut self, model: &Model) {
        self.line = DelayLine::new(model.delay.room);
    }

    fn admits(&self, model: &Model) -> Result<(), Refusal> {
        self.line.admits("delay", model.delay.scans)
    }

    fn retune(&mut self, old: &Model, new: &Model) {
        for (power, state) in self.state.iter_mut().enumerate() {
            let rescaled = Real::from(*state) * Real::new(1, (new.unit - old.unit) * power as i32);
            *state = if power < new.order { rescaled.to_wide() } else { Wide::ZERO };
        }
    }

    #[inline]
    fn step(&mut self, model: &Model, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 2] {
        if scan.ticks > 1 {
            self.catch_up(model, scan.ticks - 1);
        }
        self.input = input;
        let prompt = scan.narrow(dot(&model.weights, &self.state) + model.feedthrough * input);
        self.advance(&model.change);
        let delayed = self.line.shift(prompt, scan.ticks, model.delay.scans);
        [scan.sub(prompt, delayed), delayed]
    }
}

impl Smith {
    fn advance(&mut self, change: &Matrix<Gain>) {
        let mut distance = self.state;
        distance[0] -= self.input.into();
        for (state, row) in self.state.iter_mut().zip(change) {
            *state += dot(row, &distance);
        }
    }

    /// Makes up for missed scans in steps of 1, 2, 4 and so on, so that the work stays small.
    #[cold]
    fn catch_up(&mut self, model: &Model, missed: u32) {
        let mut change = model.change;
        for bit in 0..u32::BITS - missed.leading_zeros() {
            if bit > 0 {
                change = doubled(&change.map(|row| row.map(Gain::to_real))).map(|row| row.map(Gain::saturating));
            }
            if missed >> bit & 1 == 1 {
                self.advance(&change);
            }
        }
    }
}

fn dot(gains: &[Gain; MAX_ORDER], values: &[Wide; MAX_ORDER]) -> Wide {
    let terms = gains.iter().zip(values).filter(|(gain, _)| !gain.is_zero());
    terms.fold(Wide::ZERO, |sum, (gain, value)| sum + gain.of_wide(*value))
}

fn matrix(entry: impl Fn(usize, usize) -> Real) -> Matrix<Real> {
    from_fn(|row| from_fn(|column| entry(row, column)))
}

/// `own a + factor a b`
fn combined(a: &Matrix<Real>, own: i64, b: &Matrix<Real>, factor: Real) -> Matrix<Real> {
    let product = |row: usize, column: usize| (0..MAX_ORDER).fold(Real::ZERO, |sum, k| sum + a[row][k] * b[k][column]);
    matrix(|row, column| a[row][column] * own + product(row, column) * factor)
}

/// exp(2 M) - 1, from exp(M) - 1.
fn doubled(change: &Matrix<Real>) -> Matrix<Real> {
    combined(change, 2, change, Real::ONE)
}

/// exp(M) - 1, by halving M until six terms of the series leave out less than 2^-60, and then doubling back.
fn exp_m1(m: &Matrix<Real>) -> Option<Matrix<Real>> {
    let size = m.iter().flatten().fold(Real::ZERO, |sum, entry| sum + entry.abs());
    let halvings = (0..64).find(|halvings| size <= Real::new(1, halvings - 8))?;
    let small = matrix(|row, column| m[row][column] * Real::new(1, -halvings));
    let series = (2..=6).rev().fold(small, |tail, n| combined(&small, 1, &tail, Real::ratio(1, n)));
    Some((0..halvings).fold(series, |change, _| doubled(&change)))
}
