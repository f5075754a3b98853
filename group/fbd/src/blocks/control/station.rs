//! The auto/manual station.

use crate::block::prelude::*;

plain! {
    #[derive(Default)]
    pub struct Station {
        /// The output of the last scan, if that was in manual.
        manual_output: Option<Signal>,
        /// What separated the output from the input on going to auto, and the scans left in which to close it.
        gap: Signal,
        scans_left: u64,
    }
}

block! {
    /// Auto/manual station: the input in auto, and `value` in manual. Neither change bumps the output.
    ///
    /// In auto, `value` follows the output, so manual starts from there. In manual, a PID, PIDE or VPID wired straight
    /// to the input tracks `value`, so auto starts from there too. If the input differs all the same, because another
    /// kind of block feeds it or `value` was beyond the controller's limits, the gap is closed evenly over `balance`.
    AMS for Station {
        inputs { in; }
        outputs { out; }
        params {
            /// Mode: 0 auto, 1 manual
            manual: bool = 0;
            /// The output in manual
            value: Signal = 0;
            |
            /// The time in which a gap is closed on going to auto
            balance: Real = 1, "s" where >= 0;
        }
    }
}

pub struct Mode {
    manual: bool,
    value: Signal,
    balance_scans: u64,
}

impl Block for Station {
    type Coefficients = Mode;

    const PARTNER: Partner = Partner::Feeder;

    fn prepare(p: Self::Params, setup: Setup) -> Result<Mode, Refusal> {
        Ok(Mode { manual: p.manual, value: p.value, balance_scans: setup.period.scans(p.balance) })
    }

    #[inline]
    fn step(&mut self, mode: &Mode, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        if mode.manual {
            self.manual_output = Some(mode.value);
            scan.override_partner(mode.value);
            return [mode.value];
        }
        self.scans_left = self.scans_left.saturating_sub(scan.ticks.into()).min(mode.balance_scans);
        if let Some(manual_output) = self.manual_output.take() {
            self.gap = scan.sub(manual_output, input);
            self.scans_left = mode.balance_scans;
        }
        let left = i128::from(self.gap.to_bits()) * i128::from(self.scans_left);
        let gap =
            if left == 0 { 0 } else { tautline_drive::whole::quotient(left, mode.balance_scans.into()).unwrap_or(0) };
        let out = scan.add(input, Signal::from_bits(gap as i64));
        if out != mode.value {
            scan.set_own("value", out.into());
        }
        [out]
    }
}
