//! The PID controller in position form, with tracking anti-windup.

use std::mem::{replace, take};

use super::{Status, coefficient};
use crate::block::prelude::*;
use crate::blocks::arithmetic::limits;
use crate::num::rarely;

/// The terms of the equations in [`Pid`]'s description, ready for one scan.
pub struct Terms {
    kp: Gain,
    /// kp (b - 1)
    setpoint_weighting: Gain,
    ki: Gain,
    tracking: Gain,
    /// One minus the derivative's pole.
    derivative_decay: Gain,
    kd: Gain,
    limits: [Signal; 2],
    /// Whether any of the named inputs is wired. Most loops have none, and skip the code for them.
    has_extras: bool,
    has_gain: bool,
    has_derivative: bool,
    has_setpoint_weight: bool,
    has_applied: bool,
}

impl Terms {
    #[inline(always)]
    fn proportional(&self, error: Signal, sp: Signal) -> Wide {
        let term = self.kp * error;
        if self.has_setpoint_weight { term + self.setpoint_weighting * sp } else { term }
    }
}

plain! {
    #[derive(Default)]
    pub struct Loop {
        integral: Wide,
        derivative: Wide,
        /// The last scan's inputs and output.
        pv: Signal,
        sp: Signal,
        gain: Signal,
        out: Signal,
        started: bool,
        /// Whether a partner has said what the next output must be, and that output. An `Option` would make the slot
        /// outgrow two cache lines.
        is_held: bool,
        held: Signal,
    }
}

impl Loop {
    #[inline(always)]
    fn shortcut(&mut self, c: &Terms, pv: Signal, sp: Signal) -> Option<[Signal; 2]> {
        if c.has_extras || !self.started || self.is_held {
            return None;
        }
        let error = sp.checked_sub(pv)?;
        let change = pv.checked_sub(self.pv)?;
        let mut derivative = self.derivative;
        if c.has_derivative {
            let fall = (c.derivative_decay * derivative.checked()?).checked_add(c.kd * change)?;
            derivative = derivative.checked_sub(fall)?;
        }
        let wanted = c.proportional(error, sp).checked_add(derivative)?.checked_add(self.integral)?.checked()?;
        self.integral = self.integral.checked_add(c.ki * error)?;
        self.derivative = derivative;
        self.pv = pv;
        self.sp = sp;
        Some(self.limit(c, wanted))
    }

    /// Adds the integral to the other terms, limits the sum, and moves the integral on.
    #[inline(always)]
    fn finish(&mut self, c: &Terms, others: Wide, increment: Wide, scan: &mut Scan) -> [Signal; 2] {
        let wanted = scan.narrow(others + self.integral);
        self.integral += increment;
        self.limit(c, wanted)
    }

    /// Holds the output within its limits, and the integral back by what that cuts off.
    #[inline(always)]
    fn limit(&mut self, c: &Terms, wanted: Signal) -> [Signal; 2] {
        let [lo, hi] = c.limits.map(Signal::to_bits);
        if wanted.to_bits().wrapping_sub(lo) as u64 <= hi.wrapping_sub(lo) as u64 {
            self.out = wanted;
            return [wanted, Status::Controlling.into()];
        }
        rarely();
        self.out = limit(wanted, c.limits[0], c.limits[1]);
        self.integral += c.tracking * self.out.saturating_sub(wanted);
        [self.out, if wanted > self.out { Status::AtHighLimit } else { Status::AtLowLimit }.into()]
    }

    #[inline(never)]
    fn step(&mut self, c: &Terms, pv: Signal, sp: Signal, extras: [Signal; 5], scan: &mut Scan) -> [Signal; 2] {
        let [feedforward, gain, applied, track, value] = extras;
        let gain = if c.has_gain { gain } else { Signal::ONE };
        if !replace(&mut self.started, true) {
            self.pv = pv;
            self.gain = gain;
        } else if c.has_applied {
            self.integral += c.tracking * applied.saturating_sub(self.out);
        }
        // The integral takes up what a new gain would change. Without one, nothing would ever work that off again.
        if gain != self.gain && !c.ki.is_zero() {
            self.integral += Gain::of_signal(self.gain.saturating_sub(gain)).of_wide(self.direct(c));
        }

        let error = scan.sub(sp, pv);
        let change = scan.sub(pv, self.pv);
        self.derivative -= c.derivative_decay * self.derivative.saturating() + (c.kd * change).over(scan.ticks);
        self.pv = pv;
        self.sp = sp;
        self.gain = gain;
        let gain = Gain::of_signal(gain);
        let others = gain.of_wide(self.direct(c)) + feedforward.into();
        let held = take(&mut self.is_held).then_some(take(&mut self.held));
        match held.or(is_true(track).then_some(value)) {
            Some(held) => {
                self.integral = Wide::from(limit(held, c.limits[0], c.limits[1])) - others;
                [self.finish(c, others, Wide::ZERO, scan)[0], Status::Tracking.into()]
            }
            None => self.finish(c, others, gain.of_wide(c.ki * error).times(scan.ticks), scan),
        }
    }

    /// The proportional and derivative terms of the last scan, before the gain input.
    fn direct(&self, c: &Terms) -> Wide {
        c.proportional(self.sp.saturating_sub(self.pv), self.sp) + self.derivative
    }

    fn retune(&mut self, old: &Terms, new: &Terms) {
        let before = self.direct(old);
        // Left as it was, D would run to its new level within td / n, which is as bad as a bump.
        let level = |c: &Terms| c.kd.to_real() / c.derivative_decay.to_real();
        if level(new) != level(old) {
            self.derivative = (level(new) * self.derivative / level(old)).to_wide();
        }
        self.integral += Gain::of_signal(self.gain).of_wide(before - self.direct(new));
    }
}

