//! Every change of program, be it `load`, `save`, `swap`, an edit or an undo.
//!
//! The node that is asked compiles and checks it. The hub then has the nodes that change with it prepare, writes the
//! edited files, and commits between two scans. After a refusal at any step, nothing has changed.

mod download;
mod rules;

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use tautline_api::{Blocks, LoadReport, Loaded, Refusal, TagValue};
use tokio::sync::oneshot;
use tokio::task::spawn_local;

pub(crate) use self::download::{Digests, Intent, Program, digests, set_values, with_download};
use self::download::{download_path, keep_download};
use self::rules::{Preview, check_fixed};
use super::{COMPILING, Call, CommandLock, Runtime, Settings, Tags, copy_parameters, with_settings};
use crate::base::{Value, busy, failed, in_background, log};
use crate::config::{is_same_place, write_texts};
use crate::project::{IO_NODE, Loader, Project, Topology, param_of};
use crate::scan::standby::Request;
use crate::scan::{Command, NextProgram, Prepared};
use crate::storage::StateFolder;

/// New texts for some of a project's files, by their paths in it.
pub(crate) type Edits = HashMap<String, String>;

/// A project, with the values that its parameters had at some moment.
type Version = (Arc<Project>, Box<[Value]>);

/// A project that is to take the place of the one that runs.
#[derive(Clone)]
struct Change {
    old: Arc<Project>,
    new: Arc<Project>,
    intent: Intent,
}

pub(crate) struct Deploy {
    runtime: Rc<Runtime>,
    tags: Rc<Tags>,
    pub loader: Loader,
    /// The folder or the file that the node was started on.
    home: PathBuf,
    /// What ran just before the last load, and just after it.
    last_load: RefCell<Option<[Version; 2]>>,
    /// What this node has asked the hub to deploy, so that it need not be compiled twice.
    offered: RefCell<Option<Arc<Project>>>,
}

impl Deploy {
    pub fn new(runtime: &Rc<Runtime>, tags: &Rc<Tags>, loader: Loader) -> Rc<Self> {
        let (runtime, tags) = (runtime.clone(), tags.clone());
        let home = runtime.project().path.clone();
        Rc::new(Self { runtime, tags, loader, home, last_load: None.into(), offered: None.into() })
    }

