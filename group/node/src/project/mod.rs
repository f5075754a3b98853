//! Loading a project folder, or one program file, with every error of every file in one report.

mod access;
mod alarms;
mod drives;
pub(crate) mod edit_toml;
pub(crate) mod fieldbus;
mod files;
mod history;
pub(crate) mod io;
mod nodes;
mod pages;
pub(crate) mod recipes;
mod releases;
mod standby;
pub mod table;
mod tasks;
mod toml_text;
mod write;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tautline_api::{Recipe, Role, TextFile};
use tautline_fbd::block::{Library, Period};
use tautline_fbd::design::{Crossing, Side};
use tautline_fbd::text::{Problem, Problems, Report, did_you_mean};
use tautline_fbd::{Blueprint, Design, compile};

pub use self::drives::{Drive, Swapped, plan_swap};
pub use self::fieldbus::{FieldBus, Member};
use self::files::Files;
pub use self::files::{BuiltIn, ProjectFile, read_text};
pub use self::io::IoPlan;
pub use self::releases::{Release, SharedFiles};
pub(crate) use self::standby::UPSET;
pub use self::standby::{IO_NODE, Output, Standby};
use self::table::Table;
pub use self::write::{write_bytes, write_text, write_texts};
use crate::alarms::Rule;
use crate::history::Plan;
use crate::links::Links;

/// The file that makes a folder a project.
pub const MANIFEST: &str = "project.toml";

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error("cannot read {}: {cause}", .path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    #[error("{} has no {MANIFEST}: name a project folder or one program file, or start one with `tautline new`", .0.display())]
    NoManifest(PathBuf),
    #[error("the project has no node `{name}`; {cure}")]
    NoNode { name: String, cure: String },
    #[error("{0}")]
    Refused(#[from] Report),
}

/// Compiled programs, and what their project says about running them.
#[derive(Debug)]
pub struct Project {
    pub name: String,
    /// The folder, or the one program file.
    pub path: PathBuf,
    /// Whether the plant is loaded, and the cards are virtual.
    pub simulated: bool,
    pub design: Design,
    /// Which of the design's nodes this is to run as. Both controllers of a standby run as the first.
    pub node: usize,
    pub crossings: Vec<Crossing>,
    pub fieldbus: Option<FieldBus>,
    pub standby: Option<Standby>,
    /// The cards of each node. [`io`](Self::io) is this node's.
    pub racks: Vec<IoPlan>,
    /// Every file that was read.
    pub files: Vec<ProjectFile>,
    pub io: IoPlan,
    pub drives: Vec<Drive>,
    pub pages: Vec<TextFile>,
    /// Without any command that moves the machine.
    pub recipes: Vec<Recipe>,
    /// A warning for each such command in a recipe's file, with the name of the recipe.
    pub(crate) commands_in_recipes: Vec<(String, Problem)>,
    pub(crate) links: Links,
    /// The files of its scenarios. Only `check` and `test` read them.
    pub scenarios: Vec<PathBuf>,
    pub alarms: Arc<[Rule]>,
    pub history: Plan,
    /// The Unix groups that have a role.
    pub access: Vec<(String, Role)>,
}

/// How projects are loaded.
#[derive(Clone)]
pub struct Loader {
    pub library: Library,
    pub built_in: BuiltIn,
    pub simulate: bool,
    /// The node to run as, if not the [one with the plant](Project::field_node).
    pub node: Option<String>,
    /// The scan period of a lone program.
    pub period: Period,
}

/// A project on its way to the compiler. Each section of the manifest adds its part.
pub(crate) struct Draft<'a> {
    pub files: Files<'a>,
    pub blueprint: Blueprint,
    pub simulate: bool,
    /// Where cards, drives, links and the plant are, unless they name a node.
    pub field_node: usize,
}

impl Draft<'_> {
    pub fn problems(&mut self) -> &mut Problems {
        &mut self.blueprint.problems
    }
}

impl Project {
    /// The shortest period of a node, in nanoseconds. The master of a simulated field bus keeps the time for all.
    pub fn tick_of(&self, node: usize) -> u64 {
        let leads = self.simulated && self.fieldbus.is_some() && node == 0;
        let tasks = self.design.tasks().iter().filter(|task| task.side != Side::Start && (leads || task.node == node));
        let cycle = self.fieldbus.as_ref().map(|bus| bus.timing.cycle).or(self.standby.as_ref().map(|it| it.cycle));
        let cards = Some(self.racks[node].period).filter(|period| *period > 0);
        tasks.map(|task| task.period.nanos()).chain(cycle).chain(cards).min().unwrap_or(1)
    }

