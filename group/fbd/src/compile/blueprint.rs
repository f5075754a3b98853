//! What to compile.

use crate::block::{ChannelUse, Period};
use crate::design::status::StatusTag;
use crate::design::{Side, Task};
use crate::syntax::{Expr, Name};
use crate::text::{FileId, Problems, Sources};

/// The files of a project, and the part that each plays.
#[derive(Debug, Default)]
pub struct Blueprint {
    /// The texts of all the files that the other fields name.
    pub sources: Sources,
    /// Problems found before compiling, to be reported in the same pass.
    pub problems: Problems,
    /// The tasks. Those that are due at one tick run in this order.
    pub tasks: Vec<Task>,
    /// The programs. Those of one task run in this order.
    pub programs: Vec<Program>,
    /// Files of DEFINEs that every program may use.
    pub libraries: Vec<FileId>,
    /// The drives and their simulated motors. They run after the programs of their tasks.
    pub units: Vec<Unit>,
    /// The channels that the project declares.
    pub channels: Vec<ChannelDeclaration>,
    /// The names of the nodes, where there are several. A task names its node by an index into this list.
    pub nodes: Vec<String>,
    /// The tags that the node writes, for programs to read.
    pub status_tags: Vec<StatusTag>,
    /// Programs and drives that were refused before compiling. Their tags are not reported as unknown on top of that.
    pub unread: Vec<Name>,
}

/// A file that runs as a program, and the task that it runs in.
#[derive(Clone, Debug)]
pub struct Program {
    /// The first part of its tags. It is empty for a lone program, which may also make up channel names.
    pub name: Name,
    /// Its text, among [`Blueprint::sources`].
    pub file: FileId,
    /// An index into [`Blueprint::tasks`].
    pub task: usize,
}

/// A user block that the project makes and one line of a program connects: a drive, or its simulated motor.
///
/// The line is `label KEYWORD [inputs; drive=NAME]`. So the project alone decides which DEFINE stands behind it.
#[derive(Clone, Debug)]
pub struct Unit {
    /// The type of the line that connects it: [`DRIVE`](Self::DRIVE) or [`MOTOR`](Self::MOTOR).
    pub keyword: &'static str,
    /// The drive's name. Within the unit, `channel=x` means the channel `NAME.x`.
    pub name: Name,
    /// Whether its tags start with its name, rather than with the label of its line.
    pub has_own_tags: bool,
    /// The name of the DEFINE that it is made from.
    pub define: Name,
    /// The files in which its DEFINE, and those that it uses, are found.
    pub files: Vec<FileId>,
    /// Its parameters. Of two with one name, the later holds.
    pub settings: Vec<UnitSetting>,
    /// An index into [`Blueprint::tasks`].
    pub task: usize,
}

/// The value that the project gives one parameter of a [`Unit`].
#[derive(Clone, Debug)]
pub struct UnitSetting {
    /// A parameter of the DEFINE, or a dotted path to one within it.
    pub name: Name,
    /// A lone number or text.
    pub value: Expr,
    /// Whether the DEFINE need not have this parameter, as it need not have all those of a motor file.
    pub may_go_unused: bool,
}

/// A channel that the project declares, for I/O blocks to name.
#[derive(Clone, Debug)]
pub struct ChannelDeclaration {
    /// What programs call it in `channel=`.
    pub name: String,
    /// Its direction, and whether it is digital.
    pub usage: ChannelUse,
    /// Whether a card or a link carries it. If not, the engine passes it between the plant and the controller.
    pub on_card: bool,
    /// The node of its card, as an index into [`Blueprint::nodes`].
    pub node: usize,
}

impl Blueprint {
    /// Makes one of its files the only program, in the only task.
    pub fn with_lone_program(self, file: FileId, period: Period) -> Self {
        let programs = vec![Program { name: Name::new("", file.span(0..0)), file, task: 0 }];
        Self { tasks: vec![Task::new("main", period, Side::Controller)], programs, ..self }
    }

    pub(super) fn is_lone(&self) -> bool {
        self.programs.iter().any(|program| program.name.text.is_empty())
    }

    /// The files to parse, some of them more than once.
    pub(super) fn files(&self) -> impl Iterator<Item = FileId> {
        let shared = self.libraries.iter().chain(self.units.iter().flat_map(|unit| &unit.files));
        self.programs.iter().map(|program| program.file).chain(shared.copied())
    }
}

impl Unit {
    /// The keyword of a drive.
    pub const DRIVE: &'static str = "DRIVE";
    /// The keyword of the simulated inverter, motor and sensors that go with a drive.
    pub const MOTOR: &'static str = "MOTOR";
}
