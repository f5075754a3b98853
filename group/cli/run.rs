//! `tautline run`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use rustix::process::{Signal, set_parent_process_death_signal};
use tautline_api::{named_socket, socket_to_serve};
use tautline_node::{Loader, RunOptions, StateFolder};

use crate::args::Source;
use crate::nodes;

/// Run the controller, until SIGINT or SIGTERM
#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    source: Source,
    /// Run against the project's simulated machine, with virtual cards
    #[arg(long)]
    sim: bool,
    /// Which of the project's nodes to run [default: with --sim, all, each in a process of its own]
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Where to listen [default: $TAUTLINE_SOCKET, or a place that this user's clients find]
    #[arg(long, value_name = "S")]
    socket: Option<PathBuf>,
    /// Where to keep history and all else that outlasts a run [default: for a project, under ~/.local/state/tautline]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Start from the values in the files, ignoring the retained ones
    #[arg(long)]
    cold: bool,
    /// Record inputs and commands, for `tautline replay`. The older half of a long recording is in F.1
    #[arg(long, value_name = "F")]
    record: Option<PathBuf>,
    /// The megabytes that the two halves of the recording may take together
    #[arg(long, value_name = "MB", default_value_t = 256.0, requires = "record")]
    record_limit: f64,
    /// Serve the project's registers over Modbus, at HOST:PORT or on a serial port
    #[arg(long, value_name = "ADDR")]
    modbus: Option<String>,
    /// Publish the project's chosen tags and its alarms to the broker at HOST[:PORT], or mqtts://HOST[:PORT] for TLS
    #[arg(long, value_name = "ADDR")]
    mqtt: Option<String>,
    /// Serve Prometheus metrics at http://HOST:PORT/metrics
    #[arg(long, value_name = "ADDR")]
    metrics: Option<String>,
    /// Open a link by its name, as in `--link metrics=127.0.0.1:9100`. It may be given more than once
    #[arg(long, value_name = "NAME=ADDR", value_parser = link)]
    link: Vec<(String, String)>,
    /// Where the nodes of a simulated field bus meet [default: a place of the project folder's own]
    #[arg(long, value_name = "S", requires = "sim")]
    wire: Option<PathBuf>,
    /// Stop when the process that started this one ends, as under `demo`
    #[arg(long, hide = true)]
    with_parent: bool,
}

fn link(text: &str) -> Result<(String, String), &'static str> {
    let (name, address) = text.split_once('=').ok_or("write a name and an address, as in metrics=127.0.0.1:9100")?;
    Ok((name.into(), address.into()))
}

impl Run {
    pub fn run(self, mut loader: Loader) -> Result<()> {
        if self.with_parent {
            set_parent_process_death_signal(Some(Signal::TERM))?;
        }
        loader.simulate = self.sim;
        loader.node = self.node;
        let project = self.source.load(&mut loader)?;
        let named = named_socket(self.socket.as_deref());
        let mut socket = socket_to_serve(named.as_deref())?;
        let mut state = StateFolder::usual(&project, named.as_deref());
        if let Some(node) =
            project.design.nodes().get(project.named_node()).filter(|_| project.node != project.field_node())
        {
            state = state.map(|first| nodes::state_of(&node.name, &first));
            socket = if self.sim && named.is_none() { nodes::socket_of(&node.name, &socket) } else { socket };
        }
        let usual_wire = (self.sim && project.fieldbus.is_some()).then(|| nodes::usual_wire(&project)).transpose()?;

        let mut options = RunOptions {
            socket,
            state: self.state.or(state),
            cold: self.cold,
            record: self.record.map(|path| (path, (self.record_limit * 1e6) as u64)),
            modbus: self.modbus,
            mqtt: self.mqtt,
            metrics: self.metrics,
            wire: self.wire.or(usual_wire),
        };
        let _others = if loader.node.is_none() { nodes::start_others(&project, &mut options)? } else { Vec::new() };
        let links: Vec<(&str, &str)> = self.link.iter().map(|(name, address)| (&**name, &**address)).collect();
        Ok(tautline_node::run_with_links(project, loader, &options, &links)?)
    }
}
