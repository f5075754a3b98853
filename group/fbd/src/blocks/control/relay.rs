//! Tuning from the oscillation that a relay keeps up, after Åström and Hägglund.

use super::count;
use super::tuner::{Failure, Finding, PID, Policy, Progress, Rule, TestRun, tuner};
use crate::block::prelude::*;

/// A reversal is settled if its cycle is within one part in this many of the one before, in size and in length.
const SETTLED: i64 = 16;
const AVERAGED: u32 = 3;
const MAX_REVERSALS: u32 = 100;
/// A cycle of fewer scans than this shows the scan's delay rather than the process.
const MIN_SCANS: i64 = 10;

plain! {
    #[derive(Default)]
    pub struct RelayTuner {
        run: TestRun,
        noise: NoiseMeter,
        relay: Relay,
    }
}

tuner! {
    /// Tunes a PID from an oscillation about the setpoint. When start rises, the PID's output is noted and the PID is
    /// held. out is the noted value plus amplitude while pv is below sp, and minus amplitude while it is above; an ASEL
    /// on active must pass it to the process. Over three settled reversals it averages the oscillation's amplitude a
    /// and its period tc, and kc = 4 amplitude / (pi a). Then the gains are written, and the PID takes over from the
    /// noted output. A failure keeps the old gains.
    ///
    /// ```text
    /// rule   kp       ti       td
    /// p      0.5 kc
    /// pi     0.4 kc   0.8 tc
    /// pid    0.6 kc   0.5 tc   0.125 tc
    /// ```
    ///
    /// Start it with pv near sp. It measures the noise on pv, and smooths the peaks as much as that calls for.
    /// It makes its last reversal an eighth of a cycle late, to tell its own oscillation from a ripple on pv.
    RTUNE for RelayTuner {
        finds {
            /// The critical gain
            kc;
            /// The critical period (s)
            tc;
        }
        params {
            /// The relay's height; negative for a process that acts in reverse. The PID's limits do not apply to it.
            amplitude: Signal where != 0;
            /// How far pv must pass sp for the relay to reverse. Less than twice the noise's rms counts as that.
            hysteresis: Signal where >= 0;
        }
        named {
            /// The longest wait for a reversal
            timeout: Real = 600, "s" where > 0;
        }
    }
}

pub struct Plan {
    policy: Policy,
    amplitude: Signal,
    hysteresis: Signal,
    timeout: u64,
    period: Real,
}

impl Block for RelayTuner {
    type Coefficients = Plan;

    const PARTNER: Partner = PID;

    fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Plan, Refusal> {
        Ok(Plan {
            policy: Policy { rule: p.rule, max_deviation: p.max_deviation, write: p.write },
            amplitude: p.amplitude,
            hysteresis: p.hysteresis,
            timeout: period.scans(p.timeout),
            period: period.seconds(),
        })
    }

    #[inline]
    fn step(&mut self, plan: &Plan, inputs @ [pv, sp, ..]: [Signal; 4], scan: &mut Scan) -> [Signal; 9] {
        let noise = self.noise.measure(pv);
        let ticks = scan.ticks;
        self.run.step(&plan.policy, inputs, scan, |begins| {
            if begins {
                self.relay = Relay { high: pv <= sp, share: Signal::ONE, smooth: pv, peak: pv, ..Relay::default() };
            }
            self.relay.step(plan, pv, sp, noise, ticks)
        })
    }
}

plain! {
    #[derive(Default)]
    pub struct NoiseMeter {
        before: Option<[Signal; 2]>,
        level: Signal,
    }
}

impl NoiseMeter {
    /// The rms of white noise, which is about half the mean size of its second difference.
    fn measure(&mut self, pv: Signal) -> Signal {
        let [last, second_last] = self.before.unwrap_or([pv; 2]);
        self.before = Some([pv, last]);
        let second_difference = pv.saturating_sub(last).saturating_dist(last.saturating_sub(second_last));
        self.level = self.level.saturating_add((second_difference >> 1u32).saturating_sub(self.level) >> 6u32);
        self.level
    }
}

plain! {
    #[derive(Default)]
    pub struct Relay {
        high: bool,
        reversals: u32,
        /// pv through a lag that goes this share of the way on each scan.
        smooth: Signal,
        share: Signal,
        /// The length and the extreme of this half cycle so far, and of the last one.
        scans: u64,
        peak: Signal,
        last_scans: u64,
        last_peak: Signal,
        /// The length in scans and the amplitude of the cycle that ended at the last reversal.
        cycle: [Wide; 2],
        /// How many settled reversals there have been in a row, and the sums of their cycles.
        settled: u32,
        sums: [Wide; 2],
        /// The scans by which the output follows the last reversal, once the cycle has settled.
        lateness: u64,
        /// A hysteresis that clears the ripple, if one was found.
        ripple: Signal,
    }
}

