//! From a `[[drive]]` entry, its config and its motor file to the two user blocks that stand for it: the drive, and in
//! simulation its motor.

mod config;
mod motor;
mod swap;

use tautline_api::DriveInfo;
use tautline_fbd::{Unit, UnitSetting};

use self::config::Config;
use self::motor::Motor;
pub use self::swap::{Swapped, plan_swap};
use super::{Draft, Project, Schedule};
use crate::base::{Expr, Name, Period, Problems, Span, did_you_mean, show_duration};
use crate::config::Table;

/// Fewer steps than this in a cycle of the current references make the torque rough.
const STEPS_IN_A_CYCLE: f64 = 20.0;

/// One of a project's drives.
#[derive(Clone, Debug)]
pub struct Drive {
    /// Its name, type and motor.
    pub info: DriveInfo,
    /// The period of its task.
    pub period: Period,
    /// Why it cannot run on a Linux board, if it cannot.
    pub simulation_only: Option<String>,
    /// Whether it sends alternating current references, held for a period each, to a power stage.
    pub sends_waves: bool,
}

impl Drive {
    /// The highest electrical frequency that its period allows, in Hz, where that is a limit.
    pub fn highest_frequency(&self) -> Option<f64> {
        self.sends_waves.then(|| 1e9 / STEPS_IN_A_CYCLE / self.period.nanos() as f64)
    }
}

impl Project {
    /// Why its drives cannot run on real hardware, if that is where it is to run and they cannot.
    pub fn unfit_drives(&self) -> Option<String> {
        let why = |drive: &Drive| {
            let (name, reason) = (&drive.info.name, drive.simulation_only.as_ref()?);
            Some(format!("the drive `{name}` runs only in simulation: {reason}\n"))
        };
        let reasons: String = self.drives.iter().filter_map(why).collect();
        let cure = "Add --sim, or swap each to a bought drive (analog, modbus) or to `--current external`.";
        (!self.simulated && !reasons.is_empty()).then(|| reasons + cure)
    }
}

pub(super) fn read(manifest: &mut Table, draft: &mut Draft, schedule: &mut Schedule) -> Vec<Drive> {
    let entries = manifest.tables("drive", draft.problems());
    entries.into_iter().filter_map(|entry| read_drive(entry, draft, schedule)).collect()
}

fn read_drive(mut entry: Table, draft: &mut Draft, schedule: &mut Schedule) -> Option<Drive> {
    let name = entry.name("infeed", draft.problems())?;
    let drive = add_units(&name, entry, draft, schedule);
    if drive.is_none() {
        draft.blueprint.unread.push(name);
    }
    drive
}

fn add_units(name: &Name, mut entry: Table, draft: &mut Draft, schedule: &mut Schedule) -> Option<Drive> {
    let (has_node, node_span) = (entry.has("node"), entry.span_of("node"));
    let node = draft.node_of(&mut entry, draft.field_node);
    let problems = draft.problems();
    entry.expect("type", "type = \"induction\"", problems);
    let [type_name, motor_name, current, task] =
        ["type", "motor", "current", "task"].map(|key| entry.text(key, problems));
    let period = entry.period("period", problems);
    let plant_only = entry.table("plant", problems).map(|table| table.into_settings(problems)).unwrap_or_default();
    let own = entry.into_settings(problems);

    let type_name = type_name?;
    let config = Config::read(&type_name, current, draft);
    let motor = motor_name.as_ref().map_or(Some(Motor::default()), |name| Motor::read(name, draft));
    let (config, motor) = (config?, motor?);
    if let (Some(wanted), Some(given), Some(name)) = (&config.motor_type, &motor.kind, &motor_name)
        && !given.is(&wanted.text)
    {
        let message =
            format!("the motor `{name}` is of the type `{given}`, and this drive needs one of the type `{wanted}`");
        draft.problems().error(name.span, message, "`tautline swap` picks a motor of the same rating");
        return None;
    }
    let (period, span) = period.or(config.period)?;
    let (task, period, span) = match task {
        Some(name) => named_task(&name, schedule, draft.problems())?,
        None => (schedule.for_drives(node, &draft.blueprint.nodes, period, span), period, span),
    };
    if let Some((longest, _)) = config.longest_period.filter(|(longest, _)| period > *longest) {
        let [period, longest] = [period, longest].map(|period| show_duration(period.nanos()));
        let message = format!("{period} is too long a period for this drive's current loop");
        draft.problems().error(span, message, format!("make it {longest} or less, or remove this line"));
        return None;
    }
    if has_node && node != schedule.node(task) {
        draft.problems().error(node_span, "this drive's task is on another node", "remove `node` or `task`");
    }

    let settings = |list: &[(Name, Expr)], may_go_unused: bool| -> Vec<UnitSetting> {
        list.iter().cloned().map(|(name, value)| UnitSetting { name, value, may_go_unused }).collect()
    };
    // A drive that takes any motor reads only its ratings.
    let takes_any_motor = config.motor_type.is_none();
    let drive = Unit {
        keyword: Unit::DRIVE,
        name: name.clone(),
        has_own_tags: true,
        define: config.drive?,
        files: config.files,
        settings: [settings(&motor.settings, takes_any_motor), settings(&own, false)].concat(),
        task,
    };
    if let Some(define) = config.motor.filter(|_| schedule.has_plant()) {
        let (period, span) = config.motor_period.filter(|(own, _)| *own < period).unwrap_or((period, span));
        draft.blueprint.units.push(Unit {
            keyword: Unit::MOTOR,
            has_own_tags: false,
            define,
            settings: [settings(&motor.settings, true), settings(&own, true), settings(&plant_only, false)].concat(),
            task: schedule.for_motors(period, span),
            ..drive.clone()
        });
    }
    draft.blueprint.units.push(drive);
    let motor = motor_name.unwrap_or_default().to_string();
    Some(Drive {
        info: DriveInfo { name: name.to_string(), config: type_name.to_string(), motor },
        period,
        simulation_only: config.simulation_only,
        sends_waves: config.sends_waves,
    })
}

/// Finds a task and its period, with the place that decides them.
fn named_task(name: &Name, schedule: &Schedule, problems: &mut Problems) -> Option<(usize, Period, Span)> {
    let found = schedule.named(&name.text);
    if found.is_none() {
        let cure = did_you_mean(&name.text, schedule.names()).unwrap_or("add it as a [[task]]".into());
        problems.error(name.span, format!("there is no task `{name}`"), cure);
    }
    found.map(|(task, period)| (task, period, name.span))
}
