//! The PID controller in velocity form, as on the loop cards of PLCs.

mod shaping;
mod tune;

use shaping::{Pulses, Staircase};
use tune::{Outcome, Tuning};

use super::tuner::{Failure, GAINS};
use super::{Status, coefficient, count};
use crate::block::prelude::*;
use crate::blocks::arithmetic::limits;

plain! {
    #[derive(Default)]
    pub struct VelocityPid {
        /// Wider than a signal, so that the smallest moves add up.
        mv: Wide,
        /// f at the last sample and at the one before, and the error at the last.
        filtered: Option<[Signal; 2]>,
        error: Signal,
        /// The scans until the next sample.
        wait: u64,
        /// What a partner has said that the output must be.
        held: Option<Signal>,
        setpoint: Staircase,
        pulses: Pulses,
        tuning: Tuning,
    }
}

block! {
    /// A PID controller in velocity form, as on the loop cards of PLCs. It runs on the first scan and then every ts,
    /// and holds its output between.
    ///
    /// ```text
    /// f  = pv + alpha (f1 - pv)       f1, f2: f one and two samples ago; both start at the first pv
    /// e  = s (sv - f)                 s = 1, or -1 when reverse; e1 starts at 0
    /// mv = mv + kp ((e - e1) + ts / ti e + s td / ts (2 f1 - f - f2))
    /// ```
    ///
    /// Each move is held within dmax, and then mv between lo and hi. As it works in moves, it cannot wind up, and
    /// neither a new gain nor the return to auto bumps it. With transfer, nor does going to manual.
    ///
    /// Setting tune, with the process at rest, drives mv to the limit that takes pv toward sv. At 63 % of the way it
    /// sets kp, ti and td as ZTUNE's rule `pid` does, clears tune, and goes on to sv. A failure keeps the old gains.
    VPID for VelocityPid {
        inputs {
            /// The measurement
            pv;
            /// The setpoint
            sv;
            |
            /// What really went to the process after the last scan, from behind a limit further downstream. Each move
            /// starts from there.
            applied = none;
        }
        outputs {
            /// mv, or with a cycle, hi or lo
            out;
            |
            /// mv, also where there is a cycle
            mv;
            /// f, the filtered measurement
            filtered;
            /// The setpoint in force, on its way to sv
            setpoint;
            /// Status: 0 controlling, 1 at high limit, 2 at low limit, 3 tracking, 4 manual, 5 tuning
            status;
            /// True while it tunes
            tuning;
            /// Failure: 0 none, 2 timed out, 3 no response above the noise, 5 too fast for the sample time,
            /// 7 in manual, 8 the wrong way, 9 step too small
            tune_error;
        }
        params {
            /// Gain
            kp: Real where >= 0;
            /// Integral time; 0 turns the integral off
            ti: Real = 0, "s" where >= 0;
            /// Derivative time; 0 turns the derivative off
            td: Real = 0, "s" where >= 0;
            /// Sample time, rounded to the nearest scan; by default, and at least, one scan
            ts: Option<Real>, "s" where >= 0;
            /// The weight of the past in the filter on pv
            alpha: Gain = 0 where >= 0, < 1;
            /// For a process in which more output lowers pv
            reverse: bool = 0;
            /// The lowest output
            lo: Signal = 0;
            /// The highest output
            hi: Signal = 16000;
            /// The largest move in one sample
            dmax: Option<Signal> where > 0;
            |
            /// Mode: 0 auto, 1 manual
            manual: bool = 0;
            /// mv in manual
            mv_manual: Signal = 0;
            /// In auto, mv_manual follows mv
            transfer: bool = 0;
            /// A new sv is reached in this many equal steps, one a sample
            sv_steps: u32 = 1;
            /// Unless 0, out is hi for the share (mv - lo) / (hi - lo) of each cycle, and lo for the rest
            cycle: Real = 0, "s" where >= 0;
            /// Setting it starts the tuner, and clearing it cancels
            tune: bool = 0;
            /// The least distance from pv to sv that it will tune over; by default 1 % of hi - lo
            tune_min: Option<Real> where >= 0;
            /// The longest that tuning may take
            tune_timeout: Real = 3600, "s" where > 0;
        }
    }
}

type Params = <VelocityPid as crate::block::Declared>::Params;

pub struct Settings {
    p: Params,
    /// kp, kp ts / ti and kp td / ts, each times s.
    gains: [Gain; 3],
    /// The sample time and the cycle, in scans.
    sample: u64,
    cycle: u64,
    /// The sample time in seconds.
    ts: Real,
    has_applied: bool,
}

impl Settings {
    fn within_limits(&self, mv: Wide) -> Wide {
        mv.max(self.p.lo.into()).min(self.p.hi.into())
    }
}

impl Block for VelocityPid {
    type Coefficients = Settings;

    const PARTNER: Partner = Partner::Itself;

