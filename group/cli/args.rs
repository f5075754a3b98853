//! The arguments that several commands share.

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use tautline_api::{Client, find_socket};
use tautline_fbd::block::Period;
use tautline_fbd::text::{Problem, Problems};
use tautline_node::project::MANIFEST;
use tautline_node::{Loader, Project, parse_duration};

/// What to compile.
#[derive(Args)]
pub struct Source {
    /// A project folder, or one program file
    pub path: PathBuf,
    /// The scan period of one program file [default: 10ms]
    #[arg(long, value_name = "T", value_parser = period)]
    period: Option<Period>,
}

impl Source {
    /// Compiles the project, and prints its warnings. The period is stored in `loader`, so that a later load uses it
    /// too.
    pub fn load(&self, loader: &mut Loader) -> Result<Project> {
        if self.period.is_some() && (self.path.is_dir() || self.path.ends_with(MANIFEST)) {
            bail!("--period is for one program file; a project gives its periods in {MANIFEST}");
        }
        loader.period = self.period.unwrap_or(loader.period);
        let project = loader.load(&self.path)?;
        warn(&project, project.warnings());
        Ok(project)
    }
}

/// Prints warnings to standard error, each with its place in the project's files.
pub fn warn(project: &Project, warnings: impl IntoIterator<Item = Problem>) {
    let mut problems = Problems::default();
    problems.extend(warnings);
    eprint!("{}", problems.report(project.design.sources()));
}

/// Parses a duration that must not be zero.
pub fn period(text: &str) -> Result<Period> {
    match parse_duration(text)? {
        0 => bail!("it cannot be zero"),
        nanos => Ok(Period::from_nanos(nanos)),
    }
}

/// Which controller to talk to.
#[derive(Args)]
pub struct Socket {
    /// The controller's socket [default: $TAUTLINE_SOCKET, or that of the local controller]
    #[arg(long, value_name = "S")]
    pub socket: Option<PathBuf>,
}

impl Socket {
    pub fn path(&self) -> PathBuf {
        find_socket(self.socket.as_deref())
    }

    pub fn connect(&self) -> Result<Client> {
        Ok(Client::connect(&self.path(), Client::TIMEOUT)?)
    }
}
