//! All the rolls, reels, spans and dancers of a task, as one system with one integrator.

use std::ops::Range;

use tautline_fbd::block::{BlockId, Declared, Member, Refusal, Scan, Store, Value, Wire, Wires};
use tautline_fbd::plain::Plain;

use super::dancer::{self, Dancer};
use super::roll::{self, ReelBlock, Roll, RollBlock};
use super::span::{End, Span};
use super::traction::Traction;
use crate::runge_kutta::Stage;
use crate::signal;

/// The longest step, in radians of the fastest mode. Runge-Kutta is stable up to 2.8.
const LONGEST_STEP: f64 = 1.0;
/// The most steps in one scan. A web that needs more at load is refused.
const MAX_STEPS: f64 = 10_000.0;

/// A block's kind, and its index among the parts of that kind.
#[derive(Clone, Copy)]
enum Part {
    Roll(usize),
    Reel(usize),
    Span(usize),
    Dancer(usize),
}

struct Wiring {
    id: BlockId,
    part: Part,
    inputs: Vec<Wire>,
    outputs: Vec<Wire>,
}

/// A roll, the spans that touch it, and how the web crosses it at the present stage.
struct RollNode {
    roll: Roll,
    before: Option<usize>,
    after: Option<usize>,
    crossing: End,
}

/// A span, the parts that touch it, and its pull at the present stage.
struct SpanNode {
    span: Span,
    entry: usize,
    exit: usize,
    dancer: Option<usize>,
    pull: f64,
}

#[derive(Default)]
pub struct Web {
    members: Vec<Wiring>,
    rolls: Vec<RollNode>,
    spans: Vec<SpanNode>,
    dancers: Vec<Dancer>,
    /// The period of its blocks, s.
    period: f64,
}

