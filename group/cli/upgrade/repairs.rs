//! The warning of `check` about old copies that lack a repair that matters for stopping.

use tautline_fbd::text::{Problem, fold};
use tautline_node::project::{Release, SharedFiles};
use tautline_node::{Loader, Project};

use super::backup::quoted;

/// A fault of some shared files, which a later release repaired.
struct Repair {
    /// The last release that had the fault.
    last: Release,
    /// The files' paths, in which `*` stands for a type of drive.
    paths: &'static [&'static str],
    fault: &'static str,
}

const REPAIRS: [Repair; 4] = [
    Repair {
        last: Release::new(0, 1, 0),
        paths: &["library/master.fbd"],
        fault: "its parameters can defeat a stop, and a saved or abandoned jog or thread can move the line",
    },
    Repair { last: Release::new(0, 1, 0), paths: &["library/zone.fbd"], fault: "it can wait for tension for ever" },
    Repair {
        last: Release::new(0, 1, 0),
        paths: &["library/winder.fbd"],
        fault: "a reel change can run on with the old diameter",
    },
    Repair {
        last: Release::new(0, 1, 0),
        paths: &["drives/motion.fbd", "drives/*/drive.fbd"],
        fault: "a following error, the wrong direction or endless alignment can go without a trip",
    },
];

impl Repair {
    fn concerns(&self, path: &str) -> bool {
        self.paths.iter().any(|own| match own.split_once('*') {
            Some((start, end)) => path.starts_with(start) && path.ends_with(end),
            None => path == *own,
        })
    }
}

/// One warning for all the files in use that lack a repair. A copy lacks it if it is more like the file of a release
/// with the fault than like any later one, so an edited copy is judged too.
pub fn missing_repairs(project: &Project, loader: &Loader) -> Option<Problem> {
    let shared = SharedFiles::new(loader.built_in);
    let sources = project.design.sources();
    let mut first = None;
    let mut faults = String::new();
    for repair in &REPAIRS {
        let mut paths = Vec::new();
        for file in &project.files {
            let name = fold(file.path.trim_start_matches("./"));
            let origin = || shared.origin(&[(&name, sources.text(file.id))]);
            if repair.concerns(&name) && origin().is_some_and(|release| release <= repair.last) {
                first.get_or_insert(file.id);
                paths.push(&*file.path);
            }
        }
        if !paths.is_empty() {
            faults += &format!("\n{}: {}", paths.join(", "), repair.fault);
        }
    }
    let message = format!("these files are out of date, and lack repairs that matter for stopping:{faults}");
    let cure = format!(
        "run `tautline upgrade {}`: it replaces them, and shows what to change in those that you have edited",
        quoted(&project.path)
    );
    Some(Problem::warning(sources.line(first?, 1), message, cure))
}
