//! Tasks and their programs: `[[task]]`, `[plant]`, `libraries`, `cold_start` and `warm_start`.

use std::path::Path;

use super::Draft;
use crate::base::{Name, Period, Program, Side, Span, Task, show_duration};
use crate::config::{Start, Table, is_label};

/// The name of the simulated machine's program, and of its task.
const PLANT: &str = "plant";

/// What stands in for a period that was refused, so that the task's programs are still checked.
const SOME_PERIOD: Period = Period::from_nanos(10_000_000);

struct Entry {
    task: Task,
    priority: Option<u32>,
    /// Where its period is written, unless that was refused.
    span: Option<Span>,
}

/// The tasks so far, in the order written.
#[derive(Default)]
pub(super) struct Schedule(Vec<Entry>);

pub(super) fn read(manifest: &mut Table, draft: &mut Draft) -> Schedule {
    for path in manifest.texts("libraries", draft.problems()) {
        let file = draft.open(&path).filter(|file| !draft.blueprint.libraries.contains(file));
        draft.blueprint.libraries.extend(file);
    }
    let mut schedule = Schedule::default();
    for table in manifest.tables("task", draft.problems()) {
        schedule.read_task(table, draft);
    }
    let first_period = schedule.0.first().map_or(SOME_PERIOD, |entry| entry.task.period);
    for start in [Start::Cold, Start::Warm] {
        if let Some(path) = manifest.text(start.task_name(), draft.problems()) {
            let task = schedule.add(Task::new(start.task_name(), first_period, Side::Start), None, None);
            add_program(draft, None, &path, task);
        }
    }
    if let Some(table) = manifest.table(PLANT, draft.problems()) {
        schedule.read_plant(table, draft);
    }
    schedule
}

/// A program is named for its file unless it is given a name.
fn add_program(draft: &mut Draft, name: Option<Name>, path: &Name, task: usize) {
    let stem = || Name::new(&Path::new(&*path.text).file_stem().unwrap_or_default().to_string_lossy(), path.span);
    let name = name.unwrap_or_else(stem);
    is_label(&name, draft.problems());
    match draft.open(path) {
        Some(file) => draft.blueprint.programs.push(Program { name, file, task }),
        None => draft.blueprint.unread.push(name),
    }
}

impl Schedule {
    fn add(&mut self, task: Task, priority: Option<u32>, span: Option<Span>) -> usize {
        self.0.push(Entry { task, priority, span });
        self.0.len() - 1
    }

    fn read_task(&mut self, mut table: Table, draft: &mut Draft) {
        let problems = draft.problems();
        table.expect("period", "period = \"10ms\"", problems);
        let name = table.required_text("name", "line", problems).unwrap_or_default();
        if !name.text.is_empty() && self.named(&name.text).is_some() {
            problems.error(name.span, format!("there is already a task `{name}`"), "give this one another name");
        }
        let (period, span) = table.period("period", problems).unzip();
        let mut task = Task::new(&*name.text, period.unwrap_or(SOME_PERIOD), Side::Controller);
        task.node = draft.node_of(&mut table, 0);
        let problems = draft.problems();
        let task = self.add(task, table.get("priority", problems), span);
        for mut program in table.tables_or_texts("programs", Some("file"), problems) {
            let name = program.text("name", draft.problems());
            if let Some(path) = program.required_text("file", "line.fbd", draft.problems()) {
                add_program(draft, name, &path, task);
            }
            program.finish(draft.problems());
        }
        table.finish(draft.problems());
    }

    fn read_plant(&mut self, mut table: Table, draft: &mut Draft) {
        let node = draft.node_of(&mut table, draft.field_node);
        let problems = draft.problems();
        let path = table.required_text("program", "plant.fbd", problems);
        table.expect("period", "period = \"1ms\"", problems);
        let (period, span) = table.period("period", problems).unzip();
        table.finish(problems);
        if let Some(path) = path.filter(|_| draft.simulate) {
            let task = self.add(Task::new(PLANT, period.unwrap_or(SOME_PERIOD), Side::Plant), None, span);
            self.0[task].task.node = node;
            add_program(draft, Some(Name::new(PLANT, path.span)), &path, task);
        }
    }

