//! `tautline upgrade`

mod backup;
mod copies;
mod plan;
mod repairs;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use tautline_node::Loader;
use tautline_node::project::MANIFEST;

use self::backup::{quoted, restore_command};
use self::copies::{SharedCopy, Status};
use self::plan::{Plan, Texts};
pub use self::repairs::missing_repairs;

/// Replace a project's unedited copies of the library, drives and motors with this release's, and keep a backup
#[derive(Args)]
pub struct Upgrade {
    /// The project's folder
    dir: PathBuf,
    /// Only show what would change
    #[arg(long)]
    dry_run: bool,
    /// Show what the release changes in every file, and not only in the edited ones
    #[arg(long)]
    diff: bool,
    /// Also upgrade the edited copies whose edits merge cleanly with the release's changes
    #[arg(long)]
    merge: bool,
    /// Also replace files outside the folder that its links lead to
    #[arg(long)]
    follow_links: bool,
}

impl Upgrade {
    pub fn run(mut self, loader: &Loader) -> Result<()> {
        if self.dir.ends_with(MANIFEST) {
            self.dir = self.dir.parent().filter(|parent| *parent != "").unwrap_or(Path::new(".")).into();
        }
        ensure!(
            self.dir.join(MANIFEST).try_exists().unwrap_or(self.dir.is_dir()),
            "{} is not a project: name a folder that has a {MANIFEST}",
            self.dir.display()
        );
        let copies = copies::find(loader, &self.dir);
        let replacement = |copy: &SharedCopy| Some((copy.path.clone(), copy.replacement(self.merge)?));
        let wanted: Texts = copies.iter().filter(|copy| self.may_write(&copy.path)).filter_map(replacement).collect();
        let mut plan = Plan::new(loader, &self.dir, &copies, &wanted)?;
        plan.added.retain(|path, _| self.may_write(path));
        // The files are written first, so that a reader that goes away cannot end the upgrade half way.
        let writes = !self.dry_run && !plan.replaced.is_empty();
        let backup = writes.then(|| backup::apply(&plan, &self.dir)).transpose()?;

        let mut out = io::stdout().lock();
        self.write_diffs(&mut out, &copies, &plan)?;
        let rows = copies.iter().filter_map(|copy| Some((&copy.path, self.outcome(copy, &plan)?)));
        let added =
            plan.added.keys().map(|path| (path, (self.tense("added", "to add"), "the new files need it".into())));
        let rows: Vec<_> = rows.chain(added).collect();
        let width = rows.iter().map(|(path, _)| path.chars().count()).max().unwrap_or(0);
        for (path, (action, why)) in &rows {
            writeln!(out, "{action:<10} {path:<width$}  {why}")?;
        }
        if !rows.is_empty() {
            writeln!(out)?;
        }
        self.write_summary(&mut out, &copies, &plan, backup.as_deref())
    }

    /// Whether a file is inside the project, or `--follow-links` was given. A file outside may be shared with other
    /// projects.
    fn may_write(&self, path: &str) -> bool {
        let real = self.dir.join(path).ancestors().find_map(|path| path.canonicalize().ok());
        self.follow_links || real.zip(self.dir.canonicalize().ok()).is_some_and(|(real, dir)| real.starts_with(dir))
    }

    /// Chooses the word for an action, by whether it was done or is only planned in a dry run.
    fn tense(&self, done: &'static str, planned: &'static str) -> &'static str {
        if self.dry_run { planned } else { done }
    }

    /// What becomes of a copy and why, unless it is up to date.
    fn outcome(&self, copy: &SharedCopy, plan: &Plan) -> Option<(&'static str, String)> {
        if let Some(why) = plan.held.get(&copy.path) {
            return Some(("held back", why.clone()));
        }
        let is_replaced = plan.replaced.contains_key(&copy.path);
        Some(match &copy.status {
            Status::Current => return None,
            Status::Own => ("kept", "edited, or from a later tautline; this one has nothing newer".into()),
            Status::Unreadable(why) => ("kept", format!("it cannot be read: {why}")),
            Status::Unedited(release) if is_replaced => {
                (self.tense("replaced", "to replace"), format!("unedited since {release}"))
            }
            Status::Edited { release, .. } if is_replaced => {
                (self.tense("merged", "to merge"), format!("edited since {release}"))
            }
            Status::Unedited(_) => ("kept", "a link leads out of the project: add --follow-links to replace it".into()),
            Status::Edited { release, merged, .. } => {
                let cure = match merged {
                    None => "the release's changes conflict with the edits: make them by hand",
                    Some(_) if self.may_write(&copy.path) => "the release's changes merge cleanly: add --merge",
                    Some(_) => "the release's changes merge cleanly: add --merge --follow-links",
                };
                ("kept", format!("edited since {release}; {cure}"))
            }
        })
    }

    fn write_diffs(&self, out: &mut impl Write, copies: &[SharedCopy], plan: &Plan) -> Result<()> {
        for copy in copies {
            let is_left = matches!(copy.status, Status::Edited { .. }) && !plan.replaced.contains_key(&copy.path);
            if let Some(diff) = copy.diff().filter(|_| self.diff || (is_left && !self.dry_run)) {
                writeln!(out, "{diff}")?;
            }
        }
        Ok(())
    }

    fn write_summary(
        &self,
        out: &mut impl Write,
        copies: &[SharedCopy],
        plan: &Plan,
        backup: Option<&Path>,
    ) -> Result<()> {
        let dir = quoted(&self.dir);
        let is_old = |copy: &&SharedCopy| matches!(copy.status, Status::Unedited(_) | Status::Edited { .. });
        let left = copies.iter().filter(is_old).count() - plan.replaced.len();
        if let Some(backup) = backup {
            writeln!(out, "Upgraded {dir}, and it compiles. The backup has the old files. To go back:")?;
            writeln!(out, "  {}", restore_command(backup, &self.dir))?;
            writeln!(out, "A running controller keeps the old files until `tautline load {dir}` or a restart.")?;
        } else if copies.is_empty() {
            writeln!(out, "{dir} has no copies to upgrade: it uses the files that are built in.")?;
        } else if plan.replaced.is_empty() && left == 0 {
            writeln!(out, "{dir} is up to date.")?;
        } else if self.dry_run {
            let more = if self.diff { "" } else { " --diff shows the changes." };
            writeln!(out, "Nothing has been changed, as this is a dry run.{more}")?;
        } else {
            writeln!(out, "Nothing has been changed.")?;
        }
        if left > 0 {
            let count = if left == 1 { "1 file stays".into() } else { format!("{left} files stay") };
            let cure = if plan.held.is_empty() { "" } else { " Bring the kept ones up to date, and upgrade again." };
            writeln!(out, "{count} out of date.{cure}")?;
        }
        Ok(())
    }
}