impl Web {
    /// Joins a member to the part that its first input names.
    fn join(&mut self, member: usize) -> Result<(), &'static str> {
        let Wiring { part, ref inputs, .. } = self.members[member];
        let source = self.members.iter().find(|other| other.outputs[0] == inputs[0]).map(|other| other.part);
        match (part, source) {
            (Part::Roll(_) | Part::Reel(_), None) if inputs[0] == Wire::NONE => Ok(()),
            (Part::Roll(roll) | Part::Reel(roll), Some(Part::Span(span))) => {
                let taken = self.rolls.iter().any(|other| other.before == Some(span));
                self.rolls[roll].before = Some(span);
                self.spans[span].exit = roll;
                if taken { Err("that SPAN already leads to another roll") } else { Ok(()) }
            }
            (Part::Span(_), Some(Part::Reel(reel))) if self.rolls[reel].roll.winding > 0.0 => {
                Err("the web ends at that REEL, so no span can come from it")
            }
            (Part::Span(span), Some(Part::Roll(roll) | Part::Reel(roll))) => {
                self.spans[span].entry = roll;
                self.rolls[roll].after.replace(span).map_or(Ok(()), |_| Err("another SPAN already leaves that roll"))
            }
            (Part::Dancer(dancer), Some(Part::Span(span))) => {
                self.spans[span].dancer.replace(dancer).map_or(Ok(()), |_| Err("that SPAN already has a dancer"))
            }
            (Part::Span(_), _) => Err("its first input must be the label of the REEL or ROLL that the web comes from"),
            _ => Err("its first input must be the label of a SPAN"),
        }
    }

    /// The steps that so many seconds need. By Gershgorin's theorem, no mode is faster than the worst part alone
    /// between neighbours that move against it.
    fn steps(&self, seconds: f64) -> f64 {
        let rate = |stiffness: f64, damping: f64, mass: f64| {
            let squared = 2.0 * stiffness / mass;
            libm::sqrt(squared).max(damping * squared)
        };
        let rolls = self.rolls.iter().map(|node| {
            let webs = [node.before, node.after].into_iter().flatten().map(|span| &self.spans[span].span.p);
            let (stiffness, damping) = webs.fold((0.0, 0.0), |(stiffness, damping), web| {
                let length = if node.roll.inputs.clamp { web.length.min(roll::TAIL_LENGTH) } else { web.length };
                (stiffness + web.ea / length, web.damping.max(damping))
            });
            rate(stiffness, damping, node.roll.mass()) + node.roll.own_rate()
        });
        let dancers = self.spans.iter().filter_map(|node| {
            let web = &node.span.p;
            let dancer = &self.dancers[node.dancer?].p;
            let stiffness = dancer::STRANDS * dancer::STRANDS * web.ea / web.length;
            Some(rate(stiffness, web.damping, dancer.mass) + dancer.friction / dancer.mass)
        });
        libm::ceil(seconds * rolls.chain(dancers).fold(0.0, f64::max) / LONGEST_STEP).max(1.0)
    }

    fn advance(&mut self, seconds: f64) {
        for RollNode { roll, before, after, .. } in &mut self.rolls {
            let Some(span) = before.or(*after).map(|span| &mut self.spans[span].span) else { continue };
            span.stretch(roll.apply_clamp_and_change(span.strain()));
            if roll.has_run_out() {
                span.part();
            }
        }
        let steps = self.steps(seconds).min(MAX_STEPS);
        let stages = Stage::all(seconds / steps);
        for _ in 0..steps as u32 {
            for node in &mut self.rolls {
                node.roll.begin();
            }
            for node in &mut self.spans {
                node.span.begin();
            }
            for dancer in &mut self.dancers {
                dancer.begin();
            }
            for stage in stages {
                self.take(stage);
            }
            for node in &mut self.rolls {
                node.roll.end();
            }
            for node in &mut self.spans {
                node.span.end();
            }
            for dancer in &mut self.dancers {
                dancer.end();
            }
            self.slip(seconds / steps);
        }
    }

    /// Lets the web slide over each roll that could not hold it through a step of so many seconds.
    fn slip(&mut self, seconds: f64) {
        for RollNode { roll, before, after, .. } in &mut self.rolls {
            if let (Some(traction), Some(before), Some(after)) = (roll.traction, *before, *after)
                && let Ok([before, after]) = self.spans.get_disjoint_mut([before, after])
            {
                roll.slip = traction.settle(&mut before.span, &mut after.span, roll.slip * seconds) / seconds;
            }
        }
    }

    fn take(&mut self, stage: Stage) {
        for node in &mut self.rolls {
            let speed = node.roll.trial_speed();
            // Web crosses a roll with the tension of the span that it leaves, and comes off a reel with none.
            let behind = if speed >= 0.0 { node.before } else { node.after };
            node.crossing = End { speed, tension: behind.map_or(0.0, |span| self.spans[span].span.trial_tension()) };
        }
        for node in &mut self.spans {
            let dancer = node.dancer.map(|dancer| &mut self.dancers[dancer]);
            let growth = dancer.as_ref().map_or(0.0, |dancer| dancer.trial_growth());
            node.pull = node.span.take(stage, self.rolls[node.entry].crossing, self.rolls[node.exit].crossing, growth);
            if let Some(dancer) = dancer {
                dancer.take(stage, node.pull);
            }
        }
        for node in &mut self.rolls {
            let pull = |span: Option<usize>| span.map_or(0.0, |span| self.spans[span].pull);
            let web = node.before.or(node.after).map(|span| &self.spans[span].span.p);
            node.roll.take(stage, pull(node.after) - pull(node.before), web);
        }
    }

    fn add_roll(&mut self, p: roll::Params, traction: Option<Traction>, from: Wire) -> usize {
        let roll = Roll::new(p, traction, if from == Wire::NONE { -1.0 } else { 1.0 });
        self.rolls.push(RollNode { roll, before: None, after: None, crossing: End { speed: 0.0, tension: 0.0 } });
        self.rolls.len() - 1
    }
}

