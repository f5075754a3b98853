//! The `[io]` table, and the `[[bus]]`, `[[card]]` and `[[channel]]` tables.

use std::collections::HashSet;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use serde::de::DeserializeOwned;
use tautline_api::{CardInfo, CardList, ChannelInfo, Decimal, Reason, Refusal};
use tautline_bio::{self as bio, Budget, Direction, Layout, Quality};

use super::{Draft, IO_NODE, Rack};
use crate::base::{
    BlockId, Channel, ChannelDeclaration, ChannelUse, Design, Name, Period, Problem, Problems, Side, Signal, Span,
    Wire, bad_value, did_you_mean, fold, parse_number, show_duration,
};
use crate::config::Table;

/// The channel whose tag, `io.forces`, counts the forces in effect.
pub(crate) const FORCES: &str = "forces";

/// After a card's name, that of the channel which is 1 once its spare has been switched in.
pub(crate) const ON_SPARE: &str = ".on_spare";

const MAX_OVERRUNS: u32 = 10;

/// A node's cards, and how they are scanned.
#[derive(Clone, Debug, Default)]
pub struct IoPlan {
    /// The buses, the cards and their channels.
    pub layout: Layout,
    /// Where among the design's channels those of the layout begin.
    first: usize,
    /// The time between scans of the cards, in nanoseconds.
    pub period: u64,
    /// The hardware watchdog's device.
    pub watchdog: Option<PathBuf>,
    max_overruns: Option<NonZeroU32>,
    /// A warning for each channel on a card that nothing reads or writes.
    pub unused: Vec<Problem>,
}

impl IoPlan {
    /// The design's channels for those of the layout.
    pub fn channels<'a>(&self, design: &'a Design) -> &'a [Channel] {
        &design.channels()[self.first..][..self.layout.channels().len()]
    }

    /// A controller on real cards stops after this many overruns in a row.
    pub fn max_overruns(&self) -> u32 {
        self.max_overruns.map_or(MAX_OVERRUNS, Into::into)
    }

    /// Equal for two projects if one can take over the other's open cards.
    pub(crate) fn wiring(&self) -> String {
        let (cards, channels): (Vec<_>, Vec<_>) = (self.layout.cards().collect(), self.layout.channels().collect());
        format!("{:?}", (self.layout.buses(), cards, channels, &self.watchdog, self.max_overruns))
    }
}

#[derive(Clone, Default)]
pub(super) struct IoDraft {
    plan: IoPlan,
    period: Option<(Period, Span)>,
    first_bus: Span,
    /// The names of the channels on cards.
    names: Vec<Name>,
    node: usize,
    serves_a_pair: bool,
}

/// Reads the cards and channels, and returns a draft for each node.
pub(super) fn read(manifest: &mut Table, draft: &mut Draft) -> Vec<IoDraft> {
    let problems = &mut draft.blueprint.problems;
    let serves_a_pair = draft.field_node == IO_NODE;
    let mut io = IoDraft { first_bus: manifest.span_of("bus"), serves_a_pair, ..IoDraft::default() };
    if let Some(mut table) = manifest.table("io", problems) {
        io.period = table.period("period", problems);
        io.plan.watchdog = table.get("watchdog", problems);
        io.plan.max_overruns = table.get("max_overruns", problems);
        table.finish(problems);
    }

    let (buses, cards) = (manifest.tables("bus", problems), manifest.tables("card", problems));
    let is_direct = |table: &Table| !["card", "pin", "signal"].iter().any(|key| table.has(key));
    let (direct, channels): (Vec<_>, Vec<_>) = manifest.tables("channel", problems).into_iter().partition(is_direct);
    let has_cards = !cards.is_empty();
    let racks = draft.sort_by_node([buses, cards, channels]).into_iter().enumerate();
    let drafts = racks.map(|(node, rack)| read_rack(IoDraft { node, ..io.clone() }, rack, draft)).collect();
    if has_cards {
        let usage = ChannelUse { digital: false, output: false };
        draft.blueprint.channels.push(ChannelDeclaration { name: FORCES.into(), usage, on_card: false, node: 0 });
    }
    for table in direct {
        declare_direct(table, draft);
    }
    drafts
}