    /// Makes it the project as another of its nodes runs it.
    pub fn run_as(&mut self, node: usize) {
        self.standby.iter_mut().for_each(|standby| standby.is_second = node == 1);
        self.node = if self.standby.is_some() && node == 1 { 0 } else { node };
        self.io = self.racks[self.node].clone();
    }

    /// The node that it was asked to run as.
    pub fn named_node(&self) -> usize {
        self.node + usize::from(self.standby.as_ref().is_some_and(|standby| standby.is_second))
    }

    /// The node that has the plant and the links to other equipment, and that a simulation of all nodes runs as.
    pub fn field_node(&self) -> usize {
        if self.standby.is_some() { IO_NODE } else { 0 }
    }

    /// Whether it is one program file, with no manifest.
    pub fn is_lone(&self) -> bool {
        !self.files.iter().any(|file| file.path == MANIFEST)
    }

    /// Where one of its files is, or would be if it is built in.
    pub fn locate(&self, file: &str) -> PathBuf {
        if self.is_lone() { self.path.with_file_name(file) } else { self.path.join(file) }
    }

    /// Whether there is a file on disk that does not hold what the project read from there.
    pub fn differs_on_disk(&self, file: &str) -> bool {
        let read = self.files.iter().find(|known| known.path == file).map(|known| self.design.sources().text(known.id));
        read_text(&self.locate(file)).is_ok_and(|now| read != Some(&toml_text::tidy(file, now.text)))
    }

    /// Its files as they were read, for [`Loader::load_edited`]: whatever has happened on disk since stays out.
    pub fn texts(&self) -> HashMap<String, String> {
        self.files.iter().map(|file| (file.path.clone(), self.design.sources().text(file.id).into())).collect()
    }
}

impl Loader {
    /// A loader with the standard blocks and the plant's, for simulation, with a lone program's period at 10 ms.
    pub fn new(built_in: BuiltIn) -> Self {
        let library = Library::standard().with(tautline_plant::families());
        Self { library, built_in, simulate: true, node: None, period: Period::from_nanos(10_000_000) }
    }

    pub fn load(&self, path: &Path) -> Result<Project, LoadError> {
        self.load_edited(path, &HashMap::new())
    }

    /// Loads as if some files, named as in [`ProjectFile::path`], held other text. So an edit can be checked before it
    /// is written.
    pub fn load_edited(&self, path: &Path, edits: &HashMap<String, String>) -> Result<Project, LoadError> {
        let file_name = path.file_name().unwrap_or_default().to_string_lossy();
        let parent = path.parent().unwrap_or(path);
        let mut project = match path.is_dir() {
            true if !path.join(MANIFEST).exists() => Err(LoadError::NoManifest(path.into())),
            true => self.load_folder(Files::new(path, self.built_in, edits)),
            false if file_name == MANIFEST => self.load_folder(Files::new(parent, self.built_in, edits)),
            false => self.load_program(Files::new(parent, self.built_in, edits), &file_name),
        }?;
        if let Some(name) = &self.node {
            let names = project.design.nodes().iter().map(|node| &node.name);
            let cure = did_you_mean(name, names).unwrap_or("add it as a [[node]], or leave out --node".into());
            let node = project.design.find_node(name).ok_or(LoadError::NoNode { name: name.clone(), cure })?;
            project.run_as(node);
        } else {
            project.run_as(project.field_node());
        }
        Ok(project)
    }

    fn load_program(&self, mut files: Files, file_name: &str) -> Result<Project, LoadError> {
        let mut blueprint = Blueprint::default();
        let file = files.open(file_name, &mut blueprint.sources)?;
        let path = files.folder().join(file_name);
        let design = compile(&self.library, blueprint.with_lone_program(file, self.period))?;
        Ok(Project {
            name: path.file_stem().unwrap_or_default().to_string_lossy().into(),
            simulated: self.simulate,
            alarms: alarms::own().into(),
            history: history::Sections::default().resolve(&design, true, &[], &[], &mut Problems::default()),
            access: Vec::new(),
            design,
            path,
            files: files.into_read(),
            node: 0,
            crossings: Vec::new(),
            fieldbus: None,
            standby: None,
            racks: vec![IoPlan::default()],
            drives: Vec::new(),
            io: IoPlan::default(),
            pages: Vec::new(),
            recipes: Vec::new(),
            commands_in_recipes: Vec::new(),
            links: Links::default(),
            scenarios: Vec::new(),
        })
    }

