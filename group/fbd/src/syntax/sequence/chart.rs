//! Steps, transitions and actions, in the textual form of IEC 61131-3.

use std::collections::HashMap;

use super::parser::{Parser, own_call};
use super::{Action, Association, CHART, Qualifier, Section, Step, Transition, Type, paths};
use crate::syntax::expr::Parsed;
use crate::syntax::lexer::Kind;
use crate::syntax::{Expr, Name, What};
use crate::text::{Problem, Span, closest, did_you_mean, fold};

const STEP_FORM: &str = "STEP feed: belt(N); horn(L, T#2s); END_STEP";
const TRANSITION_FORM: &str = "TRANSITION FROM idle TO feed := part; END_TRANSITION";

/// The qualifiers of actions, each with its spelling and with whether it takes a time.
const QUALIFIERS: [(&str, Qualifier, bool); 9] = [
    ("N", Qualifier::NonStored, false),
    ("S", Qualifier::Set, false),
    ("R", Qualifier::Reset, false),
    ("P", Qualifier::Pulse, false),
    ("L", Qualifier::Limited, true),
    ("D", Qualifier::Delayed, true),
    ("SD", Qualifier::StoredDelayed, true),
    ("DS", Qualifier::DelayedStored, true),
    ("SL", Qualifier::StoredLimited, true),
];

/// The associations and transitions as they were read. The steps and actions that they name may be declared further
/// down.
#[derive(Default)]
pub(super) struct UnresolvedChart {
    associations: Vec<NamedAssociation>,
    transitions: Vec<NamedTransition>,
}

struct NamedAssociation {
    step: usize,
    action: Name,
    qualifier: Qualifier,
    time: Option<Expr>,
    span: Span,
}

struct NamedTransition {
    priority: i64,
    from: Vec<Name>,
    to: Vec<Name>,
    line: usize,
    span: Span,
}

