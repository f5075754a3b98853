//! Matches the items between square brackets to inputs and parameters.

use std::borrow::Cow;

use crate::Real;
use crate::block::{Declaration, Kind, ParamKind};
use crate::design::Callee;
use crate::syntax::{Arg, Body, Call, Expr, Formal, Name, Term};
use crate::text::{Problems, did_you_mean, same_name};

/// One input or parameter, as a caller sees it.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a> {
    pub name: &'a str,
    pub by_position: bool,
    pub required: bool,
}

impl<'a> Slot<'a> {
    pub fn optional(name: &'a str) -> Self {
        Self { name, by_position: false, required: false }
    }

    fn of_formal(formal: &'a Formal) -> Self {
        Self { name: &formal.name.text, by_position: true, required: formal.default.is_none() }
    }
}

/// The inputs and the parameters that a type takes.
pub(super) struct Signature<'a> {
    pub inputs: Vec<Slot<'a>>,
    pub params: Vec<Slot<'a>>,
}

/// The expression given for each slot of a [`Signature`].
pub(super) struct Given<'a> {
    pub inputs: Vec<Option<&'a Expr>>,
    pub params: Vec<Option<&'a Expr>>,
}

/// What any line may add to say on which scans it runs, and whether it is kept over a restart.
pub(super) struct Timing<'a> {
    pub when: Option<&'a Expr>,
    pub every: Option<&'a Expr>,
    pub slot: Option<&'a Expr>,
    pub retain: Option<&'a Expr>,
}

impl<'a> Signature<'a> {
    pub fn of_block(declaration: &'static Declaration, numbered: bool) -> Self {
        let inputs = declaration.inputs.iter().enumerate().map(|(index, port)| {
            // MAX and MIN fill in their inputs in named files only.
            let repeats_another = ["MAX", "MIN"].contains(&declaration.name);
            let by_position = index < declaration.positional_inputs;
            let required = port.default.is_none() || (numbered && by_position && repeats_another);
            Slot { name: if port.is_hidden() { "" } else { port.name }, by_position, required }
        });
        let params = declaration.params.iter().enumerate().map(|(index, param)| Slot {
            name: param.name,
            by_position: index < declaration.positional_params,
            required: param.default.is_none() && !param.optional,
        });
        Self { inputs: with_room(inputs), params: with_room(params) }
    }

    pub fn of_define(body: &'a Body) -> Self {
        Self {
            inputs: with_room(body.inputs.iter().map(Slot::of_formal)),
            params: with_room(body.params.iter().map(Slot::of_formal)),
        }
    }

    /// Like [`bind`](Self::bind), and takes out `when`, `every`, `slot` and `retain` unless the type has its own.
    pub fn bind_timed<'c>(mut self, call: &'c Call, problems: &mut Problems) -> (Given<'c>, Timing<'c>) {
        self.inputs.push(Slot::optional("when"));
        self.params.extend(["every", "slot", "retain"].map(Slot::optional));
        let mut given = self.bind(call, problems);
        let [retain, slot, every] = [(); 3].map(|()| given.params.pop().flatten());
        let when = given.inputs.pop().flatten();
        (given, Timing { when, every, slot, retain })
    }

    pub fn bind<'c>(&self, call: &'c Call, problems: &mut Problems) -> Given<'c> {
        let mut list = List { signature: self, call, problems, refused: false };
        let given = Given {
            inputs: list.bind("input", &self.inputs, &call.inputs),
            params: list.bind("parameter", &self.params, &call.params),
        };
        // A misspelt item would also be reported as missing, so that check waits until none is refused.
        if !list.refused {
            list.require("input", &self.inputs, &given.inputs);
            list.require("parameter", &self.params, &given.params);
        }
        given
    }

    /// A cure that shows the type's form, such as `TYPE [a b; k]`.
    fn usage(&self, call: &Call) -> String {
        let names = |slots: &[Slot]| {
            slots
                .iter()
                .filter(|slot| slot.by_position || slot.required)
                .map(|slot| slot.name)
                .collect::<Vec<_>>()
                .join(" ")
        };
        let ports = format!("{}; {}", names(&self.inputs), names(&self.params));
        format!("its form is `{} [{}]`", call.type_name.text.to_uppercase(), ports.trim_end())
    }
}

/// Collects slots, with room for those that [`Signature::bind_timed`] adds.
fn with_room<'a>(slots: impl ExactSizeIterator<Item = Slot<'a>>) -> Vec<Slot<'a>> {
    let mut all = Vec::with_capacity(slots.len() + 3);
    all.extend(slots);
    all
}

