//! What the tuners share: the rules of Ziegler and Nichols, and the course of a test.

use crate::block::prelude::*;

choice! {
    pub enum Rule { P = "p", Pi = "pi", Pid = "pid" }
}

plain! {
    /// Why a test gave no gains. Its number is an output, with the same meaning in every tuner.
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub enum Failure {
        #[default]
        None = 0,
        Cancelled = 1,
        TimedOut = 2,
        NoResponse = 3,
        NotSettled = 4,
        TooFast = 5,
        TooFar = 6,
        InManual = 7,
        WrongWay = 8,
        StepTooSmall = 9,
    }
}

impl From<Failure> for Signal {
    fn from(failure: Failure) -> Self {
        Self::from(failure as u8)
    }
}

/// The parameters that a tuner sets.
pub const GAINS: [&str; 3] = ["kp", "ti", "td"];

/// The block that a tuner names. `tt` rules out VPID, which has a tuner of its own and another way to act in reverse.
pub const PID: Partner = Partner::Named { param: "pid", must_have: &["kp", "ti", "td", "tt"] };

impl Rule {
    /// kp, ti and td from the slope per unit of step, and the lag, of a step response.
    pub fn for_reaction(self, slope: Real, lag: Real) -> Result<[Signal; 3], Failure> {
        let thousandths = match self {
            Self::P => [1000, 0, 0],
            Self::Pi => [900, 3000, 0],
            Self::Pid => [1200, 2000, 500],
        };
        gains(Real::ONE / (slope * lag), lag, thousandths)
    }

    /// kp, ti and td from the critical gain and period.
    pub fn for_oscillation(self, kc: Real, tc: Real) -> Result<[Signal; 3], Failure> {
        let thousandths = match self {
            Self::P => [500, 0, 0],
            Self::Pi => [400, 800, 0],
            Self::Pid => [600, 500, 125],
        };
        gains(kc, tc, thousandths)
    }
}

fn gains(gain: Real, time: Real, [kp, ti, td]: [i64; 3]) -> Result<[Signal; 3], Failure> {
    // A gain of ten million comes from a response that is no more than rounding, and a controller could not hold it.
    let plausible = gain.abs() < Real::from(10_000_000);
    let gains = [gain * kp, time * ti, time * td].map(|value| (value / 1000).to_signal());
    if plausible && !gains[0].is_zero() { Ok(gains) } else { Err(Failure::NoResponse) }
}

/// What a test has found.
pub struct Finding {
    /// The two numbers that describe the process.
    pub process: [Real; 2],
    pub gains: [Signal; 3],
}

pub enum Progress {
    /// The test goes on, with this added to the noted output.
    Offset(Signal),
    Done(Finding),
}

/// The parameters that both tuners have.
pub struct Policy {
    pub rule: Rule,
    pub max_deviation: Option<Signal>,
    pub write: bool,
}

plain! {
    /// The course of a test on a partner PID.
    #[derive(Default)]
    pub struct TestRun {
        was_start: bool,
        /// While a test runs, the PID's output from when it started.
        noted: Option<Signal>,
        done: bool,
        failure: Failure,
        process: [Signal; 2],
        gains: [Signal; 3],
    }
}

impl TestRun {
    /// One scan of a tuner, from its inputs to its outputs. `test` does the measuring, and is told when it begins.
    pub fn step(
        &mut self,
        policy: &Policy,
        [pv, sp, start, cancel]: [Signal; 4],
        scan: &mut Scan,
        test: impl FnOnce(bool) -> Result<Progress, Failure>,
    ) -> [Signal; 9] {
        let begins = !std::mem::replace(&mut self.was_start, is_true(start)) && self.was_start && self.noted.is_none();
        if begins {
            self.noted = Some(scan.partner_output());
            self.done = false;
            self.failure = Failure::None;
        }
        let mut out = scan.partner_output();
        if let Some(noted) = self.noted.take() {
            // This holds the PID on the last scan too, so it takes over from the noted output whatever its gains.
            scan.override_partner(noted);
            out = noted;
            let progress = match policy.max_deviation {
                _ if is_true(cancel) => Err(Failure::Cancelled),
                Some(most) if sp.saturating_dist(pv) > most => Err(Failure::TooFar),
                _ => test(begins),
            };
            match progress {
                Ok(Progress::Offset(offset)) => (self.noted, out) = (Some(noted), scan.add(noted, offset)),
                Ok(Progress::Done(finding)) => self.finish(policy, finding, scan),
                Err(failure) => self.failure = failure,
            }
        }
        let [first, second] = self.process;
        let [kp, ti, td] = self.gains;
        [out, truth(self.noted.is_some()), truth(self.done), self.failure.into(), first, second, kp, ti, td]
    }

    fn finish(&mut self, policy: &Policy, finding: Finding, scan: &mut Scan) {
        self.done = true;
        self.process = finding.process.map(Real::to_signal);
        self.gains = finding.gains;
        if policy.write {
            for (name, value) in GAINS.into_iter().zip(self.gains) {
                scan.set_partner(name, value.into());
            }
        }
    }
}

/// Declares a tuner, given its two findings and its own parameters. The ports are those of [`TestRun::step`].
macro_rules! tuner {
    (
        $(#[doc = $doc:literal])*
        $name:ident for $state:ident { finds { $($finds:tt)* } params { $($params:tt)* } named { $($named:tt)* } }
    ) => {
        block! {
            $(#[doc = $doc])*
            $name for $state {
                inputs {
                    /// The measurement
                    pv;
                    /// The setpoint
                    sp;
                    /// A test starts when this rises
                    start;
                    |
                    /// While true, there is no test
                    cancel = 0;
                }
                outputs {
                    /// What the process must get while active, and otherwise the PID's output
                    out;
                    /// True during a test
                    active;
                    |
                    /// True if the last test found gains
                    done;
                    /// Failure: 0 none, 1 cancelled, 2 timed out, 3 no response above the noise, 4 did not settle,
                    /// 5 too fast for the period, 6 too far from the setpoint
                    error;
                    $($finds)*
                    /// The gain that was last found
                    kp;
                    /// The integral time that was last found (s)
                    ti;
                    /// The derivative time that was last found (s)
                    td;
                }
                params {
                    $($params)*
                    /// The number or label of the PID or PIDE
                    pid: Text;
                    |
                    /// Which terms to tune
                    rule: Rule = "pid";
                    /// The test fails if pv gets further than this from sp
                    max_deviation: Option<Signal> where > 0;
                    /// With 0, the gains are only shown, and the PID keeps its own
                    write: bool = 1;
                    $($named)*
                }
            }
        }
    };
}

pub(super) use tuner;
