//! The templates that come with the binary, and writing one out as a project.

use std::fs;
use std::hash::{BuildHasher, RandomState};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::path::Path;

use anyhow::{Context, Result, bail};
use tautline_fbd::text::closest;
use tautline_node::project::{BuiltIn, MANIFEST};
use tautline_node::{Key, Loader};

/// Every file of `configs/`.
pub const CONFIGS: BuiltIn = include!(concat!(env!("OUT_DIR"), "/configs.rs"));

pub const DEFAULT: &str = "film-line";

pub fn names() -> Vec<&'static str> {
    CONFIGS.iter().filter_map(|(path, _)| path.strip_suffix(MANIFEST)?.strip_suffix('/')).collect()
}

/// The name of a template, in the spelling of its folder.
pub fn find(name: &str) -> Result<&'static str> {
    let names = names();
    if let Some(known) = names.iter().find(|known| known.eq_ignore_ascii_case(name)) {
        return Ok(known);
    }
    let guess = closest(name, &names).map(|meant| format!(" (did you mean `{meant}`?)")).unwrap_or_default();
    bail!("there is no template `{name}`{guess}; choose from: {}", names.join(", "))
}

/// Writes a template into a folder, with the drives, motors and libraries that it uses. Its user can then read and
/// change them all, and a later release changes none of them.
pub fn write(template: &str, folder: &Path, loader: &Loader) -> Result<()> {
    let write = |path: &str, bytes: &[u8]| {
        let path = folder.join(path);
        let made = path.parent().map_or(Ok(()), fs::create_dir_all);
        made.and_then(|()| fs::write(&path, bytes)).with_context(|| format!("cannot write {}", path.display()))
    };
    for (path, bytes) in CONFIGS {
        if let Some(path) = path.strip_prefix(template).and_then(|path| path.strip_prefix('/')) {
            write(path, bytes)?;
        }
    }
    let project = loader.load(folder)?;
    if let Some(standby) = &project.standby {
        Key::create(&folder.join(&standby.key))?;
        let manifest = fs::read_to_string(folder.join(MANIFEST))?;
        write(
            MANIFEST,
            manifest.replace(&standby.address.to_string(), &with_free_port(standby.address).to_string()).as_bytes(),
        )?;
    }
    for file in project.files.iter().filter(|file| file.built_in) {
        write(&file.path, project.design.sources().text(file.id).as_bytes())?;
    }
    Ok(())
}

/// The same host with a free port, so that several projects from one template can run at once. The port is below the
/// range from which Linux gives ports to clients.
fn with_free_port(address: SocketAddr) -> SocketAddr {
    let random = RandomState::new();
    let tries =
        (0..100).map(|attempt| SocketAddr::new(address.ip(), 10_000 + (random.hash_one(attempt) % 20_000) as u16));
    tries
        .into_iter()
        .find(|candidate| TcpListener::bind(candidate).is_ok() && UdpSocket::bind(candidate).is_ok())
        .unwrap_or(address)
}
