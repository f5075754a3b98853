//! When retained values are written: soon after a person changes one, and otherwise sparingly, for the flash's sake.
//!
//! While one controller of a pair is out of step, the I/O node keeps the other's states for it. So whichever of the two
//! is given control next, it goes on from the latest diameters and counts.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::task::{spawn_blocking, spawn_local};
use tokio::time::{sleep, timeout};

use super::{Call, READING, Runtime, copy_parameters};
use crate::base::{StateCopy, log};
use crate::project::{IO_NODE, Topology};
use crate::scan::Command;
use crate::storage::{ForAbsent, RetainStore, RetainedSet, RetainedState};

/// The least time between two writes, however fast settings come.
const SOON: Duration = Duration::from_millis(250);

/// How often counts, diameters and what blocks have set are looked at.
const SPARINGLY: Duration = Duration::from_secs(60);

/// The controller stops after this long, written or not.
const LONGEST_FINISH: Duration = Duration::from_secs(5);

pub(crate) struct Retention {
    runtime: Rc<Runtime>,
    /// It is `None` without a state folder, and after the last write.
    store: Mutex<Option<RetainStore>>,

    for_absent: RefCell<ForAbsent>,
}

impl Retention {
    pub fn start(runtime: &Rc<Runtime>, store: Option<RetainStore>) -> Rc<Self> {
        let for_absent = store.as_ref().and_then(|store| store.written.as_ref()?.for_absent.clone()).into();
        let retention = Rc::new(Self { runtime: runtime.clone(), store: store.into(), for_absent });
        spawn_local(retention.clone().keep_writing());
        retention
    }

    async fn keep_writing(self: Rc<Self>) {
        loop {
            self.write_now().await;
            sleep(SOON).await;
            let _ = timeout(SPARINGLY, self.runtime.changed.notified()).await;
        }
    }

    pub async fn write_now(&self) {
        self.write(&mut *self.store.lock().await).await;
    }

    /// Writes the values as they are now, for the last time.
    pub async fn finish(&self) {
        let _ = timeout(LONGEST_FINISH, async { self.write(&mut self.store.lock().await.take()).await }).await;
    }

    async fn write(&self, store: &mut Option<RetainStore>) -> Option<()> {
        let mut taken = store.take()?;
        let mut lock = self.runtime.lock().await;
        let project = self.runtime.project();
        if project.standby.is_some() {
            copy_parameters(&mut lock, None).await;
        }
        let copy = Box::new(StateCopy::new(&project.design, &project.design.retained().states));
        let Command::Copy(copy) = lock.send(Command::Copy(copy)).await.ok()?.command else { return None };
        let values = self.runtime.read(|_, snapshot| snapshot.values.clone());
        drop(lock);
        let states = RetainedState::all(&project.design, &copy);
        let is_shared = project.topology() == Topology::Controller && self.runtime.cluster.is_in_step(&self.runtime);
        let for_io_node = is_shared.then(|| Call::KeepStates(states.clone()));
        let for_absent = self.for_absent.borrow().clone();
        let write = move || {
            if let Err(error) = taken.keep(RetainedSet::new(&project, &values, states, for_absent)) {
                log!(WARN, "retained values are not being kept: {error}");
            }
            taken
        };
        *store = spawn_blocking(write).await.ok();
        self.runtime.rpc.call(IO_NODE, for_io_node?, READING).await.ok()
    }

    /// On the I/O node: takes a controller's states, and keeps them if the other controller is out of step.
    pub fn keep_states(&self, from: usize, states: Vec<RetainedState>) {
        let view = self.runtime.read(|_, snapshot| snapshot.pair.overview.unwrap_or_default());
        // Without an active controller, nothing tells whether the other is behind.
        if view.active().is_some() && view.is_in_step(from) {
            self.for_absent.replace((!view.is_in_step(1 - from)).then_some((1 - from, states)));
            self.runtime.changed.notify_one();
        }
    }

    pub fn missed_states(&self, controller: usize) -> Vec<RetainedState> {
        let kept = self.for_absent.borrow().clone().filter(|(absent, _)| *absent == controller);
        kept.map(|(_, states)| states).unwrap_or_default()
    }
}
