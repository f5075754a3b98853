//! Changing the running programs, and writing their values back.

use serde::{Deserialize, Serialize};

use crate::{Request, TagValue};

/// Writes the running setpoints and parameters into the project's files. It needs the engineer role.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Save {}

impl Request for Save {
    const NAME: &'static str = "save";
    type Reply = Saved;
}

/// The reply to [`Save`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Saved {
    /// The values that differed from the files.
    pub values: Vec<TagValue>,
    /// The files that were written.
    pub files: Vec<String>,
}

/// Replaces the running project between two scans. It needs the engineer role.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Load {
    /// The new project's absolute path on the controller's machine. `None` goes back to the project that ran before the
    /// last load.
    pub path: Option<String>,
    /// If true, the reply says what would change, and nothing is loaded.
    pub dry_run: bool,
}

impl Request for Load {
    const NAME: &'static str = "load";
    type Reply = Loaded;
}

/// The reply to [`Load`]: how the new project's blocks differ from those that were running.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Loaded {
    /// The blocks that only the new project has.
    pub added: Blocks,
    /// The blocks that only the old project has.
    pub removed: Blocks,
    /// The blocks that both projects have, but with different parameters or inputs.
    pub changed: Blocks,
}

/// A set of blocks, given as a count and the first names, so that a reply stays short.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Blocks {
    /// How many blocks there are, which may be more than `names` holds.
    pub count: usize,
    /// The full names of the first hundred.
    pub names: Vec<String>,
}

impl Blocks {
    /// Counts all the names, and keeps the first hundred.
    pub fn new(names: &[String]) -> Self {
        Self { count: names.len(), names: names.iter().take(100).cloned().collect() }
    }
}
