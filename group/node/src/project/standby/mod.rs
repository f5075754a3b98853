//! `[standby]`: two controllers and an I/O node, and what passes between them.

mod outputs;

use std::net::SocketAddr;
use std::path::PathBuf;

pub use self::outputs::Output;
use super::{Draft, Entry, FORCES, Project, find_tag, wire_of};
use crate::base::{Crossing, Design, Name, ParamId, Problems, Side, Span, StatusTag, Tag, Wire, show_duration};
use crate::config::{Fault, InjectedFault, RUNNING, Table};

/// The table's key, and the first part of its tags.
const STANDBY: &str = "standby";

/// In simulation, the program that holds the faults to try.
pub(crate) const UPSET: &str = "upset";

/// The I/O node's place among the nodes. The controllers come before it, and both run the tasks of the first.
pub const IO_NODE: usize = 2;

const USUAL_KEY: &str = "standby.key";
const USUAL_STOP_TIME: u64 = 5_000_000_000;

/// The limits of `patience`, in cycles. A take-over needs three.
const USUAL_TIMEOUT: u64 = 10;
const LEAST_TIMEOUT: u64 = 4;
const MOST_TIMEOUT: u64 = 100;

/// A hot standby: where its I/O node is, and what passes between that and the two controllers.
#[derive(Clone, Debug)]
pub struct Standby {
    /// The I/O node's, for UDP and TCP.
    pub address: SocketAddr,
    /// The file with the shared key, from the project's folder.
    pub key: PathBuf,
    /// The period of the controllers' fastest task, in nanoseconds.
    pub cycle: u64,

    /// Whether it is to run as the second controller.
    pub(super) is_second: bool,
    /// For so many cycles, outputs are held before the controllers count as lost.
    pub(crate) timeout: u64,
    pub(crate) stop_time: u64,
    /// Where the project blames the further jump: the place among `outputs` of the tag that tells a stop.
    pub(crate) stopping: Option<usize>,
    /// What the I/O node sends in each cycle.
    pub inputs: Vec<Wire>,
    /// What the controllers send in each cycle.
    pub outputs: Vec<Output>,
    /// The wires of the status tags, in the order of [`tags`].
    pub(crate) tags: Vec<Wire>,
    pub(super) wire_nodes: Vec<Option<usize>>,
    pub(crate) param_homes: Vec<Option<usize>>,
}

/// A pair whose programs have not been compiled yet.
pub(super) struct Plan {
    span: Span,
    address: SocketAddr,
    key: PathBuf,
    timeout: Option<(u64, Span)>,
    stop_time: u64,
    stopping: Option<Name>,
    hold: Vec<Name>,
    keep_torque: Vec<Name>,
    /// The cycle in nanoseconds, which is known once the tasks have been read.
    pub cycle: u64,
}

/// The tags that the I/O node writes, with their descriptions.
fn tags(controllers: &[String]) -> Vec<StatusTag> {
    let tag = |name: &str, description: String| StatusTag { name: format!("{STANDBY}.{name}"), description };
    let faults: Vec<String> = Fault::ALL.iter().map(|fault| format!("{} {}", *fault as u8, fault.words())).collect();
    let fault = |name: &String| tag(&format!("{name}.fault"), format!("Fault: 0 none, {}", faults.join(", ")));
    let online = |name: &String| tag(&format!("{name}.online"), "The I/O node hears this controller".into());
    vec![
        tag("active", format!("In control: 0 none, 1 {}, 2 {}", controllers[0], controllers[1])),
        tag("redundant", "A standby is ready to take over".into()),
        tag("epoch", "Rises each time that a controller is given control".into()),
        tag("lost", "The I/O node is stopping or holding its outputs by itself".into()),
        tag("undecided", "The controllers disagreed, and neither could be blamed".into()),
        fault(&controllers[0]),
        fault(&controllers[1]),
        online(&controllers[0]),
        online(&controllers[1]),
    ]
}