    /// A task of the controller, with its period.
    pub fn named(&self, name: &str) -> Option<(usize, Period)> {
        let is_it = |entry: &Entry| entry.task.side == Side::Controller && entry.task.name.eq_ignore_ascii_case(name);
        self.0.iter().position(is_it).map(|place| (place, self.0[place].task.period))
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|entry| entry.task.side == Side::Controller).map(|entry| &*entry.task.name)
    }

    pub fn has_plant(&self) -> bool {
        self.0.iter().any(|entry| entry.task.name == PLANT && entry.task.side == Side::Plant)
    }

    pub fn node(&self, task: usize) -> usize {
        self.0[task].task.node
    }

    /// The task that all drives of one period on one node share. `span` is where the period is written.
    pub fn for_drives(&mut self, node: usize, nodes: &[String], period: Period, span: Span) -> usize {
        let kind = nodes.get(node).filter(|_| node != 0).map_or("drives", |name| name);
        self.shared(kind, Side::Controller, node, period, span)
    }

    /// The task that all simulated motors of one period share, on the plant's node.
    pub fn for_motors(&mut self, period: Period, span: Span) -> usize {
        let plant = self.0.iter().find(|entry| entry.task.side == Side::Plant);
        self.shared("motors", Side::Plant, plant.map_or(0, |entry| entry.task.node), period, span)
    }

    fn shared(&mut self, kind: &str, side: Side, node: usize, period: Period, span: Span) -> usize {
        let mut task = Task::new(format!("{kind}-{}", show_duration(period.nanos())), period, side);
        task.node = node;
        let is_it =
            |known: &Task| (&known.name, known.period, known.side, known.node) == (&task.name, period, side, node);
        self.0.iter().position(|entry| is_it(&entry.task)).unwrap_or_else(|| self.add(task, None, Some(span)))
    }

    /// Checks the periods against each other, and hands the tasks to the blueprint in the order in which they run.
    pub fn finish(self, draft: &mut Draft) {
        self.check_periods(draft);
        let mut entries: Vec<(usize, Entry)> = self.0.into_iter().enumerate().collect();
        entries
            .sort_by_key(|(_, entry)| (entry.task.side as u8, entry.priority.unwrap_or(u32::MAX), entry.task.period));
        let blueprint = &mut draft.blueprint;
        let programs = blueprint.programs.iter_mut().map(|program| &mut program.task);
        for task in programs.chain(blueprint.units.iter_mut().map(|unit| &mut unit.task)) {
            *task = entries.iter().position(|(written, _)| written == task).unwrap_or_default();
        }
        blueprint.tasks = entries.into_iter().map(|(_, entry)| entry.task).collect();
    }

    fn check_periods(&self, draft: &mut Draft) {
        if !self.0.iter().any(|entry| entry.task.side == Side::Controller) {
            let cure = "add a [[task]] with a name, a period and programs";
            draft.problems().error(Span::default(), "this project has no task", cure);
        }
        let mut timed: Vec<(&Task, Span)> =
            self.0.iter().filter_map(|entry| Some((&entry.task, entry.span?))).collect();
        timed.sort_by_key(|(task, _)| task.period);
        for pair in timed.windows(2) {
            let [(fast, _), (slow, span)] = pair else { continue };
            let (short, long) = (fast.period.nanos(), slow.period.nanos());
            if !long.is_multiple_of(short) {
                let [short, long, below, above] =
                    [short, long, long / short * short, long.next_multiple_of(short)].map(show_duration);
                let message = format!("{long} is not a multiple of {short}, the period of the task `{}`", fast.name);
                let cure = format!("periods must be multiples of one another: try {below} or {above}");
                draft.problems().error(*span, message, cure);
            }
        }
    }
}
