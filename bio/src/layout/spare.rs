//! Checks the cards that are cold spares, and the relays that switch them in.

use std::time::Duration;

use super::{Card, Channel, Entry, Problem, Table};
use crate::{CardConfig, ChannelConfig, Kind};

const DEFAULT_TIMEOUT: Duration = Duration::from_millis(20);
const DEFAULT_PULSE: Duration = Duration::from_millis(20);

/// A card, its spare, and the latching relay that takes the field wiring to one or the other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spare {
    pub main: usize,
    pub card: usize,
    /// The channels of the relay's coils: to the spare, and back.
    pub coils: [usize; 2],
    pub timeout_ns: u64,
    pub pulse_ns: u64,
    pub rides_through: bool,
}

pub(super) fn check_all(
    configs: (&[CardConfig], &[ChannelConfig]),
    cards: &[Option<Card>],
    channels: &[Option<Channel>],
    problems: &mut Vec<Problem>,
) -> Vec<Spare> {
    let mut spares = Vec::new();
    for (index, config) in configs.0.iter().enumerate() {
        let mut entry = Entry { table: Table::Card, index, name: &config.name, problems };
        let given = [
            ("switch_in", config.switch_in.is_some()),
            ("switch_out", config.switch_out.is_some()),
            ("timeout", config.timeout.is_some()),
            ("pulse", config.pulse.is_some()),
            ("ride_through", config.ride_through),
        ];
        match &config.spare_for {
            Some(main) => spares.extend(check(main, configs, cards, channels, &spares, &mut entry)),
            None => entry.check_keys(&given, &[], "a card without `spare_for`"),
        }
    }
    spares
}

fn check(
    main: &str,
    (card_configs, channel_configs): (&[CardConfig], &[ChannelConfig]),
    cards: &[Option<Card>],
    channels: &[Option<Channel>],
    earlier: &[Spare],
    entry: &mut Entry,
) -> Option<Spare> {
    let index = entry.index;
    let config = &card_configs[entry.index];
    let main = entry.find_in("spare_for", "card", main, card_configs.iter().map(|card| card.name.as_str()))?;
    let (own, other) = (cards[index].as_ref()?, cards[main].as_ref()?);
    let name = &other.config.name;
    let is_free = other.config.spare_for.is_none() && earlier.iter().all(|spare| spare.main != main);
    entry.require(
        is_free,
        "spare_for",
        format_args!("cannot stand in for `{name}`"),
        "a card has one spare, and a spare none",
    );
    let build = |card: &Card| {
        let CardConfig { volts, chips, wires, reference_ohms, .. } = card.config;
        (card.chip.name, volts, chips, wires, reference_ohms)
    };
    let fault = format_args!("is not built like `{name}`");
    entry.require(build(own) == build(other), "chip", fault, "give both the same chip and the same settings for it");
    let shares = cards.iter().flatten().filter(|card| (card.bus, &card.select) == (own.bus, &own.select)).count() > 1;
    entry.require(!shares, "bus", "shares its chip select, and so is not cold", "give it its own");
    let is_used = channels.iter().flatten().any(|channel| channel.card == index);
    entry.require(!is_used, "spare_for", "has channels of its own", format!("it takes those of `{name}`; move them"));

    let mut coil = |key, wanted: &Option<String>| {
        let Some(wanted) = wanted else {
            return entry.refuse(
                key,
                format_args!("needs `{key}`"),
                "name the digital output that pulses that coil of its relay",
            );
        };
        let at = entry.find_in(key, "channel", wanted, channel_configs.iter().map(|channel| channel.name.as_str()))?;
        let Channel { config, card, kind, .. } = channels[at].as_ref()?;
        let is_plain =
            *kind == Kind::DigitalOut && !config.invert && !config.heartbeat && config.safe.unwrap_or(0.0) == 0.0;
        let is_free = *card != main && earlier.iter().all(|spare| !spare.coils.contains(&at));
        let cure = format!("use a plain digital output that is safe at 0, has no other job, and is not on `{name}`");
        entry.require(is_plain && is_free, key, format_args!("cannot be switched by `{wanted}`"), cure).then_some(at)
    };
    let coils = [coil("switch_in", &config.switch_in), coil("switch_out", &config.switch_out)];
    let coils = [coils[0]?, coils[1]?];
    entry.require(coils[0] != coils[1], "switch_out", "has one output for both coils", "give each coil its own");
    let [timeout, pulse] = [config.timeout.unwrap_or(DEFAULT_TIMEOUT), config.pulse.unwrap_or(DEFAULT_PULSE)];
    entry.require(!pulse.is_zero(), "pulse", "has a `pulse` of no length", "give it the relay's operating time");
    let [timeout_ns, pulse_ns] = [timeout, pulse].map(|time| time.as_nanos() as u64);
    Some(Spare { main, card: index, coils, timeout_ns, pulse_ns, rides_through: config.ride_through })
}
