//! What `run` does for a project with several nodes.

use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use tautline_api::own_folder;
use tautline_node::{Project, RunOptions, fnv1a};

use crate::simulated::Simulated;

/// The path of a node's socket: `first`, the socket of the node with the plant, with the node's name added. This lets
/// the nodes of a simulation share a computer.
pub fn socket_of(node: &str, first: &Path) -> PathBuf {
    let mut path = first.as_os_str().to_owned();
    path.push(format!(".{node}"));
    path.into()
}

/// The path of a node's state folder, which is inside `first`, the state folder of the node with the plant.
pub fn state_of(node: &str, first: &Path) -> PathBuf {
    first.join("nodes").join(node)
}

/// Where the simulated nodes of a project folder find each other.
pub fn usual_wire(project: &Project) -> Result<PathBuf> {
    let digest = fnv1a(project.path.canonicalize()?.as_os_str().as_bytes().iter());
    Ok(own_folder()?.join(format!("wire-{digest:08x}")))
}

/// Starts a process for every simulated node but this one. It is for a `run` that has no `--node`.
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
    // In a project with a standby, the first controller makes the recording.
    let record = options.record.take_if(|_| project.standby.is_some());
    let start = |name: &str| {
        let socket = socket_of(name, &options.socket);
        Simulated::start(&format!("the node `{name}`"), &project.path, &socket, |run| {
            run.args(["--node", name]).args(options.cold.then_some("--cold"));
            if let Some((path, limit)) = &record
                && name == nodes[0].name
            {
                run.arg("--record").arg(path).arg(format!("--record-limit={}", *limit as f64 / 1e6));
            }
            if let Some(wire) = &options.wire {
                run.arg("--wire").arg(wire);
            }
            if let Some(state) = &options.state {
                run.arg("--state").arg(state_of(name, state));
            }
        })
    };
    let others = nodes.iter().enumerate().filter(|(place, _)| *place != project.node);
    others.map(|(_, node)| start(&node.name)).collect()
}
