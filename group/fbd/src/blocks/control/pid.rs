//! The PID controller in position form, with tracking anti-windup.

use super::{Status, coefficient};
use crate::block::prelude::*;
use crate::blocks::arithmetic::limits;
use crate::num::rarely;

/// The terms of the equations in [`Pid`]'s description, ready for one scan.
pub struct Terms {
    kp: Gain,
    /// kp (b - 1)
    setpoint_relief: Gain,
    ki: Gain,
    tracking: Gain,
    /// One minus the derivative's pole.
    derivative_decay: Gain,
    kd: Gain,
    limits: [Signal; 2],
    /// Whether any of the named inputs is there. Most loops have none, and skip all that.
    has_extras: bool,
    has_gain: bool,
    has_applied: bool,
}

impl Terms {
    #[inline]
    fn proportional(&self, error: Signal, sp: Signal) -> Wide {
        if self.setpoint_relief.is_zero() { self.kp * error } else { self.kp * error + self.setpoint_relief * sp }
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
        /// What a partner has said that the next output must be.
        held: Option<Signal>,
    }
}

impl Loop {
    #[inline(always)]
    fn step(&mut self, c: &Terms, pv: Signal, sp: Signal, extras: [Signal; 5], scan: &mut Scan) -> [Signal; 2] {
        if c.has_extras || !self.started || self.held.is_some() || scan.ticks != 1 {
            rarely();
            let [feedforward, gain, applied, track, value] = extras;
            // Listed anew, they are read only on this branch.
            let [out, status] = self.step_in_full(c, pv, sp, [feedforward, gain, applied, track, value], scan);
            return [out, status];
        }
        let error = scan.sub(sp, pv);
        if !c.kd.is_zero() {
            let change = scan.sub(pv, self.pv);
            self.derivative -= c.derivative_decay * self.derivative.saturating() + c.kd * change;
        }
        (self.pv, self.sp) = (pv, sp);
        self.finish(c, c.proportional(error, sp) + self.derivative, c.ki * error, scan)
    }

    /// Adds the integral to the other terms, limits the sum, and moves the integral on.
    #[inline(always)]
    fn finish(&mut self, c: &Terms, others: Wide, increment: Wide, scan: &mut Scan) -> [Signal; 2] {
        let wanted = scan.narrow(others + self.integral);
        self.integral += increment;
        if c.limits[0] <= wanted && wanted <= c.limits[1] {
            self.out = wanted;
            return [wanted, Status::Controlling.into()];
        }
        self.out = limit(wanted, c.limits[0], c.limits[1]);
        self.integral += c.tracking * self.out.saturating_sub(wanted);
        [self.out, if wanted > self.out { Status::AtHighLimit } else { Status::AtLowLimit }.into()]
    }

    #[inline(never)]
    fn step_in_full(&mut self, c: &Terms, pv: Signal, sp: Signal, extras: [Signal; 5], scan: &mut Scan) -> [Signal; 2] {
        let [feedforward, gain, applied, track, value] = extras;
        let gain = if c.has_gain { gain } else { Signal::ONE };
        if !std::mem::replace(&mut self.started, true) {
            (self.pv, self.gain) = (pv, gain);
        } else if c.has_applied {
            self.integral += c.tracking * applied.saturating_sub(self.out);
        }
        // The integral takes up what a new gain would change. Without one, nothing would ever work that off again.
        if gain != self.gain && !c.ki.is_zero() {
            self.integral += Gain::of_signal(self.gain.saturating_sub(gain)).of_wide(self.direct(c));
        }

        let (error, change) = (scan.sub(sp, pv), scan.sub(pv, self.pv));
        self.derivative -= c.derivative_decay * self.derivative.saturating() + (c.kd * change).over(scan.ticks);
        (self.pv, self.sp, self.gain) = (pv, sp, gain);
        let gain = Gain::of_signal(gain);
        let others = gain.of_wide(self.direct(c)) + feedforward.into();
        match self.held.take().or(is_true(track).then_some(value)) {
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

            fn prepare(p: Self::Params, setup: Setup) -> Result<Terms, Refusal> {
                Terms::new([p.kp, p.ti, p.td, p.b, p.n], p.tt, limits(p.lo, p.hi)?, setup)
            }

            #[inline(always)]
            fn step(&mut self, c: &Terms, [$($input,)* extras @ ..]: Self::Inputs, scan: &mut Scan) -> [Signal; 2] {
                let (pv, sp) = $process;
                self.inner.step(c, pv, sp, extras, scan)
            }

            fn retune(&mut self, old: &Terms, new: &Terms) {
                self.inner.retune(old, new);
            }

            fn track(&mut self, applied: Signal) {
                self.inner.held = Some(applied);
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
        Ok(Self {
            kp: gain("kp", false, kp)?,
            setpoint_relief: gain("b", false, kp * (b - 1))?,
            ki: gain("ti", ti.is_zero(), kp * h / ti)?,
            tracking: gain("tt", ti.is_zero(), h / tt.max(h))?,
            derivative_decay: gain("td", td.is_zero(), h * n * 2 / filter)?,
            kd: gain("td", false, kp * n * td * 2 / filter)?,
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
