//! `tautline new`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use tautline_node::Loader;

use crate::templates;

/// Write a project to edit
#[derive(Args)]
pub struct New {
    /// The folder to make. It may exist if it is empty
    dir: PathBuf,
    #[arg(long, value_name = "TEMPLATE", default_value = templates::DEFAULT)]
    #[arg(help = format!("One of: {}", templates::names().join(", ")))]
    from: String,
}

impl New {
    pub fn run(self, loader: &Loader) -> Result<()> {
        let template = templates::find(&self.from)?;
        let dir = self.dir.display();
        if self.dir.exists() && self.dir.read_dir().map_or(true, |mut entries| entries.next().is_some()) {
            bail!("{dir} exists and is not an empty folder; choose another name");
        }
        templates::write(template, &self.dir, loader)?;
        eprintln!(
            "Wrote {dir} from {template}. Next:\n  tautline check {dir}\n  tautline run {dir} --sim\n  tautline console"
        );
        Ok(())
    }
}
