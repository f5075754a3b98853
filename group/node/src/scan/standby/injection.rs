//! The faults that a simulation can be given, through the tags of the program `injected`.

use crate::base::{Signal, Tag, Values};
use crate::project::{Project, UPSET};

/// The tags, on the I/O node.
pub(super) struct FaultTags {
    lost: Tag,
    cut: [Tag; 2],
    corrupt: [Tag; 2],
}

/// What they say in one cycle.
#[derive(Default)]
pub(super) struct FaultState {
    /// So many of every 2^32 datagrams are lost.
    lost: u64,
    cut: [bool; 2],
    pub corrupt: [u8; 2],
    random: u64,
}

impl FaultTags {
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

impl FaultState {
    pub fn read(&mut self, fault_tags: &FaultTags, values: &Values) {
        self.lost = fault_tags.lost.signal(values).saturating_mul(const { Signal::lit("0.01") }).to_bits() as u64;
        self.cut = fault_tags.cut.map(|tag| tag.signal(values) != 0);
        self.corrupt = fault_tags.corrupt.map(|tag| tag.signal(values).saturating_to_num());
    }

    pub fn is_cut(&self, slot: usize) -> bool {
        self.cut.get(slot) == Some(&true)
    }

    /// Whether a datagram to or from a controller vanishes.
    pub fn loses(&mut self, slot: usize) -> bool {
        // Knuth's multiplier and increment.
        self.random = self.random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.is_cut(slot) || self.random >> 32 < self.lost
    }
}
