//! A project's copies of the shared files, and how each differs from the file that is built into the binary.

use std::path::Path;

use diffy::DiffOptions;
use tautline_node::Loader;
use tautline_node::project::{Release, SharedFiles, read_text};

pub struct SharedCopy {
    /// Its path in the project's folder.
    pub path: String,
    /// Its path in the binary, which may differ in case.
    pub name: &'static str,
    pub status: Status,
    /// Its text, as [`normalised`] gives it.
    text: String,
    /// The text of the built-in file, which is what a new project gets.
    current: &'static str,
    has_carriage_returns: bool,
}

pub enum Status {
    /// It is the same as the built-in file.
    Current,
    /// It is the file of this earlier release, without edits.
    Unedited(Release),
    /// It was edited from `base`, the file of an earlier release. `merged` has both the user's and the later releases'
    /// changes, or is `None` if they conflict.
    Edited {
        release: Release,
        base: &'static str,
        merged: Option<String>,
    },
    /// It was edited from the built-in file, or was written by a later release.
    Own,
    Unreadable(String),
}

/// Every copy in a folder, except those of files that are no longer shipped.
pub fn find(loader: &Loader, folder: &Path) -> Vec<SharedCopy> {
    let shared = SharedFiles::new(loader.built_in);
    let copy = |(name, path): (&'static str, String)| {
        let current = shared.current(name)?;
        let read = read_text(&folder.join(&path));
        let has_carriage_returns = read.as_ref().is_ok_and(|read| read.text.contains("\r\n"));
        let text = read.as_ref().map(|read| normalised(&read.text)).unwrap_or_default();
        let status = match read {
            Ok(_) => status(&shared, name, &text, current),
            Err(cause) => Status::Unreadable(cause.to_string()),
        };
        Some(SharedCopy { path, name, status, text, current, has_carriage_returns })
    };
    loader.shared_copies(folder).into_iter().filter_map(copy).collect()
}

fn status(shared: &SharedFiles, name: &str, text: &str, current: &str) -> Status {
    if text == normalised(current) {
        return Status::Current;
    }
    if let Some((release, _)) = shared.history(name).find(|(_, released)| normalised(released) == text) {
        return Status::Unedited(release);
    }
    let origin = shared.origin(&[(name, text)]);
    match origin.and_then(|release| Some((release, shared.released(release, name)?))) {
        Some((release, base)) => {
            Status::Edited { release, base, merged: diffy::merge(&normalised(base), text, &normalised(current)).ok() }
        }
        None => Status::Own,
    }
}

/// A text without what editors change unasked: the kind of line end, and space at the end of a line or of the file.
fn normalised(text: &str) -> String {
    let text = text.replace("\r\n", "\n");
    text.trim_end().split(['\n', '\r']).flat_map(|line| [line.trim_end(), "\n"]).collect()
}

impl SharedCopy {
    /// The text that is to replace this copy, with the copy's own kind of line end, or `None` if the copy stays.
    pub fn replacement(&self, merge: bool) -> Option<String> {
        let text = match &self.status {
            Status::Unedited(_) => self.current,
            Status::Edited { merged: Some(merged), .. } if merge => merged,
            _ => return None,
        };
        Some(if self.has_carriage_returns { text.replace('\n', "\r\n") } else { text.into() })
    }

    /// What has changed in the shipped file since the release that this copy is from, as a unified diff.
    pub fn diff(&self) -> Option<String> {
        let (release, old) = match self.status {
            Status::Unedited(release) => (release, &*self.text),
            Status::Edited { release, base, .. } => (release, base),
            _ => return None,
        };
        let mut options = DiffOptions::new();
        options.set_original_filename(format!("{release}/{}", self.path));
        options.set_modified_filename(format!("new/{}", self.path));
        Some(options.create_patch(old, self.current).to_string())
    }
}
