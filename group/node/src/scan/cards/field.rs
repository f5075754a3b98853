//! The field side of virtual cards: what the plant's sensors measure, what its actuators get, and its faults.

use tautline_bio::{CardFault, Rack};

use crate::base::{Engine, Signal, Tag, Wire};
use crate::project::Project;
use crate::scan::write_wires;

/// Each list pairs a channel's or a card's number with its place in the engine.
pub(super) struct Field {
    sensors: Vec<(usize, Wire)>,
    actuators: Vec<(usize, Wire)>,
    /// The plant's tags `CHANNEL_broken`, where it has them.
    cuts: Vec<(usize, Tag)>,
    /// The plant's tags `CARD_fault`.
    faults: Vec<(usize, Tag)>,
}

impl Field {
    pub fn new(project: &Project) -> Self {
        let (design, layout) = (&project.design, &project.io.layout);
        let side = |output: bool| {
            let channels = project.io.channels(design).iter().enumerate();
            channels.filter(|(_, c)| c.usage.output == output).map(|(at, c)| (at, c.field)).collect()
        };
        let tag = |at: usize, name: &str, suffix: &str| {
            let name = format!("plant.{}_{suffix}", name.replace('.', "_"));
            project.simulated.then(|| design.find(&name).ok()).flatten().map(|tag| (at, tag))
        };
        Self {
            sensors: side(false),
            actuators: side(true),
            cuts: layout.channels().enumerate().filter_map(|(at, (c, _))| tag(at, &c.name, "broken")).collect(),
            faults: layout.cards().enumerate().filter_map(|(at, card)| tag(at, &card.name, "fault")).collect(),
        }
    }

    pub fn sense(&self, engine: &Engine, rack: &mut Rack) {
        let values = engine.values();
        for (card, tag) in &self.faults {
            let fault = match tag.signal(values).to_bits() >> Signal::FRAC_NBITS {
                0 => None,
                1 => Some(CardFault::Unplugged),
                2 => Some(CardFault::DataStuckLow),
                _ => Some(CardFault::PowerOff),
            };
            rack.set_fault(*card, fault);
        }
        for (channel, tag) in &self.cuts {
            rack.break_wire(*channel, !tag.signal(values).is_zero());
        }
        for (channel, wire) in &self.sensors {
            rack.sense(*channel, values.signal(*wire));
        }
    }

    pub fn actuate(&self, rack: &Rack, engine: &mut Engine) {
        write_wires(self.actuators.iter().map(|(channel, wire)| (*wire, rack.actuator(*channel))), engine);
    }
}
