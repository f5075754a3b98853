//! `tautline get`

use std::io::{self, Write};

use anyhow::{Result, bail};
use clap::Args;

use crate::args::Socket;

/// Print the values of tags, one a line, all from one scan
#[derive(Args)]
pub struct Get {
    #[arg(value_name = "TAG", required = true)]
    tags: Vec<String>,
    #[command(flatten)]
    socket: Socket,
}

impl Get {
    pub fn run(self) -> Result<()> {
        let reply = self.socket.connect()?.call(&tautline_api::Get { tags: self.tags })?;
        if !reply.unknown.is_empty() {
            bail!(reply.unknown.join("\nerror: "));
        }
        for value in reply.values.iter().flatten() {
            writeln!(io::stdout(), "{value}")?;
        }
        Ok(())
    }
}
