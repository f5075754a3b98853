//! The processor time of one scan of 64 analog and 256 digital points, without the wire.

use std::hint::black_box;
use std::io;
use std::time::{Duration, Instant};

use embedded_hal::spi::Mode;
use serde::de::DeserializeOwned;
use tautline_bio::{Backend, Budget, Io, Layout, Limits, Message, Rack, Value};

const SCANS: u32 = 20_000;

/// Answers from virtual cards until it has a recording of one scan, and from then on from that.
struct Replay {
    rack: Option<Rack>,
    answers: Vec<Vec<u8>>,
    next: usize,
}

impl Backend for Replay {
    fn limits(&self) -> Limits {
        Limits::BEAGLEBONE
    }

    fn set_mode(&mut self, bus: usize, mode: Mode) -> io::Result<()> {
        self.rack.as_mut().map_or(Ok(()), |rack| rack.set_mode(bus, mode))
    }

    fn set_line(&mut self, line: usize, high: bool) -> io::Result<()> {
        self.rack.as_mut().map_or(Ok(()), |rack| rack.set_line(line, high))
    }

    fn transfer(&mut self, bus: usize, message: Message<'_>) -> io::Result<()> {
        if let Some(rack) = &mut self.rack {
            rack.transfer(bus, Message { rx: &mut *message.rx, ..message })?;
            self.answers.push(message.rx.to_vec());
        } else {
            black_box(message.tx);
            message.rx.copy_from_slice(&self.answers[self.next]);
            self.next = if self.next + 1 == self.answers.len() { 0 } else { self.next + 1 };
        }
        Ok(())
    }
}

fn parse<T: DeserializeOwned>(entries: &[String]) -> Vec<T> {
    entries.iter().map(|entry| toml::from_str(&entry.replace("; ", "\n")).unwrap()).collect()
}

/// Half of the points of each kind are inputs.
fn layout() -> Layout {
    let (mut cards, mut channels) = (Vec::new(), Vec::new());
    let mut add = |chip: &str, pins: usize, signal: &str| {
        let n = cards.len();
        cards.push(format!("name = 'x{n}'; bus = 'b'; select = {n}; {chip}"));
        channels.extend((0..pins).map(|pin| format!("name = 'x{n}.p{pin}'; card = 'x{n}'; pin = {pin}; {signal}")));
    };
    for _ in 0..4 {
        add("chip = 'ads8688'", 8, "signal = '+-10V'; range = [-1000, 1000]");
        add("chip = 'ad5676'; volts = [-10, 10]", 8, "signal = '+-10V'; range = [-200, 200]");
    }
    add("chip = '74hc165'; chips = 16", 128, "debounce = '5ms'");
    add("chip = '74hc595'; chips = 16", 128, "");
    let bus = ["name = 'b'; device = 'spidev'; decoder = ['g:0', 'g:1', 'g:2', 'g:3']".to_owned()];
    Layout::new(&parse(&bus), &parse(&cards), &parse(&channels)).unwrap()
}

fn main() {
    let layout = layout();
    let outputs: Vec<bool> = layout.channels().map(|(_, kind)| kind.is_output()).collect();
    let rack = Some(Rack::new(&layout, Limits::BEAGLEBONE));
    let mut io = Io::new(&layout, Replay { rack, answers: Vec::new(), next: 0 });
    let scan = |io: &mut Io, now: u32| {
        io.read(now.into());
        for (channel, output) in outputs.iter().enumerate() {
            if *output {
                io.set(channel, black_box(Value::ONE));
            } else {
                black_box((io.value(channel), io.quality(channel)));
            }
        }
        io.write();
    };
    scan(&mut io, 0);
    io.backend::<Replay>().unwrap().answers.clear();
    scan(&mut io, 0);
    io.backend::<Replay>().unwrap().rack = None;

    let trial = |_| {
        let started = Instant::now();
        for now in 0..SCANS {
            scan(&mut io, now);
        }
        started.elapsed() / SCANS
    };
    let best: Duration = (0..25).map(trial).min().unwrap();
    assert!((0..outputs.len()).all(|channel| io.quality(channel).is_good()), "a scan of failed cards does less work");
    let bus = &Budget::of(&layout).buses[0];
    println!("packing and unpacking {} points: {best:?} a scan", outputs.len());
    println!("on a BeagleBone's bus: wire {:?}, gaps {:?}, {} calls {:?}", bus.wire, bus.gaps, bus.calls, bus.overhead);
    // The recording has no answer for going safe.
    std::mem::forget(io);
}