    /// Takes the command lock, with this node's copy of every parameter up to date.
    pub async fn lock(&self) -> CommandLock<'_> {
        let mut lock = self.runtime.lock().await;
        copy_parameters(&mut lock, None).await;
        lock
    }

    /// Runs the project at a path, or without one goes back to the project before the last load.
    pub async fn load(&self, path: Option<PathBuf>, dry_run: bool) -> Result<LoadReport, Refusal> {
        let lock = self.lock().await;
        let (loader, last_load, now) = (self.loader.clone(), self.last_load.borrow().clone(), self.version());
        let compile = move || match (path, last_load) {
            (Some(path), _) => Ok((Arc::new(loader.load(&path).map_err(failed)?), Vec::new())),
            (None, Some([before, after])) => {
                let project = project_for_undo(&loader, &before.0, &after.0, &now.0)?;
                Ok((project, values_for_undo(&before, &after, &now)))
            }
            (None, None) => Err(failed("nothing has been loaded that could be undone")),
        };
        let (new, values) = in_background(compile).await?;
        let is_home = is_same_place(&new.path, &self.home);
        let is_on_disk = is_home && !new.files.iter().any(|file| new.differs_on_disk(&file.path));
        let restart_runs = (!is_on_disk && self.download_path().is_none()).then(|| self.home.display().to_string());
        let change = self.change_to(new, Intent { values, can_be_undone: true, ..Intent::default() });
        let Preview { handover, lost, .. } = self.check(&change).await?;
        if !dry_run {
            self.deploy(lock, change).await?;
        }
        let [added, removed, changed] = [handover.added, handover.removed, handover.changed].map(|it| Blocks::new(&it));
        Ok(LoadReport::new(Loaded { added, removed, changed }, lost, restart_runs))
    }

    /// Gives some of the project's files new texts, runs the result, and says whether that was a change. Other files
    /// stay as they run, whatever has happened to them on disk.
    pub async fn edit(&self, lock: CommandLock<'_>, edits: Edits) -> Result<bool, Refusal> {
        let (loader, old) = (self.loader.clone(), self.runtime.project());
        let mut texts = old.texts();
        if edits.iter().all(|(path, text)| texts.get(path) == Some(text)) {
            return Ok(false);
        }
        let intent = Intent { edited: edits.keys().cloned().collect(), ..Intent::default() };
        texts.extend(edits);
        let new = in_background(move || loader.load_edited(&old.path, &texts).map_err(failed)).await?;
        let change = self.change_to(new.into(), intent);
        self.check(&change).await?;
        change.files_to_write()?;
        self.deploy(lock, change).await.map(|()| true)
    }

    /// On the hub: deploys a program that a controller was asked for.
    pub async fn lead(&self, program: Program, replaces: u64) -> Result<(), Refusal> {
        let lock = self.lock().await;
        if replaces != self.runtime.project().digest {
            return Err(busy("the program has been changed through another node meanwhile: try again"));
        }
        let change = self.compile(program).await?;
        self.check(&change).await?;
        self.change_all(lock, change, false).await
    }

    /// On a controller: returns once a program waits in the scan. The lock is held until it goes in or is called off.
    pub async fn prepare_for_hub(self: Rc<Self>, program: Program, running: Settings) -> Result<(), Refusal> {
        let (sender, is_ready) = oneshot::channel();
        spawn_local(async move {
            let mut lock = self.runtime.lock().await;
            let prepare = async {
                let change = self.compile(program).await?;
                Ok((change.prepare(with_settings(&change.old, running)).await?, change))
            };
            let outcome: Result<_, Refusal> = prepare.await;
            let _ = sender.send(outcome.as_ref().map(drop).map_err(Refusal::clone));
            let (prepared, change) = outcome?;
            self.commit(&mut lock, change, prepared).await
        });
        is_ready.await.map_err(failed)?
    }

    /// On a node that is out of step: runs the hub's program.
    pub async fn install(&self, program: Program) -> Result<(), Refusal> {
        let mut lock = self.runtime.lock().await;
        let change = self.compile(program).await?;
        let prepared = change.prepare(self.runtime.params()).await?;
        self.last_load.take();
        self.commit(&mut lock, change, prepared).await
    }

    fn version(&self) -> Version {
        (self.runtime.project(), self.runtime.params())
    }

    fn download_path(&self) -> Option<PathBuf> {
        download_path(&self.runtime.project(), self.runtime.state.as_ref().map(StateFolder::path))
    }

    fn change_to(&self, new: Arc<Project>, intent: Intent) -> Change {
        Change { old: self.runtime.project(), new, intent }
    }

    /// Compiles another node's program, unless it is the one that this node has offered.
    async fn compile(&self, program: Program) -> Result<Change, Refusal> {
        let offered = self.offered.take().filter(|own| digests(own) == program.digests);
        let (loader, old, intent) = (self.loader.clone(), self.runtime.project(), program.intent.clone());
        let compile = move || offered.map_or_else(|| program.compile(&loader, &old).map(Arc::new), Ok);
        Ok(self.change_to(in_background(compile).await?, intent))
    }

    /// Puts a change through all the rules, and says what would come of it.
    async fn check(&self, change: &Change) -> Result<Preview, Refusal> {
        check_fixed(change)?;
        if change.old.topology() == Topology::BusSlave {
            return Err(failed("a slave gets its program from the master: change it there"));
        }
        if !self.runtime.cluster.is_in_step(&self.runtime) {
            let io_node = change.old.node_name(IO_NODE);
            return Err(busy(format!("this controller is out of step: make the change on `{io_node}`")));
        }
        let (tried, running) = (change.clone(), self.runtime.params());
        let preview = in_background(move || Preview::of(&tried, &running)).await?;
        preview.check_drives(change, &self.tags).await.map(|()| preview)
    }

    /// Makes a change that this node was asked for, and that has been checked.
    async fn deploy(&self, lock: CommandLock<'_>, change: Change) -> Result<(), Refusal> {
        let Some(hub) = change.old.hub() else { return self.change_all(lock, change, true).await };
        // The hub will call back to have this node prepare, and that needs the lock.
        drop(lock);
        self.offered.replace(Some(change.new.clone()));
        let call = Call::Deploy(Program::of(&change.new, change.intent.clone()), change.old.digest);
        let outcome = self.runtime.rpc.call::<()>(hub, call, 2 * COMPILING).await;
        self.offered.take();
        outcome?;
        let _committed = self.runtime.lock().await;
        change.write_files().await.map_err(|why| failed(format!("the change runs, but {why}")))
    }

    /// On the hub: prepares a change on all nodes, and commits it. If this node `was_asked`, its files must be written.
    async fn change_all(&self, mut lock: CommandLock<'_>, change: Change, was_asked: bool) -> Result<(), Refusal> {
        let runtime = &self.runtime;
        let prepared = change.prepare(runtime.params()).await?;
        let mut outcome = runtime.cluster.prepare(runtime, &Program::of(&change.new, change.intent.clone())).await;
        if outcome.is_ok() && was_asked {
            outcome = change.write_files().await;
        }
        if outcome.is_err() {
            return lock.send(Command::Standby(Request::KeepProgram)).await.and(outcome);
        }
        self.commit(&mut lock, change, prepared).await?;
        // The change has been made even if the other nodes are lost now. They get it when they are back.
        runtime.cluster.confirm(runtime).await.or(Ok(()))
    }

    /// Runs a prepared project on this node, and sees to it that a restart would run the same.
    async fn commit(&self, lock: &mut CommandLock<'_>, change: Change, prepared: Prepared) -> Result<(), Refusal> {
        let before = self.version();
        lock.replace(change.new.clone(), prepared).await?;
        if change.intent.can_be_undone {
            self.last_load.replace(Some([before, self.version()]));
        }
        if let Err(why) = change.write_files().await {
            log!(WARN, "the project's folder no longer holds what runs: {why}");
        }
        let Some(path) = self.download_path() else { return Ok(()) };
        let (loader, home) = (self.loader.clone(), self.home.clone());
        if let Err(why) = in_background(move || keep_download(&path, &change.new, &loader, &home)).await {
            log!(WARN, "the new program will not outlast a restart of this node: {why}");
        }
        Ok(())
    }
}

