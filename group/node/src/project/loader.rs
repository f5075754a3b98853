//! Loading a project folder, or one program file, with every error of every file in one report.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use tautline_fbd::block::Library;
use tautline_fbd::compile;

use super::{
    IoPlan, Links, Project, access, alarms, drives, fieldbus, history, io, nodes, pages, recipes, standby, tasks,
};
use crate::base::{Blueprint, Design, FileId, Name, Period, Problems, Program, Side, Task, closest, did_you_mean};
use crate::config::{BuiltIn, Files, LoadError, MANIFEST, Release, Table};

/// How projects are loaded.
#[derive(Clone)]
pub struct Loader {
    /// The types of block that programs may use.
    pub library: Library,
    /// The files that stand in for those that a project lacks.
    pub built_in: BuiltIn,
    /// Whether to load the plant, and to make the cards virtual.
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

    /// Adds a program of the simulation whose tags inject faults, so that `set`, scenarios and the console reach them.
    pub fn add_fault_program(&mut self, name: Name, text: String, period: Period) {
        let file = self.blueprint.sources.add(format!("(built in)/{name}.fbd"), text);
        let mut task = Task::new(&*name.text, period, Side::Plant);
        task.node = self.field_node;
        self.blueprint.programs.push(Program { name, file, task: self.blueprint.tasks.len() });
        self.blueprint.tasks.push(task);
    }

    /// Opens a file that another file names, or reports at that name why it cannot be read.
    pub fn open(&mut self, path: &Name) -> Option<FileId> {
        let error = match self.files.open(&path.text, &mut self.blueprint.sources) {
            Ok(file) => return Some(file),
            Err(error) => error,
        };
        let is_missing =
            matches!(&error, LoadError::Unreadable { cause, .. } if cause.kind() == std::io::ErrorKind::NotFound);
        let cure = match closest(&path.text, self.files.neighbours(&path.text)) {
            _ if !is_missing => "mend that file, or name another".into(),
            Some(meant) if *meant != *path.text => format!("did you mean `{meant}`?"),
            _ => "a path starts at the project's folder".into(),
        };
        self.problems().error(path.span, error.to_string(), cure);
        None
    }
}

impl Loader {
    /// A loader with the standard blocks and the plant's, for simulation, with a lone program's period at 10 ms.
    pub fn new(built_in: BuiltIn) -> Self {
        let library = Library::standard().with(tautline_plant::families());
        Self { library, built_in, simulate: true, node: None, period: Period::from_nanos(10_000_000) }
    }

    /// Loads a project's folder, its manifest, or one program file.
    pub fn load(&self, path: &Path) -> Result<Project, LoadError> {
        self.load_edited(path, &HashMap::new())
    }

    /// Loads as if some files, named as in [`ProjectFile::path`](super::ProjectFile::path), held other text. So
    /// an edit can be checked before it is written.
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

