//! The trait that every screen and dialog implements, and the actions that they can ask of the application.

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

    /// The keys to show in the footer. If they do not all fit, those just before the last are dropped first.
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
    /// The view has no use for the input, so the application's own keys get it.
    Ignored,
    /// The view has used the input, and nothing more is to be done.
    Handled,
    /// Puts a view on top, from where Esc leads back.
    Open(Box<dyn View>),
    /// Closes the topmost view.
    Close,
    /// Closes every view, and shows the page of this name.
    Page(String),
    /// Adds these tags to the trend view, and opens it.
    Trend(Vec<String>),
    /// Sends a change to the controller, if this console may make changes.
    Change(Change),
    /// Stops renewing the lease of this hold-to-run switch.
    Release(String),
    /// Shows a notice in the footer.
    Notify(String),
    /// Shows why something was not done.
    Refuse(String),
    /// Hands an input to the view that is then on top.
    Input(Input),
    /// Does the first action, and then the second.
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
