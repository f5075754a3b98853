//! All that an engine holds between two ticks, by name.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Setting;
use crate::base::{BlockId, Design, Engine, Signal};
use crate::project::Project;
use crate::scan::{EngineCopy, ExternalWire, write_wires};

#[derive(Serialize, Deserialize)]
struct BlockState {
    name: String,
    words: Vec<u64>,
    outputs: Vec<i64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Checkpoint {
    settings: Vec<Setting>,
    blocks: Vec<BlockState>,
    outside: Vec<(ExternalWire, i64)>,
    clocks: HashMap<String, u64>,
}

impl Checkpoint {
    pub fn new(project: &Project, copy: &EngineCopy) -> Self {
        let design = &project.design;
        let bits = |wire| copy.values.signal(wire).to_bits();
        let block = |(block, words): (BlockId, &[u64])| BlockState {
            name: design.block_name(block),
            words: words.into(),
            outputs: design.outputs(block).iter().copied().map(bits).collect(),
        };
        let departures = design.departures(&copy.values.params);
        Self {
            settings: departures.into_iter().map(|(tag, _, value)| Setting::new(tag, value)).collect(),
            blocks: copy.states.states().map(block).collect(),
            outside: ExternalWire::all(project).into_iter().map(|(outside, wire)| (outside, bits(wire))).collect(),
            clocks: design.clock_names().into_iter().zip(copy.clocks.iter().copied()).collect(),
        }
    }

    /// Gives an engine of any design the inputs as they were.
    pub fn restore_outside(&self, design: &Design, engine: &mut Engine) {
        let found = self.outside.iter().filter_map(|(wire, bits)| Some((wire.find(design)?, Signal::from_bits(*bits))));
        write_wires(found, engine);
    }

    /// Gives it to a new engine of the design that it was taken from.
    pub fn restore(&self, design: &Design, engine: &mut Engine) {
        design.restore(engine, &Setting::find_all(&self.settings, design));
        let states: HashMap<&str, &BlockState> = self.blocks.iter().map(|state| (&*state.name, state)).collect();
        for block in design.blocks() {
            let Some(state) = states.get(&*design.block_name(block)) else { continue };
            engine.restore_state(block, &state.words);
            let outputs = design.outputs(block).iter().zip(&state.outputs);
            write_wires(outputs.map(|(wire, bits)| (*wire, Signal::from_bits(*bits))), engine);
        }
        self.restore_outside(design, engine);
        let mut kept = design.clock_names().into_iter().map(|name| self.clocks.get(&name));
        engine.visit_clocks(&mut |clock| *clock = *kept.next().flatten().unwrap_or(clock));
    }
}