/// The call with each bare name of a flag written as `flag=1`, and apart from it the settings of what lies within a
/// user block.
pub(super) fn sort_parameters<'c>(
    call: &'c Call,
    callee: &Callee,
    kinds: &[Kind],
) -> (Cow<'c, Call>, Vec<(Name, Expr)>) {
    let is_flag = |name: &Name| match callee {
        _ if name.is("retain") => true,
        Callee::Kind(kind) => {
            let declaration = kinds[*kind].declaration;
            let named_only = &declaration.params[declaration.positional_params..];
            named_only.iter().any(|spec| spec.kind == ParamKind::Flag && name.is(spec.name))
        }
        _ => false,
    };
    let spelt_out = |arg: &Arg| match (&arg.name, arg.value.as_term()) {
        (None, Some(Term::Name(name))) if is_flag(name) => {
            Some(Arg { name: Some(name.clone()), value: Expr::single(Term::Number(Real::ONE), name.span) })
        }
        _ => None,
    };
    let within = |arg: &Arg| match (callee, &arg.name) {
        (Callee::Define(outline), Some(name)) if outline.has_within(name) => Some((name.clone(), arg.value.clone())),
        _ => None,
    };
    if !call.params.iter().any(|arg| spelt_out(arg).is_some() || within(arg).is_some()) {
        return (Cow::Borrowed(call), Vec::new());
    }
    let own = call.params.iter().filter(|arg| within(arg).is_none());
    let params = own.map(|arg| spelt_out(arg).unwrap_or_else(|| arg.clone())).collect();
    (Cow::Owned(Call { params, ..call.clone() }), call.params.iter().filter_map(within).collect())
}

struct List<'a> {
    signature: &'a Signature<'a>,
    call: &'a Call,
    problems: &'a mut Problems,
    refused: bool,
}

impl List<'_> {
    fn bind<'c>(&mut self, noun: &str, slots: &[Slot], args: &'c [Arg]) -> Vec<Option<&'c Expr>> {
        let mut given = vec![None; slots.len()];
        let type_name = &self.call.type_name;
        let mut naming = false;
        for (position, Arg { name, value }) in args.iter().enumerate() {
            naming |= name.is_some();
            let index = match name {
                Some(name) => slots.iter().position(|slot| same_name(slot.name, &name.text)),
                None => Some(position).filter(|_| !naming && slots.get(position).is_some_and(|slot| slot.by_position)),
            };
            let (span, message, cure) = match (index, name) {
                (Some(index), _) if given[index].is_none() => {
                    given[index] = Some(value);
                    continue;
                }
                (Some(index), _) => {
                    (value.span, format!("`{}` is given twice", slots[index].name), "remove one".into())
                }
                (None, Some(name)) => {
                    (name.span, format!("{type_name} has no {noun} `{name}`"), self.cure_for_name(&name.text, slots))
                }
                (None, None) if naming => {
                    let message = format!("this {noun} has no name, but follows one that has");
                    (value.span, message, "write `name=` before it, or move it to the front".into())
                }
                (None, None) => {
                    let count = slots.iter().filter(|slot| slot.by_position).count();
                    let message = match count {
                        0 => format!("{type_name} takes no {noun}s by position"),
                        _ => format!("too many {noun}s: {type_name} takes {count} by position"),
                    };
                    (value.span, message, self.signature.usage(self.call))
                }
            };
            self.problems.error(span, message, cure);
            self.refused = true;
        }
        given
    }

    fn cure_for_name(&self, name: &str, slots: &[Slot]) -> String {
        let has = |slots: &[Slot]| slots.iter().any(|slot| same_name(slot.name, name));
        if has(&self.signature.inputs) {
            "it is an input, so it goes before the `;`".into()
        } else if has(&self.signature.params) {
            "it is a parameter, so it goes after the `;`".into()
        } else {
            let names = slots.iter().map(|slot| slot.name).filter(|name| !name.is_empty());
            did_you_mean(name, names).unwrap_or_else(|| self.signature.usage(self.call))
        }
    }

    fn require(&mut self, noun: &str, slots: &[Slot], given: &[Option<&Expr>]) {
        let missing = slots.iter().zip(given).filter(|(slot, given)| slot.required && given.is_none());
        let missing: Vec<String> = missing.map(|(slot, _)| format!("`{}`", slot.name)).collect();
        if !missing.is_empty() {
            let plural = if missing.len() > 1 { "s" } else { "" };
            let message = format!("{} needs the {noun}{plural} {}", self.call.type_name, missing.join(", "));
            self.problems.error(self.call.brackets, message, self.signature.usage(self.call));
        }
    }
}
