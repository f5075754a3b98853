//! Choosing the files to replace: as many as leave a project that compiles.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;

use anyhow::{Result, bail};
use tautline_fbd::text::Severity;
use tautline_node::{LoadError, Loader};

use super::copies::SharedCopy;

/// New texts, by their paths in the project.
pub type Texts = BTreeMap<String, String>;

/// An upgrade that compiles, and has not been written yet.
#[derive(Default)]
pub struct Plan {
    pub replaced: Texts,
    /// The files that the new ones need, and the project lacks.
    pub added: Texts,
    /// The copies that could have been replaced but must stay, each with the reason.
    pub held: BTreeMap<String, String>,
}

/// The files that a project reads.
#[derive(Default)]
struct Used {
    paths: BTreeSet<String>,
    built_in: Texts,
}

/// Compiles a project as it would be with other texts.
struct Trial<'a> {
    folder: &'a Path,
    /// A loader for each way in which the project must compile: with the plant, and without it.
    loaders: Vec<Loader>,
}

impl Trial<'_> {
    fn compile(&self, texts: &Texts) -> Result<Used, LoadError> {
        let mut used = Used::default();
        for loader in &self.loaders {
            let project = loader.load_edited(self.folder, &edits(texts))?;
            for file in &project.files {
                used.paths.insert(file.path.trim_start_matches("./").into());
                if file.built_in {
                    used.built_in.insert(file.path.clone(), project.design.sources().text(file.id).into());
                }
            }
        }
        Ok(used)
    }

    /// Leaves the files that have errors out of `wanted`, until the rest compiles. If the errors are in other files, it
    /// returns no files.
    fn without_errors(&self, wanted: &Texts) -> Texts {
        let mut texts = wanted.clone();
        while let Err(error) = self.compile(&texts) {
            let count = texts.len();
            let errors = errors(&error);
            texts
                .retain(|path, _| errors.iter().all(|(file, _)| *file != self.folder.join(path).display().to_string()));
            if texts.len() == count {
                return Texts::new();
            }
        }
        texts
    }

    /// Adds to `texts` whatever else of `wanted` compiles with them. Some files only fit together, so whole folders are
    /// tried before single files.
    fn add_what_fits(&self, texts: &mut Texts, wanted: &Texts) {
        let folders: BTreeSet<&Path> = wanted.keys().flat_map(|path| Path::new(path).ancestors().skip(1)).collect();
        let groups: Vec<&Path> = folders.into_iter().chain(wanted.keys().map(Path::new)).collect();
        loop {
            let count = texts.len();
            for group in &groups {
                let mut more = texts.clone();
                more.extend(wanted.clone().into_iter().filter(|(path, _)| Path::new(path).starts_with(group)));
                if more.len() > texts.len() && self.compile(&more).is_ok() {
                    *texts = more;
                }
            }
            if texts.len() == count {
                return;
            }
        }
    }
}

fn edits(texts: &Texts) -> HashMap<String, String> {
    // A manifest may name a file with or without a leading `./`.
    texts.iter().flat_map(|(path, text)| [(path.clone(), text.clone()), (format!("./{path}"), text.clone())]).collect()
}

/// The file of each error, and the error with its place.
fn errors(error: &LoadError) -> Vec<(String, String)> {
    let LoadError::Refused(report) = error else { return vec![(String::new(), error.to_string())] };
    let errors = report.problems.iter().filter(|problem| problem.severity == Severity::Error);
    let placed = errors.map(|problem| {
        let file = report.sources.name(problem.span.file);
        let line = report.sources.line_number(problem.span);
        (file.into(), format!("{file}:{line}: {}", problem.message))
    });
    placed.collect()
}

impl Plan {
    /// Plans to make as many of the replacements in `wanted` as leave a project that compiles.
    pub fn new(loader: &Loader, folder: &Path, copies: &[SharedCopy], wanted: &Texts) -> Result<Self> {
        let both = [true, false].map(|simulate| Loader { simulate, ..loader.clone() });
        // A project that compiles in only one way need not gain the other.
        let working: Vec<Loader> = both.iter().filter(|loader| loader.load(folder).is_ok()).cloned().collect();
        let trial = Trial { folder, loaders: if working.is_empty() { both.into() } else { working } };

        let mut replaced = trial.without_errors(wanted);
        trial.add_what_fits(&mut replaced, wanted);
        let used = match trial.compile(&replaced) {
            Ok(used) => used,
            Err(error) => bail!(
                "{}\n\nerror: the project does not compile, with its own copies or with the new ones, so nothing has \
                 been changed. Mend it and upgrade again, or if it is from a later tautline, use that one.\n",
                error.to_string().trim_end()
            ),
        };

        let mut held = BTreeMap::new();
        for (path, text) in wanted.iter().filter(|(path, _)| !replaced.contains_key(*path)) {
            let mut with_it = replaced.clone();
            with_it.insert(path.clone(), text.clone());
            let errors = trial.compile(&with_it).err().as_ref().map(errors).unwrap_or_default();
            let first = errors.first().map_or("", |(_, error)| error);
            held.insert(path.clone(), format!("the new one does not fit the files that stay: {first}"));
        }
        // Compiling proves nothing about a drive's file that is not in use, yet it must fit the others if a drive is
        // later swapped.
        let chosen = edits(&replaced);
        for copy in copies.iter().filter(|copy| !copy.name.starts_with("library/") && !used.paths.contains(&copy.path))
        {
            if let Some(release) = loader.release_for(folder, &chosen, copy.name)
                && replaced.remove(&copy.path).is_some()
            {
                held.insert(
                    copy.path.clone(),
                    format!("it is not in use, and `swap` needs it to fit the drives' files of {release}"),
                );
            }
        }

        // A project that took a file from the binary before goes on doing so.
        let before = trial.compile(&Texts::new()).unwrap_or_default();
        let mut added = used.built_in;
        added.retain(|path, _| !before.built_in.contains_key(path));
        Ok(Self { replaced, added, held })
    }
}