fn read_rack(mut io: IoDraft, [buses, cards, mut channels]: Rack, draft: &mut Draft) -> IoDraft {
    let (problems, node) = (&mut draft.blueprint.problems, io.node);
    io.plan.first = draft.blueprint.channels.len();
    let configs = (entries(&buses, "bus", problems), entries(&cards, "card", problems));
    if let ((Some(bus_configs), Some(card_configs)), Some(configs)) = (configs, entries(&channels, "channel", problems))
    {
        match Layout::new(&bus_configs, &card_configs, &configs) {
            Ok(layout) => io.plan.layout = layout,
            Err(found) => {
                for problem in found {
                    let tables = match problem.table {
                        bio::Table::Bus => &buses,
                        bio::Table::Card => &cards,
                        bio::Table::Channel => &channels,
                    };
                    problems.error(tables[problem.index].span_of(problem.key), problem.message, problem.cure);
                }
            }
        }
    }

    let declared = &mut draft.blueprint.channels;
    let mut declare = |name: &str, digital, output, on_card| {
        declared.push(ChannelDeclaration { name: name.into(), usage: ChannelUse { digital, output }, on_card, node });
    };
    for (config, kind) in io.plan.layout.channels() {
        declare(&config.name, kind.is_digital(), kind.is_output(), true);
    }
    for (_, card) in io.plan.layout.spared() {
        declare(&format!("{}{ON_SPARE}", card.name), true, false, true);
    }
    let refused = io.plan.layout.channels().len() < channels.len();
    for table in &mut channels {
        let Some(name) = table.text("name", &mut Problems::default()) else { continue };
        if name.is(FORCES) {
            problems.error(name.span, "`io.forces` is the tag that counts forces", "give the channel another name");
        }
        // So that the programs' own errors are reported, and not a missing channel for each of its uses.
        for output in [false, true].into_iter().filter(|_| refused) {
            declare(&name.text, false, output, false);
        }
        io.names.push(name);
    }
    io
}

/// Every entry, unless one of them is malformed.
fn entries<T: DeserializeOwned>(tables: &[Table], what: &str, problems: &mut Problems) -> Option<Vec<T>> {
    let read: Vec<Option<T>> = tables.iter().map(|table| table.deserialize(what, problems)).collect();
    read.into_iter().collect()
}

/// A channel on no card joins the controller straight to the plant.
fn declare_direct(mut table: Table, draft: &mut Draft) {
    let problems = &mut draft.blueprint.problems;
    let name = table.required_text("name", "tension1", problems);
    let direction = table.require::<Direction>("direction", "direction = \"in\"", problems);
    table.finish(problems);
    let Some(name) = name else { return };
    if draft.blueprint.channels.iter().any(|channel| name.is(&channel.name)) {
        return problems.error(name.span, format!("channel `{name}` is listed twice"), "rename or remove one of them");
    }
    let usage = ChannelUse { digital: false, output: direction == Some(Direction::Out) };
    draft.blueprint.channels.push(ChannelDeclaration { name: name.to_string(), usage, on_card: false, node: 0 });
}

impl IoDraft {
    /// Settles the period, by default that of the fastest task that uses a card, and checks that the buses can keep it.
    /// A node with no task of its own, or the I/O node of a pair, scans them once in a `cycle` of its link.
    pub fn finish(self, design: &Design, cycle: u64, problems: &mut Problems) -> IoPlan {
        let tasks = || design.tasks().iter().filter(|task| task.side == Side::Controller && task.node == self.node);
        let channels = self.plan.channels(design).iter();
        let wires: HashSet<_> = channels.map(|channel| channel.image).collect();
        let uses_card = |block| ports(design, block).any(|wire| wires.contains(wire));
        let users = tasks().filter(|task| !wires.is_empty() && task.blocks().into_iter().any(uses_card));
        let slowest = tasks().map(|task| task.period.nanos()).max();
        let usual = users.map(|task| task.period.nanos()).min().or(slowest.filter(|_| !self.serves_a_pair));
        let (period, span) =
            self.period.map_or((usual.unwrap_or(cycle), self.first_bus), |(period, at)| (period.nanos(), at));

        let needed = Budget::of(&self.plan.layout).worst();
        let has_task = design.tasks().iter().any(|task| task.side == Side::Controller && task.period.nanos() == period);
        if self.period.is_some() && !has_task {
            problems.error(span, "no task has this period", "scan the cards at the period of one of the tasks");
        } else if needed > Duration::from_nanos(period) {
            let message =
                format!("the cards need {}us a scan, and the period is {}", needed.as_micros(), show_duration(period));
            problems.error(span, message, "lengthen the period, raise the cards' `clock_hz`, or use fewer cards");
        }
        IoPlan { period, unused: self.unused(design), ..self.plan }
    }

