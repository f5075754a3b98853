//! Finding and reading a project's files.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tautline_fbd::syntax::Name;
use tautline_fbd::text::{Decoded, FileId, MAX_FILE_BYTES, Sources, closest, decode, plain_char, same_name};

use super::toml_text::{refuse_huge, tidy};
use super::{Draft, LoadError};

/// The configs that come with the binary: every file's path, such as `motors/im-11kw.toml`, and its bytes.
pub type BuiltIn = &'static [(&'static str, &'static [u8])];

/// The folders of the built-in configs that stand in for files a project lacks.
const SHARED_FOLDERS: [&str; 3] = ["drives/", "motors/", "library/"];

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
    built_in: BuiltIn,
    edits: &'a HashMap<String, String>,
    read: Vec<ProjectFile>,
}

impl<'a> Files<'a> {
    pub fn new(folder: &Path, built_in: BuiltIn, edits: &'a HashMap<String, String>) -> Self {
        Self { folder: folder.into(), built_in, edits, read: Vec::new() }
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
        let shared = self.shared().find(|(known, _)| *known == path && !on_disk.exists());
        let text = match (self.edits.get(&path), shared) {
            (Some(edited), _) => Ok(edited.clone()),
            (None, Some((_, bytes))) => Ok(String::from_utf8_lossy(bytes).into_owned()),
            (None, None) => read_text(&on_disk).map(|decoded| decoded.text),
        };
        let text = text.and_then(|text| refuse_huge(&path, &text).map(|()| text));
        let text = text.map_err(|cause| LoadError::Unreadable { path: on_disk.clone(), cause })?;
        let name = if shared.is_some() { format!("(built in)/{path}") } else { on_disk.display().to_string() };
        let id = sources.add(name, tidy(&path, text));
        self.read.push(ProjectFile { path, id, built_in: shared.is_some() });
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
        let others = self.edits.keys().cloned().chain(self.shared().map(|(path, _)| path.into()));
        on_disk.flatten().or_else(|| like(path, others.collect()))
    }

    fn shared(&self) -> impl Iterator<Item = (&'static str, &'static [u8])> + use<> {
        self.built_in.iter().copied().filter(|(path, _)| SHARED_FOLDERS.iter().any(|folder| path.starts_with(folder)))
    }

    /// The files that a path that was not found may have been meant for.
    pub fn neighbours(&self, path: &str) -> Vec<String> {
        let parent = &path[..path.rfind('/').map_or(0, |slash| slash + 1)];
        let entries = self.folder.join(parent).join(".").read_dir().into_iter().flatten().flatten();
        let own = entries.map(|entry| format!("{parent}{}", entry.file_name().to_string_lossy()));
        own.chain(self.shared().map(|(path, _)| path.into())).collect()
    }
}

fn same_path(a: &str, b: &str) -> bool {
    a.trim_start_matches("./") == b.trim_start_matches("./")
}

impl Draft<'_> {
    /// Opens a file that another file names, or reports at that name why it cannot be read.
    pub fn open(&mut self, path: &Name) -> Option<FileId> {
        let error = match self.files.open(&path.text, &mut self.blueprint.sources) {
            Ok(file) => return Some(file),
            Err(error) => error,
        };
        let is_missing =
            matches!(&error, LoadError::Unreadable { cause, .. } if cause.kind() == io::ErrorKind::NotFound);
        let cure = match closest(&path.text, self.files.neighbours(&path.text)) {
            _ if !is_missing => "mend that file, or name another".into(),
            Some(meant) if *meant != *path.text => format!("did you mean `{meant}`?"),
            _ => "a path starts at the project's folder".into(),
        };
        self.problems().error(path.span, error.to_string(), cure);
        None
    }
}
