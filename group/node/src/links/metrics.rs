//! The controller's timing, for Prometheus to scrape.

use std::rc::Rc;
use std::sync::atomic::AtomicU64;
use std::time::Duration;

use async_trait::async_trait;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::{Registry, Unit};
use tautline_api::Status;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};

use super::{Link, LinkKind};
use crate::base::listen_on_tcp;
use crate::service::{Services, status};

/// Scrapers are answered one at a time, so none may take longer than this.
const TIMEOUT: Duration = Duration::from_secs(2);
const LONGEST_REQUEST: u64 = 16 << 10;

type Labels = Vec<(&'static str, String)>;

inventory::submit!(LinkKind("--metrics", |setup| Ok(Rc::new(Metrics(listen_on_tcp(setup.address)?)))));

struct Metrics(TcpListener);

#[async_trait(?Send)]
impl Link for Metrics {
    async fn serve(self: Rc<Self>, services: Rc<Services>) {
        loop {
            match self.0.accept().await {
                Ok((stream, _)) => drop(tokio::time::timeout(TIMEOUT, answer(stream, &services)).await),
                Err(_) => tokio::time::sleep(TIMEOUT).await,
            }
        }
    }
}

async fn answer(mut stream: TcpStream, services: &Services) -> std::io::Result<()> {
    let mut lines = BufReader::new((&mut stream).take(LONGEST_REQUEST)).lines();
    let wanted = lines.next_line().await?.is_some_and(|line| line.starts_with("GET /metrics"));
    while lines.next_line().await?.is_some_and(|header| !header.is_empty()) {}
    let code = if wanted { "200 OK" } else { "404 Not Found" };
    let body = if wanted { exposition(&status(&services.runtime).await) } else { "Try /metrics\n".into() };
    let kind = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    let head =
        format!("HTTP/1.1 {code}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\nConnection: close", body.len());
    stream.write_all(format!("{head}\r\n\r\n{body}").as_bytes()).await
}

fn exposition(status: &Status) -> String {
    let [scans, overruns, saturations] = [(); 3].map(|()| Family::<Labels, Counter>::default());
    let [exec, late] = [(); 2].map(|()| Family::<Labels, Gauge<f64, AtomicU64>>::default());
    // The library writes a label's value as it is.
    let label = |key, value: &str| (key, value.replace(['"', '\\', '\n'], "_"));
    for task in &status.tasks {
        let labels = vec![label("task", &task.name)];
        scans.get_or_create(&labels).inc_by(task.scans);
        overruns.get_or_create(&labels).inc_by(task.overruns);
        for (family, spread) in [(&exec, task.exec_ns), (&late, task.late_ns)] {
            for (statistic, nanos) in [("p50", spread.p50), ("p99", spread.p99), ("max", spread.max)] {
                let labels = vec![label("task", &task.name), label("statistic", statistic)];
                family.get_or_create(&labels).set(nanos as f64 / 1e9);
            }
        }
    }
    for saturation in &status.saturations {
        saturations.get_or_create(&vec![label("block", &saturation.block)]).inc_by(saturation.count);
    }
    let (key, project) = label("project", &status.project);
    let mut registry = Registry::with_prefix_and_labels("tautline", [(key.into(), project.into())].into_iter());
    registry.register("scans", "Scans of a task", scans);
    registry.register("overruns", "Scans of a task that were missed", overruns);
    registry.register("saturations", "Saturations and divisions by zero in a block", saturations);
    registry.register_with_unit("exec", "From waking to being ready to sleep", Unit::Seconds, exec);
    registry.register_with_unit("late", "How late the scan woke", Unit::Seconds, late);
    let mut text = String::new();
    encode(&mut text, &registry).map_or_else(|_| String::new(), |()| text)
}