impl Relay {
    #[inline]
    fn step(&mut self, plan: &Plan, pv: Signal, sp: Signal, noise: Signal, ticks: u32) -> Result<Progress, Failure> {
        self.scans = self.scans.saturating_add(ticks.into());
        self.smooth = (Wide::product(self.share, pv.saturating_sub(self.smooth)) + self.smooth.into()).saturating();
        self.peak = if self.high { self.peak.min(self.smooth) } else { self.peak.max(self.smooth) };
        let past = if self.high { pv.saturating_sub(sp) } else { sp.saturating_sub(pv) };
        let hysteresis = plan.hysteresis.max(self.ripple).max(noise.saturating_mul_int(2));
        // Noise must not throw the relay straight back, so it stays for an eighth of the last half cycle.
        if past > hysteresis && self.scans > self.last_scans / 8 {
            if self.lateness > 0 && self.is_its_own_cycle() {
                return self.conclude(plan).map(Progress::Done);
            }
            self.reverse(noise);
            if self.settled >= AVERAGED {
                self.lateness = (self.last_scans / 4).max(3);
                if self.means()[0] < Real::from(MIN_SCANS) {
                    return Err(Failure::TooFast);
                }
            }
        }
        if self.scans > plan.timeout {
            Err(Failure::TimedOut)
        } else if self.reversals > MAX_REVERSALS {
            Err(Failure::NotSettled)
        } else if self.high != (self.scans < self.lateness) {
            Ok(Progress::Offset(plan.amplitude))
        } else {
            Ok(Progress::Offset(plan.amplitude.saturating_neg()))
        }
    }

    /// A relay can lock on to a ripple, such as a roll's runout, and the gains from that would be wildly high. So the
    /// last reversal is made late: the relay's own cycle stretches by at least as much, and a ripple takes no notice.
    /// After a ripple the measurement starts again, with the hysteresis above it.
    fn is_its_own_cycle(&mut self) -> bool {
        let [length, size] = self.means();
        let stretch = count(self.scans) + count(self.last_scans) - length;
        let is_own = stretch * 4 >= count(self.lateness) * 3;
        if !is_own {
            self.ripple = (size * 3 / 2).to_signal();
            self.lateness = 0;
            (self.settled, self.sums) = (0, [Wide::ZERO; 2]);
        }
        is_own
    }

    /// The length and the amplitude of the settled cycles.
    fn means(&self) -> [Real; 2] {
        self.sums.map(|sum| Real::from(sum) / i64::from(AVERAGED))
    }

    fn reverse(&mut self, noise: Signal) {
        let length = count(self.scans) + count(self.last_scans);
        let size = (Real::from(self.peak) - self.last_peak).abs() / 2;
        let [last_length, last_size] = self.cycle.map(Real::from);
        // The first half cycles start from rest, and the length is only known to a scan.
        let is_settled = self.reversals >= 3
            && (length - last_length).abs() <= length / SETTLED + 1
            && (size - last_size).abs() <= size / SETTLED;
        self.cycle = [length, size].map(Real::to_wide);
        (self.settled, self.sums) = match is_settled {
            true => (self.settled + 1, [self.sums[0] + self.cycle[0], self.sums[1] + self.cycle[1]]),
            false => (0, [Wide::ZERO; 2]),
        };

        // Enough smoothing to bring the noise to 0.5 % of the amplitude, but not so much as to flatten the peaks.
        let excess = Real::from(noise) * 200 / size;
        self.share = (Real::from(2) / ((excess * excess).min(length / 25) + 1)).min(Real::ONE).to_signal();
        self.last_scans = std::mem::take(&mut self.scans);
        self.last_peak = self.peak;
        self.high = !self.high;
        self.peak = self.smooth;
        self.reversals = self.reversals.saturating_add(1);
    }

    fn conclude(&self, plan: &Plan) -> Result<Finding, Failure> {
        let [length, size] = self.means();
        let kc = Real::from(plan.amplitude) * 4 / (Real::PI * size);
        let tc = length * plan.period;
        Ok(Finding { process: [kc, tc], gains: plan.policy.rule.for_oscillation(kc, tc)? })
    }
}
