//! The fuzz targets. Each takes any bytes, and panics if the product does or breaks a promise.
//!
//! They know nothing of the fuzzer, so `tests/e2e/fuzz.rs` compiles them too, and runs each on its seeds.

mod bus;
mod recordings;
mod socket;
mod standby;
mod texts;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use tautline_node::{Loader, Project};
use tempfile::TempDir;

pub struct Target {
    pub name: &'static str,
    pub seeds: fn(&Bench) -> Vec<Vec<u8>>,
    /// Gives whether the product took the input as sound.
    pub run: fn(&Bench, &[u8]) -> bool,
}

pub const ALL: &[Target] = &[
    texts::PROGRAMS,
    texts::CHARTS,
    texts::LADDER,
    texts::PAGES,
    texts::PROJECTS,
    bus::BUS,
    standby::STANDBY,
    recordings::RECORDINGS,
    // Last, as its requests change the project.
    socket::SOCKET,
];

/// The files that a release stored. Their project is the one that the targets work on.
const STORED: &str = "tests/stored/0.1.0";

/// What the targets need around them: the repository for seeds, and a scratch folder with a copy of one project.
pub struct Bench {
    repository: PathBuf,
    scratch: TempDir,
    loader: Loader,
    /// The nodes of a project with a standby.
    pair: OnceLock<[Project; 3]>,
}

impl Bench {
    pub fn new(repository: &Path) -> Self {
        let bench = Self {
            repository: repository.into(),
            scratch: TempDir::new().unwrap(),
            loader: Loader::new(&[]),
            pair: OnceLock::new(),
        };
        let project = repository.join(STORED).join("project");
        for file in files_under(&project) {
            let copy = bench.path("project").join(file.strip_prefix(&project).unwrap());
            fs::create_dir_all(copy.parent().unwrap()).unwrap();
            fs::copy(file, copy).unwrap();
        }
        bench
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// The repository's own files whose names end so.
    fn samples(&self, ending: &str) -> Vec<Vec<u8>> {
        let files = ["benches", "configs", "tests"].into_iter().flat_map(|top| files_under(&self.repository.join(top)));
        files.filter(|file| file.to_string_lossy().ends_with(ending)).map(|file| fs::read(file).unwrap()).collect()
    }

    /// The examples on a page of the manual.
    fn examples(&self, page: &str) -> Vec<Vec<u8>> {
        let text = fs::read_to_string(self.repository.join("docs").join(page)).unwrap();
        let fenced = text.split("```").skip(1).step_by(2);
        fenced.filter_map(|example| Some(example.split_once('\n')?.1.into())).collect()
    }
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files_under(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.into()],
    }
}
