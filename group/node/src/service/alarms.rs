//! Listing the alarms, and giving orders about them.

use std::cell::RefCell;
use std::collections::HashSet;
use std::rc::Rc;

use tautline_api::{Alarm, AlarmList, Decimal, Refusal};
use tokio::task::spawn_local;
use tokio::time::sleep;

use super::{CHANGING, Call, HOUSEKEEPING, READING, Route, Runtime};
use crate::base::{bad_value, did_you_mean};
use crate::config::{DISK, Rule};
use crate::scan::Command;
use crate::scan::alarms::{Order, State};

pub(crate) struct Alarms {
    runtime: Rc<Runtime>,
    /// The nodes whose disks are failing. A pair has one alarm for all three.
    failing_disks: RefCell<HashSet<usize>>,
}

pub(crate) fn place_of_alarm(rules: &[Rule], name: &str) -> Result<usize, Refusal> {
    crate::scan::alarms::find(rules, name).ok_or_else(|| {
        let cure = did_you_mean(name, rules.iter().map(|rule| &rule.name)).map(|cure| format!("; {cure}"));
        bad_value(format!("there is no alarm `{name}`{}", cure.unwrap_or_default()))
    })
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
        let alarm = |(rule, state): (&Rule, &State)| {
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
        };
        self.runtime.read(|project, snapshot| AlarmList {
            alarms: project.alarms.iter().zip(&snapshot.alarms).map(alarm).collect(),
        })
    }

    /// The alarms as an operator is to see them. With no controller in control, the I/O node of a pair shows its own.
    pub async fn list(&self) -> Result<AlarmList, Refusal> {
        let Some(node) = self.runtime.cluster.route(&self.runtime, Route::InStep) else { return Ok(self.list_here()) };
        let theirs = self.runtime.rpc.call(node, Call::Alarms {}, READING).await;
        theirs
            .or_else(|why| if self.runtime.cluster.is_in_step(&self.runtime) { Ok(self.list_here()) } else { Err(why) })
    }

    /// Sends an order, which is made once no other command can change the alarms' places.
    pub async fn order(&self, make: impl FnOnce(&[Rule]) -> Result<Order, Refusal>) -> Result<(), Refusal> {
        let mut lock = self.runtime.lock().await;
        let order = make(&self.runtime.project().alarms)?;
        let count = if let Order::Acknowledge(alarms) = &order { alarms.len() } else { 1 };
        let needs_confirming = self.runtime.cluster.order(&self.runtime, count)?;
        lock.send(Command::Alarms(order)).await?;
        if needs_confirming { self.runtime.cluster.confirm(&self.runtime).await } else { Ok(()) }
    }

    /// Notes whether a node's disk is failing, and raises or clears the alarm for that.
    pub async fn report_disk(&self, node: usize, is_failing: bool) -> Result<(), Refusal> {
        let mut failing = self.failing_disks.borrow().clone();
        let has_changed = if is_failing { failing.insert(node) } else { failing.remove(&node) };
        let holds = !failing.is_empty();
        self.failing_disks.replace(failing);
        if !has_changed && !holds {
            return Ok(());
        }
        self.order(|rules| Ok(Order::Report { alarm: place_of_alarm(rules, DISK)?, holds })).await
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
