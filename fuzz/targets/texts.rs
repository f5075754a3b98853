//! The files that users write. Each is refused with a report that can be shown, or else it runs.

use std::collections::HashMap;
use std::time::Duration;

use tautline_api::page;
use tautline_fbd::Rig;
use tautline_fbd::block::Library;
use tautline_fbd::text::decode;
use tautline_node::{Controller, LoadError, Start};

use super::{Bench, Target};

pub const PROGRAMS: Target = Target {
    name: "programs",
    seeds: |bench| {
        let library: &Library = &bench.loader.library;
        let each_block = library.kinds().map(|kind| kind.declaration).map(|block| {
            let params = block.params.iter().map(|param| format!(" {}=2", param.name));
            format!("in SINE [; 1 5]\nx {} [in;{}]\n", block.name, params.collect::<String>()).into()
        });
        [bench.samples(".fbd"), bench.examples("language.md"), each_block.collect()].concat()
    },
    run: |bench, input| compile_and_scan(bench, "fuzz.fbd", input),
};

pub const CHARTS: Target = Target {
    name: "charts",
    seeds: |bench| [bench.samples(".sfc"), bench.examples("sequences.md")].concat(),
    run: |bench, input| compile_and_scan(bench, "fuzz.sfc", input),
};

pub const LADDER: Target = Target {
    name: "ladder",
    seeds: |bench| [bench.samples(".ld"), bench.examples("sequences.md")].concat(),
    run: |bench, input| compile_and_scan(bench, "fuzz.ld", input),
};

pub const PAGES: Target = Target { name: "pages", seeds: |bench| bench.samples(".page"), run: read_and_edit_page };

pub const PROJECTS: Target =
    Target { name: "projects", seeds: |bench| bench.samples("project.toml"), run: load_manifest };

fn compile_and_scan(bench: &Bench, name: &str, input: &[u8]) -> bool {
    let Ok(decoded) = decode(input) else { return false };
    match Rig::of_file(&bench.loader.library, name, &decoded.text, Duration::from_millis(10)) {
        Ok(mut rig) => {
            rig.run(0.05);
            rig.skip(1000);
            rig.scan();
            true
        }
        Err(mut report) => {
            // Showing hundreds would take most of the fuzzer's time.
            report.problems.drain(..report.problems.len().saturating_sub(2));
            assert!(report.to_string().contains(name), "a refusal names its file");
            false
        }
    }
}

fn read_and_edit_page(_: &Bench, input: &[u8]) -> bool {
    let Ok(decoded) = decode(input) else { return false };
    let text = &decoded.text;
    let (page, problems) = page::parse(text);
    let links = page.broken_links(&["overview.page"]);
    let problem_places = problems.iter().chain(&links).map(|problem| problem.span.clone());
    for span in problem_places.chain(page.tags().map(|tag| tag.span)) {
        assert!(text.get(span).is_some(), "every place is in the text");
    }
    if let Some(symbol) = page.symbols.last().filter(|_| problems.is_empty()) {
        let (moved, _) = page::parse(&page::set_field(text, symbol, "at", "1,2"));
        assert_eq!(moved.symbols.last().map(|symbol| symbol.at), Some((1, 2)));
        let (less, _) = page::parse(&page::remove_symbol(text, symbol));
        assert_eq!(less.symbols.len(), page.symbols.len() - 1);
    }
    problems.is_empty()
}

/// The project is only ever simulated, so no device or address that the input names is opened.
fn load_manifest(bench: &Bench, input: &[u8]) -> bool {
    let Ok(decoded) = decode(input) else { return false };
    let edits = HashMap::from([("project.toml".into(), decoded.text)]);
    match bench.loader.load_edited(&bench.path("project"), &edits) {
        Ok(project) => Controller::new(&project, Start::Cold).is_ok(),
        Err(mut error) => {
            if let LoadError::Refused(report) = &mut error {
                report.problems.truncate(2);
            }
            assert!(!error.to_string().is_empty());
            false
        }
    }
}
