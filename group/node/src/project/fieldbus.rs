//! `[fieldbus]`: the RS-485 pair between the nodes, what each of them sends and gets, and whether that fits a cycle.

use std::path::PathBuf;

use tautline_link::{Budget, LAST_ADDRESS, Layout, MASTER, MAX_IMAGE, Timing};

use super::{Draft, Entry};
use crate::base::{Crossing, Design, Form, Name, Problems, Side, Span, fnv1a, fold, show_duration};
use crate::config::Table;

/// The table's key, and in simulation the name of the program that holds the wire's faults.
pub(crate) const FIELDBUS: &str = "fieldbus";

const USUAL_RATE: u32 = 187_500;
const USUAL_TURNAROUND: u64 = 200_000;

/// What to suggest where a cycle does not fit. A UART with a 48 MHz clock makes each exactly.
const RATES: [u32; 6] = [187_500, 375_000, 750_000, 1_000_000, 1_500_000, 3_000_000];

/// The RS-485 pair between the nodes of a project.
#[derive(Clone, Debug)]
pub struct FieldBus {
    /// The bit rate, in bit/s.
    pub rate: u32,
    /// The cycle, and the times that follow from the rate.
    pub timing: Timing,
    /// There is one for each node, and the first is the master.
    pub members: Vec<Member>,
    /// The node that drives each wire, as [`Design::wire_nodes`] gives them.
    pub(crate) wire_nodes: Vec<Option<usize>>,
}

/// One node's place on the field bus.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its address, and the sizes of its images.
    pub layout: Layout,
    /// Its serial device, which it needs unless it is simulated.
    pub port: Option<PathBuf>,
    /// Whether the kernel switches the transmitter, rather than the adapter itself.
    pub rs485: bool,
    /// What it gets from the master in each cycle, the values of other slaves included.
    pub down: Vec<Crossing>,
    /// What it sends in each cycle.
    pub up: Vec<Crossing>,
}

/// A bus whose traffic is not known yet.
pub(super) struct Plan {
    pub bus: FieldBus,
    /// Where the cycle is written, or would be.
    span: Span,
}

impl FieldBus {
    /// The layouts of all nodes but the master.
    pub fn slaves(&self) -> Vec<Layout> {
        self.members.iter().skip(1).map(|member| member.layout).collect()
    }

    /// How long each part of a cycle takes.
    pub fn budget(&self) -> Budget {
        self.timing.budget(&self.slaves())
    }
}

/// Reads `[fieldbus]`. The tasks must have been read.
pub(super) fn read(manifest: &mut Table, nodes: &mut [Entry], draft: &mut Draft) -> Option<Plan> {
    let mut table = manifest.table(FIELDBUS, draft.problems());
    let (tasks, problems) = (&draft.blueprint.tasks, &mut draft.blueprint.problems);
    let span = table.as_ref().map(|table| table.span_of("cycle")).or(nodes.get(1).map(|node| node.table.span))?;
    if nodes.len() < 2 {
        problems.error(span, "a field bus needs two nodes or more", "add a [[node]] for each, the master first");
        return None;
    }
    let (mut rate, mut cycle, mut turnaround, mut port, mut rs485) = (None, None, None, None, None);
    if let Some(mut table) = table.take() {
        let place = table.span_of("rate");
        rate = table.get::<u32>("rate", problems);
        if rate.take_if(|rate| !(1200..=50_000_000).contains(rate)).is_some() {
            problems.error(place, "`rate` must be from 1200 to 50,000,000 bit/s", "write it as `rate = 187500`");
        }
        [cycle, turnaround] = ["cycle", "turnaround"].map(|key| Some(table.period(key, problems)?.0.nanos()));
        port = table.get::<PathBuf>("port", problems);
        rs485 = table.get("rs485", problems);
        table.finish(problems);
    }
    let own = tasks.iter().filter(|task| task.side == Side::Controller && task.node == 0);
    let Some(cycle) = cycle.or(own.map(|task| task.period.nanos()).min()) else {
        problems.error(span, "the master has no task to take the cycle from", "add `cycle = \"10ms\"` to [fieldbus]");
        return None;
    };
    let is_out_of_step = |period: u64| !period.is_multiple_of(cycle) && !cycle.is_multiple_of(period);
    if let Some(task) = tasks.iter().find(|task| is_out_of_step(task.period.nanos())) {
        let period = show_duration(task.period.nanos());
        let message = format!("the cycle is out of step with the task `{}`, at {period}", task.name);
        problems.error(span, message, "the cycle and all periods must be multiples of one another");
    }

    let mut members: Vec<Member> = Vec::new();
    for Entry { table, .. } in nodes {
        members.push(Member {
            layout: Layout { address: read_address(table, &members, problems), down: 0, up: 0, digest: 0 },
            port: table.get("port", problems).or(port.clone()),
            rs485: table.get("rs485", problems).or(rs485).unwrap_or(true),
            down: Vec::new(),
            up: Vec::new(),
        });
    }
    if draft.simulate {
        add_faults(draft, span);
    }
    let rate = rate.unwrap_or(USUAL_RATE);
    let timing = Timing::new(rate, turnaround.unwrap_or(USUAL_TURNAROUND), cycle);
    Some(Plan { bus: FieldBus { rate, timing, members, wire_nodes: Vec::new() }, span })
}

