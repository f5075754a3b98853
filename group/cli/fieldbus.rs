//! What `check` and `status` say of the field bus.

use std::io::{self, Write};

use tautline_api::BusStatus;
use tautline_fbd::design::Crossing;
use tautline_node::{Project, show_duration};

fn millis(nanos: u64) -> String {
    format!("{:.2}ms", nanos as f64 / 1e6)
}

/// Writes how long the bus cycle takes. If `tags` is true, it also lists the tags that cross to and from each slave.
pub fn write_budget(out: &mut impl Write, project: &Project, tags: bool) -> io::Result<()> {
    let Some(bus) = &project.fieldbus else { return Ok(()) };
    let slaves = || project.design.nodes().iter().zip(&bus.members).skip(1);
    writeln!(out, "\n{:<16} {:>7} {:>11} {:>9} {:>9}", "field bus", "address", "bytes down", "bytes up", "time")?;
    for (node, member) in slaves() {
        let layout = member.layout;
        let time = millis(bus.timing.slot(&member.layout));
        writeln!(out, "{:<16} {:>7} {:>11} {:>9} {time:>9}", node.name, layout.address, layout.down, layout.up)?;
    }
    let budget = bus.budget();
    for (what, time) in [("the broadcast", budget.sync), ("one retry", budget.retry), ("one packet", budget.mail)] {
        writeln!(out, "{what:<46} {:>9}", millis(time))?;
    }
    let needed = budget.total();
    let cycle = bus.timing.cycle;
    let share = needed as f64 * 100.0 / cycle as f64;
    writeln!(
        out,
        "\nAt {} bit/s the bus cycle takes {}: {share:.0} % of {}.",
        bus.rate,
        millis(needed),
        show_duration(cycle)
    )?;
    if !tags {
        return Ok(());
    }
    for (node, member) in slaves() {
        let names = |image: &[Crossing]| image.iter().map(|crossing| &*crossing.name).collect::<Vec<_>>().join(" ");
        writeln!(out, "\nto {0}: {1}\nfrom {0}: {2}", node.name, names(&member.down), names(&member.up))?;
    }
    Ok(())
}

pub fn write_status(out: &mut impl Write, bus: &BusStatus) -> io::Result<()> {
    let cycle = show_duration(bus.cycle_ns);
    writeln!(out, "\nThis is the node {}, on a field bus at {} bit/s with a cycle of {cycle}.", bus.node, bus.rate)?;
    let mut row = |[node, address, state, damaged, missing, missed, dropouts, note]: [&str; 8]| {
        let counts = format!("{damaged:>9} {missing:>9} {missed:>14} {dropouts:>9}");
        writeln!(out, "{}", format!("{node:<16} {address:>7} {state:<8} {counts}  {note}").trim_end())
    };
    row(["node", "address", "state", "damaged", "missing", "missed cycles", "dropouts", ""])?;
    for node in &bus.nodes {
        let counts = [node.address.into(), node.damaged, node.missing, node.missed_cycles, node.dropouts];
        let [address, damaged, missing, missed, dropouts] = counts.map(|count: u64| count.to_string());
        let note = node.note.as_deref().unwrap_or_default();
        row([&node.name, &address, node.state.word(), &damaged, &missing, &missed, &dropouts, note])?;
    }
    Ok(())
}
