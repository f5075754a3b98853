//! When retained values are written: soon after a person changes one, and otherwise sparingly, for the flash's sake.

use std::rc::Rc;
use std::time::Duration;

use tautline_fbd::engine::StateCopy;
use tokio::sync::oneshot;
use tokio::task::{JoinHandle, spawn_blocking, spawn_local};
use tokio::time::{sleep, timeout};

use super::node::Node;
use crate::base::log;
use crate::scan::Command;
use crate::storage::retained::{RetainStore, RetainedSet, reels};

/// The least time between two writes, however fast settings come.
const SOON: Duration = Duration::from_millis(250);

/// How often counts, diameters and what blocks have set are looked at.
const SPARINGLY: Duration = Duration::from_secs(60);

/// The controller stops after this long, written or not.
const LONGEST_FINISH: Duration = Duration::from_secs(5);

pub(super) struct Retention {
    stop: oneshot::Sender<()>,
    task: JoinHandle<()>,
}

impl Retention {
    pub fn start(node: Rc<Node>, store: RetainStore) -> Self {
        let (stop, stopped) = oneshot::channel();
        Self { stop, task: spawn_local(keep_until(stopped, node, store)) }
    }

    /// Writes the values as they are now, and waits for that.
    pub async fn finish(self) {
        drop(self.stop);
        let _ = timeout(LONGEST_FINISH, self.task).await;
    }
}

async fn keep_until(mut stopped: oneshot::Receiver<()>, node: Rc<Node>, mut store: RetainStore) {
    let mut is_last = false;
    loop {
        let Some(kept) = keep(&node, store).await.filter(|_| !is_last) else { return };
        store = kept;
        let change = async {
            sleep(SOON).await;
            node.changed.notified().await;
        };
        is_last = tokio::select! {
            _ = &mut stopped => true,
            () = change => false,
            () = sleep(SPARINGLY) => false,
        };
    }
}

async fn keep(node: &Node, mut store: RetainStore) -> Option<RetainStore> {
    let mut turn = node.turn().await;
    turn.catch_up().await;
    let project = node.project();
    let retained = project.design.retained();
    let mut states = Box::new(StateCopy::new(&project.design, &retained.states));
    if !retained.states.is_empty() {
        let Command::Copy(filled) = turn.send(Command::Copy(states)).await.ok()?.command else { return None };
        states = filled;
    }
    let params = node.read(|_, snapshot| snapshot.values.params.clone());
    let reels = node.read(|project, snapshot| reels::take(project, &snapshot.values));
    drop(turn);
    let write = move || {
        let mut set = RetainedSet::new(&project, &retained, &params, &states);
        set.reels = reels;
        if let Err(error) = store.keep(set) {
            log!(WARN, "retained values are not being kept: {error}");
        }
        store
    };
    spawn_blocking(write).await.ok()
}
