//! The requests about cards: what they carry, and forces.

use tautline_api::{CardInfo, CardList, ChannelInfo, Decimal, Force, Forced, Reason, Refusal, TagValue};
use tautline_fbd::Signal;
use tautline_fbd::text::{did_you_mean, fold, parse_number};

use super::node::Node;
use crate::Project;
use crate::io::ChannelState;
use crate::run::door::{Command, Snapshot};

impl Node {
    pub fn cards(&self) -> CardList {
        self.read(|project, snapshot| {
            let value = |at: usize| snapshot.values.signal(project.io.channels(&project.design)[at].image);
            project.io.describe(|at| (value(at), snapshot.channels[at]))
        })
    }

    pub async fn force(&self, Force { channel, value }: Force) -> Result<Forced, Refusal> {
        let mut turn = self.turn().await;
        let project = self.project();
        let forces = match (channel, value) {
            (Some(name), value) => {
                let at = project.io.find(&name)?;
                vec![(at, value.map(|value| project.io.admit(at, &value.0)).transpose()?)]
            }
            (None, None) => (0..project.io.layout.channels().len()).map(|at| (at, None)).collect(),
            (None, Some(_)) => return Err(Refusal::new(Reason::BadValue, "name the channel to force")),
        };
        turn.send(Command::Force(forces.into())).await?;
        Ok(Forced { forces: self.read(forces_in_effect) })
    }
}

pub(super) fn forces_in_effect(project: &Project, snapshot: &Snapshot) -> Vec<TagValue> {
    let channels = project.io.layout.channels().zip(&snapshot.channels);
    channels
        .filter_map(|((config, _), state)| Some(TagValue::new(format!("io.{}", config.name), state.force?)))
        .collect()
}

impl crate::project::IoPlan {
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
        let refuse = |why: String| Err(Refusal::new(Reason::BadValue, format!("`{}` {why}", config.name)));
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

    fn describe(&self, reading: impl Fn(usize) -> (Signal, ChannelState)) -> CardList {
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
