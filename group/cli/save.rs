//! `tautline save`

use std::io::{self, Write};

use anyhow::Result;
use clap::Args;
use tautline_api::{SaveReport, SaveWithReport};

use crate::args::Socket;

/// Write the running setpoints and parameters back into the source files, keeping comments and layout
#[derive(Args)]
pub struct Save {
    #[command(flatten)]
    socket: Socket,
}

impl Save {
    pub fn run(self) -> Result<()> {
        let SaveReport { saved, left_out } = self.socket.connect()?.call(&SaveWithReport {})?;
        for set in &saved.values {
            writeln!(io::stdout(), "{} = {}", set.tag, set.value)?;
        }
        match &*saved.files {
            [] => eprintln!("The files already hold the running values."),
            files => eprintln!("Wrote {}", files.join(", ")),
        }
        if !left_out.is_empty() {
            eprintln!("Left out, as commands that move the machine are never saved: {}", left_out.join(", "));
        }
        Ok(())
    }
}
