//! Finding and reading a project's files.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tautline_fbd::text::{Decoded, MAX_FILE_BYTES, decode};

use super::{Release, SharedFiles, refuse_huge, tidy};
use crate::base::{FileId, Report, Sources, plain_char, same_name};

/// The configs that come with the binary: every file's path, such as `motors/im-11kw.toml`, and its bytes.
pub type BuiltIn = &'static [(&'static str, &'static [u8])];

/// A file that a project has read.
#[derive(Clone, Debug)]
pub struct ProjectFile {
    /// Its path within the project's folder, as the project spells it.
    pub path: String,
    /// Its place among the design's sources, which hold its text.
    pub id: FileId,
    /// Whether it came from the binary, as the folder lacks it.
    pub built_in: bool,
}

/// Reads a user's text file, in whichever encoding it was saved, up to the limit on a file's size.
pub fn read_text(path: &Path) -> io::Result<Decoded> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > MAX_FILE_BYTES {
        return Err(io::Error::other("it is larger than 16 MiB, the limit for one file; split it"));
    }
    decode(&bytes).map_err(io::Error::other)
}

pub(crate) struct Files<'a> {
    pub folder: PathBuf,
    shared: SharedFiles,
    /// The releases of the project's copies of the library and of the drives, once a missing file has needed them.
    releases: [OnceCell<Option<Release>>; 2],
    edits: &'a HashMap<String, String>,
    /// The files that have been opened.
    pub read: Vec<ProjectFile>,
}

impl<'a> Files<'a> {
    pub fn new(folder: &Path, built_in: BuiltIn, edits: &'a HashMap<String, String>) -> Self {
        let shared = SharedFiles::new(built_in);
        Self { folder: folder.into(), shared, releases: Default::default(), edits, read: Vec::new() }
    }

    /// Adds a file to `sources`, once however often it is asked for.
    pub fn open(&mut self, path: &str, sources: &mut Sources) -> Result<FileId, LoadError> {
        let path = path.replace('\\', "/");
        if let Some(file) =
            self.read.iter().find(|file| file.path.trim_start_matches("./") == path.trim_start_matches("./"))
        {
            return Ok(file.id);
        }
        let is_known = self.folder.join(&path).exists() || self.edits.contains_key(&path);
        let path = if is_known { path } else { self.respelt(&path).unwrap_or(path) };
        let on_disk = self.folder.join(&path);
        let built_in = self.shared.paths.contains(&&*path) && !on_disk.exists();
        let text = match self.edits.get(&path) {
            Some(edited) => Ok(edited.clone()),
            None if built_in => Ok(self.shared.stand_in(self.release_for(&path), &path).unwrap_or_default().into()),
            None => read_text(&on_disk).map(|decoded| decoded.text),
        };
        let text = text.and_then(|text| refuse_huge(&path, &text).map(|()| text));
        let text = text.map_err(|cause| LoadError::Unreadable { path: on_disk.clone(), cause })?;
        let name = if built_in { format!("(built in)/{path}") } else { on_disk.display().to_string() };
        let id = sources.add(name, tidy(&path, text));
        self.read.push(ProjectFile { path, id, built_in });
        Ok(id)
    }

    /// Where a file is on disk, for one that is read later.
    pub fn locate(&self, path: &str) -> PathBuf {
        let path = path.replace('\\', "/");
        self.folder.join(self.respelt(&path).unwrap_or(path))
    }

    /// A project that was written on Windows may spell its folders and files in another case, and a word processor
    /// their dashes.
    fn respelt(&self, path: &str) -> Option<String> {
        let plain = |name: &str| name.chars().map(plain_char).collect::<String>();
        let like =
            |path: &str, among: Vec<String>| among.into_iter().find(|known| same_name(&plain(known), &plain(path)));
        let on_disk = path.split('/').try_fold(None, |folder: Option<String>, name| {
            let path = folder.map_or(name.into(), |folder| format!("{folder}/{name}"));
            if self.folder.join(&path).exists() { Some(path) } else { like(&path, self.neighbours(&path)) }.map(Some)
        });
        let others = self.edits.keys().cloned().chain(self.shared_paths());
        on_disk.flatten().or_else(|| like(path, others.collect()))
    }

    fn shared_paths(&self) -> impl Iterator<Item = String> {
        self.shared.paths.iter().map(|path| (*path).into())
    }

    /// The shared files that the project has a copy of: each one's path in the binary, and as the project spells it.
    pub fn copies(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.shared.paths.iter().filter_map(|path| {
            let own = self.respelt(path)?;
            (self.edits.contains_key(&own) || self.folder.join(&own).exists()).then_some((*path, own))
        })
    }

    /// The earlier release that a missing file is taken from, so that it fits the copies that it works with. A motor
    /// file goes with the drives, whose parameters it holds.
    pub fn release_for(&self, path: &str) -> Option<Release> {
        let [library, drives] = &self.releases;
        let (folder, release) = if path.starts_with("library/") { ("library/", library) } else { ("drives/", drives) };
        *release.get_or_init(|| {
            let text =
                |own: &str| self.edits.get(own).cloned().or_else(|| Some(read_text(&self.folder.join(own)).ok()?.text));
            let copies = self.copies().filter(|(path, _)| path.starts_with(folder));
            let texts: Vec<(&str, String)> = copies.filter_map(|(path, own)| Some((path, text(&own)?))).collect();
            self.shared.origin(&texts.iter().map(|(path, text)| (*path, &**text)).collect::<Vec<_>>())
        })
    }

    /// The files that a path that was not found may have been meant for.
    pub fn neighbours(&self, path: &str) -> Vec<String> {
        let parent = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
        let entries = self.folder.join(parent).join(".").read_dir().into_iter().flatten().flatten();
        let own = entries.map(|entry| format!("{parent}{}", entry.file_name().to_string_lossy()));
        own.chain(self.shared_paths()).collect()
    }
}

/// The file that makes a folder a project.
pub const MANIFEST: &str = "project.toml";

/// Why a project could not be loaded.
#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    /// A file could not be read.
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// This folder has no `project.toml`.
    #[error("{} has no {MANIFEST}: name a project folder or one program file, or start one with `tautline new`", .0.display())]
    NoManifest(PathBuf),
    /// The project has no node of the name that the loader was given.
    #[error("the project has no node `{name}`; {cure}")]
    NoNode {
        /// That name.
        name: String,
        /// What to do about it.
        cure: String,
    },
    /// The files have errors, all of which are in the report.
    #[error("{0}")]
    Refused(#[from] Report),
}

/// Whether two paths lead to the same file or folder, or both to nothing.
pub(crate) fn is_same_place(a: &Path, b: &Path) -> bool {
    a.canonicalize().ok() == b.canonicalize().ok()
}
