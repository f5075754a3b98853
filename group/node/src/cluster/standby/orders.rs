//! Reading and changing through any node of a pair. A change is confirmed once both controllers have it.

use async_trait::async_trait;
use futures_util::future::join_all;
use tautline_api::{Control, Done, Reason, Refusal, Set, Standing, Status, TagValue, Taken};

use super::Pair;
use crate::base::{Change, Tag, bad_value, busy, failed, parse_number, same_name, wait_until};
use crate::cluster::HotStandby;
use crate::project::find_tag;
use crate::scan::standby::Request;
use crate::scan::{Command, MAX_ORDERS, Overview};
use crate::service::{CHANGING, COMPILING, Call, Cluster, CommandLock, Program, READING, Route, Runtime, settings_of};

#[async_trait(?Send)]
impl Cluster for HotStandby {
    fn route(&self, runtime: &Runtime, route: Route) -> Option<usize> {
        let pair = Pair(runtime);
        let is_for_counterpart = match route {
            Route::Local => false,
            Route::Hub | Route::IoNode => pair.is_controller(),
            Route::InStep => !pair.is_controller() || !pair.is_in_step(),
            Route::Controller => !pair.is_controller(),
        };
        pair.counterpart().ok().filter(|_| is_for_counterpart)
    }

    fn is_in_step(&self, runtime: &Runtime) -> bool {
        Pair(runtime).is_in_step()
    }

    fn source(&self, runtime: &Runtime, tag: Tag) -> Result<Option<usize>, Refusal> {
        match Pair(runtime).counterpart() {
            _ if Pair(runtime).is_in_step() && runtime.project().elsewhere(tag).is_none() => Ok(None),
            // Every setting passes through the I/O node, so its copy will do while there is no controller.
            Err(_) if tag.wire().is_none() => Ok(None),
            node => node.map(Some),
        }
    }

    async fn operate(&self, lock: &mut CommandLock<'_>, set: &Set) -> Result<Option<Taken>, Refusal> {
        let project = lock.runtime.project();
        let is_manual = Pair(lock.runtime).overview().control == Control::Manual;
        let Some(standby) = project.standby.as_ref().filter(|_| is_manual) else { return Ok(None) };
        let place = |TagValue { tag, .. }: &TagValue| {
            let wire = find_tag(&project.design, tag).and_then(Tag::wire);
            standby.outputs.iter().position(|it| it.held && (Some(it.wire) == wire || same_name(&it.name, tag)))
        };
        let Some(places) = set.values.iter().map(place).collect::<Option<Vec<usize>>>() else { return Ok(None) };
        let read = |(place, TagValue { tag, value }): (&usize, &TagValue)| {
            let no_number = || bad_value(format!("`{tag}` takes a number, not `{value}`"));
            match project.io.find(&standby.outputs[*place].name) {
                Ok(channel) => project.io.admit(channel, &value.0),
                Err(_) => parse_number(&value.0).and_then(|number| number.checked_signal()).ok_or_else(no_number),
            }
        };
        let values = places.iter().zip(&set.values).map(read).collect::<Result<Vec<_>, _>>()?;
        let mut taken = Taken::default();
        for ((place, value), TagValue { tag, .. }) in places.into_iter().zip(values).zip(&set.values) {
            taken.time_ns = lock.send(Command::Standby(Request::Operate(place, value))).await?.now;
            taken.values.push(TagValue::new(tag, value));
        }
        Ok(Some(taken))
    }

    async fn write(&self, runtime: &Runtime, _: &Set, _: &Set, changes: &[Change]) -> Result<bool, Refusal> {
        let project = runtime.project();
        let is_theirs = |it: &&Change| project.standby.iter().any(|pair| pair.is_of_controllers(it.param));
        let count = changes.iter().filter(is_theirs).count();
        if count == 0 {
            return Ok(false);
        }
        self.order(runtime, count)?;
        // Nodes that have just been started are given time to find each other.
        wait_until(2 * READING, || Pair(runtime).overview().control != Control::Safe).await;
        Pair(runtime).counterpart().map(|_| true)
    }

