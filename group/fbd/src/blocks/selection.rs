//! Choosing among signals, and looking values up.

use super::arithmetic::Line;
use crate::block::prelude::*;

pub fn family() -> Family {
    Family::new(
        "Selection",
        [
            Kind::of::<Maximum>(),
            Kind::of::<Minimum>(),
            Kind::of::<AnalogSelect>(),
            Kind::of::<DigitalSelect>(),
            Kind::of::<Multiplexer>(),
            Kind::of::<Hold>().retaining_state(),
            Kind::of::<Curve>(),
            Kind::of::<Table>().retaining_state(),
        ],
    )
}

function! {
    /// The largest input. In a named file, two or three will do.
    MAX for Maximum {
        inputs { a; b; c = a; d = a; }
        outputs { out; }
        params {}
    }
    |_, [a, b, c, d], _| [a.max(b).max(c.max(d))]
}

function! {
    /// The smallest input. In a named file, two or three will do.
    MIN for Minimum {
        inputs { a; b; c = a; d = a; }
        outputs { out; }
        params {}
    }
    |_, [a, b, c, d], _| [a.min(b).min(c.min(d))]
}

function! {
    /// in1 if select is true, and otherwise in0.
    ASEL for AnalogSelect {
        inputs { in0; in1; select; }
        outputs { out; }
        params {}
    }
    |_, [in0, in1, select], _| [if is_true(select) { in1 } else { in0 }]
}

function! {
    /// Like ASEL, as 0 or 1.
    DSEL for DigitalSelect {
        inputs { in0; in1; select; }
        outputs { out; }
        params {}
    }
    |_, [in0, in1, select], _| [truth(is_true(if is_true(select) { in1 } else { in0 }))]
}

/// The nearest whole number, if it is an index among so many.
fn place(index: Signal, count: usize) -> Option<usize> {
    usize::try_from(index.saturating_round().to_bits() >> 32).ok().filter(|place| *place < count)
}

plain! {
    #[derive(Default)]
    pub struct Multiplexer {
        out: Signal,
    }
}

block! {
    /// The input that index picks, from 0. The index is rounded. While it picks none, the output holds.
    MUX for Multiplexer {
        inputs { index; in0; in1; in2 = none; in3 = none; in4 = none; in5 = none; in6 = none; in7 = none; }
        outputs {
            out;
            |
            /// True while the index picks no input
            out_of_range;
        }
        params {}
    }
}

impl Block for Multiplexer {
    /// Which inputs are there.
    type Coefficients = [bool; 8];

    fn prepare(_: Self::Params, setup: Setup) -> Result<[bool; 8], Refusal> {
        Ok(["in0", "in1", "in2", "in3", "in4", "in5", "in6", "in7"].map(|input| setup.is_wired(input)))
    }

    #[inline]
    fn step(&mut self, wired: &[bool; 8], [index, inputs @ ..]: [Signal; 9], _: &mut Scan) -> [Signal; 2] {
        let picked =
            place(index, 8).filter(|place| wired.get(*place) == Some(&true)).and_then(|place| inputs.get(place));
        self.out = *picked.unwrap_or(&self.out);
        [self.out, truth(picked.is_none())]
    }
}

plain! {
    #[derive(Default)]
    pub struct Hold {
        out: Signal,
    }
}

block! {
    /// Sample and hold: follows its input while sample is true, and otherwise keeps its value.
    HOLD for Hold {
        inputs { in; sample; }
        outputs { out; }
        params {
            /// The output until the first sample
            initial: Signal = 0;
        }
    }
}

impl Block for Hold {
    type Coefficients = Signal;

    fn prepare(p: Self::Params, _: Setup) -> Result<Signal, Refusal> {
        Ok(p.initial)
    }

    fn start(&mut self, initial: &Signal) {
        self.out = *initial;
    }

    #[inline]
    fn step(&mut self, _: &Signal, [input, sample]: [Signal; 2], _: &mut Scan) -> [Signal; 1] {
        if is_true(sample) {
            self.out = input;
        }
        [self.out]
    }
}

