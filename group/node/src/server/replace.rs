//! Replacing the running project between two scans, with all that has the same name and type carried over.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use tautline_api::{Blocks, Load, Loaded, Refusal};
use tautline_fbd::block::Value;
use tautline_fbd::engine::Handover;
use triple_buffer::Output;

use super::node::{CommandLock, Node};
use super::standby::News;
use crate::base::failed;
use crate::config::{Start, write_texts};
use crate::project::{Project, Standby};
use crate::scan::standby::PairProgram;
use crate::scan::{Command, Controller, NextProgram, Pace, Snapshot};

/// A project that only has to be swapped in.
pub(super) struct Ready {
    project: Arc<Project>,
    pub next: NextProgram,
    snapshots: Output<Snapshot>,
}

impl Node {
    pub async fn load(&self, Load { path, dry_run }: Load) -> Result<Loaded, Refusal> {
        let mut turn = self.turn().await;
        let new = match path {
            Some(path) => self.compile(path.into()).await?,
            None => {
                self.former.borrow().clone().ok_or_else(|| failed("nothing has been loaded that could be undone"))?
            }
        };
        self.bus_admits()(&new)?;
        let old = self.project();
        let handover = if dry_run {
            self.prepare(new, self.running()).await?.next.handover
        } else {
            let handover = self.replace(&mut turn, new).await?;
            self.former.replace(Some(old));
            self.spread(&News::Loaded, None);
            handover
        };
        let [added, removed, changed] =
            [handover.added, handover.removed, handover.changed].map(|names| Blocks::new(&names));
        Ok(Loaded { added, removed, changed })
    }

    /// Compiles a project as the running one was compiled, on a thread of its own.
    pub async fn compile(&self, path: PathBuf) -> Result<Arc<Project>, Refusal> {
        let loader = self.loader.clone();
        tokio::task::spawn_blocking(move || loader.load(&path).map(Arc::new).map_err(failed)).await.map_err(failed)?
    }

    /// Gives some of the project's files new texts, and runs the result. It refuses, with nothing changed, if that does
    /// not compile or if someone has edited one of those files meanwhile. Edits to other files stay on disk, unread.
    pub async fn rewrite(&self, turn: &mut CommandLock<'_>, edits: HashMap<String, String>) -> Result<(), Refusal> {
        let (loader, old, admits) = (self.loader.clone(), self.project(), self.bus_admits());
        let write = move || {
            if let Some(path) = edits.keys().find(|path| old.differs_on_disk(path)) {
                return Err(failed(format!(
                    "{path} has changed on disk, and would be overwritten: `tautline load` it first"
                )));
            }
            let mut texts = old.texts();
            texts.extend(edits.clone());
            let new = loader.load_edited(&old.path, &texts).map_err(failed)?;
            admits(&new)?;
            Standby::admits(&old, &new).map_err(failed)?;
            let files: Vec<(PathBuf, String)> =
                edits.into_iter().map(|(path, text)| (old.locate(&path), text)).collect();
            write_texts(&files).map_err(failed)?;
            Ok(Arc::new(new))
        };
        let new = tokio::task::spawn_blocking(write).await.map_err(failed)??;
        self.replace(turn, new).await.map(drop)
    }

    /// The parameters' values now.
    pub fn running(&self) -> Box<[Value]> {
        self.read(|_, snapshot| snapshot.values.params.clone())
    }

    /// Makes a project ready to follow the running one, whose parameters are `running`.
    pub async fn prepare(&self, project: Arc<Project>, running: Box<[Value]>) -> Result<Ready, Refusal> {
        project.unfit_drives().map_or(Ok(()), |why| Err(failed(why)))?;
        let old = self.project();
        Standby::admits(&old, &project).map_err(failed)?;
        if !old.simulated && old.io.wiring() != project.io.wiring() {
            return Err(failed("real cards and their channels cannot change while running: restart the controller"));
        }
        if !project.links.connect_like(&old.links) {
            return Err(failed("Modbus devices and the MQTT connection change only with a restart"));
        }
        let prepare = move || {
            let mut controller = Controller::new(&project, Start::Warm).map_err(failed)?;
            let handover = Handover::prepare(&old.design, &running, &project.design, &mut controller.engine);
            controller.alarms.follow(&old.alarms);
            let (pace, (snapshots, output)) =
                (Pace::of(&project, controller.tick_nanos()), Snapshot::buffer(&controller));
            let pair = PairProgram::of(&project, &mut controller).map_err(failed)?;
            let next = NextProgram { controller, handover, pace, snapshots, pair, has_taken_over: false };
            Ok::<_, Refusal>(Ready { project, next, snapshots: output })
        };
        tokio::task::spawn_blocking(prepare).await.map_err(failed)?
    }

    /// Runs `new` in place of the running project. On a refusal nothing has changed.
    pub async fn replace(&self, turn: &mut CommandLock<'_>, new: Arc<Project>) -> Result<Handover, Refusal> {
        if self.pair.is_some() {
            return self.replace_in_pair(turn, new).await;
        }
        self.commit(turn, self.prepare(new, self.running()).await?).await
    }

    /// The same on this node alone, for a project that is ready.
    pub async fn commit(&self, turn: &mut CommandLock<'_>, ready: Ready) -> Result<Handover, Refusal> {
        let Ready { project: new, mut next, snapshots } = ready;
        let Controller { engine, journal, .. } = &mut next.controller;
        *journal = self.recording.as_ref().map(|recording| recording.journal(new.clone(), engine.values().clone()));
        self.historian.tap(&new, &mut next.controller);
        let handover = match turn.send(Command::Replace(Box::new(next))).await?.command {
            Command::Replace(former) if former.has_taken_over => former.handover,
            _ => return Err(failed("the change was called off")),
        };
        self.channel.borrow_mut().snapshots = snapshots;
        self.project.replace(new);
        self.revision.set(self.revision.get() + 1);
        self.open_to_groups().await;
        Ok(handover)
    }
}
