//! Finds the type of each line, indexes each body's names, and sizes it, once however often it is used.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::{Blueprint, Program, Unit};
use crate::block::{Kind, Library};
use crate::design::{Callee, Local, Outline};
use crate::syntax::{AnnotationsByBody, Body, Call, File, MAX_DEPTH, Name, Statement, Term, What};
use crate::text::{FileId, Problems, closest, fold};

/// A type's name may be cut to this many letters.
const SHORT_NAME: usize = 6;

/// The most outputs that a refused block of a numbered file is taken to have had.
const UNKNOWN_OUTPUTS: usize = 6;

pub(super) struct Outlines<'a> {
    library: &'a Library,
    blueprint: &'a Blueprint,
    files: &'a HashMap<FileId, File>,
    annotations: &'a AnnotationsByBody,
    problems: &'a mut Problems,
    /// Each file's DEFINEs, by folded name.
    defines: HashMap<FileId, HashMap<String, &'a Arc<Body>>>,
    /// The finished outlines, by the files that a DEFINE may draw on and by the DEFINE.
    done: HashMap<(&'a [FileId], *const Body), Arc<Outline>>,
    /// The DEFINEs being outlined, outermost first.
    open: Vec<&'a Arc<Body>>,
    kinds: Vec<Kind>,
}

impl<'a> Outlines<'a> {
    pub fn new(
        library: &'a Library,
        blueprint: &'a Blueprint,
        files: &'a HashMap<FileId, File>,
        annotations: &'a AnnotationsByBody,
        problems: &'a mut Problems,
    ) -> Self {
        let mut outlines = Self {
            library,
            blueprint,
            files,
            annotations,
            problems,
            defines: HashMap::new(),
            done: HashMap::new(),
            open: Vec::new(),
            kinds: Vec::new(),
        };
        for file in blueprint.files() {
            let index = outlines.index(&[file]);
            outlines.defines.insert(file, index);
        }
        for shared in blueprint.units.iter().map(|unit| &unit.files).chain([&blueprint.libraries]) {
            outlines.index(shared);
            for line in shared.iter().filter_map(|file| files[file].program.statements.first()) {
                let cure = "put it in a DEFINE, or list the file among a task's programs";
                outlines.problems.error(line.label.span, "a library holds only DEFINEs", cure);
            }
        }
        outlines
    }

