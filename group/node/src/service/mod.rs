//! What links and requests work with: tags, alarms, changes of program and the audit trail. Each has one path, which is
//! the same on a single node, on a field bus and on a standby. The [`Cluster`] holds what differs between those.

mod alarms;
mod audit;
mod cluster;
mod deploy;
mod history;
mod leases;
mod retention;
mod rpc;
mod runtime;
mod status;
mod tags;
mod watchdog;

use std::rc::Rc;
use std::time::Duration;

use tokio::task::spawn_local;

pub(crate) use self::alarms::{Alarms, place_of_alarm};
pub(crate) use self::audit::Audit;
pub(crate) use self::cluster::{Cluster, Route, Settings, copy_parameters, settings_of, with_settings};
pub(crate) use self::deploy::{Deploy, Digests, Edits, Intent, Program, digests, set_values, with_download};
pub(crate) use self::history::HistoryCollector;
pub(crate) use self::leases::{Leases, hold_under_lease};
pub(crate) use self::retention::Retention;
pub(crate) use self::rpc::{CHANGING, COMPILING, Call, Message, READING, Rpc};
pub(crate) use self::runtime::{CommandLock, Runtime};
pub(crate) use self::status::{Timings, forces_in_effect, status};
pub(crate) use self::tags::{Reading, Tags, plan_setting};
pub(crate) use self::watchdog::Watchdogs;
use crate::project::Loader;
use crate::storage::RetainStore;

/// How often the work that no request asks for is done, such as collecting the history.
pub(crate) const HOUSEKEEPING: Duration = Duration::from_millis(100);

/// The services of one running node. They all run on one thread.
pub(crate) struct Services {
    pub runtime: Rc<Runtime>,
    pub audit: Rc<Audit>,
    pub tags: Rc<Tags>,
    pub alarms: Rc<Alarms>,
    pub deploy: Rc<Deploy>,
    pub retention: Rc<Retention>,
}

impl Services {
    /// Builds the services, and starts the tasks that they need.
    pub fn start(runtime: Runtime, loader: Loader, store: Option<RetainStore>) -> Self {
        let runtime = Rc::new(runtime);
        let audit = Audit::start(&runtime);
        let tags = Rc::new(Tags { runtime: runtime.clone(), audit: audit.clone(), leases: Leases::default() });
        let alarms = Alarms::start(&runtime);
        let deploy = Deploy::new(&runtime, &tags, loader);
        let retention = Retention::start(&runtime, store);
        spawn_local(runtime.clone().keep_recording());
        Self { runtime, audit, tags, alarms, deploy, retention }
    }
}
