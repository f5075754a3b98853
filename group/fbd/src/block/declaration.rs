//! The one description of a block that the compiler, the manual and the console all read.

use super::{ParamKind, Ports, Value};

/// A block's name, ports and parameters. Of each list the first so many can be given by position, and the rest by
/// name only.
#[derive(Debug)]
pub struct Declaration {
    /// The type's name in programs, in capitals, such as `PID`.
    pub name: &'static str,
    /// The description for the manual, as it stands in the doc comment.
    pub doc: &'static str,
    /// The inputs, in the order in which [`Block::step`](super::Block::step) gets them.
    pub inputs: &'static [Port],
    /// How many of the first inputs can be given by position.
    pub positional_inputs: usize,
    /// The outputs. The block's label alone stands for the first.
    pub outputs: &'static [Port],
    /// How many of the first outputs take a number in a numbered file.
    pub positional_outputs: usize,
    /// The parameters, in the order of their values.
    pub params: &'static [ParamSpec],
    /// How many of the first parameters can be given by position.
    pub positional_params: usize,
}

impl Declaration {
    /// The index of the parameter that has exactly this name.
    pub fn param(&self, name: &str) -> Option<usize> {
        self.params.iter().position(|param| param.name == name)
    }
}

/// An input or an output.
#[derive(Debug)]
pub struct Port {
    /// Its name in programs and tags. One that starts with `_` is [hidden](Self::is_hidden).
    pub name: &'static str,
    /// Its description for the manual, which may be empty.
    pub doc: &'static str,
    /// What an input reads when left out: a number, an earlier input's name, or `none` (see [`Setup::is_wired`]).
    ///
    /// [`Setup::is_wired`]: super::Setup::is_wired
    pub default: Option<&'static str>,
}

impl Port {
    /// Whether the compiler wires this port to the block's [`Channel`](super::Channel), out of the user's sight.
    pub fn is_hidden(&self) -> bool {
        self.name.starts_with('_')
    }
}

/// The declaration of one parameter.
#[derive(Debug)]
pub struct ParamSpec {
    /// Its name in programs and tags, in lower case.
    pub name: &'static str,
    /// Its description for the manual, which may be empty.
    pub doc: &'static str,
    /// Its unit, such as `s`, or an empty text.
    pub unit: &'static str,
    /// Which values it takes.
    pub kind: ParamKind,
    /// Whether it may be left out although it has no default.
    pub optional: bool,
    /// The value that it has when left out, as a file would write it.
    pub default: Option<&'static str>,
    /// The conditions that its value must all meet.
    pub bounds: &'static [Bound],
}

/// A condition on a parameter, such as `>= 0`.
#[derive(Debug)]
pub struct Bound {
    /// The operator as Rust writes it: `>`, `>=`, `<`, `<=` or `!=`.
    pub relation: &'static str,
    /// The number on the right of the operator.
    pub limit: f64,
    /// Tests a value against the condition, with no floating point.
    pub holds: fn(crate::Real) -> bool,
}

/// The part of a block that [`block!`](crate::block!) writes.
pub trait Declared {
    /// The block's name, ports and parameters.
    const DECLARATION: &'static Declaration;
    /// One signal for each declared input, in order.
    type Inputs: Ports;
    /// One signal for each declared output, in order.
    type Outputs: Ports;
    /// A struct with one field for each declared parameter.
    type Params;

    /// Converts values that have passed [`ParamSpec::check`], given in the declared order.
    fn params(values: &[Value]) -> Self::Params;
}