/// Reads `[standby]`. This must come after the nodes, and before anything that runs on one.
pub(super) fn read(manifest: &mut Table, nodes: &[Entry], draft: &mut Draft) -> Option<Plan> {
    let mut table = manifest.table(STANDBY, draft.problems())?;
    let (span, problems) = (table.span, &mut draft.blueprint.problems);
    let address = table.required_text("address", "192.168.7.2:4760", problems).and_then(|text| {
        let address = text.text.parse().ok().filter(|it: &SocketAddr| it.port() != 0 && !it.ip().is_unspecified());
        if address.is_none() {
            let cure = "give the I/O node's IP address and a port, as in \"192.168.7.2:4760\"";
            problems.error(text.span, format!("`{text}` is no address to call"), cure);
        }
        address
    });
    let key = table.get("key", problems).unwrap_or(USUAL_KEY.into());
    let timeout = table.period("patience", problems).map(|(time, span)| (time.nanos(), span));
    let stop_time = table.period("stop_time", problems).map_or(USUAL_STOP_TIME, |(time, _)| time.nanos());
    let (rule_span, hold) = (table.span_of("undecided"), table.texts("hold", problems));
    let keep_torque = table.texts("keep_torque", problems);
    let blames_jump = table.choice("undecided", &[("stop", false), ("jump", true)], problems).unwrap_or(false);
    let stopping = table.text("stopping", problems);
    if blames_jump && stopping.is_none() {
        let cure = "add `stopping = \"TAG\"`, with a tag that is true from the first scan of every stop";
        problems.error(rule_span, "this rule must know when a controller is stopping", cure);
    }
    table.finish(problems);
    if nodes.len() != IO_NODE + 1 {
        problems.error(span, "a standby needs three nodes", "list two controllers and then the I/O node, as [[node]]");
        return None;
    }
    if manifest.has("fieldbus") {
        let message = "a project has a standby or a field bus, not both";
        problems.error(manifest.span_of("fieldbus"), message, "remove one of them");
        manifest.table("fieldbus", problems);
    }
    draft.field_node = IO_NODE;
    let address = address.unwrap_or(([127, 0, 0, 1], 1).into());
    let stopping = stopping.filter(|_| blames_jump);
    Some(Plan { span, address, key, timeout, stop_time, stopping, hold, keep_torque, cycle: 1 })
}

impl Plan {
    /// Finds the cycle, and gives the programs their tags. The tasks must have been read.
    pub fn add_tags(&mut self, draft: &mut Draft) {
        let blueprint = &mut draft.blueprint;
        let own = blueprint.tasks.iter().filter(|task| task.side == Side::Controller && task.node == 0);
        let Some(period) = own.map(|task| task.period).min() else {
            let cure = "add a [[task]] with no `node`, which both of them run";
            return blueprint.problems.error(self.span, "the controllers have no task", cure);
        };
        self.cycle = period.nanos();
        blueprint.status_tags.extend(tags(&blueprint.nodes));
        if !draft.simulate {
            return;
        }
        let mut text = String::from("lost ADJ [; 0 min=0 max=100 unit=\"%\"]  ! The messages that the network loses\n");
        for name in &blueprint.nodes[..IO_NODE] {
            text += &format!("cut_{name} SW [;]  ! The controller's cable is cut\n");
            text +=
                &format!("corrupt_{name} ADJ [; 0 min=0 max={}]  ! {}\n", InjectedFault::LAST, InjectedFault::CODES);
        }
        draft.add_fault_program(Name::new(UPSET, self.span), text, period);
    }

    /// What must cross although no block reads it: the tag that tells a stop, and the tags that the controllers
    /// watch for alarms and history.
    pub fn wanted(&self, project: &Project, problems: &mut Problems) -> Vec<(usize, Wire)> {
        let of_alarms = project.alarms.iter().flat_map(|rule| rule.watched().into_iter().chain(rule.when));
        let watched = of_alarms.chain(project.history.all_tags());
        let stopping = self.stopping.as_ref().and_then(|name| wire_of(name, &project.design, problems));
        watched.filter_map(Tag::wire).map(|wire| (0, wire)).chain(stopping.map(|wire| (IO_NODE, wire))).collect()
    }