/// PID and PIDE differ only in their first inputs. `$process` gives pv and sp from those.
macro_rules! pid {
    ($(#[doc = $doc:literal])* $name:ident for $state:ident [$($input:ident)*] $process:expr) => {
        plain! {
            #[derive(Default)]
            pub struct $state { inner: Loop }
        }

        block! {
            $(#[doc = $doc])*
            $name for $state {
                inputs {
                    $($input;)*
                    |
                    /// Added to the output, within the limits
                    feedforward = none;
                    /// A factor on kp, for gain scheduling. Where there is an integral, it changes without a bump.
                    gain = none;
                    /// What really went to the process after the last scan, from behind a limit further downstream
                    applied = none;
                    /// While true, the output is value, and the loop will carry on from there without a bump
                    track = none;
                    value = none;
                }
                outputs {
                    out;
                    |
                    /// Status: 0 controlling, 1 at high limit, 2 at low limit, 3 tracking
                    status;
                }
                params {
                    /// Gain; negative for a process that acts in reverse
                    kp: Real;
                    /// Integral time; 0 turns the integral and its tracking term off
                    ti: Real = 0, "s" where >= 0;
                    /// Derivative time; 0 turns the derivative off
                    td: Real = 0, "s" where >= 0;
                    /// The weight of the setpoint in the proportional term
                    b: Real = 1;
                    /// Tracking time: sqrt(ti td) by default, or ti where td is 0, and never less than the period
                    tt: Option<Real>, "s" where >= 0;
                    /// The derivative's filter has the time constant td / n
                    n: Real = 10 where > 0;
                    |
                    /// The lowest output
                    lo: Option<Signal>;
                    /// The highest output
                    hi: Option<Signal>;
                }
            }
        }

        impl Block for $state {
            type Coefficients = Terms;

            const HAS_SHORTCUT: bool = true;

            fn prepare(p: Self::Params, setup: Setup) -> Result<Terms, Refusal> {
                Terms::new([p.kp, p.ti, p.td, p.b, p.n], p.tt, limits(p.lo, p.hi)?, setup)
            }

            #[inline(always)]
            fn step(&mut self, c: &Terms, [$($input,)* extras @ ..]: Self::Inputs, scan: &mut Scan) -> [Signal; 2] {
                let (pv, sp) = $process;
                self.inner.step(c, pv, sp, extras, scan)
            }

            #[inline(always)]
            fn shortcut(&mut self, c: &Terms, [$($input,)* ..]: Self::Inputs) -> Option<[Signal; 2]> {
                let (pv, sp) = $process;
                self.inner.shortcut(c, pv, sp)
            }

            fn retune(&mut self, old: &Terms, new: &Terms) {
                self.inner.retune(old, new);
            }

            fn track(&mut self, applied: Signal) {
                self.inner.is_held = true;
                self.inner.held = applied;
            }
        }
    };
}

impl Terms {
    fn new(
        [kp, ti, td, b, n]: [Real; 5],
        tt: Option<Real>,
        limits: [Signal; 2],
        setup: Setup,
    ) -> Result<Self, Refusal> {
        let h = setup.period.seconds();
        let gain = |param, off: bool, value: Real| coefficient(param, if off { Real::ZERO } else { value });
        let tt = tt.filter(|tt| !tt.is_zero()).unwrap_or(if td.is_zero() { ti } else { (ti * td).sqrt() });
        let filter = td * 2 + h * n;
        let (proportional, setpoint_weighting) = (gain("kp", false, kp)?, gain("b", false, kp * (b - 1))?);
        let ki = gain("ti", ti.is_zero(), kp * h / ti)?;
        let kd = gain("td", false, kp * n * td * 2 / filter)?;
        Ok(Self {
            kp: proportional,
            setpoint_weighting,
            ki,
            tracking: gain("tt", ti.is_zero(), h / tt.max(h))?,
            derivative_decay: gain("td", td.is_zero(), h * n * 2 / filter)?,
            kd,
            has_derivative: !kd.is_zero(),
            has_setpoint_weight: !setpoint_weighting.is_zero(),
            limits,
            has_extras: ["feedforward", "gain", "applied", "track"].iter().any(|input| setup.is_wired(input)),
            has_gain: setup.is_wired("gain"),
            has_applied: setup.is_wired("applied"),
        })
    }
}

pid! {
    /// A PID controller. With h the period:
    ///
    /// ```text
    /// D = (2 td - h n) / (2 td + h n) D - 2 kp n td / (2 td + h n) (pv - previous pv)
    /// v = kp (b sp - pv) + I + D + feedforward
    /// u = v held between lo and hi          the output; unlimited by default
    /// I = I + kp h / ti (sp - pv) + h / tt (u - v)
    /// ```
    ///
    /// The derivative acts on pv alone, so a setpoint step gives no kick. When a gain is changed, I takes up the
    /// difference, so the output does not bump; where ti is 0, that stays as a bias. I is kept to 2^-64, so it
    /// does not stall. An AMS that it feeds, or a tuner that names it, makes it track.
    PID for Pid [pv sp] (pv, sp)
}

pid! {
    /// PID, given the error: it takes pv = -error and sp = 0. So its derivative does see a setpoint step.
    PIDE for ErrorPid [error] (error.saturating_neg(), Signal::ZERO)
}
