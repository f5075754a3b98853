//! Finding and reading a project's files.

use std::cell::OnceCell;
use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tautline_fbd::text::{Decoded, FileId, MAX_FILE_BYTES, Report, Sources, decode, plain_char, same_name};

use super::releases::{Release, SharedFiles};
use super::toml_text::{refuse_huge, tidy};

/// The configs that come with the binary: every file's path, such as `motors/im-11kw.toml`, and its bytes.
pub type BuiltIn = &'static [(&'static str, &'static [u8])];

#[derive(Clone, Debug)]
pub struct ProjectFile {
    /// As the project names it, from its folder.
    pub path: String,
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
    folder: PathBuf,
    shared: SharedFiles,
    /// The releases of the project's copies of the library and of the drives, once a missing file has needed them.
    library_release: OnceCell<Option<Release>>,
    drives_release: OnceCell<Option<Release>>,
    edits: &'a HashMap<String, String>,
    read: Vec<ProjectFile>,
}

impl<'a> Files<'a> {
    pub fn new(folder: &Path, built_in: BuiltIn, edits: &'a HashMap<String, String>) -> Self {
        Self {
            folder: folder.into(),
            shared: SharedFiles::new(built_in),
            library_release: OnceCell::new(),
            drives_release: OnceCell::new(),
            edits,
            read: Vec::new(),
        }
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub fn into_read(self) -> Vec<ProjectFile> {
        self.read
    }

    /// Adds a file to `sources`, once however often it is asked for.
    pub fn open(&mut self, path: &str, sources: &mut Sources) -> Result<FileId, LoadError> {
        let path = path.replace('\\', "/");
        if let Some(file) = self.read.iter().find(|file| same_path(&file.path, &path)) {
            return Ok(file.id);
        }
        let is_known = self.folder.join(&path).exists() || self.edits.contains_key(&path);
        let path = if is_known { path } else { self.respelt(&path).unwrap_or(path) };
        let on_disk = self.folder.join(&path);
        let built_in = self.shared.paths().contains(&&*path) && !on_disk.exists();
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
        self.shared.paths().iter().map(|path| (*path).into())
    }

    /// The shared files that the project has a copy of: each one's path in the binary, and as the project spells it.
    pub fn copies(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.shared.paths().iter().filter_map(|path| {
            let own = self.respelt(path)?;
            (self.edits.contains_key(&own) || self.folder.join(&own).exists()).then_some((*path, own))
        })
    }

    /// The earlier release that a missing file is taken from, so that it fits the copies that it works with. A motor
    /// file goes with the drives, whose parameters it holds.
    pub fn release_for(&self, path: &str) -> Option<Release> {
        let (folder, release) = match path.starts_with("library/") {
            true => ("library/", &self.library_release),
            false => ("drives/", &self.drives_release),
        };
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

fn same_path(a: &str, b: &str) -> bool {
    a.trim_start_matches("./") == b.trim_start_matches("./")
}

/// The file that makes a folder a project.
pub const MANIFEST: &str = "project.toml";

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{} has no {MANIFEST}: name a project folder or one program file, or start one with `tautline new`", .0.display())]
    NoManifest(PathBuf),
    #[error("the project has no node `{name}`; {cure}")]
    NoNode { name: String, cure: String },
    #[error("{0}")]
    Refused(#[from] Report),
}
