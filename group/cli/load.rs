//! `tautline load`

use std::io::{self, Write};
use std::path::{PathBuf, absolute};

use anyhow::Result;
use clap::Args;
use tautline_api::{LoadWithReport, Loaded};

use crate::args::Socket;

/// Change the running program between two scans, keeping the state of every block that keeps its name and type
#[derive(Args)]
pub struct Load {
    /// A project folder, or one program file
    #[arg(required_unless_present = "undo")]
    path: Option<PathBuf>,
    /// Go back to what ran before the last load
    #[arg(long, conflicts_with = "path")]
    undo: bool,
    /// Only say what would be added, removed, changed and lost
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    socket: Socket,
}

impl Load {
    pub fn run(self) -> Result<()> {
        let path = self.path.map(absolute).transpose()?.map(|path| path.to_string_lossy().into());
        let load = LoadWithReport(tautline_api::Load { path, dry_run: self.dry_run });
        let report = self.socket.connect()?.call(&load)?;
        let Loaded { added, removed, changed } = &report.loaded;
        let mut out = io::stdout().lock();
        for (what, blocks) in [("added", added), ("removed", removed), ("changed", changed)] {
            let more = if blocks.count > blocks.names.len() { ", ..." } else { "" };
            let names = if blocks.count > 0 { format!(": {}{more}", blocks.names.join(", ")) } else { String::new() };
            writeln!(out, "{} {what}{names}", blocks.count)?;
        }
        for note in report.notes() {
            eprintln!("note: {note}");
        }
        if self.dry_run {
            eprintln!("Nothing was loaded.");
        }
        Ok(())
    }
}
