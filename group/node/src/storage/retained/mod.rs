//! Retained values on disk.
//!
//! Sets go to two files in turn, each written atomically and with a checksum, so that the set before is still there if
//! the flash spoils the last. A file is a line `tautline-retained VERSION CRC32`, then JSON.

pub(crate) mod reels;

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{fs, io};

use serde::{Deserialize, Serialize};
use tautline_fbd::block::Value;
use tautline_fbd::design::{ParamId, Retained, Tag};
use tautline_fbd::engine::StateCopy;
use tautline_fbd::text::{parse_number, show_number};
use tautline_fbd::{Design, Engine};

use self::reels::RetainedReel;
use crate::base::{CRC, log};
use crate::config::write_bytes;
use crate::project::Project;

const HEADING: &str = "tautline-retained 1";
const FILES: [&str; 2] = ["a", "b"];

/// A parameter that was set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RetainedValue {
    tag: String,
    value: String,
    /// What the files gave it. Once they give another, that wins.
    in_file: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RetainedState {
    block: String,
    #[serde(rename = "type")]
    type_name: String,
    words: Vec<u64>,
}

/// Parameters and states, by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RetainedSet {
    /// The name of the project that it is of.
    pub project: String,
    values: Vec<RetainedValue>,
    states: Vec<RetainedState>,
    /// Only a simulation has any.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reels: Vec<RetainedReel>,
}

pub(crate) fn in_file(design: &Design, param: ParamId) -> Option<String> {
    design.values()[param.index()].map(show_number)
}

impl RetainedSet {
    pub fn new(project: &Project, marked: &Retained, params: &[Value], states: &StateCopy) -> Self {
        let design = &project.design;
        let set = design.departures(params).into_iter().filter(|(_, param, _)| marked.params.contains(param));
        let state = |(block, words): (_, &[u64])| RetainedState {
            block: design.block_name(block),
            type_name: design.kind(block).declaration.name.into(),
            words: words.into(),
        };
        Self {
            project: project.name.clone(),
            values: set
                .map(|(tag, param, value)| RetainedValue {
                    tag,
                    value: show_number(value),
                    in_file: in_file(design, param),
                })
                .collect(),
            states: states.states().filter(|(_, words)| !words.is_empty()).map(state).collect(),
            reels: Vec::new(),
        }
    }

    /// Gives an engine what is still in its design, and says what that no longer takes.
    pub fn restore(&self, design: &Design, engine: &mut Engine) {
        let marked = design.retained();
        let value = |kept: &RetainedValue| {
            let param = design.find(&kept.tag).ok().and_then(Tag::param)?;
            let is_wanted = marked.params.contains(&param) && in_file(design, param) == kept.in_file;
            Some((param, parse_number(&kept.value).filter(|_| is_wanted)?))
        };
        let refused = design.restore(engine, &self.values.iter().filter_map(value).collect::<Vec<_>>());
        for kept in self.values.iter().filter(|kept| value(kept).is_some_and(|(param, _)| refused.contains(&param))) {
            log!(WARN, "{} no longer takes its retained value {}, and has that of its file", kept.tag, kept.value);
        }
        for RetainedState { block: name, type_name, words } in &self.states {
            let block = design.find_block(name).filter(|block| design.kind(*block).declaration.name == type_name);
            let block = block.filter(|block| marked.states.binary_search(block).is_ok());
            if block.is_some_and(|block| !engine.restore_state(block, words)) {
                log!(WARN, "{name} has changed its size, and starts afresh");
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    /// Rises with each set that is written.
    sequence: u64,
    #[serde(flatten)]
    set: RetainedSet,
}

/// The folder of retained values.
pub(crate) struct RetainStore {
    folder: PathBuf,
    sequence: u64,
    written: Option<RetainedSet>,
}

impl RetainStore {
    /// Also gives the last good set. A file that cannot be read is moved aside, and that is reported.
    pub fn open(state: &Path) -> (Self, Option<RetainedSet>) {
        let folder = state.join("retained");
        let entries = folder.read_dir().into_iter().flatten().flatten();
        for unfinished in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(".tmp")) {
            let _ = fs::remove_file(unfinished.path());
        }
        let read = |name: &str| {
            let path = folder.join(name);
            read(&path).inspect_err(|cause| set_aside(&path, cause)).ok()?
        };
        let (sequence, set) = FILES
            .into_iter()
            .filter_map(read)
            .map(|stored| (stored.sequence, stored.set))
            .max_by_key(|(sequence, _)| *sequence)
            .unzip();
        (Self { folder, sequence: sequence.unwrap_or(0), written: set.clone() }, set)
    }

    /// Writes a set, unless it is the one last written.
    pub fn keep(&mut self, set: RetainedSet) -> io::Result<()> {
        if self.written.as_ref() == Some(&set) {
            return Ok(());
        }
        let stored = Stored { sequence: self.sequence + 1, set };
        let json = serde_json::to_string(&stored)?;
        let text = format!("{HEADING} {:08x}\n{json}", CRC.checksum(json.as_bytes()));
        write_bytes(&self.folder.join(FILES[stored.sequence as usize % 2]), text.as_bytes())?;
        (self.sequence, self.written) = (stored.sequence, Some(stored.set));
        Ok(())
    }
}

/// `None` if there is no such file.
fn read(path: &Path) -> io::Result<Option<Stored>> {
    let text = match fs::read_to_string(path) {
        Err(absent) if absent.kind() == io::ErrorKind::NotFound => return Ok(None),
        text => text?,
    };
    let (heading, json) = text.split_once('\n').unwrap_or_default();
    if heading != format!("{HEADING} {:08x}", CRC.checksum(json.as_bytes())) {
        return Err(io::Error::other("its heading or its checksum is wrong"));
    }
    Ok(Some(serde_json::from_str(json)?))
}

fn set_aside(path: &Path, cause: &io::Error) {
    let aside =
        path.with_extension(format!("damaged-{}", SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()));
    let fate = fs::rename(path, &aside)
        .map_or_else(|error| format!("it cannot be moved: {error}"), |()| format!("it is now {}", aside.display()));
    log!(WARN, "the retained values in {} are damaged, as {cause}; {fate}", path.display());
    log!(WARN, "the set before is used if there is one, and otherwise the values of the files: check the setpoints");
}
