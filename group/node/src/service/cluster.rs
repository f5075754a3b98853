//! What differs between a single node, a field bus and a standby.

use async_trait::async_trait;
use tautline_api::{Refusal, Set, Status, Taken};

use super::{Call, CommandLock, Program, READING, Runtime};
use crate::base::{Change, ParamId, Real, Tag, Value};
use crate::project::{Project, Topology};
use crate::scan::Command;

/// The parameters that differ from the files: each one's place, and its mantissa and exponent.
pub(crate) type Settings = Vec<(usize, Option<(i64, i32)>)>;

/// Which node answers a request.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Route {
    /// The node that was asked.
    Local,
    /// The node that every change passes through.
    Hub,
    /// On a pair, the I/O node, which has the cards and passes orders on to both controllers.
    IoNode,
    /// The node that has the alarms: the master of a field bus, or a controller of a pair that is in step.
    InStep,
    /// On the I/O node of a pair, the active controller, which has the values of the programs.
    Controller,
}

/// Each method does by default what is right for a single node.
#[async_trait(?Send)]
pub(crate) trait Cluster {
    /// The other node that answers requests of this route, if it is not this one.
    fn route(&self, runtime: &Runtime, route: Route) -> Option<usize> {
        runtime.project().hub().filter(|_| matches!(route, Route::Hub | Route::InStep))
    }

    /// Whether what this node holds is what runs. That is false on a controller of a pair that is out of step.
    fn is_in_step(&self, _: &Runtime) -> bool {
        true
    }

    /// The other node to ask for a tag's value, if this one does not have it live.
    fn source(&self, runtime: &Runtime, tag: Tag) -> Result<Option<usize>, Refusal> {
        Ok(runtime.project().elsewhere(tag))
    }

    /// Takes a setting of outputs that an operator works by hand, if it is one.
    async fn operate(&self, _: &mut CommandLock<'_>, _: &Set) -> Result<Option<Taken>, Refusal> {
        Ok(None)
    }

    /// Comes before the hub takes a setting. It says whether the setting must be [confirmed](Self::confirm) afterwards.
    /// `undo` has the values that the tags have now.
    async fn write(&self, _: &Runtime, _set: &Set, _undo: &Set, _: &[Change]) -> Result<bool, Refusal> {
        Ok(false)
    }

    /// Comes after the hub has taken a setting, and before it answers.
    async fn written(&self, _: &Runtime, _: &[Change]) {}

    /// Comes before the hub takes an order for so many alarms, and says whether that must be confirmed afterwards.
    fn order(&self, _: &Runtime, _alarms: usize) -> Result<bool, Refusal> {
        Ok(false)
    }

    /// Comes before the hub changes its program, and has the nodes that change with it make the new one ready.
    async fn prepare(&self, _: &Runtime, _: &Program) -> Result<(), Refusal> {
        Ok(())
    }

    /// Waits until the command that the hub's scan has just taken has reached the other nodes.
    async fn confirm(&self, _: &Runtime) -> Result<(), Refusal> {
        Ok(())
    }

    /// Adds the other nodes to a status.
    async fn describe(&self, _: &Runtime, _: &mut Status) {}
}

pub(crate) fn settings_of(runtime: &Runtime) -> Settings {
    let (project, running) = (runtime.project(), runtime.params());
    let differing = (0..running.len()).filter(|param| running[*param] != project.design.values()[*param]);
    differing.map(|param| (param, running[param].map(Real::to_parts))).collect()
}

/// The values of the files, with these settings.
pub(crate) fn with_settings(project: &Project, settings: Settings) -> Box<[Value]> {
    let mut values: Box<[Value]> = project.design.values().into();
    for (param, parts) in settings {
        if let Some(value) = values.get_mut(param) {
            *value = parts.map(|(mantissa, exponent)| Real::new(mantissa.into(), exponent));
        }
    }
    values
}

/// Brings this node's copy of the parameters of other nodes, or `only` of one, up to date. A node that does not answer
/// is left out.
pub(crate) async fn copy_parameters(lock: &mut CommandLock<'_>, only: Option<usize>) {
    let project = lock.runtime.project();
    let owners = match project.topology() {
        Topology::BusMaster | Topology::Controller => project.neighbours().collect(),
        _ => Vec::from_iter(lock.runtime.cluster.route(lock.runtime, Route::Controller)),
    };
    for node in owners.into_iter().filter(|node| only.is_none_or(|only| only == *node)) {
        let Ok(theirs) = lock.runtime.rpc.call(node, Call::Settings(project.digest), READING).await else { continue };
        let theirs = with_settings(&project, theirs);
        let own = lock.runtime.params();
        let homes = project.design.param_homes();
        // An I/O node that has restarted takes back its settings, except commands and those that it has retained.
        let retained = lock.runtime.awaits_settings.take().then(|| project.design.retained().params);
        let was_lost = |param: usize| {
            let (id, in_file) = (ParamId::new(param), project.design.values()[param]);
            let is_open = retained.as_ref().is_some_and(|it| own[param] == in_file || !it.contains(&id));
            is_open && theirs[param] != in_file && !project.design.is_command(id)
        };
        // A slave that has restarted is back at the values of the files, and the master's copy is then the better.
        let is_theirs = |param: usize| match project.fieldbus {
            Some(_) => homes[param] == Some(node) && theirs[param] != project.design.values()[param],
            None if homes[param] == Some(project.node) => was_lost(param),
            None => homes[param].is_some(),
        };
        let stale = (0..own.len()).filter(|param| own[*param] != theirs[*param] && is_theirs(*param));
        let changes: Box<_> = stale.map(|param| Change { param: ParamId::new(param), value: theirs[param] }).collect();
        if !changes.is_empty() {
            let _ = lock.send(Command::Follow(changes)).await;
        }
    }
}
