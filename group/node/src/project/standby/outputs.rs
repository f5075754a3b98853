//! What becomes of each of the controllers' outputs when both are lost.

use std::collections::HashSet;

use super::Plan;
use crate::base::{Crossing, Design, Form, Problems, Signal, Tag, Wire, did_you_mean, same_name};
use crate::config::PortUse;
use crate::project::IO_NODE;

const TORQUE_MODE: Signal = Signal::ONE;

/// A signal that the controllers send to the I/O node.
#[derive(Clone, Debug)]
pub struct Output {
    /// Its tag, which is empty for a parameter that the I/O node reads.
    pub name: String,
    /// The wire that carries it.
    pub wire: Wire,
    /// What it is left at without a controller. If this is not known, it keeps its last value.
    pub safe: Option<Signal>,
    /// Whether it ramps there. If not, it steps once the ramps have ended.
    pub ramps: bool,
    /// What it is given as a stop begins.
    pub first: Option<Signal>,
    /// Whether it is held for the operator instead of going to its safe value.
    pub held: bool,
}

impl Plan {
    pub(super) fn outputs(&self, design: &Design, crossings: &[Crossing], problems: &mut Problems) -> Vec<Output> {
        let is_on_a_card = |wire| design.channels().iter().any(|channel| channel.usage.output && channel.image == wire);
        let bare = |wire| Output { name: String::new(), wire, safe: None, ramps: false, first: None, held: false };
        let crossing = crossings.iter().filter(|it| it.from == 0 && it.to == IO_NODE).map(|it| {
            let ramps = it.form != Form::Flag && is_on_a_card(it.wire);
            Output { name: it.name.clone(), safe: it.fallback, ramps, ..bare(it.wire) }
        });
        let borrowed = design.borrowed_params(IO_NODE).into_iter().map(bare);
        let mut seen = HashSet::new();
        let mut outputs: Vec<Output> = crossing.chain(borrowed).filter(|output| seen.insert(output.wire)).collect();

        let drive_inputs = design.drive_inputs();
        for (drive, port, wire) in drive_inputs.iter().rev() {
            let Some(output) = outputs.iter_mut().find(|output| output.wire == *wire) else { continue };
            if PortUse::ZeroedOnLoss.applies_to(port) {
                output.name = format!("{drive}.{port}");
                output.safe = Some(Signal::ZERO);
                output.ramps |= PortUse::RampedOnLoss.applies_to(port);
            }
        }
        for name in &self.keep_torque {
            let mode = drive_inputs.iter().find(|(drive, port, _)| name.is(drive) && same_name(port, "mode"));
            let own = mode.filter(|(.., wire)| drive_inputs.iter().filter(|(.., other)| other == wire).count() == 1);
            match own.and_then(|(.., wire)| outputs.iter_mut().find(|output| output.wire == *wire)) {
                Some(output) => output.first = Some(TORQUE_MODE),
                None => {
                    let cure = "name a drive whose `mode` the controllers feed, with a signal of its own";
                    problems.error(name.span, format!("the I/O node cannot put `{name}` in torque mode"), cure);
                }
            }
        }
        for name in &self.hold {
            let of_drive = drive_inputs.iter().filter(|(drive, ..)| name.is(drive)).map(|(.., wire)| *wire);
            let wires: Vec<Wire> = of_drive.chain(design.find(&name.text).ok().and_then(Tag::wire)).collect();
            let held = outputs.iter_mut().filter(|output| wires.contains(&output.wire) || name.is(&output.name));
            if held.map(|output| output.held = true).count() == 0 {
                let drives = drive_inputs.iter().map(|(drive, ..)| drive);
                let cure = did_you_mean(&name.text, drives.chain(outputs.iter().map(|output| &output.name)));
                let cure = cure.unwrap_or("name a drive, or an output channel as `io.NAME`".into());
                problems.error(name.span, format!("`{name}` is no output of the controllers"), cure);
            }
        }
        // A drive's interlock opens with this wire, so it stays up for as long as anything is held.
        let holds = outputs.iter().any(|output| output.held);
        for output in outputs.iter_mut().filter(|it| it.wire == design.nodes()[0].ok) {
            output.held = holds;
        }
        outputs
    }
}
