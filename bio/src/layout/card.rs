//! Checks buses and cards, and gives each card its chip select.

use std::ops::Range;

use super::{Entry, Problem, Table};
use crate::chips::{CHIPS, Chip};
use crate::{BusConfig, CardConfig, GpioLine};

const LONGEST_CHAIN: u8 = 64;
/// The frame of the longest chain with its marker, in bytes.
pub(crate) const LONGEST_FRAME: usize = LONGEST_CHAIN as usize + 1;
const DECODER_LINES: usize = 5;
const SLOWEST_CLOCK_HZ: u32 = 10_000;

/// How a card is selected. The lines are indexes into [`Layout::lines`](super::Layout::lines).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Select {
    Native,
    Gpio(usize),
    Decoded { lines: Range<usize>, output: u8 },
}

impl Select {
    /// The level of each GPIO line while the card is selected.
    pub fn levels(&self) -> impl Iterator<Item = (usize, bool)> + use<> {
        let (lines, bits) = match self {
            Self::Native => (0..0, 0),
            Self::Gpio(line) => (*line..line + 1, 0),
            Self::Decoded { lines, output } => (lines.clone(), *output),
        };
        lines.enumerate().map(move |(bit, line)| (line, bits >> bit & 1 == 1))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Card {
    pub config: CardConfig,
    pub chip: &'static Chip,
    pub pins: usize,
    pub bus: usize,
    pub select: Select,
    pub clock_hz: u32,
}

/// The GPIO lines in use, and each card whose chip is known well enough to check its channels.
pub(super) fn check_all(
    buses: &[BusConfig],
    cards: &[CardConfig],
    problems: &mut Vec<Problem>,
) -> (Vec<GpioLine>, Vec<Option<Card>>) {
    let mut selects = Selects { buses, lines: Vec::new(), decoders: Vec::new(), taken: Vec::new() };
    for (index, bus) in buses.iter().enumerate() {
        let mut entry = Entry { table: Table::Bus, index, name: &bus.name, problems };
        entry.check_name(buses[..index].iter().map(|bus| &bus.name));
        let unique = buses[..index].iter().all(|earlier| earlier.device != bus.device);
        entry.require(unique, "device", "has the device of another bus", "put their cards on one bus");
        selects.add_decoder(bus, &mut entry);
    }
    let checked = cards.iter().enumerate().map(|(index, config)| {
        let mut entry = Entry { table: Table::Card, index, name: &config.name, problems };
        entry.check_name(cards[..index].iter().map(|card| &card.name));
        let chip = entry.find("chip", &config.chip, CHIPS.iter().map(|chip| chip.name)).map(|at| &CHIPS[at]);
        let bus = entry.find("bus", &config.bus, buses.iter().map(|bus| bus.name.as_str()));
        let chip = chip?;
        let select = bus.and_then(|bus| selects.assign(config, chip, bus, &mut entry));
        check_settings(config, chip, &mut entry).then(|| Card {
            config: config.clone(),
            chip,
            pins: chip.pins * usize::from(config.chips.unwrap_or(1)),
            bus: bus.unwrap_or(0),
            select: select.unwrap_or(Select::Native),
            clock_hz: config.clock_hz.unwrap_or(chip.clock_hz),
        })
    });
    let checked = checked.collect();
    (selects.lines, checked)
}

/// Whether the settings that channels depend on are sound.
fn check_settings(card: &CardConfig, chip: &Chip, entry: &mut Entry) -> bool {
    let given = [
        ("volts", card.volts.is_some()),
        ("address", card.address.is_some()),
        ("chips", card.chips.is_some()),
        ("echo", card.echo.is_some()),
        ("wires", card.wires.is_some()),
        ("reference_ohms", card.reference_ohms.is_some()),
        ("mains_hz", card.mains_hz.is_some()),
    ];
    entry.check_keys(&given, chip.keys, format_args!("the {}", chip.name));
    let mut within = |key, value: Option<f64>, low: f64, high: f64| {
        let holds = value.is_none_or(|value| (low..=high).contains(&value));
        entry.require(holds, key, format_args!("has `{key}` out of range"), format!("give it {low} to {high}"))
    };
    within("clock_hz", card.clock_hz.map(f64::from), SLOWEST_CLOCK_HZ.into(), chip.max_clock_hz.into());
    within("address", card.address.map(f64::from), 0.0, 7.0);
    within("wires", card.wires.map(f64::from), 2.0, 4.0);
    within("reference_ohms", card.reference_ohms, 350.0, 500.0);
    let chain = within("chips", card.chips.map(f64::from), 1.0, LONGEST_CHAIN.into());
    entry.require(
        matches!(card.mains_hz, None | Some(50 | 60)),
        "mains_hz",
        "has an unknown `mains_hz`",
        "use 50 or 60",
    );
    let volts = !chip.keys.contains(&"volts")
        || entry.require(
            card.volts.is_some_and(|[low, high]| (0.1..1e3).contains(&(high - low).abs())),
            "volts",
            "needs the voltages that its terminals have at code 0 and at full scale",
            "write them as in `volts = [-10, 10]`",
        );
    chain && volts
}

struct Selects<'a> {
    buses: &'a [BusConfig],
    lines: Vec<GpioLine>,
    /// For each bus, the range of its decoder's lines in `lines`.
    decoders: Vec<Range<usize>>,
    taken: Vec<(usize, Select, &'a CardConfig, &'static Chip)>,
}

impl<'a> Selects<'a> {
    fn add_decoder(&mut self, bus: &BusConfig, entry: &mut Entry) {
        let cure = format!("list at most {DECODER_LINES}");
        entry.require(bus.decoder.len() <= DECODER_LINES, "decoder", "has too many decoder lines", cure);
        let start = self.lines.len();
        for line in bus.decoder.iter().take(DECODER_LINES) {
            self.add_line(line, "decoder", entry);
        }
        self.decoders.push(start..self.lines.len());
    }

