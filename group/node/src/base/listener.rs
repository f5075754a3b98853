//! The socket's file: made for its owner alone, and removed at the end.

use std::os::unix::fs::FileTypeExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustix::fs::Mode;
use rustix::process::umask;

use super::RunError;

pub(crate) struct Listener {
    socket: UnixListener,
    path: PathBuf,
}

impl Listener {
    /// Listens at `path`, in place of a socket that a dead controller left there but of nothing else.
    pub fn bind(path: &Path) -> Result<Self, RunError> {
        let failed = |cause: io::Error| RunError::Socket { path: path.into(), cause };
        match fs::symlink_metadata(path).map(|found| found.file_type().is_socket()) {
            Ok(false) => {
                return Err(failed(io::Error::other("another file is there; choose another path with --socket")));
            }
            Ok(true) => match UnixStream::connect(path) {
                Err(dead) if dead.kind() == io::ErrorKind::ConnectionRefused => {
                    fs::remove_file(path).map_err(failed)?
                }
                _ => return Err(RunError::SocketInUse(path.into())),
            },
            Err(_) => {}
        }
        // Changing the mode afterwards would leave a moment in which anyone could connect.
        let former = umask(Mode::from_raw_mode(0o177));
        let socket = UnixListener::bind(path);
        umask(former);
        Ok(Self { socket: socket.map_err(failed)?, path: path.into() })
    }

    /// The same socket, for tokio.
    pub fn register(&self) -> io::Result<tokio::net::UnixListener> {
        self.socket.set_nonblocking(true)?;
        tokio::net::UnixListener::from_std(self.socket.try_clone()?)
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Listens on TCP, for tokio.
pub(crate) fn listen_on_tcp(address: impl std::net::ToSocketAddrs) -> io::Result<tokio::net::TcpListener> {
    let listener = std::net::TcpListener::bind(address)?;
    listener.set_nonblocking(true)?;
    tokio::net::TcpListener::from_std(listener)
}
