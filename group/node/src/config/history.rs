//! What a project has recorded.

use tautline_fbd::design::Tag;

/// What a project records.
#[derive(Clone, Debug)]
pub struct Plan {
    pub tags: Vec<Traced>,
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

#[derive(Clone, Debug)]
pub struct Traced {
    pub name: String,
    pub tag: Tag,
}

/// Times are in nanoseconds.
#[derive(Clone, Debug)]
pub struct ScopePlan {
    /// It fires when this turns true.
    pub trigger: Traced,
    pub tags: Vec<Traced>,
    /// That of the fastest of its tags.
    pub period: u64,
    pub before: u64,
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
