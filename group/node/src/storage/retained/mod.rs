//! Retained values on disk.
//!
//! Sets go to two files in turn, each written atomically and with a checksum, so that the set before is still there if
//! the flash spoils the last. A file is a line `tautline-retained VERSION CRC32`, then JSON.

mod reels;

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use self::reels::RetainedReel;
use crate::base::{
    BlockId, CRC, Design, Engine, ParamId, Report, StateCopy, Values, fnv1a, log, parse_number, show_number, unix_ms,
};
use crate::config::write_bytes;
use crate::project::{Project, param_of};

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

/// What the I/O node of a pair keeps for a controller that is out of step: its place, and the states that it has
/// missed.
pub(crate) type ForAbsent = Option<(usize, Vec<RetainedState>)>;

/// Parameters and states, by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RetainedSet {
    /// The name of the project that it is of.
    pub project: String,
    values: Vec<RetainedValue>,
    states: Vec<RetainedState>,
    /// Only a simulation has reels to keep.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    reels: Vec<RetainedReel>,

    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub for_absent: ForAbsent,
}

pub(crate) fn in_file(design: &Design, param: ParamId) -> Option<String> {
    design.values()[param.index()].map(show_number)
}

impl RetainedState {
    /// Names the states in a copy.
    pub fn all(design: &Design, states: &StateCopy) -> Vec<Self> {
        let state = |(block, words): (_, &[u64])| {
            let type_name = design.kind(block).declaration.name.into();
            Self { block: design.block_name(block), type_name, words: words.into() }
        };
        states.states().filter(|(_, words)| !words.is_empty()).map(state).collect()
    }

    /// Finds the blocks that still have their name and type, and are still retained.
    pub fn find_all(states: &[Self], design: &Design) -> Vec<(BlockId, Vec<u64>)> {
        let marked = design.retained().states;
        let find = |state: &Self| {
            let block = design.find_block(&state.block).filter(|block| marked.binary_search(block).is_ok())?;
            (design.kind(block).declaration.name == state.type_name).then(|| (block, state.words.clone()))
        };
        states.iter().filter_map(find).collect()
    }
}

impl RetainedSet {
    pub fn new(project: &Project, values: &Values, states: Vec<RetainedState>, for_absent: ForAbsent) -> Self {
        let (design, marked) = (&project.design, project.design.retained().params);
        let set = design.departures(&values.params).into_iter().filter(|(_, param, _)| marked.contains(param));
        let named =
            |(tag, param, value)| RetainedValue { tag, value: show_number(value), in_file: in_file(design, param) };
        let reels = reels::take(project, values);
        Self { project: project.name.clone(), values: set.map(named).collect(), states, reels, for_absent }
    }

    /// Gives an engine what is still in its project, and warns of what that no longer takes.
    pub fn restore(&self, project: &Project, engine: &mut Engine) -> Result<(), Report> {
        let (design, marked) = (&project.design, project.design.retained().params);
        let value = |kept: &RetainedValue| {
            let param = param_of(design, &kept.tag)?;
            let is_wanted = marked.contains(&param) && in_file(design, param) == kept.in_file;
            Some((param, parse_number(&kept.value).filter(|_| is_wanted)?))
        };
        design.restore(engine, &self.values.iter().filter_map(value).collect::<Vec<_>>());
        for RetainedValue { tag, value, .. } in &self.values {
            if param_of(design, tag).is_some_and(|param| engine.values().params[param.index()] != parse_number(value)) {
                log!(WARN, "{tag} no longer takes its retained value {value}, and has that of its file");
            }
        }
        for (block, words) in RetainedState::find_all(&self.states, design) {
            if !engine.restore_state(block, &words) {
                log!(WARN, "{} has changed its size, and starts afresh", design.block_name(block));
            }
        }
        reels::restore(&self.reels, project, engine)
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
    /// The newest set on the disk.
    pub written: Option<RetainedSet>,
}

impl RetainStore {
    /// Opens the folder, with the last good set as [`written`](Self::written). If that is of another project than
    /// `name`, and a `load` replaced `name` here, it is the set from before that load.
    pub fn open(state: &Path, name: &str) -> Self {
        let folder = state.join("retained");
        let entries = folder.read_dir().into_iter().flatten().flatten();
        for unfinished in entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(".tmp")) {
            let _ = fs::remove_file(unfinished.path());
        }
        let read = |path: PathBuf| read(&path).inspect_err(|cause| set_aside(&path, cause)).ok()?;
        let last = FILES.into_iter().filter_map(|file| read(folder.join(file))).max_by_key(|stored| stored.sequence);
        let sequence = last.as_ref().map_or(0, |stored| stored.sequence);
        let mut store = Self { folder, sequence, written: last.map(|stored| stored.set) };
        if let Some(other) = store.written.as_ref().filter(|set| set.project != name)
            && let Some(own) = read(store.path_of_replaced(name))
        {
            log!(WARN, "`{}` ran here last, after a load; `{name}` has its values from before that", other.project);
            store.written = Some(own.set);
        }
        store
    }

    fn path_of_replaced(&self, project: &str) -> PathBuf {
        self.folder.join(format!("replaced-{:08x}", fnv1a(project.as_bytes().iter())))
    }

    /// Writes a set, unless it is the one last written.
    pub fn keep(&mut self, set: RetainedSet) -> io::Result<()> {
        match &self.written {
            Some(last) if *last == set => return Ok(()),
            Some(last) if last.project != set.project => write(&self.path_of_replaced(&last.project), 0, last)?,
            _ => {}
        }
        let sequence = self.sequence + 1;
        write(&self.folder.join(FILES[sequence as usize % 2]), sequence, &set)?;
        self.sequence = sequence;
        self.written = Some(set);
        Ok(())
    }
}

fn write(path: &Path, sequence: u64, set: &RetainedSet) -> io::Result<()> {
    let json = serde_json::to_string(&Stored { sequence, set: set.clone() })?;
    write_bytes(path, format!("{HEADING} {:08x}\n{json}", CRC.checksum(json.as_bytes())).as_bytes())
}

/// Reads a stored set. It returns `None` if there is no such file.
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
    let aside = path.with_extension(format!("damaged-{}", unix_ms() / 1000));
    let fate = fs::rename(path, &aside)
        .map_or_else(|error| format!("it cannot be moved: {error}"), |()| format!("it is now {}", aside.display()));
    log!(WARN, "the retained values in {} are damaged, as {cause}; {fate}", path.display());
    log!(WARN, "the set before is used if there is one, or else the values of the files: check the setpoints");
}
