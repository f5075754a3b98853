//! How to reach the broker: its address, TLS and the password.

use std::path::Path;
use std::time::Duration;
use std::{env, fs, io};

use rumqttc::{LastWill, MqttOptions, TlsConfiguration, Transport};

use crate::config::read_text;
use crate::project::Project;
use crate::project::links::level;

/// Holds the password where the project names no file for it.
const PASSWORD_VARIABLE: &str = "TAUTLINE_MQTT_PASSWORD";

/// Debian's bundle of public authorities.
const SYSTEM_AUTHORITIES: &str = "/etc/ssl/certs/ca-certificates.crt";

/// The broker publishes the last will after one and a half times this much silence.
const KEEP_ALIVE: Duration = Duration::from_secs(10);

/// `address` is `host`, `host:port`, or either after `mqtt://` or, for TLS, `mqtts://`.
pub(super) fn options(address: &str, project: &Project, will: LastWill) -> io::Result<MqttOptions> {
    let connection = &project.links.mqtt.connection;
    let (scheme, rest) = address.split_once("://").unwrap_or(("mqtt", address));
    let secure = scheme == "mqtts" || connection.ca_file.is_some();
    let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok()),
        None => (rest, Some(if secure { 8883 } else { 1883 })),
    };
    let (Some(port), "mqtt" | "mqtts", false) = (port, scheme, host.is_empty()) else {
        return Err(io::Error::other("write `host:1883`, or for TLS `mqtts://host:8883`"));
    };
    let mut options = MqttOptions::new(format!("tautline-{}-{}", level(&project.name), std::process::id()), host, port);
    options.set_keep_alive(KEEP_ALIVE).set_last_will(will);
    options.set_max_packet_size(1 << 20, 1 << 20);
    let naming = |path: &Path, cause: io::Error| io::Error::other(format!("cannot read {}: {cause}", path.display()));
    if secure {
        let path = connection.ca_file.as_deref().unwrap_or(SYSTEM_AUTHORITIES.as_ref());
        let ca = fs::read(path).map_err(|cause| naming(path, cause))?;
        options.set_transport(Transport::Tls(TlsConfiguration::Simple { ca, alpn: None, client_auth: None }));
    }
    if let Some(username) = &connection.username {
        let password = match &connection.password_file {
            Some(path) => read_text(path).map_err(|cause| naming(path, cause))?.text,
            None => env::var(PASSWORD_VARIABLE).unwrap_or_default(),
        };
        options.set_credentials(username, password.trim_end_matches(['\r', '\n']));
    }
    Ok(options)
}
