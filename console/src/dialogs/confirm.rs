//! A dialog that shows a text, and one that asks the operator to confirm an action.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::{centered_window, text_width, window};
use crate::input::{Arrow, Input};
use crate::link::Change;
use crate::model::Model;
use crate::paint::{self, Align, Paint, Subarea, theme};
use crate::view::{Action, Hint, View};

/// A text that scrolls if it must.
pub struct Text {
    title: String,
    text: String,
    top: usize,
}

impl Text {
    pub fn new(title: impl Into<String>, text: &str) -> Self {
        Self { title: title.into(), text: text.into(), top: 0 }
    }
}

impl View for Text {
    fn draw(&mut self, _: &Model, area: Rect, buffer: &mut Buffer) {
        let widest = self.text.lines().map(paint::width).max().unwrap_or(0).min(100);
        let rows = paint::wrap(&self.text, widest.min(area.width.saturating_sub(4)).max(text_width(area)));
        let width = rows.iter().map(|row| paint::width(row)).max().unwrap_or(0).saturating_add(4);
        let inside = if width > super::WIDTH {
            window(&self.title, area.middle(width, rows.len().min(1000) as u16 + 2), buffer)
        } else {
            centered_window(&self.title, rows.len(), area, buffer)
        };
        let hidden = rows.len().saturating_sub(inside.height.into());
        self.top = self.top.min(hidden);
        for (y, row) in (0..inside.height).zip(&rows[self.top..]) {
            buffer.text(inside.row(y), row, theme::PLAIN);
        }
        if self.top < hidden {
            buffer.spans(Rect { y: inside.bottom(), height: 1, ..inside }, Align::Right, &[" ↓ more ".into()]);
        }
    }

    fn input(&mut self, _: &Model, input: Input) -> Action {
        let step = match input {
            Input::Enter | Input::Char('?') => return Action::Close,
            Input::Arrow(Arrow::Up) => -1,
            Input::Arrow(Arrow::Down) => 1,
            Input::PageUp => -10,
            Input::PageDown | Input::Char(' ') => 10,
            Input::Scroll(rows) => rows,
            _ => return Action::Ignored,
        };
        self.top = self.top.saturating_add_signed(step);
        Action::Handled
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("↑↓", "scroll"), ("Esc", "close")]
    }
}

pub struct Confirm {
    text: Text,
    then: Option<Box<dyn FnOnce() -> Action>>,
}

impl Confirm {
    pub fn new(title: impl Into<String>, lines: Vec<String>, then: Action) -> Self {
        Self { text: Text::new(title, &lines.join("\n")), then: Some(Box::new(|| then)) }
    }

    /// Asks to confirm a change. `change` is called only at Enter, because a [`Change`] expires soon after it is
    /// created.
    pub fn change(title: impl Into<String>, lines: Vec<String>, change: impl FnOnce() -> Change + 'static) -> Self {
        Self { text: Text::new(title, &lines.join("\n")), then: Some(Box::new(|| Action::Change(change()))) }
    }
}

impl View for Confirm {
    fn draw(&mut self, model: &Model, area: Rect, buffer: &mut Buffer) {
        self.text.draw(model, area, buffer);
    }

    fn input(&mut self, model: &Model, input: Input) -> Action {
        match self.then.take_if(|_| input == Input::Enter) {
            Some(then) => Action::Close.then(then()),
            None => self.text.input(model, input),
        }
    }

    fn hints(&self, _: &Model) -> Vec<Hint> {
        vec![("Enter", "confirm"), ("Esc", "cancel")]
    }
}
