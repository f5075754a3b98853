//! Where a controller listens, and how a client finds it.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::{env, io};

/// The environment variable that names the socket when `--socket` does not.
pub const SOCKET_VARIABLE: &str = "TAUTLINE_SOCKET";
/// Where a controller that runs as a system service listens.
pub const SYSTEM_SOCKET: &str = "/run/tautline/tautline.sock";
const FILE_NAME: &str = "tautline.sock";

/// The socket for a client: the one given, else the environment's, else the user's own, else the system's.
pub fn find_socket(given: Option<&Path>) -> PathBuf {
    named_socket(given).unwrap_or_else(|| {
        let folder = user_folder();
        let own = folder.join(FILE_NAME);
        let is_foreign = folder.exists() && !is_private(&folder);
        let use_system = is_foreign || (!own.exists() && Path::new(SYSTEM_SOCKET).exists());
        if use_system { SYSTEM_SOCKET.into() } else { own }
    })
}

/// The socket for a controller: the one given, else the environment's, else the user's own, whose folder this makes.
pub fn socket_to_serve(given: Option<&Path>) -> io::Result<PathBuf> {
    named_socket(given).map_or_else(|| Ok(own_folder()?.join(FILE_NAME)), Ok)
}

/// Returns the folder for this user's sockets, and makes it if need be. It fails if another user could write there.
pub fn own_folder() -> io::Result<PathBuf> {
    let folder = user_folder();
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    if !is_private(&folder) {
        let message = format!("{} is not yours alone: remove it, or choose a path with --socket", folder.display());
        return Err(io::Error::new(io::ErrorKind::PermissionDenied, message));
    }
    Ok(folder)
}

/// The socket that the user chose: the one given, else the environment's.
pub fn named_socket(given: Option<&Path>) -> Option<PathBuf> {
    given.map(Path::to_owned).or_else(|| variable(SOCKET_VARIABLE))
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn user_folder() -> PathBuf {
    match variable("XDG_RUNTIME_DIR").filter(|folder| is_private(folder)) {
        Some(folder) => folder.join("tautline"),
        None => env::temp_dir().join(format!("tautline-{}", rustix::process::geteuid().as_raw())),
    }
}

/// Whether the folder is this user's, and nobody else can write to it. Without this check, anyone could make a folder
/// of the expected name in /tmp and pose as the controller from there.
fn is_private(folder: &Path) -> bool {
    let user = rustix::process::geteuid().as_raw();
    fs::symlink_metadata(folder).is_ok_and(|meta| meta.is_dir() && meta.uid() == user && meta.mode() & 0o022 == 0)
}
