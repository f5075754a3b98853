//! Where in the files a running value belongs.

use std::collections::BTreeMap;

use super::{Design, Local, ParamId, ScopeId};
use crate::Real;
use crate::block::{ParamKind, Value};
use crate::syntax::{Call, Term, What};
use crate::text::{FileId, Span, fold, show_number};

/// A running value that its file does not give.
#[derive(Clone, Debug)]
pub struct Unsaved {
    /// The full tag of the parameter.
    pub tag: String,
    /// The value, as a file would write it.
    pub value: String,
    /// Where in the files the value is to be written.
    pub place: Place,
}

/// Where in the files a running value is to be written.
#[derive(Clone, Debug)]
pub enum Place {
    /// It replaces this text.
    Over(Span),
    /// It is a new item `key=value` among the parameters of a line.
    Item {
        /// The text that the item is to follow.
        after: Span,
        /// The name of the parameter. It is empty where `after` is that name already, as a bare flag is.
        key: String,
        /// Whether a `;` must come first, as the line has none.
        needs_semicolon: bool,
    },
    /// It is in this declaration of variables, which the text replaces.
    Declaration(Span, String),
    /// It is among a drive's settings in the project.
    Drive {
        /// The name of the drive.
        drive: String,
        /// The tag of the parameter, from within the drive.
        key: String,
    },
    /// It cannot be written, as this file serves several programs.
    Shared(FileId),
}

impl Design {
    /// Each value that has been set, with its place. That is always on a line of a program, never within a DEFINE,
    /// which other lines may use too. Commands that [move the machine](Self::moves_machine) are left out.
    pub fn unsaved(&self, current: &[Value]) -> Vec<Unsaved> {
        let unsaved = |(name, param, value): (String, ParamId, Real)| {
            let spec = self.spec(param);
            let tag = self.params[param.index()]
                .owner
                .zip(spec)
                .map_or(name, |(block, spec)| format!("{}.{}", self.block_name(block), spec.name));
            let value = match spec.map(|spec| spec.kind) {
                Some(ParamKind::Choice(words)) => (*words.get(value.round() as usize)?).into(),
                _ => show_number(value),
            };
            Some(Unsaved { place: self.place(&tag, param, current)?, tag, value })
        };
        let settings = self.departures(current).into_iter().filter(|(_, param, _)| !self.moves_machine(*param));
        settings.filter_map(unsaved).collect()
    }

    fn place(&self, tag: &str, param: ParamId, current: &[Value]) -> Option<Place> {
        let (root, path): (ScopeId, &str) = match self.lone_program() {
            Some(root) => (root, tag),
            None => tag.split_once('.').and_then(|(root, path)| Some((*self.roots.get(&*fold(root))?, path)))?,
        };
        let body = self.body(root);
        if !body.name.text.is_empty() {
            return Some(Place::Drive { drive: self.scope_name(root), key: path.into() });
        }
        if self.roots.values().any(|other| *other != root && std::ptr::eq(self.body(*other), body)) {
            return Some(Place::Shared(body.name.span.file));
        }
        let (label, key) = path.split_once('.').unwrap_or((path, ""));
        let Local::Statement(statement) = *self.scopes[root.0].outline.locals.get(&*fold(label))? else { return None };
        if let Some(place) = self.place_of_variable(root, statement, current) {
            return Some(place);
        }
        match &body.statements[statement].what {
            What::Assignment(expr) => Some(Place::Over(expr.span)),
            What::Call(call) => Some(self.place_in(call, key, self.params[param.index()].span)),
            _ => None,
        }
    }

    fn place_in(&self, call: &Call, key: &str, written: Span) -> Place {
        let given = call.params.iter().find(|arg| arg.value.span == written);
        let end_of = |span: Span, back: usize| span.file.span(span.bytes().end - back..span.bytes().end - back);
        match given {
            // A flag that stands as its bare name takes the name with it.
            Some(arg)
                if arg.name.is_none() && matches!(arg.value.as_term(), Some(Term::Name(name)) if name.is(key)) =>
            {
                Place::Item { after: arg.value.span, key: String::new(), needs_semicolon: false }
            }
            Some(arg) => Place::Over(arg.value.span),
            None => {
                let last = call.params.last().map(|arg| arg.value.span);
                let needs_semicolon = last.is_none() && !self.sources.slice(call.brackets).contains(';');
                Place::Item { after: last.unwrap_or(end_of(call.brackets, 1)), key: key.into(), needs_semicolon }
            }
        }
    }

    /// The new text of each program file that these values go into.
    pub fn texts_with(&self, unsaved: &[Unsaved]) -> BTreeMap<FileId, String> {
        let mut edits: BTreeMap<Span, String> = BTreeMap::new();
        for Unsaved { value, place, .. } in unsaved {
            match place {
                Place::Over(span) => drop(edits.insert(*span, value.clone())),
                Place::Declaration(span, text) => drop(edits.insert(*span, text.clone())),
                Place::Item { after, key, needs_semicolon } => {
                    let end = after.file.span(after.bytes().end..after.bytes().end);
                    let text =
                        edits.entry(end).or_insert_with(|| if *needs_semicolon { ";".into() } else { String::new() });
                    *text += &if key.is_empty() { format!("={value}") } else { format!(" {key}={value}") };
                }
                Place::Drive { .. } | Place::Shared(_) => {}
            }
        }
        let mut texts: BTreeMap<FileId, String> = BTreeMap::new();
        // The edits are made from the end, so that the spans still to come do not move.
        for (span, text) in edits.into_iter().rev() {
            texts
                .entry(span.file)
                .or_insert_with(|| self.sources.text(span.file).into())
                .replace_range(span.bytes(), &text);
        }
        texts
    }
}
