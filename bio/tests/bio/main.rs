//! The cards, from the bytes on the wire up to the process image.

mod bus;
mod bytes;
mod channels;
mod faults;
mod refusals;
mod spares;

use serde::Deserialize;
use tautline_bio::{BusConfig, CardConfig, ChannelConfig, Io, Layout, Problem, Rack, Value};

const MS: u64 = 1_000_000;

fn check(text: &str) -> Result<Layout, Vec<Problem>> {
    #[derive(Deserialize)]
    struct Entries {
        bus: Vec<BusConfig>,
        card: Vec<CardConfig>,
        channel: Vec<ChannelConfig>,
    }
    let entries: Entries = toml::from_str(text).unwrap();
    Layout::new(&entries.bus, &entries.card, &entries.channel)
}

/// One card on one bus. Each argument is the inside of an inline table; channels are named `c0`, `c1` and so on.
fn card_text(card: &str, channels: &[&str]) -> String {
    let channels: String =
        channels.iter().enumerate().map(|(n, keys)| format!("{{ name = 'c{n}', card = 'x', {keys} }},")).collect();
    format!(
        "bus = [{{ name = 'b', device = '/dev/spidev0.0' }}]
         card = [{{ name = 'x', bus = 'b', {card} }}]
         channel = [{channels}]"
    )
}

fn one_card(card: &str, channels: &[&str]) -> Layout {
    check(&card_text(card, channels)).unwrap()
}

/// Virtual cards, scanned every millisecond.
struct Bench {
    io: Io,
    now: u64,
}

impl Bench {
    fn new(layout: &Layout) -> Self {
        Self { io: Io::simulate(layout), now: 0 }
    }

    fn rack(&mut self) -> &mut Rack {
        self.io.rack().unwrap()
    }

    fn scans(&mut self, count: usize) {
        for _ in 0..count {
            self.now += MS;
            self.io.read(self.now);
            self.io.write();
        }
    }

    /// What the programs read, a scan after the sensor measures `value`.
    fn measure(&mut self, channel: usize, value: f64) -> f64 {
        self.rack().sense(channel, Value::from_num(value));
        self.scans(1);
        self.io.value(channel).to_num()
    }

    /// What the actuator gets, when a program writes `value`.
    fn command(&mut self, channel: usize, value: f64) -> f64 {
        self.io.set(channel, Value::from_num(value));
        self.scans(1);
        self.actuator(channel)
    }

    fn actuator(&mut self, channel: usize) -> f64 {
        self.rack().actuator(channel).to_num()
    }
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}
