//! Modbus: a server for SCADA, and a master that polls the project's devices.

mod server;

use std::io;
use std::sync::Arc;

use tautline_bio::exchange::Exchange;
use tautline_bio::modbus::poll;
use tokio::sync::watch;

use crate::base::Worker;
use crate::project::Project;

/// The master, on a thread of its own so that no client's request delays a drive's. Dropping it writes the safe values
/// and waits for that.
pub(crate) struct ModbusMaster {
    _stop: watch::Sender<()>,
    _thread: Worker,
}

impl ModbusMaster {
    /// Starts polling, if this is the node with the devices and there are any.
    pub fn spawn(project: &Project, exchange: &Arc<Exchange>) -> io::Result<Option<Self>> {
        if project.links.devices.is_empty() || project.hub().is_some() {
            return Ok(None);
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = watch::channel(());
        let polling = poll(project.links.devices.clone(), exchange.clone(), stopped);
        Ok(Some(Self { _stop: stop, _thread: Worker::spawn("modbus", move || runtime.block_on(polling))? }))
    }
}
