//! Tuning from the response to a step, with the loop open.

use super::reaction::Reaction;
use super::tuner::{Failure, Finding, PID, Policy, Progress, Rule, TestRun, tuner};
use crate::block::prelude::*;

const MARKS: usize = 512;
/// A response of fewer scans than this is too coarse to draw a tangent to.
const MIN_SCANS: i64 = 20;

plain! {
    #[derive(Default)]
    pub struct StepTuner {
        run: TestRun,
        test: StepTest,
    }
}

tuner! {
    /// Tunes a PID from its process's step response. When start rises, the PID's output is noted and the PID is held.
    /// out is the noted value plus step for time, and then the noted value for time; an ASEL on active must pass it to
    /// the process. The steepest tangent of each response gives a lag L and a slope per unit of step R, and the two
    /// are averaged. Then the gains are written, and the PID takes over without a bump. A failure keeps the old gains.
    ///
    /// ```text
    /// rule   kp          ti    td
    /// p      1 / (R L)
    /// pi     0.9 / (R L) 3 L
    /// pid    1.2 / (R L) 2 L   0.5 L
    /// ```
    ///
    /// Start it with the process at rest. The noisier pv is, the wider the window over which the tangent is taken.
    ZTUNE for StepTuner {
        finds {
            /// R: the steepest slope for each unit of step (1/s)
            r;
            /// L: the time at which the steepest tangent leaves the starting level (s)
            l;
        }
        params {
            /// What is added to the output. The PID's limits do not apply to it, so leave room.
            step: Signal where != 0;
            /// Long enough for the process to settle
            time: Real, "s" where > 0;
        }
        named {}
    }
}

pub struct Plan {
    policy: Policy,
    step: Signal,
    scans: u64,
    period: Real,
}

impl Block for StepTuner {
    type Coefficients = Plan;

    const PARTNER: Partner = PID;

    fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Plan, Refusal> {
        let scans = period.scans(p.time);
        if scans < MIN_SCANS as u64 {
            return Err(Refusal::with_limit("time", "must be at least 20 scans:", period.seconds() * MIN_SCANS));
        }
        let policy = Policy { rule: p.rule, max_deviation: p.max_deviation, write: p.write };
        Ok(Plan { policy, step: p.step, scans, period: period.seconds() })
    }

    fn buffer_bytes(_: &Plan) -> u64 {
        Reaction::bytes(MARKS)
    }

    fn start(&mut self, _: &Plan) {
        self.test.reaction = Reaction::new(MARKS);
    }

    #[inline]
    fn step(&mut self, plan: &Plan, inputs: [Signal; 4], scan: &mut Scan) -> [Signal; 9] {
        let ticks = scan.ticks;
        self.run.step(&plan.policy, inputs, scan, |begins| self.test.step(plan, inputs[0], begins, ticks))
    }
}

plain! {
    #[derive(Default)]
    pub struct StepTest {
        reaction: Reaction,
        /// The step as it was at the start, whatever is set meanwhile.
        step: Signal,
        /// The slope and the lag of the first response, in scans, once it is over.
        first: Option<[Wide; 2]>,
    }
}

impl StepTest {
    #[inline]
    fn step(&mut self, plan: &Plan, pv: Signal, begins: bool, ticks: u32) -> Result<Progress, Failure> {
        if begins {
            self.step = plan.step;
            self.first = None;
            self.reaction.clear();
        }
        self.reaction.record(pv, if begins { 1 } else { ticks });
        if self.reaction.samples() > plan.scans {
            let tangent = self.reaction.tangent()?;
            if tangent.last_slope / tangent.slope > Real::ratio(1, 3) {
                return Err(Failure::NotSettled);
            }
            if let Some(first) = self.first {
                return self.conclude(plan, first.map(Real::from), [-tangent.slope, tangent.lag]).map(Progress::Done);
            }
            self.first = Some([tangent.slope, tangent.lag].map(Real::to_wide));
            self.reaction.clear();
            self.reaction.record(pv, 1);
        }
        Ok(Progress::Offset(if self.first.is_none() { self.step } else { Signal::ZERO }))
    }

    fn conclude(&self, plan: &Plan, first: [Real; 2], second: [Real; 2]) -> Result<Finding, Failure> {
        // What does not turn back when the step is taken away was a drift or a disturbance.
        if first[0] * second[0] <= Real::ZERO {
            return Err(Failure::NoResponse);
        }
        let slope = (first[0] + second[0]) / 2 / plan.period / self.step;
        let lag = (first[1] + second[1]) / 2 * plan.period;
        Ok(Finding { process: [slope, lag], gains: plan.policy.rule.for_reaction(slope, lag)? })
    }
}
