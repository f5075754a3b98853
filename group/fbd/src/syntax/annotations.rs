//! What a program or a DEFINE says besides its lines of blocks. It stands beside the [`Body`](super::Body), to which
//! no field can be added without breaking the code that builds one.

use std::collections::HashMap;
use std::sync::Arc;

use super::expr::{Cursor, Parsed};
use super::lexer::{Kind, Token};
use super::{Name, Rule};
use crate::text::Span;

#[derive(Debug, Default)]
pub(crate) struct Annotations {
    /// The ranges in the order of their parameters, and then the REQUIRE and ADVISE statements.
    pub rules: Vec<Rule>,
    /// The names after COMMAND and HOLD_TO_RUN.
    pub commands: Vec<(Name, CommandKind)>,
    /// Set only for a DEFINE: its text from its name to its END.
    pub extent: Option<Span>,
}

/// The annotations of the bodies of a file, by the span of each body's name.
pub(crate) type AnnotationsByBody = HashMap<Span, Arc<Annotations>>;

/// How a command that moves the machine stays on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum CommandKind {
    /// It stays on until it is turned off.
    Maintained,
    /// When it is given from a console, it stays on only for as long as that console is there.
    HoldToRun,
}

impl CommandKind {
    /// The statement that starts with this token, if one does.
    pub(super) fn of_keyword(token: &Token) -> Option<Self> {
        let keywords = [("COMMAND", Self::Maintained), ("HOLD_TO_RUN", Self::HoldToRun)];
        keywords.into_iter().find(|(word, _)| token.is_word(word)).map(|(_, kind)| kind)
    }
}

impl Cursor<'_> {
    /// The names after COMMAND or HOLD_TO_RUN, up to the end of the statement.
    pub fn commands(&mut self, kind: CommandKind) -> Parsed<Vec<(Name, CommandKind)>> {
        let mut commands = Vec::new();
        while commands.is_empty() || self.peek().is_some() {
            let Some(token) = self.peek().filter(|token| matches!(token.kind, Kind::Name | Kind::Number(_))) else {
                return Err(self.expected("a name", "list the switches or inputs that move the machine"));
            };
            self.take();
            self.eat(",");
            commands.push((Name::new(token.text, token.span), kind));
        }
        Ok(commands)
    }
}
