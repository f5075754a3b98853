//! The I/O cards, and forces.

use serde::{Deserialize, Serialize};

use crate::{Decimal, Request, TagValue};

/// Asks for the I/O cards, with the present value and quality of each channel.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cards {}

impl Request for Cards {
    const NAME: &'static str = "cards";
    type Reply = CardList;
}

/// The reply to [`Cards`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CardList {
    /// The cards. This is empty if the project has none.
    pub cards: Vec<CardInfo>,
}

/// One I/O card and its channels.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct CardInfo {
    /// The name that the project gives the card.
    pub name: String,
    /// The type of its chip, such as `ads8688`.
    pub chip: String,
    /// The name of the bus that it is connected to.
    pub bus: String,
    /// The channels that the project declares on this card.
    pub channels: Vec<ChannelInfo>,
}

/// One input or output of a card, with its present value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChannelInfo {
    /// The tag that holds its value, such as `io.load_cell1`. The tag `io.load_cell1.ok` holds its quality.
    pub tag: String,
    /// Where it is on the card.
    pub pin: String,
    /// True for an output of the controller, and false for an input.
    pub output: bool,
    /// The kind of signal in words, such as `analog in` or `counter`.
    pub kind: String,
    /// The engineering unit of `value`, such as `N`. It may be empty.
    pub unit: String,
    /// The code, level or count on the wire.
    pub raw: i32,
    /// The value in engineering units, if there is one. For a forced channel it is the forced value.
    pub value: Option<Decimal>,
    /// `ok`, or what is wrong, such as `broken wire`.
    pub quality: String,
    /// Whether a [`Force`] overrides the channel.
    pub forced: bool,
}

/// Overrides a channel on a card, until it is released or the controller stops. It needs the engineer role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Force {
    /// The channel's name, with or without `io.`. `None` releases all channels.
    pub channel: Option<String>,
    /// The value to force, in engineering units. `None` releases the channel.
    pub value: Option<Decimal>,
}

impl Request for Force {
    const NAME: &'static str = "force";
    type Reply = Forced;
}

/// The reply to [`Force`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Forced {
    /// Every channel that is forced now, with its forced value.
    pub forces: Vec<TagValue>,
}
