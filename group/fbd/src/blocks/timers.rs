//! The timers and counters of IEC 61131-3. Timers count whole scans, so they neither drift nor wrap.

use crate::block::prelude::*;

pub fn family() -> Family {
    let timers = [Kind::of::<OnDelay>(), Kind::of::<OffDelay>(), Kind::of::<Pulse>()];
    let counters = [Kind::of::<CountUp>(), Kind::of::<CountDown>(), Kind::of::<CountBoth>()];
    Family::new("Timers and counters", timers.into_iter().chain(counters.map(Kind::retaining_state)))
}

pub struct Preset {
    scans: u64,
    seconds_per_scan: Wide,
}

plain! {
    /// The scans since it was started, up to the preset.
    #[derive(Default)]
    pub struct Stopwatch {
        scans: Option<u64>,
        /// Whether the preset has been reached. That stays true if the preset is then raised.
        run_out: bool,
    }
}

impl Stopwatch {
    /// Starts at 0, or goes on. True once the preset is reached.
    fn run(&mut self, preset: &Preset, scan: &Scan) -> bool {
        if self.scans.is_none() || !self.run_out {
            let scans = self.scans.map_or(0, |scans| scans.saturating_add(scan.ticks.into()).min(preset.scans));
            self.scans = Some(scans);
            self.run_out = scans >= preset.scans;
        }
        self.run_out
    }

    fn seconds(&self, preset: &Preset) -> Signal {
        // A preset is below 2^31 s, and so is this product.
        Wide::from_bits(preset.seconds_per_scan.to_bits().wrapping_mul(self.scans.unwrap_or(0).into())).saturating()
    }
}

/// A timer. `$q` gives its output from its input, and may use the stopwatch and the input of the scan before.
macro_rules! timer {
    ($($(#[doc = $doc:literal])* $name:ident for $state:ident: $q:expr;)*) => {$(
        plain! {
            #[derive(Default)]
            pub struct $state { watch: Stopwatch, was_on: bool }
        }

        block! {
            $(#[doc = $doc])*
            $name for $state {
                inputs { in; }
                outputs {
                    q;
                    /// The time so far, up to pt (s)
                    et;
                }
                params {
                    /// Rounded to the nearest scan. Changing it does not affect a timer that has run out.
                    pt: Real, "s" where >= 0;
                }
            }
        }

        impl Block for $state {
            type Coefficients = Preset;

            fn prepare(p: Self::Params, Setup { period, .. }: Setup) -> Result<Preset, Refusal> {
                Ok(Preset { scans: period.scans(p.pt), seconds_per_scan: period.seconds().to_wide() })
            }

            fn step(&mut self, preset: &Preset, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 2] {
                let q: fn(&mut Stopwatch, bool, bool, &Preset, &Scan) -> bool = $q;
                let q = q(&mut self.watch, is_true(input), self.was_on, preset, scan);
                self.was_on = is_true(input);
                [truth(q), self.watch.seconds(preset)]
            }
        }
    )*};
}

timer! {
    /// On-delay: true once its input has been true for pt.
    TON for OnDelay: |watch, on, _, preset, scan| {
        watch.scans = watch.scans.filter(|_| on);
        on && watch.run(preset, scan)
    };
    /// Off-delay: true while its input is, and for pt after it falls.
    TOF for OffDelay: |watch, on, was_on, preset, scan| {
        watch.scans = watch.scans.filter(|_| !on);
        on || ((was_on || watch.scans.is_some()) && !watch.run(preset, scan))
    };
    /// Pulse: true for pt from when its input rises, whatever the input does meanwhile.
    TP for Pulse: |watch, on, was_on, preset, scan| {
        let pulsing = (watch.scans.is_some() || (on && !was_on)) && !watch.run(preset, scan);
        watch.scans = watch.scans.filter(|_| pulsing || on);
        pulsing
    };
}

plain! {
    #[derive(Default)]
    pub struct Count {
        value: Signal,
        was_up: bool,
        was_down: bool,
    }
}

impl Count {
    /// Counts rising edges, and stops at the ends of the range of signals. Edges both ways at once cancel.
    #[inline]
    fn step(&mut self, [up, down, reset, load]: [Signal; 4], preset: Signal) -> Signal {
        let rose = |was: &mut bool, is: Signal| truth(!std::mem::replace(was, is_true(is)) && is_true(is));
        let change = rose(&mut self.was_up, up) - rose(&mut self.was_down, down);
        self.value = match (is_true(reset), is_true(load)) {
            (true, _) => Signal::ZERO,
            (false, true) => preset,
            (false, false) => self.value.checked_add(change).unwrap_or(self.value),
        };
        self.value
    }
}

/// A counter. `$wiring` gives the four inputs of [`Count::step`], and `$outputs` its outputs from the count and pv.
macro_rules! counter {
    ($($(#[doc = $doc:literal])* $name:ident for $state:ident { $($ports:tt)* } $wiring:expr, $outputs:expr;)*) => {$(
        plain! {
            #[derive(Default)]
            pub struct $state { count: Count }
        }

        block! {
            $(#[doc = $doc])*
            $name for $state { $($ports)* params { pv: Signal; } }
        }

        impl Block for $state {
            type Coefficients = Signal;

            fn prepare(p: Self::Params, _: Setup) -> Result<Signal, Refusal> {
                Ok(p.pv)
            }

            fn step(&mut self, preset: &Signal, inputs: Self::Inputs, _: &mut Scan) -> Self::Outputs {
                let outputs: fn(Signal, Signal) -> Self::Outputs = $outputs;
                outputs(self.count.step($wiring(inputs), *preset), *preset)
            }
        }
    )*};
}

counter! {
    /// Counts the rising edges of cu in cv, from 0 after r. q is cv >= pv.
    CTU for CountUp { inputs { cu; r = 0; } outputs { q; cv; } }
        |[cu, r]: [Signal; 2]| [cu, Signal::ZERO, r, Signal::ZERO], |cv, pv| [truth(cv >= pv), cv];
    /// Counts cv down on the rising edges of cd, from pv after ld. q is cv <= 0.
    CTD for CountDown { inputs { cd; ld = 0; } outputs { q; cv; } }
        |[cd, ld]: [Signal; 2]| [Signal::ZERO, cd, Signal::ZERO, ld], |cv, _| [truth(cv <= 0), cv];
    /// Counts both ways. r wins over ld. qu is cv >= pv, and qd is cv <= 0.
    CTUD for CountBoth { inputs { cu; cd; r = 0; ld = 0; } outputs { qu; qd; cv; } }
        std::convert::identity, |cv, pv| [truth(cv >= pv), truth(cv <= 0), cv];
}
