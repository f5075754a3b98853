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
use std::time::Duration;

use async_trait::async_trait;
use rumqttc::{AsyncClient, Event, EventLoop, LastWill, Packet, Publish, QoS};
use serde::Deserialize;
use serde_json::json;
use serde_json::value::RawValue;
use tautline_api::{Alarm, LineList, Reason, Refusal, Set, TagValue};
use tautline_bio::exchange::Exchange;
use tokio::sync::mpsc;
use tokio::task::spawn_local;
use tokio::time::{sleep, timeout};

use self::directory::Directory;
use super::{Link, LinkKind, LinkSetup};
use crate::base::{Signal, bad_value, busy, log, parse_number, same_name, unix_ms};
use crate::project::links::{Subscription, level, topic};
use crate::service::{Reading, Services, Tags};

/// These topics are under `tautline/PROJECT/`. A tag has no `/`, so they clash with none.
const STATUS: &str = "controller/status";
const ALARMS: &str = "alarms";

/// The name under which writes are audited, as a broker does not say who published a message.
const USER: &str = "mqtt";

const QUEUE: usize = 64;
const RETRY: Duration = Duration::from_secs(1);
const USUAL_PERIOD: Duration = Duration::from_secs(1);

inventory::submit!(LinkKind("--mqtt", open));

