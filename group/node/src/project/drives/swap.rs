//! Working out the edits that give a drive another type, motor or current loop.

use std::collections::HashMap;
use std::path::Path;

use tautline_api::{DriveInfo, Swap};
use toml_edit::{DocumentMut, TableLike};

use super::{Config, Motor};
use crate::base::{Name, Span, closest, same_name};
use crate::config::{Files, MANIFEST, edit_toml};
use crate::project::{Draft, Loader};

/// Ratings this close are the same.
const RATING_TOLERANCE: f64 = 0.02;

/// A swap that compiles, and has not been written yet.
pub struct Swapped {
    /// The drive as it is after the swap.
    pub drive: DriveInfo,
    /// The new manifest, and the built-in files that it brings into the project, by their paths in it.
    pub edits: HashMap<String, String>,
}

/// `texts` stand in for the files on disk, as for [`Loader::load_edited`]. The project need not compile as it is.
pub fn plan_swap(
    loader: &Loader,
    folder: &Path,
    texts: &HashMap<String, String>,
    swap: &Swap,
) -> Result<Swapped, String> {
    let mut catalog = Catalog(loader.draft(Files::new(folder, loader.built_in, texts)));
    let mut manifest: DocumentMut =
        catalog.text(MANIFEST)?.parse().map_err(|error| format!("in {MANIFEST}: {error}"))?;
    let mut entries = edit_toml::drives(&mut manifest);
    let names: Vec<String> = entries.iter().map(|entry| edit_toml::text(*entry, "name").unwrap_or_default()).collect();
    let place = find("drive", &swap.drive, &names)?;
    catalog.edit(entries.swap_remove(place), swap)?;

    let mut edits = HashMap::from([(MANIFEST.to_owned(), manifest.to_string())]);
    let all = texts.clone().into_iter().chain(edits.clone()).collect();
    let project = loader.load_edited(folder, &all).map_err(|error| error.to_string())?;
    project.unfit_drives().map_or(Ok(()), Err)?;
    let brought = project.files.iter().filter(|file| file.built_in);
    edits.extend(brought.map(|file| (file.path.clone(), project.design.sources().text(file.id).into())));
    let drive = project.drives.into_iter().find(|drive| drive.info.name == names[place]);
    Ok(Swapped { drive: drive.ok_or("the drive is gone")?.info, edits })
}

fn find(noun: &str, name: &str, known: &[String]) -> Result<usize, String> {
    known.iter().position(|own| same_name(own, name)).ok_or_else(|| {
        let guess = closest(name, known).map(|meant| format!(" (did you mean `{meant}`?)")).unwrap_or_default();
        let choice =
            if known.is_empty() { "the project has none".into() } else { format!("choose from: {}", known.join(", ")) };
        format!("there is no {noun} `{name}`{guess}; {choice}")
    })
}

/// The configs and motors of a project and of the binary. What is wrong in one shows when the result is compiled.
struct Catalog<'a>(Draft<'a>);

impl Catalog<'_> {
    fn text(&mut self, path: &str) -> Result<String, String> {
        let file = self.0.files.open(path, &mut self.0.blueprint.sources).map_err(|error| error.to_string())?;
        Ok(self.0.blueprint.sources.text(file).into())
    }

    fn config(&mut self, kind: &str, current: Option<&str>) -> Option<Config> {
        let name = |text| Name::new(text, Span::default());
        Config::read(&name(kind), current.map(name), &mut self.0)
    }

    fn motor(&mut self, name: &str) -> Option<Motor> {
        Motor::read(&Name::new(name, Span::default()), &mut self.0)
    }

    /// The first part of each path within a folder, without `.toml`, where `path` makes a file of that.
    fn names(&mut self, folder: &str, path: fn(&str) -> String) -> Vec<String> {
        let first =
            |path: &String| Some(path.strip_prefix(folder)?.split('/').next()?.trim_end_matches(".toml").into());
        let mut names: Vec<String> = self.0.files.neighbours(folder).iter().filter_map(first).collect();
        names.sort();
        names.dedup();
        names.retain(|name| self.text(&path(name)).is_ok());
        names
    }

    fn edit(&mut self, entry: &mut dyn TableLike, swap: &Swap) -> Result<(), String> {
        let [old_kind, old_motor, old_current] = ["type", "motor", "current"].map(|key| edit_toml::text(entry, key));
        let old = old_kind.and_then(|kind| self.config(&kind, old_current.as_deref()));
        let kinds = self.names("drives/", Config::path);
        let kind = &kinds[find("type of drive", &swap.config, &kinds)?];
        edit_toml::set(entry, "type", kind.into());

        let current = swap.current.clone().or(old_current.filter(|old| self.config(kind, Some(old)).is_some()));
        match &current {
            Some(current) => edit_toml::set(entry, "current", current.into()),
            None => edit_toml::remove(entry, "current"),
        }
        let Some(new) = self.config(kind, current.as_deref()) else { return Ok(()) };
        let period = |config: &Config| config.period.map(|(period, _)| period);
        if old.is_some_and(|old| period(&old) != period(&new)) {
            edit_toml::remove(entry, "period");
        }

        let motors = self.names("motors/", Motor::path);
        let motor = match (&swap.motor, new.motor_type) {
            (Some(name), _) => {
                motors[find("motor", name.trim_start_matches("motors/").trim_end_matches(".toml"), &motors)?].clone()
            }
            (None, Some(kind)) => self.like(old_motor.as_deref(), &kind, motors)?,
            (None, None) => return Ok(()),
        };
        edit_toml::set(entry, "motor", motor.into());
        Ok(())
    }

    /// A motor of that type with the rating of `old`, and `old` itself if it is one.
    fn like(&mut self, old: Option<&str>, kind: &Name, motors: Vec<String>) -> Result<String, String> {
        let kw = old.and_then(|name| self.motor(name)?.kw);
        let mut fitting: Vec<(String, Option<f64>)> = Vec::new();
        for name in motors {
            let motor = self.motor(&name).filter(|motor| motor.kind.as_ref().is_some_and(|own| own.is(&kind.text)));
            fitting.extend(motor.map(|motor| (name, motor.kw)));
        }
        let same = fitting.iter().find(|(name, _)| old.is_some_and(|old| same_name(old, name)));
        let alike =
            fitting.iter().find(|(_, own)| own.zip(kw).is_some_and(|(a, b)| (a / b - 1.0).abs() < RATING_TOLERANCE));
        same.or(alike).map(|(name, _)| name.clone()).ok_or_else(|| {
            let names: Vec<&str> = fitting.iter().map(|(name, _)| &**name).collect();
            let (what, rating) = match kw {
                Some(kw) => (format!("there is no {kind} motor of {kw} kW"), kw.to_string()),
                None => ("the drive has no motor with a `kw` to match".into(), "KW".into()),
            };
            let cure = format!("or estimate one with `tautline motor {kind} --kw {rating}`");
            format!("{what}; name one with --motor ({}), {cure}", names.join(", "))
        })
    }
}
