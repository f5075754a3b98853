//! Keeping every slave on the master's program and settings.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tautline_api::{Refusal, Set, TagValue};
use tautline_fbd::text::show_number;
use tautline_link::Presence;
use tokio::task::spawn_blocking;

use super::{BusRpc, Call, tags};
use crate::base::failed;
use crate::project::{FieldBus, Project};
use crate::server::download::{Digests, compile, digests, keep};
use crate::server::node::Node;

/// How often the master looks whether a slave has joined or the program has changed.
const WATCH: Duration = Duration::from_millis(50);
/// How long it leaves a slave alone after a download has failed.
const RESPITE: Duration = Duration::from_secs(5);
/// How long a slave may take to compile a program.
const COMPILING: Duration = Duration::from_secs(120);

#[derive(Serialize, Deserialize)]
pub(super) struct Download {
    /// Of all the files of the program.
    digests: Digests,
    /// Those that the slave lacks.
    texts: HashMap<String, String>,
}

impl Node {
    /// On a slave: checks a program, keeps it and runs it. After a refusal, nothing has changed.
    pub(super) async fn install(&self, Download { digests: wanted, texts: sent }: Download) -> Result<(), Refusal> {
        let mut turn = self.turn().await;
        let (loader, old) = (self.loader.clone(), self.project());
        let state = self.state.as_ref().map(|state| state.path().to_owned());
        let check_and_keep = move || {
            let mut texts = old.texts();
            texts.extend(sent);
            let new = compile(&loader, &old.path, &texts, &wanted)?;
            keeps_the_bus(&old, &new)?;
            keep(&new, &loader, &old.path, state.as_deref())?;
            Ok::<_, String>(Arc::new(new))
        };
        let new = spawn_blocking(check_and_keep).await.map_err(failed)?.map_err(failed)?;
        self.replace(&mut turn, new).await.map(drop)
    }

    /// What a client's change of program must pass, once compiled.
    pub(in crate::server) fn bus_admits(&self) -> impl Fn(&Project) -> Result<(), Refusal> + use<> {
        let old = self.project();
        let running = self.read(|project, snapshot| {
            let is_running = |name: &str| project.design.find(&format!("{name}.running")).ok();
            let remote =
                project.drives.iter().filter_map(|drive| Some((&drive.info.name, is_running(&drive.info.name)?)));
            let mut running = remote.filter(|(_, tag)| tag.signal(&snapshot.values) != 0);
            running.next().map(|(name, _)| name.clone())
        });
        move |new| {
            keeps_the_bus(&old, new).map_err(failed)?;
            let [before, after] = [&*old, new].map(|project| project.fieldbus.as_ref().map(FieldBus::slaves));
            match &running {
                _ if before.is_some() && old.node != 0 => {
                    Err(failed("a slave gets its program from the master: change it there"))
                }
                Some(drive) if before != after => Err(failed(format!(
                    "this changes which tags cross the field bus, which would stop the drive `{drive}`: stop it first"
                ))),
                _ => Ok(()),
            }
        }
    }

    /// The master's settings that concern a slave, which it has lost if it has restarted. Commands that move the
    /// machine are not given again, and its hold-to-run switches go off, as a master that has restarted has no leases.
    fn settings_for(&self, slave: usize) -> Set {
        let all = self.read(|project, snapshot| project.design.departures(&snapshot.values.params));
        let design = &self.project().design;
        let settings = all.into_iter().filter(|(_, param, _)| !design.moves_machine(*param));
        let held =
            design.hold_to_run_switches().into_iter().filter(|(_, param)| design.param_node(*param) == Some(slave));
        let values = settings.map(|(tag, _, value)| TagValue::new(tag, show_number(value)));
        let values = values.chain(held.map(|(tag, _)| TagValue::new(tag, 0)));
        let concerns = |value: &TagValue| self.slaves_concerned(&Set { values: vec![value.clone()] }).contains(&slave);
        Set { values: values.filter(concerns).collect() }
    }

    async fn update(&self, board: &BusRpc, slave: usize, has_joined: bool) -> Result<(), Refusal> {
        let project = self.project();
        let (digests, theirs) = (digests(&project), board.call::<Digests>(slave, &Call::Files {}).await?);
        if digests != theirs {
            let mut texts = project.texts();
            texts.retain(|path, _| digests.get(path) != theirs.get(path));
            board.note(slave, Some("taking the master's program".into()));
            let mut pending = board.ask(slave, &Call::Download(Download { digests, texts })).await?;
            pending.timeout = COMPILING;
            pending.reply::<()>().await?;
        }
        if has_joined {
            let _turn = self.turn().await;
            let set = self.settings_for(slave);
            if !set.values.is_empty() {
                tags::apply(board, slave, &set).await?;
            }
        }
        Ok(())
    }
}

/// The port and the seats at the wire are set up once, when a node starts.
fn keeps_the_bus(old: &Project, new: &Project) -> Result<(), String> {
    let shape = |project: &Project| {
        let bus = project.fieldbus.as_ref()?;
        let nodes = project.design.nodes().iter().zip(&bus.members);
        let nodes =
            nodes.map(|(node, member)| (node.name.clone(), member.layout.address, member.port.clone(), member.rs485));
        Some((bus.timing, nodes.collect::<Vec<_>>()))
    };
    let refusal =
        "the nodes, their ports or the bus's timing cannot change while running: restart each node with the new files";
    if shape(old) == shape(new) { Ok(()) } else { Err(refusal.into()) }
}

pub(super) async fn keep_up_to_date(node: Rc<Node>, slave: usize) {
    let mut done = None;
    while let Some(board) = node.switchboard.get() {
        let health = board.health(slave);
        let now = (health.session, node.revision.get());
        if health.presence == Presence::Silent {
            done = None;
        } else if done != Some(now) {
            let has_joined = done.is_none_or(|(session, _)| session != health.session);
            match node.update(board, slave, has_joined).await {
                Ok(()) => {
                    done = Some(now);
                    board.note(slave, None);
                }
                Err(refusal) if refusal == board.silent(slave) => done = None,
                Err(refusal) => {
                    board.note(slave, Some(format!("it refused the master's program: {refusal}")));
                    tokio::time::sleep(RESPITE).await;
                }
            }
        }
        tokio::time::sleep(WATCH).await;
    }
}
