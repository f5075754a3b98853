//! Publishes tags and alarms to an MQTT broker, and takes other lines' tags from it.
//!
//! Nothing is queued while the broker is away: a value that could not be sent is out of date by the next period.

mod broker;
mod directory;

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rumqttc::{AsyncClient, Event, EventLoop, LastWill, Packet, Publish, QoS};
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use tautline_api::{Alarm, LineList, Set, TagValue};
use tautline_bio::exchange::Exchange;
use tautline_fbd::Signal;
use tautline_fbd::num::is_true;
use tautline_fbd::text::{parse_number, same_name};
use tokio::sync::mpsc;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use self::directory::Directory;
use super::node::Node;
use crate::base::log;
use crate::project::Project;
use crate::project::links::{Subscription, level, topic};

/// Under `tautline/PROJECT/`. A tag has no `/`, so these clash with none.
const STATUS: &str = "controller/status";
const ALARMS: &str = "alarms";

const QUEUE: usize = 64;
const RETRY: Duration = Duration::from_secs(1);
const USUAL_PERIOD: Duration = Duration::from_secs(1);

pub(super) struct Mqtt {
    address: String,
    /// The project's name when it started, which its last will is under.
    name: String,
    client: AsyncClient,
    connected: Cell<bool>,
    subscriptions: Vec<Subscription>,
    exchange: Arc<Exchange>,
    /// `None` until a console has asked.
    directory: RefCell<Option<Directory>>,
}

/// A number, bare or as the `value` of an object whose `quality`, if it has one, is `good`.
fn good_value(payload: &[u8]) -> Option<Signal> {
    #[derive(Deserialize)]
    struct Sample<'a> {
        #[serde(borrow)]
        value: &'a RawValue,
        quality: Option<&'a str>,
    }
    let text = match serde_json::from_slice(payload) {
        Ok(Sample { value, quality: None | Some("good") }) => value.get(),
        Ok(_) => return None,
        Err(_) => std::str::from_utf8(payload).ok()?,
    };
    parse_number(text)?.checked_signal()
}

impl Mqtt {
    pub fn new(address: &str, project: &Project, exchange: Arc<Exchange>) -> io::Result<(Rc<Self>, EventLoop)> {
        let (name, connection) = (project.name.clone(), &project.links.mqtt.connection);
        let will = LastWill::new(topic(&name, STATUS), r#"{"online":false}"#, QoS::AtLeastOnce, true);
        let (client, events) = AsyncClient::new(broker::options(address, connection, &level(&name), will)?, QUEUE);
        let (address, subscriptions) = (address.into(), connection.subscriptions.clone());
        let (connected, directory) = Default::default();
        Ok((Rc::new(Self { address, name, client, connected, subscriptions, exchange, directory }), events))
    }

    /// Keeps the connection, for as long as the controller runs.
    pub async fn serve(self: Rc<Self>, mut events: EventLoop, node: Rc<Node>) {
        let (writes, to_write) = mpsc::channel(QUEUE);
        spawn_local(write(node.clone(), to_write));
        let (mut session, mut complaint) = (None, String::new());
        loop {
            match events.poll().await {
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    log!(INFO, "connected to the MQTT broker at {}", self.address);
                    complaint.clear();
                    self.connected.set(true);
                    session = Some(spawn_local(self.clone().session(node.clone())));
                }
                Ok(Event::Incoming(Packet::Publish(message))) => self.receive(&message, &node.project(), &writes),
                Ok(_) => {}
                Err(error) => {
                    self.connected.set(false);
                    session.take().inspect(tokio::task::JoinHandle::abort);
                    events.pending.clear();
                    self.subscriptions.iter().for_each(|known| self.exchange.vouch(known.cell, None));
                    if std::mem::replace(&mut complaint, error.to_string()) != complaint {
                        log!(WARN, "no MQTT broker at {}: {error}; trying again every second", self.address);
                    }
                    sleep(RETRY).await;
                }
            }
        }
    }

