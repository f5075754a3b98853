//! What every screen and dialog is to the application.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::input::Input;
use crate::link::Change;
use crate::model::Model;

/// A key and what it does.
pub type Hint = (&'static str, &'static str);

pub trait View {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer);

    fn input(&mut self, model: &Model, input: Input) -> Action;

    fn hints(&self, model: &Model) -> Vec<Hint>;

    /// Its name in the title bar. A dialog has none: it floats over the view beneath, and takes every key.
    fn title(&self) -> Option<String> {
        None
    }

    /// A line about what is selected.
    fn detail(&self, _model: &Model) -> String {
        String::new()
    }

    /// Whether leaving it would lose work.
    fn is_unsaved(&self) -> bool {
        false
    }
}

/// What a view wants done after an input.
#[must_use]
pub enum Action {
    /// The input is not for this view.
    Pass,
    Done,
    /// Puts a view on top, from where Esc leads back.
    Open(Box<dyn View>),
    Close,
    /// Closes every view, and shows the page of this name.
    Page(String),
    /// Adds these tags to the trend view, and opens it.
    Trend(Vec<String>),
    Change(Change),
    /// Stops renewing the lease of this hold-to-run switch.
    Release(String),
    Say(String),
    Refuse(String),
    /// Hands an input to the view that is then on top.
    Input(Input),
    Both(Box<Action>, Box<Action>),
    Quit,
}

impl Action {
    pub fn open(view: impl View + 'static) -> Self {
        Self::Open(Box::new(view))
    }

    pub fn then(self, next: Self) -> Self {
        Self::Both(Box::new(self), Box::new(next))
    }
}

impl From<Result<Action, String>> for Action {
    fn from(result: Result<Action, String>) -> Self {
        result.unwrap_or_else(Self::Refuse)
    }
}
