//! Listing the alarms, and giving orders about them.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use futures_util::future::join_all;
use tautline_api::{Alarm, AlarmList, Decimal, Refusal};
use tokio::task::spawn_local;
use tokio::time::sleep;

use super::{CHANGING, Call, HOUSEKEEPING, READING, Route, Runtime};
use crate::base::{bad_value, did_you_mean};
use crate::config::{DISK, Rule, lost_alarm};
use crate::project::{Project, Topology};
use crate::scan::Command;
use crate::scan::alarms::{Order, State};

pub(crate) struct Alarms {
    runtime: Rc<Runtime>,
    /// Whether each node's disk is failing. A pair has one alarm for all three.
    failing_disks: RefCell<HashMap<usize, bool>>,
}

pub(crate) fn place_of_alarm(Project { alarms: rules, .. }: &Project, name: &str) -> Result<usize, Refusal> {
    crate::scan::alarms::find(rules, name).ok_or_else(|| {
        let cure = did_you_mean(name, rules.iter().map(|rule| &rule.name)).map(|cure| format!("; {cure}"));
        bad_value(format!("there is no alarm `{name}`{}", cure.unwrap_or_default()))
    })
}

/// `started_ms` is the Unix time of the controller's time 0.
fn describe(rule: &Rule, state: &State, started_ms: u64) -> Alarm {
    let [low, high] = rule.limits().map(|limit| limit.map(|limit| Decimal(limit.to_string())));
    Alarm {
        name: rule.name.clone(),
        tag: rule.tag.clone(),
        message: rule.message_for(state.value),
        priority: rule.priority,
        low,
        high,
        active: state.active,
        unacknowledged: state.unacknowledged,
        first_out: state.first_out,
        raised_ms: state.raised.map(|now| started_ms + now / 1_000_000),
        shelved_until_ms: state.shelved_until.map(|now| started_ms + now / 1_000_000),
    }
}

impl Alarms {
    pub fn start(runtime: &Rc<Runtime>) -> Rc<Self> {
        let alarms = Rc::new(Self { runtime: runtime.clone(), failing_disks: RefCell::default() });
        spawn_local(alarms.clone().watch_disk());
        alarms
    }

    /// The alarms as this node evaluates them.
    pub fn list_here(&self) -> AlarmList {
        let started_ms = self.runtime.date_of(0);
        self.runtime.read(|project, snapshot| AlarmList {
            alarms: project
                .alarms
                .iter()
                .zip(&snapshot.alarms)
                .map(|(it, state)| describe(it, state, started_ms))
                .collect(),
        })
    }

    /// The alarms as an operator is to see them, each from the node that evaluates it. While that node is lost, they
    /// are as this one has them.
    pub async fn list(&self) -> Result<AlarmList, Refusal> {
        let (runtime, project, mut list) = (&self.runtime, self.runtime.project(), self.list_here());
        let of_hub = project.hub().map(|hub| lost_alarm(project.node_name(hub)));
        let source = |(rule, alarm): (&Rule, &Alarm)| {
            let is_about_itself = rule.watched().is_none() || of_hub.as_ref() == Some(&rule.name);
            match project.topology() {
                Topology::BusMaster => project.evaluator(rule),
                Topology::BusSlave if is_about_itself && (alarm.active || alarm.unacknowledged) => None,
                _ => runtime.cluster.route(runtime, Route::InStep),
            }
        };
        let sources: Vec<Option<usize>> = project.alarms.iter().zip(&list.alarms).map(source).collect();
        let ask = async |node: &usize| (*node, runtime.rpc.call::<Vec<Alarm>>(*node, Call::Alarms {}, READING).await);
        for (node, theirs) in join_all(BTreeSet::from_iter(sources.iter().flatten()).into_iter().map(ask)).await {
            for place in (0..sources.len()).filter(|place| sources[*place] == Some(node)) {
                let (rule, alarm) = (&project.alarms[place], &mut list.alarms[place]);
                match &theirs {
                    Ok(theirs) => {
                        let raised = theirs.iter().find(|it| it.name == rule.name).cloned();
                        *alarm = raised.unwrap_or_else(|| describe(rule, &State::default(), 0));
                    }
                    Err(_) if runtime.cluster.is_in_step(runtime) => {}
                    Err(why) if runtime.rpc.session(node).is_ok() => return Err(why.clone()),
                    // A controller does not scan without its I/O node, so it cannot raise the alarm for that loss.
                    Err(_) if of_hub.as_ref() == Some(&rule.name) => {
                        (alarm.active, alarm.unacknowledged) = (true, true)
                    }
                    Err(_) => {}
                }
            }
        }
        Ok(list)
    }