    /// The controllers keep a copy of the I/O node's own settings, from which it takes them back after a restart.
    async fn written(&self, runtime: &Runtime, changes: &[Change]) {
        if runtime.project().standby.iter().any(|pair| changes.iter().any(|it| !pair.is_of_controllers(it.param))) {
            join_all(Pair(runtime).in_step().map(|it| runtime.rpc.call::<()>(it, Call::CopySettings {}, READING)))
                .await;
        }
    }

    fn order(&self, runtime: &Runtime, count: usize) -> Result<bool, Refusal> {
        if count > MAX_ORDERS {
            let message =
                format!("a standby takes {MAX_ORDERS} changes at a time, and these are {count}: make them in parts");
            return Err(Refusal::new(Reason::TooLarge, message));
        }
        Ok(Pair(runtime).overview().active().is_some())
    }

    /// Both controllers carry over the same values, those that the active one had a moment ago, so they stay equal.
    async fn prepare(&self, runtime: &Runtime, program: &Program) -> Result<(), Refusal> {
        let (project, running) = (runtime.project(), settings_of(runtime));
        let ask = async |place: usize| {
            let outcome = runtime.rpc.call(place, Call::Prepare(program.clone(), running.clone()), COMPILING).await;
            let name = project.node_name(place);
            outcome.map_err(|why| failed(format!("nothing has changed, as `{name}` could not take it: {why}")))
        };
        join_all(Pair(runtime).in_step().map(ask)).await.into_iter().collect()
    }

    async fn confirm(&self, runtime: &Runtime) -> Result<(), Refusal> {
        let lost = || busy("the controllers were lost before they confirmed it: read it back once one is in control");
        let view = || Pair(runtime).overview();
        let Overview { control: Control::Automatic, ordered, losses, .. } = view() else { return Err(lost()) };
        wait_until(CHANGING, || view().settled >= ordered || view().losses != losses).await;
        match view() {
            now if now.losses != losses || now.settled < ordered => Err(lost()),
            now if now.refused == ordered => Err(bad_value("the controllers refused it")),
            _ => Ok(()),
        }
    }

    async fn describe(&self, runtime: &Runtime, status: &mut Status) {
        Pair(runtime).describe(status).await;
    }
}

async fn lock_pair(runtime: &Runtime) -> Result<CommandLock<'_>, Refusal> {
    runtime.project().standby.as_ref().ok_or(failed("this project has no [standby]"))?;
    Ok(runtime.lock().await)
}

/// On the I/O node: gives control to the standby.
pub(crate) async fn switch_over(runtime: &Runtime) -> Result<Done, Refusal> {
    let mut lock = lock_pair(runtime).await?;
    let (project, next) = (runtime.project(), 1 - Pair(runtime).counterpart()?);
    let (name, standing) = (project.node_name(next), Pair(runtime).overview().standings[next]);
    if standing != Standing::Standby {
        return Err(busy(format!("`{name}` cannot take over, as its state is `{}`", standing.word())));
    }
    lock.send(Command::Standby(Request::SwitchOver)).await?;
    if !wait_until(READING, || Pair(runtime).overview().active() == Some(next)).await {
        return Err(busy(format!("`{name}` missed that very scan, so nothing has changed: try again")));
    }
    Ok(Done { note: format!("`{name}` is in control") })
}

/// On the I/O node: forgets the controllers' faults, and ends manual operation.
pub(crate) async fn reset_standby(runtime: &Runtime) -> Result<Done, Refusal> {
    let mut lock = lock_pair(runtime).await?;
    let was_manual = Pair(runtime).overview().control == Control::Manual;
    lock.send(Command::Standby(Request::Reset)).await?;
    Ok(Done { note: if was_manual { "the held outputs are ramping to safe".into() } else { String::new() } })
}