/// Reads a node's address. If it is left out, it is one more than that of the node before.
fn read_address(table: &mut Table, before: &[Member], problems: &mut Problems) -> u8 {
    let span = table.span_of("address");
    let next = before.last().map_or(MASTER, |member| member.layout.address.saturating_add(1));
    let address = table.get("address", problems).unwrap_or(next);
    if before.is_empty() && address != MASTER {
        problems.error(span, "the first node is the master, whose address is 1", "put the group controller first");
    } else if !before.is_empty() && !(MASTER + 1..=LAST_ADDRESS).contains(&address) {
        problems.error(span, format!("a slave's address is from 2 to 32, not {address}"), "a bus has 32 nodes at most");
    } else if before.iter().any(|member| member.layout.address == address) {
        problems.error(span, format!("the address {address} is taken"), "give this node another");
    }
    address
}

/// Adds the tags that damage and cut the virtual wire.
fn add_faults(draft: &mut Draft, span: Span) {
    let blueprint = &draft.blueprint;
    let mut text = String::from(
        "damaged ADJ [; 0 min=0 max=100 unit=\"%\"]  ! The frames that the virtual wire damages\n\
         lost    ADJ [; 0 min=0 max=100 unit=\"%\"]  ! The frames that it loses\n",
    );
    text.extend(blueprint.nodes.iter().map(|node| format!("cut_{node} SW [;]  ! The node's cable is cut\n")));
    if let Some(slowest) = blueprint.tasks.iter().map(|task| task.period).max() {
        draft.add_fault_program(Name::new(FIELDBUS, span), text, slowest);
    }
}

impl Plan {
    pub fn finish(self, design: &Design, crossings: &[Crossing], problems: &mut Problems) -> FieldBus {
        let Self { mut bus, span } = self;
        if design.tasks().iter().any(|task| task.side == Side::Plant && task.node != 0) {
            problems.error(span, "on a field bus, the plant is simulated by the master", "remove `node` from [plant]");
        }
        let carried = || crossings.iter().filter(|crossing| !crossing.physical).cloned();
        for (node, member) in bus.members.iter_mut().enumerate().skip(1) {
            member.down = carried().filter(|crossing| crossing.to == node).collect();
            member.up = carried().filter(|crossing| crossing.from == node).collect();
            member.up.dedup_by_key(|crossing| crossing.wire);
            let [down, up] = [(&member.down, true), (&member.up, false)].map(|(image, down)| image_size(image, down));
            member.layout = Layout { down, up, digest: digest(member.down.iter().chain(&member.up)), ..member.layout };
            if down.max(up) > MAX_IMAGE {
                let message = format!("the node `{}` needs over {MAX_IMAGE} bytes a cycle", design.nodes()[node].name);
                problems.error(span, message, "move the programs that read them to the node that has the values");
            }
        }
        refuse_overload(&bus, design, span, problems);
        FieldBus { wire_nodes: design.wire_nodes(), ..bus }
    }
}

/// Stands for which signals these are, and how they travel.
pub(crate) fn digest<'a>(crossings: impl Iterator<Item = &'a Crossing>) -> u32 {
    let text: String =
        crossings.map(|crossing| format!("{} {}\n", fold(&crossing.name), crossing.form as u8)).collect();
    fnv1a(text.as_bytes().iter())
}

fn refuse_overload(bus: &FieldBus, design: &Design, span: Span, problems: &mut Problems) {
    let (needed, Timing { cycle, turnaround, .. }) = (bus.budget().total(), bus.timing);
    if needed <= cycle {
        return;
    }
    let millis = needed as f64 / 1e6;
    let message = format!("at {} bit/s a bus cycle takes {millis:.2}ms, and has {}", bus.rate, show_duration(cycle));
    let slowest = design.tasks().iter().map(|task| task.period.nanos()).filter(|period| *period < needed).max();
    let longer = show_duration(needed.next_multiple_of(slowest.unwrap_or(cycle)));
    let fits = |rate: &&u32| Timing::new(**rate, turnaround, cycle).budget(&bus.slaves()).total() <= cycle;
    let faster = RATES.iter().find(fits).map(|rate| format!("`rate = {rate}` or ")).unwrap_or_default();
    let cure = format!("in [fieldbus], set {faster}`cycle = \"{longer}\"`, or have fewer tags cross");
    problems.error(span, message, cure);
}

/// The bytes of a value in an image.
pub(crate) const VALUE_BYTES: usize = 8;

/// A ramp's change in one cycle, as Q8.24. Going up it is left out, as the master sees every sample.
const SLOPE_BYTES: usize = 4;

fn image_size(crossings: &[Crossing], down: bool) -> usize {
    let count = |form| crossings.iter().filter(|crossing| crossing.form == form).count();
    count(Form::Flag).div_ceil(8) + VALUE_BYTES * count(Form::Value) + ramp_size(down) * count(Form::Ramp)
}

pub(crate) fn ramp_size(down: bool) -> usize {
    if down { VALUE_BYTES + SLOPE_BYTES } else { VALUE_BYTES }
}
