//! The project's mimic pages: read with the other files, and checked against the tags once those are known.

use tautline_api::TextFile;
use tautline_api::page::{self, Page};

use super::{Draft, is_of_plant};
use crate::base::{Design, FileId, Name, Problems, same_name};
use crate::config::{PortUse, Table};

pub(super) struct Pages {
    pub files: Vec<TextFile>,
    /// Each page with its own problems, which wait for those of its tags so that all come in one pass.
    parsed: Vec<(FileId, Page, Vec<page::Problem>)>,
}

pub(super) fn read(manifest: &mut Table, draft: &mut Draft) -> Pages {
    let paths = manifest.texts("pages", draft.problems());
    let names: Vec<&str> = paths.iter().map(|path| &*path.text).collect();
    let mut pages = Pages { files: Vec::new(), parsed: Vec::new() };
    for path in &paths {
        let Some(file) = draft.open(path) else { continue };
        let text = draft.blueprint.sources.text(file).to_owned();
        let (page, mut problems) = page::parse(&text);
        problems.extend(page.broken_links(&names));
        pages.files.push(TextFile { name: path.to_string(), text });
        pages.parsed.push((file, page, problems));
    }
    pages
}

impl Pages {
    pub fn tags(&self) -> Vec<String> {
        self.parsed.iter().flat_map(|(_, page, _)| page.tags()).map(|used| used.name).collect()
    }

    /// Reports what is wrong in the text, each tag that does not exist, and each that a page would set but cannot.
    pub fn check_tags(&self, design: &Design, simulated: bool, problems: &mut Problems) {
        for (file, page, own) in &self.parsed {
            for problem in own.iter().cloned() {
                problems.error(file.span(problem.span), problem.message, problem.cure);
            }
            for used in page.tags() {
                let name = Name::new(&used.name, file.span(used.span));
                if (simulated || !is_of_plant(&name.text)) && !is_optional_output(&name.text, design) {
                    problems.extend(design.find_in_file(&name, used.written).err());
                }
            }
        }
    }
}

/// A bought drive does not report all that the others do, and swapping to one must not break a page.
fn is_optional_output(tag: &str, design: &Design) -> bool {
    tag.split_once('.').is_some_and(|(drive, port)| {
        PortUse::Optional.applies_to(port) && design.drive_inputs().iter().any(|(name, ..)| same_name(name, drive))
    })
}
