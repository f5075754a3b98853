//! Changing the program of a pair. All three nodes make it ready, and then change in one cycle. A controller that was
//! away gets the I/O node's when it is back.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use tautline_api::{Refusal, Standing};
use tautline_fbd::Real;
use tautline_fbd::block::Value;
use tautline_fbd::design::ParamId;
use tautline_fbd::engine::{Change, Handover};
use tokio::sync::oneshot;
use tokio::task::{spawn_blocking, spawn_local};
use tokio::time::sleep;

use super::{COMPILING, Call, HOUSEKEEPING, ORDERING, READING};
use crate::base::{busy, failed, log};
use crate::project::{IO_NODE, Project};
use crate::scan::Command;
use crate::scan::standby::Request;
use crate::server::download;
use crate::server::node::{CommandLock, Node};
use crate::server::replace::Ready;

/// The parameters that differ from the files, by place.
pub(super) type Settings = Vec<(usize, Option<(i64, i32)>)>;

fn program_of(project: &Project) -> u64 {
    project.standby.as_ref().map_or(0, |standby| standby.program)
}

/// The values of the files, with these settings.
fn with_settings(project: &Project, settings: Settings) -> Box<[Value]> {
    let mut values: Box<[Value]> = project.design.values().into();
    for (param, parts) in settings {
        let value = parts.map(|(mantissa, exponent)| Real::new(mantissa.into(), exponent));
        values.get_mut(param).into_iter().for_each(|kept| *kept = value);
    }
    values
}

impl Node {
    fn settings(&self) -> Settings {
        self.read(|project, snapshot| {
            let pairs = snapshot.values.params.iter().zip(project.design.values()).enumerate();
            pairs
                .filter(|(_, (now, file))| now != file)
                .map(|(param, (now, _))| (param, now.map(Real::to_parts)))
                .collect()
        })
    }

    pub(super) fn own_settings(&self, program: u64) -> Result<Settings, Refusal> {
        let is_sound = self.is_current() && program_of(&self.project()) == program;
        is_sound.then(|| self.settings()).ok_or_else(|| failed("that node runs another program just now"))
    }

    /// Compiles the files that another node runs, in place of this one's.
    async fn compile_texts(&self, texts: HashMap<String, String>) -> Result<Arc<Project>, Refusal> {
        let (loader, path) = (self.loader.clone(), self.project().path.clone());
        spawn_blocking(move || loader.load_edited(&path, &texts).map(Arc::new).map_err(failed)).await.map_err(failed)?
    }

    pub(super) async fn load_for_another(&self, texts: HashMap<String, String>) -> Result<(), Refusal> {
        let mut turn = self.turn().await;
        let new = self.compile_texts(texts).await?;
        self.replace_in_pair(&mut turn, new).await.map(drop)
    }

    pub(in crate::server) async fn replace_in_pair(
        &self,
        turn: &mut CommandLock<'_>,
        new: Arc<Project>,
    ) -> Result<Handover, Refusal> {
        if !self.is_twin() {
            return self.lead_change(turn, new).await;
        }
        let (Some(pair), true) = (&self.pair, self.is_current()) else {
            let message = format!("this controller is out of step: make the change on `{}`", self.name_of(IO_NODE));
            return Err(busy(message));
        };
        let handover = self.prepare(new.clone(), self.running()).await?.next.handover;
        pair.offered.replace(Some(new.clone()));
        // The I/O node will call back, and that needs the turn.
        let outcome = turn.aside(self.call::<()>(IO_NODE, Call::Load(new.texts()), 2 * COMPILING)).await;
        pair.offered.take();
        outcome.map(|()| handover)
    }

    /// Both controllers carry over the same values, those that the active one had a moment ago, so they stay equal.
    async fn lead_change(&self, turn: &mut CommandLock<'_>, new: Arc<Project>) -> Result<Handover, Refusal> {
        turn.catch_up().await;
        let (running, ready) = (self.settings(), self.prepare(new.clone(), self.running()).await?);
        let ask = async |place: usize| {
            let call = Call::Prepare { texts: new.texts(), program: program_of(&new), running: running.clone() };
            let is_in_step = matches!(self.overview().standings[place], Standing::Active | Standing::Standby);
            let refusal = |why: Refusal| {
                failed(format!("nothing has changed, as `{}` could not take it: {why}", self.name_of(place)))
            };
            if is_in_step { self.call::<()>(place, call, COMPILING).await.map_err(refusal) } else { Ok(()) }
        };
        let (first, second) = tokio::join!(ask(0), ask(1));
        if let Err(refusal) = first.and(second) {
            turn.send(Command::Standby(Request::KeepProgram)).await?;
            return Err(refusal);
        }
        let handover = self.commit_and_keep(turn, ready).await?;
        self.reaches_the_pair().await.map(|_| handover)
    }

