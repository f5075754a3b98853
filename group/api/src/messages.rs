//! The requests about the project and its tags, and their replies.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Request;

/// The most tags that one request may name, and that one [`List`] returns.
pub const MAX_TAGS: usize = 10_000;

/// A signal as decimal text, since its 64 bits do not fit the 53 of a JSON number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Decimal(pub String);

impl Decimal {
    /// The nearest float, which is good enough to show and to plot.
    pub fn to_f64(&self) -> Option<f64> {
        self.0.parse().ok().filter(|value: &f64| value.is_finite())
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The reply to a change that has nothing else to report.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Done {
    /// For people: anything that is left to do.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub note: String,
}

/// What a caller may do. Each role includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Viewer,
    Operator,
    Engineer,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Viewer => "viewer",
            Self::Operator => "operator",
            Self::Engineer => "engineer",
        })
    }
}

/// Asks who is there. No other request depends on it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {}

impl Request for Hello {
    const NAME: &'static str = "hello";
    type Reply = Welcome;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Welcome {
    /// The controller's [`crate::PROTOCOL`].
    pub protocol: u32,
    /// The controller's release.
    pub version: String,
    pub project: String,
    pub simulated: bool,
    /// The caller's role.
    pub role: Role,
    pub drives: Vec<DriveInfo>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DriveInfo {
    pub name: String,
    /// Its folder under `drives/`, such as `induction`.
    #[serde(rename = "type")]
    pub config: String,
    pub motor: String,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    #[default]
    Output,
    /// An input of a user block or of a drive.
    Input,
    Parameter,
    /// An ADJ block.
    Setpoint,
    /// An SW block.
    Switch,
    /// A BUTTON block: setting it presses it for one scan.
    Button,
    /// An I/O channel.
    Channel,
    /// A kind that a later controller knows.
    #[serde(other)]
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TagInfo {
    pub name: String,
    pub kind: Kind,
    /// The type of the block that the tag belongs to, such as `PID`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub block: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub unit: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<Decimal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Decimal>,
    /// Whether [`Set`] can change it, given the role.
    pub settable: bool,
}

/// Lists the tags that pass every filter, in the order of the programs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct List {
    /// The start of the name, in any case.
    pub prefix: String,
    /// Words that must each occur in the name or the description, in any case.
    #[serde(deserialize_with = "crate::wire::search")]
    pub search: String,
    /// Empty for every kind.
    pub kinds: Vec<Kind>,
    /// The most dots that a name may have.
    pub depth: Option<usize>,
    /// How many matches to skip.
    pub offset: usize,
    /// [`MAX_TAGS`] at most, and if left out.
    pub limit: Option<usize>,
}

impl List {
    /// Applies the filters, the offset and the limit to all of a controller's tags.
    pub fn select(&self, tags: impl IntoIterator<Item = TagInfo>) -> Listing {
        let (prefix, search) = (self.prefix.to_lowercase(), self.search.to_lowercase());
        let limit = self.limit.unwrap_or(MAX_TAGS).min(MAX_TAGS);
        let mut listing = Listing::default();
        for tag in tags {
            let name = tag.name.to_lowercase();
            let mentions = |word| name.contains(word) || tag.description.to_lowercase().contains(word);
            if name.starts_with(&prefix)
                && (self.kinds.is_empty() || self.kinds.contains(&tag.kind))
                && self.depth.is_none_or(|depth| name.matches('.').count() <= depth)
                && search.split_whitespace().all(mentions)
            {
                if listing.total >= self.offset && listing.tags.len() < limit {
                    listing.tags.push(tag);
                }
                listing.total += 1;
            }
        }
        listing
    }
}

impl Request for List {
    const NAME: &'static str = "list";
    type Reply = Listing;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    pub tags: Vec<TagInfo>,
    /// All matches, whatever the offset and the limit.
    pub total: usize,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Describe {
    pub tags: Vec<String>,
}

impl Request for Describe {
    const NAME: &'static str = "describe";
    type Reply = Descriptions;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Descriptions {
    /// In the order asked, with `None` for an unknown tag.
    pub tags: Vec<Option<TagInfo>>,
}

/// Reads tags, all from one scan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Get {
    pub tags: Vec<String>,
}

impl Request for Get {
    const NAME: &'static str = "get";
    type Reply = Values;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Values {
    /// The scan's time, from the controller's start.
    pub time_ns: u64,
    /// Changes whenever the programs or the pages do, so that a client knows to read them again.
    pub revision: u64,
    /// In the order asked, with `None` for an unknown tag.
    pub values: Vec<Option<Decimal>>,
    /// A message for each unknown tag, which names it and suggests another.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unknown: Vec<String>,
}

/// Changes tags, all in one scan or none. The reply comes once that scan has taken them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Set {
    pub values: Vec<TagValue>,
}

impl Request for Set {
    const NAME: &'static str = "set";
    type Reply = Taken;
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TagValue {
    pub tag: String,
    pub value: Decimal,
}

impl TagValue {
    pub fn new(tag: impl Into<String>, value: impl ToString) -> Self {
        Self { tag: tag.into(), value: Decimal(value.to_string()) }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Taken {
    /// The time of the scan that took them.
    pub time_ns: u64,
    /// What the controller really took, in the order given.
    pub values: Vec<TagValue>,
}

/// Asks for the project's mimic pages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pages {}

impl Request for Pages {
    const NAME: &'static str = "pages";
    type Reply = PageFiles;
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PageFiles {
    /// In the project's order. The first is the overview.
    pub pages: Vec<TextFile>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TextFile {
    /// Its path inside the project folder, such as `overview.page`.
    pub name: String,
    pub text: String,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn select(list: List) -> (Vec<String>, usize) {
        let tags = [
            ("line.speed_ref", Kind::Setpoint, "Speed wanted"),
            ("line.Speed", Kind::Output, ""),
            ("line.loop.kp", Kind::Parameter, "Gain of the speed loop"),
            ("infeed.speed", Kind::Output, ""),
        ];
        let listing = list.select(tags.map(|(name, kind, description)| TagInfo {
            name: name.into(),
            kind,
            description: description.into(),
            ..TagInfo::default()
        }));
        (listing.tags.into_iter().map(|tag| tag.name).collect(), listing.total)
    }

    #[test]
    fn a_listing_passes_every_filter_in_any_case() {
        assert_eq!(select(List { search: "GAIN speed".into(), ..List::default() }).0, ["line.loop.kp"]);
        assert_eq!(select(List { prefix: "LINE.s".into(), ..List::default() }).0, ["line.speed_ref", "line.Speed"]);
        assert_eq!(select(List { kinds: vec![Kind::Output], ..List::default() }).0, ["line.Speed", "infeed.speed"]);
        assert_eq!(select(List { depth: Some(1), ..List::default() }).1, 3);
    }

    #[test]
    fn the_total_counts_matches_beyond_the_limit() {
        assert_eq!(select(List { offset: 1, limit: Some(1), ..List::default() }), (vec!["line.Speed".into()], 4));
    }
}
