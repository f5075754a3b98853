//! The commands that move the machine. None is saved, retained or taken from a recipe.

use super::{Design, ParamId};
use crate::block::Value;
use crate::syntax::CommandKind;

impl Design {
    /// Whether setting a parameter can move the machine, so that it must never be stored.
    pub fn moves_machine(&self, param: ParamId) -> bool {
        self.commands.contains_key(&param)
    }

    /// Whether a parameter is a switch that a console must keep renewing for it to stay on.
    pub fn is_hold_to_run(&self, param: ParamId) -> bool {
        self.commands.get(&param) == Some(&CommandKind::HoldToRun)
    }

    /// The switches that are [hold-to-run](Self::is_hold_to_run), each with its tag.
    pub fn hold_to_run_switches(&self) -> Vec<(String, ParamId)> {
        let held = self.commands.keys().filter(|param| self.is_hold_to_run(**param));
        held.filter_map(|param| Some((self.block_name(self.owner(*param)?), *param))).collect()
    }

    /// The tags of the commands that differ from the files, and that [`unsaved`](Self::unsaved) leaves out.
    pub fn commands_given(&self, current: &[Value]) -> Vec<String> {
        let commands = self.departures(current).into_iter().filter(|(_, param, _)| self.moves_machine(*param));
        commands.map(|(tag, ..)| tag).collect()
    }
}