struct Mqtt {
    /// It is taken once the link is served.
    events: Cell<Option<EventLoop>>,
    address: String,
    /// The project's name when it started, which its last will is under.
    name: String,
    client: AsyncClient,
    connected: Cell<bool>,
    subscriptions: Vec<Subscription>,
    exchange: Arc<Exchange>,
    /// The other lines on the broker. It is `None` until a console has asked for them.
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

fn open(LinkSetup { address, project, exchange }: LinkSetup) -> io::Result<Rc<dyn Link>> {
    let (name, connection) = (project.name.clone(), &project.links.mqtt.connection);
    let will = LastWill::new(topic(&name, STATUS), r#"{"online":false}"#, QoS::AtLeastOnce, true);
    let (client, events) = AsyncClient::new(broker::options(address, project, will)?, QUEUE);
    let (events, subscriptions) = (Some(events).into(), connection.subscriptions.clone());
    let (address, exchange) = (address.into(), exchange.clone());
    let (connected, directory) = Default::default();
    Ok(Rc::new(Mqtt { events, address, name, client, connected, subscriptions, exchange, directory }))
}

#[async_trait(?Send)]
impl Link for Mqtt {
    /// Keeps the connection, for as long as the controller runs.
    async fn serve(self: Rc<Self>, services: Rc<Services>) {
        let Some(mut events) = self.events.take() else { return };
        let (writes, to_write) = mpsc::channel(QUEUE);
        spawn_local(write(services.clone(), to_write));
        let (mut session, mut last_error) = (None, String::new());
        loop {
            match events.poll().await {
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    log!(INFO, "connected to the MQTT broker at {}", self.address);
                    last_error.clear();
                    self.connected.set(true);
                    session = Some(spawn_local(self.clone().session(services.clone())));
                }
                Ok(Event::Incoming(Packet::Publish(message))) => self.receive(&message, &services, &writes),
                Ok(_) => {}
                Err(error) => {
                    self.connected.set(false);
                    session.take().inspect(tokio::task::JoinHandle::abort);
                    events.pending.clear();
                    for known in &self.subscriptions {
                        self.exchange.vouch(known.cell, None);
                    }
                    if std::mem::replace(&mut last_error, error.to_string()) != last_error {
                        log!(WARN, "no MQTT broker at {}: {error}; trying again every second", self.address);
                    }
                    sleep(RETRY).await;
                }
            }
        }
    }

    async fn lines(&self) -> Option<LineList> {
        if self.directory.borrow().is_none() {
            self.directory.replace(Some(Directory::default()));
            let _ = timeout(RETRY, self.client.subscribe("tautline/#", QoS::AtMostOnce)).await;
        }
        let lines = self.directory.borrow().as_ref().map(Directory::lines).unwrap_or_default();
        Some(LineList { broker: self.address.clone(), connected: self.connected.get(), lines })
    }
}

impl Mqtt {
    /// Subscribes and publishes, until the connection is lost.
    async fn session(self: Rc<Self>, services: Rc<Services>) -> Result<(), rumqttc::ClientError> {
        let (mut project, mut tags, mut published) = (None, Vec::new(), HashMap::new());
        let everything = self.directory.borrow().as_ref().map(|_| "tautline/#".to_owned());
        let wanted = self.subscriptions.iter().map(|known| known.topic.clone());
        for filter in wanted.chain([topic(&self.name, "+/set")]).chain(everything) {
            self.client.subscribe(filter, QoS::AtMostOnce).await?;
        }
        self.client.publish(topic(&self.name, STATUS), QoS::AtLeastOnce, true, r#"{"online":true}"#).await?;
        loop {
            let (now, started) = (services.runtime.project(), tokio::time::Instant::now());
            if project.replace(now.clone()).is_none_or(|former| !Arc::ptr_eq(&former, &now)) {
                tags = now.links.mqtt.published(&now.design);
            }
            for (tag, payload) in samples(&services.tags, &tags).await {
                self.client.publish(topic(&self.name, &level(tag)), QoS::AtMostOnce, false, payload).await?;
            }
            let alarms = services.alarms.list().await.unwrap_or_else(|_| services.alarms.list_here());
            for (name, payload) in alarm_changes(alarms.alarms, &mut published) {
                let topic = topic(&self.name, &format!("{ALARMS}/{}", level(&name)));
                self.client.publish(topic, QoS::AtLeastOnce, true, payload).await?;
            }
            tokio::time::sleep_until(started + now.links.mqtt.period.unwrap_or(USUAL_PERIOD)).await;
        }
    }

    fn receive(&self, message: &Publish, services: &Services, writes: &mpsc::Sender<Result<Set, Refusal>>) {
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
        let own = message.topic.strip_prefix(&topic(&self.name, ""));
        let Some(tag) = own.and_then(|rest| rest.strip_suffix("/set")) else { return };
        let is_writable = services.runtime.project().links.mqtt.writable.iter().any(|it| same_name(&it.text, tag));
        let set = match good_value(&message.payload) {
            _ if !is_writable => Err(Refusal::new(Reason::Forbidden, format!("`{tag}` is not `writable` in [mqtt]"))),
            Some(value) => Ok(Set { values: vec![TagValue::new(tag, value)] }),
            None => Err(bad_value(format!("the message for `{tag}` holds no good number"))),
        };
        if writes.try_send(set).is_err() {
            let refusal = busy(format!("the write to `{tag}` came too soon after others"));
            services.audit.record_refusal(USER, "set", &refusal);
        }
    }
}

/// Returns each tag that has a value, with its message.
async fn samples<'a>(tags: &Tags, names: &'a [String]) -> Vec<(&'a str, String)> {
    let time = unix_ms() as f64 / 1000.0;
    let sample = |(tag, reading): (&'a String, Option<Reading>)| {
        let quality = if reading?.is_good { "good" } else { "bad" };
        Some((&**tag, format!(r#"{{"value":{},"time":{time:.3},"quality":"{quality}"}}"#, reading?.value)))
    };
    names.iter().zip(tags.read(names).await).filter_map(sample).collect()
}

/// The messages for the alarms that are not as `published` has them. An empty one clears what the broker has kept.
fn alarm_changes(alarms: Vec<Alarm>, published: &mut HashMap<String, String>) -> Vec<(String, String)> {
    let message = |Alarm { name, active, unacknowledged, priority, message, .. }| {
        let state =
            json!({ "active": active, "unacknowledged": unacknowledged, "priority": priority, "message": message });
        (name, state.to_string())
    };
    let former = std::mem::replace(published, alarms.into_iter().map(message).collect());
    let gone = former.keys().filter(|name| !published.contains_key(*name)).map(|name| (name.clone(), String::new()));
    let changed = published.iter().filter(|(name, now)| former.get(*name) != Some(now));
    changed.map(|(name, now)| (name.clone(), now.clone())).chain(gone).collect()
}

async fn write(services: Rc<Services>, mut writes: mpsc::Receiver<Result<Set, Refusal>>) {
    while let Some(set) = writes.recv().await {
        if let Err(refusal) = services.tags.write_for_link(set, USER).await {
            log!(WARN, "a write over MQTT was refused: {refusal}");
        }
    }
}