    /// Subscribes and publishes, until the connection is lost.
    async fn session(self: Rc<Self>, node: Rc<Node>) -> Result<(), rumqttc::ClientError> {
        let (mut project, mut tags, mut told) = (None, Vec::new(), HashMap::new());
        let everything = self.directory.borrow().as_ref().map(|_| "tautline/#".to_owned());
        let wanted = self.subscriptions.iter().map(|known| known.topic.clone());
        for filter in wanted.chain([topic(&self.name, "+/set")]).chain(everything) {
            self.client.subscribe(filter, QoS::AtMostOnce).await?;
        }
        self.client.publish(topic(&self.name, STATUS), QoS::AtLeastOnce, true, r#"{"online":true}"#).await?;
        loop {
            let (now, started) = (node.project(), tokio::time::Instant::now());
            if project.replace(now.clone()).is_none_or(|former| !Arc::ptr_eq(&former, &now)) {
                tags = now.links.mqtt.published(&now.design);
            }
            for (tag, payload) in samples(&node, &tags).await {
                self.client.publish(topic(&self.name, &level(tag)), QoS::AtMostOnce, false, payload).await?;
            }
            for (name, payload) in alarm_changes(node.current_alarms().await.alarms, &mut told) {
                let topic = topic(&self.name, &format!("{ALARMS}/{}", level(&name)));
                self.client.publish(topic, QoS::AtLeastOnce, true, payload).await?;
            }
            tokio::time::sleep_until(started + now.links.mqtt.period.unwrap_or(USUAL_PERIOD)).await;
        }
    }

    fn receive(&self, message: &Publish, project: &Project, writes: &mpsc::Sender<TagValue>) {
        if let Some(directory) = &mut *self.directory.borrow_mut() {
            directory.receive(&message.topic, &message.payload);
        }
        // What the broker has kept may be of any age: it is neither a fresh value nor a command.
        if message.retain {
            return;
        }
        for known in self.subscriptions.iter().filter(|known| known.topic == message.topic) {
            self.exchange.deliver(known.cell, good_value(&message.payload), known.timeout);
        }
        let Some(tag) = message.topic.strip_prefix(&topic(&self.name, "")).and_then(|rest| rest.strip_suffix("/set"))
        else {
            return;
        };
        let is_writable = project.links.mqtt.writable.iter().any(|writable| same_name(&writable.text, tag));
        if let Some(value) = good_value(&message.payload).filter(|_| is_writable) {
            let _ = writes.try_send(TagValue::new(tag, value));
        }
    }

    pub async fn lines(&self) -> LineList {
        if self.directory.borrow().is_none() {
            self.directory.replace(Some(Directory::default()));
            let _ = timeout(RETRY, self.client.subscribe("tautline/#", QoS::AtMostOnce)).await;
        }
        let lines = self.directory.borrow().as_ref().map(Directory::lines).unwrap_or_default();
        LineList { broker: self.address.clone(), connected: self.connected.get(), lines }
    }
}

/// Each tag with its message, all from one scan. A tag is as good as the `ok` beside it, if it has one.
async fn samples<'a>(node: &Node, tags: &'a [String]) -> Vec<(&'a str, String)> {
    let time = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
    let signals = node.signals(tags.iter().flat_map(|tag| [tag.clone(), format!("{tag}.ok")]).collect()).await;
    let sample = |(tag, [signal, ok]): (&'a String, &[Option<Signal>; 2])| {
        let quality = if ok.is_none_or(is_true) { "good" } else { "bad" };
        Some((&**tag, format!(r#"{{"value":{},"time":{time:.3},"quality":"{quality}"}}"#, (*signal)?)))
    };
    tags.iter().zip(signals.as_chunks().0).filter_map(sample).collect()
}

/// The messages for the alarms that are not as `told` has them. An empty one clears what the broker has kept.
fn alarm_changes(alarms: Vec<Alarm>, told: &mut HashMap<String, String>) -> Vec<(String, String)> {
    let message = |Alarm { name, active, unacknowledged, priority, message, .. }| {
        (
            name,
            json!({ "active": active, "unacknowledged": unacknowledged, "priority": priority, "message": message })
                .to_string(),
        )
    };
    let former = std::mem::replace(told, alarms.into_iter().map(message).collect());
    let gone = former.keys().filter(|name| !told.contains_key(*name)).map(|name| (name.clone(), String::new()));
    let changed = told.iter().filter(|(name, now)| former.get(*name) != Some(now));
    changed.map(|(name, now)| (name.clone(), now.clone())).chain(gone).collect()
}

async fn write(node: Rc<Node>, mut writes: mpsc::Receiver<TagValue>) {
    while let Some(value) = writes.recv().await {
        if let Err(refusal) = node.set(&Set { values: vec![value] }, "mqtt").await {
            log!(WARN, "a write over MQTT was refused: {refusal}");
        }
    }
}