    pub fn finish(self, design: &Design, crossings: &[Crossing], problems: &mut Problems) -> Standby {
        self.refuse_misplaced(design, problems);
        let names: Vec<String> = design.nodes().iter().map(|node| node.name.clone()).collect();
        let tags: Vec<Wire> = tags(&names).iter().filter_map(|tag| design.status_wire(&tag.name)).collect();
        let up = crossings.iter().filter(|it| it.from == IO_NODE && it.to != IO_NODE).map(|it| it.wire);
        let forces = design.channel(FORCES, false).map(|channel| channel.field);
        let mut inputs: Vec<Wire> = up.chain(design.borrowed_params(0)).chain(forces).chain(tags.clone()).collect();
        inputs.sort();
        inputs.dedup();
        let outputs = self.outputs(design, crossings, problems);
        if inputs.len().max(outputs.len()) > MAX_SIGNALS {
            let message = format!("over {MAX_SIGNALS} signals would pass one way in each cycle");
            problems.error(self.span, message, "move programs that use many of them to the I/O node");
        }
        let stopping = self.stopping.as_ref().and_then(|name| {
            let wire = wire_of(name, design, &mut Problems::default())?;
            let place = outputs.iter().position(|output| output.wire == wire);
            if place.is_none() {
                problems.error(name.span, format!("`{name}` is not the controllers'"), "name a tag of their programs");
            }
            place
        });
        let timeout = self.timeout.map_or(USUAL_TIMEOUT, |(time, span)| {
            if !(LEAST_TIMEOUT..=MOST_TIMEOUT).contains(&(time / self.cycle)) {
                let [least, most] = [LEAST_TIMEOUT, MOST_TIMEOUT].map(|cycles| show_duration(cycles * self.cycle));
                let message = format!("`patience` must be from {LEAST_TIMEOUT} to {MOST_TIMEOUT} scans");
                problems.error(span, message, format!("give it {least} to {most}"));
            }
            time / self.cycle
        });
        let mut wire_nodes = design.wire_nodes();
        for wire in tags.iter() {
            wire_nodes[wire.index()] = Some(IO_NODE);
        }
        let Self { address, key, cycle, stop_time, .. } = self;
        let param_homes = design.param_homes();
        Standby {
            address,
            key,
            cycle,

            is_second: false,
            timeout,
            stop_time,
            stopping,
            inputs,
            outputs,
            tags,
            wire_nodes,
            param_homes,
        }
    }

    fn refuse_misplaced(&self, design: &Design, problems: &mut Problems) {
        let [first, second, io] = [0, 1, IO_NODE].map(|node| &design.nodes()[node].name);
        let mut refuse = |message: String| {
            problems.error(self.span, message, format!("remove its `node`, or make that `{io}`"));
        };
        for task in design.tasks() {
            if task.node == 1 {
                refuse(format!("the task `{}` is on `{second}` alone, which runs what `{first}` does", task.name));
            } else if task.side == Side::Plant && task.node != IO_NODE {
                refuse(format!("the task `{}` is of the plant, which the I/O node simulates", task.name));
            }
        }
        if let Some(channel) = design.channels().iter().find(|channel| channel.on_card && channel.node != IO_NODE) {
            refuse(format!("the bus of the channel `{}` is on a controller, out of the other's reach", channel.name));
        }
        let wire_nodes = design.wire_nodes();
        let is_on_a_controller = |drive: &String| {
            let running = find_tag(design, &format!("{drive}.{RUNNING}")).and_then(Tag::wire);
            running.is_some_and(|wire| wire_nodes[wire.index()] == Some(0))
        };
        if let Some(drive) = design.drive_inputs().into_iter().map(|(drive, ..)| drive).find(is_on_a_controller) {
            refuse(format!("the drive `{drive}` is on a controller, and would be lost with it"));
        }
    }
}

/// The most signals that pass one way in a cycle.
pub(crate) const MAX_SIGNALS: usize = 512;

impl Standby {
    /// Whether a parameter is in a program of the controllers.
    pub(crate) fn is_of_controllers(&self, param: ParamId) -> bool {
        self.param_homes.get(param.index()) == Some(&Some(0))
    }

    /// All the parameters in the programs of the controllers.
    pub(crate) fn controller_params(&self) -> impl Iterator<Item = ParamId> {
        (0..self.param_homes.len()).map(ParamId::new).filter(|param| self.is_of_controllers(*param))
    }
}
