//! Finds steps that cannot be reached and parallel branches that cannot join, by trying every way in which the chart
//! could go if any condition could be true at any time.

use std::collections::HashSet;

use super::{Sequence, Transition};
use crate::text::{Problem, Problems};

/// The search gives up after looking at so many active steps, summed over all the situations that it has met.
const MAX_WORK: usize = 2_000_000;

/// The steps that are active together, in order.
type Situation = Vec<usize>;

struct Search<'a> {
    chart: &'a Sequence,
    /// For each step, the transitions that leave it.
    exits: Vec<Vec<usize>>,
    /// For each step, the last of the plain row of steps that it is in. Skipping to it changes no finding, and keeps
    /// the situations few however long the branches are.
    row_ends: Vec<usize>,
    fired: Vec<bool>,
    work: usize,
}

pub(super) fn check(chart: &Sequence, problems: &mut Problems) {
    let mut search = Search::new(chart);
    let mut reached = vec![false; chart.steps.len()];
    let followers = |step: usize| search.exits[step].iter().flat_map(|exit| &chart.transitions[*exit].to);
    mark_reachable(search.initial_steps().collect(), &mut reached, followers);
    for (step, _) in chart.steps.iter().zip(&reached).filter(|(_, reached)| !**reached) {
        let cure = format!("add a `TRANSITION FROM ... TO {}`, or remove the step", step.name);
        problems.error(step.name.span, format!("the step `{}` is unreachable", step.name), cure);
    }
    for network in search.networks() {
        problems.extend(search.explore(&network).err());
    }
}

/// Marks all that `next` leads to from `steps`, and gives those that were not marked before.
fn mark_reachable<'a, I>(mut steps: Vec<usize>, marked: &mut [bool], next: impl Fn(usize) -> I) -> Vec<usize>
where
    I: Iterator<Item = &'a usize>,
{
    let mut found = Vec::new();
    while let Some(step) = steps.pop() {
        if !std::mem::replace(&mut marked[step], true) {
            found.push(step);
            steps.extend(next(step));
        }
    }
    found
}

impl<'a> Search<'a> {
    fn new(chart: &'a Sequence) -> Self {
        let count = chart.steps.len();
        let mut exits = vec![Vec::new(); count];
        let mut entries: Vec<usize> = chart.steps.iter().map(|step| step.initial.into()).collect();
        for (index, transition) in chart.transitions.iter().enumerate() {
            for step in &transition.from {
                exits[*step].push(index);
            }
            for step in &transition.to {
                entries[*step] += 1;
            }
        }
        let next = |step: &usize| match exits[*step][..] {
            [only] => match (&chart.transitions[only].from[..], &chart.transitions[only].to[..]) {
                ([_], [next]) if entries[*next] == 1 => Some(*next),
                _ => None,
            },
            _ => None,
        };
        let followers: HashSet<usize> = (0..count).filter_map(|step| next(&step)).collect();
        let mut row_ends: Vec<usize> = (0..count).collect();
        for first in (0..count).filter(|step| !followers.contains(step)) {
            row_ends[first] = std::iter::successors(Some(first), next).last().unwrap_or(first);
        }
        Self { chart, exits, row_ends, fired: vec![false; chart.transitions.len()], work: 0 }
    }

    fn initial_steps(&self) -> impl Iterator<Item = usize> {
        (0..self.chart.steps.len()).filter(|step| self.chart.steps[*step].initial)
    }

