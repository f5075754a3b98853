//! The program that a node was last sent by another, which it keeps so as to start with it again.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::base::{fnv1a, log};
use crate::config::write_bytes;
use crate::project::{Loader, Project};

/// In the state folder.
const KEPT: &str = "download.json";
const FORMAT: u32 = 1;

/// For each file's path, a digest of its text.
pub(super) type Digests = BTreeMap<String, u32>;

#[derive(Serialize, Deserialize)]
struct Kept {
    format: u32,
    /// The project in the node's own folder when this came. Once someone changes that, it is the newer.
    instead_of: Option<Digests>,
    digests: Digests,
    texts: HashMap<String, String>,
}

pub(super) fn digests(project: &Project) -> Digests {
    project.texts().into_iter().map(|(path, text)| (path, fnv1a(text.as_bytes().iter()))).collect()
}

pub(crate) fn compile(
    loader: &Loader,
    path: &Path,
    texts: &HashMap<String, String>,
    wanted: &Digests,
) -> Result<Project, String> {
    let project = loader.load_edited(path, texts).map_err(|error| error.to_string())?;
    if digests(&project) == *wanted { Ok(project) } else { Err("its files do not match their digests".into()) }
}

/// What a node starts with: the last program that it was sent, if there is one, or else `own`.
pub(crate) fn with_download(own: Project, loader: &Loader, state: Option<&Path>) -> Project {
    let Some(path) = state
        .filter(|_| own.standby.is_some() || (own.node != 0 && own.fieldbus.is_some()))
        .map(|state| state.join(KEPT))
    else {
        return own;
    };
    let read = || -> Result<Option<Project>, String> {
        let kept: Kept = match fs::read(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            bytes => {
                serde_json::from_slice(&bytes.map_err(|cause| cause.to_string())?).map_err(|bad| bad.to_string())?
            }
        };
        if kept.format != FORMAT {
            return Err(format!("it is in format {}, and this tautline reads format {FORMAT}", kept.format));
        }
        let is_newer = kept.instead_of == Some(digests(&own)) && kept.digests != digests(&own);
        is_newer.then(|| compile(loader, &own.path, &kept.texts, &kept.digests)).transpose()
    };
    match read() {
        Ok(None) => own,
        Ok(Some(sent)) => {
            log!(INFO, "it runs the program that it was last sent, which is kept in {}", path.display());
            sent
        }
        Err(why) => {
            log!(WARN, "{} is of no use, so it starts with its own files: {why}", path.display());
            own
        }
    }
}

/// Keeps a program in the state folder, if there is one, in place of that in the node's own `folder`.
pub(super) fn keep(sent: &Project, loader: &Loader, folder: &Path, state: Option<&Path>) -> Result<(), String> {
    let Some(state) = state else { return Ok(()) };
    let instead_of = loader.load(folder).ok().as_ref().map(digests);
    let kept = Kept { format: FORMAT, instead_of, digests: digests(sent), texts: sent.texts() };
    let bytes = serde_json::to_vec(&kept).map_err(|bad| bad.to_string())?;
    write_bytes(&state.join(KEPT), &bytes).map_err(|cause| cause.to_string())
}