    async fn commit_and_keep(&self, turn: &mut CommandLock<'_>, ready: Ready) -> Result<Handover, Refusal> {
        let (old, handover) = (self.project(), self.commit(turn, ready).await?);
        let Some(pair) = &self.pair else { return Ok(handover) };
        pair.replaced.replace(Some(old));
        let folder = pair.folder.clone();
        let (loader, new, state) =
            (self.loader.clone(), self.project(), self.state.as_ref().map(|it| it.path().to_owned()));
        let keep = move || download::keep(&new, &loader, &folder, state.as_deref());
        if let Ok(Err(why)) = spawn_blocking(keep).await {
            log!(WARN, "the new program will not outlast a restart of this node: {why}");
        }
        Ok(handover)
    }
}

/// On a controller. It returns once the program waits in the scan, and the turn stays taken until it goes in or back.
pub(super) async fn make_ready(
    node: &Rc<Node>,
    texts: HashMap<String, String>,
    program: u64,
    running: Settings,
) -> Result<(), Refusal> {
    let offered = node.pair.as_ref().and_then(|pair| pair.offered.take()).filter(|own| program_of(own) == program);
    let new = match offered {
        Some(own) => own,
        None => node.compile_texts(texts).await?,
    };
    if program_of(&new) != program {
        return Err(failed("it runs another release of tautline"));
    }
    let (node, (sender, is_ready)) = (node.clone(), oneshot::channel());
    spawn_local(async move {
        let mut turn = node.turn().await;
        match node.prepare(new, with_settings(&node.project(), running)).await {
            Ok(ready) => {
                let _ = sender.send(Ok(()));
                let _ = node.commit_and_keep(&mut turn, ready).await;
            }
            Err(refusal) => drop(sender.send(Err(refusal))),
        }
    });
    is_ready.await.map_err(failed)?
}

/// On a controller: takes the I/O node's program whenever that says that it differs.
pub(super) async fn keep_up_to_date(node: Rc<Node>) {
    let mut complaint = String::new();
    loop {
        sleep(HOUSEKEEPING).await;
        if node.pair_state().standing != Standing::Differs || node.line(IO_NODE).is_err() {
            continue;
        }
        let fetch = async {
            let mut turn = node.turn().await;
            let new = node.compile_texts(node.call(IO_NODE, Call::Texts, ORDERING).await?).await?;
            let ready = node.prepare(new, node.running()).await?;
            let refusal = failed("it must run the same release of tautline, and use --sim only if that does");
            node.commit_and_keep(&mut turn, ready).await.map_err(|_| refusal)
        };
        match fetch.await {
            Ok(_) => log!(INFO, "it has taken the program of `{}`", node.name_of(IO_NODE)),
            Err(why) if std::mem::replace(&mut complaint, why.to_string()) == complaint => sleep(5 * READING).await,
            Err(why) => log!(WARN, "it cannot run the program of `{}`: {why}", node.name_of(IO_NODE)),
        }
        node.until(READING, || node.pair_state().standing != Standing::Differs).await;
    }
}

impl CommandLock<'_> {
    /// On a node of a pair, brings its copy of the other side's parameters up to date, as blocks may have changed them.
    /// If that side is away, the copy stays as it is.
    pub(in crate::server) async fn catch_up(&mut self) {
        let (node, project) = (self.node, self.node.project());
        let (Some(standby), Ok(other)) = (&project.standby, node.counterpart()) else { return };
        let Ok(theirs) = node.call(other, Call::Settings(standby.program), READING).await else { return };
        let (theirs, own) = (with_settings(&project, theirs), node.running());
        let is_foreign = |param: &usize| standby.param_homes[*param].is_some_and(|home| home != project.node);
        let stale = (0..own.len()).filter(|param| own[*param] != theirs[*param]).filter(is_foreign);
        let changes: Box<[Change]> =
            stale.map(|param| Change { param: ParamId::new(param), value: theirs[param] }).collect();
        if !changes.is_empty() {
            let _ = self.send(Command::Follow(changes)).await;
        }
    }
}
