//! The state folder: all that a controller keeps from one run to the next.

use std::env;
use std::fs::{DirBuilder, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};
use rustix::io::Errno;

use crate::base::{StateError, fnv1a};
use crate::project::Project;

/// A state folder that no other controller can have until this is dropped, or its process dies.
#[derive(Debug)]
pub struct StateFolder {
    path: PathBuf,
    /// The lock is on the folder itself, which takes no room on a disk that is full.
    _lock: File,
}

impl StateFolder {
    /// Takes a folder, making it for its owner alone if it is not there.
    pub fn claim(path: &Path) -> Result<Self, StateError> {
        let unusable = |cause| StateError::Unusable { path: path.into(), cause };
        DirBuilder::new().recursive(true).mode(0o700).create(path).map_err(unusable)?;
        let lock = File::open(path).map_err(unusable)?;
        match flock(&lock, FlockOperation::NonBlockingLockExclusive) {
            Ok(()) => Ok(Self { path: path.into(), _lock: lock }),
            Err(Errno::WOULDBLOCK) => Err(StateError::InUse(path.into())),
            Err(cause) => Err(unusable(cause.into())),
        }
    }

    /// The folder of a project that is given none, under the user's own. A lone program has none.
    ///
    /// A simulation's differs from the machine's, so that no trial's setpoint reaches a motor. So does that of a
    /// controller on a socket of its own, as one project may run on several at once.
    pub fn usual(project: &Project, named_socket: Option<&Path>) -> Option<PathBuf> {
        let variable = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let base = variable("XDG_STATE_HOME").or_else(|| Some(variable("HOME")?.join(".local/state")))?;
        let folder = project.path.canonicalize().ok().filter(|_| !project.is_lone())?;
        let socket = named_socket.and_then(|socket| std::path::absolute(socket).ok()).unwrap_or_default();
        let digest = fnv1a([&folder, &socket].iter().flat_map(|path| path.as_os_str().as_bytes()));
        let (name, mode) = (folder.file_name()?.to_string_lossy(), if project.simulated { "-sim" } else { "" });
        Some(base.join("tautline").join(format!("{name}{mode}-{digest:08x}")))
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }
}
