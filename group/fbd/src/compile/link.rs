//! The last step: finds each pin's wire and each block's partner, and has each block check its parameters.

use std::collections::HashMap;

use super::builder::{Builder, Feed};
use crate::block::{BlockId, Partner, Wire};
use crate::design::{MAX_BUFFER_BYTES, ParamId, Pin, ScopeId, Target};
use crate::syntax::{MAX_DEPTH, Name};
use crate::text::show_number;

/// A signal that passes so many ports is in a loop. It is far more than the way out of one nest of user blocks and into
/// another.
const MAX_HOPS: usize = 100 * MAX_DEPTH;

impl Builder<'_> {
    pub fn link(&mut self) {
        let references = std::mem::take(&mut self.references);
        let found: Vec<Feed> = references.iter().map(|(scope, name)| self.look_up(*scope, name)).collect();
        self.design.pins = (0..self.feeds.len()).map(|pin| self.follow(pin, &found, &references)).collect();
        for block in self.design.blocks() {
            self.default_inputs(block);
        }
        self.find_partners();
        let rules = self.add_rules();
        self.apply_overrides();
        self.check_rules(&rules);
        self.check_parameters();
        self.find_commands();
    }

    fn look_up(&mut self, scope: ScopeId, name: &Name) -> Feed {
        let (message, cure) = match self.design.resolve(Some(scope), &name.text) {
            Ok(Target::Wire(wire)) => return Feed::Wire(wire),
            Ok(Target::Param(param)) => return Feed::Wire(self.mirror(param)),
            Ok(Target::Unknown) => return Feed::Wire(Wire::NONE),
            Ok(target) => match self.design.first_output(target) {
                Some(pin) => return Feed::Pin(pin),
                None => (format!("`{name}` has no output"), format!("read something in it, as `{name}.label`")),
            },
            Err(miss) if miss.is_at_first_part() && self.may_be_elsewhere(name) => return Feed::Wire(Wire::NONE),
            Err(_) if self.design.body(scope).numbered && !name.text.contains('.') => (
                format!("there is no output {name}"),
                "an input is the number of a block, or of one of its further outputs; 0 is zero".into(),
            ),
            Err(miss) => {
                let meant = self.problems.are_few().then(|| self.design.suggest(Some(scope), &name.text, miss));
                let in_define = !self.design.body(scope).name.text.is_empty();
                let cure = if in_define { "a DEFINE sees only its own labels, so pass it in" } else { "add its line" };
                (format!("nothing is named `{name}`"), meant.flatten().unwrap_or(cure.into()))
            }
        };
        self.problems.error(name.span, message, cure);
        Feed::Wire(Wire::NONE)
    }

    /// Whether a name may be the tag of a program or drive that is not in this design, for a reason reported already.
    pub fn may_be_elsewhere(&self, name: &Name) -> bool {
        let units = self.blueprint.units.iter().filter(|unit| unit.has_own_tags).map(|unit| &unit.name);
        name.text.contains('.')
            && (self.is_dry_run || units.chain(&self.blueprint.unread).any(|root| root.is(name.head())))
    }

    fn follow(&mut self, pin: Pin, found: &[Feed], references: &[(ScopeId, Name)]) -> Wire {
        let mut feed = self.feeds[pin];
        let mut last = None;
        for _ in 0..MAX_HOPS {
            feed = match feed {
                Feed::Wire(wire) => {
                    self.feeds[pin] = feed;
                    return wire;
                }
                Feed::Pin(other) => self.feeds[other],
                Feed::Reference(index) => {
                    last = Some(&references[index].1);
                    found[index]
                }
            };
        }
        if let Some(name) = last {
            let message = format!("`{name}` only leads back to itself");
            self.problems.error(name.span, message, "put a block in the loop, such as `copy = input`");
        }
        self.feeds[pin] = Feed::Wire(Wire::NONE);
        Wire::NONE
    }

    /// Gives the inputs that were left out their defaults. This comes after linking, so that a `none` handed down
    /// through user blocks gets the default too.
    fn default_inputs(&mut self, block: BlockId) {
        let ports = self.design.kind(block).declaration.inputs;
        let pins = self.design.input_pins(block);
        for (pin, port) in pins.clone().zip(ports) {
            if self.design.pins[pin] == Wire::NONE && port.default != Some("none") {
                let before = self.design.pins[pins.start..pin].to_vec();
                self.design.pins[pin] = self.default_wire(port, ports, &before);
            }
        }
    }

    fn find_partners(&mut self) {
        let mut feeders: Option<HashMap<Wire, BlockId>> = None;
        for block in self.design.blocks() {
            let design = &self.design;
            self.design.instances[block.index()].partner = match design.kind(block).partner {
                Partner::None | Partner::Itself => continue,
                Partner::Feeder => {
                    let first_outputs =
                        || design.blocks().filter_map(|id| Some((*design.outputs(id).first()?, id))).collect();
                    design
                        .inputs(block)
                        .first()
                        .and_then(|wire| feeders.get_or_insert_with(first_outputs).get(wire).copied())
                }
                Partner::Named { param, must_have } => self.named_partner(block, param, must_have),
            };
        }
    }

    fn named_partner(&mut self, block: BlockId, param: &str, must_have: &[&str]) -> Option<BlockId> {
        let design = &self.design;
        let param = ParamId::new(design.param_range(block).start + design.kind(block).declaration.param(param)?);
        let (scope, label) = match design.words.get(&param) {
            Some(word) => (word.scope, word.text.to_string()),
            None => (design.instance(block).scope, show_number(design.values[param.index()]?)),
        };
        let message = match design.resolve(Some(scope), &label) {
            Ok(Target::Unknown) => return None,
            Ok(Target::Block(partner)) => {
                let declaration = design.kind(partner).declaration;
                if must_have.iter().all(|name| declaration.param(name).is_some()) {
                    return Some(partner);
                }
                format!("`{label}` is a {} block", declaration.name)
            }
            _ => format!("no block has the label `{label}`"),
        };
        let cure = format!("name a block that has the parameters {}", must_have.join(", "));
        self.problems.error(design.params[param.index()].span, message, cure);
        None
    }

    fn check_parameters(&mut self) {
        let design = &self.design;
        let mut buffer_bytes: u64 = 0;
        for block in design.blocks() {
            let range = design.param_range(block);
            let values = &design.values[range.clone()];
            let is_known = |index: &usize| !self.invalid.contains(&ParamId::new(*index));
            let mut checked = range.clone().all(|index| is_known(&index)).then(|| design.check(block, values));
            if !matches!(checked, Some(Ok(_))) {
                // Each value that is wrong by itself is reported, and only otherwise how they go together.
                let specs = design.kind(block).declaration.params.iter().zip(values).zip(range);
                for ((spec, value), _) in specs.filter(|(_, index)| is_known(index)) {
                    if let Err(refusal) = spec.check(*value) {
                        self.problems.add(design.problem_of(block, refusal));
                        checked = None;
                    }
                }
            }
            match checked {
                Some(Ok(bytes)) if buffer_bytes <= MAX_BUFFER_BYTES => {
                    buffer_bytes = buffer_bytes.saturating_add(bytes);
                    if buffer_bytes > MAX_BUFFER_BYTES {
                        let message = "with this block, delay lines take more than 256 MiB";
                        self.problems.error(
                            design.span(block),
                            message,
                            "shorten the delay, or run it less often with `every=`",
                        );
                    }
                }
                Some(Err(refusal)) => self.problems.add(design.problem_of(block, refusal)),
                _ => {}
            }
        }
    }
}
