//! `tautline doctor`

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, bail};
use clap::Args;
use rustix::fs::{Access, access};
use tautline_bio::{Budget, Io, Limits, Linux, OpenError};
use tautline_fbd::block::Period;
use tautline_fbd::design::Side;
use tautline_node::{Loader, Project, Wakings, measure_wakings, scan_times, show_duration};

use crate::args::period;

const JOIN_GROUP: &str = "join the group that the package's udev rules give it to: sudo adduser $USER tautline";

/// Check a board: devices, permissions, bufsiz, real-time kernel and wake-up latency
#[derive(Args)]
pub struct Doctor {
    /// A project, whose own devices, cards and timing are then checked. Its outputs are set to their safe values
    path: Option<PathBuf>,
    /// How long to measure the wake-up latency
    #[arg(long = "for", value_name = "T", default_value = "5s", value_parser = period)]
    time: Period,
}

#[derive(Default)]
struct Findings {
    failures: usize,
}

impl Findings {
    /// Prints a finding, and its cure if it is not as it should be.
    fn report(&mut self, is_ok: bool, finding: impl AsRef<str>, cure: &str) {
        self.failures += usize::from(!is_ok);
        let (mark, cure) = if is_ok { ("ok", String::new()) } else { ("FAIL", format!("\n      cure: {cure}")) };
        let _ = writeln!(io::stdout(), "{mark:<5} {}{cure}", finding.as_ref());
    }

    /// Reports and returns whether a device can be used. It does not open the device, as that would arm a watchdog.
    fn device(&mut self, path: &Path, if_missing: &str) -> bool {
        let (state, cure) = match access(path, Access::READ_OK | Access::WRITE_OK).map_err(|error| error.kind()) {
            Ok(()) => ("can be read and written", ""),
            Err(ErrorKind::NotFound) => ("is missing", if_missing),
            Err(_) => ("is not open to this user", JOIN_GROUP),
        };
        self.report(cure.is_empty(), format!("{} {state}", path.display()), cure);
        cure.is_empty()
    }
}

impl Doctor {
    pub fn run(self, mut loader: Loader) -> Result<()> {
        loader.simulate = false;
        let project = self.path.map(|path| loader.load(&path)).transpose()?;
        let mut findings = Findings::default();
        check_devices(project.as_ref(), &mut findings);
        check_kernel(&mut findings);
        check_timing(project.as_ref(), self.time, &mut findings)?;
        if findings.failures > 0 {
            bail!("{} of the checks failed", findings.failures);
        }
        Ok(())
    }
}

fn check_devices(project: Option<&Project>, findings: &mut Findings) {
    const OVERLAYS: &str = "load the SPI overlays in /boot/uEnv.txt and reboot, as docs/beaglebone.md shows";
    let Some(plan) = project.map(|project| &project.io) else {
        let entries = fs::read_dir("/dev").into_iter().flatten().flatten();
        let devices: Vec<_> =
            entries.filter(|entry| entry.file_name().to_string_lossy().starts_with("spidev")).collect();
        findings.report(!devices.is_empty(), format!("there are {} SPI devices", devices.len()), OVERLAYS);
        for entry in &devices {
            findings.device(&entry.path(), OVERLAYS);
        }
        return;
    };
    let mut usable = true;
    for bus in plan.layout.buses() {
        usable &= findings.device(&bus.device, OVERLAYS);
    }
    let chips: std::collections::BTreeSet<_> = plan.layout.lines().iter().map(|line| &line.chip).collect();
    let cure = "install the package's udev rules, or name a chip that `gpiodetect` lists";
    for chip in chips {
        usable &= findings.device(chip, cure);
    }
    if let Some(watchdog) = &plan.watchdog {
        findings.device(watchdog, "load the board's watchdog driver, or remove `watchdog` from [io]");
    }
    match usable.then(|| Io::open(&plan.layout)) {
        Some(Ok(cards)) => {
            for (at, card) in plan.layout.cards().enumerate() {
                let quality = cards.card_quality(at);
                let cure = "check its power, its select and its cable, or lower its `clock_hz`";
                findings.report(quality.is_good(), format!("card {} ({}): {quality}", card.name, card.chip), cure);
            }
        }
        Some(Err(error @ OpenError::InUse { .. })) => {
            findings.report(false, error.to_string(), "systemctl stop tautline")
        }
        Some(Err(error)) => {
            findings.report(false, error.to_string(), "check project.toml, and that nothing else uses it")
        }
        None => {}
    }
}

fn check_kernel(findings: &mut Findings) {
    let wanted = Limits::BEAGLEBONE.bufsiz;
    if Path::new(Linux::BUFSIZ).exists() {
        let bufsiz = Linux::kernel_limits().bufsiz;
        let cure = format!("add spidev.bufsiz={wanted} to the kernel's command line");
        findings.report(bufsiz >= wanted, format!("spidev's bufsiz is {bufsiz}; the budget counts on {wanted}"), &cure);
    } else {
        findings.report(false, "spidev is not loaded, so its bufsiz is unknown", "sudo modprobe spidev");
    }
    let realtime = fs::read_to_string("/proc/sys/kernel/version").is_ok_and(|version| version.contains("PREEMPT_RT"));
    let finding = format!("the kernel is {}a real-time one", if realtime { "" } else { "not " });
    findings.report(realtime, finding, "install a PREEMPT_RT kernel; its name has `-rt` in it");
}

fn check_timing(project: Option<&Project>, time: Period, findings: &mut Findings) -> Result<()> {
    let mut tick = 1_000_000;
    let mut busy = Duration::ZERO;
    if let Some(project) = project {
        let tasks = project.design.tasks().iter().zip(scan_times(&project.design)?);
        let own: Vec<_> = tasks.filter(|(task, _)| task.side == Side::Controller).collect();
        tick = own.iter().map(|(task, _)| task.period.nanos()).min().unwrap_or(tick);
        busy = own.iter().map(|(_, time)| *time).sum::<Duration>() + Budget::of(&project.io.layout).worst();
    }
    let Wakings { scheduling, memory_locked, median, worst } = measure_wakings(tick, time.nanos());
    let granted = |granted: bool| if granted { "granted" } else { "refused" };
    let cure = "run it as the service does, or allow it with `ulimit -r 80`";
    findings.report(scheduling, format!("real-time scheduling is {}", granted(scheduling)), cure);
    let cure = "run it as the service does, or allow it with `ulimit -l unlimited`";
    findings.report(memory_locked, format!("locked memory is {}", granted(memory_locked)), cure);

    // Without a project, assume a tick of 1 ms, of which a program would need half.
    let spare = Duration::from_nanos(if project.is_some() { tick } else { tick / 2 }).saturating_sub(busy);
    let [median, late, room] = [median, worst, spare].map(|time| time.as_micros());
    let finding = format!(
        "waking is {median}us late, and {late}us at worst; a {} tick has {room}us to spare",
        show_duration(tick)
    );
    let cure = "use a real-time kernel and the `performance` governor, stop other services, or lengthen the period";
    findings.report(worst < spare, finding, cure);
    Ok(())
}
