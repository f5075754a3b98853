//! Writing an upgrade, after a backup of the files that it replaces.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use tautline_node::project::{write_bytes, write_texts};

use super::plan::Plan;

/// The folder of a project's backups.
const BACKUPS: &str = "backups";
/// A backup's name, before its number.
const PREFIX: &str = "before-upgrade-";

/// Carries out a plan, and gives the folder of its backup. After an error, the project is as it was.
///
/// The backup is whole before any file changes, and each file is replaced in one step. So after a power cut each is
/// either old or new, and another upgrade does the rest.
pub fn apply(plan: &Plan, folder: &Path) -> Result<PathBuf> {
    // These signals are ignored from here on. The rest takes only a moment, and is better finished than cut short.
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::default())?;
    }
    let mut originals = Vec::new();
    for path in plan.replaced.keys() {
        let bytes =
            fs::read(folder.join(path)).with_context(|| format!("cannot read {path}, so nothing has been changed"))?;
        originals.push((&**path, bytes));
    }
    let backups = folder.join(BACKUPS);
    let backup = back_up(&originals, &backups).inspect_err(|_| drop(fs::remove_dir(&backups)));
    let backup = backup
        .with_context(|| format!("cannot keep a backup in {}, so nothing has been changed", backups.display()))?;

    let files = plan.added.iter().chain(&plan.replaced).map(|(path, text)| (folder.join(path), text.clone()));
    let Err(cause) = write_texts(&files.collect::<Vec<_>>()) else { return Ok(backup) };
    for (path, bytes) in &originals {
        let path = folder.join(path);
        if fs::read(&path).ok().as_ref() != Some(bytes) && write_bytes(&path, bytes).is_err() {
            bail!("{cause}. Some files are new: upgrade again, or go back with {}", restore_command(&backup, folder));
        }
    }
    for path in plan.added.keys() {
        let _ = fs::remove_file(folder.join(path));
    }
    let _ = fs::remove_dir_all(&backup).and_then(|()| fs::remove_dir(&backups));
    bail!("{cause}. Nothing has been changed: upgrade again once it can be written")
}

/// The shell command that puts a backup's files back.
pub fn restore_command(backup: &Path, folder: &Path) -> String {
    format!("cp -rf {} {}", quoted(&backup.join(".")), quoted(folder))
}

/// A path as one word for a shell.
pub fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Writes files into a new folder within `backups`. It gets its name once it is whole.
fn back_up(files: &[(&str, Vec<u8>)], backups: &Path) -> Result<PathBuf> {
    fs::create_dir_all(backups)?;
    let unfinished = tempfile::Builder::new().prefix(".unfinished").tempdir_in(backups)?;
    for (path, bytes) in files {
        write_bytes(&unfinished.path().join(path), bytes)?;
    }
    let names = backups.read_dir()?.flatten().map(|entry| entry.file_name());
    let last = names.filter_map(|name| name.to_str()?.strip_prefix(PREFIX)?.parse::<u32>().ok()).max();
    let backup = backups.join(format!("{PREFIX}{}", u64::from(last.unwrap_or(0)) + 1));
    // This fails, and overwrites nothing, if another upgrade has just taken the name.
    fs::rename(unfinished.path(), &backup)?;
    fs::File::open(backups)?.sync_all()?;
    Ok(backup)
}