    fn prepare(p: Params, setup: Setup) -> Result<Settings, Refusal> {
        limits(Some(p.lo), Some(p.hi))?;
        let sample = setup.period.scans(p.ts.unwrap_or_default()).max(1);
        let cycle = setup.period.scans(p.cycle);
        if cycle < 2 && !p.cycle.is_zero() {
            return Err(Refusal::with_limit("cycle", "must be 0, or at least two scans:", setup.period.seconds() * 2));
        }
        let has_applied = setup.is_wired("applied");
        if cycle > 0 && has_applied {
            return Err(Refusal::new("cycle", "must be 0 where the input applied is wired"));
        }
        let ts = setup.period.seconds() * count(sample);
        let kp = if p.reverse { -p.kp } else { p.kp };
        let ki = if p.ti.is_zero() { Real::ZERO } else { kp * ts / p.ti };
        let gains = [coefficient("kp", kp)?, coefficient("ti", ki)?, coefficient("td", kp * p.td / ts)?];
        Ok(Settings { p, gains, sample, cycle, ts, has_applied })
    }

    fn buffer_bytes(_: &Settings) -> u64 {
        Tuning::bytes()
    }

    fn start(&mut self, _: &Settings) {
        self.tuning = Tuning::new();
    }

    fn track(&mut self, applied: Signal) {
        self.held = Some(applied);
    }

    #[inline]
    fn step(&mut self, c: &Settings, [pv, sv, applied]: [Signal; 3], scan: &mut Scan) -> [Signal; 7] {
        if c.has_applied && self.filtered.is_some() && applied != self.mv.saturating() {
            self.mv = applied.into();
        }
        let held = self.held.take();
        let imposed = if c.p.manual { Some(c.p.mv_manual) } else { held };
        if !c.p.tune {
            self.tuning.stop();
        } else if imposed.is_some() {
            self.end_tuning(Err(Failure::InManual), scan);
        }
        if let Some(samples) = self.samples_due(c, scan.ticks) {
            self.sample(c, pv, sv, samples, imposed.is_none(), scan);
        }
        self.mv = c.within_limits(imposed.map_or(self.mv, Wide::from));

        let mv = self.mv.saturating();
        if c.p.transfer && !c.p.manual && mv != c.p.mv_manual {
            scan.set_own("mv_manual", mv.into());
        }
        let status = match held {
            _ if c.p.manual => Status::Manual,
            Some(_) => Status::Tracking,
            None if self.tuning.is_active() => Status::Tuning,
            None if mv == c.p.hi => Status::AtHighLimit,
            None if mv == c.p.lo => Status::AtLowLimit,
            None => Status::Controlling,
        };
        let out = if c.cycle == 0 { mv } else { self.pulses.step(mv, [c.p.lo, c.p.hi], c.cycle, scan.ticks) };
        let [filtered, _] = self.filtered.unwrap_or_default();
        let tuning = truth(self.tuning.is_active());
        let failure = self.tuning.failure.into();
        [out, mv, filtered, self.setpoint.level(), status.into(), tuning, failure]
    }
}

impl VelocityPid {
    /// On a scan that takes a sample, the sample times since the last: 1, or more after an overrun.
    fn samples_due(&mut self, c: &Settings, ticks: u32) -> Option<u32> {
        let wait = self.wait.min(c.sample).max(1);
        let Some(late) = u64::from(ticks).checked_sub(wait) else {
            self.wait = wait - u64::from(ticks);
            return None;
        };
        let missed = if late < c.sample { 0 } else { late.checked_div(c.sample)? };
        self.wait = c.sample - (late - missed * c.sample);
        Some(missed as u32 + 1)
    }

    fn sample(&mut self, c: &Settings, pv: Signal, sv: Signal, samples: u32, in_auto: bool, scan: &mut Scan) {
        let [f1, f2] = self.filtered.unwrap_or([pv; 2]);
        let f = scan.narrow(c.p.alpha * f1 - c.p.alpha * pv + pv.into());
        // After missed samples, f2 is set as if f had moved evenly, so that the derivative does not kick.
        let change = Wide::from(scan.sub(f, f1)).over(samples).saturating();
        self.filtered = Some([f, f.saturating_sub(change)]);
        let error = scan.sub(self.setpoint.step(sv, c.p.sv_steps, samples), f);
        let last_error = std::mem::replace(&mut self.error, error);
        if !in_auto {
            self.tuning.resume();
            return;
        }

        let [kp, ki, kd] = c.gains;
        let wanted = if c.p.tune {
            match self.tuning.sample(c, f, sv, self.mv.saturating(), samples) {
                Outcome::Drive(limit) => limit.into(),
                Outcome::Over(result) => return self.end_tuning(result, scan),
            }
        } else if let Some(rest) = self.tuning.resume() {
            // Carrying on from the limit would overshoot, so the way that is left is taken as a step from rest.
            kp * error + rest.into()
        } else {
            let second_difference = f1.saturating_sub(f2).saturating_sub(change);
            self.mv + kp * error - kp * last_error + (ki * error).times(samples) + kd * second_difference
        };
        self.mv = c.p.dmax.map_or(wanted, |dmax| wanted.max(self.mv - dmax.into()).min(self.mv + dmax.into()));
    }

    fn end_tuning(&mut self, result: Result<[Signal; 3], Failure>, scan: &mut Scan) {
        self.tuning.stop();
        self.tuning.failure = result.err().unwrap_or_default();
        scan.set_own("tune", Real::ZERO);
        for (name, value) in GAINS.into_iter().zip(result.into_iter().flatten()) {
            scan.set_own(name, value.into());
        }
    }
}
