//! Flattens a chart or a ladder: sorts its lines by when they run, and connects what writes a variable to it.

use std::collections::{HashMap, HashSet};

use super::builder::{Builder, Feed, Site};
use crate::block::{BlockId, Wire};
use crate::design::chart::{Action, Chart, Step, Transition, Variable};
use crate::design::{Gate, Item, ParamId, Pin, Stage, Target};
use crate::syntax::sequence::{CHART, Section, Sequence};
use crate::syntax::{Expr, Name};

/// The stages of a program's lines, sorted.
#[derive(Default)]
struct Sorted {
    dormant: Vec<Stage>,
    before: Vec<Stage>,
    after: Vec<Stage>,
    /// The stages of each transition's condition, by its line.
    conditions: HashMap<usize, Vec<Stage>>,
    /// For each action, its lines' stages and whether they are of a rung.
    actions: Vec<Vec<(Stage, bool)>>,
}

impl<'a> Builder<'a> {
    pub fn flatten_sequence(&mut self, site: Site<'a>, sequence: &Sequence) {
        let mut sorted = Sorted { actions: vec![Vec::new(); sequence.actions.len()], ..Sorted::default() };
        for (line, section) in sequence.sections.iter().enumerate() {
            self.flatten_line(Site { statement: line, ..site });
            let mut stages = std::mem::take(&mut self.stages);
            match *section {
                Section::Dormant => sorted.dormant.append(&mut stages),
                Section::BeforeChart => sorted.before.append(&mut stages),
                Section::AfterChart => sorted.after.append(&mut stages),
                Section::Transition => drop(sorted.conditions.insert(line, stages)),
                Section::Action(action) => {
                    sorted.actions[action].extend(stages.into_iter().map(|stage| (stage, false)))
                }
                Section::Rung(action) => sorted.actions[action].extend(stages.into_iter().map(|stage| (stage, true))),
            }
        }
        let written = self.connect_writes(site, sequence);
        self.add_variables(site, sequence, &written);
        let chart = self.chart(site, sequence, &mut sorted, &written).map(|chart| Stage::Chart(Box::new(chart)));
        let never = Gate::When(self.add_pin(Feed::Wire(Wire::NONE)));
        let dormant = Stage::Gated(never, sorted.dormant);
        self.stages = [dormant].into_iter().chain(sorted.before).chain(chart).chain(sorted.after).collect();
    }

    fn add_pin(&mut self, feed: Feed) -> Pin {
        self.feeds.push(feed);
        self.feeds.len() - 1
    }

    /// The block that a line became, or `None` where the line was refused.
    fn block_of(&self, site: Site, line: usize) -> Option<BlockId> {
        match self.design.scopes[site.scope.0].entries[line].item {
            Item::Block(block) => Some(block),
            _ => None,
        }
    }

    /// Connects each line that writes a variable to that variable, and gives the pins that are written.
    fn connect_writes(&mut self, site: Site, sequence: &Sequence) -> HashSet<Pin> {
        let mut connect = |(line, name): &(usize, Name)| {
            let block = self.block_of(site, *line)?;
            let Ok(target) = self.design.resolve(Some(site.scope), &name.text) else {
                self.problems.error(name.span, "this program has no chart to command", "add its steps");
                return None;
            };
            let variable = self.design.first_output(target)?;
            let declaration = self.design.kind(block).declaration;
            let pins =
                (self.design.input_pins(block).start..).zip(declaration.inputs.iter().chain(declaration.outputs));
            for (pin, _) in pins.filter(|(_, port)| port.is_hidden()) {
                self.feeds[pin] = Feed::Pin(variable);
            }
            Some(variable)
        };
        sequence.writes.iter().filter_map(&mut connect).collect()
    }

    fn add_variables(&mut self, site: Site, sequence: &Sequence, written: &HashSet<Pin>) {
        let actions: HashSet<usize> = sequence.actions.iter().map(|action| action.line).collect();
        for declaration in &sequence.declarations {
            for line in declaration.lines.clone() {
                let block = self.block_of(site, line).filter(|_| sequence.sections[line] == Section::Dormant);
                let Some(block) = block else { continue };
                let pin = self.design.output_pins(block).start;
                self.add_variable(block, 0, written.contains(&pin) || actions.contains(&line));
                let kind = self.design.param_range(block).end - 1;
                self.design.params[kind].fixed = true;
                if declaration.retain && actions.contains(&line) {
                    let cure = "a chart starts afresh after a restart: declare it under a plain VAR";
                    self.problems.error(self.design.span(block), "an action cannot be retained", cure);
                } else if declaration.retain {
                    self.design.retained.push(Item::Block(block));
                }
            }
        }
        for step in &sequence.steps {
            if let Some(block) = self.block_of(site, step.line) {
                for index in 0..2 {
                    self.add_variable(block, index, true);
                }
            }
        }
    }

    /// Makes the block's parameter at this index set its output at the same index.
    fn add_variable(&mut self, block: BlockId, index: usize, written: bool) {
        let param = ParamId::new(self.design.param_range(block).start + index);
        if let Feed::Wire(wire) = self.feeds[self.design.output_pins(block).start + index] {
            self.design.params[param.index()].mirror = Some(wire);
            self.design.variables.insert(wire, Variable { param, written });
        }
    }

    fn chart(&mut self, site: Site, sequence: &Sequence, sorted: &mut Sorted, written: &HashSet<Pin>) -> Option<Chart> {
        let Some(Target::Block(block)) = self.design.local(site.scope, CHART).filter(|_| !sequence.steps.is_empty())
        else {
            return None;
        };
        let mut chart = Chart { block, steps: Vec::new(), transitions: Vec::new(), actions: Vec::new() };
        for step in &sequence.steps {
            let associations = step
                .associations
                .iter()
                .map(|known| (known.action, known.qualifier, self.time(site, known.time.as_ref())));
            let associations = associations.collect();
            chart.steps.push(Step { block: self.block_of(site, step.line)?, initial: step.initial, associations });
        }
        for transition in &sequence.transitions {
            let label = self.design.body(site.scope).statements[transition.line].label.clone();
            let feed = self.refer(site.scope, &label);
            let from = transition.from.clone();
            let to = transition.to.clone();
            let condition = self.add_pin(feed);
            chart.transitions.push(Transition {
                from,
                to,
                condition,
                stages: sorted.conditions.remove(&transition.line)?,
            });
        }
        for (action, lines) in sequence.actions.iter().zip(std::mem::take(&mut sorted.actions)) {
            let block = self.block_of(site, action.line)?;
            let on = self.design.output_pins(block).start;
            let has_rungs = lines.iter().any(|(_, of_rung)| *of_rung);
            // Only rungs take part in the last pass, without power.
            let gate = |(stage, of_rung): (Stage, bool)| {
                if of_rung || !has_rungs { stage } else { Stage::Gated(Gate::When(on), vec![stage]) }
            };
            let stages = lines.into_iter().map(gate).collect();
            let has_other_writers = written.contains(&on);
            chart.actions.push(Action { block, stages, has_rungs, commands: action.commands, has_other_writers });
        }
        Some(chart)
    }

    fn time(&mut self, site: Site, time: Option<&Expr>) -> Pin {
        let feed = time.map_or(Feed::Wire(Wire::NONE), |time| self.signal(site, time));
        if let (Some(time), false) = (time, std::mem::take(&mut self.stages).is_empty()) {
            let cure = "work it out on a line of its own, and name that here";
            self.problems.error(time.span, "a qualifier's time is a constant or one tag", cure);
        }
        self.add_pin(feed)
    }
}
