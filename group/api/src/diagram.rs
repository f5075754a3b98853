//! The running programs as blocks and wires.

use serde::{Deserialize, Serialize};

use crate::Request;

/// Asks for the blocks directly inside a program, a drive or a user block.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct GetDiagram {
    /// The name of what to open, such as `line` or `line.unwinder`. An empty path gives the programs and drives, each
    /// as a block that opens.
    pub path: String,
}

impl Request for GetDiagram {
    const NAME: &'static str = "diagram";
    type Reply = Diagram;
}

/// The reply to [`GetDiagram`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Diagram {
    /// The file that holds these blocks, as [`crate::ReadFile`] names it.
    pub file: String,
    /// The blocks, in the order in which they run.
    pub blocks: Vec<DiagramBlock>,
}

/// One block of a [`Diagram`], with its connections.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DiagramBlock {
    /// The block's full name, such as `line.unwinder.loop`.
    pub name: String,
    /// The block's type or, for `label = expression`, `=` and the expression.
    #[serde(rename = "type")]
    pub kind: String,
    /// Whether it has a diagram of its own.
    pub opens: bool,
    /// Its line in the file, from 1.
    pub line: usize,
    /// Its inputs, each with the tag or the constant that it is connected to.
    pub inputs: Vec<Pin>,
    /// Its outputs, each with the tag that holds its value.
    pub outputs: Vec<Pin>,
    /// Its parameters, each with its tag if it has one.
    pub parameters: Vec<Pin>,
}

/// An input, an output or a parameter of a block.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Pin {
    /// The name that the block's type gives the pin, such as `pv` or `kp`.
    pub name: String,
    /// The tag that holds its value, or `None` if `text` gives the value. For an input this is the source, spelt
    /// exactly as in the pin of that output.
    pub tag: Option<String>,
    /// For a pin without a tag, the constant or the text that the file gives.
    pub text: String,
}
