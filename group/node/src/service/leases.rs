//! Hold-to-run switches that a client keeps on by renewing a lease.
//!
//! The leases are kept on the node that every setting passes through: the master of a field bus, or the I/O node of a
//! pair. So a lease also runs out when the node that its client is connected to is lost.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::Duration;

use tautline_api::{LEASE_MS, Lease, Reason, Refusal, Set, TagValue};
use tokio::task::spawn_local;
use tokio::time::{Instant, sleep, sleep_until};

use super::Tags;
use crate::base::{Change, Design, ParamId, unix_ms};
use crate::project::param_of;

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
pub(crate) struct Leases {
    held: RefCell<Vec<Held>>,
    last_number: Cell<u64>,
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

    /// Makes a lease last longer, and says whether it still held.
    pub fn renew(&self, number: u64) -> bool {
        let mut leases = self.held.borrow_mut();
        let held = leases.iter_mut().find(|held| held.number == number && held.until > Instant::now());
        held.map(|held| held.until = Instant::now() + LEASE).is_some()
    }
}

/// Turns a hold-to-run switch on, until its lease runs out.
pub(crate) async fn hold_under_lease(tags: &Rc<Tags>, tag: &str, user: &str) -> Result<Lease, Refusal> {
    let design = &tags.runtime.project().design;
    let found = design.find(tag).map_err(|unknown| Refusal::new(Reason::UnknownTag, unknown.to_string()))?;
    if !found.param().is_some_and(|param| design.is_hold_to_run(param)) {
        let message = format!("`{tag}` is not a hold-to-run switch: use `set`, or name it after HOLD_TO_RUN");
        return Err(Refusal::new(Reason::NotSettable, message));
    }
    let outcome = tags.write(&Set { values: vec![TagValue::new(tag, 1)] }, user).await;
    // Another node may have taken the setting although its answer was lost, so a time-out needs a lease too.
    if let Some(refusal) = outcome.as_ref().err().filter(|refusal| refusal.reason != Reason::Busy) {
        return Err(refusal.clone());
    }
    let lease = tags.leases.add(tag);
    spawn_local(turn_off_at_expiry(tags.clone(), lease, tag.into(), format!("expired lease of {user}")));
    outcome.map(|_| Lease { lease })
}

/// `user` is what the audit trail shows.
async fn turn_off_at_expiry(tags: Rc<Tags>, number: u64, tag: String, user: String) {
    let off = Set { values: vec![TagValue::new(&tag, 0)] };
    while let Some(until) = tags.leases.until(number) {
        if Instant::now() < until {
            sleep_until(until).await;
        } else if tags.write(&off, &user).await.is_err_and(|refusal| refusal.reason == Reason::Busy) {
            sleep(RETRY).await;
        } else {
            break;
        }
    }
    tags.leases.held.borrow_mut().retain(|held| held.number != number);
}
