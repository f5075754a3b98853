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

/// The request [`Load`], with all of its reply.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct LoadWithReport(pub Load);

impl Request for LoadWithReport {
    const NAME: &'static str = Load::NAME;
    type Reply = LoadReport;
}

/// What a load changed and what it lost, or after a dry run what it would.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LoadReport {
    /// The blocks that differ.
    #[serde(flatten)]
    pub loaded: Loaded,
    /// The values that had been set, and that the new program does not keep.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<LostValue>,
    /// The folder or file that a restart would run, if that is not what has been loaded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub restart_runs: Option<String>,
}

impl LoadReport {
    /// Puts a report together from its parts.
    pub fn new(loaded: Loaded, lost: Vec<LostValue>, restart_runs: Option<String>) -> Self {
        Self { loaded, lost, restart_runs }
    }

    /// Says in words what is lost, one thing to a string.
    pub fn notes(&self) -> Vec<String> {
        let lost = self.lost.iter().map(|LostValue { tag, was, becomes }| match becomes {
            Some(becomes) => format!("{tag} goes from {was} to {becomes}"),
            None => format!("{tag} is gone, with its value of {was}"),
        });
        let restart = self.restart_runs.iter().map(|path| format!("a restart runs {path}, which is not this program"));
        lost.chain(restart).collect()
    }
}

/// A value that had been set, and that a load does not keep.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LostValue {
    /// The setpoint or parameter.
    pub tag: String,
    /// The value that it ran with.
    pub was: String,
    /// Its new value, or `None` if the new program has no such tag.
    pub becomes: Option<String>,
}

impl LostValue {
    /// Puts one together from its parts.
    pub fn new(tag: String, was: String, becomes: Option<String>) -> Self {
        Self { tag, was, becomes }
    }
}
