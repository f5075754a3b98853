//! A line of text being typed.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use tui_input::InputRequest as Request;

use crate::input::{Arrow, Input};
use crate::paint::{self, Paint, Subarea, theme};

const LONGEST: usize = 4000;

#[derive(Default)]
pub struct Field(tui_input::Input);

impl Field {
    pub fn new(text: &str) -> Self {
        Self(text.into())
    }

    pub fn text(&self) -> &str {
        self.0.value()
    }

    /// Returns whether the input was one for a field.
    pub fn input(&mut self, input: &Input) -> bool {
        let request = match input {
            Input::Paste(text) => {
                for c in text.trim().chars().take(LONGEST) {
                    self.input(&Input::Char(if c.is_control() { ' ' } else { c }));
                }
                return true;
            }
            Input::Char(_) if self.text().len() >= LONGEST => return true,
            Input::Char(c) => Request::InsertChar(*c),
            Input::Backspace => Request::DeletePrevChar,
            Input::Delete => Request::DeleteNextChar,
            Input::Arrow(Arrow::Left) => Request::GoToPrevChar,
            Input::Arrow(Arrow::Right) => Request::GoToNextChar,
            Input::Home | Input::Ctrl('a') => Request::GoToStart,
            Input::End | Input::Ctrl('e') => Request::GoToEnd,
            Input::Ctrl('w') => Request::DeletePrevWord,
            Input::Ctrl('u') => Request::DeleteLine,
            Input::Ctrl('k') => Request::DeleteTillEnd,
            _ => return false,
        };
        self.0.handle(request);
        true
    }

    pub fn draw(&self, area: Rect, buffer: &mut Buffer) {
        let scroll = self.0.visual_scroll(area.width.saturating_sub(2).into());
        let mut shown = self.text().chars();
        let mut skipped = 0;
        while skipped < scroll {
            let Some(c) = shown.next() else { break };
            skipped += usize::from(paint::width(c.encode_utf8(&mut [0; 4])));
        }
        buffer.text(area, shown.as_str(), theme::VALUE);
        let cursor = self.0.visual_cursor().saturating_sub(skipped) as u16;
        buffer.set_style(area.part(cursor, 0, 1, 1), theme::SELECTED);
    }
}

/// The search line over a list. `/` starts typing, and Enter ends it.
#[derive(Default)]
pub struct Filter {
    field: Field,
    pub typing: bool,
}

impl Filter {
    pub fn new(text: &str) -> Self {
        Self { field: Field::new(text), typing: text.is_empty() }
    }

    pub fn text(&self) -> &str {
        self.field.text().trim()
    }

    pub fn input(&mut self, input: &Input) -> bool {
        match input {
            Input::Char('/') if !self.typing => self.typing = true,
            Input::Enter if self.typing => self.typing = false,
            _ => return self.typing && self.field.input(input),
        }
        true
    }

    /// Draws the search line, with `count` at its right end.
    pub fn draw(&self, count: &str, area: Rect, buffer: &mut Buffer) {
        buffer.left_and_right(area, &[" / ".into()], &[ratatui::text::Span::styled(format!("{count} "), theme::FAINT)]);
        let area = area.trim_columns(3, paint::width(count) + 2).row(0);
        if self.typing {
            self.field.draw(area, buffer);
        } else {
            buffer.text(area, self.text(), theme::PLAIN);
        }
    }
}
