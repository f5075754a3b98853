//! A process given by its transfer function.

use std::array::from_fn;

use tautline_fbd::block::prelude::*;
use tautline_fbd::blocks::check_order;
use tautline_fbd::blocks::delay::{DeadTime, DelayLine};

use crate::signal;

pub fn family() -> Family {
    Family::plant("Processes", [Kind::of::<Process>()])
}

type Vector = [f64; 4];
type Matrix = [Vector; 4];

plain! {
    #[derive(Default)]
    pub struct Process {
        /// z = in / (1 + a1 s + ...), and its derivatives.
        state: Vector,
        input: f64,
        line: DelayLine,
    }
}

block! {
    /// A linear process with dead time:
    ///
    /// ```text
    /// k exp(-delay s) (1 + b1 s + ... + b4 s^4) / (1 + a1 s + ... + a4 s^4)
    /// ```
    ///
    /// It starts at rest. Each scan gives the output at that time, and then moves on one period with the input held.
    /// That step is exact, however short the time constants are. Lags of 2 s and 3 s make a1 = 2 + 3 and a2 = 2 * 3.
    MODEL for Process {
        inputs { in; }
        outputs { out; }
        params {
            /// The highest power of s in the denominator
            order: u32 where <= 4;
            /// The steady gain
            k: f64;
            /// Dead time, rounded to the nearest scan
            delay: Real, "s" where >= 0;
            a1: f64 = 0; a2: f64 = 0; a3: f64 = 0; a4: f64 = 0;
            b1: f64 = 0; b2: f64 = 0; b3: f64 = 0; b4: f64 = 0;
            |
            /// The most that delay may be set to while running. By default it is twice the delay in the file.
            longest: Option<Real>, "s" where >= 0;
        }
    }
}

pub struct Discrete {
    order: usize,
    /// exp(A h) - 1, which acts on the state's distance from where the input would bring it to rest.
    change: Matrix,
    weights: Vector,
    feedthrough: f64,
    delay: DeadTime,
}

impl Block for Process {
    type Coefficients = Discrete;

    fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Discrete, Refusal> {
        let order = p.order as usize;
        let (a, b) = ([1.0, p.a1, p.a2, p.a3, p.a4], [1.0, p.b1, p.b2, p.b3, p.b4]);
        check_order(order, from_fn(|i| a[i + 1] != 0.0), from_fn(|i| b[i + 1] != 0.0))?;
        let h = period.seconds().to_f64();
        let change = exp_m1(matrix(|row, column| match row + 1 {
            next if next < order && column == next => h,
            next if next == order && column < order => -h * a[column] / a[order],
            _ => 0.0,
        }));
        if !change.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err(Refusal::new("a1", "and the other a describe a process that runs away within one scan"));
        }
        let direct = b[order] / a[order];
        let weights = from_fn(|i| if i < order { p.k * (b[i] - direct * a[i]) } else { 0.0 });
        let delay = DeadTime::new(p.delay, p.longest, period);
        Ok(Discrete { order, change, weights, feedthrough: p.k * direct, delay })
    }

    fn buffer_bytes(c: &Discrete) -> u64 {
        DelayLine::bytes(c.delay.room)
    }

    fn start(&mut self, c: &Discrete) {
        self.line = DelayLine::new(c.delay.room);
    }

    fn admits(&self, c: &Discrete) -> Result<(), Refusal> {
        self.line.admits("delay", c.delay.scans)
    }

    fn retune(&mut self, _: &Discrete, new: &Discrete) {
        for unused in self.state.iter_mut().skip(new.order) {
            *unused = 0.0;
        }
    }

    fn step(&mut self, c: &Discrete, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        let mut missed = scan.ticks.saturating_sub(1);
        let mut change = c.change;
        while missed > 0 {
            if missed % 2 == 1 {
                self.advance(&change);
            }
            missed /= 2;
            change = doubled(change);
        }
        self.input = input.to_num();
        let out = signal(dot(c.weights, self.state) + c.feedthrough * self.input);
        if out == Signal::MAX || out == Signal::MIN {
            scan.saturated();
        }
        self.advance(&c.change);
        [self.line.shift(out, scan.ticks, c.delay.scans)]
    }
}

impl Process {
    fn advance(&mut self, change: &Matrix) {
        let mut distance = self.state;
        distance[0] -= self.input;
        // An unstable process stays far beyond the range of signals, rather than turn into not-a-number and read 0.
        self.state = from_fn(|i| (self.state[i] + dot(change[i], distance)).clamp(-1e100, 1e100));
    }
}

fn dot(a: Vector, b: Vector) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn matrix(entry: impl Fn(usize, usize) -> f64) -> Matrix {
    from_fn(|row| from_fn(|column| entry(row, column)))
}

/// `own a + factor a b`
fn combined(a: Matrix, own: f64, b: Matrix, factor: f64) -> Matrix {
    matrix(|row, column| own * a[row][column] + factor * dot(a[row], b.map(|b_row| b_row[column])))
}

/// exp(2 M) - 1, from exp(M) - 1.
fn doubled(change: Matrix) -> Matrix {
    combined(change, 2.0, change, 1.0)
}

/// exp(M) - 1, by scaling and squaring. Leaving out the 1 keeps the precision of a slow process on a fast scan.
fn exp_m1(m: Matrix) -> Matrix {
    let size: f64 = m.as_flattened().iter().map(|entry| entry.abs()).sum();
    let halvings = (libm::frexp(size).1 + 4).max(0);
    let small = matrix(|row, column| libm::ldexp(m[row][column], -halvings));
    let series = (2..=10).rev().fold(small, |tail, n| combined(small, 1.0, tail, 1.0 / f64::from(n)));
    (0..halvings).fold(series, |change, _| doubled(change))
}
