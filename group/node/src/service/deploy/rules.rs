//! What a change of program would do, and the rules by which it is refused, whichever command asks for it.

use std::collections::{HashMap, HashSet};

use tautline_api::{LostValue, Refusal};

use super::Change;
use crate::base::{BlockId, Design, Engine, Handover, ParamId, Value, busy, failed, same_name, show_number};
use crate::config::{DRIVE_PORTS, PortUse};
use crate::project::{Drive, FieldBus, IoPlan, Member, Project, param_of};
use crate::service::Tags;

/// What would come of a change.
pub(super) struct Preview {
    pub handover: Handover,
    /// The running settings that it would not keep.
    pub lost: Vec<LostValue>,
    /// One of those that the new program refuses, although its value in the files was not edited.
    refused: Option<String>,
    /// Of the blocks that remember something and that feed a drive, one that goes and one that starts afresh.
    replaced: Option<(String, String)>,
}

/// Refuses a change to what is set up only when a node starts.
pub(super) fn check_fixed(Change { old, new, .. }: &Change) -> Result<(), Refusal> {
    let names = |it: &Project| it.design.nodes().iter().map(|node| node.name.clone()).collect::<Vec<_>>();
    let pair = |it: &Project| it.standby.as_ref().map(|pair| (pair.address, pair.key.clone(), pair.cycle, names(it)));
    let port = |member: &Member| (member.layout.address, member.port.clone(), member.rs485);
    let ports = |bus: &FieldBus| bus.members.iter().map(port).collect::<Vec<_>>();
    let bus = |it: &Project| it.fieldbus.as_ref().map(|bus| (bus.timing, ports(bus), names(it)));
    let what = if pair(old) != pair(new) {
        "the nodes, their address, their key and the period of the controllers' fastest task"
    } else if bus(old) != bus(new) {
        "the nodes, their ports or the bus's timing"
    } else if !old.simulated && !old.racks.iter().map(IoPlan::wiring).eq(new.racks.iter().map(IoPlan::wiring)) {
        return Err(failed("real cards and their channels cannot change while running: restart the controller"));
    } else if !new.links.connect_like(&old.links) {
        return Err(failed("Modbus devices and the MQTT connection change only with a restart"));
    } else {
        return new.unfit_drives().map_or(Ok(()), |why| Err(failed(why)));
    };
    Err(failed(format!("{what} cannot change while running: restart each node with the new files")))
}

impl Preview {
    /// Tries a change on engines that do not run.
    pub fn of(Change { old, new, intent }: &Change, running: &[Value]) -> Result<Self, Refusal> {
        let mut engine = Engine::new(&new.design).map_err(failed)?;
        new.design.restore(&mut engine, &intent.params(new));
        let mut handover = Handover::prepare(&old.design, running, &new.design, &mut engine);
        let mut former = Engine::new(&old.design).map_err(failed)?;
        let replaced = first_that_feeds_a_drive(&handover.removed, &old.design, &mut former)
            .zip(first_that_feeds_a_drive(&handover.added, &new.design, &mut engine));
        engine.take_over(&mut former, &mut handover, 0);
        let mut preview = Self { handover, lost: Vec::new(), refused: None, replaced };
        // A setpoint that has been saved no longer differs from the old files, and can be lost all the same.
        let mut settings = old.design.departures(running);
        for tag in &preview.handover.changed {
            if let Some(param) = param_of(&old.design, tag).filter(|it| settings.iter().all(|known| known.1 != *it)) {
                settings.extend(running[param.index()].map(|was| (tag.clone(), param, was)));
            }
        }
        for (tag, before, was) in settings {
            let param = param_of(&new.design, &tag);
            let becomes = param.and_then(|param| engine.values().params[param.index()]);
            if becomes == Some(was) {
                continue;
            }
            let is_unedited =
                |param: ParamId| new.design.values()[param.index()] == old.design.values()[before.index()];
            if param.is_some_and(is_unedited) {
                preview.refused = Some(format!("does not allow `{tag}` its running value of {}", show_number(was)));
            }
            preview.lost.push(LostValue::new(tag, show_number(was), becomes.map(show_number)));
        }
        Ok(preview)
    }

    /// Refuses a change that would disturb a drive which is not stopped.
    pub async fn check_drives(&self, change: &Change, tags: &Tags) -> Result<(), Refusal> {
        for drive in &change.old.drives {
            let name = &drive.info.name;
            if let Some(effect) = self.effect_on(drive, change)
                && let Some(sign) = sign_of_motion(name, tags).await
            {
                let cure = "Stop it, and try again";
                return Err(busy(format!("the drive `{name}` is not stopped: {sign}. This change {effect}. {cure}")));
            }
        }
        Ok(())
    }

    /// How the change would disturb a drive that turns, if it would.
    fn effect_on(&self, drive: &Drive, Change { old, new, .. }: &Change) -> Option<String> {
        let name = &drive.info.name;
        let Some(next) = new.drives.iter().find(|next| same_name(&next.info.name, name)) else {
            return Some("removes it".into());
        };
        let is_its = |block: &String| block.split_once('.').is_some_and(|(root, _)| same_name(root, name));
        let mut replaced = self.handover.added.iter().chain(&self.handover.removed);
        if (&next.info, next.period) != (&drive.info, drive.period) || replaced.any(is_its) {
            return Some("gives it another type, motor, current loop or period".into());
        }
        if old.fieldbus.as_ref().map(FieldBus::slaves) != new.fieldbus.as_ref().map(FieldBus::slaves) {
            return Some(format!("alters which tags cross the field bus, which would stop the drive `{name}`"));
        }
        let programs = old.design.roots().into_iter().filter(|root| old.design.body(*root).name.text.is_empty());
        let gone = programs.map(|root| old.design.scope_name(root)).find(|it| new.design.find_scope(it).is_none());
        let replaced = self.replaced.as_ref().map(|(old, new)| format!("drops `{old}`, and starts `{new}` afresh"));
        gone.map(|program| format!("removes the program `{program}`")).or(self.refused.clone()).or(replaced)
    }
}

/// The first of these blocks that has a state or is a setpoint, and that the input of a drive depends on.
fn first_that_feeds_a_drive(names: &[String], design: &Design, engine: &mut Engine) -> Option<String> {
    let writers: HashMap<_, BlockId> =
        design.blocks().flat_map(|block| design.outputs(block).iter().map(move |wire| (*wire, block))).collect();
    let mut waiting: Vec<_> = design.drive_inputs().into_iter().map(|(.., wire)| wire).collect();
    let mut feeding = HashSet::new();
    while let Some(wire) = waiting.pop() {
        if let Some(block) = writers.get(&wire).filter(|block| feeding.insert(**block)) {
            waiting.extend(design.inputs(*block));
        }
    }
    let mut counts = |name: &&String| {
        let block = design.find_block(name).filter(|block| feeding.contains(block));
        block.is_some_and(|block| engine.copy_state(block, &mut []) > 0 || param_of(design, name).is_some())
    };
    names.iter().find(&mut counts).cloned()
}

/// What shows that a drive is not stopped. A drive on a node that is lost has stopped by itself.
async fn sign_of_motion(drive: &str, tags: &Tags) -> Option<&'static str> {
    for (port, usage) in DRIVE_PORTS {
        if let PortUse::ShowsMotion(most, sign) = usage
            && let [Some(reading)] = tags.read(&[format!("{drive}.{port}")]).await[..]
            && reading.is_good
            && reading.value.saturating_abs() > most
        {
            return Some(sign);
        }
    }
    None
}
