//! A project: its compiled programs, and what its manifest says about running them. Each section has a file here.

mod access;
mod alarms;
mod drives;
mod fieldbus;
mod history;
mod io;
pub(crate) mod links;
mod loader;
mod nodes;
mod pages;
pub(crate) mod recipes;
mod standby;
mod tasks;

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use tautline_api::{Recipe, Role, TextFile};

use self::alarms::is_of_plant;
pub use self::drives::{Drive, Swapped, plan_swap};
pub(crate) use self::fieldbus::{FIELDBUS, VALUE_BYTES, digest, ramp_size};
pub use self::fieldbus::{FieldBus, Member};
pub use self::io::IoPlan;
pub(crate) use self::io::{ChannelState, FORCES, ON_SPARE};
use self::links::Links;
use self::loader::Draft;
pub use self::loader::Loader;
pub(crate) use self::nodes::Topology;
use self::nodes::{Entry, Rack, wire_of};
pub use self::standby::{IO_NODE, Output, Standby};
pub(crate) use self::standby::{MAX_SIGNALS, UPSET};
use self::tasks::Schedule;
use crate::base::{Crossing, Design, ParamId, Problem, Side, Tag};
pub use crate::config::{
    BuiltIn, LoadError, MANIFEST, ProjectFile, Release, SharedFiles, read_text, table, write_bytes, write_text,
    write_texts,
};
use crate::config::{Plan, Rule, tidy};

/// Compiled programs, and what their project says about running them.
#[derive(Debug)]
pub struct Project {
    /// The `name` in its manifest, or else that of its folder or its file.
    pub name: String,
    /// The folder, or the one program file.
    pub path: PathBuf,
    /// Whether the plant is loaded, and the cards are virtual.
    pub simulated: bool,
    /// All its programs and drives, compiled.
    pub design: Design,
    /// Which of the design's nodes this is to run as. Both controllers of a standby run as the first.
    pub node: usize,
    /// The signals that pass from one node to another.
    pub crossings: Vec<Crossing>,
    /// The field bus between its nodes, if it has one.
    pub fieldbus: Option<FieldBus>,
    /// Its pair of controllers, if it has one.
    pub standby: Option<Standby>,
    /// The cards of each node. [`io`](Self::io) is this node's.
    pub racks: Vec<IoPlan>,
    /// Every file that was read.
    pub files: Vec<ProjectFile>,
    /// The cards of the node that it is to run as.
    pub io: IoPlan,
    /// Its drives, in the order of the manifest.
    pub drives: Vec<Drive>,
    /// Its mimic pages. The first is the overview.
    pub pages: Vec<TextFile>,
    /// The recipes, without any command that moves the machine.
    pub recipes: Vec<Recipe>,
    /// A warning for each such command in a recipe's file, with the name of the recipe.
    pub(crate) commands_in_recipes: Vec<(String, Problem)>,
    pub(crate) links: Links,
    /// The files of its scenarios. Only `check` and `test` read them.
    pub scenarios: Vec<PathBuf>,
    /// Its own alarms and the built-in ones.
    pub alarms: Arc<[Rule]>,
    /// What is recorded.
    pub history: Plan,
    /// The Unix groups that have a role.
    pub access: Vec<(String, Role)>,
    /// It is the same on two nodes only if each wire, block and parameter has the same place on both.
    pub(crate) digest: u64,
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
        if let Some(standby) = &mut self.standby {
            standby.is_second = node == 1;
        }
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
        read_text(&self.locate(file)).is_ok_and(|now| read != Some(&tidy(file, now.text)))
    }

    /// A tag for each parameter that has one.
    pub(crate) fn parameter_names(&self) -> HashMap<ParamId, String> {
        let mut names = HashMap::new();
        self.design.each_tag(|name| {
            if let Some(param) = param_of(&self.design, name) {
                names.entry(param).or_insert_with(|| name.to_owned());
            }
            ControlFlow::Continue(())
        });
        names
    }

    /// Its files as they were read, for [`Loader::load_edited`]: whatever has happened on disk since stays out.
    pub fn texts(&self) -> HashMap<String, String> {
        self.files.iter().map(|file| (file.path.clone(), self.design.sources().text(file.id).into())).collect()
    }
}

/// The parameter that setting a tag would change.
pub(crate) fn param_of(design: &Design, tag: &str) -> Option<ParamId> {
    find_tag(design, tag)?.param()
}

/// Finds a tag. For an unknown name, this spares the search for a likely spelling that [`Design::find`] makes.
pub(crate) fn find_tag(design: &Design, name: &str) -> Option<Tag> {
    design.knows(name).then(|| design.find(name).ok())?
}