    /// A drive makes up the channels that the project lacks, so this is how a misspelt one comes to light.
    fn unused(&self, design: &Design) -> Vec<Problem> {
        let used: HashSet<_> = design.blocks().flat_map(|block| ports(design, block)).collect();
        let configs = || self.plan.layout.channels().map(|(config, _)| config);
        let is_loopback =
            |name: &Name| configs().filter_map(|config| config.loopback.as_ref()).any(|back| name.is(back));
        let mut warnings = Vec::new();
        for ((name, at), channel) in self.names.iter().zip(0..configs().len()).zip(self.plan.channels(design)) {
            if !used.contains(&channel.image) && !self.plan.layout.is_reserved(at) && !is_loopback(name) {
                let message = format!("no program or drive uses the channel `{name}`");
                warnings.push(Problem::warning(name.span, message, "check its spelling"));
            }
        }
        warnings
    }
}

fn ports(design: &Design, block: BlockId) -> impl Iterator<Item = &Wire> {
    design.inputs(block).iter().chain(design.outputs(block))
}

impl IoPlan {
    /// The number of a channel on a card, named with or without `io.`.
    pub fn find(&self, name: &str) -> Result<usize, Refusal> {
        let (folded, names) = (fold(name), || self.layout.channels().map(|(config, _)| &config.name));
        let bare = folded.strip_prefix("io.").unwrap_or(&folded);
        names().position(|known| fold(known) == bare).ok_or_else(|| {
            let cure = did_you_mean(bare, names()).unwrap_or("`tautline io` lists them".into());
            Refusal::new(Reason::UnknownTag, format!("no card has a channel `{name}`; {cure}"))
        })
    }

    /// Reads a value that a channel could carry.
    pub fn admit(&self, channel: usize, text: &str) -> Result<Signal, Refusal> {
        let (config, kind) = self.layout.channels().nth(channel).expect("`find` gave the number");
        let refuse = |why: String| Err(bad_value(format!("`{}` {why}", config.name)));
        match (parse_number(text), config.ends()) {
            _ if config.heartbeat => refuse("is the heartbeat, which only the scan may move".into()),
            _ if self.layout.is_reserved(channel) => refuse("switches a spare, which only the scan may do".into()),
            (None, _) => refuse(format!("takes a number, not `{text}`")),
            (Some(number), _) if kind.is_digital() && ![0.0, 1.0].contains(&number.to_f64()) => {
                refuse(format!("is digital: give it 0 or 1, not {text}"))
            }
            (Some(number), Some([a, b])) if !(a.min(b)..=a.max(b)).contains(&number.to_f64()) => {
                refuse(format!("goes from {} to {}, so it cannot be {text}", a.min(b), a.max(b)))
            }
            (Some(number), _) => Ok(number.to_signal()),
        }
    }

    /// The cards and their channels, as `tautline io` finds them when it scans them itself.
    pub fn describe_cards(&self, io: &tautline_bio::Io) -> CardList {
        self.describe(|at| (io.value(at), ChannelState { raw: io.raw(at), quality: io.quality(at), force: None }))
    }

    pub(crate) fn describe(&self, reading: impl Fn(usize) -> (Signal, ChannelState)) -> CardList {
        let configs: Vec<_> = self.layout.channels().collect();
        let channel = |at: usize| {
            let ((config, kind), (value, state)) = (configs[at], reading(at));
            ChannelInfo {
                tag: format!("io.{}", config.name),
                pin: config.pin.unwrap_or(0).to_string(),
                output: kind.is_output(),
                kind: kind.to_string(),
                unit: config.unit.clone().unwrap_or_default(),
                raw: state.raw,
                value: Some(Decimal(state.force.unwrap_or(value).to_string())),
                quality: state.quality.to_string(),
                forced: state.force.is_some(),
            }
        };
        let cards = self.layout.cards().enumerate().map(|(at, card)| CardInfo {
            name: card.name.clone(),
            chip: card.chip.clone(),
            bus: card.bus.clone(),
            channels: self.layout.channels_of(at).into_iter().map(channel).collect(),
        });
        CardList { cards: cards.collect() }
    }
}

/// A channel on a card, as the snapshot shows it.
#[derive(Clone, Copy)]
pub(crate) struct ChannelState {
    pub raw: i32,
    pub quality: Quality,
    pub force: Option<Signal>,
}
