//! `tautline check`

use std::f64::consts::TAU;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;
use tautline_bio::Budget;
use tautline_fbd::design::{OldReference, Side, Tag};
use tautline_node::project::{IoPlan, read_text};
use tautline_node::{Loader, Project, scan_times, show_duration};

use crate::args::{Source, warn};
use crate::test::load_scenarios;
use crate::upgrade::missing_repairs;

/// Report every error, and the timing budget of each task and bus
#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    source: Source,
    /// Also list the references that read the value of the scan before
    #[arg(long)]
    delays: bool,
    /// Also list the tags that cross between nodes
    #[arg(long)]
    crossings: bool,
}

impl Check {
    pub fn run(self, mut loader: Loader) -> Result<()> {
        let project = self.source.load(&mut loader)?;
        load_scenarios(&project.scenarios, &project)?;
        warn_of_likely_mistakes(&project);
        warn(&project, missing_repairs(&project, &loader));
        let mut out = io::stdout().lock();
        writeln!(out, "{}: no errors, {} blocks\n", project.name, project.design.block_count())?;
        write_budget(&mut out, &project)?;
        write_drives(&mut out, &project)?;
        crate::fieldbus::write_budget(&mut out, &project, self.crossings)?;
        crate::standby::write_budget(&mut out, &project, self.crossings)?;
        if self.delays {
            write_delays(&mut out, &project)?;
        }
        // The process ends here, and freeing a large design piece by piece would add a tenth to its time.
        std::mem::forget(project);
        Ok(())
    }
}

/// Warns of what compiles but is probably a mistake, such as a line that nothing reads.
fn warn_of_likely_mistakes(project: &Project) {
    let design = &project.design;
    let scenarios: Vec<String> = project.scenarios.iter().filter_map(|path| Some(read_text(path).ok()?.text)).collect();
    let files = project.files.iter().filter(|_| !project.is_lone()).map(|file| design.sources().text(file.id));
    let unread = design.unread_lines(files.chain(scenarios.iter().map(String::as_str)));
    let misplaced = if project.is_lone() { Vec::new() } else { design.plant_blocks_in_the_controller() };
    warn(project, design.advice().iter().cloned());
    warn(project, [design.channels_written_twice(), misplaced, unread, project.io.unused.clone()].concat());
}

fn write_budget(out: &mut impl Write, project: &Project) -> Result<()> {
    let tasks = project.design.tasks();
    let times = scan_times(&project.design)?;
    let micros = |time: Duration| format!("{:.2}us", time.as_secs_f64() * 1e6);
    let share = |time: Duration, nanos: u64| format!("{:.2} %", time.as_secs_f64() * 1e11 / nanos as f64);
    writeln!(out, "{:<16} {:>7} {:>8} {:>11} {:>9}", "task", "period", "blocks", "scan", "load")?;
    for (task, time) in tasks.iter().zip(&times) {
        let (period, load) = match task.side {
            Side::Start => ("once".into(), String::new()),
            _ => (show_duration(task.period.nanos()), share(*time, task.period.nanos())),
        };
        writeln!(out, "{:<16} {period:>7} {:>8} {:>11} {load:>9}", task.name, task.blocks().len(), micros(*time))?;
    }
    let cards = project.racks.iter().map(|rack| write_buses(out, rack)).collect::<Result<Vec<Duration>>>()?;
    writeln!(out)?;
    let simulation_only: Vec<&str> =
        project.drives.iter().filter(|d| d.simulation_only.is_some()).map(|d| &*d.info.name).collect();
    if !simulation_only.is_empty() {
        let load: f64 =
            tasks.iter().zip(&times).map(|(task, time)| time.as_secs_f64() * 1e11 / task.period.nanos() as f64).sum();
        writeln!(out, "These drives run only with --sim: {}.", simulation_only.join(", "))?;
        return Ok(writeln!(
            out,
            "In real time the simulation takes about {load:.0} % of one of this machine's cores."
        )?);
    }
    // The second controller of a pair is left out, as it runs the same tasks as the first.
    for (node, cards) in cards.into_iter().enumerate().filter(|(node, _)| project.standby.is_none() || *node != 1) {
        let own = || tasks.iter().zip(&times).filter(|(task, _)| task.side == Side::Controller && task.node == node);
        let worst = own().map(|(_, time)| *time).sum::<Duration>() + cards;
        let tick = own().map(|(task, _)| task.period.nanos()).min().unwrap_or(project.racks[node].period);
        let fits = cards == Duration::ZERO || worst <= Duration::from_nanos(tick);
        let time = micros(worst);
        let load = share(worst, tick);
        let tick = show_duration(tick);
        let whose = project.design.nodes().get(node).map_or("the controller", |node| &node.name);
        writeln!(out, "The worst tick, with every task of {whose} due, takes {time}: {load} of {tick}.")?;
        ensure!(fits, "the worst tick does not fit in {tick}: lengthen the shortest period, or speed up the cards");
    }
    Ok(writeln!(out, "Times are measured on this machine, so check again on the board.")?)
}

/// Writes the time that each SPI bus takes, and returns the most that the cards add to a tick.
fn write_buses(out: &mut impl Write, io: &IoPlan) -> Result<Duration> {
    let layout = &io.layout;
    let budget = Budget::of(&io.layout);
    if layout.cards().len() == 0 {
        return Ok(Duration::ZERO);
    }
    let micros = |time: Duration| format!("{:.0}us", time.as_secs_f64() * 1e6);
    writeln!(out, "\nbus               frames  bytes  calls     wire     gaps overhead    total")?;
    for (bus, time) in layout.buses().iter().zip(&budget.buses) {
        write!(out, "{:<16} {:>7} {:>6} {:>6}", bus.name, time.frames, time.bytes, time.calls)?;
        let times = [time.wire, time.gaps, time.overhead, time.total()];
        writeln!(out, "{}", times.map(|time| format!(" {:>8}", micros(time))).concat())?;
    }
    let worst = micros(budget.worst());
    let recovery = micros(budget.recovery);
    let period = show_duration(io.period);
    writeln!(
        out,
        "On a BeagleBone the cards take up to {worst} every {period}, {recovery} of it to revive a failed one."
    )?;
    Ok(budget.worst())
}

fn write_drives(out: &mut impl Write, project: &Project) -> Result<()> {
    for drive in &project.drives {
        let Some(hz) = drive.highest_frequency() else { continue };
        let name = &drive.info.name;
        let period = show_duration(drive.period.nanos());
        let pole_pairs = project.design.find(&format!("{name}.pole_pairs")).ok().and_then(Tag::param);
        let speed = pole_pairs.and_then(|param| Some(TAU * hz / project.design.values()[param.index()]?.to_f64()));
        let speed = speed.map(|speed| format!(", which is {speed:.1} rad/s")).unwrap_or_default();
        writeln!(out, "At {period}, the highest electrical frequency of the drive {name} is {hz:.0} Hz{speed}.")?;
    }
    Ok(())
}

fn write_delays(out: &mut impl Write, project: &Project) -> Result<()> {
    let design = &project.design;
    let references = project.design.old_references();
    writeln!(out, "\nReferences that are one scan old: {}", references.len())?;
    for OldReference { reader, input, source } in references {
        let sources = design.sources();
        let span = design.span(reader);
        let place = format!("{}:{}", sources.name(span.file), sources.line_number(span));
        writeln!(out, "{place}: {}.{input} reads {}", design.block_name(reader), design.block_name(source))?;
    }
    Ok(())
}
