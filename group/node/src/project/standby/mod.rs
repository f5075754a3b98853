//! `[standby]`: two controllers and an I/O node, and what passes between them.

mod outputs;

use std::net::SocketAddr;
use std::path::PathBuf;

use ring::digest::{Context, SHA256};
use tautline_fbd::block::Wire;
use tautline_fbd::design::{Crossing, Side, Tag, Task};
use tautline_fbd::syntax::Name;
use tautline_fbd::text::{Problems, Span};
use tautline_fbd::{Design, Program, StatusTag};

pub use self::outputs::Output;
use super::Project;
use super::io::FORCES;
use super::loader::Draft;
use super::nodes::{Entry, wire_of};
use crate::base::show_duration;
use crate::config::{Fault, InjectedFault, ProjectFile, Table};

/// The table's key, and the first part of its tags.
const STANDBY: &str = "standby";

/// In simulation, the program that holds the faults to try.
pub(crate) const UPSET: &str = "upset";

/// The I/O node's place among the nodes. The controllers come before it, and both run the tasks of the first.
pub const IO_NODE: usize = 2;

const USUAL_KEY: &str = "standby.key";
const USUAL_STOP_TIME: u64 = 5_000_000_000;

/// In cycles. A take-over needs three.
const USUAL_TIMEOUT: u64 = 10;
const LEAST_TIMEOUT: u64 = 4;
const MOST_TIMEOUT: u64 = 100;

#[derive(Debug)]
pub struct Standby {
    /// The I/O node's, for UDP and TCP.
    pub address: SocketAddr,
    /// The file with the shared key, from the project's folder.
    pub key: PathBuf,
    /// The period of the controllers' fastest task, in nanoseconds.
    pub cycle: u64,
    /// The same on two nodes only if each wire, block and parameter has the same place on both.
    pub(crate) program: u64,
    /// Whether it is to run as the second controller.
    pub(super) is_second: bool,
    /// For so many cycles, outputs are held before the controllers count as lost.
    pub(crate) timeout: u64,
    pub(crate) stop_time: u64,
    /// Where the project blames the further jump: the place among `outputs` of the tag that tells a stop.
    pub(crate) stopping: Option<usize>,
    /// What the I/O node sends in each cycle.
    pub inputs: Vec<Wire>,
    pub outputs: Vec<Output>,
    /// In the order of [`tags`].
    pub(crate) tags: Vec<Wire>,
    wire_nodes: Vec<Option<usize>>,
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
    simulated: bool,
    /// Known once the tasks are.
    pub cycle: u64,
}

/// The tags that the I/O node writes, with their descriptions.
fn tags(controllers: &[String]) -> Vec<StatusTag> {
    let tag = |name: &str, description: String| StatusTag { name: format!("{STANDBY}.{name}"), description };
    let faults: Vec<String> = Fault::ALL.iter().map(|fault| format!("{} {}", *fault as u8, fault.words())).collect();
    let fault = |name: &String| tag(&format!("{name}.fault"), format!("Fault: 0 none, {}", faults.join(", ")));
    vec![
        tag("active", format!("In control: 0 none, 1 {}, 2 {}", controllers[0], controllers[1])),
        tag("redundant", "A standby is ready to take over".into()),
        tag("epoch", "Rises each time that a controller is given control".into()),
        tag("lost", "The I/O node is stopping or holding its outputs by itself".into()),
        tag("undecided", "The controllers disagreed, and neither could be blamed".into()),
        fault(&controllers[0]),
        fault(&controllers[1]),
    ]
}

