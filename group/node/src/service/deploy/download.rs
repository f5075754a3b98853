//! A program on its way to another node, and the copy that this node keeps so as to start with it again.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use tautline_api::{Refusal, TagValue};

use crate::base::{Design, ParamId, Real, Value, failed, fnv1a, log, parse_number, show_number};
use crate::config::write_bytes;
use crate::project::{Loader, Project, Topology, param_of};

/// The copy's name in the state folder.
const FILE: &str = "download.json";
const FORMAT: u32 = 1;

/// For each file's path, a digest of its text.
pub(crate) type Digests = BTreeMap<String, u32>;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Program {
    /// These name all of the program's files.
    pub digests: Digests,
    /// The files that the other node may lack.
    pub texts: HashMap<String, String>,
    #[serde(default)]
    pub intent: Intent,
}

/// What a change of program does besides running other files.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Intent {
    /// Values that stand in for those of the new files.
    pub values: Vec<TagValue>,
    /// The files to write into the project's folder.
    pub edited: Vec<String>,
    /// Whether `load --undo` goes back to the program before this one.
    pub can_be_undone: bool,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// The project in the node's own folder when this came. Once someone changes that, it is the newer.
    instead_of: Option<Digests>,
    #[serde(flatten)]
    program: Program,
}

pub(crate) fn digests(project: &Project) -> Digests {
    project.texts().into_iter().map(|(path, text)| (path, fnv1a(text.as_bytes().iter()))).collect()
}

impl Intent {
    /// Its values, for the parameters of a project.
    pub fn params(&self, project: &Project) -> Vec<(ParamId, Real)> {
        let find = |it: &TagValue| Some((param_of(&project.design, &it.tag)?, parse_number(&it.value.0)?));
        self.values.iter().filter_map(find).collect()
    }
}

/// The parameters that differ from the files. Commands that move the machine are left out, as they are never repeated.
pub(crate) fn set_values(design: &Design, params: &[Value]) -> Vec<TagValue> {
    let settings = design.departures(params).into_iter().filter(|(_, param, _)| !design.moves_machine(*param));
    settings.map(|(tag, _, value)| TagValue::new(tag, show_number(value))).collect()
}

impl Program {
    pub fn of(project: &Project, intent: Intent) -> Self {
        Self { digests: digests(project), texts: project.texts(), intent }
    }

    /// Compiles it in the place of `old`, which gives the files that it does not carry.
    pub fn compile(&self, loader: &Loader, old: &Project) -> Result<Project, Refusal> {
        let texts = old.texts().into_iter().chain(self.texts.clone()).collect();
        let project = loader.load_edited(&old.path, &texts).map_err(failed)?;
        (digests(&project) == self.digests).then_some(project).ok_or(failed("its files do not match their digests"))
    }
}

/// Where a node keeps the program that runs, if it is one that other nodes can send a program to.
pub(super) fn download_path(project: &Project, state: Option<&Path>) -> Option<PathBuf> {
    let is_sent_programs = !matches!(project.topology(), Topology::Single | Topology::BusMaster);
    Some(state.filter(|_| is_sent_programs)?.join(FILE))
}

/// What a node starts with: the last program that it was sent, if there is one, or else `own`.
pub(crate) fn with_download(own: Project, loader: &Loader, state: Option<&Path>) -> Project {
    let Some(path) = download_path(&own, state).filter(|path| path.exists()) else { return own };
    let read = || {
        let Stored { format, instead_of, program } =
            serde_json::from_slice(&fs::read(&path).map_err(failed)?).map_err(failed)?;
        if format != FORMAT {
            return Err(failed(format!("it is in format {format}, and this tautline reads format {FORMAT}")));
        }
        let is_newer = instead_of == Some(digests(&own)) && program.digests != digests(&own);
        is_newer.then(|| program.compile(loader, &own)).transpose()
    };
    let sent =
        read().inspect_err(|why| log!(WARN, "{} is of no use, so it starts with its own files: {why}", path.display()));
    let Ok(Some(sent)) = sent else { return own };
    log!(INFO, "it runs the program that it was last sent, which is kept in {}", path.display());
    sent
}

/// Keeps a program at `path`, to be run in place of the one in `folder`.
pub(super) fn keep_download(path: &Path, project: &Project, loader: &Loader, folder: &Path) -> Result<(), Refusal> {
    let instead_of = loader.load(folder).ok().as_ref().map(digests);
    let stored = Stored { format: FORMAT, instead_of, program: Program::of(project, Intent::default()) };
    write_bytes(path, &serde_json::to_vec(&stored).map_err(failed)?).map_err(failed)
}