    /// The steps in groups that no transition connects, and that can so be searched apart.
    fn networks(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.chart.steps.len()];
        for Transition { from, to, .. } in &self.chart.transitions {
            for step in from.iter().chain(to) {
                neighbours[*step].push(from[0]);
                neighbours[from[0]].push(*step);
            }
        }
        let mut marked = vec![false; neighbours.len()];
        self.initial_steps()
            .map(|initial| mark_reachable(vec![initial], &mut marked, |step| neighbours[step].iter()))
            .collect()
    }

    /// Gives the first thing that is wrong with a network.
    fn explore(&mut self, network: &[usize]) -> Result<(), Problem> {
        let chart = self.chart;
        let mut start: Situation =
            network.iter().filter(|step| chart.steps[**step].initial).map(|step| self.row_ends[*step]).collect();
        start.sort_unstable();
        let mut seen = HashSet::from([start.clone()]);
        let mut pending = vec![start];
        let mut stuck = None;
        while let Some(active) = pending.pop() {
            let exits: Vec<usize> = active.iter().flat_map(|step| &self.exits[*step]).copied().collect();
            let is_enabled =
                |exit: &&usize| chart.transitions[**exit].from.iter().all(|step| active.binary_search(step).is_ok());
            if !exits.iter().any(|exit| is_enabled(&exit)) {
                stuck = stuck.or(exits.first().copied());
            }
            for exit in exits.iter().filter(is_enabled) {
                let next = self.fire(*exit, &active)?;
                if seen.insert(next.clone()) {
                    pending.push(next);
                }
            }
        }
        let mut exits: Vec<usize> = network.iter().flat_map(|step| &self.exits[*step]).copied().collect();
        exits.sort_unstable();
        self.check_joins(&exits, stuck)
    }

    fn fire(&mut self, index: usize, active: &Situation) -> Result<Situation, Problem> {
        let transition = &self.chart.transitions[index];
        self.fired[index] = true;
        self.work += active.len() * transition.from.len() + transition.to.len();
        if self.work > MAX_WORK {
            let message = "there are too many ways through these parallel branches to check that they all join";
            return Err(Problem::warning(transition.span, message, "split the chart into several programs"));
        }
        let mut next: Situation = active.iter().copied().filter(|step| !transition.from.contains(step)).collect();
        for step in &transition.to {
            let Err(free) = next.binary_search(&self.row_ends[*step]) else {
                let name = &self.chart.steps[*step].name;
                let message = format!("parallel branches do not join before `{name}`, so it can be entered twice over");
                let cure = "end all the branches of a `TO (a, b)` in one `FROM (c, d)`, and let none jump out";
                return Err(Problem::error(transition.span, message, cure));
            };
            next.insert(free, self.row_ends[*step]);
        }
        Ok(next)
    }

    /// Reports parallel branches that cannot join, or may not. `stuck` is a join that the search found waiting with
    /// nothing else left to happen.
    fn check_joins(&self, exits: &[usize], stuck: Option<usize>) -> Result<(), Problem> {
        let transitions = &self.chart.transitions;
        let names = |steps: &[usize]| {
            steps.iter().map(|step| format!("`{}`", self.chart.steps[*step].name)).collect::<Vec<_>>().join(" and ")
        };
        let joins = || exits.iter().copied().filter(|exit| transitions[*exit].from.len() > 1);
        if let Some(join) = stuck.into_iter().chain(joins()).find(|join| !self.fired[*join]) {
            let message = format!("{} cannot join, as they are never active together", names(&transitions[join].from));
            let cure = "start parallel branches with `TO (a, b)`; end alternative ones with a transition each";
            return Err(Problem::error(transitions[join].span, message, cure));
        }
        if let Some(Transition { from, span, .. }) = stuck.map(|join| &transitions[join]) {
            let message = format!("{} may never join, as one branch can go another way", names(from));
            return Err(Problem::warning(*span, message, "lead every way through each branch to this transition"));
        }
        match exits.iter().map(|exit| &transitions[*exit]).find(|exit| exit.to.len() > 1 && joins().next().is_none()) {
            Some(Transition { to, span, .. }) => Err(Problem::warning(
                *span,
                format!("the parallel branches {} never join", names(to)),
                "join them with `FROM (a, b)`, or give each an INITIAL_STEP of its own",
            )),
            None => Ok(()),
        }
    }
}
