//! What `run` does for a project with several nodes.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use tautline_api::own_folder;
use tautline_node::{Project, RunOptions, fnv1a};

use crate::simulated::Simulated;

/// A node's socket, beside that of the node with the plant, so that a simulation's nodes can share a computer.
pub fn socket_of(node: &str, first: &Path) -> PathBuf {
    let mut path = first.as_os_str().to_owned();
    path.push(format!(".{node}"));
    path.into()
}

/// A node's state folder, within that of the node with the plant.
pub fn state_of(node: &str, first: &Path) -> PathBuf {
    first.join("nodes").join(node)
}

/// Where the simulated nodes of a project folder find each other.
pub fn usual_wire(project: &Project) -> Result<PathBuf> {
    let digest = fnv1a(project.path.canonicalize()?.as_os_str().as_bytes().iter());
    Ok(own_folder()?.join(format!("wire-{digest:08x}")))
}

/// For a `run` that names no node: starts all but the one that this process is.
pub fn start_others(project: &Project, options: &mut RunOptions) -> Result<Vec<Simulated>> {
    let nodes = project.design.nodes();
    if nodes.len() > 1 && !project.simulated {
        let names: Vec<&str> = nodes.iter().map(|node| &*node.name).collect();
        bail!("say which node this is with --node: {}", names.join(", "));
    }
    // A second simulation of one folder has a wire of its own.
    if options.wire.as_ref().is_some_and(|wire| UnixStream::connect(wire).is_ok()) {
        options.wire = Some(socket_of("wire.sock", &options.socket));
    }
    // Of a pair, the first controller does the recording.
    let record = options.record.take_if(|_| project.standby.is_some());
    let start = |name: &str| {
        let socket = socket_of(name, &options.socket);
        Simulated::start(&format!("the node `{name}`"), &project.path, &socket, |run| {
            run.args(["--node", name]).args(options.cold.then_some("--cold"));
            for (path, limit) in record.iter().filter(|_| name == nodes[0].name) {
                run.arg("--record").arg(path).arg(format!("--record-limit={}", *limit as f64 / 1e6));
            }
            run.args(options.wire.iter().flat_map(|wire| ["--wire".as_ref(), wire.as_os_str()]));
            run.args(options.state.iter().flat_map(|state| ["--state".into(), state_of(name, state)]));
        })
    };
    let others = nodes.iter().enumerate().filter(|(place, _)| *place != project.node);
    others.map(|(_, node)| start(&node.name)).collect()
}