impl Change {
    /// Makes the new project ready to take over from parameters with the values `running`.
    async fn prepare(&self, running: Box<[Value]>) -> Result<Prepared, Refusal> {
        check_fixed(self)?;
        let Self { old, new, intent } = self.clone();
        in_background(move || NextProgram::new(&old, &running, &new, &intent.params(&new)).map_err(failed)).await
    }

    /// The edited files that the folder does not hold yet. It refuses to overwrite one that is not as it ran.
    fn files_to_write(&self) -> Result<Vec<(PathBuf, String)>, Refusal> {
        let Self { old, new, intent } = self;
        let mut files = Vec::new();
        for (path, text) in new.texts().into_iter().filter(|(path, _)| intent.edited.contains(path)) {
            if new.differs_on_disk(&path) && old.differs_on_disk(&path) {
                let cure = "see what loading it would change with `tautline load --dry-run`, or move it away";
                return Err(failed(format!("{path} has changed on disk, or differs from what runs: {cure}")));
            } else if new.differs_on_disk(&path) || !new.locate(&path).exists() {
                files.push((new.locate(&path), text));
            }
        }
        Ok(files)
    }

    async fn write_files(&self) -> Result<(), Refusal> {
        let change = self.clone();
        in_background(move || write_texts(&change.files_to_write()?).map_err(failed)).await
    }
}

/// The project from `before` a load, with the edits since then to the files that the load did not change.
fn project_for_undo(
    loader: &Loader,
    before: &Project,
    after: &Project,
    now: &Project,
) -> Result<Arc<Project>, Refusal> {
    let (mut texts, loaded) = (before.texts(), after.texts());
    for (path, text) in now.texts() {
        if is_same_place(&before.path, &after.path) && texts.get(&path) == loaded.get(&path) {
            texts.insert(path, text);
        }
    }
    loader.load_edited(&before.path, &texts).map(Arc::new).map_err(failed)
}

/// The values with which the project from `before` a load comes back. Each is as it ran then, unless it has been set
/// since. So an undo takes back what the load did, and nothing else.
fn values_for_undo((project, before): &Version, after: &Version, now: &Version) -> Vec<TagValue> {
    let value = |(it, values): &Version, tag: &str| values[param_of(&it.design, tag)?.index()];
    let mut wanted = before.clone();
    for (param, tag) in project.parameter_names() {
        if value(now, &tag).is_some() && value(now, &tag) != value(after, &tag) {
            wanted[param.index()] = value(now, &tag);
        }
    }
    set_values(&project.design, &wanted)
}
