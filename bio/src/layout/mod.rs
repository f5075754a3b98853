//! A project's I/O after checking: every name resolved and every coefficient worked out.

mod card;
mod channel;
mod spare;

use std::fmt;

pub(crate) use card::{Card, LONGEST_FRAME, Select};
pub(crate) use channel::Channel;
pub(crate) use spare::Spare;

use crate::{BusConfig, CardConfig, ChannelConfig, GpioLine, Kind};

/// The kind of entry in `project.toml` that a [`Problem`] is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    /// A `[[bus]]` entry.
    Bus,
    /// A `[[card]]` entry.
    Card,
    /// A `[[channel]]` entry.
    Channel,
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Bus => "bus",
            Self::Card => "card",
            Self::Channel => "channel",
        })
    }
}

/// A mistake in one key of one entry. The key may be one that the entry lacks.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}: {cure}")]
pub struct Problem {
    /// The kind of the entry.
    pub table: Table,
    /// Which entry of that kind it is, from 0.
    pub index: usize,
    /// The key to point at, such as `pin`.
    pub key: &'static str,
    /// What is wrong, starting with the entry's kind and name.
    pub message: String,
    /// What the user can do about it.
    pub cure: String,
}

/// Collects the problems of one entry.
struct Entry<'a> {
    table: Table,
    index: usize,
    name: &'a str,
    problems: &'a mut Vec<Problem>,
}

impl Entry<'_> {
    /// Adds a problem. It returns `None`, for a caller that cannot go on.
    fn refuse<T>(&mut self, key: &'static str, fault: impl fmt::Display, cure: impl Into<String>) -> Option<T> {
        let message = format!("{} `{}` {fault}", self.table, self.name);
        self.problems.push(Problem { table: self.table, index: self.index, key, message, cure: cure.into() });
        None
    }

    fn require(&mut self, holds: bool, key: &'static str, fault: impl fmt::Display, cure: impl Into<String>) -> bool {
        if !holds {
            self.refuse::<()>(key, fault, cure);
        }
        holds
    }

    fn check_name<'n>(&mut self, mut earlier: impl Iterator<Item = &'n String>) {
        let word = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_alphanumeric() || c == '_');
        let cure = "use letters, digits and `_`, with dots between words";
        self.require(self.name.split('.').all(word), "name", "has a name that programs cannot write", cure);
        let unique = !earlier.any(|name| same_name(name, self.name));
        self.require(unique, "name", "is listed twice", "rename or remove one of them");
    }

    /// The index of `wanted` among `names`, or a problem. The key has the name of the table that it refers to.
    fn find<'n>(
        &mut self,
        key: &'static str,
        wanted: &str,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Option<usize> {
        self.find_in(key, key, wanted, names)
    }

    fn find_in<'n>(
        &mut self,
        key: &'static str,
        table: &str,
        wanted: &str,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Option<usize> {
        names.clone().position(|name| same_name(name, wanted)).or_else(|| {
            let likeness = |name: &str| strsim::jaro(&name.to_lowercase(), &wanted.to_lowercase());
            let cure = match names.clone().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
                Some(name) if likeness(name) > 0.8 => format!("did you mean `{name}`?"),
                Some(_) => format!("use one of {}", names.collect::<Vec<_>>().join(", ")),
                None => format!("add a [[{table}]] of that name"),
            };
            self.refuse(key, format_args!("names the unknown {table} `{wanted}`"), cure)
        })
    }

    /// Refuses each key that is given but does not apply to `what`.
    fn check_keys(&mut self, given: &[(&'static str, bool)], allowed: &[&str], what: impl fmt::Display) {
        for &(key, _) in given.iter().filter(|(key, given)| *given && !allowed.contains(key)) {
            self.refuse::<()>(key, format_args!("has `{key}`, which does not apply to {what}"), "remove it");
        }
    }
}

fn same_name(a: &str, b: &str) -> bool {
    a.chars().flat_map(char::to_lowercase).eq(b.chars().flat_map(char::to_lowercase))
}

/// A project's checked I/O. Buses, cards and channels keep the order, and so the numbers, that the project gave them.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    buses: Vec<BusConfig>,
    lines: Vec<GpioLine>,
    pub(crate) cards: Vec<Card>,
    pub(crate) channels: Vec<Channel>,
    pub(crate) spares: Vec<Spare>,
}

impl Layout {
    /// Checks the entries, and reports every problem.
    pub fn new(buses: &[BusConfig], cards: &[CardConfig], channels: &[ChannelConfig]) -> Result<Self, Vec<Problem>> {
        let mut problems = Vec::new();
        let (lines, checked_cards) = card::check_all(buses, cards, &mut problems);
        let configs = (cards, channels);
        let channels = channel::check_all(channels, cards, &checked_cards, &mut problems);
        let spares = spare::check_all(configs, &checked_cards, &channels, &mut problems);
        if !problems.is_empty() {
            problems.sort_by_key(|problem| (problem.table, problem.index));
            return Err(problems);
        }
        let (cards, channels) =
            (checked_cards.into_iter().flatten().collect(), channels.into_iter().flatten().collect());
        Ok(Self { buses: buses.to_vec(), lines, cards, channels, spares })
    }

    /// The buses as they were written. A [`Backend`](crate::Backend) knows each by its index here.
    pub fn buses(&self) -> &[BusConfig] {
        &self.buses
    }

    /// The GPIO lines of decoders and chip selects.
    pub fn lines(&self) -> &[GpioLine] {
        &self.lines
    }

    /// The cards as they were written, spares included. [`Io`](crate::Io) knows each by its index here.
    pub fn cards(&self) -> impl ExactSizeIterator<Item = &CardConfig> {
        self.cards.iter().map(|card| &card.config)
    }

    /// The channels as they were written, each with its kind. [`Io`](crate::Io) knows each by its index here.
    pub fn channels(&self) -> impl ExactSizeIterator<Item = (&ChannelConfig, Kind)> {
        self.channels.iter().map(|channel| (&channel.config, channel.kind))
    }

    /// The cards that have a cold spare.
    pub fn spared(&self) -> impl Iterator<Item = (usize, &CardConfig)> {
        self.spares.iter().map(|spare| (spare.main, &self.cards[spare.main].config))
    }

    /// Whether a channel is driven by the scan itself, as a heartbeat or a coil of a spare's relay is.
    pub fn is_reserved(&self, channel: usize) -> bool {
        self.channels[channel].config.heartbeat || self.spares.iter().any(|spare| spare.coils.contains(&channel))
    }

    /// A card's channels, in the order of their pins.
    pub fn channels_of(&self, card: usize) -> Vec<usize> {
        let mut channels: Vec<_> = (0..self.channels.len()).filter(|&at| self.channels[at].card == card).collect();
        channels.sort_by_key(|&at| self.channels[at].pin.number);
        channels
    }
}
