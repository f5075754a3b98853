//! The faults that a simulation can be given, through the tags of the program `upset`.

use tautline_fbd::Signal;
use tautline_fbd::design::Tag;
use tautline_fbd::engine::Values;

use crate::Project;
use crate::project::UPSET;

/// What goes wrong within a controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Upset {
    #[default]
    None,
    FlippedBit,
    OneScan,
    EveryScan,
    Arithmetic,
    StuckPulse,
    Panic,
}

impl Upset {
    pub const LAST: u8 = Self::Panic as u8;
    pub const CODES: &str = "Fault: 0 none, 1 a bit of state flips, 2 one scan is wrong, 3 every scan is wrong, \
        4 the arithmetic test fails, 5 the pulse sticks, 6 the scan panics";

    pub(super) fn of(code: u8) -> Self {
        let all = [Self::FlippedBit, Self::OneScan, Self::EveryScan, Self::Arithmetic, Self::StuckPulse, Self::Panic];
        all.into_iter().find(|upset| *upset as u8 == code).unwrap_or_default()
    }
}

/// The tags, on the I/O node.
pub(super) struct Dials {
    lost: Tag,
    cut: [Tag; 2],
    corrupt: [Tag; 2],
}

/// What they say in one cycle.
#[derive(Default)]
pub(super) struct Weather {
    /// Of 2^32 datagrams.
    lost: u64,
    cut: [bool; 2],
    pub corrupt: [u8; 2],
    dice: u64,
}

impl Dials {
    pub fn of(project: &Project) -> Option<Self> {
        let design = Some(&project.design).filter(|_| project.simulated)?;
        let tag = |name: &str| design.find(&format!("{UPSET}.{name}")).ok();
        let both = |what: &str| {
            let [first, second] = [0, 1].map(|node| tag(&format!("{what}_{}", design.nodes()[node].name)));
            Some([first?, second?])
        };
        Some(Self { lost: tag("lost")?, cut: both("cut")?, corrupt: both("corrupt")? })
    }
}

impl Weather {
    pub fn read(&mut self, dials: &Dials, values: &Values) {
        self.lost = dials.lost.signal(values).saturating_mul(const { Signal::lit("0.01") }).to_bits() as u64;
        self.cut = dials.cut.map(|tag| tag.signal(values) != 0);
        self.corrupt = dials.corrupt.map(|tag| tag.signal(values).saturating_to_num());
    }

    pub fn is_cut(&self, seat: usize) -> bool {
        self.cut.get(seat) == Some(&true)
    }

    /// Whether a datagram to or from a controller vanishes.
    pub fn loses(&mut self, seat: usize) -> bool {
        // Knuth's multiplier and increment.
        self.dice = self.dice.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.is_cut(seat) || self.dice >> 32 < self.lost
    }
}