impl Store for Web {
    fn add(&mut self, member: Member) -> Result<(), Refusal> {
        let period = member.period.seconds().to_f64();
        if !self.members.is_empty() && period != self.period {
            return Err(Refusal::new("every", "must be the same for all the parts of a web"));
        }
        self.period = period;
        let name = member.declaration.name;
        let part = if name == RollBlock::DECLARATION.name {
            let (p, traction) = roll::roll_params(member.values)?;
            Part::Roll(self.add_roll(p, traction, member.inputs[0]))
        } else if name == ReelBlock::DECLARATION.name {
            Part::Reel(self.add_roll(roll::reel_params(member.values)?, None, member.inputs[0]))
        } else if name == Span::DECLARATION.name {
            let span = Span::new(Span::params(member.values));
            self.spans.push(SpanNode { span, entry: 0, exit: 0, dancer: None, pull: 0.0 });
            Part::Span(self.spans.len() - 1)
        } else {
            self.dancers.push(Dancer::new(Dancer::params(member.values)));
            Part::Dancer(self.dancers.len() - 1)
        };
        self.members.push(Wiring { id: member.id, part, inputs: member.inputs.into(), outputs: member.outputs.into() });
        Ok(())
    }

    fn finish(&mut self) -> Result<(), (BlockId, String)> {
        for member in 0..self.members.len() {
            self.join(member).map_err(|reason| (self.members[member].id, reason.into()))?;
        }
        let leads_nowhere = |member: &&Wiring| matches!(member.part, Part::Span(span) if self.rolls.iter().all(|roll| roll.before != Some(span)));
        if let Some(member) = self.members.iter().find(leads_nowhere) {
            return Err((member.id, "it leads nowhere: give its label to a ROLL or REEL as the first input".into()));
        }
        match self.members.first() {
            Some(first) if self.steps(self.period) > MAX_STEPS => {
                Err((first.id, "this web is too stiff for its period: check ea, the lengths and the inertias".into()))
            }
            _ => Ok(()),
        }
    }

    /// Each member gives its state and reads its inputs, and after the last they all advance by one period.
    fn run(&mut self, members: Range<usize>, mut wires: Wires, scan: &mut Scan) {
        let last = members.end == self.members.len();
        for member in &self.members[members] {
            let mut write = |values: &[f64]| {
                for (wire, value) in member.outputs.iter().zip(values) {
                    wires.set(*wire, signal(*value));
                }
            };
            match member.part {
                Part::Roll(roll) | Part::Reel(roll) => write(&self.rolls[roll].roll.outputs()),
                Part::Span(span) => write(&self.spans[span].span.outputs()),
                Part::Dancer(dancer) => write(&self.dancers[dancer].outputs()),
            }
            let input = |port: usize| wires.get(member.inputs[port]).to_num::<f64>();
            match member.part {
                Part::Roll(roll) => {
                    self.rolls[roll].roll.inputs =
                        roll::Inputs { torque: input(1), drag: input(2), ..Default::default() };
                }
                Part::Reel(reel) => {
                    let [brake, clamp, change] = [2, 3, 4].map(|port| input(port) != 0.0);
                    self.rolls[reel].roll.inputs = roll::Inputs { torque: input(1), drag: 0.0, brake, clamp, change };
                }
                Part::Dancer(dancer) => self.dancers[dancer].force = input(1),
                Part::Span(_) => {}
            }
        }
        if last {
            self.advance(self.period * f64::from(scan.ticks));
        }
    }

    fn admits(&self, member: usize, values: &[Value]) -> Result<(), Refusal> {
        match self.members[member].part {
            Part::Roll(_) => roll::roll_params(values).map(drop),
            Part::Reel(_) => roll::reel_params(values).map(drop),
            _ => Ok(()),
        }
    }

    fn retune(&mut self, member: usize, values: &[Value]) {
        match self.members[member].part {
            Part::Roll(roll) => {
                if let Ok((p, traction)) = roll::roll_params(values) {
                    self.rolls[roll].roll.retune(p, traction);
                }
            }
            Part::Reel(reel) => self.rolls[reel].roll.retune(ReelBlock::params(values), None),
            Part::Span(span) => self.spans[span].span.retune(Span::params(values)),
            Part::Dancer(dancer) => self.dancers[dancer].p = Dancer::params(values),
        }
    }

    fn state(&mut self, member: usize) -> Option<&mut dyn Plain> {
        Some(match self.members.get(member)?.part {
            Part::Roll(roll) | Part::Reel(roll) => &mut self.rolls[roll].roll,
            Part::Span(span) => &mut self.spans[span].span.state,
            Part::Dancer(dancer) => &mut self.dancers[dancer].state,
        })
    }
}
