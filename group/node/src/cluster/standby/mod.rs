//! The servers of a hot standby. Each of the three serves clients alike, and passes on what another node must do.
//!
//! All that changes the controllers goes through the I/O node, which puts it in a cycle's record. What only they know
//! is asked of the active one.

mod connection;
mod orders;
mod view;

use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use tautline_api::Standing;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use self::connection::{Connection, greet};
pub(crate) use self::orders::{reset_standby, switch_over};
use self::view::{Pair, report_changes};
use super::{Dispatcher, Transport, keep_in_step};
use crate::base::{RunError, listen_on_tcp, log, wait_until};
use crate::project::{IO_NODE, Project};
use crate::scan::Command;
use crate::scan::standby::Key;
use crate::service::{Call, HOUSEKEEPING, READING, Runtime, copy_parameters};
use crate::storage::RetainedState;

/// The most connections that have not shown the key yet.
const MOST_UNPROVEN: usize = 16;

/// How often a controller tries to connect, and looks whether it waits for retained states.
const RETRY: Duration = Duration::from_millis(20);

pub(super) struct HotStandby {
    key: Key,
    address: SocketAddr,
    /// Only the I/O node listens.
    listener: Option<TcpListener>,
}

impl HotStandby {
    pub fn open(project: &Project, address: SocketAddr, key: Key) -> Result<Self, RunError> {
        let listener = project.hub().is_none().then(|| listen_on_tcp(address)).transpose();
        Ok(Self { key, address, listener: listener.map_err(|cause| RunError::Standby { address, cause })? })
    }

    /// On the I/O node: takes the connections of the controllers.
    async fn accept(self: Rc<Self>, dispatcher: Rc<Dispatcher>) {
        let unproven = Arc::new(Semaphore::new(MOST_UNPROVEN));
        while let Some(listener) = &self.listener {
            let Ok((stream, _)) = listener.accept().await else {
                sleep(HOUSEKEEPING).await;
                continue;
            };
            let Ok(permit) = unproven.clone().try_acquire_owned() else { continue };
            let (key, dispatcher) = (self.key.clone(), dispatcher.clone());
            spawn_local(async move {
                if let Ok(Ok(connection)) = timeout(READING, greet(stream, &key, None)).await {
                    drop(permit);
                    serve(&dispatcher, connection.place, connection).await;
                }
            });
        }
    }

    /// On a controller: stays connected while it gets the cycles. So a second process of its name never connects.
    async fn connect(self: Rc<Self>, dispatcher: Rc<Dispatcher>) {
        let runtime = &dispatcher.services.runtime;
        let place = Some(runtime.project().named_node());
        loop {
            let connect = async { greet(TcpStream::connect(self.address).await?, &self.key, place).await };
            if Pair(runtime).reaches_io()
                && let Ok(Ok(connection)) = timeout(READING, connect).await
            {
                serve(&dispatcher, IO_NODE, connection).await;
            }
            sleep(RETRY).await;
        }
    }
}

/// Carries the calls to and from a node, until the connection breaks or another takes its place.
async fn serve(dispatcher: &Rc<Dispatcher>, node: usize, connection: Connection) {
    let runtime = &dispatcher.services.runtime;
    let queue = runtime.rpc.connect(node);
    let session = runtime.rpc.session(node);
    let is_given_up = async {
        while Pair(runtime).reaches_io() {
            sleep(HOUSEKEEPING).await;
        }
    };
    tokio::select! {
        _ = connection.carry(queue, |message| dispatcher.receive(node, message)) => {}
        () = is_given_up => {}
    }
    if runtime.rpc.session(node) == session {
        runtime.rpc.disconnect(node);
    }
}

/// On a controller: fetches the retained states that it has missed, each time before it can be given control. If the
/// I/O node's server does not answer, it goes on with its own.
async fn restore_missed_states(runtime: Rc<Runtime>) {
    loop {
        sleep(RETRY).await;
        if Pair(&runtime).state().awaits_restore && Pair(&runtime).reaches_io() {
            let states: Vec<_> =
                runtime.rpc.call(IO_NODE, Call::MissedStates {}, 2 * READING).await.unwrap_or_default();
            if !states.is_empty() {
                log!(INFO, "it was out of step, so it takes the other controller's retained states from the I/O node");
            }
            let mut lock = runtime.lock().await;
            let _ = lock.send(Command::Restore(RetainedState::find_all(&states, &runtime.project().design))).await;
        }
    }
}

/// On the I/O node: takes back its settings from the first controller that is given control.
async fn take_settings_back(runtime: Rc<Runtime>) {
    while runtime.awaits_settings.get() {
        sleep(RETRY).await;
        copy_parameters(&mut runtime.lock().await, None).await;
    }
}

#[async_trait(?Send)]
impl Transport for HotStandby {
    async fn start(self: Rc<Self>, dispatcher: Rc<Dispatcher>) -> io::Result<()> {
        let runtime = dispatcher.services.runtime.clone();
        spawn_local(report_changes(runtime.clone()));
        if self.listener.is_some() {
            for controller in 0..IO_NODE {
                spawn_local(keep_in_step(self.clone(), runtime.clone(), controller));
            }
            spawn_local(self.accept(dispatcher));
            spawn_local(take_settings_back(runtime));
        } else {
            spawn_local(self.connect(dispatcher));
            spawn_local(restore_missed_states(runtime.clone()));
            // A client that has just started it should find it in step, if it can be.
            wait_until(READING, || Pair(&runtime).is_in_step() && runtime.rpc.session(IO_NODE).is_ok()).await;
        }
        Ok(())
    }

    fn may_differ(&self, runtime: &Runtime, node: usize) -> bool {
        Pair(runtime).overview().standings[node] == Standing::Differs
    }
}
