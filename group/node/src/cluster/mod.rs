//! A node among others: on a field bus, or in a hot standby. Both answer the same calls and keep in step in the same
//! way, and each brings its own transport.

mod dispatch;
mod fieldbus;
pub(crate) mod standby;
mod sync;

use std::io;
use std::path::Path;
use std::rc::Rc;

use async_trait::async_trait;
use tautline_api::Refusal;

pub(crate) use self::dispatch::{Dispatcher, Requests};
use self::fieldbus::Bus;
use self::standby::HotStandby;
use self::sync::keep_in_step;
use crate::base::RunError;
use crate::project::Project;
use crate::scan::standby::Key;
use crate::scan::{Controller, PairNode};
use crate::service::{Cluster, Runtime};

/// A cluster together with what carries its calls.
#[async_trait(?Send)]
pub(crate) trait Transport: Cluster {
    /// Starts the tasks that serve the other nodes for as long as this one runs.
    async fn start(self: Rc<Self>, _: Rc<Dispatcher>) -> io::Result<()> {
        Ok(())
    }

    /// Whether a node that is connected may need the program.
    fn may_differ(&self, _: &Runtime, _node: usize) -> bool {
        true
    }

    /// Notes why a node does not run the hub's program, or with `None` that it does.
    fn note(&self, _node: usize, _why: Option<String>) {}

    /// Comes once a node that has connected has the program. `is_first` is true the first time since the hub started.
    async fn joined(&self, _: &Runtime, _node: usize, _is_first: bool) -> Result<(), Refusal> {
        Ok(())
    }
}

struct Single;

impl Cluster for Single {}

impl Transport for Single {}

/// A transport and, on a node of a pair, what its scan thread needs.
type Opened = (Rc<dyn Transport>, Option<PairNode>);

/// Opens the ports of a node, before its first scan.
pub(crate) fn open(project: &Project, controller: &mut Controller, wire: Option<&Path>) -> Result<Opened, RunError> {
    if let Some(standby) = &project.standby {
        let key = Key::read(&project.path.join(&standby.key))?;
        let node = PairNode::open(project, standby, controller, key.clone())?;
        return Ok((Rc::new(HotStandby::open(project, standby.address, key)?), Some(node)));
    }
    match controller.join_bus(project, wire)? {
        Some(endpoint) => Ok((Rc::new(Bus::new(endpoint)), None)),
        None => Ok((Rc::new(Single), None)),
    }
}
