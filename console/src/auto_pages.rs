//! Generates pages from the tags of a project that has no pages. They are ordinary page text, so the editor can save
//! one.

use std::fmt::Write;

use tautline_api::page::{self, quote};
use tautline_api::{DriveInfo, Kind, List, TagInfo, TextFile};

const COLUMN_ROWS: usize = 10;
const MOST_PAGES: usize = 30;

/// The request for the tags that the pages are made from: those that are directly in a program.
pub fn listing() -> List {
    let kinds = vec![Kind::Output, Kind::Setpoint, Kind::Switch, Kind::Button];
    List { kinds, depth: Some(1), limit: Some(5000), ..List::default() }
}

pub fn pages(tags: &[TagInfo], drives: &[DriveInfo]) -> Vec<TextFile> {
    // A lone program's tags have no prefix, so there a dot marks a further port of a block. In a project, the dot
    // follows the program's name.
    let lone = tags.iter().any(|tag| !tag.name.contains('.'));
    let mut programs: Vec<(&str, Vec<&TagInfo>)> = Vec::new();
    for tag in tags {
        let program = match tag.name.split_once('.') {
            None => "overview",
            Some(("plant" | "io", _)) => continue,
            Some((program, _)) if lone || drives.iter().any(|drive| drive.name == program) => continue,
            Some((program, _)) => program,
        };
        match programs.iter_mut().find(|(name, _)| *name == program) {
            Some((_, tags)) => tags.push(tag),
            None => programs.push((program, vec![tag])),
        }
    }
    let mut pages: Vec<TextFile> =
        programs.iter().flat_map(|(name, tags)| program_pages(name, tags)).take(MOST_PAGES).collect();
    if !drives.is_empty() {
        pages.push(file("drives", "drives at=0,0 size=80x20\n"));
    }
    if pages.is_empty() {
        pages.push(file(
            "overview",
            "text at=0,9 size=80x1 align=center label=\"Nothing to show here. / finds any tag.\"\n",
        ));
    }
    pages
}

fn file(title: &str, symbols: &str) -> TextFile {
    let header = format!("! Made from the program's tags.\npage format={} title={}\n\n", page::FORMAT, quote(title));
    TextFile { name: format!("{}.page", title.replace(' ', "-")), text: header + symbols }
}

/// The pages for one program. Each has what the operator sets on the left, the outputs on the right, and the loops and
/// a trend below.
fn program_pages(program: &str, tags: &[&TagInfo]) -> Vec<TextFile> {
    let is_loop = |tag: &TagInfo| ["PID", "VPID"].contains(&tag.block.to_uppercase().as_str());
    let (controls, mut results): (Vec<&TagInfo>, Vec<&TagInfo>) = tags.iter().partition(|tag| tag.kind != Kind::Output);
    let loops: Vec<&TagInfo> = results.iter().copied().filter(|tag| is_loop(tag)).collect();
    // Outputs that have a description come first, as they are likely to matter more.
    results.sort_by_key(|tag| tag.description.is_empty());
    let count = controls.len().max(results.len()).div_ceil(COLUMN_ROWS).max(loops.len().div_ceil(2)).min(MOST_PAGES);
    let page = |number: usize| {
        let part = |tags: &[&'_ TagInfo], size| {
            tags.iter().skip(number * size).take(size).map(|&tag| tag.clone()).collect::<Vec<_>>()
        };
        let controls = part(&controls, COLUMN_ROWS);
        let results = part(&results, COLUMN_ROWS);
        let loops = part(&loops, 2);
        let label = |tag: &TagInfo| quote(tag.name.split_once('.').map_or(&tag.name, |(_, name)| name));
        let mut text = String::new();
        for (x, tags) in [(1, &controls), (42, &results)] {
            for (y, tag) in tags.iter().enumerate() {
                let (shape, more) = match tag.kind {
                    Kind::Button | Kind::Switch => ("button", String::new()),
                    Kind::Output => ("value", format!(" block={}", tag.name)),
                    _ => ("value", String::new()),
                };
                let _ = writeln!(text, "{shape} at={x},{y} size=37x1 tag={} label={}{more}", tag.name, label(tag));
            }
        }
        let top = controls.len().max(results.len()) + 1;
        let mut pens: Vec<String> = Vec::new();
        for (y, tag) in (top..).step_by(5).zip(&loops) {
            let name = &tag.name;
            let setpoint = if tag.block.eq_ignore_ascii_case("VPID") { "sv" } else { "sp" };
            let bound = format!("tag={name}.pv setpoint={name}.{setpoint} output={name} block={name}");
            let _ = writeln!(text, "loop at=1,{y} size=24x4 label={} {bound}", label(tag));
            pens.extend([format!("{name}.pv"), format!("{name}.{setpoint}")]);
        }
        if pens.is_empty() {
            pens.extend(
                if results.is_empty() { &controls } else { &results }.iter().take(3).map(|tag| tag.name.clone()),
            );
        }
        let x = if loops.is_empty() { 0 } else { 27 };
        let _ = writeln!(text, "trend at={x},{top} size={}x{} tags={}", 80 - x, 20 - top, pens.join(","));
        file(&if number == 0 { program.into() } else { format!("{program} {}", number + 1) }, &text)
    };
    (0..count).map(page).collect()
}