    /// The alarms that have been raised or are shelved, for another node. All of them would take long on a field bus.
    pub async fn list_for_node(&self) -> Result<Vec<Alarm>, Refusal> {
        let list = if self.runtime.project().hub().is_none() { self.list().await? } else { self.list_here() };
        Ok(list.alarms.into_iter().filter(|it| it.raised_ms.or(it.shelved_until_ms).is_some()).collect())
    }

    /// Sends an order, which is made once no other command can change the alarms' places. On a field bus every node
    /// has its own alarms, so an operator's order goes on to all that answer, except the one that it came `from`.
    pub async fn order(
        &self,
        from: Option<usize>,
        make: impl FnOnce(&Project) -> Result<Order, Refusal>,
    ) -> Result<(), Refusal> {
        let (runtime, mut lock) = (&self.runtime, self.runtime.lock().await);
        let project = runtime.project();
        let order = make(&project)?;
        let count = if let Order::Acknowledge(alarms) = &order { alarms.len() } else { 1 };
        let needs_confirming = runtime.cluster.order(runtime, count)?;
        lock.send(Command::Alarms(order.clone())).await?;
        if project.fieldbus.is_none() || matches!(order, Order::Report { .. }) {
            return if needs_confirming { runtime.cluster.confirm(runtime).await } else { Ok(()) };
        }
        drop(lock);
        let nodes = project.neighbours().filter(|node| Some(*node) != from && runtime.rpc.session(*node).is_ok());
        let pass_on = |node| runtime.rpc.call::<()>(node, Call::Order(project.digest, order.clone()), CHANGING);
        // The master must take the order, but one slave in trouble must not keep the operator from acknowledging.
        join_all(nodes.map(pass_on)).await.into_iter().filter(|_| project.hub().is_some()).collect()
    }

    /// Notes whether a node's disk is failing, and raises or clears the alarm for that.
    pub async fn report_disk(&self, node: usize, is_failing: bool) -> Result<(), Refusal> {
        let was_failing = self.failing_disks.borrow_mut().insert(node, is_failing) == Some(true);
        let holds = self.failing_disks.borrow().values().any(|it| *it);
        if !was_failing && !holds {
            return Ok(());
        }
        self.order(None, |project| Ok(Order::Report { alarm: place_of_alarm(project, DISK)?, holds })).await
    }

    /// Reports this node's disk whenever that changes, and again to an I/O node that has restarted.
    async fn watch_disk(self: Rc<Self>) {
        let (runtime, mut reported) = (&self.runtime, (false, None));
        let io_node = self.runtime.cluster.route(runtime, Route::IoNode);
        loop {
            let now = (runtime.history.writer.is_failing(), io_node.and_then(|node| runtime.rpc.session(node).ok()));
            if std::mem::replace(&mut reported, now) != now {
                let _ = match io_node {
                    Some(node) => runtime.rpc.call(node, Call::Disk(now.0), CHANGING).await,
                    None => self.report_disk(runtime.project().node, now.0).await,
                };
            }
            sleep(HOUSEKEEPING).await;
        }
    }
}
