//! Makes the blocks of a body, line by line, with those of its user blocks in place.

use std::sync::Arc;

use super::arguments::{Given, Signature, Timing, sort_parameters};
use super::builder::{Builder, Feed, Site};
use super::constants::Setting;
use super::overrides::Override;
use super::signals::Operand;
use crate::block::{ParamKind, Period, Wire};
use crate::design::{Callee, Divider, Entry, Gate, Home, Item, Outline, ParamId, Scope, ScopeId, Stage};
use crate::syntax::{Call, Expr, Formal, Statement, Term, What};

/// The longest period that `every=` may make: a year, in nanoseconds.
const LONGEST_PERIOD: u64 = 365 * 86_400 * 1_000_000_000;

impl<'a> Builder<'a> {
    /// Adds a scope with its ports and parameters, and gives the site of its lines. What is not given takes its
    /// default.
    pub fn add_scope(
        &mut self,
        outer: Site<'a>,
        outline: &Arc<Outline>,
        home: Home,
        inputs: &[Option<Feed>],
        settings: Vec<Option<Setting>>,
    ) -> Site<'a> {
        let body = &outline.body;
        let site = Site { scope: ScopeId(self.design.scopes.len()), statement: 0, ..outer };
        let first_pin = self.feeds.len();
        let first_param = ParamId::new(self.design.params.len());
        let node = self.design.tasks[outer.task].node;
        self.design.scopes.push(Scope {
            outline: outline.clone(),
            home,
            node,
            entries: Vec::new(),
            first_pin,
            first_param,
        });
        self.feeds.resize(first_pin + body.inputs.len() + body.outputs.len(), Feed::Wire(Wire::NONE));
        for (formal, given) in body.params.iter().zip(settings) {
            let setting = given.or_else(|| Some(self.setting(site, formal.default.as_ref()?)));
            self.add_setting(None, setting.unwrap_or(Setting::Unknown(formal.name.span)));
        }
        for (index, formal) in body.inputs.iter().enumerate() {
            if let Some(feed) = inputs.get(index).copied().flatten().or_else(|| self.default_input(site, formal)) {
                self.feeds[first_pin + index] = feed;
            }
        }
        if !outline.annotations.rules.is_empty() {
            self.sites_with_rules.push(site);
        }
        site
    }

    /// An input's default is a constant, or the name of another signal.
    fn default_input(&mut self, site: Site, formal: &Formal) -> Option<Feed> {
        let default = formal.default.as_ref()?;
        let is_fit = default.nodes.len() == 1 || matches!(self.setting(site, default), Setting::Number(..));
        is_fit.then(|| self.signal(site, default))
    }

    /// Makes the lines of a scope.
    pub fn flatten(&mut self, site: Site<'a>) {
        let outline = self.design.scopes[site.scope.0].outline.clone();
        if let Some(sequence) = &outline.body.sequence {
            return self.flatten_sequence(site, sequence);
        }
        for statement in 0..outline.callees.len() {
            self.flatten_line(Site { statement, ..site });
        }
        for (pin, output) in self.design.scope_outputs(site.scope).zip(&outline.body.outputs) {
            self.feeds[pin] = self.refer(site.scope, &output.source);
        }
    }

    pub fn flatten_line(&mut self, site: Site<'a>) {
        let outline = self.design.scopes[site.scope.0].outline.clone();
        let index = site.statement;
        let statement = &outline.body.statements[index];
        let entry = match &statement.what {
            What::Call(call) => self.call(site, statement, call, &outline.callees[index]),
            What::Assignment(expr) => self.assignment(site, expr, outline.read_early.contains(&index)),
            What::Broken => Entry { item: Item::Broken, parts: 0..0 },
        };
        self.design.scopes[site.scope.0].entries.push(entry);
    }

    fn next_block(&self) -> u32 {
        self.design.block_count() as u32
    }

    fn assignment(&mut self, site: Site, expr: &Expr, read_early: bool) -> Entry {
        let first = self.next_block();
        let operand = match self.lower(site, expr) {
            // A line that is read before it runs gives 0 at first, so there even a constant needs a block.
            Operand::Constant(formula, _) if !read_early => {
                let is_derived = formula.params().next().is_some();
                let param = self.add_setting(None, Setting::Number(formula, expr.span));
                self.design.params[param.index()].fixed = is_derived;
                if self.design.body(site.scope).name.text.is_empty() {
                    self.mirror(param);
                }
                return Entry { item: Item::Constant(param), parts: 0..0 };
            }
            block @ Operand::Block(_) => block,
            other => {
                let feed = self.feed(other);
                self.add_copy(site, feed, expr.span)
            }
        };
        match operand {
            Operand::Block(block) => Entry { item: Item::Block(block), parts: first..block.0 },
            _ => Entry { item: Item::Broken, parts: 0..0 },
        }
    }

    fn call(&mut self, site: Site<'a>, statement: &Statement, call: &Call, callee: &Callee) -> Entry {
        let first = self.next_block();
        let (call, overrides) = sort_parameters(call, callee, &self.design.kinds);
        let (given, timing) = match callee {
            Callee::Kind(kind) => {
                let numbered = self.design.body(site.scope).numbered;
                Signature::of_block(self.design.kinds[*kind].declaration, numbered).bind_timed(&call, self.problems)
            }
            Callee::Define(outline) => Signature::of_define(&outline.body).bind_timed(&call, self.problems),
            Callee::Unit => {
                let item = self.connect_unit(site, &statement.label, &call);
                return Entry { item, parts: first..self.next_block() };
            }
            Callee::None => {
                // Its inputs may hold errors of their own.
                for expr in statement.inputs() {
                    self.lower(site, expr);
                }
                return Entry { item: Item::Broken, parts: 0..0 };
            }
        };
        let entry = self.timed(site, &timing, |builder, site| {
            let input = |(index, expr): (usize, &Option<&Expr>)| {
                let expr = (*expr)?;
                let feed = builder.signal(site, expr);
                if !needs_copy(statement, callee, index, expr) {
                    return Some(feed);
                }
                let copy = builder.add_copy(site, feed, expr.span);
                Some(builder.feed(copy))
            };
            let inputs: Vec<Option<Feed>> = given.inputs.iter().enumerate().map(input).collect();
            let parts = first..builder.next_block();
            Entry { item: builder.instantiate(site, callee, &inputs, &given), parts }
        });
        if let Item::Scope(scope) = entry.item {
            self.overrides.extend(overrides.into_iter().map(|(tag, value)| Override { scope, tag, value }));
        }
        if timing.retain.and_then(|flag| self.count(site, flag, "retain", 0..=1)) == Some(1) {
            self.design.retained.push(entry.item);
        }
        entry
    }

    fn instantiate(&mut self, site: Site<'a>, callee: &Callee, inputs: &[Option<Feed>], given: &Given) -> Item {
        let settings: Vec<Option<Setting>> =
            given.params.iter().map(|expr| Some(self.setting(site, (*expr)?))).collect();
        match callee {
            Callee::Kind(kind) => {
                let declaration = self.design.kinds[*kind].declaration;
                let inputs = self.complete_inputs(declaration.inputs, inputs);
                let block = self.add_block(site, *kind, &inputs);
                for (spec, setting) in declaration.params.iter().zip(settings) {
                    let param = self.add_block_param(block, spec, setting);
                    if spec.kind == ParamKind::Channel {
                        self.wire_channel(site, block, param);
                    }
                }
                Item::Block(block)
            }
            Callee::Define(outline) => {
                let inner = self.add_scope(site, outline, Home::Line(site.scope, site.statement), inputs, settings);
                self.flatten(inner);
                Item::Scope(inner.scope)
            }
            Callee::Unit | Callee::None => Item::Broken,
        }
    }

    /// Puts what `fill` makes behind the line's `every=` and `when=`.
    fn timed<T>(&mut self, mut site: Site<'a>, timing: &Timing, fill: impl FnOnce(&mut Self, Site<'a>) -> T) -> T {
        let mut outer = Vec::new();
        if let Some(divider) = self.divider(site, timing) {
            site.period = Period::from_nanos(site.period.nanos() * u64::from(divider.scans));
            self.design.dividers.push(divider);
            outer.push((Gate::Every(self.design.dividers.len() - 1), std::mem::take(&mut self.stages)));
        }
        if let Some(condition) = timing.when {
            let feed = self.signal(site, condition);
            self.feeds.push(feed);
            outer.push((Gate::When(self.feeds.len() - 1), std::mem::take(&mut self.stages)));
        }
        let made = fill(self, site);
        for (gate, stages) in outer.into_iter().rev() {
            let inner = std::mem::replace(&mut self.stages, stages);
            self.stages.push(Stage::Gated(gate, inner));
        }
        made
    }

    fn divider(&mut self, site: Site, timing: &Timing) -> Option<Divider> {
        let Some(every) = timing.every else {
            self.problems.error(timing.slot?.span, "`slot` needs `every`", "add `every=N`, or remove `slot`");
            return None;
        };
        let most = (LONGEST_PERIOD / site.period.nanos()).min(i32::MAX as u64) as u32;
        let scans = self.count(site, every, "every", 1..=most)?;
        let slot = match timing.slot {
            Some(slot) => self.count(site, slot, "slot", 0..=scans - 1)?,
            None => {
                let taken = self.slots_taken.entry((site.task, scans)).or_default();
                std::mem::replace(taken, (*taken + 1) % scans)
            }
        };
        (scans > 1).then_some(Divider { scans, slot, scope: site.scope, statement: site.statement })
    }

    /// A number that shapes the program, rounded to the nearest whole one.
    fn count(&mut self, site: Site, expr: &Expr, name: &str, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
        let setting = self.setting(site, expr);
        if let Setting::Word(word) = &setting {
            self.refuse_as_number(word);
            return None;
        }
        let param = self.add_setting(None, setting);
        let count =
            u32::try_from(self.design.values[param.index()]?.round()).ok().filter(|count| range.contains(count));
        match count {
            Some(count) => self.design.rates.push((param, count)),
            None => {
                let message = format!("`{name}` must be from {} to {}", range.start(), range.end());
                let cure = if name == "retain" { "write just `retain`" } else { "for a time, write `(T#1s / PERIOD)`" };
                self.problems.error(expr.span, message, cure);
            }
        }
        count
    }
}

/// A user block's input is the caller's wire itself. That will not do where the line reads its own label, which must
/// give the last scan's value throughout, nor where the input is also an output, which must change at this line only.
fn needs_copy(statement: &Statement, callee: &Callee, index: usize, expr: &Expr) -> bool {
    let (Callee::Define(outline), Some(Term::Name(name))) = (callee, expr.as_term()) else { return false };
    let input = &outline.body.inputs[index].name;
    statement.label.is(name.head()) || outline.body.outputs.iter().any(|output| output.source.is(&input.text))
}