    /// The DEFINEs of files that are used together, refusing a name that comes twice.
    fn index(&mut self, files: &[FileId]) -> HashMap<String, &'a Arc<Body>> {
        let mut index: HashMap<String, &Arc<Body>> = HashMap::new();
        for define in files.iter().flat_map(|file| &self.files[file].defines) {
            let first = *index.entry(fold(&define.name.text).into()).or_insert(define);
            if !Arc::ptr_eq(first, define) {
                let sources = &self.blueprint.sources;
                let span = first.name.span;
                let place = format!("line {} of {}", sources.line_number(span), sources.name(span.file));
                let message = format!("{} is already defined, on {place}", define.name);
                self.problems.error(define.name.span, message, "rename one of the two");
            }
        }
        index
    }

    pub fn into_kinds(self) -> Vec<Kind> {
        self.kinds
    }

    pub fn of_program(&mut self, program: &Program) -> Arc<Outline> {
        self.outline(&self.files[&program.file].program, program.file, &self.blueprint.libraries)
    }

    pub fn of_unit(&mut self, unit: &'a Unit) -> Option<Arc<Outline>> {
        let found = unit.files.iter().find_map(|file| self.defines[file].get(&*fold(&unit.define.text)).copied());
        let Some(define) = found else {
            let files: Vec<&str> = unit.files.iter().map(|file| self.blueprint.sources.name(*file)).collect();
            let message = format!("there is no DEFINE {} for the drive `{}`", unit.define, unit.name);
            self.problems.error(unit.define.span, message, format!("add it to one of: {}", files.join(", ")));
            return None;
        };
        Some(self.of_define(define, &unit.files)).filter(|_| !define.broken)
    }

    /// The DEFINEs of programs and libraries that nothing has used so far. Their errors count too.
    pub fn of_unused_defines(&mut self) -> Vec<Arc<Outline>> {
        let libraries = self.blueprint.libraries.as_slice();
        let mut unused = Vec::new();
        for file in self.blueprint.programs.iter().map(|program| &program.file).chain(libraries) {
            for define in self.files[file].defines.iter().filter(|define| !define.broken) {
                if !self.done.contains_key(&(libraries, Arc::as_ptr(define))) {
                    unused.push(self.of_define(define, libraries));
                }
            }
        }
        unused
    }

    fn of_define(&mut self, define: &'a Arc<Body>, shared: &'a [FileId]) -> Arc<Outline> {
        if let Some(outline) = self.done.get(&(shared, Arc::as_ptr(define))) {
            return outline.clone();
        }
        self.open.push(define);
        let outline = self.outline(define, define.name.span.file, shared);
        self.open.pop();
        self.done.insert((shared, Arc::as_ptr(define)), outline.clone());
        outline
    }

    fn outline(&mut self, body: &'a Arc<Body>, file: FileId, shared: &'a [FileId]) -> Arc<Outline> {
        let annotations = self.annotations.get(&body.name.span).cloned().unwrap_or_default();
        let rule_pieces: usize =
            annotations.rules.iter().map(|rule| rule.condition.nodes.len() + rule.text.len()).sum();
        let mut outline = Outline { body: body.clone(), annotations, ..Outline::default() };
        let ports = body.inputs.len() + body.params.len() + body.outputs.len();
        outline.overhead = (4 + ports + rule_pieces + outline.annotations.commands.len()) as u64;
        // The built-in types that the lines so far have named.
        let mut known: foldhash::HashMap<&str, usize> = foldhash::HashMap::default();
        for statement in &body.statements {
            let (callee, params) = match &statement.what {
                What::Call(Call { type_name, params, .. }) => {
                    let kind = known.get(&*type_name.text).copied();
                    let callee = kind.map_or_else(|| self.callee(type_name, file, shared), Callee::Kind);
                    if let (None, Callee::Kind(kind)) = (kind, &callee) {
                        known.insert(&type_name.text, *kind);
                    }
                    (callee, &**params)
                }
                _ => (Callee::None, &[][..]),
            };
            let operators =
                statement.inputs().flat_map(|expr| &expr.nodes).filter(|node| matches!(node.term, Term::Op(_)));
            let formula_pieces: usize = params.iter().map(|arg| arg.value.nodes.len() - 1).sum();
            let is_assignment = matches!(statement.what, What::Assignment(_));
            let (blocks, overhead) = size_of(&callee);
            let own_blocks = operators.count().max(is_assignment.into()) as u64;
            outline.blocks = outline.blocks.saturating_add(blocks).saturating_add(own_blocks);
            outline.overhead = outline.overhead.saturating_add(overhead).saturating_add(1 + formula_pieces as u64);
            if let Callee::Define(inner) = &callee {
                outline.depth = outline.depth.max(inner.depth + 1);
            }
            outline.callees.push(callee);
        }
        self.index_locals(&mut outline);
        outline.read_early = read_early(&outline);
        Arc::new(outline)
    }

    fn callee(&mut self, name: &Name, file: FileId, shared: &'a [FileId]) -> Callee {
        if let Some(kind) = crate::blocks::sequence::kind(&name.text) {
            return Callee::Kind(index_of_kind(&mut self.kinds, &kind));
        }
        let key = fold(&name.text);
        // A DEFINE hides a built-in block, so that a new block in a later release breaks no program.
        let define = [file].iter().chain(shared).find_map(|file| self.defines[file].get(&*key).copied());
        if let Some(define) = define {
            return self.call_define(define, name, shared);
        }
        if let Some(kind) = self.library.find(&key) {
            return Callee::Kind(index_of_kind(&mut self.kinds, kind));
        }
        if UNIT_KEYWORDS.iter().any(|keyword| name.is(keyword)) {
            return Callee::Unit;
        }

        // Searching a great many DEFINEs for each of a great many errors would take too long.
        let files = [file].into_iter().chain(shared.iter().copied()).filter(|_| self.problems.are_few());
        let defined = files.flat_map(|file| &self.files[&file].defines).map(|define| &*define.name.text);
        let known: Vec<&str> = defined.chain(self.library.kinds().map(|kind| kind.declaration.name)).collect();
        let is_long_form = |full: &&str| key.chars().count() >= SHORT_NAME && fold(full).starts_with(&*key);
        let cure = match *known.iter().copied().filter(is_long_form).collect::<Vec<&str>>() {
            [full] => return self.callee(&Name::new(full, name.span), file, shared),
            [] => closest(&name.text, known)
                .map_or("`tautline blocks` lists them".into(), |meant| format!("did you mean `{meant}`?")),
            ref several => format!("write more of its name: it could be {}", several.join(" or ")),
        };
        self.problems.error(name.span, format!("there is no block type `{name}`"), cure);
        Callee::None
    }

    fn call_define(&mut self, define: &'a Arc<Body>, call: &Name, shared: &'a [FileId]) -> Callee {
        if let Some(start) = self.open.iter().position(|open| Arc::ptr_eq(open, define)) {
            let cycle: Vec<&str> = self.open[start..].iter().chain([&define]).map(|body| &*body.name.text).collect();
            let message = format!("{} contains itself: {}", define.name, cycle.join(" -> "));
            self.problems.error(call.span, message, "for feedback, read a later line's label instead");
            return Callee::None;
        }
        let outline = (self.open.len() < MAX_DEPTH).then(|| self.of_define(define, shared));
        match outline.filter(|outline| self.open.len() + outline.depth < MAX_DEPTH) {
            Some(_) if define.broken => Callee::None,
            Some(outline) => Callee::Define(outline),
            None => {
                let message = format!("user blocks nest more than {MAX_DEPTH} deep here");
                self.problems.error(call.span, message, "write out some of the levels in place");
                Callee::None
            }
        }
    }

    fn index_locals(&mut self, outline: &mut Outline) {
        let Outline { body, locals, callees, .. } = outline;
        let inputs = body.inputs.iter().enumerate().map(|(place, input)| (&input.name, Local::Input(place)));
        let params = body.params.iter().enumerate().map(|(place, param)| (&param.name, Local::Param(place)));
        let labels = body.statements.iter().enumerate().map(|(place, line)| (&line.label, Local::Statement(place)));
        locals.reserve(body.statements.len());
        for (name, local) in inputs.chain(params).chain(labels) {
            let (first, what) = match locals.entry(fold(&name.text).into()) {
                Entry::Vacant(entry) => {
                    entry.insert(local);
                    if let (true, Local::Statement(statement)) = (body.numbered, local) {
                        let further = (1..self.numbered_outputs(&callees[statement])).map(|port| (port, port as u64));
                        let number: u64 = name.text.parse().unwrap_or_default();
                        locals.extend(further.map(|(port, step)| {
                            ((number + step).to_string().into(), Local::Output { statement, port })
                        }));
                    }
                    continue;
                }
                Entry::Occupied(mut entry) => match *entry.get() {
                    Local::Input(place) => (&body.inputs[place].name, "an input"),
                    Local::Param(place) => (&body.params[place].name, "a parameter"),
                    Local::Statement(place) => (&body.statements[place].label, "the label of the block"),
                    Local::Output { statement, .. } => {
                        entry.insert(local);
                        if matches!(callees[statement], Callee::None) {
                            continue;
                        }
                        (&body.statements[statement].label, "the number of a further output of the block")
                    }
                },
            };
            let message =
                format!("`{name}` is already {what} on line {}", self.blueprint.sources.line_number(first.span));
            let cure = if body.numbered { "give this block a free number" } else { "give this one another name" };
            self.problems.error(name.span, message, cure);
        }
        let mut ports = HashSet::new();
        for output in body.outputs.iter().filter(|output| !ports.insert(fold(&output.name.text))) {
            let message = format!("there is already an output `{}`", output.name);
            self.problems.error(output.name.span, message, "give it a name of its own: `name=label`");
        }
    }

    fn numbered_outputs(&self, callee: &Callee) -> usize {
        match callee {
            Callee::Kind(kind) => self.kinds[*kind].declaration.positional_outputs,
            Callee::Define(outline) => outline.body.outputs.len(),
            Callee::Unit => 1,
            Callee::None => UNKNOWN_OUTPUTS,
        }
    }
}

