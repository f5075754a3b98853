//! `tautline test`

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use anyhow::{Result, bail};
use clap::Args;
use tautline_node::sim::scenario::Scenario;
use tautline_node::{Loader, Project};

use crate::args::Source;

/// Run a project's scenarios in virtual time
#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    source: Source,
    /// Scenario files to run, in place of those that the project lists
    #[arg(value_name = "SCENARIO")]
    scenarios: Vec<PathBuf>,
}

/// Reads scenario files, and reports the errors of all of them together.
pub fn load_scenarios(paths: &[PathBuf], project: &Project) -> Result<Vec<Scenario>> {
    let mut scenarios = Vec::new();
    let mut errors = String::new();
    for path in paths {
        match Scenario::load(path, project) {
            Ok(scenario) => scenarios.push(scenario),
            Err(tautline_node::LoadError::Refused(report)) => errors += &report.to_string(),
            Err(other) => errors += &format!("error: {other}\n"),
        }
    }
    if errors.is_empty() { Ok(scenarios) } else { bail!(errors) }
}

impl Test {
    pub fn run(self, mut loader: Loader) -> Result<()> {
        let project = self.source.load(&mut loader)?;
        let paths = if self.scenarios.is_empty() { &project.scenarios } else { &self.scenarios };
        if paths.is_empty() {
            bail!("there are no scenarios: name their files, or list them in project.toml as `scenarios = [...]`");
        }
        let scenarios = load_scenarios(paths, &project)?;
        let waiting = Mutex::new(paths.iter().zip(&scenarios));
        let texts = project.texts();
        let work = || -> Result<usize> {
            let mut passed = 0;
            while let Some((path, scenario)) = waiting.lock().ok().and_then(|mut waiting| waiting.next()) {
                let verdict = scenario.run(loader.load_edited(&project.path, &texts)?)?;
                passed += usize::from(verdict.failures.is_none());
                writeln!(io::stdout().lock(), "{}: {verdict}", path.display())?;
            }
            Ok(passed)
        };
        let passed: usize = thread::scope(|scope| {
            let cores = thread::available_parallelism().map_or(1, usize::from);
            let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
            let results = workers
                .into_iter()
                .map(|worker| worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            results.sum::<Result<usize>>()
        })?;
        let failed = scenarios.len() - passed;
        writeln!(io::stdout(), "{passed} passed, {failed} failed")?;
        if failed > 0 { bail!("{failed} of {} scenarios failed", scenarios.len()) } else { Ok(()) }
    }
}
