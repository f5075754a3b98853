//! Starting the links. All that can fail does so before the first scan.

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use rumqttc::EventLoop;
use tautline_api::LineList;
use tautline_bio::exchange::Exchange;
use tautline_bio::modbus::{Device, poll};
use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::task::spawn_local;

use super::metrics;
use super::modbus::ModbusServer;
use super::mqtt::Mqtt;
use super::node::Node;
use crate::base::{RunError, Worker};
use crate::config::RunOptions;
use crate::project::Project;
use crate::scan::Controller;

pub(super) struct OpenLinks {
    master: Option<Master>,
    modbus: Option<ModbusServer>,
    mqtt: Option<(Rc<Mqtt>, EventLoop)>,
    metrics: Option<TcpListener>,
}

/// Opens what a flag asks for, if it was given.
async fn open<T>(
    flag: &'static str,
    address: Option<&str>,
    open: impl AsyncFnOnce(&str) -> io::Result<T>,
) -> Result<Option<T>, RunError> {
    let Some(address) = address else { return Ok(None) };
    open(address).await.map(Some).map_err(|cause| RunError::Link { flag, address: address.into(), cause })
}

impl OpenLinks {
    pub async fn open(project: &Project, controller: &Controller, options: &RunOptions) -> Result<Self, RunError> {
        let (links, exchange) = (&project.links, &controller.links.exchange);
        let serve_modbus = async |address: &str| match *links.server.registers {
            [] => Err(io::Error::other("the project lists no [[register]] to serve")),
            _ => ModbusServer::bind(address, &links.server).await,
        };
        let reach_broker = async |address: &str| Mqtt::new(address, project, exchange.clone());
        Ok(Self {
            modbus: open("--modbus", options.modbus.as_deref(), serve_modbus).await?,
            mqtt: open("--mqtt", options.mqtt.as_deref(), reach_broker).await?,
            metrics: open("--metrics", options.metrics.as_deref(), async |address| TcpListener::bind(address).await)
                .await?,
            master: Master::spawn(
                if project.node == project.field_node() { &links.devices } else { &[] },
                exchange.clone(),
            )?,
        })
    }

    /// Serves them from now on. The Modbus master polls until it is dropped.
    pub fn serve(self, node: &Rc<Node>) -> Option<Master> {
        if let Some(server) = self.modbus {
            spawn_local(server.serve(node.clone()));
        }
        if let Some((mqtt, events)) = self.mqtt {
            spawn_local(node.mqtt.get_or_init(|| mqtt).clone().serve(events, node.clone()));
        }
        if let Some(listener) = self.metrics {
            spawn_local(metrics::serve(listener, node.clone()));
        }
        self.master
    }
}

impl Node {
    pub async fn lines(&self) -> LineList {
        match self.mqtt.get() {
            Some(mqtt) => mqtt.lines().await,
            None => LineList::default(),
        }
    }
}

/// The Modbus master, on a thread of its own so that no client's request delays a drive's. Dropping it writes the safe
/// values and waits for that.
pub(super) struct Master {
    _stop: watch::Sender<()>,
    _thread: Worker,
}

impl Master {
    pub fn spawn(devices: &[Device], exchange: Arc<Exchange>) -> io::Result<Option<Self>> {
        if devices.is_empty() {
            return Ok(None);
        }
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = watch::channel(());
        let polling = poll(devices.to_vec(), exchange, stopped);
        Ok(Some(Self { _stop: stop, _thread: Worker::spawn("modbus", move || runtime.block_on(polling))? }))
    }
}
