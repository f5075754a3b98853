//! What is recorded: `[history]` and `[[scope]]`.

use std::collections::HashSet;

use super::{Project, is_of_plant};
use crate::base::{Design, Name, Periods, Problems, Span, Tag, fold, parse_number, show_duration};
use crate::config::{Plan, ScopePlan, Table, Traced};

const MEGABYTE: u64 = 1_000_000;
const USUAL_SIZE: u64 = 256 * MEGABYTE;
const LEAST_SIZE: u64 = 10 * MEGABYTE;

/// Each recorded tag costs the scan two comparisons, and the disk a row a second.
const MOST_TAGS: usize = 1000;
/// How many tags are recorded for a project that names none and has no pages.
const MOST_GUESSED: usize = 100;

/// The values in one capture. A scope keeps two such buffers, of 8 bytes a value.
const MOST_VALUES: u64 = 500_000;
const MOST_SCOPES: usize = 8;

const SECOND: u64 = 1_000_000_000;

/// The sections as written, before their tags have been found.
#[derive(Default)]
pub(super) struct Sections {
    tags: Option<Vec<Name>>,
    size: Option<u64>,
    scopes: Vec<Scope>,
}

struct Scope {
    trigger: Name,
    tags: Vec<Name>,
    before: u64,
    after: u64,
}

pub(super) fn read(manifest: &mut Table, problems: &mut Problems) -> Sections {
    let mut sections = Sections::default();
    if let Some(mut table) = manifest.table("history", problems) {
        let (is_listed, tags) = (table.has("tags"), table.texts("tags", problems));
        if let Some(extra) = tags.get(MOST_TAGS) {
            problems.error(extra.span, format!("at most {MOST_TAGS} tags can be recorded"), "leave some out");
        }
        sections.tags = is_listed.then_some(tags);
        sections.size = table.text("size", problems).and_then(|size| read_size(&size, problems));
        table.finish(problems);
    }
    for mut table in manifest.tables("scope", problems) {
        table.expect("tags", "tags = [\"line.speed\"]", problems);
        let (trigger, tags) = (table.required_text("trigger", "line.fault", problems), table.texts("tags", problems));
        let [before, after] = ["before", "after"].map(|key| table.duration(key, problems).unwrap_or(SECOND));
        table.finish(problems);
        sections.scopes.extend(trigger.map(|trigger| Scope { trigger, tags, before, after }));
    }
    if let Some(extra) = sections.scopes.get(MOST_SCOPES) {
        problems.error(extra.trigger.span, format!("a project has at most {MOST_SCOPES} scopes"), "join some");
    }
    sections
}

fn read_size(size: &Name, problems: &mut Problems) -> Option<u64> {
    let text = fold(size.text.trim());
    let bytes = [("mb", MEGABYTE), ("gb", 1000 * MEGABYTE)]
        .iter()
        .find_map(|(unit, bytes)| Some((parse_number(text.strip_suffix(unit)?)?.to_f64() * *bytes as f64) as u64));
    if bytes.is_none_or(|bytes| bytes < LEAST_SIZE) {
        let cure = "write it as \"256MB\" or \"2GB\"";
        problems.error(size.span, format!("`{size}` is not a size of 10MB or more"), cure);
    }
    bytes
}

impl Sections {
    /// Unless others are named, the tags that are `shown` on pages are recorded, and those that alarms set limits on.
    pub fn resolve(self, project: &Project, shown: &[String], problems: &mut Problems) -> Plan {
        let Project { design, simulated, alarms, .. } = project;
        let find = |name: &Name, problems: &mut Problems| {
            let found = design.find(&name.text).map(|tag| Traced { name: name.to_string(), tag });
            let is_expected = *simulated || !is_of_plant(&name.text);
            found.map_err(|unknown| problems.extend(is_expected.then(|| unknown.at(name.span)))).ok()
        };
        let mut tags: Vec<Traced> = match self.tags {
            Some(named) => named.iter().filter_map(|name| find(name, problems)).collect(),
            None => {
                let shown = if shown.is_empty() { labels(design) } else { shown.into() };
                let limited = alarms.iter().filter(|rule| rule.limits() != [None; 2]);
                let names = shown.into_iter().chain(limited.map(|rule| rule.tag.clone()));
                names.filter_map(|name| Some(Traced { tag: design.find(&name).ok()?, name })).collect()
            }
        };
        let mut seen = HashSet::new();
        tags.retain(|traced| seen.insert(fold(&traced.name).into_owned()));
        tags.truncate(MOST_TAGS);

        let scope = |scope: &Scope| {
            let tags: Vec<Traced> = scope.tags.iter().filter_map(|name| find(name, problems)).collect();
            let trigger = find(&scope.trigger, problems)?;
            let all = || tags.iter().chain([&trigger]).map(|traced| traced.tag);
            let periods = Periods::of(design, all());
            let period = all().map(|tag| periods.get(tag)).min()?;
            let plan = ScopePlan { period, before: scope.before, after: scope.after, trigger, tags };
            check_room(&plan, scope.trigger.span, problems);
            Some(plan)
        };
        let scopes = self.scopes.iter().filter_map(scope).collect();
        Plan { tags, scopes, size: self.size.unwrap_or(USUAL_SIZE) }
    }
}

fn check_room(scope: &ScopePlan, span: Span, problems: &mut Problems) {
    let values = scope.scans().saturating_mul(scope.width() as u64);
    if values > MOST_VALUES {
        let period = show_duration(scope.period);
        let message =
            format!("this scope would hold {values} values, scanning every {period}, and one holds {MOST_VALUES}");
        problems.error(span, message, "shorten `before` or `after`, or leave out tags");
    }
}

/// The first labels of the controller's programs, constants aside.
fn labels(design: &Design) -> Vec<String> {
    let programs = design.roots().into_iter().filter(|root| design.body(*root).name.text.is_empty());
    let lines = programs.flat_map(|program| design.items(program).enumerate().map(move |line| (program, line)));
    let varying = lines.filter(|(_, (_, item))| !matches!(design.tag_of_item(*item), None | Some(Tag::Param(_))));
    let names = varying.map(|(program, (place, _))| design.line_name(program, place));
    names.filter(|name| !is_of_plant(name)).take(MOST_GUESSED).collect()
}
