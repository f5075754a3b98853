//! What a project has recorded.

use crate::base::Tag;

/// What a project records.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The tags whose lowest and highest values are kept.
    pub tags: Vec<Traced>,
    /// The triggered scopes.
    pub scopes: Vec<ScopePlan>,
    /// The most bytes that all of it may take on the disk.
    pub size: u64,
}

impl Plan {
    pub(crate) fn all_tags(&self) -> impl Iterator<Item = Tag> {
        let of_scopes = self.scopes.iter().flat_map(|scope| scope.tags.iter().chain([&scope.trigger]));
        self.tags.iter().chain(of_scopes).map(|traced| traced.tag)
    }
}

/// A tag that is recorded.
#[derive(Clone, Debug)]
pub struct Traced {
    /// Its name, as the project spells it.
    pub name: String,
    /// Where its value is.
    pub tag: Tag,
}

/// What one triggered scope captures. Its times are in nanoseconds.
#[derive(Clone, Debug)]
pub struct ScopePlan {
    /// It fires when this turns true.
    pub trigger: Traced,
    /// The tags that it captures.
    pub tags: Vec<Traced>,
    /// The period of the fastest of its tags.
    pub period: u64,
    /// How long before the trigger a capture starts.
    pub before: u64,
    /// How long after the trigger it ends.
    pub after: u64,
}

impl ScopePlan {
    /// The most scans in a capture.
    pub(crate) fn scans(&self) -> u64 {
        self.before / self.period + 1 + self.after.div_ceil(self.period)
    }

    /// The words of one scan: its time, and each tag.
    pub(crate) fn width(&self) -> usize {
        1 + self.tags.len()
    }
}