    pub(super) fn draft<'a>(&self, files: Files<'a>) -> Draft<'a> {
        Draft { files, blueprint: Blueprint::default(), simulate: self.simulate, field_node: 0 }
    }

    fn load_program(&self, mut files: Files, file_name: &str) -> Result<Project, LoadError> {
        let mut blueprint = Blueprint::default();
        let file = files.open(file_name, &mut blueprint.sources)?;
        let path = files.folder.join(file_name);
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        let design = compile(&self.library, blueprint.with_lone_program(file, self.period))?;
        let project = self.bare_project(name, path, design, files);
        Ok(Project {
            history: history::Sections::default().resolve(&project, &[], &mut Problems::default()),
            ..project
        })
    }

    /// A project with none of the sections that a manifest can add.
    fn bare_project(&self, name: String, path: PathBuf, design: Design, files: Files) -> Project {
        Project {
            name,
            path,
            simulated: self.simulate,
            design,
            node: 0,
            crossings: Vec::new(),
            fieldbus: None,
            standby: None,
            racks: vec![IoPlan::default()],
            files: files.read,
            io: IoPlan::default(),
            drives: Vec::new(),
            pages: Vec::new(),
            recipes: Vec::new(),
            commands_in_recipes: Vec::new(),
            links: Links::default(),
            scenarios: Vec::new(),
            alarms: alarms::own().into(),
            history: crate::config::Plan { tags: Vec::new(), scopes: Vec::new(), size: 0 },
            access: Vec::new(),
            digest: 0,
        }
    }

    fn load_folder(&self, files: Files) -> Result<Project, LoadError> {
        let mut draft = self.draft(files);
        let file = draft.files.open(MANIFEST, &mut draft.blueprint.sources)?;
        let sources = draft.blueprint.sources.clone();
        let Some(mut manifest) = Table::parse_versioned(&sources, file, draft.problems()) else {
            return Err(draft.blueprint.problems.report(&sources).into());
        };
        let path = if draft.files.folder == Path::new("") { ".".into() } else { draft.files.folder.clone() };
        let folder_name = || Some(path.canonicalize().ok()?.file_name()?.to_string_lossy().into_owned());
        let name = manifest.get("name", draft.problems()).or_else(folder_name).unwrap_or_default();

        let mut nodes = nodes::read(&mut manifest, &mut draft);
        let mut standby = standby::read(&mut manifest, &nodes, &mut draft);
        let io = io::read(&mut manifest, &mut draft);
        let mut schedule = tasks::read(&mut manifest, &mut draft);
        let drives = drives::read(&mut manifest, &mut draft, &mut schedule);
        schedule.finish(&mut draft);
        if let Some(plan) = &mut standby {
            plan.add_tags(&mut draft);
        }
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

        let mut project = self.bare_project(name, path, compile(&self.library, draft.blueprint)?, draft.files);
        let design = &project.design;
        let mut problems = Problems::default();
        let cycle = fieldbus.as_ref().map(|plan| plan.bus.timing.cycle).or(standby.as_ref().map(|plan| plan.cycle));
        let cycle = cycle.unwrap_or(design.tasks()[0].period.nanos());
        project.racks = io.into_iter().map(|io| io.finish(design, cycle, &mut problems)).collect();
        pages.check_tags(design, self.simulate, &mut problems);
        links.check_tags(design, &mut problems);
        project.commands_in_recipes = recipes.commands(design);
        project.recipes = recipes.check(design, &mut problems);
        project.alarms = alarms.resolve(design, &mut problems);
        project.history = history.resolve(&project, &pages.tags(), &mut problems);
        let wanted = standby.as_ref().map(|plan| plan.wanted(&project, &mut problems)).unwrap_or_default();
        project.crossings = nodes::crossings(&nodes, &wanted, design, &project.racks, &mut problems);
        project.fieldbus = fieldbus.map(|plan| plan.finish(design, &project.crossings, &mut problems));
        project.standby = standby.map(|plan| plan.finish(design, &project.crossings, &mut problems));
        for entry in nodes {
            entry.table.finish(&mut problems);
        }
        if problems.has_errors() {
            return Err(problems.report(design.sources()).into());
        }
        Ok(Project { digest: nodes::digest(&project), drives, pages: pages.files, links, scenarios, access, ..project })
    }

    /// The shared files that a project's folder has a copy of: each one's path in the binary, and in the folder, which
    /// may spell it in another case.
    pub fn shared_copies(&self, folder: &Path) -> Vec<(&'static str, String)> {
        Files::new(folder, self.built_in, &HashMap::new()).copies().collect()
    }

    /// The earlier release that this shared file would be taken from, if the project lacked it. `None` stands for the
    /// current files. `edits` are as for [`load_edited`](Self::load_edited).
    pub fn release_for(&self, folder: &Path, edits: &HashMap<String, String>, path: &str) -> Option<Release> {
        Files::new(folder, self.built_in, edits).release_for(path)
    }
}