impl Parser<'_> {
    pub fn step(&mut self, initial: bool) -> Parsed<()> {
        let opening = self.cursor.last;
        let name = self.name("the step's name")?;
        self.section = Section::AfterChart;
        let line = self.add_to(Section::Dormant, name.clone(), own_call("CHART_STEP", name.span, vec![], vec![]));
        self.sequence.steps.push(Step { name, line, initial, associations: Vec::new() });
        self.need(":", STEP_FORM)?;
        self.items_until(opening, "END_STEP", Self::association)
    }

    fn association(&mut self) -> Parsed<()> {
        let action = self.name("the name of an action or of a Boolean variable")?;
        self.need("(", STEP_FORM)?;
        let letters = match self.cursor.peek() {
            Some(token) if token.is(")") => Name::new("N", token.span),
            _ => self.name("a qualifier")?,
        };
        let Some(&(spelling, qualifier, timed)) = QUALIFIERS.iter().find(|(known, ..)| letters.is(known)) else {
            let cure = format!("choose from: {}", QUALIFIERS.map(|(known, ..)| known).join(", "));
            return Err(Problem::error(letters.span, format!("the qualifier {letters} is not supported"), cure));
        };
        let time = (timed && self.cursor.eat(",")).then(|| self.expression()).transpose()?;
        if timed && time.is_none() {
            let cure = format!("write `{action}({spelling}, T#2s);`");
            return Err(Problem::error(letters.span, format!("the qualifier {spelling} needs a time"), cure));
        }
        if !(timed && self.cursor.is_at_decimal_comma()) && self.cursor.eat(",") {
            let is_name = self.cursor.peek().is_some_and(|token| token.kind == Kind::Name);
            let message = if is_name {
                "indicator variables are not supported".into()
            } else {
                format!("{spelling} takes no time")
            };
            return Err(Problem::error(self.cursor.last, message, "remove the comma and what follows it"));
        }
        self.need(")", STEP_FORM)?;
        let step = self.sequence.steps.len() - 1;
        let span = action.span.to(self.cursor.last);
        self.chart.associations.push(NamedAssociation { step, action, qualifier, time, span });
        if self.is_at("END_STEP") { Ok(()) } else { self.need(";", STEP_FORM) }
    }

    pub fn transition(&mut self) -> Parsed<()> {
        if self.cursor.rest().get(1).is_some_and(|next| next.is_word("FROM") || next.is("(")) && !self.is_at("FROM") {
            self.name("the transition's name")?;
        }
        let priority = if self.cursor.eat("(") { self.priority()? } else { i64::MAX };
        self.need("FROM", TRANSITION_FORM)?;
        let start = self.cursor.last;
        let from = self.step_names()?;
        self.need("TO", TRANSITION_FORM)?;
        let to = self.step_names()?;
        let span = start.to(self.cursor.last);
        if self.cursor.eat(":") {
            let message = "a condition in Instruction List or as a drawing is not supported";
            return Err(Problem::error(self.cursor.last, message, "write `:=` and an expression"));
        }
        self.need(":=", TRANSITION_FORM)?;
        let condition = self.expression()?;
        let label = self.generated(&format!("{}_to_{}", from[0], to[0]), condition.span);
        let line = self.add_to(Section::Transition, label, What::Assignment(condition));
        self.chart.transitions.push(NamedTransition { priority, from, to, line, span });
        self.cursor.eat(";");
        self.need("END_TRANSITION", TRANSITION_FORM)
    }

    fn priority(&mut self) -> Parsed<i64> {
        let form = "TRANSITION (PRIORITY := 1) FROM ...";
        self.need("PRIORITY", form)?;
        self.need(":=", form)?;
        let Some(Kind::Number(priority)) = self.cursor.peek().map(|token| token.kind) else {
            return Err(self.cursor.expected("a number", "the lowest is tried first"));
        };
        self.cursor.take();
        self.need(")", form).map(|()| priority.round())
    }

    /// Parses `a` or `(a, b)`.
    fn step_names(&mut self) -> Parsed<Vec<Name>> {
        let several = self.cursor.eat("(");
        let mut names = vec![self.name("a step's name")?];
        while several && self.cursor.eat(",") {
            names.push(self.name("a step's name")?);
        }
        if several {
            self.need(")", "FROM (a, b) TO c")?;
        }
        Ok(names)
    }

    pub fn action(&mut self) -> Parsed<()> {
        let opening = self.cursor.last;
        let name = self.name("the action's name")?;
        let line = self.add_to(Section::Dormant, name.clone(), own_call("ACTION", name.span, vec![], vec![]));
        let outside = std::mem::replace(&mut self.section, Section::Action(self.sequence.actions.len()));
        self.sequence.actions.push(Action { line, is_variable: false, commands: false });
        let read =
            self.need(":", "ACTION tally: count := count + 1; END_ACTION").and_then(|()| self.action_body(opening));
        self.section = outside;
        read
    }

    /// The name of the action being read.
    pub fn action_name(&self) -> Option<&Name> {
        let (Section::Action(action) | Section::Rung(action)) = self.section else { return None };
        Some(&self.lines[self.sequence.actions[action].line].label)
    }

    /// Finds the steps and actions that were named, and checks the chart as a whole.
    pub fn finish_chart(&mut self) {
        let UnresolvedChart { associations, transitions } = std::mem::take(&mut self.chart);
        self.find_actions(associations);
        self.find_steps(transitions);
        let Some(first) = self.sequence.steps.first().map(|step| step.name.span) else { return };
        let command = |word: &str| self.sequence.writes.iter().find(|(_, name)| name.is(&format!("{CHART}.{word}")));
        if let (Some((_, stop)), None, false) = (command("stop"), command("reset"), self.has_unread_text) {
            let cure = "add a rung with the coil `( chart.reset )`";
            self.problems.add(Problem::warning(stop.span, "nothing starts the chart again once it has stopped", cure));
        }
        if let Some(taken) = self.lines.iter().find(|line| line.label.is(CHART)) {
            return self.problems.error(taken.label.span, "`chart` stands for the chart itself", "choose another name");
        }
        self.add_to(Section::Dormant, Name::new(CHART, first), own_call("CHART", first, vec![], vec![]));
        if self.has_unread_text {
            return;
        }
        if self.sequence.steps.iter().any(|step| step.initial) {
            paths::check(&self.sequence, self.problems);
        } else {
            self.problems.error(
                first,
                "the chart has no INITIAL_STEP",
                "write INITIAL_STEP for the step that it starts in",
            );
        }
    }

    fn find_actions(&mut self, associations: Vec<NamedAssociation>) {
        let label = |action: &Action| fold(&self.lines[action.line].label.text).into_owned();
        let mut indexes: HashMap<String, usize> = self.sequence.actions.iter().map(label).zip(0..).collect();
        let mut unused = vec![true; self.sequence.actions.len()];
        for NamedAssociation { step, action: name, qualifier, time, span } in associations {
            let key = fold(&name.text).into_owned();
            let action = match (indexes.get(&key), self.variables.get(&key)) {
                (Some(index), _) => *index,
                (None, Some(variable)) if variable.declared.is_none() => continue,
                (None, Some(variable)) if variable.declared == Some(Type::Bool) && !variable.constant => {
                    self.sequence.actions.push(Action { line: variable.line, is_variable: true, commands: false });
                    *indexes.entry(key).or_insert(self.sequence.actions.len() - 1)
                }
                (None, variable) => {
                    let known = indexes.keys().chain(self.variables.keys());
                    let meant = closest(&name.text, known.filter(|_| variable.is_none() && self.problems.are_few()));
                    let cure = meant.map_or(format!("declare `{name} : BOOL;`, or write `ACTION {name}:`"), |meant| {
                        format!("did you mean `{meant}`?")
                    });
                    self.problems.error(
                        name.span,
                        format!("`{name}` is neither an action nor a Boolean variable"),
                        cure,
                    );
                    self.has_unread_text = true;
                    continue;
                }
            };
            if let Some(unused) = unused.get_mut(action) {
                *unused &= qualifier == Qualifier::Reset;
            }
            self.sequence.steps[step].associations.push(Association { action, qualifier, time, span });
        }
        for (action, _) in
            self.sequence.actions.iter().zip(unused).filter(|(_, unused)| *unused && !self.has_unread_text)
        {
            let name = &self.lines[action.line].label;
            let cure = format!("add `{name}(N);` to a step, or remove it");
            self.problems.add(Problem::warning(name.span, format!("no step runs the action `{name}`"), cure));
        }
    }

    fn find_steps(&mut self, mut transitions: Vec<NamedTransition>) {
        let steps = &self.sequence.steps;
        let indexes: HashMap<_, usize> = steps.iter().map(|step| fold(&step.name.text)).zip(0..).collect();
        self.has_unread_text |= indexes.len() < steps.len();
        transitions.sort_by_key(|transition| transition.priority);
        for NamedTransition { from, to, line, span, .. } in transitions {
            let [from, to] = [from, to].map(|names| {
                let mut found = Vec::new();
                for name in names {
                    let (message, cure) = match indexes.get(&fold(&name.text)) {
                        Some(index) if found.contains(index) => {
                            (format!("`{name}` is listed twice"), "remove one".into())
                        }
                        Some(index) => {
                            found.push(*index);
                            continue;
                        }
                        None => {
                            let known = steps.iter().map(|step| &step.name.text).filter(|_| self.problems.are_few());
                            let cure =
                                did_you_mean(&name.text, known).unwrap_or(format!("add `STEP {name}: END_STEP`"));
                            (format!("there is no step `{name}`"), cure)
                        }
                    };
                    self.problems.error(name.span, message, cure);
                    self.has_unread_text = true;
                }
                found
            });
            self.sequence.transitions.push(Transition { from, to, line, span });
        }
    }
}
