//! Answering the calls of other nodes.

use std::rc::Rc;

use async_trait::async_trait;
use serde::Serialize;
use serde_json::value::RawValue;
use tautline_api::{Refusal, Role, Set};
use tokio::task::spawn_local;

use crate::base::failed;
use crate::project::Project;
use crate::service::{Call, Message, Services, copy_parameters, digests, settings_of};

/// What answers a client's request that another node has passed on.
#[async_trait(?Send)]
pub(crate) trait Requests {
    async fn answer(&self, line: &str, user: &str, role: Role) -> String;
}

pub(crate) struct Dispatcher {
    pub services: Rc<Services>,
    pub requests: Rc<dyn Requests>,
}

fn json(reply: impl Serialize) -> Result<Box<RawValue>, Refusal> {
    serde_json::value::to_raw_value(&reply).map_err(failed)
}

/// Places of parameters and alarms mean the same only in the same project.
fn check_digest(project: &Project, digest: u64) -> Result<(), Refusal> {
    if project.digest == digest {
        Ok(())
    } else {
        Err(failed("the nodes run different programs: see `tautline status`"))
    }
}

impl Dispatcher {
    /// Takes a message that has come from a node. A call is answered in a task of its own.
    pub fn receive(self: &Rc<Self>, from: usize, message: Message) {
        let rpc = &self.services.runtime.rpc;
        if message.is_reply {
            return rpc.receive_reply(from, message);
        }
        let Ok(session) = rpc.session(from) else { return };
        let dispatcher = self.clone();
        spawn_local(async move {
            let reply = dispatcher.answer(from, &message.json).await;
            dispatcher.services.runtime.rpc.reply(from, session, message.number, &reply);
        });
    }

    #[allow(clippy::unit_arg, reason = "the reply to a call with no result is the unit value")]
    async fn answer(&self, from: usize, call: &[u8]) -> Result<Box<RawValue>, Refusal> {
        let Services { runtime, audit, tags, alarms, deploy, retention } = &*self.services;
        // Only the hub asks further, so that no question goes round for ever.
        let is_hub = runtime.project().hub().is_none();
        match serde_json::from_slice(call).map_err(failed)? {
            Call::Get(get) if is_hub => json(tags.get(&get.tags).await),
            Call::Get(get) => json(tags.get_here(&get.tags)),
            Call::Alarms {} => json(alarms.list_for_node().await?),
            Call::Order(digest, order) => {
                json(alarms.order(Some(from), |it| check_digest(it, digest).and(Ok(order))).await?)
            }
            Call::Events(query) if is_hub => json(audit.events(query).await?),
            Call::Events(query) => json(audit.events_here(query).await?),
            Call::Set { values, user } => {
                let user = user.unwrap_or_else(|| format!("node {}", runtime.project().node_name(from)));
                json(tags.write(&Set { values }, &user).await?)
            }
            Call::Apply(set) => json(tags.write_here(&mut runtime.lock().await, &set).await?),
            Call::Request { line, user, role } => json(self.requests.answer(&line, &user, role).await),
            Call::Audit(events) => json(audit.keep(events, Some(from))),
            Call::Disk(is_failing) => json(alarms.report_disk(from, is_failing).await?),
            Call::Files {} => json(digests(&runtime.project())),
            Call::Download(program) => json(deploy.install(program).await?),
            Call::Deploy(program, replaces) => json(deploy.lead(program, replaces).await?),
            Call::Prepare(program, running) => json(deploy.clone().prepare_for_hub(program, running).await?),
            Call::Settings(_) if !runtime.cluster.is_in_step(runtime) => Err(failed("it is out of step")),
            Call::Settings(_) if runtime.awaits_settings.get() => Err(failed("it has only just started")),
            Call::Settings(digest) => json(check_digest(&runtime.project(), digest).map(|()| settings_of(runtime))?),
            Call::CopySettings {} => json(copy_parameters(&mut runtime.lock().await, None).await),
            Call::KeepStates(states) => json(retention.keep_states(from, states)),
            Call::MissedStates {} => json(retention.missed_states(from)),
        }
    }
}