/// After the nodes, and before anything that runs on one.
pub(super) fn read(manifest: &mut Table, nodes: &[Entry], draft: &mut Draft) -> Option<Plan> {
    let mut table = manifest.table(STANDBY, draft.problems())?;
    let (span, problems) = (table.span, &mut draft.blueprint.problems);
    table.expect("address", "address = \"192.168.7.2:4760\"", problems);
    let address = table.text("address", problems).and_then(|text| {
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
    Some(Plan {
        span,
        address,
        key,
        timeout,
        stop_time,
        stopping,
        hold,
        keep_torque,
        simulated: draft.simulate,
        cycle: 1,
    })
}

impl Plan {
    /// After the tasks: finds the cycle, and gives the programs their tags.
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
        let file = blueprint.sources.add(format!("(built in)/{UPSET}.fbd"), text);
        blueprint.programs.push(Program { name: Name::new(UPSET, self.span), file, task: blueprint.tasks.len() });
        let mut task = Task::new(UPSET, period, Side::Plant);
        task.node = IO_NODE;
        blueprint.tasks.push(task);
    }

    /// What must cross although no block reads it: the tag that tells a stop, and the tags that the controllers
    /// watch for alarms and history.
    pub fn wanted(
        &self,
        design: &Design,
        watched: impl Iterator<Item = Tag>,
        problems: &mut Problems,
    ) -> Vec<(usize, Wire)> {
        let stopping = self.stopping.as_ref().and_then(|name| wire_of(name, design, problems));
        watched.filter_map(Tag::wire).map(|wire| (0, wire)).chain(stopping.map(|wire| (IO_NODE, wire))).collect()
    }

    pub fn finish(
        self,
        design: &Design,
        crossings: &[Crossing],
        files: &[ProjectFile],
        problems: &mut Problems,
    ) -> Standby {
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
        tags.iter().for_each(|wire| wire_nodes[wire.index()] = Some(IO_NODE));
        let Self { address, key, cycle, stop_time, .. } = self;
        let param_homes = design.param_homes();
        Standby {
            address,
            key,
            cycle,
            program: digest(design, files, self.simulated),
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
        let is_on_a_controller = |drive: &String| {
            let running = design.find(&format!("{drive}.running")).ok().and_then(Tag::wire);
            running.is_some_and(|wire| design.wire_nodes()[wire.index()] == Some(0))
        };
        let mut drives: Vec<String> = design.drive_inputs().into_iter().map(|(drive, ..)| drive).collect();
        drives.dedup();
        if let Some(drive) = drives.into_iter().find(is_on_a_controller) {
            refuse(format!("the drive `{drive}` is on a controller, and would be lost with it"));
        }
    }
}

impl Standby {
    /// The node that has a tag, unless `node` has it too. The controllers count as the first.
    pub(crate) fn elsewhere(&self, node: usize, tag: Tag) -> Option<usize> {
        let home = match tag.wire() {
            Some(wire) if node == 0 && self.inputs.binary_search(&wire).is_ok() => return None,
            Some(wire) if node == IO_NODE && self.outputs.iter().any(|output| output.wire == wire) => return None,
            Some(wire) => self.wire_nodes[wire.index()].unwrap_or(0),
            None => self.param_homes[tag.param()?.index()]?,
        };
        Some(if home == IO_NODE { IO_NODE } else { 0 }).filter(|home| *home != node)
    }

    /// The links and the cycle are set up once, when a node starts.
    pub(crate) fn admits(old: &Project, new: &Project) -> Result<(), &'static str> {
        let shape = |project: &Project| {
            let names: Vec<String> = project.design.nodes().iter().map(|node| node.name.clone()).collect();
            project.standby.as_ref().map(|standby| (standby.address, standby.key.clone(), standby.cycle, names))
        };
        let refusal = "the nodes, their address, their key and the period of the controllers' fastest task cannot change \
            while running: restart each node with the new files";
        if shape(old) == shape(new) { Ok(()) } else { Err(refusal) }
    }
}

fn digest(design: &Design, files: &[ProjectFile], simulated: bool) -> u64 {
    let mut context = Context::new(&SHA256);
    context.update(format!("{} {simulated}", env!("CARGO_PKG_VERSION")).as_bytes());
    for file in files {
        let text = design.sources().text(file.id);
        context.update(format!("\n{} {}\n{text}", file.path, text.len()).as_bytes());
    }
    context.finish().as_ref().first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// The most signals that pass one way in a cycle.
pub(crate) const MAX_SIGNALS: usize = 512;
