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
    /// The nearest float, which is good enough to show and to plot. It is `None` if the text is not a finite number.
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
    /// A message for the user about anything that is left to do. It is usually empty.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub note: String,
}

/// What a caller may do. Each role includes those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// May read tags, pages, diagrams, alarms and the history.
    #[default]
    Viewer,
    /// May also set setpoints, switches and buttons, use recipes, and acknowledge and shelve alarms.
    Operator,
    /// May also set any parameter, change programs, pages and alarm limits, and force I/O.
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

/// Asks the controller to identify itself and the caller's role. Other requests work without it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Hello {}

impl Request for Hello {
    const NAME: &'static str = "hello";
    type Reply = Welcome;
}

/// The reply to [`Hello`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Welcome {
    /// The controller's [`crate::PROTOCOL`].
    pub protocol: u32,
    /// The controller's release.
    pub version: String,
    /// The name of the running project.
    pub project: String,
    /// Whether the controller runs against a simulated machine instead of real I/O.
    pub simulated: bool,
    /// The caller's role.
    pub role: Role,
    /// The drives that the project declares.
    pub drives: Vec<DriveInfo>,
}

/// A drive's name, type and motor. It is also the reply to [`crate::Swap`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DriveInfo {
    /// The name that the drive's tags start with, such as `rewind` in `rewind.speed`.
    pub name: String,
    /// Its type, which is the name of a folder under `drives/`, such as `induction`.
    #[serde(rename = "type")]
    pub config: String,
    /// The name of the motor data that it uses.
    pub motor: String,
}

/// What a tag is in the program, which decides whether and how it can be set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// An output of a block, which the program works out.
    #[default]
    Output,
    /// An input of a user block or of a drive.
    Input,
    /// A parameter of a block, such as a loop's gain.
    Parameter,
    /// An ADJ block: a number that the operator sets.
    Setpoint,
    /// An SW block, which the operator turns on and off.
    Switch,
    /// A BUTTON block: setting it presses it for one scan.
    Button,
    /// An I/O channel.
    Channel,
    /// A kind that only a later release knows.
    #[serde(other)]
    Other,
}

/// What a tag is and how to show it, without its value.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct TagInfo {
    /// The tag's full name, such as `line.loop.kp`. Case does not matter in a request.
    pub name: String,
    /// What the tag is in the program.
    pub kind: Kind,
    /// The type of the block that the tag belongs to, such as `PID`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub block: String,
    /// Its unit, such as `m/min`. This is empty if the program gives none.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub unit: String,
    /// The comment that the program or the block's manual has for it. It may name codes: see [`crate::states`].
    #[serde(skip_serializing_if = "String::is_empty")]
    pub description: String,
    /// The lowest value that it may be set to, or `None` if it has no such limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<Decimal>,
    /// The highest value that it may be set to, or `None` if it has no such limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Decimal>,
    /// Whether [`Set`] can change it, for a caller who has the role that it needs.
    pub settable: bool,
}

/// Lists the tags that pass every filter, in the order of the programs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct List {
    /// What the name must start with, in any case.
    pub prefix: String,
    /// Words that must each occur in the name or the description, in any case.
    #[serde(deserialize_with = "crate::wire::deserialize_search")]
    pub search: String,
    /// The kinds of tag to list. An empty list means every kind.
    pub kinds: Vec<Kind>,
    /// The most dots that a name may have, or `None` for any number.
    pub depth: Option<usize>,
    /// How many matches to skip.
    pub offset: usize,
    /// The most tags to return. `None`, or any larger number, means [`MAX_TAGS`].
    pub limit: Option<usize>,
}

impl List {
    /// Applies the filters, the offset and the limit to all of a controller's tags.
    pub fn select(&self, tags: impl IntoIterator<Item = TagInfo>) -> Listing {
        let prefix = self.prefix.to_lowercase();
        let search = self.search.to_lowercase();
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

/// The reply to [`List`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Listing {
    /// The matches that lie within the offset and the limit.
    pub tags: Vec<TagInfo>,
    /// How many tags match in all, whatever the offset and the limit.
    pub total: usize,
}

/// Asks for the kind, unit, description and limits of the named tags.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Describe {
    /// The tags' full names, at most [`MAX_TAGS`] of them.
    pub tags: Vec<String>,
}

impl Request for Describe {
    const NAME: &'static str = "describe";
    type Reply = Descriptions;
}

/// The reply to [`Describe`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Descriptions {
    /// One entry for each tag in the order asked, with `None` for an unknown tag.
    pub tags: Vec<Option<TagInfo>>,
}

/// Reads tags, all from one scan.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Get {
    /// The tags' full names, at most [`MAX_TAGS`] of them.
    pub tags: Vec<String>,
}

impl Request for Get {
    const NAME: &'static str = "get";
    type Reply = Values;
}

/// The reply to [`Get`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Values {
    /// The scan's time, from the controller's start.
    pub time_ns: u64,
    /// A number that changes whenever the programs or the pages do, so that a client knows to read them again.
    pub revision: u64,
    /// One entry for each tag in the order asked, with `None` for an unknown tag.
    pub values: Vec<Option<Decimal>>,
    /// A message for each unknown tag, which names it and suggests another.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub unknown: Vec<String>,
}

/// Changes tags, all in one scan or none. The reply comes once that scan has taken them.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Set {
    /// The tags and their new values. The value 1 presses a button.
    pub values: Vec<TagValue>,
}

impl Request for Set {
    const NAME: &'static str = "set";
    type Reply = Taken;
}

/// A tag and a value for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TagValue {
    /// The tag's full name, such as `line.speed_ref`.
    pub tag: String,
    /// The value, in the tag's own unit.
    pub value: Decimal,
}

impl TagValue {
    /// Takes the value as a number or as decimal text. Only the controller checks that it is a number.
    pub fn new(tag: impl Into<String>, value: impl ToString) -> Self {
        Self { tag: tag.into(), value: Decimal(value.to_string()) }
    }
}

/// The reply to [`Set`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Taken {
    /// The time of the scan that took them.
    pub time_ns: u64,
    /// The values as the controller took them, after rounding, in the order given.
    pub values: Vec<TagValue>,
}

/// Asks for the project's mimic pages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pages {}

impl Request for Pages {
    const NAME: &'static str = "pages";
    type Reply = PageFiles;
}

/// The reply to [`Pages`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PageFiles {
    /// The pages in the project's order, of which the first is the overview. [`crate::page::parse`] reads their text.
    pub pages: Vec<TextFile>,
}

/// A file of the project. It is also the reply to [`crate::ReadFile`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TextFile {
    /// Its path inside the project folder, such as `overview.page`.
    pub name: String,
    /// The whole text of the file.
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
