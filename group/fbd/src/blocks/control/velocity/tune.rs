//! VPID's own tuner, which learns from the first part of a change of setpoint.

use super::Settings;
use crate::block::prelude::*;
use crate::blocks::control::count;
use crate::blocks::control::reaction::Reaction;
use crate::blocks::control::tuner::{Failure, Rule};

const MARKS: usize = 64;

pub enum Outcome {
    /// The test goes on, with mv to go to this limit.
    Drive(Signal),
    /// kp, ti and td, or why there are none.
    Over(Result<[Signal; 3], Failure>),
}

plain! {
    #[derive(Clone, Copy, Default)]
    struct Test {
        from: Signal,
        to: Signal,
        limit: Signal,
        /// How far mv has been short of the limit, summed over the samples: dmax makes the step late.
        shortfall: Wide,
    }
}

plain! {
    #[derive(Default)]
    pub struct Tuning {
        pub failure: Failure,
        test: Option<Test>,
        /// mv from before the test, until control has resumed.
        rest: Option<Signal>,
        reaction: Reaction,
    }
}

impl Tuning {
    pub fn bytes() -> u64 {
        Reaction::bytes(MARKS)
    }

    pub fn new() -> Self {
        Self { reaction: Reaction::new(MARKS), ..Self::default() }
    }

    pub fn is_active(&self) -> bool {
        self.test.is_some()
    }

    pub fn stop(&mut self) {
        self.test = None;
    }

    /// Gives mv as it was before the test, once after each test.
    pub fn resume(&mut self) -> Option<Signal> {
        self.rest.take()
    }

    pub fn sample(&mut self, c: &Settings, pv: Signal, sv: Signal, mv: Signal, samples: u32) -> Outcome {
        let test = match self.test {
            Some(test) => {
                self.reaction.record(pv, samples);
                Test { shortfall: test.shortfall + (Wide::from(test.limit) - mv.into()).times(samples), ..test }
            }
            None => match plan(c, pv, sv, mv) {
                Ok(test) => {
                    self.failure = Failure::None;
                    self.rest = Some(mv);
                    self.reaction.clear();
                    self.reaction.record(pv, 1);
                    test
                }
                Err(failure) => return Outcome::Over(Err(failure)),
            },
        };
        self.test = Some(test);
        match ((Real::from(pv) - test.from) * 100 / (Real::from(test.to) - test.from)).round() {
            63.. => Outcome::Over(self.conclude(c, test, mv)),
            ..-25 => Outcome::Over(Err(Failure::WrongWay)),
            _ if c.ts * count(self.reaction.samples()) > c.p.tune_timeout => Outcome::Over(Err(Failure::TimedOut)),
            _ => Outcome::Drive(test.limit),
        }
    }

    fn conclude(&self, c: &Settings, test: Test, mv: Signal) -> Result<[Signal; 3], Failure> {
        let tangent = self.reaction.tangent()?;
        let step = Real::from(mv) - self.rest.unwrap_or_default();
        let beyond_mv = (Real::from(test.limit) - mv) * count(self.reaction.samples() - 1);
        let late = (Real::from(test.shortfall) - beyond_mv) / step;
        // In the closed loop, holding the output adds half a sample to the lag.
        let lag = (tangent.lag - late).max(Real::ONE) + Real::ratio(1, 2);
        Rule::Pid.for_reaction((tangent.slope / c.ts / step).abs(), lag * c.ts)
    }
}

fn plan(c: &Settings, pv: Signal, sv: Signal, mv: Signal) -> Result<Test, Failure> {
    let hundredth = (Real::from(c.p.hi) - c.p.lo) / 100;
    let limit = if (sv > pv) != c.p.reverse { c.p.hi } else { c.p.lo };
    if (Real::from(sv) - pv).abs() <= c.p.tune_min.unwrap_or(hundredth) {
        Err(Failure::StepTooSmall)
    } else if (Real::from(limit) - mv).abs() <= hundredth {
        Err(Failure::WrongWay)
    } else {
        Ok(Test { from: pv, to: sv, limit, shortfall: Wide::ZERO })
    }
}
