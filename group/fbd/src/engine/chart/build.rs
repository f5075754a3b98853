//! Builds an engine's charts from those of a design.

use std::collections::HashMap;

use super::{Action, Chart, ChartState, Charts, Part, StateLocation, Step, StepState, Transition, Work};
use crate::Design;
use crate::block::Ports;
use crate::design::{Stage, chart};
use crate::engine::build::Builder;

impl Builder<'_> {
    /// Adds a chart, and gives its index among all the charts.
    pub(in crate::engine) fn add_chart(&mut self, chart: &chart::Chart) -> usize {
        let design = self.design;
        let place = self.charts.charts.len();
        let steps = chart.steps.iter().zip(0..).map(|(step, index)| (step.block, Part::Step(index)));
        let actions = chart.actions.iter().zip(0..).map(|(action, index)| (action.block, Part::Action(index)));
        let parts = steps.chain(actions).chain([(chart.block, Part::Whole)]);
        self.charts.locations.extend(parts.map(|(block, part)| (block, StateLocation::InChart(place, part))));

        let mut work = |stages: &[Stage]| -> Box<[Work]> { self.steps(stages) };
        let transition = |known: &chart::Transition| Transition {
            from: known.from.clone().into(),
            to: known.to.clone().into(),
            condition: design.wire(known.condition),
            work: work(&known.stages),
        };
        let transitions = chart.transitions.iter().map(transition).collect();
        let action = |known: &chart::Action| Action::new(known, design.outputs(known.block)[0], work(&known.stages));
        let actions = chart.actions.iter().map(action).collect();
        self.charts.charts.push(Some(Box::new(Chart {
            state: ChartState::default(),
            steps: build_steps(design, chart),
            transitions,
            actions,
            wires: <[crate::Signal; 6]>::wiring(design.outputs(chart.block)),
            period: design.period(chart.block).nanos(),
            listed_at: None,
            active: Vec::with_capacity(chart.steps.len()),
            scheduled: Vec::with_capacity(chart.actions.len()),
            enabled: Vec::with_capacity(chart.transitions.len()),
        })));
        place
    }
}

fn build_steps(design: &Design, chart: &chart::Chart) -> Box<[Step]> {
    let mut exits: HashMap<usize, Vec<usize>> = HashMap::new();
    for (place, transition) in chart.transitions.iter().enumerate() {
        exits.entry(transition.from[0]).or_default().push(place);
    }
    let step = |(place, step): (usize, &chart::Step)| Step {
        state: StepState::default(),
        x: design.outputs(step.block)[0],
        t: design.outputs(step.block)[1],
        initial: step.initial,
        exits: exits.remove(&place).unwrap_or_default().into(),
        associations: step.associations.iter().map(|&(action, how, time)| (action, how, design.wire(time))).collect(),
        just_entered: false,
        leaving: false,
    };
    chart.steps.iter().enumerate().map(step).collect()
}

impl Charts {
    /// Adds the variables that are no steps or actions. The state of each is its value.
    pub(in crate::engine) fn with_variables(mut self, design: &Design) -> Self {
        let owned = design
            .variables
            .iter()
            .filter_map(|(wire, known)| Some((design.params[known.param.index()].owner?, *wire)));
        self.locations.extend(owned.map(|(block, wire)| (block, StateLocation::Variable(wire))));
        // The sort is stable, so of two for one block the chart's is kept.
        self.locations.sort_by_key(|(block, _)| *block);
        self.locations.dedup_by_key(|(block, _)| *block);
        self
    }
}
