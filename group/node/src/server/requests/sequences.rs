//! The request for charts and ladder.

use tautline_api::{Refusal, RungInfo, SequenceInfo, SequenceList, Sequences, StepInfo, Stroke, TransitionInfo};
use tautline_fbd::syntax::remark;
use tautline_fbd::syntax::sequence::{self, CHART, COMMANDS, Power, Rung, Sequence, Step, Transition};

use crate::base::{Design, ScopeId, Span, same_name};
use crate::server::{Context, Handler, Handlers};

inventory::submit!(Handlers(|| vec![Handler::read(sequences)]));

async fn sequences(cx: &Context<'_>, _: Sequences) -> Result<SequenceList, Refusal> {
    let design = &cx.runtime.project().design;
    let describe = |scope: ScopeId| {
        let sequence = design.body(scope).sequence.as_ref()?;
        Some(Program { design, scope, sequence, name: design.scope_name(scope) }.describe())
    };
    Ok(SequenceList { sequences: design.roots().into_iter().filter_map(describe).collect() })
}

struct Program<'a> {
    design: &'a Design,
    scope: ScopeId,
    sequence: &'a Sequence,
    name: String,
}

impl Program<'_> {
    fn describe(self) -> SequenceInfo {
        let Sequence { steps, transitions, rungs, .. } = self.sequence;
        SequenceInfo {
            chart: steps.first().map(|_| self.tag(CHART)),
            steps: steps.iter().map(|step| self.step(step)).collect(),
            transitions: transitions.iter().map(|transition| self.transition(transition)).collect(),
            rungs: rungs.iter().map(|rung| self.rung(rung)).collect(),
            program: self.name,
        }
    }

    fn tag(&self, label: &str) -> String {
        if self.name.is_empty() { label.into() } else { format!("{}.{label}", self.name) }
    }

    fn on_one_line(&self, span: Span) -> String {
        self.design.sources().slice(span).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The tags that a text names, each once.
    fn reads(&self, text: &str) -> Vec<String> {
        let mut tags = Vec::new();
        let is_command = |word: &str| COMMANDS.iter().any(|own| same_name(word, &format!("{CHART}.{own}")));
        let words = text.split(|c: char| !c.is_alphanumeric() && !"_.#".contains(c));
        for word in words.filter(|word| !word.is_empty() && !is_command(word)) {
            let own = self.tag(word);
            let meanings = [format!("{own}.et"), format!("{own}.cv"), own, word.into()];
            let tag = meanings.into_iter().find(|tag| self.design.find(tag).is_ok());
            tags.extend(tag.filter(|tag| !tags.contains(tag)));
        }
        tags
    }

    fn step(&self, step: &Step) -> StepInfo {
        let actions = step.associations.iter().map(|association| self.on_one_line(association.span)).collect();
        StepInfo { name: step.name.to_string(), tag: self.tag(&step.name.text), initial: step.initial, actions }
    }

    fn transition(&self, Transition { from, to, line, .. }: &Transition) -> TransitionInfo {
        let condition = self.on_one_line(self.design.body(self.scope).statements[*line].label.span);
        TransitionInfo { from: from.clone(), to: to.clone(), reads: self.reads(&condition), condition }
    }

    fn rung(&self, rung: &Rung) -> RungInfo {
        let stroke = |sequence::Stroke { text, power }: &sequence::Stroke| Stroke {
            text: text.clone(),
            tag: if let Power::Label(label) = power { Some(self.tag(label)) } else { None },
            powered: *power == Power::Always,
        };
        let text: String = rung.rows.iter().flatten().map(|stroke| &*stroke.text).collect();
        RungInfo {
            action: rung.action.map(|action| self.design.line_name(self.scope, self.sequence.actions[action].line)),
            comment: remark(self.design.sources(), rung.span),
            rows: rung.rows.iter().map(|row| row.iter().map(stroke).collect()).collect(),
            reads: self.reads(&text),
        }
    }
}
