//! `tautline standby`, and what `check` and `status` say of a pair of controllers.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use tautline_api::{Done, GetStatus, ResetStandby, StandbyStatus, SwitchOver};
use tautline_node::project::IO_NODE;
use tautline_node::{Key, Loader, Project, show_duration, state_bytes};

use crate::args::Socket;

/// Show which controller of a pair is in control, or change that
#[derive(Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Standby {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    socket: Socket,
}

#[derive(Subcommand)]
enum Action {
    /// Give control to the standby, between two scans
    Switch(Socket),
    /// Let faulty controllers join again, and end manual operation
    Reset(Socket),
    /// Make a project's key, which all three nodes then need
    Key {
        /// The project folder
        path: PathBuf,
    },
}

const NO_STANDBY: &str = "this project has no [standby]; `tautline new --from redundant-line` writes one that has";

impl Standby {
    pub fn run(self, loader: &Loader) -> Result<()> {
        let Done { note } = match self.action {
            None => {
                let pair = self.socket.connect()?.call(&GetStatus {})?.standby.context(NO_STANDBY)?;
                return Ok(write_status(&mut io::stdout().lock(), &pair)?);
            }
            Some(Action::Switch(socket)) => socket.connect()?.call(&SwitchOver {})?,
            Some(Action::Reset(socket)) => socket.connect()?.call(&ResetStandby {})?,
            Some(Action::Key { path }) => {
                let project = loader.load(&path)?;
                let file = project.path.join(project.standby.context(NO_STANDBY)?.key);
                Key::create(&file)?;
                Done { note: format!("Wrote {}. Copy it to the other nodes.", file.display()) }
            }
        };
        if !note.is_empty() {
            eprintln!("{note}");
        }
        Ok(())
    }
}

pub fn write_status(out: &mut impl Write, pair: &StandbyStatus) -> io::Result<()> {
    writeln!(out, "This is the node {}. The I/O node, {}, {}.", pair.node, pair.io_node, pair.control.describe())?;
    if pair.undecided {
        writeln!(
            out,
            "The controllers disagreed, and neither could be blamed: `tautline standby reset` lets them on."
        )?;
    }
    writeln!(out, "\n{:<16} {:<8} {:>12}  fault", "controller", "state", "missed scans")?;
    for controller in &pair.controllers {
        let fault = controller.fault.as_deref().unwrap_or("none");
        writeln!(
            out,
            "{:<16} {:<8} {:>12}  {fault}",
            controller.name,
            controller.standing.word(),
            controller.missed_scans
        )?;
    }
    let StandbyStatus { epoch, switch_overs, gap_scans, ignored, .. } = pair;
    writeln!(
        out,
        "\nepoch: {epoch}, switch-overs: {switch_overs}, scans held in the last: {gap_scans}, messages ignored: {ignored}"
    )?;
    for held in &pair.held {
        writeln!(out, "{} is HELD at {}", held.tag, held.value)?;
    }
    Ok(())
}

/// Writes what the nodes exchange in each cycle. If `tags` is true, it also lists the inputs, and what each output does
/// when both controllers are lost.
pub fn write_budget(out: &mut impl Write, project: &Project, tags: bool) -> Result<()> {
    let Some(standby) = &project.standby else { return Ok(()) };
    let cycle = show_duration(standby.cycle);
    let kib = state_bytes(project, standby)?.div_ceil(1024);
    let (inputs, outputs) = (standby.inputs.len(), standby.outputs.len());
    writeln!(
        out,
        "\nIn each cycle of {cycle} the controllers get {inputs} signals, send {outputs}, and check {kib} KiB of state."
    )?;
    if !tags {
        return Ok(());
    }
    let inputs = project.crossings.iter().filter(|crossing| crossing.from == IO_NODE);
    let names: Vec<&str> = inputs.map(|crossing| &*crossing.name).collect();
    writeln!(out, "\nBeside the standby's tags, they get: {}", names.join(" "))?;
    writeln!(out, "\n{:<44} with both controllers lost", "output")?;
    for output in standby.outputs.iter().filter(|output| !output.name.is_empty()) {
        let action = match (output.held, output.first, output.safe) {
            (true, ..) => "is held".into(),
            (_, Some(first), _) => format!("goes to {first} at once"),
            (.., Some(safe)) if output.ramps => format!("ramps to {safe}"),
            (.., Some(safe)) => format!("goes to {safe} after the ramps"),
            _ => "stays as it is".into(),
        };
        writeln!(out, "{:<44} {action}", output.name)?;
    }
    Ok(())
}
