//! A type of drive: `drives/TYPE/drive.toml`.

use crate::base::{FileId, Name, Period, Problems, Span, did_you_mean};
use crate::config::Table;
use crate::project::Draft;

/// What the file says, for one choice of current loop.
#[derive(Default)]
pub(super) struct Config {
    pub files: Vec<FileId>,
    pub drive: Option<Name>,
    pub motor: Option<Name>,
    /// The `type` that its motor file must have.
    pub motor_type: Option<Name>,
    pub period: Option<(Period, Span)>,
    pub longest_period: Option<(Period, Span)>,
    /// The simulated motor's, where that is shorter than the drive's.
    pub motor_period: Option<(Period, Span)>,
    pub simulation_only: Option<String>,
    pub sends_waves: bool,
}

impl Config {
    pub fn path(type_name: &str) -> String {
        format!("drives/{type_name}/drive.toml")
    }

    pub fn read(type_name: &Name, current: Option<Name>, draft: &mut Draft) -> Option<Self> {
        let file = draft.open(&Name::new(&Self::path(&type_name.text), type_name.span))?;
        let sources = draft.blueprint.sources.clone();
        let mut table = Table::parse_versioned(&sources, file, draft.problems())?;
        let mut config = Self::default();
        config.add(&mut table, draft)?;
        let usual = table.text("default_current", draft.problems());
        let loops = table.table("current", draft.problems()).map(|loops| loops.into_tables(draft.problems()));
        let loops = loops.unwrap_or_default();
        let span = table.span;
        table.finish(draft.problems());
        let current = current.or(usual);
        if let Some(current) = current.as_ref().filter(|current| !loops.iter().any(|(name, _)| name.is(&current.text)))
        {
            let cure = did_you_mean(&current.text, loops.iter().map(|(name, _)| &name.text));
            let message = format!("a drive of the type `{type_name}` has no current loop `{current}`");
            draft.problems().error(current.span, message, cure.unwrap_or("remove this line".into()));
            return None;
        }
        for (name, mut table) in loops {
            if current.as_ref().is_some_and(|current| name.is(&current.text)) {
                config.add(&mut table, draft)?;
            } else {
                // A mistake in another loop would otherwise wait for the day of a swap.
                Self::default().take_keys(&mut table, draft.problems());
            }
            table.finish(draft.problems());
        }
        if config.drive.is_none() || config.period.is_none() {
            let message = "a drive's config needs `drive` and `period`";
            draft.problems().error(span, message, "name its DEFINE, and give a period");
        }
        Some(config)
    }

    /// Adds a table's files, and takes what else it says over what was said before.
    fn add(&mut self, table: &mut Table, draft: &mut Draft) -> Option<()> {
        for path in self.take_keys(table, draft.problems()) {
            self.files.push(draft.open(&path)?);
        }
        Some(())
    }

    /// Takes the keys of a table, and returns the paths of the files that it names.
    fn take_keys(&mut self, table: &mut Table, problems: &mut Problems) -> Vec<Name> {
        self.drive = table.text("drive", problems).or(self.drive.take());
        self.motor = table.text("motor", problems).or(self.motor.take());
        self.motor_type = table.text("motor_type", problems).or(self.motor_type.take());
        self.period = table.period("period", problems).or(self.period);
        self.longest_period = table.period("longest_period", problems).or(self.longest_period);
        self.motor_period = table.period("motor_period", problems).or(self.motor_period);
        self.simulation_only = table.get("simulation_only", problems).or(self.simulation_only.take());
        self.sends_waves = table.get("sends_waves", problems).unwrap_or(self.sends_waves);
        table.texts("files", problems)
    }
}
