//! `tautline io`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};
use clap::{Args, Subcommand};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use tautline_api::{CardList, Cards, Decimal, Force};
use tautline_node::project::IoPlan;
use tautline_node::{Loader, RunError};

use crate::args::{Socket, period};

const REFRESH: Duration = Duration::from_millis(250);
const SCAN: Duration = Duration::from_millis(2);

/// List the cards and their live values, force a channel, or test an output
#[derive(Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Io {
    #[command(subcommand)]
    action: Option<Action>,
    /// Read this project's cards directly, with every output safe [default: ask the running controller]
    path: Option<PathBuf>,
    /// Use the project's virtual cards
    #[arg(long, requires = "path")]
    sim: bool,
    /// Keep the list up to date, until Ctrl-C
    #[arg(long)]
    watch: bool,
    #[command(flatten)]
    socket: Socket,
}

#[derive(Subcommand)]
enum Action {
    /// Override a channel in the running controller, until it is released or the controller stops
    Force {
        channel: String,
        #[arg(allow_hyphen_values = true)]
        value: String,
        #[command(flatten)]
        socket: Socket,
    },
    /// End the force on a channel, or on all of them
    Release {
        channel: Option<String>,
        #[command(flatten)]
        socket: Socket,
    },
    /// With the controller stopped, drive one output for a while and keep all others safe
    Test {
        path: PathBuf,
        channel: String,
        #[arg(allow_hyphen_values = true)]
        value: String,
        /// How long to drive it
        #[arg(long = "for", value_name = "T", default_value = "2s", value_parser = period)]
        time: tautline_fbd::block::Period,
        /// Use the project's virtual cards
        #[arg(long)]
        sim: bool,
    },
}

impl Io {
    pub fn run(self, loader: Loader) -> Result<()> {
        match (self.action, self.path) {
            (Some(Action::Force { channel, value, socket }), _) => force(&socket, Some(channel), Some(Decimal(value))),
            (Some(Action::Release { channel, socket }), _) => force(&socket, channel, None),
            (Some(Action::Test { path, channel, value, time, sim }), _) => {
                test(&plan(loader, &path, sim)?, sim, &channel, &value, Duration::from_nanos(time.nanos()))
            }
            (None, Some(path)) => {
                let plan = plan(loader, &path, self.sim)?;
                let mut cards = open(&plan, self.sim)?;
                let started = Instant::now();
                show(self.watch, || {
                    cards.read(started.elapsed().as_nanos() as u64);
                    cards.go_safe();
                    Ok(plan.describe_cards(&cards))
                })
            }
            (None, None) => {
                let mut client = self.socket.connect()?;
                show(self.watch, || Ok(client.call(&Cards {})?))
            }
        }
    }
}

fn plan(mut loader: Loader, path: &std::path::Path, simulate: bool) -> Result<IoPlan> {
    loader.simulate = simulate;
    Ok(loader.load(path)?.io)
}

fn open(plan: &IoPlan, simulate: bool) -> Result<tautline_bio::Io, RunError> {
    if simulate {
        Ok(tautline_bio::Io::simulate(&plan.layout))
    } else {
        tautline_bio::Io::open(&plan.layout).map_err(RunError::Cards)
    }
}

fn force(socket: &Socket, channel: Option<String>, value: Option<Decimal>) -> Result<()> {
    for force in socket.connect()?.call(&Force { channel, value })?.forces {
        writeln!(io::stdout(), "{} is forced to {}", force.tag, force.value.0)?;
    }
    Ok(())
}

/// Drives one output for a time, and reports the channel's quality. The heartbeat runs meanwhile, as the watchdog relay
/// would otherwise disconnect the output from the machine.
fn test(plan: &IoPlan, simulate: bool, name: &str, value: &str, time: Duration) -> Result<()> {
    let channel = plan.find(name)?;
    if plan.layout.channels().nth(channel).is_some_and(|(_, kind)| !kind.is_output()) {
        bail!("`{name}` is an input: watch it with `tautline io PATH --watch`");
    }
    let value = plan.admit(channel, value)?;
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
        signal_hook::flag::register(signal, stop.clone())?;
    }
    let mut cards = open(plan, simulate)?;
    let started = Instant::now();
    cards.set(channel, value);
    // At least two scans are run, because a loop-back check needs two to detect a fault.
    for scan in 0.. {
        if stop.load(Ordering::Relaxed) || scan >= 2 && started.elapsed() >= time {
            break;
        }
        cards.write();
        std::thread::sleep(SCAN);
        cards.read(started.elapsed().as_nanos() as u64);
    }
    let list = plan.describe_cards(&cards);
    let quality = cards.quality(channel);
    drop(cards);
    write_list(&mut io::stdout().lock(), &list)?;
    if !quality.is_good() {
        bail!("`{name}` failed its test: {quality}");
    }
    eprintln!("`{name}` was at {value}, and is safe again");
    Ok(())
}

fn show(watch: bool, mut list: impl FnMut() -> Result<CardList>) -> Result<()> {
    let mut out = io::stdout().lock();
    loop {
        let list = list()?;
        if watch && out.is_terminal() {
            write!(out, "\x1b[H\x1b[J")?;
        }
        write_list(&mut out, &list)?;
        if !watch {
            return Ok(());
        }
        std::thread::sleep(REFRESH);
    }
}

fn write_list(out: &mut impl Write, list: &CardList) -> io::Result<()> {
    if list.cards.is_empty() {
        return writeln!(out, "The project has no I/O cards.");
    }
    let row = |[pin, name, kind, raw, value, unit, quality]: [&str; 7]| {
        format!("{pin:>5} {name:<22} {kind:<11} {raw:>11} {value:>12} {unit:<5} {quality}")
    };
    writeln!(out, "{}", row(["pin", "channel", "kind", "raw", "value", "", "quality"]))?;
    for card in &list.cards {
        writeln!(out, "{}: {} on {}", card.name, card.chip, card.bus)?;
        for channel in &card.channels {
            let number: f64 = channel.value.as_ref().and_then(|value| value.0.parse().ok()).unwrap_or(f64::NAN);
            let value = format!("{number:.*}", if number.fract() == 0.0 { 0 } else { 4 });
            let quality = if channel.forced { format!("FORCED, {}", channel.quality) } else { channel.quality.clone() };
            let name = channel.tag.strip_prefix("io.").unwrap_or(&channel.tag);
            let raw = channel.raw.to_string();
            writeln!(out, "{}", row([&channel.pin, name, &channel.kind, &raw, &value, &channel.unit, &quality]))?;
        }
    }
    Ok(())
}
