//! Writing users' files so that a crash leaves the old one or the new one, never a part.

use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::read_text;

/// Replaces a text file, in the encoding that it had.
pub fn write_text(path: &Path, text: &str) -> io::Result<()> {
    write_texts(&[(path.into(), text.into())])
}

/// Replaces text files. None is touched until all are safely on the disk under other names.
pub fn write_texts(files: &[(PathBuf, String)]) -> io::Result<()> {
    let stage = |(path, text): &(PathBuf, String)| {
        Staged::new(path, &read_text(path).map_or_else(|_| text.clone().into(), |former| former.encode(text)))
    };
    files.iter().map(stage).collect::<io::Result<Vec<Staged>>>()?.into_iter().try_for_each(Staged::commit)
}

/// Replaces a file, or makes it and its folder.
pub fn write_bytes(path: &Path, bytes: &[u8]) -> io::Result<()> {
    Staged::new(path, bytes)?.commit()
}

/// A file's next contents, beside it.
struct Staged {
    path: PathBuf,
    file: NamedTempFile,
}

impl Staged {
    fn new(path: &Path, bytes: &[u8]) -> io::Result<Self> {
        // A link stays a link: it is the file behind it that is replaced.
        let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let stage = || {
            let folder = path.parent().unwrap_or(&path);
            fs::create_dir_all(folder)?;
            let mut file = tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
            if let Ok(former) = path.metadata() {
                // Only root may give a file away, and for anyone else it is no loss.
                let _ = fchown(file.as_file(), Some(former.uid()), Some(former.gid()));
                file.as_file().set_permissions(former.permissions())?;
            }
            file.write_all(bytes)?;
            file.as_file().sync_all().map(|()| file)
        };
        Ok(Self { file: stage().map_err(|cause| naming(&path, &cause))?, path })
    }

    fn commit(self) -> io::Result<()> {
        self.file.persist(&self.path).map_err(|failure| naming(&self.path, &failure.error))?;
        File::open(self.path.parent().unwrap_or(&self.path))?.sync_all()
    }
}

fn naming(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
}
