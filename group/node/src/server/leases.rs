//! Hold-to-run switches that a client keeps on by renewing a lease.
//!
//! The leases are kept on the node that every setting passes through: the master of a field bus, or the I/O node of a
//! pair. So a lease also runs out when the node that its client is connected to is lost.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use tautline_api::{Hold, HoldToRunTags, LEASE_MS, Lease, Reason, Refusal, Renew, Renewed, Set, TagValue};
use tautline_fbd::Design;
use tautline_fbd::design::{ParamId, Tag};
use tautline_fbd::engine::Change;
use tokio::task::spawn_local;
use tokio::time::{Instant, sleep, sleep_until};

use super::node::Node;
use crate::base::unix_ms;

const LEASE: Duration = Duration::from_millis(LEASE_MS);

/// How long to wait before trying again to turn off a switch on a node that does not answer.
const RETRY: Duration = Duration::from_millis(500);

struct Held {
    number: u64,
    /// By name, as a change of program gives every parameter a new place.
    tag: String,
    until: Instant,
}

#[derive(Default)]
pub(super) struct Leases {
    held: RefCell<Vec<Held>>,
    last_number: Cell<u64>,
}

fn param_of(design: &Design, tag: &str) -> Option<ParamId> {
    design.find(tag).ok().and_then(Tag::param)
}

impl Leases {
    fn add(&self, tag: &str) -> u64 {
        // Numbers follow the clock, so that a client from before a restart cannot renew another's lease.
        let number = (self.last_number.get() + 1).max(unix_ms());
        self.last_number.set(number);
        self.held.borrow_mut().push(Held { number, tag: tag.into(), until: Instant::now() + LEASE });
        number
    }

    /// `None` once it has been ended.
    fn until(&self, number: u64) -> Option<Instant> {
        self.held.borrow().iter().find(|held| held.number == number).map(|held| held.until)
    }

    /// Ends the leases of the switches that have just been set: the last setting decides, whoever made it.
    pub fn end_for(&self, design: &Design, changes: &[Change]) {
        let is_set = |param: ParamId| changes.iter().any(|change| change.param == param);
        self.held.borrow_mut().retain(|held| !param_of(design, &held.tag).is_some_and(is_set));
    }
}

impl Node {
    pub fn hold_to_run(&self) -> HoldToRunTags {
        HoldToRunTags { tags: self.project().design.hold_to_run_switches().into_iter().map(|(tag, _)| tag).collect() }
    }

    pub async fn hold(self: &Rc<Self>, hold: Hold, user: &str) -> Result<Lease, Refusal> {
        if let Some(reply) = self.hold_through_master(&hold, user).await {
            return reply;
        }
        let (project, Hold { tag }) = (self.project(), hold);
        let found =
            project.design.find(&tag).map_err(|unknown| Refusal::new(Reason::UnknownTag, unknown.to_string()))?;
        if !found.param().is_some_and(|param| project.design.is_hold_to_run(param)) {
            let message = format!("`{tag}` is not a hold-to-run switch: use `set`, or name it after HOLD_TO_RUN");
            return Err(Refusal::new(Reason::NotSettable, message));
        }
        let lease = || {
            let number = self.leases.add(&tag);
            spawn_local(self.clone().turn_off_at_expiry(number, tag.clone(), format!("expired lease of {user}")));
            Lease { lease: number }
        };
        let outcome = self.set(&Set { values: vec![TagValue::new(&tag, 1)] }, user).await;
        // Another node may have taken the setting although its answer was lost.
        if outcome.as_ref().is_err_and(|refusal| refusal.reason == Reason::Busy) {
            lease();
        }
        outcome.map(|_| lease())
    }

    pub async fn renew(&self, renew: Renew) -> Result<Renewed, Refusal> {
        if let Some(reply) = self.renew_through_master(&renew).await {
            return reply;
        }
        let (now, mut leases) = (Instant::now(), self.leases.held.borrow_mut());
        let Some(held) = leases.iter_mut().find(|held| held.number == renew.lease && held.until > now) else {
            return Ok(Renewed { held: false });
        };
        held.until = now + LEASE;
        Ok(Renewed { held: true })
    }

    /// `user` is what the audit trail shows.
    async fn turn_off_at_expiry(self: Rc<Self>, number: u64, tag: String, user: String) {
        let off = Set { values: vec![TagValue::new(&tag, 0)] };
        while let Some(until) = self.leases.until(number) {
            if Instant::now() < until {
                sleep_until(until).await;
            } else if self.set(&off, &user).await.is_err_and(|refusal| refusal.reason == Reason::Busy) {
                sleep(RETRY).await;
            } else {
                break;
            }
        }
        self.leases.held.borrow_mut().retain(|held| held.number != number);
    }
}