/// The types of the lines that connect a [`Unit`].
const UNIT_KEYWORDS: [&str; 2] = [Unit::DRIVE, Unit::MOTOR];

/// The blocks and the overhead that a call flattens to.
pub(super) fn size_of(callee: &Callee) -> (u64, u64) {
    match callee {
        Callee::Kind(_) => (1, 0),
        Callee::Define(outline) => (outline.blocks, outline.overhead),
        Callee::Unit | Callee::None => (0, 0),
    }
}

/// A kind's index in `kinds`, to which it is added if it is new.
pub(super) fn index_of_kind(kinds: &mut Vec<Kind>, kind: &Kind) -> usize {
    kinds.iter().position(|known| known.declaration.name == kind.declaration.name).unwrap_or_else(|| {
        kinds.push(*kind);
        kinds.len() - 1
    })
}

fn read_early(outline: &Outline) -> foldhash::HashSet<usize> {
    let statements = &outline.body.statements;
    let names = statements.iter().enumerate().flat_map(|(reader, statement)| {
        statement.inputs().flat_map(|expr| expr.names()).map(move |name| (reader, name))
    });
    let is_assignment = |statement: &Statement| matches!(statement.what, What::Assignment(_));
    if !statements.iter().any(is_assignment) {
        return Default::default();
    }
    let early = |(reader, name): (usize, &Name)| match outline.locals.get(&*fold(name.head())) {
        Some(&Local::Statement(read)) if read >= reader && is_assignment(&statements[read]) => Some(read),
        _ => None,
    };
    names.filter_map(early).collect()
}