    fn add_line(&mut self, line: &GpioLine, key: &'static str, entry: &mut Entry) -> usize {
        let fault = format_args!("uses GPIO line {line}, which has another job");
        entry.require(!self.lines.contains(line), key, fault, "choose a free line");
        self.lines.push(line.clone());
        self.lines.len() - 1
    }

    fn assign(&mut self, card: &'a CardConfig, chip: &'static Chip, bus: usize, entry: &mut Entry) -> Option<Select> {
        let name = &self.buses[bus].name;
        let decoder = self.decoders[bus].clone();
        let last_output = (1u8 << decoder.len()) - 1;
        let (key, select) = match (card.select, &card.select_gpio, decoder.is_empty()) {
            (None, None, true) => ("bus", Select::Native),
            (None, Some(line), true) => {
                let mut neighbours = self.taken.iter().filter(|(on, ..)| *on == bus);
                let shared = neighbours.find(|(_, _, other, _)| other.select_gpio.as_ref() == Some(line));
                let shared = shared.map(|(_, select, ..)| select.clone());
                ("select_gpio", shared.unwrap_or_else(|| Select::Gpio(self.add_line(line, "select_gpio", entry))))
            }
            (Some(output), None, false) if output <= last_output => {
                ("select", Select::Decoded { lines: decoder, output })
            }
            (Some(_), _, true) => {
                let fault = format_args!("has `select`, but bus `{name}` has no decoder");
                return entry.refuse("select", fault, "remove it, or list the bus's `decoder` lines");
            }
            (_, gpio, _) => {
                let key = if gpio.is_some() { "select_gpio" } else { "select" };
                let fault = format_args!("must be selected by the decoder of bus `{name}`");
                return entry.refuse(key, fault, format!("give it only a `select`, from 0 to {last_output}"));
            }
        };
        for (_, other_select, other, other_chip) in self.taken.iter().filter(|(on, ..)| *on == bus) {
            let addressed = chip.keys.contains(&"address") && chip.name == other_chip.name;
            if *other_select == select && addressed {
                if card.address.unwrap_or(0) == other.address.unwrap_or(0) {
                    let fault = format_args!("has the address of card `{}`", other.name);
                    return entry.refuse("address", fault, "give each its own `address`, from 0 to 7");
                }
            // The native select falls for every transfer on its bus, whichever card that is meant for.
            } else if *other_select == select || *other_select == Select::Native || select == Select::Native {
                let fault = format_args!("would be selected together with card `{}`", other.name);
                return entry.refuse(key, fault, "give each its own bus, decoder `select` or `select_gpio`");
            }
        }
        self.taken.push((bus, select.clone(), card, chip));
        Some(select)
    }
}
