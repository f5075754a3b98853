//! `tautline sim`

mod plot;
mod svg;
mod terminal;

use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use clap::Args;
use indicatif::{ProgressBar, ProgressStyle};
use tautline_fbd::block::Period;
use tautline_fbd::design::{Side, Tag};
use tautline_node::project::read_text;
use tautline_node::sim::{Cue, Script, Simulation, seconds};
use tautline_node::{Loader, Start, parse_duration, show_duration};

use self::plot::Plot;
use crate::args::{Source, period};

/// Simulate as fast as possible, and print CSV
#[derive(Args)]
pub struct Sim {
    #[command(flatten)]
    source: Source,
    /// The time of the last scan, such as 1.5s or 2min
    #[arg(long = "for", value_name = "T", value_parser = parse_duration)]
    duration: u64,
    /// The time between rows [default: the period of the slowest task]
    #[arg(long, value_name = "T", value_parser = period)]
    every: Option<Period>,
    /// The tags to print
    #[arg(long, value_name = "TAG,TAG", value_delimiter = ',')]
    trace: Vec<String>,
    /// Set a tag before the first scan at or after T; without T, as if the file had said so
    #[arg(long, value_name = "TAG=V[@T]", value_parser = parse_cue)]
    set: Vec<Cue>,
    /// Play a table of `time,TAG,TAG` into setpoints, holding each row until the next
    #[arg(long, value_name = "F.csv")]
    input: Option<PathBuf>,
    /// Draw the traced tags into an SVG file, or without one on the terminal
    #[arg(long, value_name = "F.svg", num_args = 0..=1, requires = "trace")]
    plot: Option<Option<PathBuf>>,
    /// Run the warm-start program rather than the cold-start one
    #[arg(long)]
    warm: bool,
}

fn parse_cue(text: &str) -> Result<Cue> {
    let (tag, rest) = text.split_once('=').ok_or_else(|| anyhow!("write TAG=VALUE, or TAG=VALUE@TIME"))?;
    let (value, at) = rest.split_once('@').map_or((rest, None), |(value, at)| (value, Some(at)));
    Ok(Cue { tag: tag.trim().into(), value: value.trim().into(), at: at.map(parse_duration).transpose()?, span: None })
}

impl Sim {
    pub fn run(self, loader: Loader) -> Result<()> {
        let mut simulation = self.set_up(loader)?;
        let design = &simulation.project().design;
        let traced: Vec<Tag> = self.trace.iter().map(|name| design.find(name.trim())).collect::<Result<_, _>>()?;
        let every = self.row_interval(&simulation)?;
        let mut plot = self.plot.as_ref().map(|_| Plot::new(&simulation, &self.trace, self.duration));

        // Rows would bury a plot, and spoil a progress bar, on the same terminal.
        let to_terminal = io::stdout().is_terminal();
        let prints_rows = matches!((&self.plot, to_terminal), (None, _) | (Some(Some(_)), false));
        let mut out = prints_rows.then(|| BufWriter::new(io::stdout().lock()));
        let mut progress = Progress::new(self.duration, prints_rows && to_terminal);
        if let Some(out) = &mut out {
            writeln!(out, "{}", [&["time".into()], &*self.trace].concat().join(","))?;
        }
        let mut next_row = 0;
        while let Some(now) = simulation.step(self.duration)? {
            progress.update(now);
            if now < next_row {
                continue;
            }
            next_row += every;
            let readings = || traced.iter().map(|tag| simulation.project().design.read(*tag, simulation.values()));
            if let Some(plot) = &mut plot {
                plot.add(now, readings().map(|reading| reading.to_f64()));
            }
            if let Some(out) = &mut out {
                write!(out, "{}", seconds(now))?;
                for reading in readings() {
                    write!(out, ",{reading}")?;
                }
                writeln!(out)?;
            }
        }
        drop(progress);
        if let Some(mut out) = out {
            out.flush()?;
        }
        for (block, count) in simulation.project().design.saturations(simulation.values()) {
            eprintln!("warning: {block} saturated or divided by zero {count} times");
        }
        match (plot, self.plot.flatten()) {
            (Some(plot), Some(file)) => svg::draw(&plot, &file),
            (Some(plot), None) => terminal::draw(&plot),
            (None, _) => Ok(()),
        }
    }

    fn set_up(&self, mut loader: Loader) -> Result<Simulation> {
        if let Some(Some(file)) = &self.plot
            && !file.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"))
        {
            bail!("--plot writes SVG, and {} does not end in .svg", file.display());
        }
        let project = self.source.load(&mut loader)?;
        let mut script = Script::default();
        if let Some(path) = &self.input {
            let text = read_text(path).with_context(|| format!("cannot read {}", path.display()))?.text;
            let file = script.sources.add(path.display().to_string(), text);
            script.play(file, &project.design)?;
        }
        script.cues.extend(self.set.iter().cloned());
        Ok(Simulation::new(project, script, if self.warm { Start::Warm } else { Start::Cold })?)
    }

    fn row_interval(&self, simulation: &Simulation) -> Result<u64> {
        let tick = simulation.tick_nanos();
        let periodic = simulation.project().design.tasks().iter().filter(|task| task.side != Side::Start);
        let every = self.every.or(periodic.map(|task| task.period).max()).map_or(tick, Period::nanos);
        if !every.is_multiple_of(tick) {
            bail!("--every {} is not a multiple of the scan period, {}", show_duration(every), show_duration(tick));
        }
        Ok(every)
    }
}

/// A bar on the terminal, which appears only once a run has turned out to be long.
struct Progress {
    bar: ProgressBar,
    started: Instant,
    ticks: u32,
}

impl Progress {
    fn new(duration: u64, hidden: bool) -> Self {
        let bar = if hidden { ProgressBar::hidden() } else { ProgressBar::new(duration) };
        let style = ProgressStyle::with_template("{msg} {wide_bar} {percent:>3} %, {eta} to go");
        Self { bar: bar.with_style(style.unwrap_or(ProgressStyle::default_bar())), started: Instant::now(), ticks: 0 }
    }

    #[inline]
    fn update(&mut self, now: u64) {
        self.ticks = self.ticks.wrapping_add(1);
        if self.ticks.is_multiple_of(4096) && self.started.elapsed() > Duration::from_secs(1) {
            self.bar.set_message(format!("{} s", now / 1_000_000_000));
            self.bar.set_position(now);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
