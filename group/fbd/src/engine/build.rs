//! Builds an engine from a design. All the allocation happens here.

use std::any::TypeId;
use std::collections::HashMap;
use std::ops::Range;

use super::chart::Charts;
use super::params::ParamUses;
use super::{Engine, Location, Machine, Step, Tally, Task, Values, schedule};
use crate::block::{BlockId, Member, Partner, Requests, Store, Wire};
use crate::design::{Gate, Stage};
use crate::text::{Problems, Report};
use crate::{Design, Signal};

impl Engine {
    /// An engine before its first scan. It fails where blocks that form one system do not fit together.
    pub fn new(design: &Design) -> Result<Self, Report> {
        let location = |block| Location {
            declaration: design.kind(block).declaration,
            store: 0,
            member: 0,
            params: design.param_range(block),
        };
        let mut builder = Builder {
            design,
            stores: Vec::new(),
            task_stores: HashMap::new(),
            locations: design.blocks().map(location).collect(),
            problems: Problems::default(),
            charts: Charts::default(),
        };
        let task = |task: &crate::design::Task| {
            builder.task_stores.clear();
            Task {
                period: task.period,
                side: task.side,
                steps: builder.steps(&task.stages),
                due: 0,
                tally: Tally::default(),
            }
        };
        let tasks = design.tasks().iter().map(task).collect();
        let Builder { mut stores, locations, mut problems, charts, .. } = builder;
        if !problems.has_errors() {
            for (block, message) in stores.iter_mut().filter_map(|store| store.finish().err()) {
                problems.error(design.span(block), message, design.manual_hint(block));
            }
        }
        if problems.has_errors() {
            return Err(problems.report(design.sources()));
        }
        let direct = design.channels().iter().filter(|channel| !channel.usage.output && !channel.on_card);
        let machine = Machine {
            values: initial_values(design),
            stores: stores.into(),
            locations,
            uses: design.params.iter().map(|param| ParamUses { owner: param.owner, mirror: param.mirror }).collect(),
            waits: design.dividers.iter().map(|divider| divider.slot).collect(),
            requests: Requests::default(),
            charts: charts.with_variables(design),
        };
        let direct_inputs = direct.map(|channel| (channel.field, channel.image)).collect();
        Ok(Self { machine, tasks, direct_inputs, guards: Box::default() })
    }
}

/// What the tags read before the first scan.
pub fn initial_values(design: &Design) -> Values {
    let mut signals = vec![Signal::ZERO; design.wire_count.next_power_of_two()];
    for (param, value) in design.params.iter().zip(&design.values) {
        if let (Some(wire), Some(value)) = (param.mirror, value) {
            signals[wire.index()] = value.to_signal();
        }
    }
    for channel in design.channels().iter().filter(|channel| !channel.on_card) {
        signals[channel.ok.index()] = Signal::ONE;
    }
    let saturations = vec![0; design.block_count()].into();
    Values { signals: signals.into(), params: design.values.clone().into(), saturations, params_revision: 0 }
}

pub(super) struct Builder<'a> {
    pub design: &'a Design,
    stores: Vec<Box<dyn Store>>,
    /// The coupled stores of the task being built, each with its number of members.
    task_stores: HashMap<TypeId, (usize, usize)>,
    locations: Box<[Location]>,
    problems: Problems,
    pub charts: Charts,
}

impl Builder<'_> {
    pub fn steps(&mut self, stages: &[Stage]) -> Box<[Step]> {
        let design = self.design;
        let mut steps = Vec::new();
        let mut stretch = Vec::new();
        for stage in stages {
            if let Stage::Block(block) = *stage
                && design.kind(block).partner == Partner::None
            {
                stretch.push(block);
                continue;
            }
            self.add_stretch(&std::mem::take(&mut stretch), &mut steps);
            steps.push(match *stage {
                Stage::Block(block) => {
                    self.add_run(&[block]);
                    let first_output = |partner| design.outputs(partner).first().copied().unwrap_or(Wire::NONE);
                    let partner = design.partner(block).map(|partner| (partner, first_output(partner)));
                    Step::WithPartner { block, partner }
                }
                Stage::Chart(ref chart) => Step::Chart(self.add_chart(chart)),
                Stage::Gated(Gate::When(pin), ref stages) => {
                    Step::When { condition: design.wire(pin), steps: self.steps(stages) }
                }
                Stage::Gated(Gate::Every(divider), ref stages) => {
                    Step::Every { scans: design.dividers[divider].scans, divider, steps: self.steps(stages) }
                }
            });
        }
        self.add_stretch(&stretch, &mut steps);
        steps.into()
    }

    fn add_stretch(&mut self, blocks: &[BlockId], steps: &mut Vec<Step>) {
        for run in schedule::runs(self.design, blocks) {
            let (store, members) = self.add_run(&run);
            match steps.last_mut() {
                _ if self.design.kind(run[0]).ordered => steps.push(Step::Run { store, members }),
                Some(Step::Runs(stores)) if stores.end == store => stores.end += 1,
                _ => steps.push(Step::Runs(store..store + 1)),
            }
        }
    }

    /// Puts a run in a store of its own, or at the end of its coupled store. Gives the store, and the run's members.
    fn add_run(&mut self, run: &[BlockId]) -> (usize, Range<usize>) {
        let kind = self.design.kind(run[0]);
        let mut new_store = || {
            self.stores.push((kind.new_store)(run.len()));
            (self.stores.len() - 1, 0)
        };
        let (store, count) = if kind.ordered {
            self.task_stores.entry(kind.store_type).or_insert_with(new_store)
        } else {
            &mut new_store()
        };
        let store = *store;
        let members = *count..*count + run.len();
        *count = members.end;
        for (block, member) in run.iter().zip(members.clone()) {
            self.add_member(*block, run[0], store, member);
        }
        (store, members)
    }

    fn add_member(&mut self, id: BlockId, first: BlockId, store: usize, member: usize) {
        let design = self.design;
        let location = &mut self.locations[id.index()];
        location.store = store;
        location.member = member;
        let values = |block| &design.values[design.param_range(block)];
        let unwired = |block| design.inputs(block).iter().map(|wire| *wire == Wire::NONE);
        let member = Member {
            id,
            declaration: location.declaration,
            values: values(id),
            period: design.period(id),
            inputs: design.inputs(id),
            outputs: design.outputs(id),
            is_like_first: values(id) == values(first)
                && design.period(id) == design.period(first)
                && unwired(id).eq(unwired(first)),
        };
        if let Err(refusal) = self.stores[store].add(member) {
            self.problems.add(design.problem_of(id, refusal));
        }
    }
}