    fn load_folder(&self, files: Files) -> Result<Project, LoadError> {
        let mut draft = Draft { files, blueprint: Blueprint::default(), simulate: self.simulate, field_node: 0 };
        let file = draft.files.open(MANIFEST, &mut draft.blueprint.sources)?;
        let sources = draft.blueprint.sources.clone();
        let Some(mut manifest) = Table::parse_versioned(&sources, file, draft.problems()) else {
            return Err(draft.blueprint.problems.report(&sources).into());
        };
        let path = Path::new(if draft.files.folder() == "" { ".".as_ref() } else { draft.files.folder() }).to_owned();
        let folder_name = || Some(path.canonicalize().ok()?.file_name()?.to_string_lossy().into_owned());
        let name = manifest.get("name", draft.problems()).or_else(folder_name).unwrap_or_default();

        let mut nodes = nodes::read(&mut manifest, &mut draft);
        let mut standby = standby::read(&mut manifest, &nodes, &mut draft);
        let io = io::read(&mut manifest, &mut draft);
        let mut schedule = tasks::read(&mut manifest, &mut draft);
        let drives = drives::read(&mut manifest, &mut draft, &mut schedule);
        schedule.finish(&mut draft);
        standby.iter_mut().for_each(|plan| plan.add_tags(&mut draft));
        let fieldbus = standby.is_none().then(|| fieldbus::read(&mut manifest, &mut nodes, &mut draft)).flatten();
        let pages = pages::read(&mut manifest, &mut draft);
        let links = Links::read(&mut manifest, &mut draft);
        let recipes = recipes::read(&mut manifest, &mut draft);
        let scenarios = manifest.texts("scenarios", draft.problems());
        let scenarios = scenarios.iter().map(|file| draft.files.locate(&file.text)).collect();
        let alarms = alarms::read(&mut manifest, &mut draft);
        let history = history::read(&mut manifest, draft.problems());
        let access = access::read(&mut manifest, draft.problems());
        manifest.finish(draft.problems());

        let design = compile(&self.library, draft.blueprint)?;
        let mut problems = Problems::default();
        let cycle = fieldbus.as_ref().map(fieldbus::Plan::cycle).or(standby.as_ref().map(|plan| plan.cycle));
        let cycle = cycle.unwrap_or(design.tasks()[0].period.nanos());
        let racks: Vec<IoPlan> = io.into_iter().map(|io| io.finish(&design, cycle, &mut problems)).collect();
        pages.check_tags(&design, self.simulate, &mut problems);
        links.check_tags(&design, &mut problems);
        let commands_in_recipes = recipes.commands(&design);
        let recipes = recipes.check(&design, &mut problems);
        let alarms = alarms.resolve(&design, &mut problems);
        let history = history.resolve(&design, self.simulate, &pages.tags(), &alarms, &mut problems);
        let (files, pages) = (draft.files.into_read(), pages.files);
        let watched =
            alarms.iter().flat_map(|rule| rule.watched().into_iter().chain(rule.when)).chain(history.all_tags());
        let wanted = standby.as_ref().map(|plan| plan.wanted(&design, watched, &mut problems)).unwrap_or_default();
        let crossings = nodes::crossings(&nodes, &wanted, &design, &racks, &mut problems);
        let fieldbus = fieldbus.map(|plan| plan.finish(&design, &crossings, &mut problems));
        let standby = standby.map(|plan| plan.finish(&design, &crossings, &files, &mut problems));
        nodes.into_iter().for_each(|entry| entry.table.finish(&mut problems));
        if problems.has_errors() {
            return Err(problems.report(design.sources()).into());
        }
        Ok(Project {
            name,
            path,
            simulated: self.simulate,
            design,
            node: 0,
            crossings,
            fieldbus,
            standby,
            files,
            drives,
            io: racks[0].clone(),
            racks,
            pages,
            recipes,
            commands_in_recipes,
            links,
            scenarios,
            alarms,
            history,
            access,
        })
    }
}