plain! {
    #[derive(Default)]
    pub struct Curve {}
}

block! {
    /// A function generator: straight lines between two to six points with rising x, and flat beyond them.
    FG for Curve {
        inputs { in; }
        outputs { out; }
        params {
            x1: Real; y1: Real; x2: Real; y2: Real;
            x3: Option<Real>; y3: Option<Real>; x4: Option<Real>; y4: Option<Real>;
            x5: Option<Real>; y5: Option<Real>; x6: Option<Real>; y6: Option<Real>;
        }
    }
}

impl Block for Curve {
    /// The line that starts at each point. The last point's is flat.
    type Coefficients = [Option<Line>; 6];

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Coefficients, Refusal> {
        let further = [
            ("x2", Some(p.x2), Some(p.y2)),
            ("x3", p.x3, p.y3),
            ("x4", p.x4, p.y4),
            ("x5", p.x5, p.y5),
            ("x6", p.x6, p.y6),
        ];
        let (mut lines, mut last, mut ended) = ([None; 6], [p.x1, p.y1], false);
        for (line, (name, x, y)) in lines.iter_mut().zip(further) {
            match (x, y) {
                (None, None) => ended = true,
                (Some(x), Some(y)) if !ended => {
                    let rising = Line::through(last, [x, y]).filter(|_| x > last[0]);
                    *line = Some(rising.ok_or(Refusal::with_limit(
                        name,
                        "must be above the x before it, which is",
                        last[0],
                    ))?);
                    last = [x, y];
                }
                _ => return Err(Refusal::new(name, "and its y go together, with no point left out before them")),
            }
        }
        lines[5] = Line::through(last, [last[0] + 1, last[1]]);
        Ok(lines)
    }

    #[inline]
    fn step(&mut self, lines: &Self::Coefficients, [input]: [Signal; 1], scan: &mut Scan) -> [Signal; 1] {
        let x = input.max(lines[0].unwrap_or_default().x);
        [scan.narrow(lines.iter().flatten().rfind(|line| line.x <= x).map_or(Wide::ZERO, |line| line.at(x)))]
    }
}

plain! {
    #[derive(Default)]
    pub struct Table {
        entries: Buffer<Signal>,
        out: Signal,
    }
}

block! {
    /// A table that is written and then read on each scan. Indexes start at 0 and are rounded. One that is out of
    /// range is flagged and touches nothing: no entry is written, or the output holds.
    TABLE for Table {
        inputs {
            /// The entry to read
            index;
            value = 0;
            /// While true, value goes into the entry write_index
            write = 0;
            write_index = index;
        }
        outputs { out; | out_of_range; }
        params {
            size: u32 where >= 1;
            /// What each entry holds at first
            initial: Signal = 0;
        }
    }
}

impl Block for Table {
    type Coefficients = Self::Params;

    fn prepare(p: Self::Params, _: Setup) -> Result<Self::Params, Refusal> {
        Ok(p)
    }

    fn buffer_bytes(p: &Self::Params) -> u64 {
        8 * u64::from(p.size)
    }

    fn start(&mut self, p: &Self::Params) {
        self.entries = Buffer::new(p.size as usize);
        self.entries.fill(p.initial);
    }

    fn admits(&self, p: &Self::Params) -> Result<(), Refusal> {
        if p.size as usize == self.entries.len() {
            Ok(())
        } else {
            Err(Refusal::new("size", "changes only in the file"))
        }
    }

    #[inline]
    fn step(&mut self, _: &Self::Params, [index, value, write, write_index]: [Signal; 4], _: &mut Scan) -> [Signal; 2] {
        let size = self.entries.len();
        let mut write_failed = false;
        if is_true(write) {
            match place(write_index, size).and_then(|place| self.entries.get_mut(place)) {
                Some(entry) => *entry = value,
                None => write_failed = true,
            }
        }
        let read = place(index, size).and_then(|place| self.entries.get(place));
        self.out = *read.unwrap_or(&self.out);
        [self.out, truth(write_failed || read.is_none())]
    }
}
